"""The drop folder.

A file is copied, the copy is loaded and filed, and only then is the original removed. A crash at any point
leaves the original to be picked up again, and a note beside the copy tells whether it had been stored.
"""

import hashlib
import io
import json
import logging
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from django.conf import settings
from django.db import InterfaceError, OperationalError
from django.db.models import Max
from django.utils import timezone

from publishing.declare.catalogue import REPORTS
from publishing.intake import encoding, files, limits, sources, summary
from publishing.intake.maps import library
from publishing.intake.maps.finding import read_map
from publishing.models import Submission
from publishing.staging import Terms
from publishing.support.conf import Setting
from publishing.support.faults import Fault, Refused
from publishing.timeline.alerts import raise_alert

QUIET_SECONDS = Setting(
    "GRIDPOST_INBOX_QUIET_SECONDS", 5.0, "How long a file in the inbox must go unchanged before it is loaded."
)
UNFINISHED = (".part", ".partial", ".filepart", ".tmp", ".crdownload", ".download", "~")
REASON = ".reason"
MAP, FOLDER_MAP, DRAFT_MAP = ".toml", "map.toml", "draft.toml"
SUBMITTER = "drop folder"
MAX_ATTEMPTS = 3
logger = logging.getLogger(__name__)


def folder(name: str) -> Path:
    made = Path(settings.HOME, name)
    made.mkdir(mode=0o700, exist_ok=True)
    return made


@dataclass(frozen=True)
class Drop:
    path: Path
    state: tuple[int, int, int, int]
    """Modification time, change time, size and inode: any write alters it."""

    @classmethod
    def at(cls, path: Path) -> "Drop":
        about = path.lstat()
        return cls(path, (about.st_mtime_ns, about.st_ctime_ns, about.st_size, about.st_ino))

    @property
    def name(self) -> Path:
        return self.path.relative_to(folder("inbox"))

    @property
    def reason_file(self) -> Path:
        return Path(f"{self.path}{REASON}")

    @property
    def has_reason(self) -> bool:
        with suppress(OSError):
            return stat.S_ISREG(self.reason_file.lstat().st_mode)
        return False

    @property
    def own_map_file(self) -> Path:
        return Path(f"{self.path}{MAP}")

    @property
    def map_file(self) -> Path | None:
        """Its own column map, or else its folder's."""
        return next(filter(os.path.lexists, (self.own_map_file, self.path.with_name(FOLDER_MAP))), None)

    @property
    def is_as_seen(self) -> bool:
        with suppress(FileNotFoundError):
            return Drop.at(self.path) == self
        return False


def waiting() -> list[Drop]:
    """The files that have been quiet for long enough, oldest first."""
    inbox, drops = folder("inbox"), []
    for parent, folders, names in os.walk(inbox):
        folders[:] = [name for name in folders if not sources.is_litter(name)]
        for name in names:
            if not sources.is_litter(name) and not name.lower().endswith((*UNFINISHED, REASON, MAP)):
                with suppress(FileNotFoundError):
                    drops.append(Drop.at(Path(parent, name)))
    if not drops:
        return []
    # The file system's own clock, which on a network share is not this machine's.
    (clock := inbox / ".clock").touch()
    quiet_since = clock.stat().st_ctime_ns - round(QUIET_SECONDS.get() * 1e9)
    return sorted((drop for drop in drops if drop.state[1] <= quiet_since), key=lambda drop: (drop.state[0], drop.path))


def take_in() -> None:
    drops, busy = waiting(), _open_for_writing()
    for drop in drops:
        if busy.isdisjoint(os.path.realpath(path) for path in (drop.path, drop.map_file) if path):
            try:
                _take(drop)
            except OSError:
                logger.exception("%s stays in the inbox", drop.name)


def _open_for_writing() -> set[str]:
    """As far as this user can see: a writer that stalls is quiet, but not finished."""
    import psutil

    paths = set()
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            paths |= {file.path for file in process.open_files() if getattr(file, "mode", "w") != "r"}
    return paths


def _take(drop: Drop) -> None:
    work = folder("inbox-working") / hashlib.sha256(repr(drop).encode()).hexdigest()[:16]
    work.mkdir(exist_ok=True)
    copy, note = work / "copy", work / "note.json"
    maps: dict[str, bytes] = {}
    try:
        _copy(drop, copy)
        if not drop.is_as_seen:
            shutil.rmtree(work)
            return
        if map_upload := _map_upload(drop):
            maps[FOLDER_MAP] = map_upload.stream.read()
            map_upload.stream.seek(0)
        shelf, text = "inbox-loaded", _load(drop, copy, note, map_upload)
    except Refused as refusal:
        shelf, text = "inbox-refused", f"Nothing was stored.\n{refusal}"
        raise_alert(f"inbox {work.name}", f"The drop folder refused {drop.name}", str(refusal))
        if refusal.draft_map:
            maps[DRAFT_MAP] = refusal.draft_map.encode()
            advice = (
                f"To load these columns as they are, edit {DRAFT_MAP}, and put it in the file's folder as {FOLDER_MAP}."
            )
            text += f"\n{advice}\n\n{refusal.draft_map}"
    kept = _shelve(drop, shelf, text)
    for name, content in maps.items():
        kept.with_name(name).write_bytes(content)
    if copy.exists():
        copy.replace(kept)
        _sync(kept.parent)
    elif drop.is_as_seen:
        shutil.move(drop.path, kept)
    if drop.is_as_seen:
        drop.path.unlink()
    if not drop.path.exists():
        _file_companions(drop, kept)
    shutil.rmtree(work)


def _file_companions(drop: Drop, kept: Path) -> None:
    """A file's own reason and map go with it, so that they cannot apply to the next file of its name."""
    if drop.has_reason:
        shutil.move(drop.reason_file, f"{kept}{REASON}")
    if drop.own_map_file.name != FOLDER_MAP and drop.own_map_file.is_file():
        shutil.move(drop.own_map_file, f"{kept}{MAP}")


def _map_upload(drop: Drop) -> sources.Upload | None:
    if not (path := drop.map_file):
        return _named_map(drop)
    name = str(path.relative_to(folder("inbox")))
    with _open_plain(path, name) as stream:
        content = stream.read(limits.LINE_BYTES.get() + 1)
    if len(content) > limits.LINE_BYTES.get():
        raise limits.over(limits.LINE_BYTES, "the map is too long", name)
    return sources.Upload(name, io.BytesIO(content))


def _named_map(drop: Drop) -> sources.Upload | None:
    """A folder may have the name of a map. A report's name comes first, as it says that the file needs no map."""
    maps = library.named_maps()
    names = [part for part in drop.name.parent.parts if part in maps and part not in REPORTS]
    return sources.Upload(names[-1], io.BytesIO(maps[names[-1]].text.encode())) if names else None


def _open_plain(path: Path, name: str) -> IO[bytes]:
    if not stat.S_ISREG(path.lstat().st_mode):
        raise Refused(Fault("links and special files are not read", name))
    try:
        return os.fdopen(os.open(path, os.O_RDONLY | os.O_NOFOLLOW | os.O_NONBLOCK), "rb")
    except PermissionError:
        raise Refused(Fault("Gridpost's user has no permission to read it", name)) from None


def _copy(drop: Drop, copy: Path) -> None:
    name = str(drop.name)
    with _open_plain(drop.path, name) as original:
        limits.Budget().spend(name, drop.state[2])
        with copy.open("wb") as written:
            shutil.copyfileobj(original, written, 1 << 20)
    _sync(copy)


def _load(drop: Drop, copy: Path, note: Path, map_upload: sources.Upload | None) -> str:
    name = str(drop.name)
    before = {"attempts": 0, "latest": Submission.objects.aggregate(pk=Max("pk"))["pk"] or 0}
    with suppress(FileNotFoundError, ValueError):
        before = json.loads(note.read_text())
    with copy.open("rb") as stream:
        upload = sources.Upload(name, stream)
        since = Submission.objects.filter(pk__gt=before["latest"], submitter=SUBMITTER)
        # Loading it again could undo a correction that was made in the meantime.
        if before["attempts"] and since.filter(checksum=files.checksum(upload)).exists():
            return "Stored before an interruption; the ledger has its publications."
        if before["attempts"] >= MAX_ATTEMPTS:
            raise Refused(Fault(f"loading it was interrupted {MAX_ATTEMPTS} times; see the server's log", name))
        note.write_text(json.dumps(before | {"attempts": before["attempts"] + 1}))
        report = next((REPORTS[part] for part in drop.name.parent.parts if part in REPORTS), None)
        try:
            column_map = read_map(map_upload, report) if map_upload else None
            terms = Terms(submitter=SUBMITTER, reason=_reason(drop))
            receipt = files.load([upload], terms, report, None, column_map)
        except (OperationalError, InterfaceError, OSError):
            note.write_text(json.dumps(before))  # the database or the disk is at fault, not the file
            raise
    return "\n".join([*summary.lines(receipt), *(f"Warning: {warning}" for warning in receipt.warnings)])


def _reason(drop: Drop) -> str:
    if not drop.has_reason:
        return ""
    if drop.reason_file.stat().st_size > limits.LINE_BYTES.get():
        raise limits.over(limits.LINE_BYTES, "the reason is too long", f"{drop.name}{REASON}")
    text = drop.reason_file.read_bytes()
    return " ".join(text.decode(encoding.wide(text) or "utf-8", "replace").lstrip("\ufeff").split())


def _shelve(drop: Drop, shelf: str, text: str) -> Path:
    """Write what became of a file, and give the unused place beside that for the file itself."""
    now = timezone.now()
    day = folder(shelf) / f"{now:%Y-%m-%d}"
    day.mkdir(exist_ok=True)
    place = Path(tempfile.mkdtemp(prefix=f"{now:%H%M%S}-", dir=day))
    outcome = "reasons.txt" if shelf == "inbox-refused" else "receipt.txt"
    advice = f"\nIn the drop folder, a subfolder names the report or a map, and NAME{REASON} gives a reason."
    text += advice if "--report" in text or "reason" in text else ""
    (place / outcome).write_text(f"{drop.name}\n{text}\n", encoding="utf-8", errors="replace")
    return place / (f"original-{outcome}" if drop.path.name == outcome else drop.path.name)


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)
