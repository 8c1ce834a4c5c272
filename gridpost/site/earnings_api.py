"""/api/v1/earnings/: the figures of /my/, for a program."""

from typing import Any

from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from gridpost.site.earnings import Amount, Correction, Estimate, Line
from gridpost.site.participant import admitted_sc, chosen_day
from participants.core.replies import PRIVATE
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.market import current


class EarnedAmount(serializers.Serializer[Any]):
    amount = serializers.FloatField(allow_null=True, help_text="Positive is paid to you. Null if nothing is valued.")
    gaps = serializers.IntegerField(help_text="Intervals left out, for want of a price or an intertie's direction.")


class MarketAmount(EarnedAmount):
    market = serializers.CharField()


class MarketEarnings(MarketAmount):
    mwh = serializers.FloatField(allow_null=True, help_text="The whole schedule, not its difference from the last.")
    average_price = serializers.FloatField(allow_null=True)


class ResourceEarnings(EarnedAmount):
    resource = serializers.CharField()
    markets = MarketEarnings(many=True)


class TotalEarnings(EarnedAmount):
    markets = MarketAmount(many=True)


class ResourceChange(serializers.Serializer[Any]):
    resource = serializers.CharField()
    amount = serializers.FloatField()


class CorrectionWorth(serializers.Serializer[Any]):
    publication = serializers.IntegerField(help_text="Its sequence number in the ledger.")
    published_at = serializers.DateTimeField()
    report = serializers.CharField()
    market = serializers.CharField()
    period_start = serializers.DateTimeField()
    period_end = serializers.DateTimeField()
    reason = serializers.CharField(allow_blank=True)
    amount = serializers.FloatField(help_text="What it changed, on the schedules as they stand now.")
    resources = ResourceChange(many=True)


class Earnings(serializers.Serializer[Any]):
    sc = serializers.CharField()
    date = serializers.DateField()
    currency = serializers.CharField()
    total = TotalEarnings()
    rows = ResourceEarnings(many=True)
    corrections = CorrectionWorth(many=True, help_text="Newest first. The amounts above already include them.")


class EarningsView(APIView):
    @extend_schema(
        operation_id="read_earnings",
        summary="Estimate what your energy earned on a day",
        description="By resource and market, with the worth of each price correction. It is not a settlement.",
        tags=["Earnings"],
        parameters=[
            OpenApiParameter("date", OpenApiTypes.DATE, description="By default today, or the latest with schedules."),
            OpenApiParameter("sc", description="Whose. It is needed unless you hold just one."),
        ],
        responses={200: Earnings, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer = viewer_of(request)
        sc = admitted_sc(request.GET, viewer)
        params.refuse_unknown(request.GET, ["date", "sc"])
        estimate = Estimate(viewer, sc, chosen_day(request.GET, viewer))
        corrections, _ = estimate.corrections(most=None)
        earnings = {
            "sc": sc,
            "date": estimate.day,
            "currency": current().currency,
            "total": _line(estimate.overall),
            "rows": [{"resource": name, **_line(line)} for name, line in estimate.lines.items()],
            "corrections": list(map(_correction, corrections)),
        }
        return Response(Earnings(earnings).data, headers=PRIVATE)


def _amount(amount: Amount) -> dict[str, Any]:
    return {"amount": amount.dollars, "gaps": amount.gaps}


def _line(line: Line) -> dict[str, Any]:
    markets = [
        {"market": market.code, "mwh": figures.mwh, "average_price": figures.price, **_amount(figures.amount)}
        for market, figures in line.by_market.items()
    ]
    return {**_amount(line.amount), "markets": markets}


def _correction(correction: Correction) -> dict[str, Any]:
    entry = correction.publication
    return {
        "publication": entry.sequence,
        **{name: getattr(entry, name) for name in ("published_at", "report", "period_start", "period_end", "reason")},
        "market": correction.market.code,
        "amount": correction.dollars,
        "resources": [{"resource": name, "amount": amount} for name, amount in correction.by_resource],
    }
