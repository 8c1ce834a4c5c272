"""Physical trades draw on a unit or on another trade. These pure functions say how much of each stands."""

from collections import defaultdict
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal
from fractions import Fraction
from math import floor
from typing import NamedTuple

ZERO = Decimal(0)


class Unit(NamedTuple):
    sc: str
    resource: str


@dataclass(frozen=True)
class Link:
    """A matched physical trade in one market and hour."""

    trade: str
    mw: Decimal
    source: Unit | str | None
    """A unit that its seller schedules, or a trade that its seller bought. None if it has neither."""


def exact(mw: float) -> Decimal:
    """The decimal that was written, and not its nearest binary fraction."""
    return Decimal(repr(mw))


def share(source_mw: Decimal, wanted: Sequence[Decimal]) -> list[Decimal]:
    """T13: trades that exceed their source are scaled to fit it, and rounded down to 0.01 MW."""
    available = Fraction(max(source_mw, ZERO))
    total = sum(map(Fraction, wanted))
    if total <= available:
        return list(wanted)
    hundredths = [floor(Fraction(mw) * available / total * 100) for mw in wanted]
    return [Decimal(count) / 100 for count in hundredths]


def supported(links: Collection[Link], unit_mw: Mapping[Unit, Decimal]) -> dict[str, Decimal]:
    """T13, T15: the MW that stand of each trade whose chain reaches one of these units."""
    drawing_on = _by_source(links)
    standing: dict[str, Decimal] = {}
    sources: list[tuple[Unit | str, Decimal]] = list(unit_mw.items())
    while sources:
        source, source_mw = sources.pop()
        drawing = drawing_on.get(source, [])
        shares = share(source_mw, [link.mw for link in drawing])
        for link, mw in zip(drawing, shares, strict=True):
            standing[link.trade] = mw
            sources.append((link.trade, mw))
    return standing


def units_behind(links: Collection[Link]) -> dict[str, Unit]:
    """T10: the unit at the head of each trade's chain. A trade that has none is left out."""
    drawing_on = _by_source(links)
    units: dict[str, Unit] = {}
    sources: list[tuple[Unit | str, Unit]] = [(source, source) for source in drawing_on if isinstance(source, Unit)]
    while sources:
        source, unit = sources.pop()
        for link in drawing_on.get(source, []):
            units[link.trade] = unit
            sources.append((link.trade, unit))
    return units


def in_cycles(links: Collection[Link]) -> set[str]:
    """T11: the trades that depend on themselves. Those that only hang from a cycle are not among them."""
    parents = {link.trade: link.source for link in links if isinstance(link.source, str)}
    visited: set[str] = set()
    cyclic: set[str] = set()
    for first in parents:
        path = []
        trade = first
        while trade in parents and trade not in visited:
            visited.add(trade)
            path.append(trade)
            trade = parents[trade]
        if trade in path:
            cyclic.update(path[path.index(trade) :])
    return cyclic


def real_time_support(bid_mw: Decimal, day_ahead_physical_mw: Decimal, upward_reserve_mw: Decimal) -> Decimal:
    """T14: what the real-time bid has left after day-ahead physical trades and upward ancillary services."""
    return max(bid_mw - day_ahead_physical_mw - upward_reserve_mw, ZERO)


def real_time_schedule(quarters: Sequence[Decimal], day_ahead_physical_mw: Decimal) -> Decimal:
    """T16: the hour's mean HASP schedule, less day-ahead physical trades. A quarter with no row is 0 MW."""
    return max(sum(quarters, ZERO) / 4 - day_ahead_physical_mw, ZERO)


def _by_source(links: Collection[Link]) -> dict[Unit | str | None, list[Link]]:
    found = defaultdict(list)
    for link in links:
        found[link.source].append(link)
    return found
