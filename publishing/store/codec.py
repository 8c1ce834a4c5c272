"""The `pco1` block encoding: lossless, a pcodec chunk for each column.

A payload is a run of parts, each a mode byte, a decimals byte, a length and a chunk:
places, versions, then the measures in declared order. Measures declared later read as null.
"""

import struct
from dataclasses import dataclass
from enum import IntFlag
from functools import lru_cache
from typing import Any

import numpy as np
from pcodec import ChunkConfig, DeltaSpec, ModeSpec, standalone

ENCODING = "pco1"
PART = struct.Struct("<BBI")
SERIES_BITS = 16
NULL = np.iinfo(np.int64).min
# Fixed, because letting pcodec search for its settings costs six times as much on blocks this small.
DELTAS = ChunkConfig(compression_level=4, mode_spec=ModeSpec.classic(), delta_spec=DeltaSpec.try_consecutive(1))


class Mode(IntFlag):
    EMPTY = 1
    SCALED = 2  # whole numbers, to be divided by 10 ** decimals
    HAS_NULLS = 4
    BY_SERIES = 8  # stored a series at a time, not an interval at a time
    REMAINDER = 16  # stored less the sum of the other measures, as a price less its components is nearly 0


EMPTY, SCALED, HAS_NULLS, BY_SERIES, REMAINDER = (int(mode) for mode in Mode)


@dataclass(frozen=True)
class Points:
    """Ordered by second, then series. Null is NaN."""

    seconds: np.ndarray
    series: np.ndarray
    """Counted from the block's first."""
    versions: np.ndarray
    """Publication id * 4 + op."""
    measures: list[np.ndarray]


def encode(points: Points) -> bytes:
    places = points.seconds.astype(np.int64) << SERIES_BITS | points.series
    by_series = np.argsort(points.series.astype(np.int16), kind="stable")
    modes, decimals, columns = map(list, zip(*map(_scale, points.measures), strict=True))

    others = [n for n in range(1, len(modes)) if modes[n] != EMPTY]
    if others and all(modes[n] == SCALED and decimals[n] <= decimals[0] for n in [0, *others]):
        remainder = columns[0] - sum(columns[n] * 10 ** (decimals[0] - decimals[n]) for n in others)
        if np.abs(remainder).max() < 100:
            modes[0], columns[0] = modes[0] | REMAINDER, remainder

    parts = [_part(0, 0, places), _part(0, 0, points.versions)]
    for mode, digits, column in zip(modes, decimals, columns, strict=True):
        if mode != EMPTY and points.seconds[0] != points.seconds[-1]:
            reordered = column[by_series]
            if _roughness(reordered) < _roughness(column):
                mode, column = mode | BY_SERIES, reordered
        parts.append(_part(mode, digits, column))
    return b"".join(parts)


def _scale(values: np.ndarray) -> tuple[int, int, np.ndarray]:
    nulls = np.isnan(values)
    if nulls.all():
        return EMPTY, 0, values
    mode = SCALED | HAS_NULLS if nulls.any() else SCALED
    known = np.where(nulls, 0, values) if mode & HAS_NULLS else values
    if np.abs(known).max() < 1e10:
        for decimals in (0, 2, 5):
            scaled = np.rint(known * 10**decimals)
            if (scaled / 10**decimals == known).all():
                whole = scaled.astype(np.int64)
                whole[nulls] = NULL
                return mode, decimals, whole
    return 0, 0, values


def _roughness(column: np.ndarray) -> float:
    """Roughly the bits that the steps between neighbours need."""
    whole = column.view(np.int64)
    return float(np.frexp((whole[1:] - whole[:-1]).astype(np.float32))[1].sum())


def _part(mode: int, decimals: int, column: np.ndarray) -> bytes:
    chunk = b"" if mode == EMPTY else standalone.simple_compress(np.ascontiguousarray(column), DELTAS)
    return PART.pack(mode, decimals, len(chunk)) + chunk


@lru_cache(maxsize=32)
def _places_by_series(numbers: bytes) -> np.ndarray:
    """Where each point lies when they are ordered by series. Most blocks have the same full pattern."""
    return np.frombuffer(numbers, np.uint8).argsort(kind="stable").argsort()


def decode(
    payload: bytes, measures: int, *, series: np.ndarray | None = None, seconds: tuple[int, int] = (0, 1 << 20)
) -> Points:
    """Optionally only the series marked true, and the seconds from the first up to the second."""
    parts = []
    position = 0
    while position < len(payload):
        mode, decimals, length = PART.unpack_from(payload, position)
        position += PART.size + length
        parts.append(
            (mode, decimals, standalone.simple_decompress(payload[position - length : position]) if length else None)
        )
    places: Any = parts[0][2]
    versions: Any = parts[1][2]
    numbers = places.astype(np.uint8)  # no block is wider than 256 series

    # Points are picked before they are unscaled, since a read of one node wants few of them.
    first, end = places.searchsorted((seconds[0] << SERIES_BITS, seconds[1] << SERIES_BITS))
    chosen: Any = slice(first, end) if series is None else series.take(numbers[first:end]).nonzero()[0] + first
    by_series = None
    columns: list[Any] = []
    for mode, _, column in parts[2:]:
        if mode & BY_SERIES and by_series is None:
            by_series = _places_by_series(numbers.tobytes())[chosen]
        columns.append(None if column is None else column[by_series if mode & BY_SERIES else chosen])
    if parts[2][0] & REMAINDER:
        for (_, decimals, _), column in zip(parts[3:], columns[1:], strict=True):
            if column is not None:
                columns[0] += column if decimals == parts[2][1] else column * 10 ** (parts[2][1] - decimals)

    places = places[chosen]
    values = []
    for (mode, decimals, _), column in zip(parts[2:], columns, strict=True):
        values.append(
            np.full(len(places), np.nan) if mode == EMPTY else column / 10**decimals if mode & SCALED else column
        )
        if mode & HAS_NULLS:
            values[-1][column == NULL] = np.nan
    values += [np.full(len(places), np.nan) for _ in range(measures - len(values))]
    return Points(places >> SERIES_BITS, numbers[chosen], versions[chosen], values)
