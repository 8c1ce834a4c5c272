"""Rules that look across all of a market's bids at its close. No message quotes another's bid."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import datetime

from participants.bids.bid import CONTRACT_TYPES, DAM, Bid, Component, Part, tidy
from participants.bids.facts import DEMAND, Facts, Kind
from participants.bids.rules.findings import Change, Finding, drop, figure


@dataclass(frozen=True)
class Entry:
    sc: str
    bid: Bid
    facts: Facts


Found = Iterator[tuple[int, Finding]]
"""Each finding with the position of its entry."""


def lone_wheels(entries: Sequence[Entry]) -> Found:
    """B40"""
    legs = defaultdict(set)
    for entry in entries:
        for hour in entry.bid.hours if entry.bid.wheel else ():
            legs[entry.sc, entry.bid.wheel, hour].add(entry.facts.kind)
    for n, entry in enumerate(entries):
        for part in entry.bid.parts if entry.bid.wheel else ():
            if part.interval_start and len(legs[entry.sc, entry.bid.wheel, part.interval_start]) < 2:
                yield n, drop("B40", part, f"the wheel {entry.bid.wheel} has no opposite leg, so the hour was dropped")


def unbalanced_contracts(entries: Sequence[Entry]) -> Found:
    """B37"""
    net: dict[tuple[str, datetime | None], float] = defaultdict(float)
    for _, entry, part in _self_schedules(entries):
        if part.type in CONTRACT_TYPES and entry.bid.market == DAM:
            net[part.contract, part.interval_start] += -part.mw if entry.facts.kind in DEMAND else part.mw
    losing = defaultdict(list)
    for n, _, part in _self_schedules(entries):
        if part.type in CONTRACT_TYPES and tidy(net[part.contract, part.interval_start]):
            losing[n].append(part)
    for n, parts in losing.items():
        for change in _demoted("B37", entries[n], parts, "its contract's sources and sinks do not balance"):
            yield n, change


def unsupported_exports(entries: Sequence[Entry]) -> Found:
    """B39"""
    claims: dict[tuple[str, datetime | None], float] = defaultdict(float)
    for _, _, part in _self_schedules(entries):
        if part.supporting_resource:
            claims[part.supporting_resource, part.interval_start] += part.mw
    units = {entry.bid.resource: entry for entry in entries}
    losing = defaultdict(list)
    for n, entry, part in _self_schedules(entries):
        if part.supporting_resource:
            needed = entry.facts.limits.export_support_factor * claims[part.supporting_resource, part.interval_start]
            if tidy(_spare_mw(units, part) - needed) < 0:
                losing[n].append(part)
    for n, parts in losing.items():
        for change in _demoted("B39", entries[n], parts, "its supporting resource has too little spare capacity"):
            yield n, change


def _spare_mw(units: Mapping[str, Entry], claim: Part) -> float:
    unit, hour = units.get(claim.supporting_resource), claim.interval_start
    if unit is None:
        return 0
    return unit.bid.top_mw(hour) - unit.facts.ra(hour) - unit.facts.award(hour).ruc_capacity


def _self_schedules(entries: Sequence[Entry]) -> Iterator[tuple[int, Entry, Part]]:
    return ((n, entry, part) for n, entry in enumerate(entries) for part in entry.bid.of(Component.SELF_SCHEDULE))


def _demoted(rule: str, entry: Entry, parts: Sequence[Part], why: str) -> Iterator[Change]:
    """Self-schedules that lose their priority become one of the lowest type, with any that was made before."""
    kind = "LPT" if entry.facts.kind is Kind.EXPORT else "PT"
    for hour, configuration in dict.fromkeys((part.interval_start, part.configuration) for part in parts):
        own = entry.bid.at(Component.SELF_SCHEDULE, hour, configuration)
        losing = [part for part in own if part in parts]
        merged = [*losing, *(part for part in own if part.generated and part.type == kind)]
        text = f"{figure(tidy(sum(part.mw for part in losing)))} MW became {kind}, because {why}"
        lowest = Part(Component.SELF_SCHEDULE, hour, configuration, kind, mw=tidy(sum(part.mw for part in merged)))
        yield from (drop(rule, part, text) for part in merged)
        yield Change(rule, text, hour, configuration, None, replace(lowest, generated=True))


RULES = (lone_wheels, unbalanced_contracts, unsupported_exports)
