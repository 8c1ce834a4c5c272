"""Operators' routes."""

from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.parsers import JSONParser
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.views import APIView

from publishing import actions
from publishing.access.viewers import viewer_of
from publishing.actions.base import require_operator
from publishing.api import params
from publishing.api.actions import Action
from publishing.api.base import PROBLEMS
from publishing.api.statuses import link, listed, listing
from publishing.models import Draft

TAGS = ["Operating the timeline"]
PAGE_ROWS = 1000


class DoneSerializer(serializers.Serializer[Any]):
    detail = serializers.CharField()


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
            return Response({"detail": action.perform(viewer, request.data)})

    return ActionView


class DraftSerializer(serializers.ModelSerializer[Draft]):
    draft = serializers.IntegerField(source="pk")
    submitter = serializers.CharField(source="submission.submitter")

    class Meta:
        model = Draft
        fields = (
            *("draft", "submission", "submitter", "report", "market", "trade_date", "owners", "rows"),
            *("status", "embargo", "release_at", "refusal"),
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
