"""Puts on the audit trail any 401 or 403 that its view did not."""

from django.http import HttpRequest, HttpResponseBase

from publishing.access import audit
from publishing.access.credentials import Handler
from publishing.access.viewers import viewer_of


def refusals_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        audit.has_refused.set(False)
        response = get_response(request)
        if response.status_code in (401, 403) and not audit.has_refused.get():
            # By the route's name, since a path may hold an invitation's secret.
            route = request.resolver_match.view_name if request.resolver_match else "no route"
            audit.record(viewer_of(request), audit.REFUSED, f"{request.method} {route}: {response.status_code}")
        return response

    return middleware
