"""Puts on the audit trail a rejected credential, and any 401 or 403 that its view did not record."""

from http import HTTPMethod

from django.http import HttpRequest, HttpResponseBase

from publishing.access import audit
from publishing.access.credentials import REJECTED, Handler
from publishing.access.viewers import viewer_of


def refusals_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        audit.has_refused.set(False)
        response = get_response(request)
        # Only for these statuses, so that a caller past the rate limit cannot go on filling the trail.
        if response.status_code in (401, 403):
            _record(request, response.status_code)
        return response

    return middleware


def _record(request: HttpRequest, status: int) -> None:
    if REJECTED in request.META:
        audit.record(viewer_of(request), audit.REFUSED, request.META[REJECTED])
    elif not audit.has_refused.get():
        # By the route's name, since a path may hold an invitation's secret.
        route = request.resolver_match.view_name if request.resolver_match else "no route"
        # An invented method would make each refusal a new one.
        method = request.method if request.method in HTTPMethod.__members__ else "OTHER"
        audit.record(viewer_of(request), audit.REFUSED, f"{method} {route}: {status}")
