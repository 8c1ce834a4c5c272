"""Which members have a value that can be read in which interval."""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from decimal import Decimal

import polars as pl

from publishing import gate
from publishing.declare import Type
from publishing.declare.query import Query
from publishing.declare.rosters import member_column, roster_of
from publishing.declare.viewers import SYSTEM
from publishing.declare.vocabulary import CONGESTION, ENERGY, LMP, LOSS, NODE
from publishing.market import current
from publishing.support.conf import Setting
from publishing.support.fields import Span
from publishing.timeline.declare import Feed
from publishing.timeline.times import period_at, periods

NODE_SHARE = Setting(
    "GRIDPOST_NODE_SHARE", 0.98, "The share of the expected nodes that each interval needs to meet an obligation."
)
PRICE_PARTS = (LMP.name, ENERGY.name, CONGESTION.name, LOSS.name)
EPOCH = datetime(1970, 1, 1, tzinfo=UTC)

Members = dict[str, int]
"""When each member's value was published, in microseconds. A report without members has one, with no name."""


def needed_measures(feed: Feed) -> tuple[str, ...]:
    """A price needs its components, if its market has any. Other measures may rightly be null throughout."""
    if not set(PRICE_PARTS) <= set(feed.report.measure_names) or not feed.report.is_public:
        return ()
    return PRICE_PARTS if current().owes_components(feed.market) else PRICE_PARTS[:1]


def value_columns(feed: Feed) -> list[str]:
    """A row is blank without any of its numbers, whatever notes it has."""
    numbers = [measure.name for measure in feed.report.measures if measure.type is Type.NUMBER]
    return numbers or feed.report.measure_names


def has_value(feed: Feed) -> pl.Expr:
    if needed := needed_measures(feed):
        return pl.all_horizontal(pl.col(needed).is_not_null())
    names = value_columns(feed)
    return pl.any_horizontal(pl.col(names).is_not_null()) if names else pl.lit(True)


def members_needed(feed: Feed, expected: int) -> int:
    share = NODE_SHARE.get() if member_column(*feed) == NODE.name else 1
    return max(math.ceil(Decimal(str(min(share, 1))) * expected), 1)


def intervals_of(feed: Feed, period: Span) -> list[Span]:
    return list(periods(*period, feed.report.grains_of(feed.market)))


def microseconds(instant: datetime) -> int:
    return (instant - EPOCH) // timedelta(microseconds=1)


def names_in(feed: Feed, period: Span, as_of: datetime) -> frozenset[str]:
    """The members with a value anywhere in a period."""
    column = member_column(*feed)
    assert column
    batches = _reading(feed, period, None, as_of).batches()
    names = [rows.select(pl.col(column).filter(has_value(feed)).unique()).to_series() for rows in batches]
    return frozenset(pl.concat(names).to_list() if names else ())


def _reading(feed: Feed, span: Span, position: int | None, as_of: datetime | None) -> gate.Reading:
    start = period_at(span[0], feed.report.grain_of(feed.market, span[0]))[0]
    filters = {"market": [feed.market]} if feed.market else {}
    query = Query(start=start, end=span[1], filters=filters, position=position, as_of=as_of)
    return gate.read(SYSTEM, feed.report, query)


@dataclass
class Assessment:
    whole: dict[Span, datetime]
    """The intervals that have enough members, and when the last row that they need was published."""
    gaps: list[Span]
    absent: set[str]
    """The members that the gaps lack."""


@dataclass
class Presence:
    feed: Feed
    members: dict[datetime, Members] = field(default_factory=lambda: defaultdict(dict))
    """By interval start."""
    lacking: dict[datetime, set[str]] = field(default_factory=lambda: defaultdict(set))
    """The parts missing from prices that have others."""
    _last_names: tuple[pl.Series, dict[str, None]] = field(default_factory=lambda: (pl.Series(dtype=pl.String), {}))

    @classmethod
    def read(cls, feed: Feed, span: Span, *, position: int | None = None, as_of: datetime | None = None) -> "Presence":
        presence = cls(feed)
        for rows in _reading(feed, span, position, as_of).batches():
            presence.add(rows)
        return presence

    def add(self, rows: pl.DataFrame) -> None:
        column = member_column(*self.feed)
        member = pl.col(column) if column else pl.lit("")
        valued = rows.filter(has_value(self.feed))
        cells = valued.select("interval_start", member=member, at=pl.col("published_at").to_physical())
        for (start,), own in cells.partition_by("interval_start", as_dict=True).items():
            self.members[start].update(self._members(own))
        if valued.height < rows.height and (needed := needed_measures(self.feed)):
            begun = rows.filter(pl.any_horizontal(pl.col(needed).is_not_null()))
            for start, *nulls in begun.group_by("interval_start").agg(pl.col(needed).has_nulls()).iter_rows():
                self.lacking[start].update(name for name, is_null in zip(needed, nulls, strict=True) if is_null)

    def _members(self, cells: pl.DataFrame) -> Members:
        times = cells["at"].to_numpy()
        if (times != times[0]).any():
            # Latest first, so that a member's earliest row is the one kept.
            return dict(cells.sort("at", descending=True).select("member", "at").iter_rows())
        # Run after run has the same nodes, whose names need be made only once.
        if not cells["member"].equals(self._last_names[0]):
            self._last_names = cells["member"], dict.fromkeys(cells["member"].to_list())
        return dict.fromkeys(self._last_names[1], int(times[0]))

    def names(self, period: Span) -> set[str]:
        """Those with a value anywhere in the period."""
        return set().union(*(self.members[start] for start, _ in intervals_of(self.feed, period)))

    def changed_after(self, period: Span, instant: datetime) -> bool:
        latest = (max(self.members[start].values(), default=0) for start, _ in intervals_of(self.feed, period))
        return max(latest) > microseconds(instant)

    def assess(self, period: Span, expected: frozenset[str]) -> Assessment:
        intervals = intervals_of(self.feed, period)
        needed = members_needed(self.feed, len(expected))
        anywhere = None if roster_of(*self.feed).every_interval else self._earliest(intervals)
        found = Assessment({}, [], set())
        for interval in intervals:
            here = self.members[interval[0]]
            counted = here if anywhere is None else anywhere
            all_count = not expected or expected.issuperset(counted)
            times = sorted(counted.values() if all_count else (counted[name] for name in expected if name in counted))
            if here and len(times) >= needed:
                at = max(times[needed - 1], min(here.values()))
                found.whole[interval] = EPOCH + timedelta(microseconds=at)
            else:
                found.gaps.append(interval)
                found.absent |= expected.difference(counted)
        return found

    def _earliest(self, intervals: list[Span]) -> Members:
        earliest: Members = {}
        for start, _ in intervals:
            for name, at in self.members[start].items():
                earliest[name] = min(at, earliest.get(name, at))
        return earliest
