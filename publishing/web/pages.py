"""What every page shares: its viewer, its time zone, and refusals with the API's statuses."""

from collections.abc import Callable
from datetime import UTC
from functools import wraps
from http import HTTPStatus
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import render
from django.utils import timezone

from publishing import calendar, gate
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.questions import ZONES as ZONES
from publishing.api.questions import is_in_market_time
from publishing.web import links

View = Callable[..., HttpResponseBase]


def page(view: View) -> View:
    """Calls `view(request, viewer, ...)`."""

    @wraps(view)
    def respond(request: HttpRequest, **route: Any) -> HttpResponseBase:
        try:
            in_utc = not is_in_market_time(request.GET, "market")
            with timezone.override(UTC if in_utc else calendar.zone()):
                response = view(request, viewer_of(request), **route)
        except params.BadParameter as error:
            response = _bad_parameter(request, error)
        except gate.NotSignedIn as error:
            response = sign_in_page(request, str(error))
        except gate.Forbidden as error:
            response = render(request, "403.html", {"exception": error}, status=HTTPStatus.FORBIDDEN)
        response.headers.setdefault("Cache-Control", "no-cache")
        return response

    return respond


def sign_in_page(request: HttpRequest, why: str, following: str = "") -> HttpResponse:
    """Signing in leads to `following`, or else back to this page."""
    context = {"why": why, "following": following or request.get_full_path()}
    response = render(request, "site/sign_in.html", context, status=HTTPStatus.UNAUTHORIZED)
    response["WWW-Authenticate"] = "Bearer"
    return response


def _bad_parameter(request: HttpRequest, error: params.BadParameter) -> HttpResponse:
    name = error.parameter
    # For an unknown parameter the choices are other parameters, not values for it.
    values = [] if str(error).startswith("There is no parameter") else error.choices
    context = {
        "error": error,
        "choices": [links.Link(value, links.changed(request.GET, **{name: value})) for value in values],
        "without": request.path + links.changed(request.GET, **{name: None}) if name in request.GET else None,
    }
    return render(request, "site/bad_parameter.html", context, status=HTTPStatus.BAD_REQUEST)


def numbered_page(request: HttpRequest, rows: "QuerySet[Any]", size: int) -> "Page[Any]":
    """Return the page of rows that `?page=` asks for, or the nearest one that there is."""
    return Paginator(rows, size).get_page(request.GET.get("page"))
