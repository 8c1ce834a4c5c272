"""Ramp rates."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf

from participants.bids.bid import (
    OPERATIONAL_RAMP,
    REGULATION,
    REGULATION_RAMP,
    RESERVE_RAMP,
    RESERVES,
    Bid,
    Component,
    Curve,
    Part,
    segments,
    tidy,
    value_above,
)
from participants.bids.facts import Facts, Kind, RampLimit, Region
from participants.bids.rules.findings import Findings, add, alter, fail, figure, not_checked

MAX_SEGMENTS, MAX_STORAGE_SEGMENTS = 4, 2


def within_registration(bid: Bid, facts: Facts) -> Findings:
    """B28, and B21 for a resource whose rates are suspended."""
    for part in bid.of(Component.RAMP):
        if part.generated:
            continue
        if complaint := _fault_of_shape(part, bid, facts):
            yield fail("B28", part, complaint)
            continue
        limits = facts.unit.stage(part.configuration).ramps.get(part.type)
        if not limits:
            yield not_checked("B28", f"no {part.type.lower()} ramp rates are registered")
            continue
        for start, end, rate in segments(part.curve) or [(-inf, inf, part.rate)]:
            for limit in _limits_between(limits, start, end):
                said = f"the {part.type.lower()} ramp of {figure(rate)} MW/min"
                if not limit.worst <= rate <= limit.best:
                    yield fail("B28", part, f"{said} is outside {figure(limit.worst)} to {figure(limit.best)}")
                elif facts.unit.rates_suspended and rate != limit.best:
                    yield fail("B21", part, f"with rates suspended, {said} must be the maximum, {figure(limit.best)}")


def _fault_of_shape(part: Part, bid: Bid, facts: Facts) -> str | None:
    most = MAX_STORAGE_SEGMENTS if facts.kind is Kind.STORAGE else MAX_SEGMENTS
    rates = [rate for _, rate in part.curve] or [part.rate]
    if min(rates) <= 0:
        return f"a ramp rate is above 0, not {figure(min(rates))}"
    if part.curve and not 2 <= len(part.curve) <= most + 1:
        return f"an operational ramp has 1 to {most} segments, and this has {len(part.curve) - 1}"
    if any(after <= before for (before, _), (after, _) in pairwise(part.curve)):
        return "the MW of an operational ramp must rise"
    sent = [each for each in bid.at(Component.RAMP, None, part.configuration) if not each.generated]
    slowest = min((rate for each in sent for _, rate in each.curve), default=inf)
    if part.type == REGULATION_RAMP and part.rate > slowest:
        return f"the regulation ramp of {figure(part.rate)} MW/min is faster than the operational {figure(slowest)}"
    return None


def _limits_between(limits: Sequence[RampLimit], start: float, end: float) -> list[RampLimit]:
    ends = [*(limit.mw for limit in limits[1:]), inf]
    return [limit for limit, until in zip(limits, ends, strict=True) if limit.mw < end and until > start]


def omitted(bid: Bid, facts: Facts) -> Findings:
    """B28: a ramp that the bid needs and lacks is taken from the Master File, at the best rate."""
    if facts.kind not in (Kind.GENERATOR, Kind.STORAGE):
        return
    needed = {(part.configuration, OPERATIONAL_RAMP) for part in bid.of(Component.ENERGY)}
    for part in bid.of(Component.SERVICE) if facts.kind is Kind.GENERATOR else ():
        if part.product in (*REGULATION, *RESERVES):
            needed.add((part.configuration, REGULATION_RAMP if part.product in REGULATION else RESERVE_RAMP))
    given = {(part.configuration, part.type) for part in bid.of(Component.RAMP)}
    for configuration, kind in sorted(needed - given):
        limits = facts.unit.stage(configuration).ramps.get(kind, ())
        if len(limits) < (2 if kind == OPERATIONAL_RAMP else 1):
            yield not_checked("B28", f"no {kind.lower()} ramp was sent, and none is registered")
            continue
        if kind == OPERATIONAL_RAMP:
            part = Part(Component.RAMP, None, configuration, kind, curve=tuple((at.mw, at.best) for at in limits))
        else:
            operational = [rate for each in bid.at(Component.RAMP, None, configuration) for _, rate in each.curve]
            rate = min([limits[0].best, *(operational if kind == REGULATION_RAMP else ())])
            part = Part(Component.RAMP, None, configuration, kind, rate=rate)
        yield add("B28", part, f"the omitted {kind.lower()} ramp is the registered one", modifies=False)


def forbidden_regions(bid: Bid, facts: Facts) -> Findings:
    """B29"""
    for part in bid.of(Component.RAMP):
        regions = facts.unit.stage(part.configuration).forbidden if part.curve else ()
        if any(not region.crossing_minutes for region in regions):
            yield not_checked("B29", "a forbidden region has no crossing time")
        elif regions and (curve := spliced(part.curve, regions)) != part.curve:
            text = "forbidden regions were spliced into the ramp"
            yield alter("B29", part, text, modifies=False, curve=curve, generated=True)


def spliced(curve: Curve, regions: Sequence[Region]) -> Curve:
    first, last = curve[0][0], curve[-1][0]
    edges = {mw for mw, _ in curve} | {mw for region in regions for mw in region[:2] if first < mw < last}
    points = []
    for mw in sorted(edges)[:-1]:
        region = next((region for region in regions if region.start <= mw < region.end), None)
        if region is None or not region.crossing_minutes:
            points.append((mw, value_above(curve, mw)))
        elif mw in (region.start, first):
            points.append((mw, tidy((region.end - region.start) / region.crossing_minutes)))
    return (*points, (last, points[-1][1]))
