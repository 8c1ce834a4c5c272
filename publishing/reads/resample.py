"""Rows brought to a coarser grain. Unless another function is asked for, prices and MW are averaged, and energy and
money are summed.
"""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from functools import cache

import polars as pl

from publishing import calendar, gate
from publishing.declare import Column, Grain, Report, Type, number
from publishing.declare.query import Query
from publishing.support.conf import Setting
from publishing.support.faults import BadParameter
from publishing.support.fields import Span
from publishing.timeline.times import TICK

GRAINS = {"hour": Grain.HOUR, "day": Grain.DAY, "month": Grain.MONTH}
ALL = "all"
"""One period for the whole range."""
LENGTHS: dict[str, Grain | None] = {"15min": Grain.FIFTEEN_MINUTES, "30min": Grain.THIRTY_MINUTES, **GRAINS, ALL: None}
AGGREGATES = ("mean", "min", "max", "sum")
COVERAGE = number("coverage", "", "The share of the interval that the row's values stand for: 1 is all of it.")
MAX_SERIES = Setting("GRIDPOST_RESAMPLED_SERIES", 2_000_000, "The most series in one period of a resampled answer.")
# A bound beyond these stands for no bound.
EARLIEST, LATEST = datetime(1980, 1, 1, tzinfo=UTC), datetime(2100, 1, 1, tzinfo=UTC)
START, END = pl.col("interval_start"), pl.col("interval_end")


def choices(report: Report, query: Query | None = None) -> list[str]:
    """Those that every row of a query fits into. With no query, those that the rows of some market and date do."""
    if report.grouped or not report.finest_grain.is_fixed or not numbers_of(report):
        return []
    if query is None:
        return [name for name, into in LENGTHS.items() if any(_fits(grain, into) for grain in report.grains)]
    return [name for name, into in LENGTHS.items() if all(_fits(grain, into) for grain in grains_in(report, query))]


def grains_in(report: Report, query: Query) -> set[Grain]:
    markets = [name for name in query.filters.get("market", ()) if name in report.markets] or report.markets or [""]
    last = max(query.start, query.end - TICK)
    found = set()
    for changing in map(report.grains_of, markets):
        found |= {changing.at(query.start), changing.at(last)}
        found |= {grain for since, grain in changing.changes if query.start < calendar.at(since) < last}
    return found


def _fits(grain: Grain, into: Grain | None) -> bool:
    if into and into.seconds:
        return bool(grain.seconds and into.seconds % grain.seconds == 0)
    return into is None or list(Grain).index(grain) <= list(Grain).index(into)


def numbers_of(report: Report) -> list[Column]:
    return [measure for measure in report.measures if measure.type is Type.NUMBER]


@cache
def with_coverage(report: Report) -> Report:
    """The shape of resampled rows, for whatever writes or shows them. It is not in the catalogue."""
    return replace(report, measures=(*report.measures, COVERAGE))


def count_partial(rows: pl.DataFrame) -> int:
    return int((rows[COVERAGE.name] < 1).sum())


def resample(
    report: Report, frames: Iterable[pl.DataFrame], grain: Grain, *, coverage: bool = False
) -> Iterator[pl.DataFrame]:
    names = (with_coverage(report) if coverage else report).schema.names()
    return (frame.select(names) for frame in Resampler(report, grain).rows(frames))


@dataclass(frozen=True)
class Resampler:
    """Means are weighted by time, and nulls are skipped. Measures that are not numbers come out null.

    A row's coverage is that of the least covered measure that has a value.
    """

    report: Report
    grain: Grain | None
    """None makes one period of `window`, or of the rows where that has no bound."""
    aggregate: str = ""
    hours: Collection[int] = ()
    """The rows are of these hours alone, so only they count towards coverage."""
    window: Span = (calendar.BEGINNING, calendar.FOREVER)
    subtotalled: Collection[str] | None = None
    """The frames are the gate's `subtotals` of these measures, and not rows. The other measures come out null."""

    @property
    def subtotals(self) -> gate.Subtotals:
        """What to ask the gate for."""
        functions = {name: self._function(self.report.column(name)) for name in self.subtotalled or ()}
        return gate.Subtotals({name: "sum" if how == "mean" else how for name, how in functions.items()}, self.hours)

    def rows(self, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        numbers = numbers_of(self.report)
        period = calendar.floors(START, self.grain) if self.grain else pl.lit(calendar.BEGINNING, calendar.INSTANT)
        parts = [part for measure in numbers for part in self._parts(measure)]
        totals = [total for measure in numbers for total in self._totals(measure)]
        stamps = pl.col("published_at", "publication")
        first, last = calendar.FOREVER, calendar.BEGINNING
        # The last period of each batch may go on in the next, so its totals are carried over.
        carried: list[pl.DataFrame] = []
        for frame in filter(len, frames):
            earliest, latest = frame.select(START.min(), END.max()).row(0)
            first, last = min(first, earliest), max(last, latest)
            rows = frame.select(period.alias("interval_start"), *self.report.key_names, *parts, stamps)
            periods = pl.concat([*carried, rows]).group_by(self.report.order).agg(*totals, stamps.max())
            carried = [periods.filter(START.max() == START)]
            if carried[0].height > MAX_SERIES.get():
                limit = f"{MAX_SERIES.name} is {MAX_SERIES.get():,}"
                raise BadParameter("resample", f"One period has too many series: {limit}. Ask for fewer keys or dates.")
            if (done := periods.filter(START.max() > START)).height:
                yield self._finished(done, (first, last))
        yield from (self._finished(periods, (first, last)) for periods in carried)

    def _function(self, measure: Column) -> str:
        return self.aggregate or ("sum" if measure.is_additive else "mean")

    def _is_given(self, measure: Column) -> bool:
        return self.subtotalled is None or measure.name in self.subtotalled

    def _parts(self, measure: Column) -> list[pl.Expr]:
        """A row's or subtotal's share of the total, the minutes that it covers, and the weight that divides a mean."""
        value = pl.col(measure.name) if self._is_given(measure) else pl.lit(None, pl.Float64).alias(measure.name)
        if self.subtotalled is None:
            count, length = value.is_not_null().cast(pl.Int64), calendar.MINUTES
        else:
            count, length = pl.col(gate.count_of(measure.name)), pl.col(gate.ROW_MINUTES)
        minutes = (count * length).alias(f"_minutes_{measure.name}")
        if self._function(measure) != "mean":
            return [value, minutes]
        if measure.is_additive:
            # The mean of amounts is that of the rows, however long each is.
            return [value, minutes, count.alias(f"_weight_{measure.name}")]
        return [value * length, minutes]

    def _totals(self, measure: Column) -> list[pl.Expr]:
        value, *counts = (pl.col(part.meta.output_name()) for part in self._parts(measure))
        total = {"min": value.min(), "max": value.max()}.get(self._function(measure), value.sum())
        return [total, *(count.sum() for count in counts)]

    def _value(self, measure: Column) -> pl.Expr:
        value, minutes, *weight = (pl.col(part.meta.output_name()) for part in self._parts(measure))
        function = self._function(measure)
        if function == "mean":
            value = value / (weight[0] if weight else minutes)
        return pl.when(minutes > 0).then(value if function in ("min", "max") else value.round(9)).alias(measure.name)

    def _finished(self, periods: pl.DataFrame, covered: Span) -> pl.DataFrame:
        if self.grain:
            periods = periods.with_columns(interval_end=calendar.ends(START, self.grain))
        else:
            start, end = self._whole(covered)
            periods = periods.with_columns(interval_start=start, interval_end=end)
        numbers = numbers_of(self.report)
        minutes = pl.min_horizontal(pl.col(f"_minutes_{m.name}").replace(0, None) for m in numbers).fill_null(0)
        found = (
            periods.drop(measure.name for measure in numbers if not self._is_given(measure))
            .with_columns(
                *(self._value(measure) for measure in numbers if self._is_given(measure)),
                (minutes / self._minutes_asked(periods)).round(6).alias(COVERAGE.name),
                trade_date=calendar.trade_dates(START),
                hour_ending=calendar.hours_ending(START) if self.grain and self.grain.seconds else pl.lit(None),
            )
            .sort(self.report.order)
        )
        schema = with_coverage(self.report).schema
        return found.select((pl.col(n) if n in found else pl.lit(None)).cast(t).alias(n) for n, t in schema.items())

    def _whole(self, covered: Span) -> Span:
        start, end = self.window
        first, last = covered
        return min(first, start) if start > EARLIEST else first, max(last, end) if end < LATEST else last

    def _minutes_asked(self, periods: pl.DataFrame) -> pl.Expr:
        if not self.hours or (self.grain and self.grain.seconds):
            return calendar.MINUTES
        spans = periods.select(START, END).unique()
        hour = pl.datetime_ranges(calendar.floors(START, Grain.HOUR), END, "1h", closed="left").alias("_hour")
        hours = (
            spans.with_columns(hour).explode("_hour").filter(calendar.hours_ending(pl.col("_hour")).is_in(self.hours))
        )
        inside = pl.min_horizontal(pl.col("_hour") + calendar.HOUR, END) - pl.max_horizontal("_hour", START)
        asked = hours.group_by(START).agg(minutes=inside.dt.total_minutes().sum())
        return START.replace_strict(asked["interval_start"], asked["minutes"])
