"""Public downloads, kept on disk under what they were made from.

A key holds the request and the ledger's state for the rows asked for, so a kept reply is never found again after a
correction, a withdrawal or expiry. Private replies are not kept.
"""

import hashlib
import json
import os
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from datetime import date
from pathlib import Path
from typing import TypeVar

from django.conf import settings
from django.http import (
    FileResponse,
    HttpRequest,
    HttpResponse,
    HttpResponseBase,
    HttpResponseNotModified,
    StreamingHttpResponse,
)

from publishing import calendar, ledger
from publishing.api.replies.streaming import SMALL_BYTES, in_turn
from publishing.conf import Setting
from publishing.gate import Reading
from publishing.reads import caveats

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
    if not states or None in states:
        return in_turn(readings, build)
    states += [caveat.message for reading in readings for caveat in caveats.withheld(reading)]
    url = request.build_absolute_uri()
    key = hashlib.blake2b(json.dumps([settings.BUILD, url, states]).encode(), digest_size=16).hexdigest()
    if len(_recent) >= MAX_RECENT:
        _recent.clear()
    _recent[url] = (min(reading.position for reading in readings), today, key)
    return _tagged(_found(request, key) or _keep(Path(settings.CACHE_DIR, key), in_turn(readings, build)), key)


def cache_middleware(
    get_response: Callable[[HttpRequest], HttpResponseBase],
) -> Callable[[HttpRequest], HttpResponseBase]:
    """Middleware. While the whole ledger stands still, a URL seen before costs one query and no parsing."""

    def middleware(request: HttpRequest) -> HttpResponseBase:
        if request.method == "GET" and "Authorization" not in request.headers:
            position, day, key = _recent.get(request.build_absolute_uri(), (0, None, ""))
            if day == calendar.today() and position == ledger.position() and (response := _found(request, key)):
                return _tagged(response, key)
        return get_response(request)

    return middleware


def _etag(key: str) -> str:
    """Weak, because an OASIS archive made again has a new time stamp in its names."""
    return f'W/"{key}"'


def _tagged(response: HttpResponseBase, key: str) -> HttpResponseBase:
    if "Cache-Control" not in response:
        response["ETag"], response["Cache-Control"] = _etag(key), "no-cache"
    return response


def _found(request: HttpRequest, key: str) -> HttpResponseBase | None:
    if _etag(key).removeprefix("W/") in request.headers.get("If-None-Match", ""):
        return HttpResponseNotModified()
    return _open(Path(settings.CACHE_DIR, key))


def _open(path: Path) -> HttpResponseBase | None:
    try:
        file = path.open("rb", buffering=0)
    except FileNotFoundError:
        return None
    headers = json.loads(file.read(int.from_bytes(file.read(4))))
    os.utime(file.fileno())
    if os.fstat(file.fileno()).st_size <= SMALL_BYTES:
        with file:
            return HttpResponse(file.read(), headers=headers)
    response = FileResponse(file)
    del response["Content-Disposition"]
    for name, value in headers.items():
        response[name] = value
    return response


def _keep(path: Path, response: HttpResponseBase) -> HttpResponseBase:
    if response.status_code != 200 or "Cache-Control" in response or not CACHE_BYTES.get():
        return response
    headers = json.dumps(dict(response.headers)).encode()
    if isinstance(response, StreamingHttpResponse):
        response.streaming_content = _copying(path, headers, response.streaming_content)  # type: ignore[arg-type]
    elif isinstance(response, HttpResponse):
        for _ in _copying(path, headers, [response.content]):
            pass
    return response


def _copying(path: Path, headers: bytes, chunks: Iterable[bytes]) -> Iterator[bytes]:
    """Pass chunks on, and keep them only if they all came. A full disk costs the copy, not the download."""
    rest, room = iter(chunks), CACHE_BYTES.get() // 4
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        copy = tempfile.NamedTemporaryFile(dir=path.parent, prefix="part-", buffering=0)  # noqa: SIM115
    except OSError:
        yield from rest
        return

    def wrote(data: bytes) -> bool:
        with suppress(OSError):
            return copy.tell() + len(data) <= room and copy.write(data) == len(data)
        return False

    with copy:
        whole = wrote(len(headers).to_bytes(4) + headers)
        for chunk in rest:
            whole = whole and wrote(chunk)
            yield chunk
        if whole:
            with suppress(OSError):
                os.link(copy.name, path)
                _make_room(path.parent, copy.tell())


_unchecked_bytes = 1 << 62


def _make_room(folder: Path, added: int) -> None:
    """Drop the least recently used. The folder is looked at once a fiftieth of its room has been written."""
    global _unchecked_bytes
    _unchecked_bytes += max(added, 4096)
    if _unchecked_bytes < CACHE_BYTES.get() // 50:
        return
    _unchecked_bytes = 0
    files = []
    for entry in os.scandir(folder):
        with suppress(FileNotFoundError):
            status = entry.stat()
            if not entry.name.startswith("part-") or status.st_mtime < time.time() - 3600:
                files.append((status.st_mtime, max(status.st_size, 4096), entry.path))
    total = sum(size for _, size, _ in files)
    for _, size, name in sorted(files):
        if total <= CACHE_BYTES.get() * 0.9:
            break
        Path(name).unlink(missing_ok=True)
        total -= size
