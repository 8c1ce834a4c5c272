"""The members that a period should have: those that the listings name, or else those of the period before."""

from bisect import bisect_right
from collections import defaultdict
from datetime import date, datetime, timedelta
from functools import cached_property, lru_cache

import polars as pl
from django.db.models import Max

from publishing import calendar, gate, ledger
from publishing.calendar import Grain
from publishing.declare.query import Query
from publishing.declare.rosters import ROSTERS, Listing, member_column, roster_of
from publishing.declare.viewers import SYSTEM
from publishing.models import Bundle
from publishing.support.fields import Span
from publishing.timeline.declare import Feed
from publishing.timeline.times import TICK, period_at
from publishing.tracking.presence import names_in

LOOK_BACK = timedelta(days=7)
"""How long a feed may have been silent, besides one period, and its last members still be expected."""


class Listings:
    """Reads the ledger once, so make one for each piece of work."""

    def names(self, feed: Feed, period: Span, as_of: datetime) -> frozenset[str]:
        """Those listed for the whole of the period's trade dates."""
        column = member_column(*feed)
        days = calendar.trade_date(period[0]), calendar.trade_date(period[1] - TICK)
        found: frozenset[str] = frozenset()
        for listing in roster_of(*feed).listings if column else ():
            changes = self._changes[listing.report.slug]
            if count := bisect_right(changes, as_of, key=lambda change: change[0]):
                names = _listed(listing, column, days, changes[count - 1][0], changes[-1])
                found = found | names if found else names
        return found

    @cached_property
    def _changes(self) -> dict[str, list[tuple[datetime, int]]]:
        slugs = {listing.report.slug for roster in ROSTERS.values() for listing in roster.listings}
        rows = Bundle.objects.filter(report__in=slugs).values_list("report", "published_at").annotate(Max("pk"))
        changes = defaultdict(list)
        for slug, published_at, last_id in rows.order_by("published_at"):
            changes[slug].append((published_at, last_id))
        return changes


@lru_cache(maxsize=32)
def _listed(listing: Listing, column: str, days: tuple[date, date], as_of: datetime, state: object) -> frozenset[str]:
    """`state` only keeps the cache true: it differs after any change to the listing."""
    start, end = calendar.at(days[0]), calendar.at(days[1] + calendar.DAY)
    rows = gate.read(SYSTEM, listing.report, Query(start=start, end=start + TICK, as_of=as_of)).frame()
    current = rows.unique(listing.identity, keep="last")
    lasting = current.filter(current["interval_end"].fill_null(calendar.FOREVER) >= end)
    return frozenset(lasting.filter(listing.where)[column])


def period_before(feed: Feed, period: Span, grain: Grain) -> Span | None:
    """The latest earlier period that anything was published for."""
    start = period[0]
    previous = period_at(start - TICK, grain)
    oldest = previous[0] - LOOK_BACK
    releases = ledger.active_releases().filter(report=feed.report.slug, market=feed.market)
    if feed.report.fits_in_days:
        releases = releases.filter(trade_date__range=(calendar.trade_date(oldest), calendar.trade_date(start - TICK)))
    earlier = releases.filter(period_start__lt=start, period_end__gt=oldest).order_by("-period_end")
    end = earlier.values_list("period_end", flat=True).first()
    return period_at(min(end, start) - TICK, grain) if end else None


def expected_members(feed: Feed, period: Span, grain: Grain, listings: Listings, as_of: datetime) -> frozenset[str]:
    """For a period that has no rows of its own to go by."""
    if not member_column(*feed):
        return frozenset()
    if listed := listings.names(feed, period, as_of):
        return listed
    before = period_before(feed, period, grain)
    return names_in(feed, before, as_of) if before else frozenset()


def has_all_of_period_before(feed: Feed, period: Span, grain: Grain, names: pl.Series) -> bool:
    """Whether these include every member that the ledger says was written to then. No row is read."""
    before = period_before(feed, period, grain)
    if before is None:
        return True
    query = Query(start=before[0], end=before[1], filters={"market": [feed.market]} if feed.market else {})
    written = gate.choices(SYSTEM, feed.report, query)[member_column(*feed) or ""]
    return written.is_in(names.implode()).all()
