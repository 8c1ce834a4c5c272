"""Running whichever revalidations and closes are due. After downtime a window goes straight to its latest."""

import logging
from collections import defaultdict
from collections.abc import Collection
from datetime import date, datetime, timedelta

from django.db.models import Min
from django.utils import timezone

from participants.bids import closing, conf, records, revalidation, windows
from participants.bids.bid import MARKETS, OPEN
from participants.bids.market_day import MarketDay
from participants.bids.models import BidRecord, Window
from publishing import calendar
from publishing.access.viewers import any_may_submit
from publishing.timeline import arrivals
from publishing.timeline.rules import read_once

log = logging.getLogger(__name__)

LONGEST_CATCH_UP = timedelta(days=2)
"""How late a period in which nobody bid is still closed, and so given its generated bids."""


@read_once()
def run_due() -> None:
    """The caller sees that only one process does this at a time."""
    now = timezone.now()
    if any_may_submit():
        _add_coming_windows(now)
    still_open = defaultdict(list)
    for window in Window.objects.filter(closed_at=None).order_by("closes_at"):
        _follow_close(window)
        if window.closes_at >= now:
            still_open[window.market, calendar.trade_date(window.start)].append(window)
            continue
        try:
            close_if_due(window)
        except Exception:
            log.exception("Could not close the %s bids of %s", window.market, calendar.iso(window.start))
    for (market, day), found in still_open.items():
        try:
            _revalidate_if_due(market, day, found, now)
        except Exception:
            log.exception("Could not revalidate the %s bids of %s", market, day)


def close_if_due(window: Window) -> None:
    """A close waits for requests that arrived in time and are still being stored."""
    if window.closed_at:
        return
    _follow_close(window)
    if not arrivals.are_stored(window.closes_at):
        return
    # An operator's move counts as a request too, so the close is read again now that they are all in.
    with read_once():
        if not _follow_close(window):
            closing.close(window)


def _follow_close(window: Window) -> bool:
    """Return whether an operator has moved the window's close."""
    closes_at = windows.closes(window.market, window.start)
    is_moved = closes_at != window.closes_at
    if is_moved:
        window.closes_at = closes_at
        Window.objects.filter(pk=window.pk, closed_at=None).update(closes_at=closes_at)
    return is_moved


def _add_coming_windows(now: datetime) -> None:
    """A period with no bids is closed too: it may be owed generated ones, and the timeline must not tell who bids."""
    began = Window.objects.aggregate(first=Min("created_at"))["first"] or now
    since = max(began, now - LONGEST_CATCH_UP)
    coming = {
        (market, start)
        for day in calendar.dates(calendar.trade_date(since), calendar.trade_date(now) + calendar.DAY)
        for market in MARKETS
        for start in windows.periods(market, day)
        if windows.closes(market, start) >= since
    }
    known = Window.objects.filter(closes_at__gte=since).values_list("market", "start")
    records.add_windows(coming - set(known), now)


def _revalidate_if_due(market: str, day: date, found: list[Window], now: datetime) -> None:
    latest = max((time for time in windows.revalidations(market, day) if time <= now), default=None)
    due = [window for window in found if latest and (window.revalidated_at or calendar.BEGINNING) < latest]
    bids = BidRecord.objects.filter(market=market, status__in=OPEN)
    if due:
        revalidation.revalidate(bids.filter(period_start__in=[window.start for window in due]), MarketDay(day), now)
        Window.objects.filter(pk__in=[window.pk for window in due]).update(revalidated_at=now, is_filed=False)
    revalidation.follow_inputs(bids.filter(period_start__in=[window.start for window in found]), day, now)


@read_once()
def bring_up_to_date(scs: Collection[str], day: date | None = None) -> None:
    """Judge these SCs' open bids again if an input has changed, so that what they read never waits for a worker."""
    now = timezone.now()
    bids = BidRecord.objects.filter(sc__in=scs, status__in=OPEN)
    bids = bids.filter(trade_date=day) if day else bids
    still_open = defaultdict(list)
    for market, trade_date, start in bids.values_list("market", "trade_date", "period_start").distinct():
        if now <= windows.closes(market, start):
            still_open[market, trade_date].append(start)
    for (market, trade_date), starts in sorted(still_open.items()):
        own = bids.filter(market=market, trade_date=trade_date, period_start__in=starts)
        revalidation.follow_inputs(own, trade_date, now)


def forget_old() -> None:
    """The reports keep what was published, by their own retention."""
    oldest = calendar.today() - conf.KEEP_DAYS.get() * calendar.DAY
    old = BidRecord.objects.filter(trade_date__lt=oldest).exclude(status__in=OPEN).exclude(events__is_filed=False)
    while batch := list(old.values_list("pk", flat=True)[:5000]):
        BidRecord.objects.filter(pk__in=batch).only("pk").delete()
    Window.objects.filter(start__lt=calendar.at(oldest), is_filed=True).exclude(closed_at=None).delete()
