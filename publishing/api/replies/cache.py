"""Public downloads, kept on disk under what they were made from.

A key holds the request and the ledger's state for the rows asked for, so a kept reply is never found again after a
correction, a withdrawal or expiry. Private replies are not kept.
"""

import hashlib
import json
import os
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import date
from functools import partial
from pathlib import Path
from typing import TypeVar

from django.conf import settings
from django.http import (
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    HttpResponseNotModified,
    StreamingHttpResponse,
)
from django.utils.cache import patch_vary_headers

from publishing import calendar, ledger
from publishing.api.replies import compression, files, tags
from publishing.api.replies.streaming import in_turn
from publishing.api.replies.tags import ETAG
from publishing.gate import Reading
from publishing.reads import caveats
from publishing.support.conf import Setting

CACHE_BYTES = Setting("GRIDPOST_CACHE_BYTES", 2 << 30, "Disk for kept public downloads on each web node; 0 keeps none.")
MAX_RECENT = 5000

Response = TypeVar("Response", bound=HttpResponseBase)

_recent: dict[str, tuple[int, date, str]] = {}


def passing(response: Response, *, when: bool = True) -> Response:
    """Mark a reply as not to be kept, because the clock alone can outdate it."""
    if when:
        response["Cache-Control"] = "no-store"
    return response


def kept(request: HttpRequest, readings: Sequence[Reading], build: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """`build`'s reply to this URL, or a kept copy, or 304. It must depend on nothing but the URL and the readings."""
    today = calendar.today()
    states = [reading.fingerprint for reading in readings]
    if not states or None in states or request.method == "POST":
        return in_turn(readings, build)
    states += [caveat.message for reading in readings for caveat in caveats.withheld(reading)]
    url = request.build_absolute_uri()
    key = hashlib.blake2b(json.dumps([settings.BUILD, url, states]).encode(), digest_size=16).hexdigest()
    if len(_recent) >= MAX_RECENT:
        _recent.clear()
    _recent[url] = (min(reading.position for reading in readings), today, key)
    return _found(request, key) or _keep(request, key, in_turn(readings, build))


def cache_middleware(
    get_response: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    """Middleware. While the whole ledger stands still, a URL seen before costs one query and no parsing."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method in ("GET", "HEAD") and "HTTP_AUTHORIZATION" not in request.META:
            position, day, key = _recent.get(request.build_absolute_uri(), (0, None, ""))
            if day == calendar.today() and position == ledger.position() and (response := _found(request, key)):
                # The view would have looked at the session, and its reply would say so.
                patch_vary_headers(response, ["Cookie"])
                return response
        return get_response(request)

    return middleware


def _path(key: str, *, gzip: bool) -> Path:
    return Path(settings.CACHE_DIR, f"{key}.gz" if gzip else key)


def _found(request: HttpRequest, key: str) -> HttpResponseBase | None:
    wants_gzip = compression.accepts_gzip(request)
    # If-Match comes first, and is about the very bytes, so it needs the reply itself.
    if "HTTP_IF_MATCH" not in request.META and (held := _held_tag(request, key, wants_gzip=wants_gzip)):
        return HttpResponseNotModified(headers={"ETag": held, "Cache-Control": "no-cache", "Vary": "Accept-Encoding"})
    plain, packed = _path(key, gzip=False), _path(key, gzip=True)
    if wants_gzip and (response := files.reply(request, packed)):
        return response
    if "HTTP_RANGE" in request.META and not plain.exists():
        files.unpack(packed, plain, partial(tags.of_unpacked, key), CACHE_BYTES.get() // 4, _make_room)
    response = files.reply(request, plain)
    if response and wants_gzip and compression.is_compressible(response):
        del response["Cache-Control"]
        return _keep(request, key, response)
    return response


def _held_tag(request: HttpRequest, key: str, *, wants_gzip: bool) -> str | None:
    """The tag of a copy that the client has, which is current and in a coding that it now accepts."""
    for etag in request.META.get("HTTP_IF_NONE_MATCH", "").split(","):
        held = ETAG.fullmatch(etag.strip())
        if held and held["key"] == key and (wants_gzip or not held["gzip"]):
            return held[0]
    return None


def _keep(request: HttpRequest, key: str, response: HttpResponseBase) -> HttpResponseBase:
    """Text is kept as it is sent, so a compressed copy costs nothing to send again."""
    if response.status_code != 200 or "Cache-Control" in response:
        return response
    compression.compress(request, response)
    response["Cache-Control"] = "no-cache"
    is_gzip = "Content-Encoding" in response
    path = _path(key, gzip=is_gzip) if CACHE_BYTES.get() else None
    is_head = request.method == "HEAD"
    response["ETag"] = tags.of_reply(key, response, path, is_head=is_head)
    if path is None:
        return response
    if not is_gzip:
        response["Accept-Ranges"] = "bytes"
    if is_head and response.streaming:
        with suppress(OSError):
            _make_room(0)  # for the file that holds its tag
        return response
    copying = partial(files.copying, path, dict(response.headers), room=CACHE_BYTES.get() // 4, on_kept=_make_room)
    if isinstance(response, StreamingHttpResponse):
        response.streaming_content = copying(iter(response))
    elif isinstance(response, HttpResponse):
        for _ in copying([response.content]):
            pass
    return response


_unchecked_bytes = 1 << 62


def _make_room(added: int) -> None:
    """Drop the least recently used. The folder is looked at once a fiftieth of its room has been written."""
    global _unchecked_bytes
    _unchecked_bytes += max(added, 4096)
    if _unchecked_bytes < CACHE_BYTES.get() // 50:
        return
    _unchecked_bytes = 0
    found = []
    for entry in os.scandir(settings.CACHE_DIR):
        with suppress(FileNotFoundError):
            status = entry.stat()
            if not entry.name.startswith("part-") or status.st_mtime < time.time() - 3600:
                found.append((status.st_mtime, max(status.st_size, 4096), entry.path))
    total = sum(size for _, size, _ in found)
    for _, size, name in sorted(found):
        if total <= CACHE_BYTES.get() * 0.9:
            break
        Path(name).unlink(missing_ok=True)
        total -= size
