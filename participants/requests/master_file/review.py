"""Every rule on a change, applied to the registration that it would give."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import date
from decimal import Decimal

from participants.bids.conf import PRICE_FLOOR
from participants.core.messages import Message
from participants.core.reference import Reference
from participants.requests.master_file import field_rules, notice_rules, tables, use_limit_rules
from participants.requests.master_file.tables import TABLES, Registration
from publishing import calendar
from publishing.declare import Report
from reference_levels.bids import commitment
from reference_levels.bids.case import Case
from reference_levels.calculations.working import ONE, BadInput, Source, rounded
from reference_levels.revised import pricing
from reference_levels.snapshot import Row, decimal

MONTHS_OF_LMPS = 12
GRACE_MONTHS = 1


@dataclass
class Review:
    faults: list[Message] = field(default_factory=list)
    warnings: list[Message] = field(default_factory=list)


@dataclass
class ProposedCase(Case):
    """Reads a registration that is not published."""

    registration: Registration = field(default_factory=dict)

    def own(self, report: Report, source: Source = Source.TERMS, **keys: str) -> list[Row]:
        table = next((name for name, known in TABLES.items() if known is report), None)
        if table is None:
            return super().own(report, source, **keys)
        return [Row(row) for row in tables.flat_rows(self.registration, table) if keys.items() <= row.items()]


def review(sc: str, resource: str, before: Registration, after: Registration, day: date) -> Review:
    """A fault that the registration already had only warns, or no loaded Master File could be mended by steps."""
    known, found = _field_faults(before), _field_faults(after)
    result = Review([fault for fault in found if fault not in known])
    result.warnings = [Message(fault.rule, f"Already so: {fault.text}") for fault in found if fault in known]
    result.faults += use_limit_rules.faults(before, after, calendar.today().year)
    result.warnings += _unlike_pair(sc, before, after, day)
    if notice_rules.changes_costs(before, after) and notice_rules.registered_costs(after):
        result.faults += _ineligible(tables.terms(after), day)
        try:
            result.faults += [] if result.faults else list(_over_limit(sc, resource, after))
        except BadInput:
            result.warnings.append(Message("M11", "Projected prices are missing, so the 150% limit was not checked."))
    return result


def _field_faults(registration: Registration) -> list[Message]:
    return field_rules.faults(registration, decimal(float(PRICE_FLOOR.get())))


def new_field_faults(registration: Registration, *others: Registration) -> list[Message]:
    """Those that none of the others has."""
    known = {fault for other in others if other[tables.RESOURCE] for fault in _field_faults(other)}
    return [fault for fault in _field_faults(registration) if fault not in known]


def _unlike_pair(sc: str, before: Registration, after: Registration, day: date) -> Iterator[Message]:
    """It only warns, since the two halves of a pair change in separate requests."""
    terms = tables.terms(after)
    pair = Reference(day).resource(terms["load_shift_pair"] or "")
    is_changed = terms["dispatch_minutes"] != tables.terms(before)["dispatch_minutes"]
    if is_changed and pair and pair["sc"] == sc and pair["dispatch_minutes"] != terms["dispatch_minutes"]:
        yield Message("M16", f"{pair['resource']} must have the same dispatch_minutes from the same date.")


def _ineligible(terms: tables.Row, day: date) -> Iterator[Message]:
    if not terms["use_limited"]:
        yield Message("M11", "Only a use-limited resource may register its costs.")
    if terms["lmp_since"]:
        since = date.fromisoformat(terms["lmp_since"]) - calendar.DAY
        whole_months = (day.year - since.year) * 12 + day.month - since.month - 1
        if whole_months >= MONTHS_OF_LMPS + GRACE_MONTHS:
            yield Message("M11", f"It has had LMPs since {terms['lmp_since']}, so it can no longer register its costs.")


def _default_costs(sc: str, resource: str, registration: Registration) -> dict[tuple[str, str, int], Decimal]:
    """At today's prices, with no multiplier on a proxy cost. Raises `BadInput`."""
    snapshot = pricing.snapshot_of(calendar.today())
    snapshot = replace(snapshot, constants=replace(snapshot.constants, commitment_multiplier=ONE))
    terms = Row(tables.terms(registration), sc=sc, resource=resource)
    rows = commitment.default_commitment_costs(ProposedCase(snapshot, terms, "RTM", registration=registration))
    return {(row["cost_type"], row["configuration"], row["segment"]): row["cost"] for row in rows}


def _over_limit(sc: str, resource: str, after: Registration) -> Iterator[Message]:
    allowed = _default_costs(sc, resource, after)
    for place, cost in notice_rules.registered_costs(after).items():
        if rounded(cost) > allowed.get(place, cost):
            what = " ".join(filter(None, place[:2]))
            yield Message(
                "M11", f"The {what} cost of {cost} is over 150% of the projected proxy cost, or the hard cap."
            )


def moves_to_a_higher_proxy(sc: str, resource: str, before: Registration, after: Registration) -> bool:
    if notice_rules.registered_costs(after):
        return False
    try:
        proxy = _default_costs(sc, resource, after)
    except BadInput:
        return False
    return any(proxy.get(place, cost) > cost for place, cost in notice_rules.registered_costs(before).items())
