"""What every reply gets on its way out: errors as problems, compression, conditions, and no body for HEAD."""

from django.conf import settings
from django.http import HttpRequest, HttpResponseBase, StreamingHttpResponse

from publishing.access.credentials import Handler
from publishing.access.sharing import SAME_FOR_EVERYONE
from publishing.access.viewers import is_signed_in
from publishing.api.problems import ensure_problem
from publishing.api.replies import compression, conditions

SECRET_PAGES = ("/accounts/", "/admin/")


def middleware(get_response: Handler) -> Handler:
    def finished(request: HttpRequest) -> HttpResponseBase:
        # WhiteNoise knows no If-Range, and would send the tail of a newer file.
        if "HTTP_IF_RANGE" in request.META and request.path_info.startswith(str(settings.STATIC_URL)):
            request.META.pop("HTTP_RANGE", None)
        response = get_response(request)
        if response.status_code == 301 and request.method not in ("GET", "HEAD"):
            # Clients follow a 301 with a GET, whose 200 would pass for the answer to what they sent.
            response.status_code = 308
        ensure_problem(request, response)
        if not _may_leak_by_size(request):
            compression.compress(request, response)
        response = conditions.applied(request, response)
        if response.status_code != 405 and request.method != "OPTIONS":
            # A view adds it to every reply, and a kept copy is sent without the view.
            del response["Allow"]
        if response.status_code in (204, 304):
            # Django gives them a length of 0, which a cache would copy to the reply that it has kept.
            del response["Content-Length"]
        if request.method == "HEAD" and isinstance(response, StreamingHttpResponse):
            response.streaming_content = []
        return response

    finished.process_view = _before_view  # type: ignore[attr-defined]
    return finished


def _before_view(request: HttpRequest, *_: object) -> HttpResponseBase | None:
    # A stranger is owed the route's own 401 first.
    return conditions.refusal_of_write(request) if is_signed_in(request) else None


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
