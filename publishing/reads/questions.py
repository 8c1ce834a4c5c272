"""What a reader asks of the rows that the gate gives. The API, the pages and the changes all come here.

The steps are always taken in one order:

    hours -> resample -> comparisons -> sort and limit -> columns and time zone

So `hour_ending=18&resample=all&sort=-lmp&limit=10` is the ten series with the highest mean price in hour 18.
"""

import operator
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import polars as pl

from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.reads import resample
from publishing.render import Shape
from publishing.support.faults import BadParameter

OPERATORS = {"gt": operator.gt, "gte": operator.ge, "lt": operator.lt, "lte": operator.le}
MAX_SORTED = 100_000
FEW_ROWS_A_DAY = 500
"""Subtotals have a cost for each trade date, so fewer rows than this are quicker to read as rows."""


class Comparison(NamedTuple):
    column: str
    operator: str
    value: float


class Order(NamedTuple):
    column: str
    is_descending: bool


@dataclass(frozen=True, kw_only=True)
class Question:
    hours: tuple[int, ...] = ()
    period: str = ""
    """One of `resample.LENGTHS`."""
    aggregate: str = ""
    comparisons: tuple[Comparison, ...] = ()
    sort: tuple[Order, ...] = ()
    limit: int | None = None
    """The most sorted rows."""
    columns: tuple[str, ...] = ()
    in_market_time: bool = False
    has_versions: bool = False
    """The query asks for them, so the rows say when each was known."""

    @property
    def reads_everything(self) -> bool:
        """Whether even the first page of its answer may take every row of the query."""
        return bool(self.hours or self.period or self.comparisons or self.sort)

    @property
    def in_hours(self) -> pl.Expr:
        return pl.col("hour_ending").is_in(self.hours) if self.hours else pl.lit(True)

    @property
    def compares_well(self) -> pl.Expr:
        """Null passes no comparison."""
        tests = (OPERATORS[each.operator](pl.col(each.column), each.value) for each in self.comparisons)
        return pl.all_horizontal(True, *tests)

    def shape(self, report: Report) -> Report:
        """The columns of `rows`."""
        if self.has_versions:
            return gate.with_versions(report)
        return resample.with_coverage(report) if self.period else report

    def takes_subtotals(self, reading: gate.Reading) -> bool:
        """Whether the gate can add up each day for it, which is many times as fast as reading the rows."""
        return self.period in ("day", "month", resample.ALL) and _is_worth_adding_up(reading)

    def takes_leaders(self, reading: gate.Reading) -> bool:
        """Whether it asks only for the top rows by a measure, so that subtotals can rule out most series."""
        is_top = bool(self.limit and self.sort) and not (self.period or self.comparisons)
        return is_top and self.sort[0].column in reading.report.measure_names and _is_worth_adding_up(reading)

    def narrowed(self, reading: gate.Reading) -> gate.Reading:
        """A reading that has the same `answer`, and may have far fewer rows."""
        if not (self.limit and self.takes_leaders(reading)):
            return reading
        measure, is_descending = self.sort[0]
        return reading.leading_series(measure, self.limit, greatest=is_descending, hours=self.hours)

    def answer(
        self, reading: gate.Reading, pick: Callable[[Iterator[pl.DataFrame]], Iterable[pl.DataFrame]] = iter
    ) -> Generator[pl.DataFrame, None, None]:
        """`rows` of a reading, by the quickest way. A measure that no step uses may be left null.

        `pick` cuts them down, as for `Reading.batches`.
        """
        report, query = reading.report, reading.query
        if not self.takes_subtotals(reading):
            return reading.batches(pick=lambda frames: pick(self.rows(report, query, frames)))
        used = set(self.columns or report.measure_names)
        used |= {each.column for each in self.comparisons} | {each.column for each in self.sort}
        resampler = replace(self._resampler(report, query), subtotalled=used.intersection(report.measure_names))
        return reading.subtotals(resampler.subtotals, lambda frames: pick(self._chosen(resampler.rows(frames))))

    def rows(self, report: Report, query: Query, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        """Take every step but the last, in bounded memory. No frame is empty."""
        if self.hours:
            frames = (frame.filter(self.in_hours) for frame in frames)
        if self.period:
            frames = self._resampler(report, query).rows(frames)
        return self._chosen(frames)

    def _resampler(self, report: Report, query: Query) -> resample.Resampler:
        window = query.start, query.end
        return resample.Resampler(report, resample.LENGTHS[self.period], self.aggregate, self.hours, window)

    def _chosen(self, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        if self.comparisons:
            frames = (frame.filter(self.compares_well) for frame in frames)
        if self.sort:
            frames = self._sorted(frames)
        return filter(len, frames)

    def _sorted(self, frames: Iterable[pl.DataFrame]) -> Iterator[pl.DataFrame]:
        kept: list[pl.DataFrame] = []
        for frame in frames:
            kept = [first_rows(pl.concat([*kept, frame]), self.sort, self.limit or MAX_SORTED + 1)]
            if kept[0].height > MAX_SORTED:
                raise BadParameter(
                    "sort", f"At most {MAX_SORTED:,} sorted rows are given. Add a limit, or ask for fewer."
                )
        yield from kept

    def written(self, shape: Report, *, without: Sequence[str] = ()) -> Shape:
        """The last step. `without` names columns that are given only if they are asked for."""
        names = self.columns or [name for name in shape.schema if name not in without]
        zone = calendar.zone().key if self.in_market_time else "UTC"
        return Shape(shape.slug, tuple(map(shape.column, names)), zone)


def _is_worth_adding_up(reading: gate.Reading) -> bool:
    return reading.has_subtotals and reading.most_rows >= FEW_ROWS_A_DAY * len(reading.trade_dates)


def first_rows(rows: pl.DataFrame, sort: Sequence[Order], count: int) -> pl.DataFrame:
    """Rows that tie stay in the order that they came, which is by time and key. Nulls come last."""
    columns, descending = [each.column for each in sort], [each.is_descending for each in sort]
    return rows.sort(columns, descending=descending, nulls_last=True, maintain_order=True).head(count)
