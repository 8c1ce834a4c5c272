"""The simulated SCs' bids. They go through the same validation as anyone's."""

from collections import defaultdict
from datetime import date, datetime, timedelta
from typing import Any

from django.utils import timezone

from gridpost.demo.fleet import SCS
from participants.bids import submitting, tasks, windows
from participants.bids.bid import DAM, RTM
from participants.bids.table import BIDS
from participants.core.senders import Sender
from publishing import calendar, gate
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.timeline import arrivals
from reference_levels.simulated import fleet

SENDER = Viewer("simulated trader")
LEAD = {DAM: timedelta(hours=36), RTM: timedelta(hours=2)}
"""How long before its close a period is bid for."""
DEAR_PLANT, DEAR_HOUR = "SIM_GAS_PEAKER", 19
"""It asks more than the cap allows in the evening, so that there is a modified bid to look at."""


def keep_bidding() -> None:
    """Send the bids whose time has come, and run the closes that are due."""
    send_due()
    tasks.run_bid_timetable()
    tasks.publish_bids()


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
    by_sc = defaultdict(list)
    for resource in fleet.FLEET:
        energy = [entry for hour in windows.hours_of(market, start) for entry in _energy(resource, hour)]
        item = {"market": market, "trade_date": day, "resource": resource, "energy": energy}
        by_sc[fleet.owned(resource, SCS)["sc"]].append(item)
    for sc, items in by_sc.items():
        with arrivals.arriving() as arrived_at:
            submitting.submit(Sender(SENDER, sc), items, arrived_at)


def _energy(resource: str, hour: datetime) -> list[dict[str, Any]]:
    terms, ending = fleet.FLEET[resource], calendar.hour_ending(hour)
    ranges = fleet.STAGES if resource == fleet.MULTI_STAGE else {"": (terms["pmin"], terms["pmax"])}
    base = (45 if terms["fuel_type"] == "GAS" else 18) + (12 if 17 <= ending <= 21 else 0)
    if terms["resource_type"] == "PDR":
        base = 400
    top = 1200 if (resource, ending) == (DEAR_PLANT, DEAR_HOUR) else base + 15
    entries = []
    for configuration, (pmin, pmax) in ranges.items():
        third = round((pmax - pmin) / 3)
        curve = [[pmin, base], [pmin + third, base + 5], [pmax - third, top], [pmax, top]]
        entries.append({"interval_start": hour, "configuration": configuration, "curve": curve})
    return entries
