"""The `pco1` block encoding: lossless, a pcodec chunk for each column.

A payload is a run of parts, each a mode byte, a decimals byte, a length and a chunk:
places, versions, then the measures in declared order. Measures declared later read as null.
"""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntFlag
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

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
    return encode_blocks(points, np.zeros(1, np.intp))[0]


def encode_blocks(points: Points, starts: np.ndarray) -> list[bytes]:
    """A payload for each block, given the point that each starts at. All are worked out together."""
    blocks = _Blocks(starts, np.diff(starts, append=len(points.seconds)))
    places = points.seconds.astype(np.int64) << SERIES_BITS | points.series
    columns = [_scale(values, blocks) for values in points.measures]
    _take_remainders(columns, blocks)
    has_intervals = points.seconds[starts] != points.seconds[starts + blocks.sizes - 1]
    if has_intervals.any():
        by_series = np.argsort(blocks.spread(np.arange(len(starts))) << SERIES_BITS | points.series, kind="stable")
        for column in columns:
            _smooth(column, by_series, has_intervals & (column.modes != EMPTY), blocks)

    payloads = []
    for block, (start, size) in enumerate(zip(starts.tolist(), blocks.sizes.tolist(), strict=True)):
        cut = slice(start, start + size)
        parts = [_part(0, 0, places[cut]), _part(0, 0, points.versions[cut])]
        for column in columns:
            mode, words = int(column.modes[block]), column.words[cut]
            parts.append(_part(mode, int(column.decimals[block]), words if mode & SCALED else words.view(np.float64)))
        payloads.append(b"".join(parts))
    return payloads


class _Blocks(NamedTuple):
    starts: np.ndarray
    sizes: np.ndarray

    def all(self, truths: np.ndarray) -> np.ndarray:
        return np.logical_and.reduceat(truths, self.starts)

    def spread(self, values: np.ndarray) -> np.ndarray:
        """From one value for each block to one for each point."""
        return values.repeat(self.sizes)


class _Column(NamedTuple):
    """One measure. Each block has a mode and decimals, and each point a word: a whole number, or a float's bits."""

    modes: np.ndarray
    decimals: np.ndarray
    words: np.ndarray


def _scale(values: np.ndarray, blocks: _Blocks) -> _Column:
    nulls = np.isnan(values)
    is_empty = blocks.all(nulls)
    column = _Column(is_empty * EMPTY, np.zeros(len(is_empty), np.int64), values.view(np.int64).copy())
    is_small = ~(np.abs(values) >= 1e10)
    known = np.where(is_small & ~nulls, values, 0)
    modes = np.where(blocks.all(~nulls), SCALED, SCALED | HAS_NULLS)
    is_open = blocks.all(is_small) & ~is_empty
    for decimals in (0, 2, 5):
        if not is_open.any():
            break
        scaled = np.rint(known * 10**decimals)
        fits = is_open & blocks.all(scaled / 10**decimals == known)
        if fits.any():
            column.modes[fits], column.decimals[fits] = modes[fits], decimals
            np.copyto(column.words, np.where(nulls, NULL, scaled.astype(np.int64)), where=blocks.spread(fits))
            is_open &= ~fits
    return column


def _take_remainders(columns: list[_Column], blocks: _Blocks) -> None:
    first, *others = columns
    fits = (first.modes == SCALED) & np.any([other.modes != EMPTY for other in others], axis=0)
    for other in others:
        fits &= (other.modes == EMPTY) | ((other.modes == SCALED) & (other.decimals <= first.decimals))
    if not fits.any():
        return
    remainder = first.words.copy()
    for other in others:
        factors = 10 ** (first.decimals - other.decimals).clip(0) * (fits & (other.modes != EMPTY))
        remainder -= other.words * blocks.spread(factors)
    fits &= blocks.all(np.abs(remainder) < 100)
    first.modes[fits] |= REMAINDER
    np.copyto(first.words, remainder, where=blocks.spread(fits))


def _smooth(column: _Column, by_series: np.ndarray, may_change: np.ndarray, blocks: _Blocks) -> None:
    if may_change.any():
        reordered = column.words[by_series]
        is_smoother = may_change & (_roughness(reordered, blocks) < _roughness(column.words, blocks))
        column.modes[is_smoother] |= BY_SERIES
        np.copyto(column.words, reordered, where=blocks.spread(is_smoother))


def _roughness(words: np.ndarray, blocks: _Blocks) -> np.ndarray:
    """For each block, roughly the bits that the steps between neighbours need."""
    bits = np.frexp(np.diff(words, prepend=0).astype(np.float32))[1]
    bits[blocks.starts] = 0
    return np.add.reduceat(bits, blocks.starts)


def _part(mode: int, decimals: int, column: np.ndarray) -> bytes:
    chunk = b"" if mode == EMPTY else standalone.simple_compress(np.ascontiguousarray(column), DELTAS)
    return PART.pack(mode, decimals, len(chunk)) + chunk


def _parts(payload: bytes) -> Iterator[tuple[int, int, bytes]]:
    position = 0
    while position < len(payload):
        mode, decimals, length = PART.unpack_from(payload, position)
        position += PART.size + length
        yield mode, decimals, payload[position - length : position]


@lru_cache(maxsize=32)
def _places_by_series(numbers: bytes) -> np.ndarray:
    """Where each point lies when they are ordered by series. Most blocks have the same full pattern."""
    return np.frombuffer(numbers, np.uint8).argsort(kind="stable").argsort()


def decode(
    payload: bytes, measures: int, *, series: np.ndarray | None = None, seconds: tuple[int, int] = (0, 1 << 20)
) -> Points:
    """Optionally only the series marked true, and the seconds from the first up to the second."""
    parts = [
        (mode, decimals, standalone.simple_decompress(chunk) if chunk else None)
        for mode, decimals, chunk in _parts(payload)
    ]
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


class Pattern(NamedTuple):
    """A block's places and versions, still packed. Most blocks of a day have the same."""

    places: bytes
    versions: bytes

    @property
    def size(self) -> int:
        """The bytes that it takes at the start of a payload."""
        return 2 * PART.size + len(self.places) + len(self.versions)

    def series(self) -> np.ndarray:
        """Each point's series, in the order of `decode_by_series`."""
        return np.asarray(_unpacked(self.places, self.places) & (1 << SERIES_BITS) - 1)

    def by_series(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each point's series, second and version, in the order of `decode_by_series`."""
        seconds = _unpacked(self.places, self.places) >> SERIES_BITS
        return self.series(), seconds, _unpacked(self.versions, self.places)


def pattern_of(payload: bytes) -> Pattern:
    """The payload may be cut short after its pattern."""
    (_, _, places), (_, _, versions) = islice(_parts(payload), 2)
    return Pattern(places, versions)


def decode_by_series(payload: bytes, wanted: Sequence[bool]) -> list[np.ndarray]:
    """Each measure of every point, in order of series and then second. The arrays may be shared: do not change them.

    Of a measure that is not wanted, only the nulls are true. So one that has none is not unpacked for its own sake.
    """
    (_, _, places), _, *parts = _parts(payload)
    size = len(_order_by_series(places))
    parts += [(EMPTY, 0, b"")] * (len(wanted) - len(parts))
    values = []
    for is_wanted, (mode, decimals, chunk) in zip(wanted, parts, strict=True):
        if mode == EMPTY or (not is_wanted and mode & SCALED and not mode & HAS_NULLS):
            values.append(_filled(size, is_null=mode == EMPTY))
            continue
        words = _unpacked(chunk, None if mode & BY_SERIES else places)
        if mode & REMAINDER:
            for other_mode, other_decimals, other_chunk in parts[1:]:
                if other_chunk:
                    other = _unpacked(other_chunk, None if other_mode & BY_SERIES else places)
                    words = words + (other if other_decimals == decimals else other * 10 ** (decimals - other_decimals))
        values.append(words / 10**decimals if mode & SCALED else words)
        if mode & HAS_NULLS:
            values[-1][words == NULL] = np.nan
    return values


def joined(columns: Sequence[np.ndarray]) -> np.ndarray:
    """One measure of several blocks, end to end. A filler that they all share is not copied out."""
    first = columns[0]
    is_filler = first.strides == (0,)
    if is_filler and all(column is first for column in columns):
        return np.broadcast_to(first[0], len(first) * len(columns))
    return np.concatenate(columns)


@lru_cache(maxsize=32)
def _unpacked(chunk: bytes, places: bytes | None) -> np.ndarray:
    """A column in order of series. One stored by interval needs its block's `places`.

    It is kept because neighbouring blocks often have the same bytes, as for the energy component of a price.
    """
    column: Any = standalone.simple_decompress(chunk)
    return column if places is None else column.take(_order_by_series(places))  # type: ignore[no-any-return]


@lru_cache(maxsize=32)
def _order_by_series(places: bytes) -> np.ndarray:
    unpacked: Any = standalone.simple_decompress(places)
    return np.argsort(unpacked.astype(np.uint8), kind="stable")


@lru_cache(maxsize=8)
def _filled(size: int, *, is_null: bool) -> np.ndarray:
    """One value that is repeated without taking any room."""
    return np.broadcast_to(np.nan if is_null else 0.0, size)
