"""The bids that were really sent, by a visitor or a simulated trader. They take the place of the usual ones."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import Any

import polars as pl
from django.db.models import QuerySet
from django.utils import timezone

from gridpost.demo import offers
from participants.bids import windows
from participants.bids.bid import RTM, STANDING, Bid, Component, Status
from participants.bids.table import BIDS
from publishing import calendar, gate
from publishing.declare.viewers import SYSTEM

BID_FOR = pl.Schema({name: offers.POINTS[name] for name in ("hour", "resource")})


class Book:
    """Make one for each round of results, since the runs that read it keep what they found."""

    def over(self, usual: pl.DataFrame, market: str, hours: Sequence[datetime]) -> pl.DataFrame:
        """Return the points that count. A resource whose bid was cancelled has none."""
        records = list(sent(market, hours))
        if not records:
            return usual
        bid_for = [(hour, each.resource) for each in records for hour in windows.hours_of(market, each.period_start)]
        standing = [point for each in records if each.is_standing for point in _points(each.as_it_stands())]
        left = usual.join(pl.DataFrame(bid_for, BID_FOR, orient="row"), on=BID_FOR.names(), how="anti")
        return pl.concat([left, pl.DataFrame(standing, offers.POINTS, orient="row")])

    def were_missed(self, market: str, hours: Sequence[datetime]) -> list[datetime]:
        """The hours that closed while the demo was not running, so that nobody bid for them."""
        now, bid_for = timezone.now(), set(sent(market, hours).values_list("period_start", flat=True))
        periods = {hour: _period_of(market, hour) for hour in hours}
        missed = {start for start in set(periods.values()) - bid_for if windows.closes(market, start) < now}
        return [hour for hour, start in periods.items() if start in missed]


def sent(market: str, hours: Sequence[datetime]) -> "QuerySet[Any]":
    """The physical bids for these hours that stand, or that their sender cancelled."""
    days = calendar.trade_date(hours[0]), calendar.trade_date(hours[-1])
    periods = _period_of(market, hours[0]), hours[-1]
    bids = gate.owned(SYSTEM, BIDS).filter(market=market, trade_date__range=days, period_start__range=periods)
    return bids.filter(status__in=[*STANDING, Status.CANCELLED]).exclude(resource="")


def _period_of(market: str, hour: datetime) -> datetime:
    return hour if market == RTM else calendar.at(calendar.trade_date(hour))


def _points(bid: Bid) -> Iterator[tuple[object, ...]]:
    for part in bid.of(Component.SELF_SCHEDULE):
        yield part.interval_start, bid.resource, part.configuration, part.mw, None
    for part in bid.of(Component.ENERGY):
        for mw, price in part.curve:
            yield part.interval_start, bid.resource, part.configuration, mw, price
