"""Reading bids: an SC's own, and the operator's clean set."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

from django.db.models import Max, QuerySet
from django.http import Http404
from django.utils import timezone

from participants.bids import records, timetable, windows
from participants.bids.bid import RTM, STANDING, Status
from participants.bids.models import BidRecord, Window
from participants.bids.table import BIDS
from publishing import calendar, gate
from publishing.access.viewers import any_may_submit
from publishing.declare import SC
from publishing.declare.viewers import Viewer
from publishing.timeline.rules import read_once


def latest_of_each(bids: QuerySet[BidRecord]) -> QuerySet[Any]:
    keys = ("sc", "market", "period_start", "resource", "node", "supply_demand")
    latest: QuerySet[Any] = bids.values(*keys).annotate(last=Max("pk")).values("last")
    return latest


def current(viewer: Viewer | None, sc: str = "", day: date | None = None) -> gate.OwnedRows[BidRecord]:
    """Return what the gate gives, once the viewer's own open bids have taken in the latest inputs."""
    found = gate.owned(viewer, BIDS, sc)
    if viewer and (own := [code for code in viewer.entities(SC.kind) if sc in ("", code)]):
        timetable.bring_up_to_date(own, day)
    return found


def one(viewer: Viewer, number: int) -> BidRecord:
    """Another SC's bid is answered as one that does not exist."""
    record = current(viewer).about(f"bid {number}").filter(pk=number).first()
    if record is None:
        raise Http404("You have no such bid.")
    return record


def standing(viewer: Viewer, sc: str, day: date) -> gate.OwnedRows[BidRecord]:
    found = current(viewer, sc, day).about(f"the standing bids of {day}")
    return found.filter(trade_date=day, status__in=STANDING).order_by("period_start", "pk")


def as_json(record: BidRecord) -> dict[str, Any]:
    return {
        "id": record.pk,
        "status": record.status,
        "messages": record.messages,
        **{name: getattr(record, name) for name in ("sc", "market", "trade_date", "resource", "node", "supply_demand")},
        "interval_start": record.period_start if record.market == RTM else None,
        "generated": not record.sender,
        "received_at": record.received_at,
        "status_at": record.status_at,
        "closes_at": windows.closes(record.market, record.period_start),
        "sent": record.sent if record.sender else None,
        "stands": record.corrected or record.sent if record.is_standing else None,
    }


@read_once()
def closed_periods(market: str, day: date, hour: datetime | None) -> list[datetime]:
    """Those that are closed. One that is due is closed now, so the market need not wait for a worker."""
    now = timezone.now()
    past = [
        start for start in windows.periods(market, day) if hour in (None, start) and windows.closes(market, start) < now
    ]
    if any_may_submit():
        recent = [start for start in past if windows.closes(market, start) >= now - timetable.LONGEST_CATCH_UP]
        records.add_windows(((market, start) for start in recent), now)
    # Real-time bids inherit from the day-ahead ones.
    day_ahead = Window.objects.filter(market="DAM", start=calendar.at(day))
    for window in [*day_ahead, *Window.objects.filter(market=market, start__in=past).order_by("start")]:
        timetable.close_if_due(window)
    closed = Window.objects.filter(market=market, start__in=past).exclude(closed_at=None)
    return sorted(closed.values_list("start", flat=True))


def clean_set(viewer: Viewer, market: str, periods: Sequence[datetime]) -> list[dict[str, Any]]:
    day = calendar.trade_date(periods[0])
    bids = gate.owned(viewer, BIDS).about(f"the clean {market} bids of {day}")
    clean = bids.filter(trade_date=day, market=market, period_start__in=periods, status=Status.CLEAN)
    found = list(clean.defer("messages").order_by("period_start", "sc", "resource", "node", "supply_demand"))
    return [
        {"id": record.pk, "sc": record.sc, "generated": not record.sender, **(record.corrected or record.sent)}
        for record in found
    ]
