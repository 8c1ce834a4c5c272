"""An SC's own count of what a use-limited resource has used, to take the place of the operator's (BPM N.3.2.4)."""

from collections.abc import Iterator, Mapping
from datetime import date, datetime
from typing import Any

from cmri.reports import master_file
from cmri.reports.default_bids import ACTUAL_LIMITATION_OVERRIDES, ACTUAL_LIMITATION_VALUES
from participants.core import outbox
from participants.core.messages import Message, Rejected
from participants.core.reference import Reference
from participants.core.senders import Sender
from participants.requests import deadlines, records, shapes
from participants.requests.levels import common
from participants.requests.master_file.timeline import owns
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import OPEN, Kind, Status
from publishing import calendar, gate
from publishing.declare import catalogue
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from reference_levels.calculations.limits import START, YEAR, add_months
from reference_levels.opportunity.study import MEASURES

SLIGHT = 0.1
"""The operator may pass over a smaller difference, since the margin on the limit covers it."""


def is_offered() -> bool:
    return catalogue.has(ACTUAL_LIMITATION_OVERRIDES) and catalogue.has(ACTUAL_LIMITATION_VALUES)


def judge(sender: Sender, document: Mapping[str, Any], now: datetime) -> ChangeRequest:
    """Raises `Rejected`."""
    asked = shapes.read(shapes.Override, document, "R22")
    sc, resource, today = sender.sc, asked["resource"], calendar.trade_date(now)
    if not is_offered():
        raise reject("R22", "This market keeps no count of actual use.")
    if today.day > deadlines.OVERRIDE_DAY:
        raise reject("R22", f"An override is sent by day {deadlines.OVERRIDE_DAY} of a month. Send it next month.")
    unit = Reference(today).resource(resource)
    if unit is None or unit["sc"] != sc or not unit["use_limited"]:
        raise reject("R22", f"{resource} is not a use-limited resource of {sc}.")
    if not asked["explanation"].strip():
        raise reject("R23", "Explain why your count differs from the operator's.")
    if faults := list(_faults(sc, resource, asked["actuals"], today)):
        raise Rejected(*faults)

    request = records.new(Kind.OVERRIDE, Status.SUBMITTED, sc, now, resources=[resource])
    request.explanation = asked["explanation"]
    request.due = deadlines.end_of(today.replace(day=deadlines.OVERRIDE_DECISION_DAY))
    actuals = sorted(asked["actuals"], key=_place)
    request.asked = {"actuals": [_beside_the_operators(sc, resource, entry) for entry in actuals]}
    waiting = ChangeRequest.objects.filter(kind=Kind.OVERRIDE, status__in=OPEN, sc=sc, resources=[resource])
    for other in waiting.order_by("pk"):
        if _counts(other) == _counts(request):
            raise records.repeat_of(other, "R23")
    for entry in request.asked["actuals"]:
        if entry["counted"] and abs(entry["value"] - entry["counted"]) < SLIGHT * entry["counted"]:
            text = (
                f"Your count for {entry['month']} is within {SLIGHT:.0%} of the operator's, so it may be passed over."
            )
            records.tell(request, [Message("R24", text)])
    return request


def _place(entry: Mapping[str, Any]) -> tuple[Any, ...]:
    return entry["month"], entry["limitation_type"], entry["configuration"]


def _counts(request: ChangeRequest) -> dict[tuple[Any, ...], float]:
    return {_place(entry): entry["value"] for entry in request.asked["actuals"]}


def _faults(sc: str, resource: str, actuals: list[dict[str, Any]], today: date) -> Iterator[Message]:
    this_month = today.replace(day=1)
    stages = Reference(today).by(master_file.CONFIGURATIONS, "sc", "resource").get((sc, resource), [])
    if len(set(map(_place, actuals))) < len(actuals):
        yield Message("R23", "A month is given twice for one limitation type.")
    for entry in actuals:
        month = entry["month"]
        if not add_months(this_month, -YEAR) <= month < this_month:
            yield Message("R23", f"{month:%Y-%m} is not one of the last {YEAR} whole months.")
        elif not owns(sc, resource, month):
            yield Message("R23", f"{resource} was not a resource of {sc} on {month}.")
        if entry["configuration"] not in ("", *(stage["configuration"] for stage in stages)):
            yield Message("R23", f"{entry['configuration']} is not a configuration of {resource}.")
        if entry["limitation_type"] == START and entry["value"] % 1:
            yield Message("R23", f"The starts of {month:%Y-%m} must be a whole number.")


def _beside_the_operators(sc: str, resource: str, entry: Mapping[str, Any]) -> dict[str, Any]:
    keys = {name: entry[name] for name in ("configuration", "limitation_type")}
    query = Query.days(entry["month"], sc=[sc], resource=[resource])
    counted = (
        gate.read(SYSTEM, ACTUAL_LIMITATION_VALUES, query).frame().filter(**keys)[MEASURES[entry["limitation_type"]]]
    )
    return keys | {
        "month": f"{entry['month']:%Y-%m}",
        "value": float(entry["value"]),
        "counted": next(iter(counted), None),
    }


def approve(request: ChangeRequest, operator: str) -> None:
    rows = [
        {
            "interval_start": calendar.at(date.fromisoformat(f"{entry['month']}-01")),
            "sc": request.sc,
            "resource": request.resources[0],
            "configuration": entry["configuration"],
            "limitation_type": entry["limitation_type"],
            MEASURES[entry["limitation_type"]]: entry["value"],
            "request": request.code,
        }
        for entry in request.asked["actuals"]
    ]
    if common.publish([outbox.table(ACTUAL_LIMITATION_OVERRIDES, rows)], operator, f"Request {request}"):
        records.tell(request, [Message("R24", "The operator is holding the override back. It counts once released.")])
