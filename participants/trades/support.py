"""All that trades take from bids."""

from collections.abc import Collection
from datetime import datetime
from decimal import Decimal

import polars as pl

from cmri.reports.sibr import SIBR_TRANSACTIONS
from participants.trades.chains import Unit, exact
from publishing import calendar, gate
from publishing.query import Query
from publishing.viewers import SYSTEM

ACCEPTED = ["VALID", "MODIFIED", "CONDITIONALLY_VALID", "CONDITIONALLY_MODIFIED", "CLEAN"]


def bid_mw(market: str, hours: Collection[datetime], units: Collection[Unit]) -> dict[tuple[Unit, datetime], Decimal]:
    """T12: the top MW of each unit's accepted curve or self-schedule. A unit with no bid is left out."""
    filters = {"market": [market], "product": ["EN"], "resource": sorted({unit.resource for unit in units})}
    query = Query(start=min(hours), end=max(hours) + calendar.HOUR, filters=filters)
    rows = gate.read(SYSTEM, SIBR_TRANSACTIONS, query).frame().filter(pl.col("bid_status").is_in(ACCEPTED))
    top = pl.max_horizontal(pl.col("mw").max(), pl.col("self_schedule_mw").sum())
    tops = rows.group_by("sc", "resource", "interval_start").agg(top)
    return {(Unit(sc, resource), start): exact(mw) for sc, resource, start, mw in tops.iter_rows()}


def are_final(market: str, hour: datetime) -> bool:
    return True
