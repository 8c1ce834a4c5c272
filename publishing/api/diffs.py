"""GET /api/v1/publications/<sequence>/diff/."""

import json
from typing import Any

from django.http import HttpResponse
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.views import APIView

from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.base import PROBLEMS
from publishing.api.statuses import link
from publishing.declare.catalogue import REPORTS
from publishing.reads.diff import CHANGES, diff, find
from publishing.render import text

PAGE_ROWS, MAX_PAGE_ROWS = 10_000, 100_000


class DiffSerializer(serializers.Serializer[Any]):
    report = serializers.CharField()
    sequence = serializers.IntegerField()
    against = serializers.IntegerField(allow_null=True)
    reason = serializers.CharField(allow_blank=True)
    added = serializers.IntegerField()
    changed = serializers.IntegerField()
    removed = serializers.IntegerField()
    next = serializers.URLField(allow_null=True)
    rows = serializers.ListField(
        child=serializers.DictField(), help_text="`change`, the row's start and keys, and X_before and X_after."
    )


class DiffView(APIView):
    @extend_schema(
        operation_id="publication_diff",
        summary="The rows that differ between two versions",
        description="It also takes `start`, `end` and the report's keys, to narrow a large comparison.",
        tags=["Ledger"],
        parameters=[
            OpenApiParameter("against", int, description="The other version's sequence. Else what stood just before."),
            OpenApiParameter("limit", int, description=f"Rows in a page, up to {MAX_PAGE_ROWS:,}."),
            OpenApiParameter("after", int, description="Rows to skip, as in `next`."),
        ],
        responses={200: DiffSerializer, **PROBLEMS},
    )
    def get(self, request: Request, sequence: int) -> HttpResponse:
        viewer, given = viewer_of(request), request.query_params
        report = REPORTS[find(viewer, sequence).report]
        within = params.parse_query(viewer, report, given, also=["against", "limit", "after"])
        if within.as_of:
            raise params.BadParameter("as_of", "A diff takes its versions by sequence number: use against.")
        against = params.whole_number(given, "against", 0, 1) or None
        limit = params.whole_number(given, "limit", PAGE_ROWS, 1, MAX_PAGE_ROWS)
        skipped = params.whole_number(given, "after", 0, 0, 2**31)
        found = diff(viewer, sequence, against, within)
        facts = {
            "report": found.report.slug,
            "sequence": sequence,
            "against": against,
            "reason": found.after.reason,
            **{change: (found.rows["change"] == change).sum() for change in CHANGES},
            "next": link(request, skipped + limit) if found.rows.height > skipped + limit else None,
        }
        body = b'%b,"rows":%b}' % (json.dumps(facts)[:-1].encode(), text.json_rows(found.rows.slice(skipped, limit)))
        return HttpResponse(body, content_type="application/json", headers={"Cache-Control": "no-store"})
