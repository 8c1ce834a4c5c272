"""A resource's standing energy bids in a few words for each hour, to set beside its results."""

from collections import defaultdict
from datetime import date, datetime
from typing import NamedTuple

from cmri.reports.sibr import SIBR_TRANSACTIONS
from participants.bids import listing
from participants.bids.bid import Bid, Component, Curve, Part, Status, segments
from publishing import gate
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.web import wording

MOST_STEPS = 3


class HourlyBid(NamedTuple):
    number: int | None
    """None for one that was loaded into the report, and not sent here."""
    lines: list[str]
    is_generated: bool


def resources(viewer: Viewer, sc: str, day: date) -> set[str]:
    found = listing.standing(viewer, sc, day).exclude(resource="").order_by("resource").distinct("resource")
    return {record.resource for record in found.defer("sent", "corrected", "messages")}


def standing(viewer: Viewer, sc: str, resource: str, day: date) -> dict[tuple[str, datetime], HourlyBid]:
    """By market and hour. It is the bid as it stands, which is what the market was given."""
    found = _loaded(viewer, sc, resource, day)
    for record in listing.standing(viewer, sc, day).filter(resource=resource):
        bid = record.as_it_stands()
        for hour in bid.hours:
            found[record.market, hour] = HourlyBid(record.pk, _lines(bid, hour) or ["No energy"], not record.sender)
    return found


def _loaded(viewer: Viewer, sc: str, resource: str, day: date) -> dict[tuple[str, datetime], HourlyBid]:
    query = Query.days(day, sc=[sc], resource=[resource], product=["EN"])
    rows = gate.read(viewer, SIBR_TRANSACTIONS, query).frame()
    # Only a clean bid is sure to stand. The report follows an open one a few seconds late.
    clean = rows.filter(bid_status=str(Status.CLEAN)).sort("segment", maintain_order=True)
    parts: dict[tuple[str, datetime], list[Part]] = defaultdict(list)
    for (market, hour, configuration), group in clean.group_by(
        "market", "interval_start", "configuration", maintain_order=True
    ):
        place = {"interval_start": hour, "configuration": configuration or ""}
        parts[market, hour] += [
            Part(Component.SELF_SCHEDULE, mw=mw, **place) for mw in group["self_schedule_mw"].drop_nulls()
        ]
        if curve := tuple(group.select("mw", "price").drop_nulls().rows()):
            parts[market, hour].append(Part(Component.ENERGY, curve=curve, **place))
    return {
        (market, hour): HourlyBid(
            None, _lines(Bid(market=market, trade_date=day, parts=tuple(own)), hour), is_generated=False
        )
        for (market, hour), own in parts.items()
    }


def _lines(bid: Bid, hour: datetime) -> list[str]:
    lines = []
    for part in (*bid.at(Component.SELF_SCHEDULE, hour), *bid.at(Component.ENERGY, hour)):
        said = _steps(part.curve) if part.curve else [f"Self-schedule {_mw(part.mw)} MW"]
        lines += [f"{part.configuration}: {each}" if part.configuration else each for each in said]
    return lines


def _steps(curve: Curve) -> list[str]:
    steps = segments(curve)
    if len(steps) <= MOST_STEPS:
        return [f"{_mw(start)} to {_mw(end)} MW at {wording.figure(price)}" for start, end, price in steps]
    (low, first), (high, last) = curve[0], curve[-1]
    return [f"{_mw(low)} to {_mw(high)} MW", f"{len(steps)} steps, {wording.figure(first)} to {wording.figure(last)}"]


def _mw(mw: float) -> str:
    return f"{mw:,.15g}".replace("-", wording.MINUS)
