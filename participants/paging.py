"""Paging a list of what was sent, by id."""

from typing import TypeVar

from django.db.models import Model, QuerySet
from drf_spectacular.utils import OpenApiParameter
from rest_framework.request import Request
from rest_framework.utils.urls import replace_query_param

from publishing.api import params
from publishing.api.rows import MAX_PAGE_ROWS, PAGE_ROWS

Item = TypeVar("Item", bound=Model)

PARAMETERS = [
    OpenApiParameter("limit", int, description="The most rows in a page."),
    OpenApiParameter("after", int, description="The last id of the page before."),
]
NAMES = [parameter.name for parameter in PARAMETERS]


def page_of(request: Request, found: QuerySet[Item]) -> tuple[list[Item], str | None]:
    """The page asked for, and the address of the next."""
    limit = params.whole_number(request.query_params, "limit", PAGE_ROWS.get(), 1, MAX_PAGE_ROWS)
    after = params.whole_number(request.query_params, "after", 0)
    items = list(found.filter(pk__gt=after).order_by("pk")[: limit + 1])
    if len(items) <= limit:
        return items, None
    return items[:limit], replace_query_param(request.build_absolute_uri(), "after", items[limit - 1].pk)
