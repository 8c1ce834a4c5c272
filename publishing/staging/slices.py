"""A slice is the part of a submission that becomes one publication."""

import hashlib
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta

import numpy as np
import polars as pl

from publishing import calendar
from publishing.calendar import FOREVER, INSTANT
from publishing.declare import Report
from publishing.declare.columns import KNOWN_SINCE
from publishing.models import Draft, Lane
from publishing.staging.spool import Spool
from publishing.store import dictionary
from publishing.store.points import ContentHash
from publishing.support.fields import Span, union
from publishing.timeline.holds import Hold, holds


@dataclass(eq=False)
class Slice:
    number: int
    report: Report
    market: str
    trade_date: date | None
    owners: tuple[str, ...]
    hold: Hold | None
    """None if it may be released now."""
    covers: list[Span] = field(default_factory=list)
    measures: set[str] = field(default_factory=set)

    # Its terms. A slice that amends drafts has theirs too.
    clears: dict[int, list[Span]] = field(default_factory=dict)
    """For each step that replaces, the intervals that it is the whole truth for."""
    spared: list[int] = field(default_factory=list)
    """It clears none of these series. They were reassigned to its lane after it was submitted."""
    reason: str = ""
    known_since: datetime | None = None
    accept_mismatch: bool = False
    last_submission: int = 0
    requested_at: datetime = calendar.BEGINNING
    is_on_hold: bool = False
    held_with: int | None = None
    hold_reason: str = field(default="", kw_only=True)
    amends: list[Draft] = field(default_factory=list)

    # Filled in as it is compared and written.
    publication_id: int = 0
    rows: int = 0
    added: int = 0
    extended: int = 0
    changed: int = 0
    removed: int = 0
    is_correction: bool = False
    series: list[np.ndarray] = field(default_factory=list)
    deleted_series: list[int] = field(default_factory=list)
    restated: "hashlib._Hash | None" = None
    """The digest of the rows that it restated, if there were any."""
    content: ContentHash = field(default_factory=ContentHash)
    given: "hashlib._Hash" = field(default_factory=hashlib.sha256)

    @property
    def lane(self) -> Lane:
        return self.report.slug, self.market, self.trade_date, self.owners

    @property
    def cleared(self) -> list[Span]:
        return union(span for spans in self.clears.values() for span in spans)

    @property
    def measure_names(self) -> list[str]:
        return [name for name in self.report.measure_names if name in self.measures]

    @property
    def has_news(self) -> bool:
        return bool(self.added or self.extended or self.changed or self.removed)


def lane_columns(report: Report) -> list[str]:
    """The key columns that decide a row's market and owner."""
    owners = [audience.column for audience in report.audiences if audience.column]
    return list(dict.fromkeys(["market", *owners] if report.markets else owners))


def filing_date(report: Report) -> pl.Expr:
    listed = report.finest_grain.is_listing
    return (pl.lit(None, pl.Date) if listed else calendar.trade_dates(pl.col("interval_start"))).alias("_day")


def span_end(report: Report) -> pl.Expr:
    """Where a row stops counting as covered. A moment is given the least length, so that it has some."""
    start, end = pl.col("interval_start"), report.interval_end()
    end = end.fill_null(FOREVER) if report.finest_grain.is_listing else end
    return pl.max_horizontal(end, start + timedelta(microseconds=1)).alias("_end")


def within(
    report: Report, rows: pl.DataFrame, by: str, spans: Sequence[tuple[int, int, datetime, datetime]]
) -> pl.DataFrame:
    """The rows that lie in a span, each with that span's `_slice`.

    A span is a value of the column `by`, a slice's number, a start and an end.
    """
    schema = {"_by": pl.Int32(), "_covering": pl.Int32(), "_from": INSTANT, "_to": INSTANT}
    covers = pl.DataFrame(spans, schema, orient="row").sort("_from")
    named = dictionary.load(report).name(rows) if len(report.grains) > 1 else rows
    return (
        named.with_columns(span_end(report), _by=pl.col(by).cast(pl.Int32))
        .sort("_end")
        .join_asof(
            covers, left_on="_end", right_on="_from", by="_by", allow_exact_matches=False, check_sortedness=False
        )
        .filter(pl.col("_to") > pl.col("interval_start"))
        .select(*(name for name in rows.columns if name != "_slice"), _slice="_covering")
    )


def not_spared(rows: pl.DataFrame, slices: Iterable[Slice]) -> pl.DataFrame:
    """Of rows that lie in what their `_slice` clears, return those that it does clear."""
    for part in slices:
        if part.spared:
            rows = rows.remove(pl.col("_slice") == part.number, pl.col("_series").is_in(part.spared))
    return rows


def reach_cleared(slices: Collection[Slice], spool: Spool) -> None:
    for report, day in dict.fromkeys((part.report, part.trade_date) for part in slices if part.clears):
        spool.reach(report, day, len(dictionary.load(report)))


class Slicer:
    def __init__(self, now: datetime, release_at: datetime | None, known_since: datetime | None = None) -> None:
        self.now, self.release_at, self.known_since = now, release_at, known_since
        self.slices: list[Slice] = []
        self._known: dict[object, Slice] = {}

    def get(
        self,
        report: Report,
        market: str,
        day: date | None,
        owners: tuple[str, ...],
        hold: Hold | None,
        known_since: datetime | None = None,
    ) -> Slice:
        known_since = known_since or self.known_since
        key = (report.slug, market, day, owners, hold, known_since)
        if key not in self._known:
            self._known[key] = Slice(len(self.slices), report, market, day, owners, hold, known_since=known_since)
            self.slices.append(self._known[key])
        return self._known[key]

    def hold(self, rule: Hold) -> Hold | None:
        release_at = max(filter(None, (rule.embargo, rule.release_at, self.release_at, self.now)))
        embargo = rule.embargo if rule.embargo and rule.embargo > self.now else None
        return Hold(embargo, release_at) if release_at > self.now else None

    def assign(self, report: Report, rows: pl.DataFrame) -> pl.DataFrame:
        """Add `_slice` and `_day` to validated rows."""
        lane = lane_columns(report) + ([KNOWN_SINCE.name] if KNOWN_SINCE.name in rows else [])
        on = [*lane, "interval_start"]
        intervals = (
            rows.group_by(on)
            .agg(span_end(report).max(), *(pl.col(name).is_not_null().any() for name in report.measure_names))
            .with_columns(filing_date(report), _market=pl.col("market") if report.markets else pl.lit(""))
        )
        moments = intervals.select("_market", "interval_start").unique()
        rule = holds(report)
        found = [self.hold(rule(market, start)) for market, start in moments.iter_rows()]
        distinct = {hold: number for number, hold in enumerate(dict.fromkeys(found))}
        moments = moments.with_columns(_hold=pl.Series([distinct[hold] for hold in found]))
        intervals = intervals.join(moments, on=["_market", "interval_start"]).sort("interval_start")

        parts = [*lane, "_market", "_day", "_hold"]
        gap = pl.col("interval_start") > pl.col("_end").cum_max().shift().fill_null(calendar.BEGINNING)
        spans = (
            intervals.with_columns(_run=gap.cum_sum().over(parts))
            .group_by(*parts, "_run")
            .agg(pl.col("interval_start").min(), pl.col("_end").max(), *(pl.col(m).any() for m in report.measure_names))
            .sort(*parts, "_run")
        )
        by_number, numbers, touched = list(distinct), [], set()
        for span in spans.iter_rows(named=True):
            hold, known_since = by_number[span["_hold"]], span.get(KNOWN_SINCE.name)
            part = self.get(report, span["_market"], span["_day"], report.owners_of(span), hold, known_since)
            part.covers.append((span["interval_start"], span["_end"]))
            part.measures.update(name for name in report.measure_names if span[name])
            numbers.append(part.number)
            touched.add(part)
        for part in touched:
            part.covers = union(part.covers)
        if len(touched) == 1:
            return rows.with_columns(_slice=pl.lit(part.number, pl.Int32), _day=pl.lit(part.trade_date, pl.Date))
        named = spans.select(*parts, _slice=pl.Series(numbers, dtype=pl.Int32)).unique()
        lookup = intervals.join(named, on=parts, nulls_equal=True).select(*on, "_day", "_slice")
        return rows.join(lookup, on=on, nulls_equal=True, maintain_order="left")
