"""Operators' routes."""

import json
from dataclasses import replace
from typing import Any

from django.http import Http404
from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import actions
from publishing.access.viewers import viewer_of
from publishing.actions.base import require_operator
from publishing.actions.effects import Done
from publishing.api import params
from publishing.api.actions import Action
from publishing.api.base import PROBLEMS
from publishing.api.serializers import ChangesSerializer
from publishing.api.statuses import link, listed, listing
from publishing.declare.catalogue import REPORTS
from publishing.models import Draft
from publishing.reads import previews
from publishing.render import text
from publishing.support.faults import Refused

TAGS = ["Operating the timeline"]
PAGE_ROWS = 1000
DRAFT_PAGE_ROWS = 10_000


class DerivedVersion(serializers.Serializer[Any]):
    sequence = serializers.IntegerField(source="position")
    report = serializers.CharField()
    market = serializers.CharField(allow_blank=True)
    trade_date = serializers.DateField(allow_null=True)
    owners = serializers.ListField(child=serializers.CharField())


class EarlierReader(serializers.Serializer[Any]):
    actor = serializers.CharField()
    report = serializers.CharField()
    first = serializers.DateTimeField()
    last = serializers.DateTimeField()
    reads = serializers.IntegerField()


class DoneSerializer(serializers.Serializer[Any]):
    detail = serializers.CharField()
    changes = ChangesSerializer(
        many=True, required=False, help_text="A withdrawal's preview: what it does to the rows."
    )
    derived = DerivedVersion(many=True, required=False, help_text="Versions that go too.")
    kept = DerivedVersion(many=True, required=False, help_text="Versions that stay, as they cannot be derived again.")
    deadlines = serializers.ListField(child=serializers.CharField(), required=False, help_text="Those no longer met.")
    readers = EarlierReader(many=True, required=False, help_text="Who read private rows.")
    warnings = serializers.ListField(child=serializers.CharField(), required=False)


def _described(done: str) -> dict[str, Any]:
    effects = vars(done.effects) if isinstance(done, Done) else {}
    return DoneSerializer({"detail": str(done), **effects}).data


def action_view(name: str, action: Action) -> type[APIView]:
    class ActionView(APIView):
        parser_classes = (JSONParser,)

        @extend_schema(
            operation_id=f"timeline_{name}",
            summary=action.summary,
            tags=TAGS,
            request=action.form,
            responses={200: DoneSerializer, **PROBLEMS},
        )
        def post(self, request: Request) -> Response:
            viewer = viewer_of(request)
            require_operator(viewer, name)
            params.refuse_unknown(request.query_params, [])
            return Response(_described(action.perform(viewer, request.data)))

    return ActionView


class DraftSerializer(serializers.ModelSerializer[Draft]):
    draft = serializers.IntegerField(source="pk")
    submitter = serializers.CharField(source="submission.submitter")

    class Meta:
        model = Draft
        fields = (
            *("draft", "submission", "submitter", "report", "market", "trade_date", "owners", "rows"),
            *("status", "embargo", "release_at", "refusal", "reason", "hold_reason"),
        )


class DraftsView(APIView):
    @extend_schema(
        operation_id="timeline_drafts",
        summary="Drafts that are waiting, held or were refused at release",
        tags=TAGS,
        parameters=[OpenApiParameter("after", int, description="Only draft numbers above this.")],
        responses=listing("PendingDrafts", DraftSerializer),
    )
    def get(self, request: Request) -> Response:
        found = actions.pending_drafts(viewer_of(request))
        params.refuse_unknown(request.query_params, ["after"])
        after = params.whole_number(request.query_params, "after", 0)
        rows = list(found.filter(pk__gt=after).order_by("pk")[: PAGE_ROWS + 1])
        following = link(request, rows[PAGE_ROWS - 1].pk) if len(rows) > PAGE_ROWS else None
        return listed(DraftSerializer(rows[:PAGE_ROWS], many=True).data, following)


class DraftRowsSerializer(serializers.Serializer[Any]):
    draft = DraftSerializer()
    counts = serializers.DictField(child=serializers.IntegerField(), help_text="Rows by `change`.")
    rows = serializers.ListField(child=serializers.DictField(), help_text="As in a diff, with unchanged rows too.")
    next = serializers.URLField(allow_null=True)


class DraftView(APIView):
    @extend_schema(
        operation_id="timeline_draft",
        summary="A draft's rows, beside what is published",
        description="It also takes `start`, `end` and the report's keys, to narrow a large draft.",
        tags=TAGS,
        parameters=[OpenApiParameter("after", int, description="Rows to skip, as in `next`.")],
        responses={200: DraftRowsSerializer, **PROBLEMS},
    )
    def get(self, request: Request, number: int) -> Response:
        viewer, given = viewer_of(request), request.query_params
        try:
            draft = actions.find_draft(viewer, number)
        except Refused as refusal:
            raise Http404(str(refusal)) from None
        report = REPORTS[draft.report]
        names = [key.name for key in report.text_keys]
        params.refuse_unknown(given, ["start", "end", "after", *names])
        # Its names may not be published yet, so none is refused as unknown.
        filters = {name: given[name].split(",") for name in names if given.get(name)}
        window = given.copy()
        for name in names:
            window.pop(name, None)
        within = replace(params.parse_query(viewer, report, window, also=["after"]), filters=filters)
        skipped = params.whole_number(given, "after", 0, 0, 2**31)
        found = previews.of_draft(viewer, draft, within)
        reply = {
            "draft": DraftSerializer(draft).data,
            "counts": found.counts,
            "rows": json.loads(text.json_rows(found.rows.slice(skipped, DRAFT_PAGE_ROWS))),
            "next": link(request, skipped + DRAFT_PAGE_ROWS) if found.rows.height > skipped + DRAFT_PAGE_ROWS else None,
        }
        return Response(reply, headers={"Cache-Control": "no-store"})
