"""Errors as RFC 9457 problems, each with a code that programs can rely on."""

from http import HTTPStatus

from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse

PROBLEM = "application/problem+json"
# Spelled out, because Python's names for the statuses change between versions.
CODES = {
    400: "bad_request",
    401: "not_signed_in",
    403: "forbidden",
    404: "not_found",
    405: "method_not_allowed",
    408: "request_timeout",
    409: "conflict",
    412: "precondition_failed",
    413: "too_large",
    414: "url_too_long",
    415: "unsupported_media_type",
    416: "range_not_satisfiable",
    417: "expectation_failed",
    429: "too_many_requests",
    431: "headers_too_large",
    500: "server_error",
    501: "not_implemented",
    503: "unavailable",
}
DETAILS = {
    400: "The request cannot be read: its Host is not this site's, or it has too many parameters.",
    404: "There is no such route. /api/docs/ lists them.",
    500: "The server failed. The operator can find the cause by this reply's X-Request-ID.",
}


def problem(status: int, detail: str, *, code: object = "", **extra: object) -> JsonResponse:
    """Without a `code`, it has its status's."""
    body = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code or CODES.get(status, f"http_{status}"),
        "detail": detail,
        **extra,
    }
    response = JsonResponse(body, status=status, content_type=PROBLEM)
    response["Cache-Control"] = "no-store"
    response["Content-Length"] = len(response.content)
    if status == HTTPStatus.UNAUTHORIZED:
        response["WWW-Authenticate"] = "Bearer"
    return response


def ensure_problem(request: HttpRequest, response: HttpResponseBase) -> None:
    """Rewrites an API error that was made outside the views, such as Django's own pages for 400, 404 and 500."""
    status = response.status_code
    if status < 400 or not request.path_info.startswith("/api/") or not isinstance(response, HttpResponse):
        return
    if response.get("Content-Type") == PROBLEM:
        return
    data = getattr(response, "data", None)
    members = data if isinstance(data, dict) else {}
    detail = str(members.get("detail") or DETAILS.get(status, f"{response.reason_phrase}."))
    extra = {name: value for name, value in members.items() if name not in ("status", "detail")}
    replacement = problem(status, detail, **extra)
    response.content = replacement.content
    for name, value in replacement.items():
        response[name] = value
