"""All that trades and dispatch instructions take from bids."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from participants.bids import timetable
from participants.bids.bid import RTM, STANDING
from participants.bids.models import BidRecord, Window
from publishing import calendar


class Energy(NamedTuple):
    top_mw: float
    """The top of the curve or self-schedule, in the highest configuration."""
    self_scheduled_mw: float


def energy(
    market: str, hours: Collection[datetime], resources: Collection[str]
) -> dict[tuple[str, str, datetime], Energy]:
    """The energy bids that stand, by SC, resource and hour."""
    periods = {_period_of(market, hour) for hour in hours}
    days = {calendar.trade_date(hour) for hour in hours}
    standing = BidRecord.objects.filter(market=market, trade_date__in=days, status__in=STANDING)
    found: dict[tuple[str, str, datetime], Energy] = {}
    for record in standing.filter(period_start__in=periods, resource__in=resources):
        bid = record.as_it_stands()
        for hour, configuration in bid.offers:
            key = record.sc, record.resource, hour
            offered = Energy(float(bid.top_mw(hour, configuration)), float(bid.self_scheduled(hour, configuration)))
            found[key] = Energy(*map(max, offered, found.get(key, offered)))
    return found


def are_final(market: str, hour: datetime) -> bool:
    """Whether an hour's bids are clean, generated ones included. A close that is overdue is run first."""
    still_open = Window.objects.filter(market=market, start=_period_of(market, hour), closed_at=None)
    for window in still_open:
        timetable.close_if_due(window)
    return not still_open.all().exists()


def _period_of(market: str, hour: datetime) -> datetime:
    return hour if market == RTM else calendar.at(calendar.trade_date(hour))
