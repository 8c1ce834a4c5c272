"""Ancillary services, and capacity for residual unit commitment (RUC)."""

from datetime import datetime

from participants.bids.bid import (
    DAM,
    LOAD_FOLLOWING,
    REGULATION,
    REGULATION_UP,
    RESERVES,
    RTM,
    SPIN,
    Bid,
    Component,
    Part,
    tidy,
)
from participants.bids.facts import Facts, Kind
from participants.bids.rules.energy import is_aggregated_pump
from participants.bids.rules.findings import Findings, add, alter, dollars, drop, fail, figure, not_checked

NO_RA = "no resource adequacy capacity is loaded"


def offered(bid: Bid, hour: datetime | None, product: str, configuration: str | None = None) -> float:
    return tidy(sum(part.mw for part in bid.at(Component.SERVICE, hour, configuration) if part.product == product))


def shape(bid: Bid, facts: Facts) -> Findings:
    """B45"""
    for part in bid.of(Component.SERVICE):
        if part.product in RESERVES and part.contingent is None:
            yield fail("B45", part, f"{part.product} needs contingent to be true or false")
        if part.self_provided and part.price is not None:
            yield fail("B45", part, f"self-provision has no price, and this {part.product} has {dollars(part.price)}")
        elif not part.self_provided and part.price is None and part.product not in LOAD_FOLLOWING:
            yield fail("B45", part, f"{part.product} needs a price, unless it is self_provided")
        if part.product not in REGULATION and (part.mileage_price, part.opportunity_price) != (None, None):
            yield fail("B45", part, f"only regulation has mileage and opportunity prices, not {part.product}")


def certified(bid: Bid, facts: Facts) -> Findings:
    """B43, B46: in real time an offer comes on top of the day-ahead award."""
    for part in bid.of(Component.SERVICE):
        allowed = facts.unit.stage(part.configuration).certified
        if part.product in LOAD_FOLLOWING:
            continue
        if allowed is None:
            yield not_checked("B43", "no certified capacity is registered")
            continue
        most, total = allowed.get(part.product, 0), offered(bid, part.interval_start, part.product, part.configuration)
        awarded = facts.award(part.interval_start).services.get(part.product, 0)
        said = f"{figure(total)} MW of {part.product}"
        if total > most:
            yield fail("B43", part, f"{said} is above the {figure(most)} MW certified")
        elif tidy(total + awarded) > most:
            yield fail("B46", part, f"{said} and the {figure(awarded)} MW awarded exceed the {figure(most)} certified")
        elif bid.market == RTM and facts.awards is None:
            yield not_checked("B46", "no day-ahead results are released")


def offer_prices(bid: Bid, facts: Facts) -> Findings:
    """B43"""
    limits = facts.limits
    for part in (*bid.of(Component.SERVICE), *bid.of(Component.RUC)):
        bounded = (
            ("price", part.price, limits.capacity_price),
            ("opportunity price", part.opportunity_price, limits.capacity_price),
            ("mileage price", part.mileage_price, limits.mileage_price),
        )
        for name, price, most in bounded:
            if price is not None and not 0 <= price <= most:
                product = part.product or "RUC"
                yield fail(
                    "B43", part, f"the {product} {name} of {dollars(price)} is outside {dollars(0)} to {dollars(most)}"
                )


def _may_offer(product: str, facts: Facts) -> bool:
    if product in LOAD_FOLLOWING:
        return facts.unit.follows_load
    if facts.kind is Kind.IMPORT and facts.unit.energy_product_type != "DYNAMIC":
        return product in RESERVES
    return facts.kind not in (Kind.LOAD, Kind.EXPORT)


def eligible(bid: Bid, facts: Facts) -> Findings:
    """B44"""
    for part in bid.of(Component.SERVICE):
        if not _may_offer(part.product, facts):
            yield fail("B44", part, f"this {facts.kind} cannot offer {part.product}")


def ruc(bid: Bid, facts: Facts) -> Findings:
    """B50"""
    for part in bid.of(Component.RUC):
        pmax = facts.unit.stage(part.configuration).pmax
        if bid.market != DAM or facts.kind not in (Kind.GENERATOR, Kind.IMPORT, Kind.PDR, Kind.PARTICIPATING_LOAD):
            yield fail("B50", part, f"a {facts.kind} cannot bid RUC capacity in {bid.market}")
        elif part.price is None:
            yield fail("B50", part, f"the RUC bid of {figure(part.mw)} MW needs a price")
        elif part.mw > pmax:
            yield fail("B50", part, f"{figure(part.mw)} MW of RUC capacity is above pmax, {figure(pmax)} MW")


def unsupported(bid: Bid, facts: Facts) -> Findings:
    """B47"""
    for part in bid.of(Component.SERVICE) if facts.kind is Kind.GENERATOR else ():
        hour, stage = part.interval_start, facts.unit.stage(part.configuration)
        scheduled = bid.self_scheduled(hour, part.configuration)
        has_schedule = bool(bid.at(Component.SELF_SCHEDULE, hour, part.configuration))
        needs_schedule = part.product in REGULATION or (part.product == SPIN and not stage.is_fast_start)
        said = f"{figure(part.mw)} MW of {part.product} was dropped"
        if part.self_provided and needs_schedule and not has_schedule:
            yield drop("B47", part, f"{said}: self-provision needs an energy self-schedule")
        elif bid.market == RTM and part.product in RESERVES and (hour, part.configuration) not in bid.offers:
            yield drop("B47", part, f"{said}: real-time reserves need an energy bid")
        elif part.product == REGULATION_UP and scheduled > stage.regulation_limit:
            yield drop("B47", part, f"{said}: the self-schedule is above {figure(stage.regulation_limit)} MW")


def _topped_up(rule: str, bid: Bid, facts: Facts, hour: datetime, configuration: str, product: str) -> Findings:
    """Offer what is certified and neither offered nor awarded. An offer's price is kept for all its MW."""
    stage = facts.unit.stage(configuration)
    awarded = facts.award(hour).services.get(product, 0)
    spare = tidy((stage.certified or {}).get(product, 0) - awarded - offered(bid, hour, product, configuration))
    is_over_limit = product == REGULATION_UP and bid.self_scheduled(hour, configuration) > stage.regulation_limit
    is_barred = facts.unit.regulation_energy_management and product in RESERVES
    if spare <= 0 or is_over_limit or is_barred or not _may_offer(product, facts):
        return
    priced = [p for p in bid.at(Component.SERVICE, hour, configuration) if p.product == product and not p.self_provided]
    if priced:
        total = tidy(priced[0].mw + spare)
        yield alter(
            rule, priced[0], f"{product} was extended from {figure(priced[0].mw)} to {figure(total)} MW", mw=total
        )
    else:
        contingent = True if product in RESERVES else None
        part = Part(Component.SERVICE, hour, configuration, product=product, mw=spare, price=0, contingent=contingent)
        yield add(rule, part, f"{figure(spare)} MW of {product} was added at {dollars(0)}")


def _has_services_added(facts: Facts) -> bool:
    return facts.kind in (Kind.GENERATOR, Kind.STORAGE) and not is_aggregated_pump(facts)


def day_ahead_ra(bid: Bid, facts: Facts) -> Findings:
    """B64"""
    if bid.market != DAM or not _has_services_added(facts) or facts.unit.use_limited:
        return
    for hour, configuration in bid.offers if facts.ra_mw else ():
        for product in (*REGULATION, *RESERVES) if facts.ra(hour) else ():
            yield from _topped_up("B64", bid, facts, hour, configuration, product)


def real_time_certified(bid: Bid, facts: Facts) -> Findings:
    """B49"""
    hour, unit = bid.interval_start, facts.unit
    if hour is None or not _has_services_added(facts):
        return
    parts = [*bid.of(Component.ENERGY), *bid.of(Component.SELF_SCHEDULE), *bid.of(Component.SERVICE)]
    for configuration in dict.fromkeys(part.configuration for part in parts):
        for product in () if unit.follows_load and unit.use_limited else REGULATION:
            if facts.award(hour).services.get(product) or offered(bid, hour, product, configuration):
                yield from _topped_up("B49", bid, facts, hour, configuration, product)
        for product in RESERVES if bid.at(Component.ENERGY, hour, configuration) else ():
            yield from _topped_up("B49", bid, facts, hour, configuration, product)


def default_prices(bid: Bid, facts: Facts) -> Findings:
    """B45"""
    for part in bid.of(Component.SERVICE):
        if part.product in REGULATION and None in (part.mileage_price, part.opportunity_price):
            prices = {"mileage_price": part.mileage_price or 0, "opportunity_price": part.opportunity_price or 0}
            text = f"the omitted mileage or opportunity price of {part.product} is {dollars(0)}"
            yield alter("B45", part, text, modifies=True, **prices)


def owes_ra(facts: Facts) -> bool:
    """Whether Gridpost offers its resource adequacy capacity when the SC does not."""
    unit = facts.unit
    is_exempt = unit.is_hydro or unit.use_limited or unit.max_pump is not None or not unit.must_offer
    return not is_exempt and facts.kind in (Kind.GENERATOR, Kind.STORAGE, Kind.IMPORT)


def ra_in_ruc(bid: Bid, facts: Facts) -> Findings:
    """B50"""
    if not owes_ra(facts):
        return
    if facts.ra_mw is None:
        yield not_checked("B63", NO_RA)
        return
    if bid.market != DAM or facts.kind is Kind.STORAGE or facts.unit.energy_product_type == "NON_FIRM":
        return
    for hour, configuration in bid.offers:
        mw = min(facts.ra(hour), facts.unit.stage(configuration).pmax)
        is_in = any(part.generated for part in bid.at(Component.RUC, hour, configuration))
        if mw and not is_in:
            part = Part(Component.RUC, hour, configuration, mw=mw, price=0)
            yield add("B50", part, f"{figure(mw)} MW of resource adequacy capacity is in RUC at {dollars(0)}")
