"""Two of the simulated coordinators trade with each other, through the same checks as anyone's trades."""

from datetime import date, datetime
from typing import Any

from django.utils import timezone

from gridpost.demo import fleet, network
from participants.core.senders import Sender
from participants.trades import listing, matching, tasks, windows
from publishing import calendar
from publishing.declare.viewers import SYSTEM

SELLER, BUYER = fleet.SCS[:2]
PLANT = fleet.PLANTS.filter(sc=SELLER).row(0, named=True)
EVENING = slice(17, 20)


def keep_trading() -> None:
    """Agree the trades of today and the next two days, if they are not yet, and run the checks that are due."""
    today = calendar.today()
    for day in calendar.dates(today, today + 2 * calendar.DAY):
        if not listing.of_day(SYSTEM, day).exists():
            _agree(day)
    tasks.run_trades()


def _agree(day: date) -> None:
    now = timezone.now()
    hours = calendar.starts(day)[EVENING]
    sent_at = min(now, windows.closes("DAM", hours[0]))
    agreed = [_trade(hour, "APN", 50, location=network.HUBS["NP15"]) for hour in hours]
    # A day that has closed had no bids to back a physical trade.
    if sent_at == now:
        unit = PLANT["resource"]
        agreed += [_trade(hour, "PHY", PLANT["pmax"], location=unit, name="SIM_EVENING") for hour in hours]
    unmatched = _trade(hours[0], "APN", 25, location=network.HUBS["SP15"])
    matching.take(Sender(SYSTEM, SELLER), agreed, sent_at)
    matching.take(Sender(SYSTEM, BUYER), [*agreed, unmatched], sent_at)


def _trade(hour: datetime, trade_type: str, mw: float, **terms: str) -> dict[str, Any]:
    parties = {"from_sc": SELLER, "to_sc": BUYER}
    return {"market": "DAM", "trade_type": trade_type, "interval_start": hour, "mw": mw, **parties, **terms}
