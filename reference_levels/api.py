"""The working behind a default bid, as JSON."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import gate
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.api.serializers import PublicationSerializer
from reference_levels import explain


def _rows(help_text: str) -> serializers.ListField:
    return serializers.ListField(child=serializers.JSONField(), help_text=help_text)


class WorkingInputSerializer(serializers.Serializer[Any]):
    report = serializers.CharField(source="report.slug")
    withheld = serializers.BooleanField()
    publications = serializers.ListField(child=serializers.IntegerField())
    row_count = serializers.IntegerField(allow_null=True)
    rows = _rows(f"The rows used, or the last {explain.MAX_INPUT_ROWS} of them.")


class WorkingChoiceSerializer(serializers.Serializer[Any]):
    subject = serializers.CharField(allow_blank=True)
    option = serializers.CharField()
    chosen = serializers.BooleanField()
    why = serializers.CharField()


class WorkingStepSerializer(serializers.Serializer[Any]):
    subject = serializers.CharField(allow_blank=True)
    name = serializers.CharField()
    formula = serializers.CharField()
    value = serializers.FloatField(allow_null=True)
    unit = serializers.CharField()
    withheld = serializers.BooleanField()


class WorkingHourSerializer(serializers.Serializer[Any]):
    interval_start = serializers.DateTimeField()
    price = serializers.FloatField()
    configuration = serializers.CharField(allow_null=True, allow_blank=True, help_text="Null when it is off.")
    mw = serializers.FloatField()


class WorkingSerializer(serializers.Serializer[explain.Explanation]):
    report = serializers.CharField(source="report.slug")
    trade_date = serializers.DateField()
    market = serializers.CharField()
    resource = serializers.CharField()
    status = serializers.CharField(help_text=f"One of {', '.join(explain.NOTES)}.")
    note = serializers.CharField(allow_blank=True)
    publication = PublicationSerializer()
    rows = _rows("What was published.")
    choices = WorkingChoiceSerializer(many=True)
    inputs = WorkingInputSerializer(many=True)
    steps = WorkingStepSerializer(many=True)
    runs = _rows("For an opportunity cost, the profits of the base and limit runs behind each adder.")
    limits = _rows("For an opportunity cost, each period of each limit, and whether it `binds`.")
    hours = serializers.ListField(
        source="hours.to_dicts",
        child=WorkingHourSerializer(),
        help_text="For an opportunity cost, the forecast and the base run.",
    )


class WorkingView(APIView):
    @extend_schema(
        operation_id="working",
        summary="How a default bid or an opportunity cost was calculated",
        description="An input that you may not read is withheld, and so is the value of each step that rests on it.",
        tags=["Working"],
        parameters=[
            OpenApiParameter("slug", str, OpenApiParameter.PATH, enum=list(explain.EXPLAINED)),
            OpenApiParameter("date", str, required=True, description="The trade date."),
            OpenApiParameter("market", str, enum=["DAM", "RTM"], description="Needed if the report has both."),
            OpenApiParameter("resource", str, required=True),
            OpenApiParameter("as_of", str, description="Explain the version that stood at this instant."),
        ],
        responses={200: WorkingSerializer, **PROBLEMS},
    )
    def get(self, request: Request, slug: str) -> Response:
        viewer, report = viewer_of(request), explain.find_report(slug)
        gate.admit(viewer, report)
        params.refuse_unknown(request.query_params, explain.PARAMETERS)
        found = explain.explain_request(viewer, report, request.query_params)
        return Response(
            WorkingSerializer(found, context={"viewer": viewer}).data, headers={"Cache-Control": "no-store"}
        )
