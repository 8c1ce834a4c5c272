"""A day's bids as items for another day, by hour ending."""

from dataclasses import replace
from datetime import date, datetime
from typing import Any

from participants.bids.bid import STANDING, Bid
from participants.bids.parsing import to_json
from participants.bids.table import BIDS
from publishing import calendar, gate
from publishing.declare.viewers import SYSTEM
from publishing.support.faults import Refused

STAND_IN = 2
"""The hour ending that is copied into an hour which the first day lacks: the repeated one, or the one skipped."""


def items(sc: str, market: str, source: date, target: date) -> list[dict[str, Any]]:
    """What the SC sent and still stood, without what Gridpost added."""
    starts = {calendar.hour_ending(start): start for start in calendar.starts(source)}
    copied_from = {hour: starts.get(calendar.hour_ending(hour), starts[STAND_IN]) for hour in calendar.starts(target)}
    standing = (
        gate.owned(SYSTEM, BIDS, sc)
        .exclude(BIDS.expired())
        .filter(market=market, trade_date=source, status__in=STANDING)
    )
    bids = [record.as_sent() for record in standing.exclude(sender="").order_by("resource", "node", "period_start")]
    if not bids:
        raise Refused(f"You have no {market} bids standing for {source}.")
    return [to_json(copy) for bid in bids for copy in _copies(replace(bid, trade_date=target), copied_from)]


def _copies(bid: Bid, copied_from: dict[datetime, datetime]) -> list[Bid]:
    daily = [part for part in bid.parts if part.interval_start is None]

    def over(hours: list[datetime]) -> Bid:
        hourly = [
            replace(p, interval_start=hour)
            for hour in hours
            for p in bid.parts
            if p.interval_start == copied_from[hour]
        ]
        return replace(bid, parts=(*hourly, *daily))

    if bid.interval_start is None:
        return [over(list(copied_from))]
    return [
        replace(over([hour]), interval_start=hour) for hour, old in copied_from.items() if old == bid.interval_start
    ]
