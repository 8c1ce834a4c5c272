"""Start-up, minimum load and transition bids."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from math import inf

from participants.bids.bid import RTM, Bid, Component, Part
from participants.bids.facts import CostKey, CostLevel, Facts, Kind
from participants.bids.rules.findings import Failure, Findings, add, alter, dollars, fail, not_checked

MAX_STEPS = 3
COSTS = (Component.START_UP, Component.MINIMUM_LOAD, Component.TRANSITION)
TITLES = dict(zip(COSTS, ("start-up", "minimum load", "transition"), strict=True))
NO_DEFAULTS = "no default commitment costs are released"


def start_up_cost(steps: Sequence[Part], minutes_off: float) -> float:
    """B22: the cost of the step whose cooling time was last reached."""
    reached = [step for step in steps if step.cooling_minutes <= minutes_off]
    return max(reached, key=lambda step: step.cooling_minutes).cost


def _cost_parts(bid: Bid) -> list[Part]:
    return [part for component in COSTS for part in bid.of(component)]


def _key(part: Part) -> CostKey:
    return part.component, part.configuration, part.to_configuration


def _title(part: Part) -> str:
    if part.component is Component.START_UP:
        return f"start-up cost after {part.cooling_minutes} min"
    return f"transition cost to {part.to_configuration}" if part.to_configuration else "minimum load cost"


def shape(bid: Bid, facts: Facts) -> Findings:
    """B22"""
    for part in _cost_parts(bid):
        if min(part.cost, part.cooling_minutes, part.minutes or 0) < 0:
            yield fail("B22", part, f"the {_title(part)}, {dollars(part.cost)}, or its time is negative")
    for configuration in dict.fromkeys(part.configuration for part in bid.of(Component.START_UP)):
        steps = bid.at(Component.START_UP, None, configuration)
        sent = sorted(step.cooling_minutes for step in steps)
        registered = [step.cooling_minutes for step in facts.unit.stage(configuration).start_ups]
        if len(steps) > MAX_STEPS:
            yield Failure("B22", f"start-up has at most {MAX_STEPS} steps, not {len(steps)}", None, configuration)
        elif registered and not set(sent) <= set(registered):
            yield Failure("B22", f"the cooling times {sent} are not the registered {registered}", None, configuration)


def inherited(bid: Bid, facts: Facts) -> Findings:
    """B27"""
    earlier = facts.day_ahead_bid
    if bid.market != RTM or earlier is None:
        return
    committed = [hour for hour in facts.hours if facts.award(hour).is_committed]
    for component in (*COSTS, Component.RAMP, Component.DISTRIBUTION):
        is_fixed = bid.interval_start in committed if component is Component.MINIMUM_LOAD else bool(committed)
        for part in _in_force(earlier, component, bid.interval_start):
            own = [each for each in bid.of(component) if _same_subject(each, part)]
            if component is Component.DISTRIBUTION and bid.of(component):
                continue
            if not own:
                text = f"the day-ahead bid's {component} was carried over"
                yield add("B27", part, text, modifies=component in COSTS)
            for each in own if is_fixed and component in COSTS else ():
                if each.cost != part.cost:
                    text = f"it is committed, so the day-ahead {dollars(part.cost)} replaces {dollars(each.cost)}"
                    yield alter("B27", each, f"{text} as the {_title(each)}", cost=part.cost)


def _in_force(bid: Bid, component: Component, hour: datetime | None) -> list[Part]:
    """An hour's own entry takes the place of the day's."""
    hourly = bid.at(component, hour) if hour else []
    named = {part.configuration for part in hourly}
    return [*hourly, *(part for part in bid.at(component, None) if part.configuration not in named)]


def _same_subject(one: Part, other: Part) -> bool:
    return (_key(one), one.type, one.cooling_minutes) == (_key(other), other.type, other.cooling_minutes)


def omitted(bid: Bid, facts: Facts) -> Findings:
    """B25"""
    if facts.kind is not Kind.GENERATOR or not bid.offers:
        return
    if not facts.levels.costs:
        yield not_checked("B25", NO_DEFAULTS)
    for part in _needed(bid, facts):
        if not any(_same_subject(part, own) for own in _in_force(bid, part.component, part.interval_start)):
            yield add("B25", part, f"the omitted {_title(part)} was filled in at {dollars(part.cost)}")


def _needed(bid: Bid, facts: Facts) -> Iterator[Part]:
    """Each cost that the bid should have, at its proxy."""
    offered = list(dict.fromkeys(configuration for _, configuration in bid.offers))
    for configuration in offered:
        hours = [hour for hour, each in bid.offers if each == configuration]
        has_hourly = any(part.interval_start for part in bid.of(Component.MINIMUM_LOAD))
        for hour in hours if has_hourly else [None]:
            for level in facts.levels.cost((Component.MINIMUM_LOAD, configuration, ""), hour or bid.interval_start):
                yield Part(Component.MINIMUM_LOAD, hour, configuration, cost=level.proxy)
        for level in facts.levels.cost((Component.START_UP, configuration, ""), bid.interval_start):
            yield Part(Component.START_UP, None, configuration, cooling_minutes=level.cooling_minutes, cost=level.proxy)
    for origin, target in facts.unit.transitions:
        move = Part(Component.TRANSITION, None, origin, to_configuration=target)
        if origin in offered and target in offered:
            levels = facts.levels.cost(_key(move), bid.interval_start)
            if _is_downward(move, facts) or levels:
                yield move if _is_downward(move, facts) else replace(move, cost=levels[0].proxy)


def _is_downward(part: Part, facts: Facts) -> bool:
    if not part.to_configuration or not facts.unit.configurations:
        return False
    return facts.unit.stage(part.to_configuration).pmax <= facts.unit.stage(part.configuration).pmax


def _registered_cost(part: Part, facts: Facts) -> float | None:
    stage = facts.unit.stage(part.configuration)
    if part.component is Component.MINIMUM_LOAD:
        return stage.registered_min_load_cost
    steps = stage.start_ups if part.component is Component.START_UP else ()
    return next((step.registered_cost for step in steps if step.cooling_minutes == part.cooling_minutes), None)


def _level(part: Part, bid: Bid, facts: Facts) -> CostLevel | None:
    """A cost for the whole day is held to the lowest level of the hours bid."""
    hours: Sequence[datetime | None] = [part.interval_start] if part.interval_start else [*bid.hours] or [None]
    found = []
    for hour in hours:
        levels = facts.levels.cost(_key(part), hour)
        found += [level for level in levels if level.cooling_minutes <= part.cooling_minutes][-1:]
    return min(found, key=lambda level: level.limit, default=None)


def registered(bid: Bid, facts: Facts) -> Findings:
    """B23, and B25 for a downward transition."""
    for part in _cost_parts(bid):
        cost = _registered_cost(part, facts)
        if cost is not None and (level := _level(part, bid, facts)):
            cost = min(cost, level.limit)
        if cost is not None and cost != part.cost:
            text = f"the registered {_title(part)}, {dollars(cost)}, replaces {dollars(part.cost)}"
            yield alter("B23", part, text, cost=cost)
        elif part.cost and _is_downward(part, facts):
            yield alter(
                "B25", part, f"the {_title(part)} is {dollars(0)}, not {dollars(part.cost)}: it is downward", cost=0
            )


def default_limit(bid: Bid, facts: Facts) -> Findings:
    """B24"""
    for part in _cost_parts(bid):
        level = _level(part, bid, facts)
        if level is None and part.cost and _registered_cost(part, facts) is None:
            yield not_checked("B24", f"no default {TITLES[part.component]} bid is released")
        elif level and part.cost > level.limit:
            text = f"the {_title(part)} of {dollars(part.cost)} was cut to its default bid, {dollars(level.limit)}"
            yield alter("B24", part, text, cost=level.limit)


def minimum_load_cap(bid: Bid, facts: Facts) -> Findings:
    """B26. As in default bids, pmin counts as at least 1 MW."""
    for part in bid.of(Component.MINIMUM_LOAD):
        pmin = facts.unit.stage(part.configuration).pmin
        cap = facts.limits.hard_cap * max(pmin, 1)
        if pmin == -inf:
            yield not_checked("B26", "no pmin is registered")
        elif part.cost > cap:
            text = f"the minimum load cost of {dollars(part.cost)} was cut to the hard cap, {dollars(cap)}"
            yield alter("B26", part, text, cost=cap)


def times(bid: Bid, facts: Facts) -> Findings:
    """B22"""
    for part in bid.of(Component.START_UP):
        steps = facts.unit.stage(part.configuration).start_ups
        minutes = next((step.minutes for step in steps if step.cooling_minutes == part.cooling_minutes), None)
        if minutes not in (None, part.minutes):
            yield alter("B22", part, "start-up times are the Master File's", modifies=False, minutes=minutes)
    for part in bid.of(Component.TRANSITION):
        minutes = facts.unit.transitions.get((part.configuration, part.to_configuration))
        if part.minutes is None and minutes is not None:
            yield alter("B22", part, "omitted transition times are the Master File's", modifies=False, minutes=minutes)
