"""/api/v1/sibr/bids/ and the operator's clean set."""

from datetime import date
from typing import Any

from django.http import HttpResponseBase, QueryDict
from drf_spectacular.types import OpenApiTypes
from drf_spectacular.utils import OpenApiExample, OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants.bids import copying, listing, shapes, submitting, windows
from participants.bids.bid import MARKETS, RTM, Status
from participants.core import bodies, paging, replies, senders, submissions
from participants.core.fields import YEARS
from publishing import calendar
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEM, PROBLEMS, ProblemSerializer, problem
from publishing.api.shapes import checked
from publishing.support.faults import BadParameter
from publishing.timeline.rules import read_once

TAGS = ["Bids"]
PAGE, LARGEST_PAGE = 1000, 5000
OUTCOMES: dict[Any, Any] = {200: shapes.BidOutcomes, **replies.REFUSALS}
DATE = OpenApiParameter("date", OpenApiTypes.DATE, description="The trade date.")
MARKET = OpenApiParameter("market", enum=MARKETS)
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


def _required_date(given: QueryDict) -> date:
    day = params.parse_date("date", params.single(given, "date"))
    if day.year not in YEARS:
        raise BadParameter("date", "date is not a date such as 2026-07-15.")
    return day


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
            *paging.PARAMETERS,
        ],
        responses={200: shapes.BidsSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.GET
        found = listing.current(viewer, params.single(given, "sc"))
        params.refuse_unknown(given, ["date", "market", "sc", "resource", "node", "status", *paging.NAMES])
        filters: dict[str, object] = {
            "trade_date": _required_date(given) if params.single(given, "date") else None,
            "market": params.one_of(given, "market", MARKETS),
            "status": params.one_of(given, "status", list(map(str, Status))),
            "resource": params.single(given, "resource"),
            "node": params.single(given, "node"),
        }
        found = found.filter(**{name: value for name, value in filters.items() if value})
        found = found.about(f"bids of {filters['trade_date'] or 'all dates'}")
        bids, following = paging.page_of(request, found, size=PAGE, most=LARGEST_PAGE)
        with read_once():
            return shapes.BidsSerializer.reply([listing.as_json(record) for record in bids], following)

    @extend_schema(
        operation_id="send_bids",
        summary="Send, replace or check bids",
        description="JSON, or a CSV or xlsx file. Each bid gets an outcome. One that fails leaves the old standing.",
        tags=TAGS,
        parameters=replies.SENDING,
        request={"application/json": shapes.BidsToSend, **replies.FILE_BODIES},
        examples=[OpenApiExample("One hour's curve", EXAMPLE, request_only=True)],
        responses=OUTCOMES,
    )
    def post(self, request: Request) -> Response:
        receipt = submitting.SENDING.take(request)
        return replies.reply(receipt.outcomes, receipt.warnings, shapes.BidOutcomes)


class BidView(APIView):
    @extend_schema(
        operation_id="read_bid",
        summary="Read one of your bids",
        tags=TAGS,
        responses={200: shapes.BidSerializer, **PROBLEMS},
    )
    def get(self, request: Request, number: int) -> Response:
        bid = listing.as_json(listing.one(viewer_of(request), number))
        return Response(shapes.BidSerializer(bid).data, headers=replies.PRIVATE)


class CancelView(APIView):
    @extend_schema(
        operation_id="cancel_bids",
        summary="Cancel bids before their close",
        tags=TAGS,
        request=shapes.BidsToCancel,
        responses=OUTCOMES,
    )
    def post(self, request: Request) -> Response:
        return replies.reply(submitting.CANCELLING.take(request).outcomes, shape=shapes.BidOutcomes)


class CopyView(APIView):
    @extend_schema(
        operation_id="copy_bids",
        summary="Send one day's bids again for another",
        tags=TAGS,
        request=shapes.DayToCopy,
        responses=OUTCOMES,
    )
    def post(self, request: Request) -> Response:
        body = bodies.receive(request)
        with submissions.admitted(request, body.sc) as (sender, arrived_at):
            asked = checked(shapes.DayToCopy, body.document)
            items = copying.items(sender.sc, asked["market"], asked["from_date"], asked["trade_date"])
            outcomes = submitting.submit(sender, items, arrived_at, dry_run=body.dry_run)
        return replies.reply(outcomes, shape=shapes.BidOutcomes)


class CleanBidsView(APIView):
    @extend_schema(
        operation_id="clean_bids",
        summary="Download a market's clean bids (operators)",
        description="Every SC's, with the generated ones, in one reply. 409 until the market has closed.",
        tags=TAGS,
        parameters=[DATE, MARKET, OpenApiParameter("interval_start", description="One real-time hour.")],
        responses={
            200: shapes.CleanBids,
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
        clean = {"periods": periods, "rows": listing.clean_set(viewer, market, periods)}
        return Response(shapes.CleanBids(clean).data, headers=replies.PRIVATE)
