"""/api/v1/ads/instructions/"""

from datetime import datetime

import polars as pl
from django.http import HttpResponse, QueryDict
from django.utils import timezone
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants.ads import answers, feed, listing, shapes
from participants.core import paging, replies, senders, submissions
from publishing import calendar, gate
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.market.wording import attachment
from publishing.render import cells
from publishing.support.faults import BadParameter, Refused
from publishing.timeline.times import period_at

TAGS = ["Dispatch"]
FILTERS = [
    OpenApiParameter("date", str, description="The trade date. By default, every hour that is not yet over."),
    OpenApiParameter("interval_start", str, description="One hour, in place of `date`."),
    OpenApiParameter("sc", str),
]
FILTER_NAMES = [parameter.name for parameter in FILTERS]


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
        responses={200: shapes.InstructionsSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.query_params
        sc = params.single(given, "sc")
        gate.admit_owner(viewer, sc)
        params.refuse_unknown(given, [*FILTER_NAMES, *paging.NAMES])
        instructions, following = paging.page_of(request, listing.in_hours(viewer, *_window(given), sc))
        return shapes.InstructionsSerializer.reply(listing.as_rows(instructions), following)

    @extend_schema(
        operation_id="answer_instructions",
        summary="Accept, partly accept or decline instructions, or undo an answer",
        tags=TAGS,
        request={"application/json": shapes.DispatchAnswersSerializer},
        responses={200: shapes.AnswerOutcomes, **replies.REFUSALS},
    )
    def post(self, request: Request) -> Response:
        return replies.reply(answers.SENDING.take(request).outcomes, shape=shapes.AnswerOutcomes)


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
        sc = params.single(given, "sc")
        gate.admit_owner(viewer, sc)
        params.refuse_unknown(given, FILTER_NAMES)
        found = listing.in_hours(viewer, *_window(given), sc).order_by("interval_start", "sc", "resource")
        rows = listing.as_rows(found)
        frame = pl.DataFrame(
            rows, schema={"id": pl.Int64, "trade_date": pl.Date, "hour_ending": pl.Int64, **feed.SCHEMA}
        )
        frame = cells.with_iso_instants(frame.with_columns(cells.neutralised(pl.col(pl.String))))
        headers = {"Cache-Control": "no-store", "Content-Disposition": attachment("instructions.csv")}
        return HttpResponse(cells.csv_lines(frame, header=True), "text/csv; charset=utf-8", headers=headers)


class ChangeView(APIView):
    parser_classes = (JSONParser,)

    @extend_schema(
        operation_id="change_answer",
        summary="As an operator, change an answer until 40 minutes before its hour",
        tags=TAGS,
        request=shapes.AnswerChangeSerializer,
        responses={200: shapes.AnswerOutcome, **PROBLEMS},
    )
    def post(self, request: Request, number: int) -> Response:
        viewer = viewer_of(request)
        senders.require_operator(viewer, "change an answer")
        params.refuse_unknown(request.query_params, [])
        if not isinstance(request.data, dict) or request.data.keys() - shapes.AnswerChangeSerializer().fields.keys():
            raise Refused("Send an object with reason, and either accepted_mw or action.")
        fields = dict(request.data)
        reason = fields.pop("reason", None)
        with submissions.arriving(request) as arrived_at:
            outcome = answers.change(viewer, number, fields, reason, arrived_at)
        return Response(shapes.AnswerOutcome(outcome.as_json()).data, headers=replies.PRIVATE)
