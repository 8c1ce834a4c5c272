"""Storage and other non-generator resources."""

from math import inf

from participants.bids.bid import DAM, OPERATIONAL_RAMP, REGULATION, REGULATION_DOWN, RTM, UPWARD, Bid, Component, Part
from participants.bids.facts import Facts, Kind
from participants.bids.rules import curves
from participants.bids.rules.findings import Failure, Findings, add, alter, fail, figure, not_checked, set_terms
from participants.bids.rules.services import offered

BARRED = (Component.START_UP, Component.MINIMUM_LOAD, Component.TRANSITION, Component.PUMPING)
ENERGY_SHARE = 0.5


def components(bid: Bid, facts: Facts) -> Findings:
    """B59"""
    if facts.kind is not Kind.STORAGE:
        return
    if (bid.min_daily_energy, bid.max_daily_energy) != (None, None):
        yield Failure("B59", "storage has no daily energy limits")
    for part in bid.parts:
        is_regulation = part.product in REGULATION or part.component in (Component.RAMP, Component.DISTRIBUTION)
        if part.component in BARRED:
            yield fail("B59", part, f"storage cannot bid {part.component}")
        elif part.component is Component.RAMP and part.type != OPERATIONAL_RAMP:
            yield fail("B59", part, f"storage has no {part.type.lower()} ramp")
        elif part.self_provided:
            yield fail("B59", part, f"storage cannot self-provide {part.product}")
        elif part.component is Component.SELF_SCHEDULE and part.type != "PT":
            yield fail("B59", part, f"storage self-schedules only as PT, not {part.type}")
        elif facts.unit.regulation_energy_management and not is_regulation:
            yield fail(
                "B59", part, f"under regulation energy management it cannot bid {part.product or part.component}"
            )


def _charge_range(bid: Bid, facts: Facts) -> tuple[float, float]:
    earlier = facts.day_ahead_bid or bid
    lows = (bid.min_charge, earlier.min_charge, facts.unit.min_energy, 0)
    highs = (bid.max_charge, earlier.max_charge, facts.unit.max_energy, inf)
    return next(low for low in lows if low is not None), next(high for high in highs if high is not None)


def charge_limits(bid: Bid, facts: Facts) -> Findings:
    """B60"""
    if (bid.min_charge, bid.max_charge, bid.initial_charge) == (None, None, None):
        return
    if facts.kind is not Kind.STORAGE:
        yield Failure("B60", "only storage has charge limits and an initial charge")
        return
    low, high = _charge_range(bid, facts)
    least, most = facts.unit.min_energy or 0, inf if facts.unit.max_energy is None else facts.unit.max_energy
    said = f"the charge limits, {figure(low)} to {figure(high)} MWh,"
    if facts.unit.max_energy is None:
        yield not_checked("B60", "no energy limits are registered")
    if not least <= low <= high <= most:
        yield Failure("B60", f"{said} are not in order within the registered {figure(least)} to {figure(most)}")
    elif facts.day_ahead_bid and (low, high) != _charge_range(facts.day_ahead_bid, facts):
        yield Failure("B60", f"{said} differ from the day-ahead bid's")
    if bid.initial_charge is not None and (bid.market != DAM or not 0 <= bid.initial_charge <= most):
        yield Failure("B60", f"an initial charge is day-ahead only, from 0 to {figure(most)} MWh")


def default_charges(bid: Bid, facts: Facts) -> Findings:
    """B60"""
    if facts.kind is not Kind.STORAGE:
        return
    low, high = _charge_range(bid, facts)
    if None in (bid.min_charge, bid.max_charge) and high != inf:
        text = f"the charge limits are {figure(low)} to {figure(high)} MWh by default"
        yield set_terms("B60", text, min_charge=low, max_charge=high)
    if bid.market == DAM and bid.initial_charge is None:
        yield set_terms("B60", "the initial charge is 0 MWh by default", initial_charge=0)


def end_of_hour_charge(bid: Bid, facts: Facts) -> Findings:
    """B61"""
    for part in bid.of(Component.END_OF_HOUR_CHARGE):
        low, high = _charge_range(bid, facts)
        if bid.market != RTM or facts.kind is not Kind.STORAGE or facts.unit.regulation_energy_management:
            yield fail("B61", part, "an end-of-hour charge is for storage in real time, outside regulation management")
        elif not low <= part.min_state_of_charge <= part.max_state_of_charge <= high:
            said = f"{figure(part.min_state_of_charge)} to {figure(part.max_state_of_charge)} MWh"
            yield fail("B61", part, f"{said} is not in order within {figure(low)} to {figure(high)}")


def energy_behind_services(bid: Bid, facts: Facts) -> Findings:
    """B62"""
    hour, plant = bid.interval_start, facts.unit.plant
    if hour is None or facts.kind is not Kind.STORAGE or facts.unit.regulation_energy_management:
        return
    held = {p: offered(bid, hour, p) + facts.award(hour).services.get(p, 0) for p in (*UPWARD, REGULATION_DOWN)}
    start = max(-ENERGY_SHARE * sum(held[product] for product in UPWARD), plant.pmin)
    end = min(ENERGY_SHARE * held[REGULATION_DOWN], plant.pmax)
    own = bid.at(Component.ENERGY, hour)
    first, last = (own[0].curve[0][0], own[0].curve[-1][0]) if own else (0, 0)
    start, end = min(start, first) if start else first, max(end, last) if end else last
    if (start, end) == (first, last):
        return
    prices = curves.default_prices(facts, hour, "")
    text = f"energy now runs from {figure(start)} to {figure(end)} MW, to back half of its ancillary services"
    if bid.at(Component.SELF_SCHEDULE, hour):
        yield not_checked("B62", "the hour is self-scheduled")
    elif prices is None:
        yield not_checked("B62", "no default energy bid is released")
    elif own:
        yield alter("B62", own[0], text, curve=curves.extended(own[0].curve, prices, start, end))
    else:
        yield add("B62", Part(Component.ENERGY, hour, curve=curves.between(prices, start, end)), text)
