"""/api/v1/sibr/trades/"""

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from participants.core import pages, paging, replies
from participants.trades import listing, matching, shapes, windows
from publishing import gate
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS

TAGS = ["Trades"]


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
        responses={200: shapes.ListedTradesSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.query_params
        sc = params.single(given, "sc")
        scs = gate.admit_owner(viewer, sc)
        params.refuse_unknown(given, ["date", "market", "sc", *paging.NAMES])
        found = listing.of_day(viewer, pages.chosen_day(given), sc, params.one_of(given, "market", windows.MARKETS))
        trades, following = paging.page_of(request, found)
        return shapes.ListedTradesSerializer.reply(listing.rows(trades, scs), following)

    @extend_schema(
        operation_id="send_trades",
        summary="Send, replace or cancel your side of trades",
        description="JSON, or a CSV or xlsx file with the same columns and `sc` in the query string.",
        tags=TAGS,
        parameters=replies.SENDING,
        request={"application/json": shapes.SentTradesSerializer, **replies.FILE_BODIES},
        responses={200: shapes.TradeOutcomes, **replies.REFUSALS},
    )
    def post(self, request: Request) -> Response:
        receipt = matching.SENDING.take(request)
        return replies.reply(receipt.outcomes, receipt.warnings, shapes.TradeOutcomes)
