"""Files that back a request. They are kept in PostgreSQL, so every backup has them."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import PureWindowsPath

from participants.core import limits
from participants.requests.models import ChangeRequest, Evidence
from publishing.intake.sources import printable
from publishing.support.conf import Setting
from publishing.support.faults import Fault, Refused

EVIDENCE_BYTES = Setting("GRIDPOST_EVIDENCE_BYTES", 10 << 20, "The largest evidence file.")
EVIDENCE_FILES = Setting("GRIDPOST_EVIDENCE_FILES", 20, "The most evidence files on one change request.")
MAX_NAME = 200
ZIP, JPEG, PLAIN_TEXT = b"PK\x03\x04", b"\xff\xd8\xff", b""
SIGNATURES = {
    ".pdf": b"%PDF-",
    ".png": b"\x89PNG\r\n\x1a\n",
    ".jpg": JPEG,
    ".jpeg": JPEG,
    ".xlsx": ZIP,
    ".docx": ZIP,
    ".csv": PLAIN_TEXT,
    ".txt": PLAIN_TEXT,
    ".eml": PLAIN_TEXT,
}


@dataclass(frozen=True)
class File:
    name: str
    content: bytes


def checked(name: str, content: bytes) -> File:
    """Raises `Refused`."""
    path = PureWindowsPath(printable(name))
    limits.check(EVIDENCE_BYTES, len(content), f"bytes in {path.name[:MAX_NAME]}")
    if len(path.name) > MAX_NAME:
        raise Refused(Fault(f"a file's name may have {MAX_NAME} characters", path.name[:MAX_NAME]))
    signature = SIGNATURES.get(path.suffix.lower())
    if signature is None:
        raise Refused(Fault(f"evidence must be one of {', '.join(SIGNATURES)}", path.name))
    if not content:
        raise Refused(Fault("the file is empty", path.name))
    if not content.startswith(signature) or (signature == PLAIN_TEXT and b"\x00" in content):
        raise Refused(Fault(f"this is not a {path.suffix} file", path.name))
    return File(path.name, content)


def attach(request: ChangeRequest, files: Sequence[File]) -> None:
    if not files:
        return
    kept = request.evidence.count()
    limits.check(EVIDENCE_FILES, kept + len(files), "evidence files")
    for number, file in enumerate(files, kept + 1):
        Evidence.objects.create(
            request=request,
            number=number,
            name=file.name,
            size=len(file.content),
            sha256=hashlib.sha256(file.content).hexdigest(),
            content=file.content,
        )
