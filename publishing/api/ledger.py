"""The ledger as a change feed, and submissions over HTTP."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import gate, ledger
from publishing.access.viewers import viewer_of
from publishing.api import params, submissions, waiting
from publishing.api.base import PROBLEMS
from publishing.api.serializers import PublicationSerializer
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer

PAGE_ROWS = 1000


class FeedSerializer(serializers.Serializer[Any]):
    rows = PublicationSerializer(many=True)
    next = serializers.URLField(allow_null=True)
    restored = serializers.DictField(
        required=False, help_text="If `after` was lost in a restore: the last entry kept, as `kept_up_to`."
    )


class PublicationsView(APIView):
    parser_classes = ()  # `submissions` reads the body itself, and only once the sender is known to be an operator

    @extend_schema(
        operation_id="publication_feed",
        summary="The ledger, in sequence order",
        description="Ask again with `after` set to the reply's `Gridpost-Sequence` header: no entry can be missed.",
        tags=["Ledger"],
        parameters=[
            OpenApiParameter("after", str, description="Only sequence numbers above this. `latest` starts from now."),
            OpenApiParameter("report", str, description="Report slugs, separated by commas."),
            OpenApiParameter("date", str, description="One trade date."),
            OpenApiParameter("limit", int, description=f"Rows in a page, up to {PAGE_ROWS}."),
            waiting.PARAMETER,
        ],
        responses={200: FeedSerializer, **PROBLEMS},
    )
    def get(self, request: Request) -> Response:
        viewer, given = viewer_of(request), request.query_params
        params.refuse_unknown(given, ["after", "report", "date", "limit", "wait"])
        wait = waiting.Wait(request)
        slugs = [slug for value in given.getlist("report") for slug in value.split(",") if slug]
        _admit(viewer, slugs)
        day = params.parse_date("date", text) if (text := params.single(given, "date")) else None
        limit = params.whole_number(given, "limit", PAGE_ROWS, 1, PAGE_ROWS)
        after = waiting.parse_after(given, lambda: gate.latest_sequence(viewer))
        rows, has_more = gate.feed(viewer, after, limit, slugs, day)

        following = None
        if has_more:
            later = given.copy()
            later["after"] = str(rows[-1].sequence)
            later.pop("wait", None)
            following = request.build_absolute_uri(f"?{later.urlencode(safe=',')}")
        listed = PublicationSerializer(rows, many=True, context={"viewer": viewer}).data
        reply: dict[str, Any] = {"rows": listed, "next": following}
        position = after
        if after and (kept := ledger.kept_by_restore(after)) is not None:
            reply["restored"] = {"kept_up_to": kept}
            position = kept
        if rows:
            position = rows[-1].sequence
        # A word such as `today` can come to mean another date during the wait.
        fixed = None if text in params.DATE_WORDS else day
        wait.note(viewer, after=after, has_news=position != after, slugs=slugs, first_date=fixed, last_date=fixed)
        return Response(reply, headers={"Cache-Control": "no-store", waiting.POSITION_HEADER: str(position)})

    @submissions.schema
    def post(self, request: Request) -> Response:
        return submissions.accept(request)


def _admit(viewer: Viewer, slugs: list[str]) -> None:
    for slug in slugs:
        if slug not in REPORTS:
            raise params.BadParameter("report", f"There is no report called {slug!r}.", sorted(REPORTS))
        gate.admit(viewer, REPORTS[slug])
