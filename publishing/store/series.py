"""The series store: numbers over intervals, in compressed blocks."""

from collections.abc import Iterable, Iterator
from datetime import date
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from django.db import connection, transaction
from django.db.models import Count

from publishing import calendar
from publishing.declare import Report
from publishing.models import DayBlock, RunBlock
from publishing.store import codec, dictionary, subtotals
from publishing.store.binary import fetch_binary
from publishing.store.points import Selection
from publishing.support import locks

DAY_TABLE, RUN_TABLE = DayBlock._meta.db_table, RunBlock._meta.db_table
# Widths are part of the stored format: a read looks for a series at each of them.
FINE_WIDTH, COARSE_WIDTH, RUN_WIDTH = 8, 32, 256
LAYOUTS = ((DAY_TABLE, FINE_WIDTH), (DAY_TABLE, COARSE_WIDTH), (RUN_TABLE, COARSE_WIDTH), (RUN_TABLE, RUN_WIDTH))
COLUMNS = "trade_date, first_series, width, first_second, last_second, encoding, payload"
MAX_RUNS = 12
MICROSECONDS = 1_000_000
SHORTEST_DAY, LONGEST_DAY = 23 * 3600, 25 * 3600


class Stored(NamedTuple):
    trade_date: date
    first_series: int
    width: int
    first_second: int
    last_second: int
    encoding: str
    payload: bytes
    pattern_bytes: int | None = None
    subtotals: bytes | None = None


def day_width(report: Report) -> int:
    return FINE_WIDTH if (report.finest_grain.seconds or LONGEST_DAY) <= 300 else COARSE_WIDTH


def write(report: Report, frame: pl.DataFrame, *, merging: bool = False) -> None:
    dated = frame.with_columns(_day=calendar.trade_dates(pl.col("interval_start")))
    blocks: dict[str, list[Stored]] = {DAY_TABLE: [], RUN_TABLE: []}
    for (day,), rows in dated.partition_by("_day", as_dict=True).items():
        covered = rows["interval_start"].n_unique() * (report.finest_grain.seconds or LONGEST_DAY)
        is_run = covered < SHORTEST_DAY and not merging
        table, width = (RUN_TABLE, RUN_WIDTH) if is_run else (DAY_TABLE, day_width(report))
        blocks[table] += _encode(report, day, rows, width)
    for table, stored in blocks.items():
        if stored:
            _copy(report, table, [_with_subtotals(report, block) for block in stored])


def _with_subtotals(report: Report, block: Stored) -> Stored:
    """Only a day of five-minute data gets them. Any other series has too few values for them to be worth the disk."""
    if block.width != FINE_WIDTH:
        return block
    table = subtotals.of_block(block.payload, len(report.measures), block.width)
    return block._replace(pattern_bytes=codec.pattern_of(block.payload).size, subtotals=subtotals.pack(table))


def _encode(report: Report, day: date, rows: pl.DataFrame, width: int) -> Iterator[Stored]:
    if rows.is_empty():
        return
    series = rows["_series"].to_numpy().astype(np.int64)
    seconds = rows["interval_start"].to_physical().to_numpy() // MICROSECONDS - midnight_of(day)
    versions = rows["_publication"].to_numpy() * 4 + rows["_op"].to_numpy()
    order = np.argsort((series // width) << 40 | seconds << 16 | series % width, kind="stable")
    series, seconds, versions = series[order], seconds[order], versions[order]
    measures = [rows[name].to_numpy()[order] for name in report.measure_names]
    starts = np.flatnonzero(np.diff(series // width, prepend=-1))
    payloads = codec.encode_blocks(codec.Points(seconds, series % width, versions, measures), starts)
    for (start, end), payload in zip(pairwise([*starts, len(series)]), payloads, strict=True):
        first = int(series[start]) // width * width
        yield Stored(day, first, width, int(seconds[start]), int(seconds[end - 1]), codec.ENCODING, payload)


def _copy(report: Report, table: str, blocks: Iterable[Stored]) -> None:
    statement = f"COPY {table} (report, {COLUMNS}, pattern_bytes, subtotals) FROM STDIN BINARY"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        copy.set_types(["text", "date", "int4", "int2", "int4", "int4", "text", "bytea", "int4", "bytea"])
        for block in blocks:
            copy.write_row((report.slug, *block))


def read(report: Report, selection: Selection, rows_at_once: int | None) -> Iterator[pl.DataFrame]:
    blocks = fetch(report, selection)
    if not blocks:
        return
    start = max(int(np.ceil(selection.start.timestamp())), min(_span(block)[0] for block in blocks))
    end = min(int(np.ceil(selection.end.timestamp())), max(_span(block)[1] for block in blocks) + 1)
    # A day of every node is too much to hold decoded, so it is decoded again for each few hours.
    step = max(end - start, 1)
    if rows_at_once:
        count = len(dictionary.load(report)) if selection.series is None else len(selection.series)
        step = max(rows_at_once // max(count, 1), 1) * (report.finest_grain.seconds or LONGEST_DAY)
        step = step // 3600 * 3600 if step > 3600 else step
    for first in range(start, end, step):
        yield _selected(report, selection, _decode(report, blocks, selection.series, first, min(first + step, end)))


def payload_of(report: Report, block: Stored) -> bytes:
    if block.encoding != codec.ENCODING:
        raise ValueError(f"A block of {report.slug} has the unknown encoding {block.encoding}.")
    return block.payload


def _selected(report: Report, selection: Selection, columns: list[np.ndarray]) -> pl.DataFrame:
    return _frame(report, columns, np.isin(columns[2] >> 2, selection.publications))


@lru_cache(maxsize=4096)
def midnight_of(day: date) -> int:
    return int(calendar.at(day).timestamp())


def _span(block: Stored) -> tuple[int, int]:
    midnight = midnight_of(block.trade_date)
    return midnight + block.first_second, midnight + block.last_second


def fetch(report: Report, selection: Selection, columns: str = COLUMNS) -> list[Stored]:
    """One statement reads both tables, so a merge in progress can neither hide nor double a point."""
    where = "report = %(report)s AND trade_date = ANY(%(dates)s::date[])"
    params: dict[str, Any] = {"report": report.slug, "dates": list(selection.dates)}
    if len(selection.dates) == 1 and (day := selection.dates[0]):
        where += " AND last_second >= %(start)s AND first_second < %(end)s"
        midnight = calendar.at(day)
        params["start"] = int(max((selection.start - midnight).total_seconds(), 0))
        params["end"] = int(min((selection.end - midnight).total_seconds(), LONGEST_DAY)) + 1
    parts = []
    for table, width in LAYOUTS:
        parts.append(f"SELECT {columns} FROM {table} WHERE {where} AND width = {width}")
        if selection.series is not None:
            parts[-1] += f" AND first_series = ANY(%(firsts{width})s::int[])"
            params[f"firsts{width}"] = sorted(set((selection.series // width * width).tolist()))
    return [Stored(*row) for row in selection.run(" UNION ALL ".join(parts), params)]


def _decode(report: Report, blocks: list[Stored], series: np.ndarray | None, start: int, end: int) -> list[np.ndarray]:
    """Series numbers, epoch seconds, versions and each measure."""
    wanted = None
    if series is not None:
        wanted = np.zeros(max(int(series.max(initial=0)), *(b.first_series for b in blocks)) + RUN_WIDTH, dtype=bool)
        wanted[series] = True
    pieces = [[np.empty(0, np.int32), *(np.empty(0, np.int64) for _ in range(2 + len(report.measures)))]]
    for block in blocks:
        first, last = _span(block)
        if last < start or first >= end:
            continue
        midnight, offsets = first - block.first_second, slice(block.first_series, block.first_series + block.width)
        found = codec.decode(
            payload_of(report, block),
            len(report.measures),
            series=None if wanted is None or wanted[offsets].all() else wanted[offsets],
            seconds=(start - midnight, end - midnight),
        )
        numbers = np.add(found.series, block.first_series, dtype=np.int32)
        pieces.append([numbers, found.seconds + midnight, found.versions, *found.measures])
    return [np.concatenate(column) for column in zip(*(pieces[1:] or pieces), strict=True)]


def _frame(report: Report, columns: list[np.ndarray], keep: np.ndarray) -> pl.DataFrame:
    return as_points(report, columns if keep.all() else [column[keep] for column in columns])


def as_points(report: Report, columns: list[np.ndarray]) -> pl.DataFrame:
    """`columns` are series numbers, epoch seconds, versions and each measure."""
    numbers, seconds, versions, *measures = columns
    return pl.DataFrame(
        [
            pl.Series("_series", numbers),
            pl.Series("interval_start", seconds * MICROSECONDS).cast(calendar.INSTANT),
            pl.Series("_publication", versions >> 2),
            pl.Series("_op", (versions & 3).astype(np.int8)),
            *(
                pl.Series(name, values.astype(np.float64, copy=False), nan_to_null=bool(np.isnan(values).any()))
                for name, values in zip(report.measure_names, measures, strict=True)
            ),
        ]
    )


def unmerged_days(before: date) -> list[tuple[str, date]]:
    """Days that are over and still have run blocks."""
    return sorted(RunBlock.objects.filter(trade_date__lt=before).values_list("report", "trade_date").distinct())


def crowded_stripes() -> list[tuple[str, date, int]]:
    """Where enough runs have gathered to slow a read of one node."""
    stripes = RunBlock.objects.filter(width=RUN_WIDTH).values_list("report", "trade_date", "first_series")
    return sorted(
        (slug, day, first) for slug, day, first, _ in stripes.annotate(runs=Count("*")).filter(runs__gte=MAX_RUNS)
    )


@transaction.atomic
def gather_runs(report: Report, day: date, first: int) -> None:
    """Join a stripe's latest runs into narrower blocks. Earlier ones stay as they are until the day is over."""
    locks.take_days([(report.slug, day)])
    where = f"report = %s AND trade_date = %s AND first_series = %s AND width = {RUN_WIDTH}"
    found = fetch_binary(f"DELETE FROM {RUN_TABLE} WHERE {where} RETURNING {COLUMNS}", [report.slug, day, first])
    if found:
        rows = _whole(report, day, [Stored(*row) for row in found], without=[])
        _copy(report, RUN_TABLE, list(_encode(report, day, rows, COARSE_WIDTH)))


def merge(report: Report, day: date) -> None:
    """Rewrite a day as one block for each few series. Every point keeps its publication."""
    for first in _stripes(report, day, RunBlock):
        # A short transaction for each stripe, so that a correction to this day never waits long.
        with transaction.atomic():
            locks.take_days([(report.slug, day)])
            _rewrite(report, day, first, without=[])


def erase(report: Report, selection: Selection) -> None:
    for day in filter(None, selection.dates):
        for first in _stripes(report, day, DayBlock, RunBlock):
            _rewrite(report, day, first, without=list(selection.publications))


def _stripes(report: Report, day: date, *models: type[DayBlock | RunBlock]) -> list[int]:
    blocks = (model.objects.filter(report=report.slug, trade_date=day) for model in models)
    firsts = (first for found in blocks for first in found.values_list("first_series", flat=True).distinct())
    return sorted({first // RUN_WIDTH * RUN_WIDTH for first in firsts})


def _rewrite(report: Report, day: date, first: int, without: list[int]) -> None:
    where = "report = %s AND trade_date = %s AND first_series = ANY(%s::int[])"
    params = [report.slug, day, list(range(first, first + RUN_WIDTH, FINE_WIDTH))]
    blocks = [
        Stored(*row)
        for table in (DAY_TABLE, RUN_TABLE)
        for row in fetch_binary(f"DELETE FROM {table} WHERE {where} RETURNING {COLUMNS}", params)
    ]
    write(report, _whole(report, day, blocks, without), merging=True)


def _whole(report: Report, day: date, blocks: list[Stored], without: list[int]) -> pl.DataFrame:
    start, end = (int(bound.timestamp()) for bound in calendar.day_bounds(day))
    columns = _decode(report, blocks, None, start, end)
    return _frame(report, columns, ~np.isin(columns[2] >> 2, without))
