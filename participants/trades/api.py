"""/api/v1/sibr/trades/"""

from collections.abc import Collection
from typing import Any

from django.http import HttpRequest
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants import arrivals, bodies, limits, paging, replies, senders, tables
from participants.messages import Outcome
from participants.trades import listing, matching, offers, windows
from participants.trades.models import Status, TradeType
from publishing import calendar
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS

TAGS = ["Trades"]


class TradeSerializer(serializers.Serializer[Any]):
    market = serializers.CharField(help_text="DAM or RTM.")
    trade_type = serializers.CharField(help_text=f"One of {', '.join(TradeType.values)}.")
    from_sc = serializers.CharField(help_text="The seller.")
    to_sc = serializers.CharField(help_text="The buyer.")
    interval_start = serializers.DateTimeField(help_text="The start of the hour.")
    mw = serializers.FloatField()
    location = serializers.CharField(required=False, allow_null=True, help_text="For APN and PHY.")
    product = serializers.CharField(required=False, allow_null=True, help_text="For AST: SPT, NST, RUT or RDT.")
    name = serializers.CharField(required=False, allow_null=True, help_text="For PHY.")
    depends_on = serializers.CharField(
        required=False, allow_null=True, help_text="For the seller of a PHY trade: its unit, or a trade that it bought."
    )


class SentTradeSerializer(TradeSerializer):
    cancel = serializers.BooleanField(required=False, help_text="Takes back your side.")


class SentTradesSerializer(serializers.Serializer[Any]):
    sc = serializers.CharField()
    dry_run = serializers.BooleanField(required=False)
    trades = SentTradeSerializer(many=True)


class ListedTradeSerializer(TradeSerializer):
    id = serializers.IntegerField()
    trade = serializers.CharField(help_text="Its full name, as in the reports.")
    trade_date = serializers.DateField()
    hour_ending = serializers.IntegerField()
    closes_at = serializers.DateTimeField()
    status = serializers.CharField(help_text=f"One of {', '.join(Status.values)}.")
    status_at = serializers.DateTimeField()
    agreed_mw = serializers.FloatField(allow_null=True)
    mw_at_close = serializers.FloatField(allow_null=True)
    cpt_mw = serializers.FloatField(allow_null=True)
    cpt_hub = serializers.CharField(allow_null=True)
    messages = replies.RuleMessageSerializer(many=True)
    sides = serializers.ListField(child=serializers.DictField(), help_text="What each party last sent.")


class ListedTradesSerializer(serializers.Serializer[Any]):
    rows = ListedTradeSerializer(many=True)
    next = serializers.CharField(allow_null=True)


def take_body(request: HttpRequest, also: Collection[str] = ()) -> tuple[list[Outcome], bool]:
    """The outcomes of a request's JSON or file, and whether it was a dry run."""
    body = bodies.receive(request, also)
    with arrivals.arriving() as arrived_at:
        sender = senders.admit(request, body.sc)
        items = body.items("trades") if body.is_json else tables.read(body, offers.COLUMNS)
        limits.check(limits.SEND_ITEMS, len(items), "trades")
        return matching.take(sender, items, arrived_at, dry_run=body.dry_run), body.dry_run


class TradesView(APIView):
    @extend_schema(
        operation_id="trades",
        summary="The trades that you are a party to",
        tags=TAGS,
        parameters=[
            OpenApiParameter("date", str, description="The trade date. By default, today."),
            OpenApiParameter("market", str, enum=list(windows.MARKETS)),
            OpenApiParameter("sc", str),
            *paging.PARAMETERS,
        ],
        responses={200: ListedTradesSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.query_params
        scs = senders.admit_reader(viewer, params.single(given, "sc"))
        params.refuse_unknown(given, ["date", "market", "sc", *paging.NAMES])
        day = params.parse_date("date", params.single(given, "date") or calendar.today().isoformat())
        found = listing.on_day(scs, day, params.one_of(given, "market", windows.MARKETS))
        trades, following = paging.page_of(request, found)
        rows = listing.shown(viewer, scs, trades, f"trades for {day}")
        return Response({"rows": rows, "next": following}, headers={"Cache-Control": "no-store"})

    @extend_schema(
        operation_id="send_trades",
        summary="Send, replace or cancel your side of trades",
        description="JSON, or a CSV or xlsx file with the same columns and `sc` in the query string.",
        tags=TAGS,
        parameters=[OpenApiParameter("sc", str), OpenApiParameter("dry_run", bool)],
        request={"application/json": SentTradesSerializer},
        responses={200: replies.ItemOutcomesSerializer, **replies.REFUSALS},
    )
    def post(self, request: Request) -> Response:
        outcomes, _ = take_body(request)
        return replies.reply(outcomes)
