"""A bid that passes replaces the standing one whole. These sentences say beforehand what that would take away."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime

from participants.bids import listing, parsing, windows
from participants.bids.bid import DAM, Bid, Component, Part
from participants.bids.rules import structure
from participants.bids.rules.findings import spans
from publishing import calendar
from publishing.declare.viewers import Viewer
from publishing.timeline.rules import read_once
from publishing.web import wording

MAX_SENTENCES = 12
TITLES = {
    Component.ENERGY: "energy curve",
    Component.SELF_SCHEDULE: "self-schedule",
    Component.SERVICE: "ancillary service",
    Component.RUC: "RUC offer",
    Component.START_UP: "start-up cost",
    Component.MINIMUM_LOAD: "minimum load cost",
    Component.TRANSITION: "transition cost",
    Component.RAMP: "ramp rate",
    Component.PUMPING: "pumping offer",
    Component.CAPACITY_LIMIT: "capacity limit",
    Component.END_OF_HOUR_CHARGE: "end-of-hour charge",
    Component.DISTRIBUTION: "distribution factor",
}
OPTIONAL_TERMS = parsing.TERMS[parsing.TERMS.index("wheel") :]

Content = tuple[str, datetime | None]
"""What a part or term is called, and its hour if it has one."""


def contents(bid: Bid) -> list[Content]:
    terms = [name for name in OPTIONAL_TERMS if getattr(bid, name) not in (None, "")]
    found = [(_title(part), part.interval_start or bid.interval_start) for part in bid.parts]
    return found + [(name.replace("_", " "), bid.interval_start) for name in terms]


def _title(part: Part) -> str:
    kind = part.product or ("" if part.type == "PT" else part.type)
    details = [
        part.self_provided and "self-provided",
        part.configuration,
        part.to_configuration and f"to {part.to_configuration}",
        part.cooling_minutes and f"after {part.cooling_minutes} min",
        part.contract,
        part.node,
    ]
    title = f"{kind} {TITLES[part.component]}".strip()
    detail = ", ".join(str(each) for each in details if each)
    return f"{title} ({detail})" if detail else title


def listed(found: Iterable[Content]) -> str:
    """For example: the energy curve for HE1 to HE12; the start-up cost."""
    hours: dict[str, list[datetime | None]] = defaultdict(list)
    for title, hour in found:
        hours[title].append(hour)
    return "; ".join(f"the {title}{_for_hours(starts)}" for title, starts in hours.items())


def _for_hours(starts: Iterable[datetime | None]) -> str:
    endings = sorted({calendar.hour_ending(start) for start in starts if start})
    return f" for {spans(endings)}" if endings else ""


def consequences(
    viewer: Viewer, sc: str, items: Sequence[object], arrived_at: datetime, *, only_removals: bool = False
) -> list[str]:
    """With `only_removals`, a bid that merely changes prices or MW is no surprise."""
    changed: dict[str, list[tuple[Bid, Bid]]] = defaultdict(list)
    for old, new in _pairs(viewer, sc, items, arrived_at):
        if set(old.parts) != set(new.parts) or replace(old, parts=()) != replace(new, parts=()):
            changed[f"{old.market} bid of {old.name} on {wording.day(old.trade_date)}"].append((old, new))

    removals, others = [], []
    for name, pairs in changed.items():
        sentence = f"This replaces the standing {name}{_for_hours(old.interval_start for old, _ in pairs)}"
        if lost := [each for old, new in pairs for each in _lost(old, new)]:
            removals.append(f"{sentence}, and removes {listed(lost)}.")
        elif not only_removals:
            others.append(f"{sentence}.")
    sentences = removals + others
    if len(sentences) <= MAX_SENTENCES:
        return sentences
    more, more_removals = len(sentences) - MAX_SENTENCES, len(removals[MAX_SENTENCES:])
    return [*sentences[:MAX_SENTENCES], f"It replaces {more:,} more, and removes hours or parts of {more_removals:,}."]


def _lost(old: Bid, new: Bid) -> list[Content]:
    kept = set(contents(new))
    return [each for each in contents(old) if each not in kept]


@read_once()
def _pairs(viewer: Viewer, sc: str, items: Sequence[object], arrived_at: datetime) -> list[tuple[Bid, Bid]]:
    """Each standing bid that an item would replace, and the last item to do so."""
    sent: dict[tuple[object, ...], Bid] = {
        (sc, bid.market, windows.period_of(bid), bid.resource, bid.node, bid.supply_demand): bid
        for bid in _readable(sc, items)
    }
    # Only these days can have a bid that is still open.
    today = calendar.trade_date(arrived_at)
    days = {bid.trade_date for bid in sent.values() if 0 <= (bid.trade_date - today).days <= windows.DAYS_AHEAD}
    records = [record for day in sorted(days) for record in listing.standing(viewer, sc, day) if record.key in sent]
    still_open = [each for each in records if arrived_at <= windows.closes(each.market, each.period_start)]
    return [(record.as_sent(), sent[record.key]) for record in still_open]


def _readable(sc: str, items: Sequence[object]) -> Iterator[Bid]:
    """An item that cannot be read replaces nothing, and its outcome will say why."""
    for item in items:
        with suppress(parsing.Unreadable):
            if isinstance(item, dict):
                bid = replace(parsing.read_terms(item), parts=parsing.read_parts(item))
                if bid.tie and bid.direction:
                    bid = replace(bid, resource=structure.transaction_id(sc, bid))
                if bid.parts and (bid.market == DAM or bid.interval_start or bid.hours):
                    yield from parsing.by_period(bid)
