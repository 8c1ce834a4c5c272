"""A kept reply's file: its sizes and checksum, its headers, then its body."""

import json
import os
import re
import struct
import tempfile
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from gzip import GzipFile
from io import BytesIO, FileIO
from pathlib import Path

from django.http import FileResponse, HttpRequest, HttpResponse, HttpResponseBase
from isal.isal_zlib import crc32

from publishing.api.problems import problem
from publishing.api.replies.streaming import SMALL_BYTES

# The file's size, its headers' size, and the CRC of everything after these three.
PREFIX = struct.Struct(">QII")
ONE_RANGE = re.compile(r"bytes=[ \t]*([0-9]{0,40})-([0-9]{0,40})", re.IGNORECASE)


def copying(
    path: Path, headers: dict[str, str], chunks: Iterable[bytes], room: int, on_kept: Callable[[int], None]
) -> Iterator[bytes]:
    """Pass chunks on, and keep them only if they all came. A full disk costs the copy, not the download."""
    try:
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        copy = tempfile.NamedTemporaryFile(dir=path.parent, prefix="part-", buffering=0)  # noqa: SIM115
    except OSError:
        yield from chunks
        return
    checksum = 0

    def wrote(data: bytes) -> bool:
        nonlocal checksum
        checksum = crc32(data, checksum)
        with suppress(OSError):
            return copy.tell() + len(data) <= room and copy.write(data) == len(data)
        return False

    with copy:
        head = json.dumps(headers).encode()
        copy.seek(PREFIX.size)
        whole = wrote(head)
        for chunk in chunks:
            whole = whole and wrote(chunk)
            yield chunk
        if not whole:
            return
        with suppress(OSError):
            size = copy.tell()
            os.pwrite(copy.fileno(), PREFIX.pack(size, len(head), checksum), 0)
            # A small file's checksum is tested at each reading. A large one is sent unread, so it must be on
            # the disk before it has its name.
            if size > SMALL_BYTES:
                os.fsync(copy.fileno())
            os.link(copy.name, path)
            on_kept(size)


def reply(request: HttpRequest, path: Path) -> HttpResponseBase | None:
    """The kept reply, or the range of it that was asked for. A damaged file is removed."""
    try:
        file = path.open("rb", buffering=0)
    except FileNotFoundError:
        return None
    try:
        headers, content, length = _read(file)
    except (ValueError, struct.error, OSError):
        file.close()
        path.unlink(missing_ok=True)
        return None
    if "Content-Encoding" not in headers:
        headers["Accept-Ranges"] = "bytes"
    asked = _asked_range(request, headers.get("ETag", ""), length)
    wanted = range(length) if asked is None else asked
    response: HttpResponseBase
    if asked is not None and not asked:
        file.close()
        response = problem(416, f"The file has {length:,} bytes.")
        response["Content-Range"] = f"bytes */{length}"
        response["ETag"] = headers.get("ETag", "")
        return response
    if content is not None:
        file.close()
        response = HttpResponse(content[wanted.start : wanted.stop], headers=headers)
    else:
        file.seek(wanted.start, os.SEEK_CUR)
        response = FileResponse(_Stretch(file, len(wanted)))
        for name, value in headers.items():
            response[name] = value
    response["Content-Length"] = len(wanted)
    if asked:
        response.status_code = 206
        response["Content-Range"] = f"bytes {asked[0]}-{asked[-1]}/{length}"
    return response


def unpack(source: Path, path: Path, etag: Callable[[str], str], room: int, on_kept: Callable[[int], None]) -> None:
    """Keeps a plain copy of a compressed file, if there is a sound one."""
    with suppress(ValueError, struct.error, OSError, EOFError, zlib.error), source.open("rb", buffering=0) as file:
        headers, content, _ = _read(file)
        del headers["Content-Encoding"]
        headers.pop("Content-Length", None)
        packed = GzipFile(fileobj=file if content is None else BytesIO(content), mode="rb")
        for _chunk in copying(
            path,
            headers | {"ETag": etag(headers["Content-Type"])},
            iter(lambda: packed.read(1 << 20), b""),
            room,
            on_kept,
        ):
            pass


def _read(file: FileIO) -> tuple[dict[str, str], bytes | None, int]:
    """The headers, the body if it is small, and the body's length. Leaves a large file at the start of its body."""
    size, head_size, checksum = PREFIX.unpack(file.read(PREFIX.size))
    length = size - PREFIX.size - head_size
    if size != os.fstat(file.fileno()).st_size or length < 0:
        raise ValueError("The file is not the size that was written.")
    os.utime(file.fileno())
    if size > SMALL_BYTES:
        return json.loads(file.read(head_size)), None, length
    rest = file.read(size)
    if crc32(rest) != checksum:
        raise ValueError("The file is not what was written.")
    return json.loads(rest[:head_size]), rest[head_size:], length


def _asked_range(request: HttpRequest, etag: str, length: int) -> range | None:
    """None for the whole file, which also answers several ranges or a malformed one. Empty if past the end."""
    found = ONE_RANGE.fullmatch(request.META.get("HTTP_RANGE", ""))
    if not found or not any(found.groups()) or request.method != "GET":
        return None
    condition = request.META.get("HTTP_IF_RANGE")
    if condition is not None and (condition != etag or etag.startswith("W/")):
        return None
    first, last = found.groups()
    if not first:
        return range(max(length - int(last), 0), length)
    if not last:
        return range(int(first), length)
    return range(int(first), min(int(last) + 1, length)) if int(first) <= int(last) else None


class _Stretch:
    """So many bytes from a file's position. The web server sends them by `fileno`, without reading them."""

    def __init__(self, file: FileIO, length: int) -> None:
        self.file = file
        self.left = length
        self.fileno = file.fileno
        self.close = file.close

    def read(self, size: int) -> bytes:
        data = self.file.read(min(size, self.left))
        self.left -= len(data)
        return data
