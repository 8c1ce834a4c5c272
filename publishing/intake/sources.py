"""Uploads, unpacked and told apart by content."""

import io
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import IO, Any, Literal, cast

from isal import igzip, isal_zlib

from publishing.intake import encoding, limits
from publishing.intake.limits import Budget
from publishing.support.faults import Fault, Refused

Kind = Literal["delimited", "json", "xml", "parquet", "xlsx", "zip", "gzip"]

SIGNATURES: dict[bytes, Kind] = {b"PK\x03\x04": "zip", b"PK\x05\x06": "zip", b"\x1f\x8b": "gzip", b"PAR1": "parquet"}
UNREADABLE = {
    b"\xd0\xcf\x11\xe0": "an old .xls workbook, or one with a password; save it as .xlsx without one",
    b"%PDF": "a PDF",
    b"7z\xbc\xaf": "a 7-Zip archive; use zip or gzip",
    b"Rar!": "a RAR archive; use zip or gzip",
    b"\xfd7zXZ": "an xz archive; use zip or gzip",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; use zip or gzip",
    b"BZh9": "a bzip2 archive; use zip or gzip",
}
LITTER = (".", "~$", "__MACOSX", "Thumbs.db", "desktop.ini")
# The stubs of isal declare its error as an instance.
DAMAGE: tuple[Any, ...] = (zipfile.BadZipFile, igzip.BadGzipFile, zlib.error, isal_zlib.error, EOFError)
DIRECTORY_BYTES_A_MEMBER = 1024
WORKBOOK = "xl/workbook.xml"


@dataclass(frozen=True)
class Upload:
    name: str
    stream: IO[bytes]
    """Seekable, and at its start."""


@dataclass(frozen=True)
class Source:
    """One unpacked file. It can be open several times at once, so that a reader can look ahead."""

    name: str
    open: Callable[[], IO[bytes]]
    size: int
    kind: Kind


class Cursor(io.RawIOBase):
    """A position of its own in a stream that others read too."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream, self._position = stream, 0

    def readable(self) -> bool:
        return True

    def seekable(self) -> bool:
        return True

    def tell(self) -> int:
        return self._position

    def seek(self, offset: int, whence: int = io.SEEK_SET) -> int:
        self._stream.seek(self._position)
        self._stream.seek(offset, whence)
        self._position = self._stream.tell()
        return self._position

    def read(self, size: int = -1) -> bytes:
        self._stream.seek(self._position)
        data = self._stream.read(size)
        self._position += len(data)
        return data

    def readinto(self, buffer: Any) -> int:
        data = self.read(len(buffer))
        buffer[: len(data)] = data
        return len(data)


def is_litter(name: str) -> bool:
    """What an operating system or an open spreadsheet leaves beside the real files."""
    return name not in (".", "..") and name.startswith(LITTER)


@contextmanager
def refusing_damage(name: str) -> Iterator[None]:
    try:
        yield
    except DAMAGE as error:
        raise Refused(Fault(f"the archive is damaged or cut off ({error})", name)) from None


def unpack(upload: Upload, budget: Budget) -> Iterator[Source]:
    """Every size is charged to the budget before any row is read."""
    source = _source(upload.name, partial(_cursor, upload.stream), upload.stream.seek(0, io.SEEK_END))
    with refusing_damage(source.name):
        if source.kind == "gzip":
            yield from _inner(_gunzipped(source, budget), budget)
        elif source.kind != "zip":
            budget.spend(source.name, source.size, 1)
            yield source
        elif WORKBOOK in (archive := open_zip(source, budget)).namelist():
            yield replace(source, kind="xlsx")
        else:
            members = [m for m in archive.infolist() if not m.is_dir() and not any(map(is_litter, _parts(m)))]
            if not members:
                raise Refused(Fault("the archive holds no files", source.name))
            for member in members:
                name = f"{source.name}/{printable(member.filename)}"
                yield from _inner(_source(name, partial(open_member, archive, member), member.file_size), budget)


def open_zip(source: Source, budget: Budget) -> zipfile.ZipFile:
    stream = source.open()
    try:
        # `ZipFile` makes an object of every entry before it can be asked how many there are.
        end = zipfile._EndRecData(stream)  # type: ignore[attr-defined]
        if end and end[zipfile._ECD_SIZE] > limits.MEMBERS.get() * DIRECTORY_BYTES_A_MEMBER:  # type: ignore[attr-defined]
            raise limits.over(limits.MEMBERS, "the submission has too many files", source.name)
        archive = zipfile.ZipFile(stream)
    except (NotImplementedError, ValueError, OverflowError, OSError) as error:
        raise zipfile.BadZipFile(error) from None
    members = [member for member in archive.infolist() if not member.is_dir()]
    # No member can give more than it declares: `zipfile` stops there, and its checksum then fails.
    budget.spend(source.name, sum(member.file_size for member in members), len(members))
    if any(member.flag_bits & 1 for member in members):
        raise Refused(Fault("the archive has a password", source.name))
    if any(member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members):
        raise Refused(Fault("the archive is not compressed with deflate, the usual method", source.name))
    if "mimetype" in archive.namelist() or "xl/workbook.bin" in archive.namelist():
        raise Refused(Fault("this kind of spreadsheet cannot be read; save it as .xlsx", source.name))
    return archive


def open_member(archive: zipfile.ZipFile, member: zipfile.ZipInfo | str) -> IO[bytes]:
    try:
        return archive.open(member)
    except (KeyError, NotImplementedError, ValueError, OverflowError, OSError) as error:
        raise zipfile.BadZipFile(error) from None


def _parts(member: zipfile.ZipInfo) -> list[str]:
    return member.filename.replace("\\", "/").split("/")


def printable(name: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in name[-500:])


def _cursor(stream: IO[bytes]) -> IO[bytes]:
    return cast(IO[bytes], Cursor(stream))


def _gunzipped(source: Source, budget: Budget) -> Source:
    def reopen() -> IO[bytes]:
        return cast(IO[bytes], igzip.IGzipFile(fileobj=source.open(), mode="rb"))  # type: ignore[no-untyped-call]

    # A gzip does not state its size reliably, and counting is far quicker than parsing.
    before, stream = budget.bytes, reopen()
    budget.spend(source.name, 0, 1)
    while chunk := stream.read(1 << 20):
        budget.spend(source.name, len(chunk))
    return _source(source.name, reopen, budget.bytes - before)


def _inner(source: Source, budget: Budget) -> Iterator[Source]:
    nested = Refused(Fault("an archive inside an archive is not read; unpack it first", source.name))
    if source.kind == "gzip":
        raise nested
    if source.kind not in ("zip", "parquet"):
        yield source
        return
    # These formats are read from their end.
    with tempfile.TemporaryFile() as copy:
        shutil.copyfileobj(source.open(), copy, 1 << 20)
        source = replace(source, open=partial(_cursor, copy))
        if source.kind == "zip" and WORKBOOK not in open_zip(source, budget).namelist():
            raise nested
        yield replace(source, kind="xlsx") if source.kind == "zip" else source


def _source(name: str, reopen: Callable[[], IO[bytes]], size: int) -> Source:
    head = reopen().read(4096)
    for signature, kind in SIGNATURES.items():
        if head.startswith(signature):
            return Source(name, reopen, size, kind)
    for signature, what in UNREADABLE.items():
        if head.startswith(signature):
            raise Refused(Fault(f"this is {what}", name))
    if head[257:262] == b"ustar":
        raise Refused(Fault("this is a tar archive; use zip, or gzip for a single file", name))
    text = head.decode(encoding.wide(head) or "utf-8", "ignore").lstrip("\ufeff \t\r\n")
    if "\x00\x00" in text[:200]:
        raise Refused(Fault("this is not CSV, xlsx, JSON, XML, Parquet, zip or gzip", name))
    is_json = text[:1] in ("{", "[") and text[1:].lstrip()[:1] in ('"', "{", "[", "]", "}", "")
    return Source(name, reopen, size, "xml" if text.startswith("<") else "json" if is_json else "delimited")
