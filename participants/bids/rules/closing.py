"""What is added to a resource's bid when its market closes."""

from collections.abc import Sequence
from datetime import datetime

from participants.bids.bid import RESERVES, RTM, Bid, Component, Part, highest_price, tidy
from participants.bids.facts import Facts, Kind
from participants.bids.rules import corrected, curves, services, validate
from participants.bids.rules.findings import Finding, Findings, Note, Rule, add, alter, dollars, figure
from participants.bids.rules.prices import hourly_curves

SCHEDULED = (Kind.GENERATOR, Kind.STORAGE, Kind.IMPORT, Kind.EXPORT, Kind.PDR, Kind.PARTICIPATING_LOAD)


def doubled_demand_response(bid: Bid, facts: Facts) -> Findings:
    """B17"""
    limits = facts.limits
    for hour, part in hourly_curves(bid) if facts.kind is Kind.RDRR and bid.market == RTM else ():
        if facts.caps.is_raised(RTM, hour) and highest_price(part.curve) <= limits.soft_cap:
            curve = tuple((mw, tidy(price * limits.hard_cap / limits.soft_cap)) for mw, price in part.curve)
            text = f"the cap was raised, so {dollars(part.curve[0][1])} became {dollars(curve[0][1])}"
            yield alter("B17", part, text, curve=curve)


def suspended_curve(bid: Bid, facts: Facts) -> Findings:
    """B21"""
    for hour, part in hourly_curves(bid) if facts.unit.rates_suspended else ():
        if prices := curves.default_prices(facts, hour, part.configuration):
            curve = curves.between(prices, part.curve[0][0], part.curve[-1][0])
            yield alter("B21", part, "a generated bid replaces the energy curve", curve=curve, generated=True)
        else:
            yield Note(
                "B21", f"the curve stays at {dollars(0)}, as it has no default energy bid", hour, part.configuration
            )


def day_ahead_schedule(bid: Bid, facts: Facts) -> Findings:
    """B41"""
    hour, award = bid.interval_start, facts.award(bid.interval_start)
    if hour and award.energy and not bid.offers and facts.kind in SCHEDULED:
        kind = "LPT" if facts.kind is Kind.EXPORT else "PT"
        part = Part(Component.SELF_SCHEDULE, hour, award.configuration, kind, mw=award.energy)
        yield add("B41", part, f"with no real-time bid, the day-ahead {figure(award.energy)} MW are self-scheduled")


def energy_behind_awards(bid: Bid, facts: Facts) -> Findings:
    """B48"""
    hour, award = bid.interval_start, facts.award(bid.interval_start)
    if hour is None or facts.kind not in (Kind.GENERATOR, Kind.IMPORT):
        return
    priced = [part for part in bid.of(Component.SERVICE) if part.product in RESERVES and not part.self_provided]
    awarded = award.ruc_configuration or award.configuration
    for configuration in dict.fromkeys([awarded, *(part.configuration for part in priced)]):
        held = sum(part.mw for part in priced if part.configuration == configuration and not part.generated)
        base = max(facts.unit.stage(configuration).pmin, bid.self_scheduled(hour, configuration))
        if configuration == awarded:
            held += award.ruc_capacity + sum(award.services.get(product, 0) for product in RESERVES)
            base = max(base, award.energy)
        if held:
            why = "to cover reserves and RUC capacity"
            yield from curves.cover("B48", bid, facts, hour, configuration, tidy(base + held), why)


def ra_capacity(bid: Bid, facts: Facts) -> Findings:
    """B63, B65"""
    unit = facts.unit
    if not services.owes_ra(facts) or unit.regulation_energy_management or unit.energy_product_type == "NON_FIRM":
        return
    hours: Sequence[datetime] = [bid.interval_start] if bid.interval_start else list(facts.hours)
    for hour in filter(facts.ra, hours):
        for configuration in _ra_path(facts, facts.ra(hour)):
            yield from curves.cover("B63", bid, facts, hour, configuration, facts.ra(hour), "for resource adequacy")


def _ra_path(facts: Facts, mw: float) -> list[str]:
    """The configurations from the lowest up to the first that reaches the capacity."""
    path = []
    for name, stage in facts.unit.configurations.items():
        path.append(name)
        if stage.pmax >= mw:
            break
    return path or [""]


ADDITIONS: Sequence[Rule] = (
    doubled_demand_response,
    suspended_curve,
    day_ahead_schedule,
    energy_behind_awards,
    ra_capacity,
)


def completed(bid: Bid, facts: Facts) -> tuple[Bid, list[Finding]]:
    """A validated bid, or an empty one, with what the close adds. Additions that fail validation are left out."""
    whole, findings = corrected(bid, facts, ADDITIONS)
    if whole is bid:
        return bid, findings
    result = validate(whole, facts)
    if result.has_passed:
        return result.bid, [*findings, *result.findings]
    why = "nothing was generated, because it would fail"
    return bid, [Note(each.rule, f"{why}: {each.text}", each.hour, each.configuration) for each in result.findings]
