"""The count, sum, least and greatest of each series' values in a block.

They are of every point in the block, whoever published it. So they follow from its payload alone, and nothing that
happens in the ledger outdates them. It is for the gate to decide whether they answer a question.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pcodec import ChunkConfig, DeltaSpec, ModeSpec, standalone

from publishing.store import codec

FUNCTIONS = ("count", "sum", "min", "max")
OF_NOTHING = np.array([0, 0, np.nan, np.nan])
# Most values have five decimals or fewer, and then pack best this way. Any other is still kept exactly.
PACKING = ChunkConfig(
    compression_level=4, mode_spec=ModeSpec.try_float_mult(1e-5), delta_spec=DeltaSpec.try_consecutive(1)
)


def add_up(function: str, values: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """One of `FUNCTIONS` for each run of values, given where the runs start. Null is NaN, and is skipped."""
    if function in ("min", "max"):
        return {"min": np.fmin, "max": np.fmax}[function].reduceat(values, starts)
    is_null = np.isnan(values)
    if function == "count":
        return np.add.reduceat(~is_null, starts) if is_null.any() else np.diff(starts, append=len(values))
    return np.add.reduceat(np.where(is_null, 0, values) if is_null.any() else values, starts)


def of_nothing(measures: int, width: int) -> np.ndarray:
    """A table by measure, function and series, for series that have no points."""
    return np.tile(OF_NOTHING[:, None], (measures, 1, width))


def of_block(payload: bytes, measures: int, width: int) -> np.ndarray:
    numbers = codec.pattern_of(payload).series()
    starts = np.flatnonzero(np.diff(numbers, prepend=-1))
    table = of_nothing(measures, width)
    table[:, :, numbers[starts]] = [
        [add_up(function, values, starts) for function in FUNCTIONS]
        for values in codec.decode_by_series(payload, [True] * measures)
    ]
    return table


def pack(table: np.ndarray) -> bytes:
    return bytes(standalone.simple_compress(table.ravel(), PACKING))


def unpack(blocks: Sequence[tuple[int, int, bytes]], measures: int, width: int) -> np.ndarray:
    """One table from each block's first series, width and packed table. Measures declared later have no values."""
    table = of_nothing(measures, width)
    for first, block_width, packed in blocks:
        unpacked: Any = standalone.simple_decompress(packed)
        own = unpacked.reshape(-1, len(FUNCTIONS), block_width)
        table[: len(own), :, first : first + block_width] = own
    return table
