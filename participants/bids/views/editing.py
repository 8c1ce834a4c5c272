"""Between bids and the form, which shows only each hour's energy curve and ordinary self-schedule."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple

from django.utils import timezone

from participants.bids import listing, windows
from participants.bids.bid import DAM, Bid, Component, Curve, Part
from publishing.declare.viewers import Viewer
from publishing.timeline.rules import read_once


class Offer(NamedTuple):
    curve: Curve = ()
    self_schedule: float | None = None


Offers = dict[tuple[str, datetime], Offer]
"""By configuration and hour."""


class Block(NamedTuple):
    """Neighbouring hours with one offer. They are counted from the day's first, since HE25 follows HE2."""

    first_hour: int
    last_hour: int
    configuration: str
    offer: Offer


@read_once()
def standing(viewer: Viewer, day: date, *, sc: str, market: str, supply_demand: str, name: str) -> list[Bid]:
    """Return what stands and can still be replaced, as it was sent: one bid, or in real time one for each hour."""
    named = {"node" if supply_demand else "resource": name}
    found = listing.standing(viewer, sc, day).filter(market=market, supply_demand=supply_demand, **named)
    now = timezone.now()
    return [each.as_sent() for each in found if each.is_open and now <= windows.closes(market, each.period_start)]


def is_shown(part: Part) -> bool:
    return part.component is Component.ENERGY or part == _self_schedule(
        part.configuration, part.interval_start, part.mw
    )


def _self_schedule(configuration: str, hour: datetime | None, mw: float) -> Part:
    return Part(Component.SELF_SCHEDULE, hour, configuration, type="PT", mw=mw)


def offers_in(bids: Iterable[Bid]) -> Offers:
    offers: Offers = defaultdict(Offer)
    for part in (part for bid in bids for part in bid.parts):
        if part.interval_start and is_shown(part):
            key = part.configuration, part.interval_start
            if part.component is Component.ENERGY:
                offers[key] = offers[key]._replace(curve=part.curve)
            else:
                offers[key] = offers[key]._replace(self_schedule=part.mw)
    return dict(offers)


def blocks_of(offers: Offers, starts: Sequence[datetime]) -> list[Block]:
    blocks: list[Block] = []
    for configuration in sorted({configuration for configuration, _ in offers}):
        before = None
        for position, start in enumerate(starts):
            offer = offers.get((configuration, start))
            if offer and offer == before:
                blocks[-1] = blocks[-1]._replace(last_hour=position)
            elif offer:
                blocks.append(Block(position, position, configuration, offer))
            before = offer
    return blocks


def parts_of(offers: Offers) -> tuple[Part, ...]:
    parts = []
    for (configuration, hour), offer in sorted(offers.items()):
        if offer.curve:
            parts.append(Part(Component.ENERGY, hour, configuration, curve=offer.curve))
        if offer.self_schedule is not None:
            parts.append(_self_schedule(configuration, hour, offer.self_schedule))
    return tuple(parts)


def with_the_rest(typed: Bid, stands: Sequence[Bid]) -> list[Bid]:
    """Add the terms and parts that the form does not show.

    Real-time hours go as one item, so that they pass or fail together, unless their terms or daily parts differ.
    """
    if not stands:
        return [typed]
    if typed.market == DAM:
        return [replace(stands[0], parts=(*typed.parts, *unshown(stands[0])))]
    by_hour: Mapping[datetime | None, Bid] = {bid.interval_start: bid for bid in stands}
    hourly: dict[Bid, list[Part]] = defaultdict(list)
    for hour in typed.hours:
        old = by_hour.get(hour, replace(typed, parts=()))
        daily = tuple(part for part in old.parts if part.interval_start is None)
        own = [part for part in (*typed.parts, *unshown(old)) if part.interval_start == hour]
        hourly[replace(old, interval_start=None, parts=daily)] += own
    return [replace(shared, parts=(*parts, *shared.parts)) for shared, parts in hourly.items()] or [typed]


def unshown(bid: Bid) -> list[Part]:
    return [part for part in bid.parts if not is_shown(part)]
