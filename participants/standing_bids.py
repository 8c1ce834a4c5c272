"""All that trades and dispatch instructions take from bids."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

import polars as pl

from cmri.reports.sibr import SIBR_TRANSACTIONS
from participants.bids.bid import RTM
from participants.bids.models import BidEvent, Window
from publishing import calendar, gate
from publishing.query import Query
from publishing.viewers import SYSTEM

ACCEPTED = ["VALID", "MODIFIED", "CONDITIONALLY_VALID", "CONDITIONALLY_MODIFIED", "CLEAN"]


class Energy(NamedTuple):
    top_mw: float
    """The top of the curve or self-schedule, in the highest configuration."""
    self_scheduled_mw: float


def energy(
    market: str, hours: Collection[datetime], resources: Collection[str]
) -> dict[tuple[str, str, datetime], Energy]:
    """The accepted energy bids, by SC, resource and hour."""
    filters = {"market": [market], "product": ["EN"], "resource": sorted(resources)}
    query = Query(start=min(hours), end=max(hours) + calendar.HOUR, filters=filters)
    rows = gate.read(SYSTEM, SIBR_TRANSACTIONS, query).frame().filter(pl.col("bid_status").is_in(ACCEPTED))
    own = pl.col("self_schedule_mw").sum()
    found = rows.group_by("sc", "resource", "interval_start").agg(pl.max_horizontal(pl.col("mw").max(), own), own)
    return {(sc, resource, start): Energy(top, own) for sc, resource, start, top, own in found.iter_rows()}


def are_final(market: str, hour: datetime) -> bool:
    """Whether `sibr-transactions` has all that it will have of an hour's bids. Ask once the hour's bidding is over."""
    start = hour if market == RTM else calendar.at(calendar.trade_date(hour))
    if Window.objects.filter(market=market, start=start, closed_at=None).exists():
        return False
    return not BidEvent.objects.filter(is_filed=False, bid__market=market, bid__period_start=start).exists()
