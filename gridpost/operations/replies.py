"""What every reply gets on its way out: errors as problems, compression, and no body for HEAD."""

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse

from publishing.access.credentials import Handler
from publishing.access.sharing import SAME_FOR_EVERYONE
from publishing.api.problems import ensure_problem
from publishing.api.replies import compression, streaming

SECRET_PAGES = ("/accounts/", "/admin/")


def middleware(get_response: Handler) -> Handler:
    def finished(request: HttpRequest) -> HttpResponseBase:
        # Compression makes a static file's ETag weak, and WhiteNoise compares them as text.
        if "HTTP_IF_NONE_MATCH" in request.META and request.path_info.startswith(str(settings.STATIC_URL)):
            request.META["HTTP_IF_NONE_MATCH"] = request.META["HTTP_IF_NONE_MATCH"].removeprefix("W/")
        is_head = request.method == "HEAD"
        before = streaming.headers_only.set(is_head)
        try:
            response = get_response(request)
        finally:
            streaming.headers_only.reset(before)
        if response.status_code == 301 and request.method not in ("GET", "HEAD"):
            # Clients follow a 301 with a GET, whose 200 would pass for the answer to what they sent.
            response.status_code = 308
        ensure_problem(request, response)
        if not _may_leak_by_size(request):
            compression.compress(request, response)
        if is_head and isinstance(response, StreamingHttpResponse):
            response.streaming_content = []
        return response

    return finished


def _may_leak_by_size(request: HttpRequest) -> bool:
    """BREACH: another site can make a browser ask for a page with guesses in it, and watch its compressed size.

    That needs credentials which the browser sends unasked, so a reply to a bearer token is safe.
    """
    if request.path_info.startswith((*SAME_FOR_EVERYONE, str(settings.STATIC_URL))):
        return False
    has_csrf_token = "CSRF_COOKIE_NEEDS_UPDATE" in request.META
    has_session = settings.SESSION_COOKIE_NAME in request.COOKIES
    has_certificate = bool(request.META.get("HTTP_X_CLIENT_CERTIFICATE"))
    return has_csrf_token or has_session or has_certificate or request.path_info.startswith(SECRET_PAGES)
