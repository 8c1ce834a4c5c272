"""What every page shares: its viewer, its time zone, and refusals with the API's statuses."""

from collections.abc import Callable
from datetime import UTC
from functools import wraps
from http import HTTPStatus
from typing import Any

from django.core.paginator import Page, Paginator
from django.db.models import QuerySet
from django.http import Http404, HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import render
from django.utils import timezone

from publishing import calendar, gate
from publishing.access.viewers import viewer_of
from publishing.api import params
from publishing.api.questions import ZONES as ZONES
from publishing.api.questions import is_in_market_time
from publishing.web import links, mistakes
from publishing.web.mistakes import Mistake

View = Callable[..., HttpResponseBase]
Answer = Callable[[], HttpResponseBase]
MAX_MISTAKES = 6


def page(view: View) -> View:
    """Calls `view(request, viewer, ...)`. If it refuses a parameter, the page is drawn without it, and says why."""
    return _wrapped(view, _draw_despite_mistakes)


def page_data(view: View) -> View:
    """The same, for what a page's script asks. That has no fields, so a refusal is the whole answer."""
    return _wrapped(view, _draw)


def _wrapped(view: View, draw: Callable[[HttpRequest, Answer], HttpResponseBase]) -> View:
    @wraps(view)
    def respond(request: HttpRequest, **route: Any) -> HttpResponseBase:
        given = request.GET
        try:
            response = draw(request, lambda: view(request, viewer_of(request), **route))
        except params.BadParameter as error:
            context = {"mistake": Mistake(error, given)}
            response = render(request, "site/bad_parameter.html", context, status=HTTPStatus.BAD_REQUEST)
        except gate.NotSignedIn as error:
            response = sign_in_page(request, str(error))
        except gate.Forbidden as error:
            response = render(request, "403.html", {"exception": error}, status=HTTPStatus.FORBIDDEN)
        response.headers.setdefault("Cache-Control", "no-cache")
        return response

    return respond


def _draw(request: HttpRequest, answer: Answer) -> HttpResponseBase:
    in_utc = not is_in_market_time(request.GET, "market")
    with timezone.override(UTC if in_utc else calendar.zone()):
        request.GET = mistakes.with_instants(request.GET)  # type: ignore[assignment]
        return answer()


def _draw_despite_mistakes(request: HttpRequest, answer: Answer) -> HttpResponseBase:
    """Raise the first refusal if no page can be drawn without what was refused."""
    given: QueryDict = request.GET
    found = mistakes.of(request)
    for _ in range(MAX_MISTAKES + 1):
        request.GET = given  # type: ignore[assignment]
        try:
            response = _draw(request, answer)
        except params.BadParameter as error:
            mistake = Mistake(error, given)
            found.setdefault(mistake.field, mistake)
            # A form that was sent must never act on less than its address said.
            if request.method not in ("GET", "HEAD") or mistake.without == links.merged(given, page=given.get("page")):
                break
            given = mistake.without
            continue
        except Http404:
            if not found:
                raise
            break
        if not found:
            return response
        if response.status_code not in (HTTPStatus.OK, HTTPStatus.BAD_REQUEST) or not _is_html(response):
            break
        response.status_code = HTTPStatus.BAD_REQUEST
        return response

    first = next(iter(found.values()))
    found.clear()
    raise first.error


def _is_html(response: HttpResponseBase) -> bool:
    return response.get("Content-Type", "").startswith("text/html")


def sign_in_page(request: HttpRequest, why: str, following: str = "") -> HttpResponse:
    """Signing in leads to `following`, or else back to this page."""
    context = {"why": why, "following": following or request.get_full_path()}
    response = render(request, "site/sign_in.html", context, status=HTTPStatus.UNAUTHORIZED)
    response["WWW-Authenticate"] = "Bearer"
    return response


def numbered_page(request: HttpRequest, rows: "QuerySet[Any]", size: int) -> "Page[Any]":
    """Return the page of rows that `?page=` asks for, or the nearest one that there is."""
    return Paginator(rows, size).get_page(request.GET.get("page"))
