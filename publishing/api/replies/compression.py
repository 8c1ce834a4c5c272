"""Gzip for text replies."""

import re
from collections.abc import Iterable, Iterator

from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.cache import patch_vary_headers
from isal import isal_zlib

MIN_BYTES = 1024
LEVEL = 2
GZIP_WINDOW = 16 + isal_zlib.MAX_WBITS
# Ends the ETag of a compressed reply, which must not pass for that of the plain one.
GZIP_MARK = "-gzip"
TEXT = re.compile(r"text/|[^;]*[/+](json|xml|javascript)\s*(;|$)")
CODING = re.compile(r"\s*([\w*-]+)\s*(?:;\s*q=([01](?:\.\d*)?))?\s*")


def accepts_gzip(request: HttpRequest) -> bool:
    # Libraries offer gzip unasked and count the bytes that they have unpacked, so a range is always of those.
    if "HTTP_RANGE" in request.META:
        return False
    offers = request.META.get("HTTP_ACCEPT_ENCODING", "").lower().split(",")
    weights = {found[1]: float(found[2] or 1) for found in map(CODING.fullmatch, offers) if found}
    weight = weights.get("gzip", weights.get("x-gzip", weights.get("*", 0)))
    return weight > 0 and weight >= weights.get("identity", 0)


def is_compressible(response: HttpResponseBase) -> bool:
    if response.status_code != 200 or "Content-Encoding" in response:
        return False
    if not TEXT.match(response.get("Content-Type", "")):
        return False
    return not isinstance(response, HttpResponse) or len(response.content) >= MIN_BYTES


def compress(request: HttpRequest, response: HttpResponseBase) -> HttpResponseBase:
    """If it is text, and the client asks. The caller has made sure that its size gives no secret away."""
    if not is_compressible(response):
        return response
    patch_vary_headers(response, ["Accept-Encoding"])
    if not accepts_gzip(request):
        return response
    if isinstance(response, FileResponse):
        response.block_size = 256 << 10
    if isinstance(response, StreamingHttpResponse):
        response.streaming_content = _gzip(iter(response))
        del response["Content-Length"]
    elif isinstance(response, HttpResponse):
        response.content = b"".join(_gzip([response.content]))
        response["Content-Length"] = len(response.content)
    response["Content-Encoding"] = "gzip"
    del response["Accept-Ranges"]
    if "ETag" in response:
        name = response["ETag"].removeprefix("W/").strip('"')
        response["ETag"] = f'W/"{name}{GZIP_MARK}"'
    return response


def _gzip(chunks: Iterable[bytes]) -> Iterator[bytes]:
    """If `chunks` fails, the stream gets no end, so it cannot pass for whole."""
    compressor = isal_zlib.compressobj(LEVEL, wbits=GZIP_WINDOW)
    for chunk in chunks:
        if packed := compressor.compress(chunk):
            yield packed
    yield compressor.flush()
