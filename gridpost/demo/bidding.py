"""The simulated SCs' bids. They go through the same validation as anyone's."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl
from django.utils import timezone

from cmri.reports.master_file import RESOURCES
from gridpost.demo import book, fleet, offers
from gridpost.demo.market import Run
from gridpost.demo.offers import DEAR_HOUR as DEAR_HOUR
from gridpost.demo.offers import DEAR_PLANT as DEAR_PLANT
from participants.bids import submitting, tasks, windows
from participants.bids.bid import DAM, RTM
from participants.bids.table import BIDS
from participants.core.reference import Reference
from participants.core.senders import Sender
from publishing import calendar, gate
from publishing.declare import Grain
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.timeline import arrivals

SENDER = Viewer("simulated trader")
LEAD = {DAM: timedelta(hours=36), RTM: timedelta(hours=2)}
"""How long before its close a period is bid for."""


def keep_bidding() -> None:
    """Send the bids whose time has come, and run the closes that are due."""
    send_due()
    close_due()
    tasks.publish_bids()


def close_due() -> None:
    tasks.run_bid_timetable()


def send_due() -> None:
    now, today = timezone.now(), calendar.today()
    for day in calendar.dates(today, today + 2 * calendar.DAY):
        for market in (DAM, RTM):
            for start in windows.periods(market, day):
                closes = windows.closes(market, start)
                if max(windows.opens(market, day), closes - LEAD[market]) <= now < closes:
                    _bid_once(market, day, start)


def _bid_once(market: str, day: date, start: datetime) -> None:
    if gate.owned(SYSTEM, BIDS).filter(trade_date=day, market=market, period_start=start, sender=SENDER.name).exists():
        return
    hours = windows.hours_of(market, start)
    # What a visitor has sent, or cancelled, stands.
    taken = set(book.sent(market, hours).values_list("resource", flat=True))
    points = Run(market, Grain.HOUR, start, hours[-1] + calendar.HOUR).usual_bids.partition_by("resource", as_dict=True)
    registered = Reference(day).by(RESOURCES, "sc", "resource")
    by_sc = defaultdict(list)
    for sc, resource, kind in fleet.RESOURCES.filter("follows_bids").select("sc", "resource", "kind").rows():
        if (sc, resource) in registered and resource not in taken and (market, kind) != (RTM, "LOAD"):
            keys = {"market": market, "trade_date": day, "resource": resource}
            by_sc[sc].append(keys | _components(points[resource,], "LPT" if kind == "EXPORT" else "PT"))
    for sc, items in by_sc.items():
        with arrivals.arriving() as arrived_at:
            submitting.submit(Sender(SENDER, sc), items, arrived_at)


def _components(points: pl.DataFrame, schedule_type: str) -> dict[str, Any]:
    curves, schedules = defaultdict(list), []
    for hour, configuration, mw, price in points.select(offers.POINTS.names()).drop("resource").rows():
        if price is None:
            schedules.append({"interval_start": hour, "type": schedule_type, "mw": mw})
        else:
            curves[hour, configuration].append([mw, price])
    energy = [{"interval_start": hour, "configuration": name, "curve": curve} for (hour, name), curve in curves.items()]
    return {"energy": energy, "self_schedules": schedules}
