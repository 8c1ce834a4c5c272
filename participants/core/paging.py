"""Paging the API's lists of what was sent."""

from typing import Any, TypeVar

from django.db.models import Model, QuerySet
from drf_spectacular.utils import OpenApiParameter
from rest_framework import serializers
from rest_framework.request import Request
from rest_framework.response import Response
from rest_framework.utils.urls import replace_query_param

from participants.core.replies import PRIVATE
from publishing.api import params
from publishing.api.rows import MAX_PAGE_ROWS, PAGE_ROWS
from publishing.support.faults import BadParameter

Item = TypeVar("Item", bound=Model)

PARAMETERS = [
    OpenApiParameter("limit", int, description="The most rows in a page."),
    OpenApiParameter("after", int, description="The last id of the page before."),
]
NAMES = [parameter.name for parameter in PARAMETERS]


class Page(serializers.Serializer[Any]):
    """Each kind adds its `rows`."""

    next = serializers.CharField(allow_null=True)

    @classmethod
    def reply(cls, rows: list[dict[str, Any]], following: str | None) -> Response:
        return Response(cls({"rows": rows, "next": following}).data, headers=PRIVATE)


def page_of(
    request: Request, found: QuerySet[Item], *, size: int = 0, most: int = MAX_PAGE_ROWS, known_by: str = "pk"
) -> tuple[list[Item], str | None]:
    """Return the page asked for, and the address of the next.

    Items come in order of id. Those that are `known_by` a code, which has no order, come newest first.
    """
    given = request.query_params
    limit = params.whole_number(given, "limit", size or PAGE_ROWS.get(), 1, most)
    if known_by == "pk":
        later = found.filter(pk__gt=params.whole_number(given, "after", 0)).order_by("pk")
    else:
        later = _older(found, known_by, params.single(given, "after")).order_by("-pk")
    items = list(later[:limit])
    if len(items) < limit or not later[limit:].exists():
        return items, None
    return items, replace_query_param(request.build_absolute_uri(), "after", getattr(items[-1], known_by))


def _older(found: QuerySet[Item], known_by: str, code: str) -> QuerySet[Item]:
    if not code:
        return found
    last = found.model._default_manager.filter(**{known_by: code}).values("pk")
    if not found.filter(pk__in=last).exists():
        raise BadParameter("after", "after must be the id of one of your own.")
    return found.filter(pk__lt=last)
