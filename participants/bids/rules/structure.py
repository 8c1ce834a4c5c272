"""Whether a bid is well formed, and the SC's to make."""

from collections import Counter
from itertools import pairwise
from math import inf

from participants.bids.bid import DAM, OPERATIONAL_RAMP, RTM, SELF_SCHEDULE_TYPES, Bid, Component, Part
from participants.bids.facts import DEMAND, INTERTIES, Facts, Kind
from participants.bids.rules.findings import Failure, Findings, dollars, fail, figure, not_checked

MAX_SEGMENTS = 10
BY_CONFIGURATION = (
    *(Component.ENERGY, Component.SELF_SCHEDULE, Component.SERVICE, Component.RUC),
    *(Component.START_UP, Component.MINIMUM_LOAD, Component.TRANSITION, Component.RAMP),
)


def transaction_id(sc: str, bid: Bid) -> str:
    """B5: the same tie, direction and kind of energy always give an SC the same name."""
    return f"{sc}-{bid.tie}-{bid.direction}-{bid.energy_product_type or 'FIRM'}"


def identity(bid: Bid, facts: Facts) -> Findings:
    """B2"""
    if bid.tie and not bid.direction:
        yield Failure("B2", "a bid at a tie needs its direction, I or E")
    elif not bid.tie and (bid.direction or bid.energy_product_type):
        yield Failure("B2", "direction and energy_product_type go with a tie, for a bid with no registered resource")
    elif bool(bid.resource) == bid.is_virtual or bool(bid.node) != bid.is_virtual:
        yield Failure("B2", "name a resource, or a tie and direction, or a node and supply_demand")
    elif facts.exists is False:
        yield Failure("B2", f"{bid.tie or bid.resource} is not registered to you on {bid.trade_date}")
    elif facts.exists is None:
        yield not_checked("B2", "no ties are listed" if bid.tie else "no Master File is in force on this date")
    if not bid.parts:
        yield Failure("B2", "the bid has no components, such as energy or self_schedules")
    elif bid.market == RTM and not bid.interval_start:
        yield Failure("B2", "a real-time bid names its hour with interval_start")
    if bid.market == DAM and bid.interval_start:
        yield Failure("B2", "a day-ahead bid is for a whole day, so only its components have an interval_start")


def hours(bid: Bid, facts: Facts) -> Findings:
    """B1: only the day's real 23 to 25 hours."""
    for hour in filter(None, [bid.interval_start, *bid.hours]):
        if hour not in facts.hours:
            yield Failure("B1", f"{hour.isoformat()} does not start one of the {len(facts.hours)} hours of the day")
        elif bid.market == RTM and hour != bid.interval_start:
            yield Failure("B2", "this is not the hour that the bid is for", hour)


def entries(bid: Bid, facts: Facts) -> Findings:
    """B2, B43: each thing is given once, and is of a kind that exists."""
    counts = Counter(map(_subject, bid.parts))
    for part in bid.parts if len(counts) < len(bid.parts) else ():
        if counts[_subject(part)] > 1:
            rule = "B43" if part.component is Component.SERVICE else "B2"
            yield fail(rule, part, f"the same entry is given twice in {part.component}")
    for part in bid.of(Component.SELF_SCHEDULE):
        if part.type not in SELF_SCHEDULE_TYPES:
            yield fail("B2", part, f"{part.type} is not a type of self-schedule")
    for part in bid.of(Component.RAMP):
        has_its_form = bool(part.curve) == (part.type == OPERATIONAL_RAMP) != bool(part.rate)
        if part.type in SELF_SCHEDULE_TYPES or not has_its_form:
            yield fail("B28", part, "an OPERATIONAL ramp has a curve, and a REGULATION or RESERVE one a rate")


def _subject(part: Part) -> tuple[object, ...]:
    kind = (
        part.type,
        part.product,
        part.self_provided,
        part.contract,
        part.supporting_resource,
        part.node,
        part.generated,
    )
    return part.component, part.interval_start, part.configuration, part.to_configuration, part.cooling_minutes, kind


def curve_shape(bid: Bid, facts: Facts) -> Findings:
    """B6"""
    for part in bid.of(Component.ENERGY):
        curve = part.curve
        if not 2 <= len(curve) <= MAX_SEGMENTS + 1:
            yield fail("B6", part, f"a curve has 2 to {MAX_SEGMENTS + 1} points, and this has {len(curve)}")
            continue
        for (before, _), (after, _) in pairwise(curve):
            if after <= before:
                yield fail("B6", part, f"{figure(after)} MW follows {figure(before)} MW, and MW must rise")
                break
        if curve[-1][1] != curve[-2][1]:
            last, before_it = dollars(curve[-1][1]), dollars(curve[-2][1])
            yield fail("B6", part, f"the last point only ends the curve, so it repeats {before_it}, not {last}")


def ownership(bid: Bid, facts: Facts) -> Findings:
    """B3"""
    if not facts.is_own:
        yield Failure("B3", f"{bid.resource} is not registered to you on {bid.trade_date}")
    elif not facts.unit.is_certified_for(bid.market):
        yield Failure("B3", f"{bid.resource} is not certified for {bid.market}")
    elif facts.exists is None and not bid.tie:
        yield not_checked("B3", "no Master File is in force on this date")


def configurations(bid: Bid, facts: Facts) -> Findings:
    """B54"""
    known = facts.unit.configurations
    if facts.exists is None:
        return
    for part in bid.parts:
        if part.configuration and part.configuration not in known:
            yield fail("B54", part, f"{bid.name} has no such configuration")
        elif known and not part.configuration and part.component in BY_CONFIGURATION:
            yield fail("B54", part, f"{part.component} needs a configuration: one of {', '.join(known)}")
    for part in bid.of(Component.TRANSITION):
        if (part.configuration, part.to_configuration) not in facts.unit.transitions:
            yield fail("B54", part, f"no transition to {part.to_configuration} is registered")


def quantities(bid: Bid, facts: Facts) -> Findings:
    """B5: only storage has MW below zero, when it charges."""
    rule = "B5" if facts.kind in INTERTIES else "B2"
    may_charge = facts.kind is Kind.STORAGE or facts.exists is None or -inf < facts.unit.plant.pmin < 0
    for part in bid.parts:
        lowest = part.curve[0][0] if part.component is Component.ENERGY else part.mw
        is_energy = part.component in (Component.ENERGY, Component.SELF_SCHEDULE)
        if lowest < 0 and not (is_energy and may_charge and facts.kind not in INTERTIES):
            yield fail(rule, part, f"{part.component} has {figure(lowest)} MW, and MW are given as positive numbers")


def price_order(bid: Bid, facts: Facts) -> Findings:
    """B7"""
    is_demand = facts.kind in DEMAND
    for part in bid.of(Component.ENERGY):
        prices = [price for _, price in part.curve]
        if prices != sorted(prices, reverse=is_demand):
            before, after = next(
                pair for pair in pairwise(prices) if pair[0] != pair[1] and (pair[0] < pair[1]) == is_demand
            )
            wrong = "demand prices may not rise" if is_demand else "supply prices may not fall"
            yield fail("B7", part, f"{dollars(after)} follows {dollars(before)}, and {wrong}")
