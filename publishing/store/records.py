"""The record store: lists, events, curves and bids, as batches of typed rows.

A small submission gets a batch for each publication. A large one shares batches between its publications, each for some
series and at most a day, so that it costs by its rows and not by its owners.
"""

import io
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
import polars as pl
from isal import isal_zlib

from publishing import calendar
from publishing.declare import Report
from publishing.models import RecordBatch
from publishing.store import points
from publishing.store.points import Selection

# Both have named fields, so that a column declared later reads as null. Many small batches of the first parse as one.
ENCODING = "ndjson-zlib"
SHARED_ENCODING = "parquet"
SHARED_FROM_ROWS = 1000
SHARED_WIDTH = 512
"""Series in a shared batch. It is part of the stored format."""
UNDATED = date(1900, 1, 1)
TABLE = RecordBatch._meta.db_table


def write(report: Report, frame: pl.DataFrame) -> None:
    batches = _shared(report, frame) if frame.height >= SHARED_FROM_ROWS else _apart(report, frame)
    RecordBatch.objects.bulk_create(batches, batch_size=500)


def _apart(report: Report, frame: pl.DataFrame) -> Iterator[RecordBatch]:
    plain = frame.select(pl.col(name).cast(points.plain(dtype)) for name, dtype in points.schema(report).items())
    for (publication,), rows in plain.partition_by("_publication", as_dict=True).items():
        payload = isal_zlib.compress(rows.write_ndjson().encode())
        yield RecordBatch(publication=publication, encoding=ENCODING, payload=payload)


def _shared(report: Report, frame: pl.DataFrame) -> Iterator[RecordBatch]:
    start, key = pl.col("interval_start"), points.typed_key(report)
    placed = frame.with_columns(
        _day=pl.lit(UNDATED) if report.finest_grain.is_listing else calendar.trade_dates(start),
        _first=pl.col("_series") // SHARED_WIDTH * SHARED_WIDTH,
        _hour=start.dt.truncate("1h") if _is_fine(report) else pl.lit(0),
    )
    for (day, first, _), rows in placed.partition_by(
        "_day", "_first", "_hour", as_dict=True, include_key=False
    ).items():
        payload = io.BytesIO()
        rows.write_parquet(payload, compression="zstd", statistics=False)
        keys: Any = rows[key].to_physical() if key else pl.Series([0])
        publications: Any = rows["_publication"]
        starts: Any = rows["interval_start"]
        yield RecordBatch(
            encoding=SHARED_ENCODING,
            payload=payload.getvalue(),
            report=report.slug,
            trade_date=day,
            first_series=first,
            publication=publications.min(),
            last_publication=publications.max(),
            first_start=starts.min(),
            last_start=starts.max(),
            first_key=keys.min(),
            last_key=keys.max(),
        )


def _is_fine(report: Report) -> bool:
    return (report.finest_grain.seconds or 3600) < 3600


def read(report: Report, selection: Selection, rows_at_once: int | None = None) -> Iterator[pl.DataFrame]:
    batches = _fetch(report, selection)
    if unknown := {encoding for _, encoding, _, _ in batches} - {ENCODING, SHARED_ENCODING}:
        raise ValueError(f"Records of {report.slug} have the unknown encoding {unknown.pop()}.")
    if not batches:
        return
    apart = _from_lines(report, [payload for _, encoding, payload, _ in batches if encoding == ENCODING])
    shared = [(start, payload) for _, encoding, payload, start in batches if encoding == SHARED_ENCODING]
    if not (rows_at_once and shared and _is_fine(report)):
        yield _selected(selection, [apart, *(_from_parquet(report, payload) for _, payload in shared)])
        return
    # A day of five-minute rows is too much to hold decoded. No shared batch of them crosses an hour.
    hours = sorted({_hour_of(start) for start, _ in shared})
    for first, end in zip([calendar.BEGINNING, *hours[1:]], [*hours[1:], calendar.FOREVER], strict=True):
        frames = [_from_parquet(report, payload) for start, payload in shared if first <= start < end]
        within = apart.filter(pl.col("interval_start").is_between(first, end, closed="left"))
        yield _selected(selection, [within, *frames])


def _hour_of(start: datetime) -> datetime:
    return start - timedelta(seconds=start.timestamp() % 3600)


def _fetch(report: Report, selection: Selection) -> list[Any]:
    """Each batch's id, encoding, payload and first start."""
    ids = np.asarray(selection.publications)
    if not len(ids):
        return []
    params: dict[str, Any] = {
        "ids": "{" + ",".join(map(str, ids.tolist())) + "}",
        "lowest": int(ids.min()),
        "highest": int(ids.max()),
        "report": report.slug,
        "dates": [day or UNDATED for day in selection.dates],
        "start": selection.start,
        "end": selection.end,
    }
    shared = (
        "report <> '' AND report = %(report)s AND trade_date = ANY(%(dates)s::date[])"
        " AND last_start >= %(start)s AND first_start < %(end)s"
        " AND last_publication >= %(lowest)s AND publication <= %(highest)s"
    )
    if selection.series is not None:
        shared += " AND first_series = ANY(%(firsts)s::int[])"
        params["firsts"] = np.unique(selection.series // SHARED_WIDTH * SHARED_WIDTH).tolist()
    if selection.key_bounds:
        shared += " AND last_key >= %(first_key)s AND first_key <= %(last_key)s"
        params["first_key"], params["last_key"] = selection.key_bounds
    select = f"SELECT id, encoding, payload, first_start FROM {TABLE} WHERE"
    return selection.run(
        f"{select} report = '' AND publication = ANY(%(ids)s::bigint[]) UNION ALL {select} {shared}", params
    )


def _from_lines(report: Report, payloads: list[bytes]) -> pl.DataFrame:
    schema = points.schema(report)
    if not payloads:
        return pl.DataFrame(schema=schema)
    lines = b"".join(map(isal_zlib.decompress, payloads))
    return pl.read_ndjson(lines, schema={name: points.plain(dtype) for name, dtype in schema.items()}).cast(schema)


def _from_parquet(report: Report, payload: bytes) -> pl.DataFrame:
    rows, schema = pl.read_parquet(payload), points.schema(report)
    return rows if rows.schema == schema else pl.concat([pl.DataFrame(schema=schema), rows], how="diagonal")


def _selected(selection: Selection, frames: list[pl.DataFrame]) -> pl.DataFrame:
    rows = pl.concat(frames, rechunk=True)
    # A shared batch holds other owners' rows too.
    wanted = np.isin(rows["_publication"].to_numpy(), selection.publications)
    if selection.series is not None:
        wanted &= np.isin(rows["_series"].to_numpy(), selection.series)
    return rows.filter(wanted).filter(
        pl.col("interval_start").is_between(selection.start, selection.end, closed="left")
    )


def erase(report: Report, selection: Selection) -> None:
    for pk, encoding, payload, _ in _fetch(report, selection):
        if encoding == SHARED_ENCODING:
            rows = _from_parquet(report, payload)
            others = rows.filter(~np.isin(rows["_publication"].to_numpy(), selection.publications))
            RecordBatch.objects.filter(pk=pk).delete()
            RecordBatch.objects.bulk_create(_shared(report, others))
    RecordBatch.objects.filter(report="", publication__in=list(selection.publications)).delete()
