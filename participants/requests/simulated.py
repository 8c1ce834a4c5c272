"""One simulated request of each kind, for the demo. They are made through the same rules as any other."""

import logging
from collections.abc import Iterator
from typing import Any

from django.utils import timezone

from cmri.reports.master_file import RESOURCES
from participants.core.messages import Outcome
from participants.core.reference import Reference
from participants.core.senders import Sender
from participants.requests import deadlines, sending, workflow
from participants.requests.evidence import File
from participants.requests.master_file import decisions, tables
from participants.requests.models import ChangeRequest
from participants.requests.statuses import Kind, Status
from publishing import calendar
from publishing.declare import OPERATORS
from publishing.declare.viewers import Viewer
from reference_levels import revised
from reference_levels.calculations.working import BadInput
from reference_levels.revised import LevelKey, pricing

log = logging.getLogger(__name__)
QUOTE = File("simulated-quote.txt", b"A simulated gas quote. No supplier made it.\n")


def add_waiting(sc: str, sender_name: str, operator_name: str) -> list[Outcome]:
    """A Master File change and a manual request wait for the operator, and an automated one's audit for the SC.

    Call it once default bids are published. A kind that already has a request is left alone.
    """
    sender = Sender(Viewer(sender_name), sc)
    resource = next(_gas_units(sc), None)
    if resource is None:
        return []
    made = set(ChangeRequest.objects.filter(sc=sc).values_list("kind", flat=True))
    makers = {Kind.MASTER_FILE: _master_file, Kind.MANUAL: _manual, Kind.AUTOMATED: _automated}
    outcomes = []
    for kind in (kind for kind in makers if kind not in made):
        try:
            outcomes.append(makers[kind](sender, resource))
        except (BadInput, KeyError) as missing:
            log.warning("The demo has no %s request, for want of %s", kind, missing)
    for request in ChangeRequest.objects.filter(code__in=[outcome.id for outcome in outcomes], status=Status.CAPPED):
        operator = Viewer(operator_name, frozenset({OPERATORS.kind}))
        question = workflow.Act(operator, "Simulated: please send the gas quote behind this request.")
        workflow.take(request, workflow.step_named(request, "audit"), question)
    return outcomes


def _gas_units(sc: str) -> Iterator[str]:
    snapshot = pricing.snapshot_of(calendar.today())
    for row in Reference(calendar.today()).by(RESOURCES, "sc").get(sc, []):
        case = pricing.case_of(snapshot, sc, row["resource"], "RTM") if row["fuel_type"] == "GAS" else None
        if case and "" in case.configurations and case.unit("").points:
            yield row["resource"]


def _master_file(sender: Sender, resource: str) -> Outcome:
    registration = decisions.editable(sender.sc, resource, timezone.now())
    old = tables.terms(registration)["pmax"]
    changes = {"pmax": old + 5}
    for table in ("heat_rates", "ramp_rates"):
        if rows := tables.flat_rows(registration, table):
            changes[table] = [row | {"mw": old + 5} if row["mw"] == old else row for row in rows]
    explanation = "Simulated: a turbine upgrade has added 5 MW."
    return sending.change_master_file(sender, {"resource": resource, "explanation": explanation, "changes": changes})


def _manual(sender: Sender, resource: str) -> Outcome:
    day = calendar.today() + calendar.DAY
    case = pricing.case_of(pricing.snapshot_of(day), sender.sc, resource, "RTM")
    if case is None:
        raise BadInput("its resource")
    gas = pricing.gas_of(case)
    document = {
        "kind": "manual",
        "market": "RTM",
        "trade_date": day,
        "resources": [{"resource": resource, "mmbtu": 9000}],
        "fuel_price": round(gas.index * 2 + 1, 2),
        "gas_hub": gas.hub,
        "explanation": "Simulated: a pipeline outage has raised the price of gas.",
    }
    return sending.change_levels(sender, document, [QUOTE])


def _automated(sender: Sender, resource: str) -> Outcome:
    day, now = calendar.today(), timezone.now()
    if not deadlines.open_hours("RTM", day, now):
        day += calendar.DAY
    hour = calendar.starts(day)[-1]
    defaults = revised.defaults(sender.sc, resource, "RTM", day)[hour]
    (usual,) = defaults[LevelKey("MIN_LOAD")]
    document: dict[str, Any] = {
        "market": "RTM",
        "resource": resource,
        "interval_start": hour,
        "min_load": usual.value * 2,
        "explanation": "Simulated: same-day gas is dear.",
    }
    if curve := defaults.get(LevelKey("ENERGY")):
        points = [*((step.start_mw, step.value) for step in curve), (curve[-1].end_mw, curve[-1].value)]
        document["energy"] = [[mw, price * 2] for mw, price in points]
    return sending.change_levels(sender, document)
