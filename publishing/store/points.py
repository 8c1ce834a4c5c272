"""A point is what one publication said about one row. Folding a row's points gives the row."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from enum import IntEnum
from itertools import pairwise
from typing import Any

import numpy as np
import polars as pl

from publishing.calendar import BEGINNING, FOREVER, INSTANT
from publishing.declare import Report, Type
from publishing.support import prepared


class Op(IntEnum):
    MERGE = 0  # its non-null values go over the row's
    RESET = 1  # it is the whole row
    DELETE = 2


@dataclass(frozen=True)
class Selection:
    dates: Sequence[date | None]
    publications: Sequence[int] | np.ndarray
    """Publication ids, which rise with time for any one trade date."""
    series: np.ndarray | None = None
    start: datetime = BEGINNING
    end: datetime = FOREVER
    """`start` and `end` bound interval starts."""
    key_bounds: tuple[int, int] | None = None
    """Only rows whose `typed_key` lies within these, as whole numbers, are needed. Others may come too."""
    run: Callable[[str, Any], list[Any]] = prepared.run
    """What runs the query for the stored points."""


def typed_key(report: Report) -> str | None:
    """The first key that is not text, such as the start of the run that gave a row."""
    return next((key.name for key in report.keys if key.type is not Type.TEXT), None)


def identity(report: Report) -> list[str]:
    return ["_series", "interval_start", *(key.name for key in report.keys if key.type is not Type.TEXT)]


def value_schema(report: Report) -> dict[str, pl.DataType]:
    """A group travels as one value, so that it is compared, replaced and ordered whole."""
    end = {} if report.finest_grain.is_fixed else {"interval_end": INSTANT}
    return {**end, **({"_group": pl.String()} if report.grouped else {m.name: m.dtype for m in report.measures})}


def schema(report: Report) -> pl.Schema:
    keys = {key.name: key.dtype for key in report.keys if key.type is not Type.TEXT}
    head = {"_series": pl.Int32(), "interval_start": INSTANT, **keys, "_publication": pl.Int64(), "_op": pl.Int8()}
    return pl.Schema({**head, **value_schema(report)})


def plain(dtype: pl.DataType) -> pl.DataType:
    """Times are written to JSON as whole numbers, whose spelling no library version will change."""
    return pl.Int64() if dtype.is_temporal() else dtype


def packed_group(report: Report) -> pl.Expr:
    """Inside a `group_by`: the rows' measures as one JSON array."""
    row = pl.struct(pl.col(measure.name).cast(plain(measure.dtype)) for measure in report.measures)
    return ("[" + row.struct.json_encode().str.join(",") + "]").alias("_group")


def widen_groups(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    """Groups stored before the report's last measure was declared, spelt as they would be now, so that they compare."""
    if not report.grouped:
        return rows
    is_current = pl.col("_group").str.contains(f'"{report.measure_names[-1]}":', literal=True).fill_null(value=True)
    if rows.select(is_current.all()).item():
        return rows
    narrow = unpack_groups(report, rows.filter(~is_current).with_row_index("_number"))
    kept = [pl.col(name).first() for name in rows.columns if name != "_group"]
    widened = narrow.group_by("_number").agg(*kept, packed_group(report))
    return pl.concat([rows.filter(is_current), widened.select(rows.columns)])


def unpack_groups(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    if not report.grouped:
        return rows
    dtype = pl.List(pl.Struct({measure.name: plain(measure.dtype) for measure in report.measures}))
    unpacked = rows.with_columns(pl.col("_group").str.json_decode(dtype)).explode("_group").unnest("_group")
    return unpacked.cast({measure.name: measure.dtype for measure in report.measures})


def fold(report: Report, points: pl.DataFrame, anchors: Mapping[int, int] | None = None) -> pl.DataFrame:
    """One row for each identity, with its latest publication and op. Deleted rows are kept, marked DELETE.

    Publications apply in order of id, except that each one in `anchors` comes just after the id given for it.
    """
    if not _has_versions(report, points):
        return points
    if not anchors:
        return _fold_by_id(report, points)
    ids = sorted(points["_publication"].unique(), key=lambda pk: (anchors.get(pk, pk), pk))
    ranks, publication = list(range(len(ids))), pl.col("_publication")
    ranked = points.with_columns(publication.replace_strict(ids, ranks, return_dtype=pl.Int64))
    return _fold_by_id(report, ranked).with_columns(publication.replace_strict(ranks, ids, return_dtype=pl.Int64))


def _fold_by_id(report: Report, points: pl.DataFrame) -> pl.DataFrame:
    names, values = identity(report), list(value_schema(report))
    restarts = pl.when(pl.col("_op") != Op.MERGE).then("_publication").otherwise(0).max().over(names)
    return (
        points.filter(pl.col("_publication") >= restarts)
        .sort("_publication")
        .group_by(names)
        .agg(pl.col("_publication", "_op").last(), *(pl.col(name).last(ignore_nulls=True) for name in values))
        .select(points.columns)
    )


def _has_versions(report: Report, points: pl.DataFrame) -> bool:
    publications = points["_publication"].to_numpy()
    if points.height < 2 or (publications == publications[0]).all():
        return False
    if report.store == "records":
        return points.select(identity(report)).n_unique() < points.height
    minutes = points["interval_start"].to_physical().to_numpy() // 60_000_000
    places = np.sort(minutes << 31 | points["_series"].to_numpy(), kind="stable")
    return bool((places[1:] == places[:-1]).any())


class ContentHash:
    """SHA-256 of a publication's points and their names, however they are cut into blocks or batches."""

    def __init__(self) -> None:
        self._names, self._points = hashlib.sha256(), hashlib.sha256()

    def add(self, names: bytes, points: bytes | memoryview) -> None:
        """Called with whole series, in rising order of series number."""
        self._names.update(names)
        self._points.update(points)

    def digest(self) -> bytes:
        return hashlib.sha256(self._names.digest() + self._points.digest()).digest()


def canonical(report: Report, points: pl.DataFrame) -> bytes:
    """Points, already sorted by identity, as bytes that depend on no library's formatting.

    Null values add nothing, so declaring a further measure leaves old hashes valid.
    """
    return _canonical(report, points)[0]


def canonical_runs(report: Report, points: pl.DataFrame, bounds: np.ndarray) -> list[memoryview]:
    """`canonical` of the points between each row number in `bounds` and the next, all worked out at once."""
    content, lengths = _canonical(report, points)
    offsets = np.concatenate(([0], lengths.cumsum()))[bounds].tolist()
    whole = memoryview(content)
    return [whole[start:end] for start, end in pairwise(offsets)]


def _canonical(report: Report, points: pl.DataFrame) -> tuple[bytes, np.ndarray]:
    """The bytes, and how many of them each point has."""
    columns = [name for name in schema(report) if name != "_publication"]
    pieces, lengths = [], [np.empty(0, np.int64)]
    for rows in points.iter_slices(8192):
        # Each point is a word with a bit for each value present, and then a word for each of those values.
        words = np.zeros((rows.height, 1 + len(columns)), dtype="<u8")
        present = np.ones(words.shape, dtype=bool)
        for position, name in enumerate(columns, start=1):
            values = rows[name]
            if values.has_nulls():
                present[:, position] = values.is_not_null().to_numpy()
            words[:, 0] |= present[:, position].astype("<u8") << np.uint64(position % 64)
            words[:, position] = _words(values)
        is_full = present.all()
        pieces.append((words if is_full else words[present]).tobytes())
        lengths.append(np.full(rows.height, 8 * words.shape[1]) if is_full else 8 * present.sum(axis=1))
    return b"".join(pieces), np.concatenate(lengths)


def _words(values: pl.Series) -> np.ndarray:
    if values.dtype == pl.String:
        texts = values.to_list()
        digests = {text: int.from_bytes(hashlib.sha256((text or "").encode()).digest()[:8]) for text in set(texts)}
        return np.fromiter(map(digests.__getitem__, texts), "<u8", len(texts))
    if values.dtype == pl.Float64:
        return values.to_numpy().view("<u8")
    whole = values.to_physical().cast(pl.Int64)
    return (whole.fill_null(0) if whole.has_nulls() else whole).to_numpy().view("<u8")
