"""A dated listing's rows, each with the time for which it is really in force.

A change is usually handed in as a later row, and the earlier row is left without an end. Where the rows of one key
overlap, the last to start applies. So 100 MW from 1 January and 120 MW from 1 August read as 100 MW until 1 August.
If the later row ends first, the earlier one comes back, and is shown once for each stretch.
"""

from collections.abc import Generator, Iterator
from dataclasses import replace
from datetime import datetime
from itertools import pairwise

import polars as pl

from publishing import gate
from publishing.calendar import BEGINNING, FOREVER, INSTANT
from publishing.declare import Grain, Report
from publishing.declare.query import Query
from publishing.support.fields import Span, union

START, END = pl.col("interval_start"), pl.col("interval_end")


def applies(report: Report, query: Query) -> bool:
    return report.grain is Grain.EFFECTIVE and not (query.versions or report.generate)


def batches(reading: gate.Reading) -> Generator[pl.DataFrame, None, None]:
    """Every date is read, because the row that ends another may start after the dates asked for."""
    report, query = reading.report, reading.query

    def pick(frames: Iterator[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        rows = _with_ends(report, pl.concat([pl.DataFrame(schema=report.schema), *frames]))
        yield rows.filter(START.lt(query.end), END.is_null() | END.gt(query.start))

    return replace(reading, query=replace(query, start=BEGINNING, end=FOREVER)).batches(pick=pick)


def _with_ends(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    keys = [pl.col(name) for name in report.key_names] or [pl.lit(0)]
    has_changed = START.n_unique().over(keys) > 1
    changed = rows.filter(has_changed)
    if changed.is_empty():
        return rows

    numbered = changed.with_row_index("_row").with_columns(END.fill_null(FOREVER))
    histories = numbered.group_by(keys).agg("_row", "interval_start", "interval_end")
    stretches = []
    for numbers, starts, ends in histories.select("_row", "interval_start", "interval_end").rows():
        spans = list(zip(starts, ends, strict=True))
        for number, span in zip(numbers, spans, strict=True):
            stretches += [(number, start, end if end < FOREVER else None) for start, end in _stretches(span, spans)]

    schema = pl.Schema({"_row": pl.UInt32(), "interval_start": INSTANT, "interval_end": INSTANT})
    times = pl.DataFrame(stretches, schema, orient="row")
    timed = numbered.drop("interval_start", "interval_end").join(times, on="_row").sort("_row").select(rows.columns)
    return pl.concat([rows.filter(~has_changed), timed]).sort(report.order, maintain_order=True)


def _stretches(own: Span, others: list[Span]) -> list[tuple[datetime, datetime]]:
    """Return the parts of a row's span that no row with a later start covers."""
    start, end = own
    covered = union(other for other in others if start < other[0] < end)
    edges = [(start, start), *covered, (end, end)]
    return [(before[1], after[0]) for before, after in pairwise(edges) if before[1] < after[0]]
