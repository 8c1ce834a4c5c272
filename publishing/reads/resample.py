"""Rows brought to a coarser grain: prices and MW are averaged, energy and money summed."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import cache

import polars as pl

from publishing import calendar
from publishing.declare import Grain, Report, Type, number

GRAINS = {"hour": Grain.HOUR, "day": Grain.DAY, "month": Grain.MONTH}
COVERAGE = number("coverage", "", "The share of the interval that the row's values stand for: 1 is all of it.")


def choices(report: Report) -> list[str]:
    if report.grouped or not any(measure.type is Type.NUMBER for measure in report.measures):
        return []
    order = list(Grain)
    return [name for name, grain in GRAINS.items() if all(order.index(g) <= order.index(grain) for g in report.grains)]


@cache
def with_coverage(report: Report) -> Report:
    """The shape of resampled rows, for whatever writes or shows them. It is not in the catalogue."""
    return replace(report, measures=(*report.measures, COVERAGE))


def count_partial(rows: pl.DataFrame) -> int:
    return int((rows[COVERAGE.name] < 1).sum())


def resample(
    report: Report, frames: Iterable[pl.DataFrame], grain: Grain, *, coverage: bool = False
) -> Iterator[pl.DataFrame]:
    """Means are weighted by time and skip nulls. Measures that are not numbers come out null.

    With `coverage`, rows have that column too. It is that of the least covered measure that has a value.
    """
    schema = with_coverage(report).schema if coverage else report.schema
    start = pl.col("interval_start")
    numbers = [measure for measure in report.measures if measure.type is Type.NUMBER]
    seconds = (pl.col("interval_end") - start).dt.total_minutes()
    stamps = pl.col("published_at", "publication").max()
    totals = [pl.col(m.name) * (1 if m.is_additive else seconds) for m in numbers]
    weights = [pl.when(pl.col(m.name).is_not_null()).then(seconds).alias(f"_{m.name}") for m in numbers]
    sums = pl.col(*(m.name for m in numbers), *(f"_{m.name}" for m in numbers)).sum()

    def finish(periods: pl.DataFrame) -> pl.DataFrame:
        values = {
            m.name: pl.when(pl.col(f"_{m.name}") > 0)
            .then(pl.col(m.name) / (1 if m.is_additive else pl.col(f"_{m.name}")))
            .round(9)
            for m in numbers
        }
        covered = pl.min_horizontal(pl.col(f"_{m.name}").replace(0, None) for m in numbers).fill_null(0)
        whole = (calendar.ends(start, grain) - start).dt.total_minutes()
        values |= {
            COVERAGE.name: (covered / whole).round(6),
            "interval_end": calendar.ends(start, grain),
            "trade_date": calendar.trade_dates(start),
            "hour_ending": calendar.hours_ending(start) if grain is Grain.HOUR else pl.lit(None),
        }
        found = periods.with_columns(**values).sort(report.order)
        return found.select((pl.col(n) if n in found else pl.lit(None)).cast(t).alias(n) for n, t in schema.items())

    # The last period of each batch may go on in the next, so its totals are carried over.
    carried: list[pl.DataFrame] = []
    for frame in frames:
        rows = frame.select(
            calendar.floors(start, grain), *report.key_names, *totals, *weights, "published_at", "publication"
        )
        periods = pl.concat([*carried, rows]).group_by(report.order).agg(sums, stamps)
        carried = [periods.filter(start == start.max())]
        if (done := periods.filter(start < start.max())).height:
            yield finish(done)
    yield from map(finish, carried)
