"""A resource's standing energy bids in a few words for each hour, to set beside its results."""

from datetime import date, datetime
from typing import NamedTuple

from participants.bids import listing
from participants.bids.bid import Bid, Component, Curve, segments
from publishing.declare.viewers import Viewer
from publishing.web import wording

MOST_STEPS = 3


class HourlyBid(NamedTuple):
    number: int
    lines: list[str]
    is_generated: bool


def resources(viewer: Viewer, sc: str, day: date) -> set[str]:
    found = listing.standing(viewer, sc, day).exclude(resource="").order_by("resource").distinct("resource")
    return {record.resource for record in found.defer("sent", "corrected", "messages")}


def standing(viewer: Viewer, sc: str, resource: str, day: date) -> dict[tuple[str, datetime], HourlyBid]:
    """By market and hour. It is the bid as it stands, which is what the market was given."""
    found = {}
    for record in listing.standing(viewer, sc, day).filter(resource=resource):
        bid = record.as_it_stands()
        for hour in bid.hours:
            found[record.market, hour] = HourlyBid(record.pk, _lines(bid, hour) or ["No energy"], not record.sender)
    return found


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
