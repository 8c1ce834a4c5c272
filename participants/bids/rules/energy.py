"""Energy curves, self-schedules and the limits that go with them."""

from math import inf

from participants.bids.bid import CONTRACT_TYPES, DAM, NON_SPIN, RTM, Bid, Component, Part, tidy
from participants.bids.facts import DEMAND, Facts, Kind
from participants.bids.rules.findings import Failure, Findings, Note, add, alter, dollars, fail, figure, not_checked

SUM_TOLERANCE = 1e-6


def curve_range(bid: Bid, facts: Facts) -> Findings:
    """B8"""
    for hour, configuration in bid.offers if not bid.is_virtual else ():
        stage, scheduled = facts.unit.stage(configuration), bid.self_scheduled(hour, configuration)
        has_schedule = bool(bid.at(Component.SELF_SCHEDULE, hour, configuration))
        if (top := bid.top_mw(hour, configuration)) > stage.pmax:
            yield Failure("B8", f"{figure(top)} MW is above pmax, {figure(stage.pmax)} MW", hour, configuration)
        if scheduled < min(stage.pmin, 0):
            yield Failure("B8", f"{figure(scheduled)} MW is below pmin, {figure(stage.pmin)} MW", hour, configuration)
        for part in bid.at(Component.ENERGY, hour, configuration):
            yield from _curve_start(part, facts, scheduled if has_schedule else -inf)


def _curve_start(part: Part, facts: Facts, scheduled: float) -> Findings:
    first, pmin = part.curve[0][0], facts.unit.stage(part.configuration).pmin
    start = max(pmin, scheduled)
    if facts.kind in DEMAND:
        if first < scheduled:
            yield fail("B9", part, f"the curve starts at {figure(first)} MW, inside {figure(scheduled)} self-scheduled")
    elif start == -inf:
        yield not_checked("B8", "no pmin is registered")
    # Storage need not offer all its charging range, and with no pmin known a curve may start above its self-schedule.
    elif first < start or (first > start and pmin != -inf and not (facts.kind is Kind.STORAGE and start == pmin)):
        what = "pmin" if start == pmin else "its self-schedules"
        yield fail("B8", part, f"the curve starts at {figure(first)} MW, and must start at {what}, {figure(start)} MW")


def demand_below_curve(bid: Bid, facts: Facts) -> Findings:
    """B9"""
    for part in bid.of(Component.ENERGY) if facts.kind in DEMAND else ():
        hour, kind = part.interval_start, "LPT" if facts.kind is Kind.EXPORT else "PT"
        gap = tidy(part.curve[0][0] - bid.self_scheduled(hour))
        if gap <= 0:
            continue
        text = f"the {figure(gap)} MW below the curve count as self-scheduled"
        if alike := [each for each in bid.at(Component.SELF_SCHEDULE, hour) if each.type == kind]:
            yield alter("B9", alike[0], text, mw=tidy(alike[0].mw + gap))
        else:
            yield add("B9", Part(Component.SELF_SCHEDULE, hour, type=kind, mw=gap), text)


def self_schedule_types(bid: Bid, facts: Facts) -> Findings:
    """B35"""
    unit = facts.unit
    for part in bid.of(Component.SELF_SCHEDULE):
        most = unit.rmt_max_on_peak if part.interval_start in facts.peak_hours else unit.rmt_max_off_peak
        if part.price is not None:
            yield fail("B35", part, f"a self-schedule has no price, and this has {dollars(part.price)}")
        elif part.type not in unit.self_schedule_types and facts.exists is not None and not part.generated:
            yield fail("B35", part, f"{bid.resource} is not registered for {part.type} self-schedules")
        elif part.type == "LPT" and facts.kind is not Kind.EXPORT:
            yield fail("B35", part, "only an export has LPT self-schedules")
        elif part.type == "RMT" and not part.reference:
            yield fail("B35", part, "an RMT self-schedule needs its reference")
        elif part.type == "RMT" and most is not None and part.mw > most:
            yield fail("B35", part, f"{figure(part.mw)} MW is above the RMT maximum of {figure(most)} MW")


def contracts(bid: Bid, facts: Facts) -> Findings:
    """B36, and the warning of B37."""
    for part in bid.of(Component.SELF_SCHEDULE):
        if part.type not in CONTRACT_TYPES or not part.interval_start:
            continue
        entitlement = (facts.contracts or {}).get((part.contract, part.type, part.interval_start), 0)
        if not part.contract:
            yield fail("B36", part, f"an {part.type} self-schedule needs its contract number")
        elif facts.contracts is None:
            yield not_checked("B36", "no contract entitlements are loaded")
        elif entitlement <= 0:
            yield fail("B36", part, f"you have no {part.type} entitlement under {part.contract}")
        elif part.mw > entitlement:
            yield fail("B36", part, f"{figure(part.mw)} MW is above the entitlement of {figure(entitlement)} MW")
        if bid.market == DAM and not facts.is_closing:
            yield Note("B37", f"{part.contract} keeps its priority only if its sources and sinks balance at the close")


def real_time_demand(bid: Bid, facts: Facts) -> Findings:
    """B38"""
    for part in bid.parts if bid.market == RTM and facts.kind is Kind.LOAD else ():
        if part.type not in CONTRACT_TYPES:
            yield fail(
                "B38", part, "in real time, a load that does not participate has only ETC and TOR self-schedules"
            )


def demand_response(bid: Bid, facts: Facts) -> Findings:
    """B20"""
    for part in bid.parts if facts.kind is Kind.RDRR else ():
        is_discrete_curve = part.component is Component.ENERGY and facts.unit.discrete_dispatch
        if part.component in (Component.SELF_SCHEDULE, Component.SERVICE, Component.RUC):
            yield fail("B20", part, f"a {facts.kind} cannot bid {part.component}")
        elif is_discrete_curve and (bid.market == DAM or len(part.curve) > 2):
            yield fail("B20", part, "a discrete resource has no day-ahead curve, and one segment in real time")
    pmin = max(facts.unit.plant.pmin, 0)
    for part in bid.of(Component.SELF_SCHEDULE) if facts.kind is Kind.PDR else ():
        if (scheduled := bid.self_scheduled(part.interval_start)) > pmin and not part.generated:
            yield fail("B20", part, f"{figure(scheduled)} MW is self-scheduled, and pmin is {figure(pmin)} MW")


def daily_limits(bid: Bid, facts: Facts) -> Findings:
    """B30"""
    least, most = bid.min_daily_energy, bid.max_daily_energy
    if least is None and most is None:
        return
    if bid.market != DAM or (facts.exists and not facts.unit.use_limited):
        yield Failure("B30", "daily energy limits are for use-limited resources in the day-ahead market")
    if least is not None and least > 0:
        yield Failure("B30", f"the minimum daily energy is at most 0, not {figure(least)} MWh")
    if most is not None and most < 0:
        yield Failure("B30", f"the maximum daily energy is at least 0, not {figure(most)} MWh")


def distribution_sum(bid: Bid, facts: Facts) -> Findings:
    """B31"""
    factors = [part.factor for part in bid.of(Component.DISTRIBUTION)]
    if factors and min(factors) < 0:
        yield Failure("B31", f"the distribution factor {figure(min(factors))} is negative")
    elif factors and abs(sum(factors) - 1) > SUM_TOLERANCE:
        yield Failure("B31", f"the distribution factors sum to {figure(tidy(sum(factors)))}, not 1")


def library_distribution(bid: Bid, facts: Facts) -> Findings:
    """B31"""
    library = facts.unit.distribution
    if bid.of(Component.DISTRIBUTION) or not library:
        return
    if min(library.values()) < 0 or abs(sum(library.values()) - 1) > SUM_TOLERANCE:
        yield not_checked("B31", "the registered distribution factors do not sum to 1")
        return
    for node, factor in library.items():
        part = Part(Component.DISTRIBUTION, node=node, factor=factor)
        yield add("B31", part, "the registered distribution factors were filled in", modifies=False)


def pumping(bid: Bid, facts: Facts) -> Findings:
    """B32"""
    unit = facts.unit
    for part in bid.of(Component.PUMPING):
        if unit.max_pump is None:
            yield fail("B32", part, f"{bid.resource} is not a registered pump")
        elif not 0 < part.mw <= unit.max_pump:
            yield fail("B32", part, f"pumping is above 0 and at most {figure(unit.max_pump)} MW, not {figure(part.mw)}")
        elif unit.min_pump_cost is not None and part.cost < unit.min_pump_cost:
            yield fail("B32", part, f"{dollars(part.cost)} is below the registered {dollars(unit.min_pump_cost)}")
    for part in bid.parts if is_aggregated_pump(facts) else ():
        if part.component is Component.SERVICE and not (part.product == NON_SPIN and part.contingent):
            yield fail("B32", part, "aggregated pumping load offers only contingent non-spin")
        elif part.component is Component.ENERGY and bid.market == DAM:
            yield fail("B32", part, "aggregated pumping load has no day-ahead energy curve as a generator")


def is_aggregated_pump(facts: Facts) -> bool:
    unit = facts.unit
    return unit.kind is Kind.GENERATOR and unit.is_aggregated and unit.max_pump is not None and not unit.is_hydro


def capacity_limits(bid: Bid, facts: Facts) -> Findings:
    """B33"""
    for part in bid.of(Component.CAPACITY_LIMIT):
        ra, top = facts.ra(part.interval_start), bid.top_mw(part.interval_start)
        limit = ra if part.limit_to_ra else part.mw
        if facts.ra_mw is None:
            yield not_checked("B33", "no resource adequacy capacity is loaded")
        if part.limit_to_ra and facts.ra_mw is None:
            continue
        if limit < max(ra, top):
            what = "the resource adequacy capacity" if ra > top else "the top of the energy bid"
            yield fail("B33", part, f"the limit of {figure(limit)} MW is below {what}, {figure(max(ra, top))} MW")


def limit_to_ra(bid: Bid, facts: Facts) -> Findings:
    """B33"""
    for part in bid.of(Component.CAPACITY_LIMIT):
        ra = facts.ra(part.interval_start)
        if part.limit_to_ra and ra and part.mw != ra:
            yield alter("B33", part, f"the limit was set to the resource adequacy capacity, {figure(ra)} MW", mw=ra)
