"""The ETag of a kept reply: its key, then whatever tells its bytes from those of another copy, then its coding.

Any tag that holds the key is current. A strong one also promises the same bytes, which resuming needs.
"""

import hashlib
import os
import re
import secrets
from contextlib import suppress
from pathlib import Path

from django.http import HttpResponse, HttpResponseBase

from publishing.api.replies.compression import GZIP_MARK

ETAG = re.compile(rf'(W/)?"(?P<key>[0-9a-f]+)(-[0-9a-f]+)?(?P<gzip>{GZIP_MARK})?"')


def of_reply(key: str, response: HttpResponseBase, path: Path | None, *, is_head: bool) -> str:
    """`path` is where it will be kept, if it will be."""
    mark = GZIP_MARK if "Content-Encoding" in response else ""
    if not mark and _is_always_the_same(response["Content-Type"]):
        return f'"{key}"'
    if isinstance(response, HttpResponse):
        return f'"{key}-{hashlib.blake2b(response.content, digest_size=8).hexdigest()}{mark}"'
    if path is None:
        return f'W/"{key}{mark}"'
    # Its bytes are not known yet, so it gets a name that no other copy has.
    promise = path.with_name(f"{path.name}.promised")
    name = _promise(promise) if is_head else _take(promise)
    return f'"{key}-{name or secrets.token_hex(8)}{mark}"'


def of_unpacked(key: str, content_type: str) -> str:
    return f'"{key}"' if _is_always_the_same(content_type) else f'"{key}-{secrets.token_hex(8)}"'


def _is_always_the_same(content_type: str) -> bool:
    """Made again, other formats may differ: an OASIS archive has a time stamp in its names."""
    return content_type.startswith("text/csv")


def _promise(file: Path) -> str | None:
    """HEAD does not make the copy, so it leaves an empty file from which the next GET takes the same name."""
    with suppress(OSError):
        file.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        with file.open("a") as opened:
            return _name_from(os.fstat(opened.fileno()))
    return None


def _take(file: Path) -> str | None:
    """Of two requests at once, only one can move the file."""
    with suppress(OSError):
        taken = file.rename(file.with_name(f"part-{secrets.token_hex(8)}"))
        status = taken.stat()
        taken.unlink()
        return _name_from(status)
    return None


def _name_from(status: os.stat_result) -> str:
    return hashlib.blake2b(f"{status.st_ino} {status.st_mtime_ns}".encode(), digest_size=8).hexdigest()
