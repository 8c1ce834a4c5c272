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
from itertools import chain
from pathlib import Path
from typing import TypeVar

from django.conf import settings
from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase, StreamingHttpResponse
from django.utils.cache import get_conditional_response

from publishing.conf import Setting
from publishing.gate import Reading
from publishing.params import BadParameter

CACHE_BYTES = Setting("GRIDPOST_CACHE_BYTES", 2 << 30, "Disk for kept public downloads on each web node; 0 keeps none.")
DOWNLOAD_VALUES = Setting("GRIDPOST_DOWNLOAD_VALUES", 200_000_000, "The most values in one download.")
SMALL_BYTES = 256 << 10

Response = TypeVar("Response", bound=HttpResponseBase)


def refuse_if_too_large(readings: Sequence[Reading]) -> None:
    values = sum(reading.most_rows * max(len(reading.report.measures), 1) for reading in readings)
    if values > DOWNLOAD_VALUES.get():
        limit = f"{DOWNLOAD_VALUES.name} is {DOWNLOAD_VALUES.get():,}"
        raise BadParameter("end", f"That is about {values:,} values, and {limit}. Ask for fewer dates or keys.")


def streamed(chunks: Iterable[bytes], content_type: str) -> HttpResponseBase:
    """The start is made before any header is sent, so an early failure is an error status.

    A later one drops the connection before the last chunk, which clients report as a broken download.
    """
    rest, start, size = iter(chunks), [], 0
    for chunk in rest:
        start.append(chunk)
        size += len(chunk)
        if size > SMALL_BYTES:
            return StreamingHttpResponse(_closing(chain(start, rest), rest), content_type=content_type)
    return HttpResponse(b"".join(start), content_type=content_type)


def _closing(chunks: Iterator[bytes], source: Iterator[bytes]) -> Iterator[bytes]:
    try:
        yield from filter(None, chunks)
    finally:
        getattr(source, "close", lambda: None)()


def passing(response: Response, *, when: bool = True) -> Response:
    """Mark a reply as not to be kept, because the clock alone can outdate it."""
    if when:
        response["Cache-Control"] = "no-store"
    return response


def kept(request: HttpRequest, readings: Sequence[Reading], build: Callable[[], HttpResponseBase]) -> HttpResponseBase:
    """`build`'s reply to this URL, or a kept copy, or 304. It must depend on nothing but the URL and the readings."""
    states = [reading.fingerprint for reading in readings]
    if not states or None in states:
        return build()
    described = json.dumps([settings.BUILD, request.build_absolute_uri(), states])
    key = hashlib.blake2b(described.encode(), digest_size=16).hexdigest()
    # Weak, because an OASIS archive made again has a new time stamp in its names.
    etag = f'W/"{key}"'
    response: HttpResponseBase | None = get_conditional_response(request, etag=etag)
    response = response or _open(Path(settings.CACHE_DIR, key)) or _keep(Path(settings.CACHE_DIR, key), build())
    if "Cache-Control" not in response:
        response["ETag"], response["Cache-Control"] = etag, "no-cache"
    return response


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
