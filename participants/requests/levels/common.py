"""What automated requests, manual ones and claims share."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from decimal import Decimal
from typing import Any

from django.db.models import QuerySet

from participants.core.messages import Message
from participants.requests import records
from participants.requests.models import ChangeRequest
from participants.requests.statuses import Kind, Status
from publishing.declare import PUBLIC, SC
from publishing.declare.viewers import Viewer
from publishing.staging import Table, Terms, submit
from reference_levels.bids.case import Case
from reference_levels.calculations.fuel import Purchase
from reference_levels.calculations.working import BadInput, Source, rounded
from reference_levels.revised import LevelKey, Levels, Step, pricing
from reference_levels.snapshot import Snapshot, decimal

ANY_SC = Viewer("an SC", frozenset({PUBLIC.kind, SC.kind}))
HELD = Message("R10", "The operator is holding the revised levels back. They apply once they are released.")


def own_case(snapshot: Snapshot, sc: str, resource: str, market: str, rule: str) -> Case:
    """Another SC's resource is refused in the same words as one that does not exist."""
    case = pricing.case_of(snapshot, sc, resource, market)
    if case is None:
        raise records.reject(rule, f"{resource} is not a resource of {sc} on {snapshot.day}.")
    case.work = case.work.about(resource)
    return case


def refuse_ineligible(case: Case) -> None:
    resource = case.resource
    if resource["resource_type"] != "GEN" or (resource["pmin"] or 0) < 0 or resource["technology"] == "STORAGE":
        raise records.reject("R2", f"{resource['resource']} is not a generator, so its levels cannot be revised.")


def has_hydro_option(case: Case) -> bool:
    return bool(case.resource["hydro_rank"] == 1)


@contextmanager
def calculating(rule: str, resource: str) -> Iterator[None]:
    try:
        yield
    except BadInput as error:
        raise records.reject(rule, f"The levels of {resource} cannot be worked out: {error}.") from None


def approved_manuals(market: str, day: date) -> list[ChangeRequest]:
    """Every SC's, in order of arrival."""
    found = ChangeRequest.objects.filter(kind=Kind.MANUAL, status=Status.APPROVED, market=market, trade_date=day)
    return list(found.order_by("pk"))


def twins_of(request: ChangeRequest) -> QuerySet[ChangeRequest]:
    """Return the SC's other requests for the very same hours and levels, in order of arrival."""
    names = ("kind", "sc", "resources", "market", "trade_date", "asked", "levels")
    alike = ChangeRequest.objects.filter(**{name: getattr(request, name) for name in names})
    return alike.exclude(code=request.code).order_by("pk")


def verified_at(hub: str, day: date) -> list[Purchase]:
    """A purchase for each approved real-time request. A resource that asked twice counts once."""
    counted: set[str] = set()
    purchases = []
    for request in reversed(approved_manuals("RTM", day)):
        volumes = {name: mmbtu for name, mmbtu in request.asked["mmbtu"].items() if name not in counted}
        counted.update(volumes)
        if hub and request.asked["gas_hub"] == hub and volumes:
            purchases.append(Purchase(decimal(request.asked["fuel_price"]), decimal(sum(volumes.values()))))
    return purchases


def publish(tables: list[Table], submitter: str, reason: str) -> list[Message]:
    """Raises the engine's `Refused`, which is for operators only."""
    if not tables:
        return []
    receipt = submit(tables, Terms(submitter=submitter, reason=reason))
    return [HELD] if any(outcome.status == "held" for outcome in receipt.outcomes) else []


def level_rows(resource: str, levels: Levels, asked: Levels | None = None) -> list[dict[str, Any]]:
    """Levels as a request keeps and shows them."""
    return [
        {
            "resource": resource,
            "configuration": key.configuration,
            "to_configuration": key.to_configuration,
            "level": key.kind,
            "start_mw": _plain(step.start_mw),
            "end_mw": _plain(step.end_mw),
            "cooling_minutes": step.cooling_minutes,
            "asked": _plain(asked[key][position].value) if asked and key in asked else None,
            "value": _plain(step.value),
        }
        for key, level in levels.items()
        for position, step in enumerate(level)
    ]


def levels_in(request: ChangeRequest, resource: str, column: str = "value") -> Levels:
    levels: Levels = {}
    for row in request.levels:
        if row["resource"] == resource and row[column] is not None:
            key = LevelKey(row["level"], row["configuration"], row["to_configuration"])
            step = Step(decimal(row[column]), _exact(row["start_mw"]), _exact(row["end_mw"]), row["cooling_minutes"])
            levels.setdefault(key, []).append(step)
    return levels


def working_rows(case: Case) -> list[dict[str, Any]]:
    """A step is withheld from the SC if it rests on an input that the SC may not read."""
    sc, hidden = case.resource["sc"], Source(0)
    for (report, source), rows in case.cited.items():
        if not ANY_SC.may_open(report) or any(row.get("sc", sc) != sc for row in rows.values()):
            hidden |= source
    return [
        {
            "subject": step.subject,
            "name": step.name,
            "formula": step.formula,
            "value": float(rounded(step.value, 6)),
            "unit": step.unit,
            "withheld": bool(step.rests_on & hidden),
        }
        for step in case.work.steps
    ]


def _plain(value: Decimal | None) -> float | None:
    return None if value is None else float(value)


def _exact(value: float | None) -> Decimal | None:
    return None if value is None else decimal(value)
