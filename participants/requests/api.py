"""/api/v1/requests/"""

from typing import TYPE_CHECKING, Any

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, PolymorphicProxySerializer, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants.core import bodies, limits, paging, senders, submissions
from participants.core.messages import Outcome, Rejected
from participants.core.replies import PRIVATE, REFUSALS
from participants.requests import reading, sending, shapes, workflow
from participants.requests.master_file import decisions, workbook
from participants.requests.statuses import Kind, Status
from publishing import gate
from publishing.access.viewers import submits_for, viewer_of
from publishing.api import params
from publishing.api.shapes import checked
from publishing.declare.viewers import Viewer
from publishing.support.faults import BadParameter, Refused

if TYPE_CHECKING:
    from participants.requests.models import ChangeRequest

TAGS = ["Change requests"]
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PAGE_ROWS = 200
LISTING = [
    OpenApiParameter("date", str, description="Those sent on this date, or for it."),
    OpenApiParameter("sc", str),
    OpenApiParameter("status", str, enum=Status.values),
    OpenApiParameter("limit", int, description="The most rows in a page."),
    OpenApiParameter("after", str, description="The id that the page before ended on."),
]


OUTCOME: dict[Any, Any] = {200: shapes.RequestOutcomeSerializer, **REFUSALS}
ROWS: dict[Any, Any] = {200: shapes.RequestListSerializer, **REFUSALS}
IN_FULL: dict[Any, Any] = {200: shapes.RequestInFull, **REFUSALS}


def _listing(request: Request, kinds: tuple[Kind, ...]) -> Response:
    viewer, given = viewer_of(request), request.query_params
    found = reading.visible(viewer, params.single(given, "sc")).filter(kind__in=kinds)
    params.refuse_unknown(given, [parameter.name for parameter in LISTING])
    if day := params.single(given, "date"):
        found = reading.on(found, params.parse_date("date", day))
    if status := params.one_of(given, "status", Status.values):
        found = found.filter(status=status)
    requests, following = paging.page_of(request, found.defer("levels", "working"), size=PAGE_ROWS, known_by="code")
    return shapes.RequestListSerializer.reply([reading.summary(each) for each in requests], following)


def _reply(outcome: Outcome, body: bodies.Body) -> Response:
    warnings = {"warnings": list(map(str, body.warnings))} if body.warnings else {}
    return Response(shapes.RequestOutcomeSerializer(outcome.as_json() | warnings).data, headers=PRIVATE)


class MasterFileView(APIView):
    @extend_schema(operation_id="master_file_requests", parameters=LISTING, responses=ROWS, tags=TAGS)
    def get(self, request: Request) -> Response:
        """Your Master File changes, newest first."""
        return _listing(request, (Kind.MASTER_FILE,))

    @extend_schema(
        operation_id="change_master_file",
        request={"application/json": shapes.MasterFileChange, XLSX: OpenApiTypes.BINARY},
        parameters=[OpenApiParameter(name, str, description="With a workbook.") for name in ("sc", "explanation")],
        responses=OUTCOME,
        tags=TAGS,
    )
    def post(self, request: Request) -> Response:
        """Ask for a change to a resource's registration, as JSON or by sending its workbook back."""
        body = bodies.receive(request, also=["explanation"])
        with submissions.admitted(request, body.sc) as (sender, arrived_at):
            if body.is_json:
                body.refuse_unknown(list(shapes.MasterFileChange().fields))
                document, files, based_on = body.document, shapes.files_in(body.document), None
            else:
                resource, changes, based_on = workbook.read(body)
                explanation = params.single(body.options, "explanation")
                document, files = {"resource": resource, "explanation": explanation, "changes": changes}, []
            outcome = sending.change_master_file(
                sender, document, files, based_on=based_on, dry_run=body.dry_run, arrived_at=arrived_at
            )
        return _reply(outcome, body)


class WorkbookView(APIView):
    @extend_schema(
        operation_id="master_file_workbook",
        parameters=[OpenApiParameter(name, str, required=True) for name in ("sc", "resource")],
        responses={(200, XLSX): OpenApiTypes.BINARY, **REFUSALS},
        tags=TAGS,
    )
    def get(self, request: Request) -> HttpResponse:
        """A resource's registration, to edit and send back."""
        viewer, given = viewer_of(request), request.query_params
        sc, resource = params.single(given, "sc"), params.single(given, "resource")
        gate.admit_owner(viewer, sc)
        params.refuse_unknown(given, ["sc", "resource"])
        try:
            registration = decisions.editable(sc, resource, timezone.now())
        except Rejected:
            raise BadParameter("resource", "Give sc, and a resource that is registered to it.") from None
        senders.record_read(viewer, f"the workbook of {resource}", {sc: 1})
        return reading.download(f"{resource}.xlsx", workbook.write(resource, registration), XLSX)


class ReferenceLevelsView(APIView):
    @extend_schema(operation_id="reference_level_requests", parameters=LISTING, responses=ROWS, tags=TAGS)
    def get(self, request: Request) -> Response:
        """Your reference level requests, audits and claims, newest first."""
        return _listing(request, reading.LEVEL_KINDS)

    @extend_schema(
        operation_id="change_reference_levels",
        request=PolymorphicProxySerializer(
            "ReferenceLevelRequest", [shapes.AutomatedChange, shapes.ManualChange, shapes.Claim, shapes.Override], None
        ),
        responses=OUTCOME,
        tags=TAGS,
    )
    def post(self, request: Request) -> Response:
        """Send an automated request, a manual one, an after-market claim, or an override of actual use."""
        body = bodies.receive(request)
        with submissions.admitted(request, body.sc) as (sender, arrived_at):
            files = shapes.files_in(body.document)
            outcome = sending.change_levels(sender, body.document, files, dry_run=body.dry_run, arrived_at=arrived_at)
        return _reply(outcome, body)


class RequestView(APIView):
    @extend_schema(operation_id="change_request", responses=IN_FULL, tags=TAGS)
    def get(self, request: Request, code: str) -> Response:
        """One request, with its history, evidence and working, and the actions open to you."""
        viewer = viewer_of(request)
        return _in_full(request, viewer, reading.find(viewer, code))

    @extend_schema(operation_id="act_on_change_request", request=shapes.Action, responses=IN_FULL, tags=TAGS)
    def post(self, request: Request, code: str) -> Response:
        """Answer, recall or appeal; or, as an operator, ask, decide or audit."""
        viewer = viewer_of(request)
        found = reading.find(viewer, code)
        document = _action(request)
        asked = checked(shapes.Action, document)
        step = workflow.step_named(found, asked["action"])
        actor = sending.actor_for(request, found, step)
        try:
            with submissions.arriving(request) as arrived_at:
                act = workflow.Act(actor, asked["text"], asked.get("date"), shapes.files_in(document), arrived_at)
                found = workflow.take(found, step, act)
        except Rejected as rejection:
            raise Refused(str(rejection)) from None
        return _in_full(request, viewer, found)


def _action(request: Request) -> dict[str, Any]:
    """Operators send these too, and they have no right to submit."""
    length = request.headers.get("Content-Length", "")
    limits.check(limits.SEND_BYTES, int(length) if length.isdecimal() else 0, "bytes")
    params.refuse_unknown(request.query_params, [])
    return bodies.Body("body", request.read(), request.query_params).document


def _in_full(request: Request, viewer: Viewer, found: "ChangeRequest") -> Response:
    steps = workflow.steps_for(found, is_operator=viewer.is_operator, may_send=found.sc in submits_for(request))
    shown = reading.in_full(viewer, found) | {"actions": [step.name for step in steps]}
    return Response(shapes.RequestInFull(shown).data, headers=PRIVATE)


class EvidenceView(APIView):
    @extend_schema(
        operation_id="evidence",
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY, **REFUSALS},
        tags=TAGS,
    )
    def get(self, request: Request, code: str, number: int) -> HttpResponse:
        """An evidence file, as a download."""
        return reading.evidence_file(viewer_of(request), code, number)
