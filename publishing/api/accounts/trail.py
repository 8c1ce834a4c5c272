"""The audit trail, oldest first."""

import re
from datetime import UTC, datetime, timedelta
from typing import Any

from drf_spectacular.utils import OpenApiParameter, extend_schema
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response

from publishing import gate
from publishing.access import trail
from publishing.access.models import Entity
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.accounts.base import AccountView, account, administrator
from publishing.api.statuses import listed, listing
from publishing.support.faults import BadParameter

TAGS = ["People"]
PAGE_ROWS, MAX_PAGE_ROWS = 1000, 10_000
EPOCH, MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
# An event's id would tell how busy everyone else has been. So a cursor is an instant, and how many events of that
# instant have been given.
CURSOR = re.compile(r"([0-9]{1,17})-([0-9]{1,9})")
PARAMETERS = [
    OpenApiParameter("who", str, description="An account's name."),
    OpenApiParameter("start", str, description="The first date."),
    OpenApiParameter("end", str, description="The last date, which is included."),
    OpenApiParameter("limit", int),
    OpenApiParameter("after", str, description="From a `next` link."),
]


class AuditEventSerializer(serializers.Serializer[Any]):
    at = serializers.DateTimeField()
    who = serializers.CharField()
    address = serializers.CharField()
    action = serializers.CharField()
    report = serializers.CharField()
    detail = serializers.CharField()
    rows = serializers.IntegerField(allow_null=True)
    times = serializers.IntegerField(help_text="How often an anonymous refusal has happened on that day.")


class WholeAuditEventSerializer(AuditEventSerializer):
    filters = serializers.CharField()
    owners = serializers.ListField(child=serializers.CharField())


class EntityTrailView(AccountView):
    @extend_schema(
        operation_id="entity_trail",
        summary="An entity's audit trail",
        tags=TAGS,
        parameters=PARAMETERS,
        responses=listing("EntityTrail", AuditEventSerializer),
    )
    def get(self, request: Request, entity_key: str) -> Response:
        return _page(request, administrator(request, entity_key).entity)


class TrailView(AccountView):
    @extend_schema(
        operation_id="trail",
        summary="The whole audit trail, for an operator",
        tags=TAGS,
        parameters=PARAMETERS,
        responses=listing("Trail", WholeAuditEventSerializer),
    )
    def get(self, request: Request) -> Response:
        account(request)
        if not viewer_of(request).is_operator:
            raise gate.Forbidden("Only an operator reads the whole trail. Use /api/v1/entities/KIND:CODE/trail/.")
        return _page(request, None)


def _page(request: Request, entity: Entity | None) -> Response:
    given = request.query_params
    params.refuse_unknown(given, [parameter.name for parameter in PARAMETERS])
    dates = {name: params.parse_date(name, text) for name in ("start", "end") if (text := params.single(given, name))}
    limit = params.whole_number(given, "limit", PAGE_ROWS, 1, MAX_PAGE_ROWS)
    who = params.single(given, "who")
    if not who.isprintable():
        raise BadParameter("who", "who is not an account's name.")
    since, skipped = _cursor(params.single(given, "after"))
    events = trail.events(entity, who, **dates).filter(at__gte=since).order_by("at", "pk")
    found = list(events[skipped : skipped + limit + 1])
    page, following = found[:limit], None
    if len(found) > limit:
        last = page[-1].at
        given_of_last = sum(event.at == last for event in page) + (skipped if last == since else 0)
        query = given.copy()
        query["after"] = f"{(last - EPOCH) // MICROSECOND}-{given_of_last}"
        following = request.build_absolute_uri(f"?{query.urlencode()}")
    return listed([trail.shown(entity, event) for event in page], following)


def _cursor(text: str) -> tuple[datetime, int]:
    found = CURSOR.fullmatch(text or "0-0")
    if found is None:
        raise BadParameter("after", "after is not a cursor from a `next` link.")
    return EPOCH + int(found[1]) * MICROSECOND, int(found[2])
