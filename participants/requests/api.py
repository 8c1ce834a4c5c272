"""/api/v1/requests/"""

from typing import Any

from django.http import HttpResponse
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, PolymorphicProxySerializer, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants import bodies, limits, senders
from participants.replies import REFUSALS, RuleMessageSerializer
from participants.requests import reading, sending, shapes, workflow
from participants.requests.master_file import decisions, workbook
from participants.requests.models import ChangeRequest, Kind, Status
from participants.requests.records import Rejected
from publishing.access.viewers import submits_for, viewer_of
from publishing.api import params
from publishing.faults import BadParameter, Refused
from publishing.viewers import Viewer

TAGS = ["Change requests"]
XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
PRIVATE = {"Cache-Control": "no-store"}
PAGE_ROWS = 200
LISTING = [
    OpenApiParameter("date", str, description="Those sent on this date, or for it."),
    OpenApiParameter("sc", str),
    OpenApiParameter("status", str, enum=Status.values),
    OpenApiParameter("after", str, description="The id that the page before ended on."),
]


class RequestOutcomeSerializer(serializers.Serializer[Any]):
    id = serializers.CharField(allow_null=True, help_text="Null if nothing was stored.")
    status = serializers.CharField()
    messages = RuleMessageSerializer(many=True)


class RequestListSerializer(serializers.Serializer[Any]):
    rows = RequestOutcomeSerializer(many=True)
    next = serializers.CharField(allow_null=True)


OUTCOME: dict[Any, Any] = {200: RequestOutcomeSerializer, **REFUSALS}
ROWS: dict[Any, Any] = {200: RequestListSerializer, **REFUSALS}


def _listing(request: Request, kinds: tuple[Kind, ...]) -> Response:
    viewer, given = viewer_of(request), request.query_params
    found = reading.visible(viewer, params.single(given, "sc")).filter(kind__in=kinds)
    params.refuse_unknown(given, [parameter.name for parameter in LISTING])
    if after := params.single(given, "after"):
        last = found.filter(code=after).first()
        if last is None:
            raise BadParameter("after", "after must be the id of one of your requests.")
        found = found.filter(pk__lt=last.pk)
    if day := params.single(given, "date"):
        found = reading.on(found, params.parse_date("date", day))
    if status := params.one_of(given, "status", Status.values):
        found = found.filter(status=status)
    rows = reading.listed(viewer, found.order_by("-pk")[:PAGE_ROWS])
    following = None
    if len(rows) == PAGE_ROWS:
        onward = given.copy()
        onward["after"] = rows[-1].code
        following = request.build_absolute_uri(f"?{onward.urlencode()}")
    return Response({"rows": [reading.summary(row) for row in rows], "next": following}, headers=PRIVATE)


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
        sender = senders.admit(request, body.sc)
        if body.is_json:
            body.refuse_unknown(list(shapes.MasterFileChange().fields))
            files = shapes.files_in(body.document)
            outcome = sending.change_master_file(sender, body.document, files, dry_run=body.dry_run)
        else:
            resource, changes, based_on = workbook.read(body)
            explanation = params.single(body.options, "explanation")
            document = {"resource": resource, "explanation": explanation, "changes": changes}
            outcome = sending.change_master_file(sender, document, based_on=based_on, dry_run=body.dry_run)
        return Response(outcome.as_json(), headers=PRIVATE)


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
        senders.admit_reader(viewer, sc)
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
            "ReferenceLevelRequest", [shapes.AutomatedChange, shapes.ManualChange, shapes.Claim], None
        ),
        responses=OUTCOME,
        tags=TAGS,
    )
    def post(self, request: Request) -> Response:
        """Send an automated request, a manual one, or an after-market claim."""
        body = bodies.receive(request)
        sender = senders.admit(request, body.sc)
        files = shapes.files_in(body.document)
        outcome = sending.change_levels(sender, body.document, files, dry_run=body.dry_run)
        return Response(outcome.as_json(), headers=PRIVATE)


class RequestView(APIView):
    @extend_schema(operation_id="change_request", responses=OUTCOME, tags=TAGS)
    def get(self, request: Request, code: str) -> Response:
        """One request, with its history, evidence and working, and the actions open to you."""
        viewer = viewer_of(request)
        return _in_full(request, viewer, reading.find(viewer, code))

    @extend_schema(operation_id="act_on_change_request", request=shapes.Action, responses=OUTCOME, tags=TAGS)
    def post(self, request: Request, code: str) -> Response:
        """Answer, recall or appeal; or, as an operator, ask, decide or audit."""
        viewer = viewer_of(request)
        found = reading.find(viewer, code)
        document = _action(request)
        given = shapes.Action(data=document)
        given.is_valid(raise_exception=True)
        asked = given.validated_data
        step = workflow.step_named(found, asked["action"])
        actor = sending.actor_for(request, found, step)
        try:
            found = workflow.take(
                found, step, workflow.Act(actor, asked["text"], asked.get("date"), shapes.files_in(document))
            )
        except Rejected as rejection:
            raise Refused(str(rejection)) from None
        return _in_full(request, viewer, found)


def _action(request: Request) -> dict[str, Any]:
    """Operators send these too, and they have no right to submit."""
    length = request.headers.get("Content-Length", "")
    limits.check(limits.SEND_BYTES, int(length) if length.isdecimal() else 0, "bytes")
    params.refuse_unknown(request.query_params, [])
    return bodies.Body("body", request.read(), request.query_params).document


def _in_full(request: Request, viewer: Viewer, found: ChangeRequest) -> Response:
    steps = workflow.steps_for(found, is_operator=viewer.is_operator, may_send=found.sc in submits_for(request))
    return Response(reading.in_full(viewer, found) | {"actions": [step.name for step in steps]}, headers=PRIVATE)


class EvidenceView(APIView):
    @extend_schema(
        operation_id="evidence",
        responses={(200, "application/octet-stream"): OpenApiTypes.BINARY, **REFUSALS},
        tags=TAGS,
    )
    def get(self, request: Request, code: str, number: int) -> HttpResponse:
        """An evidence file, as a download."""
        return reading.evidence_file(viewer_of(request), code, number)
