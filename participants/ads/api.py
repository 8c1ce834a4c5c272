"""/api/v1/ads/instructions/"""

from datetime import datetime
from typing import Any

import polars as pl
from django.http import HttpResponse, QueryDict
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants import arrivals, bodies, paging, replies, senders
from participants.ads import answers, listing
from participants.ads.rules import Status
from publishing import calendar
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.faults import BadParameter, Refused
from publishing.render import cells
from publishing.timeline.times import period_at

TAGS = ["Dispatch"]
FILTERS = [
    OpenApiParameter("date", str, description="The trade date. By default, every hour that is not yet over."),
    OpenApiParameter("interval_start", str, description="One hour, in place of `date`."),
    OpenApiParameter("sc", str),
]
FILTER_NAMES = [parameter.name for parameter in FILTERS]


class InstructionSerializer(serializers.Serializer[Any]):
    id = serializers.IntegerField()
    interval_start = serializers.DateTimeField()
    trade_date = serializers.DateField()
    hour_ending = serializers.IntegerField()
    market = serializers.CharField()
    sc = serializers.CharField()
    resource = serializers.CharField()
    status = serializers.CharField(help_text=f"One of {', '.join(Status.values)}.")
    dot = serializers.FloatField(help_text="Dispatch operating target, in MW.")
    scheduled_mw = serializers.FloatField()
    supplemental = serializers.FloatField()
    supplemental_delta = serializers.FloatField(allow_null=True)
    follow_dot = serializers.BooleanField()
    threshold_mw = serializers.FloatField()
    accepted_mw = serializers.FloatField(allow_null=True)
    issued_at = serializers.DateTimeField()
    answer_by = serializers.DateTimeField(allow_null=True)
    answered_by = serializers.CharField(allow_null=True)
    answered_at = serializers.DateTimeField(allow_null=True)


class InstructionsSerializer(serializers.Serializer[Any]):
    rows = InstructionSerializer(many=True)
    next = serializers.CharField(allow_null=True)


class DecisionSerializer(serializers.Serializer[Any]):
    accepted_mw = serializers.FloatField(required=False)
    action = serializers.CharField(required=False, help_text="ACCEPT, DECLINE or UNDO, in place of `accepted_mw`.")


class DispatchAnswerSerializer(DecisionSerializer):
    id = serializers.IntegerField(required=False)
    resource = serializers.CharField(required=False, help_text="With `interval_start`, in place of `id`.")
    interval_start = serializers.DateTimeField(required=False)


class DispatchAnswersSerializer(serializers.Serializer[Any]):
    sc = serializers.CharField()
    dry_run = serializers.BooleanField(required=False)
    answers = DispatchAnswerSerializer(many=True)


class AnswerChangeSerializer(DecisionSerializer):
    reason = serializers.CharField(help_text="Who at the Scheduling Coordinator asked for it.")


def _window(given: QueryDict) -> tuple[datetime, datetime]:
    day, hour = params.single(given, "date"), params.single(given, "interval_start")
    if day and hour:
        raise BadParameter("date", "Give date or interval_start, but not both.")
    if day:
        return calendar.day_bounds(params.parse_date("date", day))
    if hour:
        start = params.parse_instant("interval_start", hour)
        return start, start + calendar.HOUR
    return period_at(timezone.now(), calendar.Grain.HOUR)[0], calendar.FOREVER


class InstructionsView(APIView):
    @extend_schema(
        operation_id="instructions",
        summary="Your hour-ahead intertie instructions, or everyone's for an operator",
        tags=TAGS,
        parameters=[*FILTERS, *paging.PARAMETERS],
        responses={200: InstructionsSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.query_params
        scs = senders.admit_reader(viewer, params.single(given, "sc"))
        params.refuse_unknown(given, [*FILTER_NAMES, *paging.NAMES])
        instructions, following = paging.page_of(request, listing.between(scs, *_window(given)))
        rows = listing.shown(viewer, instructions, "dispatch instructions")
        return Response({"rows": rows, "next": following}, headers={"Cache-Control": "no-store"})

    @extend_schema(
        operation_id="answer_instructions",
        summary="Accept, partly accept or decline instructions, or undo an answer",
        tags=TAGS,
        request={"application/json": DispatchAnswersSerializer},
        responses={200: replies.ItemOutcomesSerializer, **replies.REFUSALS},
    )
    def post(self, request: Request) -> Response:
        body = bodies.receive(request)
        with arrivals.arriving() as arrived_at:
            sender = senders.admit(request, body.sc)
            return replies.reply(answers.take(sender, body.items("answers"), arrived_at, dry_run=body.dry_run))


class DownloadView(APIView):
    @extend_schema(
        operation_id="download_instructions",
        summary="The instructions and their answers as they stand now, as CSV",
        tags=TAGS,
        parameters=FILTERS,
        responses={(200, "text/csv"): OpenApiTypes.STR, **PROBLEMS},
    )
    def get(self, request: Request) -> HttpResponse:
        viewer, given = viewer_of(request), request.query_params
        scs = senders.admit_reader(viewer, params.single(given, "sc"))
        params.refuse_unknown(given, FILTER_NAMES)
        found = listing.between(scs, *_window(given)).order_by("interval_start", "sc", "resource")
        rows = listing.shown(viewer, list(found), "dispatch instructions")
        frame = pl.DataFrame(
            rows, schema={"id": pl.Int64, "trade_date": pl.Date, "hour_ending": pl.Int64, **listing.SCHEMA}
        )
        frame = cells.with_iso_instants(frame.with_columns(cells.neutralised(pl.col(pl.String))))
        headers = {"Cache-Control": "no-store", "Content-Disposition": 'attachment; filename="instructions.csv"'}
        return HttpResponse(cells.csv_lines(frame, header=True), "text/csv; charset=utf-8", headers=headers)


class ChangeView(APIView):
    parser_classes = (JSONParser,)

    @extend_schema(
        operation_id="change_answer",
        summary="As an operator, change an answer until 40 minutes before its hour",
        tags=TAGS,
        request=AnswerChangeSerializer,
        responses={200: replies.ItemOutcomeSerializer, **PROBLEMS},
    )
    def post(self, request: Request, number: int) -> Response:
        viewer = viewer_of(request)
        senders.require_operator(viewer, "change an answer")
        params.refuse_unknown(request.query_params, [])
        if not isinstance(request.data, dict) or not request.data.keys() <= {"accepted_mw", "action", "reason"}:
            raise Refused("Send an object with reason, and either accepted_mw or action.")
        fields = dict(request.data)
        reason = fields.pop("reason", None)
        return Response(answers.change(viewer, number, fields, reason, timezone.now()).as_json())
