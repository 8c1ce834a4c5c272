"""Validation in the manual's three levels: structure, market rules, and then filling in and correcting."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from participants.bids.bid import Bid, Status
from participants.bids.facts import Facts
from participants.bids.rules import (
    costs,
    energy,
    interties,
    multi_stage,
    prices,
    ramps,
    services,
    storage,
    structure,
    virtual,
)
from participants.bids.rules.findings import Change, Failure, Finding, Rule, applied

# A stage runs only if those before it passed. So nothing of a resource is told to an SC that it does not belong to.
STAGES: Sequence[tuple[Status, Sequence[Rule]]] = (
    (Status.REJECTED, (structure.identity, structure.hours, structure.entries, structure.curve_shape)),
    (Status.INVALID, (structure.ownership,)),
    (
        Status.REJECTED,
        (
            structure.configurations,
            structure.quantities,
            structure.price_order,
            prices.bounds,
            costs.shape,
            energy.distribution_sum,
            energy.contracts,
            services.shape,
            virtual.shape,
        ),
    ),
    (
        Status.INVALID,
        (
            energy.curve_range,
            energy.self_schedule_types,
            energy.real_time_demand,
            energy.demand_response,
            energy.daily_limits,
            energy.pumping,
            energy.capacity_limits,
            prices.hourly_cap,
            prices.reliability_demand_response,
            prices.net_benefits,
            prices.suspended_rates,
            ramps.within_registration,
            interties.options,
            interties.export_support,
            services.certified,
            services.offer_prices,
            services.eligible,
            services.ruc,
            storage.components,
            storage.charge_limits,
            storage.end_of_hour_charge,
            multi_stage.reachable,
            multi_stage.real_time_configurations,
            multi_stage.one_self_scheduled,
            virtual.position,
        ),
    ),
)
CORRECTIONS: Sequence[Rule] = (
    energy.demand_below_curve,
    energy.library_distribution,
    energy.limit_to_ra,
    multi_stage.skipped_configurations,
    services.unsupported,
    services.day_ahead_ra,
    services.real_time_certified,
    services.default_prices,
    services.ra_in_ruc,
    storage.default_charges,
    storage.energy_behind_services,
    prices.generator_cap,
    prices.ra_import_cap,
    prices.storage_cap,
    prices.raised_hours,
    costs.inherited,
    costs.omitted,
    costs.registered,
    costs.default_limit,
    costs.minimum_load_cap,
    costs.times,
    ramps.omitted,
    ramps.forbidden_regions,
    interties.defaults,
    interties.open_tie,
)


@dataclass(frozen=True)
class Result:
    status: Status
    """REJECTED, INVALID, VALID or MODIFIED."""
    bid: Bid
    """What stands, if it passed."""
    findings: Sequence[Finding]

    @property
    def has_passed(self) -> bool:
        return self.status in (Status.VALID, Status.MODIFIED)


def validate(bid: Bid, facts: Facts) -> Result:
    notes: list[Finding] = []
    for status, rules in STAGES:
        findings = [finding for rule in rules for finding in rule(bid, facts)]
        if failures := [finding for finding in findings if isinstance(finding, Failure)]:
            return Result(status, bid, failures)
        notes += findings
    stands, changes = corrected(bid, facts, (prices.raised_hours,) if bid.is_virtual else CORRECTIONS)
    is_modified = any(isinstance(change, Change) and change.modifies for change in changes)
    return Result(Status.MODIFIED if is_modified else Status.VALID, stands, [*changes, *notes])


def corrected(bid: Bid, facts: Facts, rules: Iterable[Rule]) -> tuple[Bid, list[Finding]]:
    """Each rule sees what the one before it left."""
    findings: list[Finding] = []
    for rule in rules:
        found = list(rule(bid, facts))
        bid = applied(bid, found)
        findings += found
    return bid, findings
