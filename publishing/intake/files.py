"""From files to a submission."""

import hashlib
import io
import zipfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import IO

import polars as pl
from lxml import etree

from publishing.declare import Report
from publishing.faults import Fault, Refused
from publishing.intake.dialects import DIALECTS
from publishing.intake.sheet import Sheet
from publishing.staging import Receipt, Table, Terms, submit


@dataclass(frozen=True)
class Upload:
    name: str
    stream: IO[bytes]
    """Seekable, and at its start."""


def load(uploads: Sequence[Upload], terms: Terms, report: Report | None = None) -> Receipt:
    checksums = []
    for upload in uploads:
        checksums.append(hashlib.file_digest(upload.stream, "sha256").hexdigest())  # type: ignore[call-overload]
        upload.stream.seek(0)
    return submit(read(uploads, report), replace(terms, checksum=" ".join(checksums)))


def read(uploads: Sequence[Upload], report: Report | None = None) -> Iterator[Table]:
    for upload in uploads:
        data = upload.stream.read()
        if data.startswith(b"PK"):
            archive = zipfile.ZipFile(io.BytesIO(data))
            yield from read([Upload(name, archive.open(name)) for name in archive.namelist()], report)
        elif data.startswith(b"<"):
            root = next(etree.iterparse(io.BytesIO(data), events=["start"], resolve_entities=False))[1].tag
            dialect = next((dialect for dialect in DIALECTS if dialect.knows_xml(root)), None)
            if dialect is None:
                raise Refused(Fault(f"the XML root {root} is not known", upload.name))
            yield from dialect.xml_tables(io.BytesIO(data), upload.name, report)
        else:
            cells = pl.read_csv(data, infer_schema=False).rename(str.lower).with_row_index("_line", 2)
            yield from _tables(Sheet(upload.name, cells), report)


def _tables(sheet: Sheet, report: Report | None) -> Iterator[Table]:
    if dialect := next((dialect for dialect in DIALECTS if dialect.knows_header(sheet.columns)), None):
        yield from dialect.tables(sheet, report)
    elif report is None:
        raise Refused(Fault("the layout is not known; name the report with --report", sheet.file))
    elif strays := [name for name in sheet.columns if name not in report.schema]:
        raise Refused(Fault(f"{report.slug} has no such column", sheet.file, column=name) for name in strays)
    else:
        yield Table(report, sheet.parse({name: report.column(name).type for name in sheet.columns}), sheet.file)
