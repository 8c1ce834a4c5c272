"""The catalogue. Declarations are public, those of private reports included."""

from typing import Any

from drf_spectacular.utils import extend_schema, extend_schema_field
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing.api import params
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS


class ColumnSerializer(serializers.Serializer[Any]):
    name = serializers.CharField()
    type = serializers.CharField()
    unit = serializers.CharField(allow_blank=True)
    description = serializers.CharField()
    choices = serializers.ListField(child=serializers.CharField())
    inferred = serializers.BooleanField()


class IntervalSerializer(serializers.Serializer[Any]):
    market = serializers.CharField(allow_blank=True)
    interval = serializers.CharField(help_text="One of `grains`.")
    since = serializers.DateField(allow_null=True, help_text="Its first trade date, if it replaced another length.")


class ReportSerializer(serializers.Serializer[Report]):
    slug = serializers.CharField()
    title = serializers.CharField()
    section = serializers.ChoiceField(["oasis", "cmri"])
    group = serializers.CharField()
    description = serializers.CharField()
    markets = serializers.ListField(child=serializers.CharField())
    grains = serializers.SerializerMethodField()
    audiences = serializers.SerializerMethodField()
    key = serializers.ListField(child=serializers.CharField(), source="key_names")
    repeats = serializers.BooleanField(
        source="allows_repeats", help_text="Rows may share a start and a key, apart from any `occurrence`."
    )
    retention = serializers.CharField(allow_null=True)
    columns = ColumnSerializer(many=True)
    intervals = serializers.SerializerMethodField(help_text="The length of each market's intervals.")

    @extend_schema_field(IntervalSerializer(many=True))
    def get_intervals(self, report: Report) -> list[dict[str, object]]:
        found: list[dict[str, object]] = []
        for market in report.markets or ("",):
            grains = report.grains_of(market)
            for since, grain in [(None, grains.first), *grains.changes]:
                found.append({"market": market, "interval": grain.value, "since": since})
        return found

    def get_grains(self, report: Report) -> list[str]:
        return sorted(grain.value for grain in report.grains)

    def get_audiences(self, report: Report) -> list[str]:
        return sorted({audience.kind for audience in report.audiences})


class CatalogueSerializer(serializers.Serializer[Any]):
    reports = ReportSerializer(many=True)


class ReportsView(APIView):
    @extend_schema(
        operation_id="reports",
        summary="Every report and its columns",
        responses=CatalogueSerializer,
        tags=["Catalogue"],
    )
    def get(self, request: Request) -> Response:
        params.refuse_unknown(request.query_params, [])
        return Response(CatalogueSerializer({"reports": list(REPORTS.values())}).data)
