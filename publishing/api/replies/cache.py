"""Public downloads, kept on disk under what they were made from.

A key holds the request and the ledger's state for the rows asked for, so a kept reply is never found again after a
correction, a withdrawal or expiry. Private replies are not kept.
"""

import hashlib
import json
import os
import re
import secrets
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

from publishing import calendar, ledger
from publishing.api.replies import compression, files
from publishing.api.replies.streaming import in_turn
from publishing.gate import Reading
from publishing.reads import caveats
from publishing.support.conf import Setting

CACHE_BYTES = Setting("GRIDPOST_CACHE_BYTES", 2 << 30, "Disk for kept public downloads on each web node; 0 keeps none.")
MAX_RECENT = 5000
ETAG = re.compile(r'(W/)?"(?P<key>[0-9a-f]+)(-[0-9a-f]+)?"')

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
                return response
        return get_response(request)

    return middleware


def _path(key: str, *, gzip: bool) -> Path:
    return Path(settings.CACHE_DIR, f"{key}.gz" if gzip else key)


def _etag(key: str, content_type: str, *, is_gzip: bool = False, is_large: bool = True) -> str:
    """Any tag that holds the key is current. A strong one also promises the same bytes, which resuming needs."""
    if content_type.startswith("text/csv") and not is_gzip:
        return f'"{key}"'
    # Made again, the others may differ: an OASIS archive has a time stamp in its names.
    return f'"{key}-{secrets.token_hex(4)}"' if is_large else f'W/"{key}"'


def _found(request: HttpRequest, key: str) -> HttpResponseBase | None:
    for etag in request.META.get("HTTP_IF_NONE_MATCH", "").split(","):
        held = ETAG.fullmatch(etag.strip())
        if held and held["key"] == key:
            return HttpResponseNotModified(
                headers={"ETag": held[0], "Cache-Control": "no-cache", "Vary": "Accept-Encoding"}
            )
    wants_gzip = compression.accepts_gzip(request)
    plain, packed = _path(key, gzip=False), _path(key, gzip=True)
    if wants_gzip and (response := files.reply(request, packed)):
        return response
    if "HTTP_RANGE" in request.META and not plain.exists():
        files.unpack(packed, plain, partial(_etag, key), CACHE_BYTES.get() // 4, _make_room)
    response = files.reply(request, plain)
    if response and wants_gzip and compression.is_compressible(response):
        del response["Cache-Control"]
        return _keep(request, key, response)
    return response


def _keep(request: HttpRequest, key: str, response: HttpResponseBase) -> HttpResponseBase:
    """Text is kept as it is sent, so a compressed copy costs nothing to send again."""
    if response.status_code != 200 or "Cache-Control" in response:
        return response
    compression.compress(request, response)
    response["Cache-Control"] = "no-cache"
    is_gzip = "Content-Encoding" in response
    response["ETag"] = _etag(key, response["Content-Type"], is_gzip=is_gzip, is_large=response.streaming)
    if request.method == "HEAD" or not CACHE_BYTES.get():
        return response
    response["Accept-Ranges"] = "bytes"
    path, headers = _path(key, gzip=is_gzip), dict(response.headers)
    copying = partial(files.copying, path, headers, room=CACHE_BYTES.get() // 4, on_kept=_make_room)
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
