"""Imports and exports."""

from participants.bids.bid import DAM, Bid, Component
from participants.bids.facts import INTERTIES, Facts, Kind
from participants.bids.rules.findings import Change, Failure, Findings, Note, fail, figure, not_checked, set_terms


def options(bid: Bid, facts: Facts) -> Findings:
    """B34, and the warning of B40."""
    unit, block = facts.unit, bid.min_block_hours
    if facts.kind not in INTERTIES:
        if bid.intertie_option or bid.wheel or block is not None:
            yield Failure("B34", "intertie_option, min_block_hours and wheel are for imports and exports")
        return
    most = unit.max_block_hours or 24
    if block is not None and not 1 <= block <= most:
        yield Failure("B34", f"the minimum block is 1 to {most} hours, not {block}")
    if bid.intertie_option == "15MIN" and unit.hourly_predispatch:
        yield Failure("B34", f"{bid.resource} is registered as hourly, so it cannot choose 15MIN")
    for part in bid.parts if facts.kind is Kind.IMPORT and unit.energy_product_type == "NON_FIRM" else ():
        if not part.generated and (bid.market != DAM or part.component is not Component.SELF_SCHEDULE):
            yield fail("B34", part, "a non-firm import has only day-ahead self-schedules")
    if bid.wheel and not facts.is_closing:
        yield Note("B40", f"an hour of the wheel {bid.wheel} is dropped at the close unless it has an opposite leg")


def export_support(bid: Bid, facts: Facts) -> Findings:
    """B39"""
    for part in bid.of(Component.SELF_SCHEDULE):
        is_priority_export = facts.kind is Kind.EXPORT and part.type == "PT"
        is_exempt = part.generated or bid.wheel or part.mw <= facts.ra(part.interval_start)
        if part.supporting_resource and not is_priority_export:
            yield fail("B39", part, "only an export's PT self-schedule names a supporting resource")
        elif part.supporting_resource and part.supporting_resource not in facts.supporters:
            yield fail("B39", part, f"{part.supporting_resource} is not registered to support exports")
        elif is_priority_export and not (part.supporting_resource or is_exempt):
            yield fail("B39", part, f"a PT export of {figure(part.mw)} MW needs a supporting_resource; or use LPT")
        elif part.supporting_resource and not facts.is_closing:
            text = f"the export keeps its priority only if {part.supporting_resource} has spare capacity at the close"
            yield Note("B39", text)


def defaults(bid: Bid, facts: Facts) -> Findings:
    """B34"""
    if facts.kind in INTERTIES and bid.min_block_hours is None:
        yield set_terms("B34", "the minimum block is 1 hour by default", min_block_hours=1)


def open_tie(bid: Bid, facts: Facts) -> Findings:
    """B42"""
    if facts.kind not in INTERTIES or facts.unit.stranded_load:
        return
    if facts.open_hours is None:
        yield not_checked("B42", "the capacity of its tie is not loaded")
        return
    hours = tuple(hour for hour in bid.hours if hour in facts.open_hours)
    for hour in hours:
        text = f"{facts.unit.tie} is open, so the hour is inadmissible"
        yield Change("B42", text, hour, terms={"inadmissible": hours}, modifies=False)
