"""Which replies a cache may keep, and which another site's script may read. Private unless listed here."""

from django.conf import settings
from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.utils.cache import patch_vary_headers

from publishing.access.credentials import Handler
from publishing.support.conf import Setting

REQUIRE_SIGN_IN = Setting(
    "GRIDPOST_REQUIRE_SIGN_IN", False, "Close public reports, on every route, to those who have not signed in."
)
SAME_FOR_EVERYONE = ("/api/v1/oasis/", "/api/v1/reports/", "/api/schema/", "/oasisapi/")
ALWAYS_PRIVATE = ("/api/v1/cmri/", "/cmri/", "/accounts/", "/admin/")
CREDENTIAL_HEADERS = ("Authorization", "X-Client-Certificate")
# Never Authorization: a token has no place in another site's page.
PREFLIGHT = {
    "Access-Control-Allow-Methods": "GET, HEAD",
    "Access-Control-Allow-Headers": "If-None-Match, If-Match, If-Range, Range, Cache-Control, Content-Type",
    "Access-Control-Max-Age": "86400",
}


def sharing_middleware(get_response: Handler) -> Handler:
    def middleware(request: HttpRequest) -> HttpResponseBase:
        path = request.path_info
        is_closed = REQUIRE_SIGN_IN.get()
        is_common = not is_closed and path.startswith(SAME_FOR_EVERYONE)
        is_private = not is_common and (is_closed or path.startswith(ALWAYS_PRIVATE) or _has_credentials(request))
        is_open = not is_private and path.startswith(("/api/v1/", *SAME_FOR_EVERYONE))
        if is_open and request.method == "OPTIONS" and "Access-Control-Request-Method" in request.headers:
            response: HttpResponseBase = HttpResponse(status=204, headers=PREFLIGHT)
        else:
            response = get_response(request)
        if is_private or response.status_code in (401, 403):
            response["Cache-Control"] = "no-store"
            del response["ETag"], response["Last-Modified"], response["Expires"]
        elif is_open:
            response["Access-Control-Allow-Origin"] = response["Access-Control-Expose-Headers"] = "*"
        if not is_common:
            patch_vary_headers(response, ["Authorization", "Cookie"])
        return response

    return middleware


def _has_credentials(request: HttpRequest) -> bool:
    has_cookie = settings.SESSION_COOKIE_NAME in request.COOKIES
    return has_cookie or any(request.headers.get(name) for name in CREDENTIAL_HEADERS)
