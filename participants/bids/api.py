"""/api/v1/sibr/bids/ and the operator's clean set."""

from datetime import date
from typing import Any

from django.http import HttpResponseBase, QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema, inline_serializer
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants import arrivals, bodies, replies, senders
from participants.bids import copying, listing, parsing, submitting, windows
from participants.bids.bid import MARKETS, RTM, Status
from publishing import calendar
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEM, PROBLEMS, ProblemSerializer, problem
from publishing.faults import BadParameter

TAGS = ["Bids"]
PAGE, LARGEST_PAGE = 1000, 5000
OUTCOMES: dict[Any, Any] = {200: replies.ItemOutcomesSerializer, **replies.REFUSALS}
BINARY = {"type": "string", "format": "binary"}
DATE = OpenApiParameter("date", OpenApiTypes.DATE, description="The trade date.")
MARKET = OpenApiParameter("market", enum=MARKETS)
SENDING = [
    OpenApiParameter("sc", description="The sender, if the body is a file."),
    OpenApiParameter("dry_run", bool, description="Check, and store nothing."),
]
EXAMPLE = {
    "sc": "ACME",
    "bids": [
        {
            "market": "DAM",
            "trade_date": "2026-07-18",
            "resource": "ACME_1",
            "energy": [{"interval_start": "2026-07-18T07:00:00Z", "curve": [[50, 30], [120, 42], [200, 42]]}],
        }
    ],
}


class BidSerializer(replies.ItemOutcomeSerializer):
    sc = serializers.CharField()
    market = serializers.CharField()
    trade_date = serializers.DateField()
    resource = serializers.CharField(allow_blank=True)
    node = serializers.CharField(allow_blank=True)
    supply_demand = serializers.CharField(allow_blank=True)
    interval_start = serializers.DateTimeField(allow_null=True, help_text="The hour of a real-time bid.")
    generated = serializers.BooleanField()
    received_at = serializers.DateTimeField()
    status_at = serializers.DateTimeField()
    closes_at = serializers.DateTimeField()
    sent = serializers.DictField(allow_null=True)
    stands = serializers.DictField(allow_null=True, help_text="Null unless it is valid, modified or clean.")


class BidsSerializer(serializers.Serializer[Any]):
    rows = BidSerializer(many=True)
    next = serializers.CharField(allow_null=True)


def _body(name: str, **fields: Any) -> Any:
    options: dict[str, Any] = {"sc": serializers.CharField(), "dry_run": serializers.BooleanField(required=False)}
    return inline_serializer(name, options | fields)


def _required_date(given: QueryDict) -> date:
    try:
        return parsing.read_date(params.parse_date("date", params.single(given, "date")))
    except ValueError as error:
        raise BadParameter("date", f"date {error}.") from None


class BidsView(APIView):
    @extend_schema(
        operation_id="list_bids",
        summary="List your bids",
        tags=TAGS,
        parameters=[
            DATE,
            MARKET,
            *(OpenApiParameter(name) for name in ("sc", "resource", "node")),
            OpenApiParameter("status", enum=list(map(str, Status))),
            OpenApiParameter("after", int, description="Only bids with a higher id."),
            OpenApiParameter("limit", int),
        ],
        responses={200: BidsSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.GET
        found = listing.visible(viewer, params.single(given, "sc"))
        params.refuse_unknown(given, ["date", "market", "sc", "resource", "node", "status", "after", "limit"])
        filters: dict[str, object] = {
            "trade_date": _required_date(given) if params.single(given, "date") else None,
            "market": params.one_of(given, "market", MARKETS),
            "status": params.one_of(given, "status", list(map(str, Status))),
            "resource": params.single(given, "resource"),
            "node": params.single(given, "node"),
        }
        limit = params.whole_number(given, "limit", PAGE, 1, LARGEST_PAGE)
        found = found.filter(pk__gt=params.whole_number(given, "after", 0))
        page = list(
            found.filter(**{name: value for name, value in filters.items() if value}).order_by("pk")[: limit + 1]
        )
        shown, following = page[:limit], None
        listing.note_read(viewer, f"bids of {filters['trade_date'] or 'all dates'}", shown)
        if len(page) > limit:
            onward = given.copy()
            onward["after"] = str(shown[-1].pk)
            following = request.build_absolute_uri(f"?{onward.urlencode()}")
        return Response({"rows": [listing.as_json(record) for record in shown], "next": following})

    @extend_schema(
        operation_id="send_bids",
        summary="Send, replace or check bids",
        description="JSON, or a CSV or xlsx file. Each bid gets an outcome. One that fails leaves the old standing.",
        tags=TAGS,
        parameters=SENDING,
        request={
            "application/json": _body("BidsToSend", bids=serializers.ListField(child=serializers.DictField())),
            "multipart/form-data": {"type": "object", "properties": {"file": BINARY}},
            "text/csv": BINARY,
        },
        examples=[OpenApiExample("One hour's curve", EXAMPLE, request_only=True)],
        responses=OUTCOMES,
    )
    def post(self, request: Request) -> Response:
        return replies.reply(submitting.take_body(request, bodies.receive(request)))


class BidView(APIView):
    @extend_schema(
        operation_id="read_bid", summary="Read one of your bids", tags=TAGS, responses={200: BidSerializer, **PROBLEMS}
    )
    def get(self, request: Request, number: int) -> Response:
        return Response(listing.as_json(listing.one(viewer_of(request), number)))


class CancelView(APIView):
    @extend_schema(
        operation_id="cancel_bids",
        summary="Cancel bids before their close",
        tags=TAGS,
        request=_body("BidsToCancel", ids=serializers.ListField(child=serializers.IntegerField())),
        responses=OUTCOMES,
    )
    def post(self, request: Request) -> Response:
        body = bodies.receive(request)
        with arrivals.arriving() as arrived_at:
            sender, ids = senders.admit(request, body.sc), body.items("ids")
            if not all(type(number) is int and 0 < number < 2**62 for number in ids):
                raise BadParameter("ids", "ids must be a list of bids' numbers.")
            return replies.reply(submitting.cancel(sender, ids, arrived_at, dry_run=body.dry_run))


class CopyView(APIView):
    @extend_schema(
        operation_id="copy_bids",
        summary="Send one day's bids again for another",
        tags=TAGS,
        request=_body(
            "DayToCopy",
            market=serializers.CharField(),
            from_date=serializers.DateField(),
            trade_date=serializers.DateField(),
        ),
        responses=OUTCOMES,
    )
    def post(self, request: Request) -> Response:
        body = bodies.receive(request)
        with arrivals.arriving() as arrived_at:
            sender = senders.admit(request, body.sc)
            body.refuse_unknown(["market", "from_date", "trade_date"])
            market = _field(body, "market", "market")
            source, target = (_field(body, name, "trade_date") for name in ("from_date", "trade_date"))
            items = copying.items(sender.sc, market, source, target)
            return replies.reply(submitting.submit(sender, items, arrived_at, dry_run=body.dry_run))


def _field(body: bodies.Body, name: str, kind: str) -> Any:
    value = body.document.get(name)
    try:
        return parsing.READERS[kind](value)
    except ValueError as error:
        raise BadParameter(name, f"{name} {parsing.shown(value)} {error}.") from None


class CleanBidsView(APIView):
    @extend_schema(
        operation_id="clean_bids",
        summary="Download a market's clean bids (operators)",
        description="Every SC's, with the generated ones, in one reply. 409 until the market has closed.",
        tags=TAGS,
        parameters=[DATE, MARKET, OpenApiParameter("interval_start", description="One real-time hour.")],
        responses={
            200: inline_serializer(
                "CleanBids",
                {
                    "periods": serializers.ListField(child=serializers.DateTimeField()),
                    "rows": serializers.ListField(child=serializers.DictField()),
                },
            ),
            (409, PROBLEM): ProblemSerializer,
            **PROBLEMS,
        },
    )
    def get(self, request: Request) -> HttpResponseBase:
        viewer, given = viewer_of(request), request.GET
        senders.require_operator(viewer, "download the clean bids")
        params.refuse_unknown(given, ["date", "market", "interval_start"])
        market, text = params.one_of(given, "market", MARKETS) or MARKETS[0], params.single(given, "interval_start")
        hour = params.parse_instant("interval_start", text) if text else None
        day = calendar.trade_date(hour) if hour and not params.single(given, "date") else _required_date(given)
        if hour and (market != RTM or hour not in calendar.starts(day)):
            raise BadParameter("interval_start", f"interval_start must start one of the RTM hours of {day}.")
        periods = listing.closed_periods(market, day, hour)
        if not periods:
            closes = windows.closes(market, hour or calendar.at(day))
            return problem(409, f"There is no clean set for this period. Its close is {calendar.iso(closes)}.")
        return Response({"periods": periods, "rows": listing.clean_set(viewer, market, periods)})
