"""A private copy: with GRIDPOST_REQUIRE_SIGN_IN, every route is closed to strangers unless it is listed here."""

from django.http import HttpRequest, HttpResponseBase

from publishing.access.credentials import Handler
from publishing.access.sharing import REQUIRE_SIGN_IN
from publishing.access.viewers import is_signed_in
from publishing.api.problems import problem
from publishing.web.pages import sign_in_page

# The pages of accounts guard themselves, and the probes hold no results.
OPEN_FOLDERS = ("/accounts/", "/admin/")
OPEN_PATHS = ("/healthz", "/readyz", "/metrics", "/logo.svg")
WHY = "This site is open only to those who have signed in."


def middleware(get_response: Handler) -> Handler:
    def respond(request: HttpRequest) -> HttpResponseBase:
        path = request.path_info
        if not REQUIRE_SIGN_IN.get() or path in OPEN_PATHS or path.startswith(OPEN_FOLDERS) or is_signed_in(request):
            return get_response(request)
        if "text/html" in request.headers.get("Accept", "") or not path.startswith("/api/"):
            return sign_in_page(request, WHY)
        return problem(401, f"{WHY} Send Authorization: Bearer TOKEN.")

    return respond
