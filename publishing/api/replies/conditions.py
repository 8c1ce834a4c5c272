"""`If-Match` and `If-None-Match`, for every route, as RFC 9110 orders them in section 13.2.2."""

from django.http import HttpRequest, HttpResponse, HttpResponseBase, HttpResponseNotModified
from django.utils.http import parse_etags, parse_http_date_safe

from publishing.api.problems import problem

READS = ("GET", "HEAD")
# A condition is weighed before a range is, so it also decides a request that would have had 206 or 416.
WEIGHED = (200, 206, 304, 416)
OF_THE_CONTENT = ("content-type", "content-length", "content-encoding", "content-range", "content-disposition")


def applied(request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
    """Return the finished reply to a read, or the 412 or 304 that takes its place."""
    if request.method not in READS or response.status_code not in WEIGHED:
        return response
    etag = response.get("ETag", "")
    if _has_changed(request, etag, response.get("Last-Modified", "")):
        refusal = problem(412, "This is no longer the version that you named. Fetch it again from its start.")
        return _in_place_of(response, refusal, without=("etag", "last-modified", "accept-ranges"))
    held = [tag.removeprefix("W/") for tag in parse_etags(request.META.get("HTTP_IF_NONE_MATCH", ""))]
    if response.status_code != 304 and ("*" in held or etag.removeprefix("W/") in held):
        response = _in_place_of(response, HttpResponseNotModified())
    return response


def refusal_of_write(request: HttpRequest) -> HttpResponse | None:
    """Nothing that can be written to has an ETag, so no tag matches. The sender must not think that it was guarded."""
    if request.method in (*READS, "OPTIONS") or request.META.get("HTTP_IF_MATCH", "*").strip() == "*":
        return None
    return problem(412, f"A {request.method} has no ETag to match, so nothing was done. Leave out If-Match.")


def _has_changed(request: HttpRequest, etag: str, modified: str) -> bool:
    if "HTTP_IF_MATCH" in request.META:
        wanted = parse_etags(request.META["HTTP_IF_MATCH"])
        return "*" not in wanted and (etag not in wanted or etag.startswith("W/"))
    limit = parse_http_date_safe(request.META.get("HTTP_IF_UNMODIFIED_SINCE", ""))
    return limit is not None and (parse_http_date_safe(modified) or limit) > limit


def _in_place_of(old: HttpResponseBase, new: HttpResponse, without: tuple[str, ...] = ()) -> HttpResponse:
    for name, value in old.items():
        if name not in new and name.lower() not in (*OF_THE_CONTENT, *without):
            new[name] = value
    new.cookies = old.cookies
    # The old reply's file, or its turn among the large downloads, is let go when the new one is closed.
    new._resource_closers = old._resource_closers  # type: ignore[attr-defined]
    return new
