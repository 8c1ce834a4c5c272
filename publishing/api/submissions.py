"""POST /api/v1/publications/: files as a multipart form, or one file as the body."""

import shutil
import tempfile
from contextlib import ExitStack
from typing import Any

from django.http import HttpRequest, QueryDict
from drf_spectacular.utils import OpenApiParameter, extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from publishing import gate, intake
from publishing.access import audit
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEM, PROBLEMS, ProblemSerializer
from publishing.api.serializers import ChangesSerializer, PublicationSerializer
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.intake.maps import library
from publishing.reads import previews
from publishing.staging import Outcome, Receipt, Terms
from publishing.support.conf import SWITCHES, Setting
from publishing.support.faults import Refused

UPLOAD_BYTES = Setting("GRIDPOST_UPLOAD_BYTES", 2 << 30, "The largest upload over HTTP.")
BODY_FILE = "gridpost.body"
"""Where a request has the file that its body is already in, which spares a large one a second copy."""
OPTIONS = {
    "report": (str, "The report's slug. OASIS files are recognised without it."),
    "map": (str, "A column map: a name from `/api/v1/maps/`, or TOML. In a form it may be a file."),
    "reason": (str, "Why published values change."),
    "release_at": (str, "Hold until this instant."),
    "known_since": (str, "When the source first gave out the rows that have no `known_since` of their own."),
    "replace": (bool, "Make this the whole truth for the owners, markets and intervals it covers."),
    "accept_mismatch": (bool, "Publish rows that fail a check, and record that."),
    "dry_run": (bool, "Say what would change, and store nothing."),
}


class OutcomeSerializer(serializers.Serializer[Any]):
    report = serializers.CharField()
    market = serializers.CharField(allow_blank=True)
    trade_date = serializers.DateField(allow_null=True)
    owners = serializers.ListField(child=serializers.CharField())
    status = serializers.ChoiceField(["published", "held", "unchanged"])
    rows = serializers.IntegerField()
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    removed = serializers.IntegerField()
    release_at = serializers.DateTimeField(allow_null=True)
    draft = serializers.IntegerField(source="draft.pk", allow_null=True, default=None)
    amends = serializers.IntegerField(allow_null=True, help_text="The waiting draft that it went into, and waits with.")
    on_hold = serializers.BooleanField(help_text="An operator's hold keeps it back, whatever `release_at` says.")
    known_since = serializers.DateTimeField(allow_null=True, help_text="The issue time that its rows claim, if any.")

    def to_representation(self, instance: Outcome) -> dict[str, Any]:
        """By hand, for the same reason as a publication's."""
        return {name: getattr(instance, name) for name in self._declared_fields} | {
            "draft": instance.draft and instance.draft.pk
        }


class ReceiptSerializer(serializers.Serializer[Any]):
    submission = serializers.IntegerField(allow_null=True, help_text="Its number. Null if nothing was stored.")
    outcomes = OutcomeSerializer(many=True)
    publications = PublicationSerializer(many=True)
    warnings = serializers.ListField(child=serializers.CharField())
    preview = serializers.SerializerMethodField(help_text="Of a dry run, the first changes to each report.")

    @extend_schema_field(ChangesSerializer(many=True))
    def get_preview(self, receipt: Receipt) -> Any:
        return ChangesSerializer(previews.of_samples(receipt.samples), many=True).data


BINARY = {"type": "string", "format": "binary"}
schema = extend_schema(
    operation_id="submit",
    summary="Submit files (operators)",
    description="Options go in the query string or the form. 201 if anything was published or held, else 200.",
    tags=["Ledger"],
    parameters=[OpenApiParameter(name, kind, description=meaning) for name, (kind, meaning) in OPTIONS.items()],
    request={
        "multipart/form-data": {"type": "object", "properties": {"file": {"type": "array", "items": BINARY}}},
        "application/octet-stream": BINARY,
    },
    responses={200: ReceiptSerializer, 201: ReceiptSerializer, (413, PROBLEM): ProblemSerializer, **PROBLEMS},
)


def accept(request: Request) -> Response:
    viewer = viewer_of(request)
    if not viewer.is_operator:
        audit.record(viewer, "refused", "a submission, by someone who is not an operator")
        raise (gate.Forbidden if viewer.name else gate.NotSignedIn)("Only an operator can submit files.")
    with ExitStack() as cleanup:
        uploads, given = _body(request._request, cleanup)
        params.refuse_unknown(given, OPTIONS)
        report = REPORTS.get(params.one_of(given, "report", REPORTS))
        release_at, known_since = params.single(given, "release_at"), params.single(given, "known_since")
        terms = Terms(
            submitter=viewer.name,
            address=viewer.address,
            reason=params.single(given, "reason"),
            release_at=params.parse_instant("release_at", release_at) if release_at else None,
            known_since=params.parse_instant("known_since", known_since) if known_since else None,
            replace=_switch(given, "replace"),
            accept_mismatch=_switch(given, "accept_mismatch"),
            dry_run=_switch(given, "dry_run"),
        )
        receipt = intake.load(uploads, terms, report, column_map=_column_map(request._request, given, report))
    created = not terms.dry_run and any(outcome.status != "unchanged" for outcome in receipt.outcomes)
    return Response(ReceiptSerializer(receipt, context={"viewer": viewer}).data, status=201 if created else 200)


def _body(request: HttpRequest, cleanup: ExitStack) -> tuple[list[intake.Upload], QueryDict]:
    length = request.headers.get("Content-Length", "")
    if not length.isdecimal() or not int(length):
        raise Refused("Send files as a multipart form, or one file as the body, with a Content-Length.")
    given = request.GET.copy()
    if request.content_type != "multipart/form-data":
        body = request.META.get(BODY_FILE)
        if body is None:
            body = cleanup.enter_context(tempfile.SpooledTemporaryFile(16 << 20))  # noqa: SIM115
            shutil.copyfileobj(request, body, 1 << 20)
        body.seek(0)
        return [intake.Upload("upload", body)], given
    given.update(request.POST)
    given.pop("csrfmiddlewaretoken", None)
    files = [file for field, files in request.FILES.lists() if field != "map" for file in files]
    if not files:
        raise Refused("The form has no file.")
    return [intake.Upload(file.name or "upload", file.file) for file in files if file.file], given


def _column_map(request: HttpRequest, given: QueryDict, report: Report | None) -> intake.ColumnMap | None:
    text = params.single(given, "map")
    files = request.FILES.getlist("map") if request.content_type == "multipart/form-data" else []
    if len(files) + bool(text) > 1:
        raise params.BadParameter("map", "map is given more than once.")
    if files and files[0].file:
        return intake.read_map(intake.Upload(files[0].name or "map", files[0].file), report)
    if library.NAME.fullmatch(text):
        return intake.named_map(text, report)
    return intake.parse_map(text, "map", report) if text else None


def _switch(given: QueryDict, name: str) -> bool:
    value = params.single(given, name).lower()
    if value and value not in SWITCHES:
        raise params.BadParameter(name, f"{name} must be true or false.", ["true", "false"])
    return SWITCHES.get(value, False)
