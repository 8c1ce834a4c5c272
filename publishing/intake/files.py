"""From files to a submission."""

import hashlib
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

from publishing.declare import Report
from publishing.intake import limits
from publishing.intake.maps.column_map import ColumnMap
from publishing.intake.reader import Progress, Reader
from publishing.intake.sources import Upload
from publishing.staging import Receipt, Table, Terms, submit
from publishing.support.faults import Fault, Refused

IGNORED_STAMP = (
    "it was ignored, since these rows are published now; if it says when the source issued them, name it known_since"
)


def load(
    uploads: Sequence[Upload],
    terms: Terms,
    report: Report | None = None,
    progress: Progress | None = None,
    column_map: ColumnMap | None = None,
) -> Receipt:
    """Store the files whole, or raise `Refused`. `report` is needed where their content does not name it."""
    as_sent = limits.Budget()
    for upload in uploads:
        as_sent.spend(upload.name, upload.stream.seek(0, 2), 1)
    terms = replace(terms, checksum=" ".join(map(checksum, uploads)))
    reader = Reader(report, progress, column_map)
    try:
        with closing(_ahead(reader.tables(uploads))) as tables:
            receipt = submit(tables, terms)
    except Refused as refusal:
        # The engine may have stopped at faults of its own before the reader got to raise.
        faults = [*map(reader.in_file_terms, refusal.faults), *reader.faults]
        # Without their times, several issues in one file look like two values for one key.
        if not terms.known_since and any("two values for one key" in fault.message for fault in faults):
            faults = [*_hints(reader), *faults]
        raise reader.with_draft(type(refusal)(dict.fromkeys(faults))) from None
    receipt.warnings = [*reader.warnings, *map(reader.in_file_terms, receipt.warnings)]
    if not terms.known_since and any(outcome.status != "unchanged" for outcome in receipt.outcomes):
        receipt.warnings += _hints(reader)
    return receipt


def _hints(reader: Reader) -> list[Fault]:
    return [Fault(IGNORED_STAMP, file, column="published_at") for file in reader.stamped[:1]]


def read(
    uploads: Sequence[Upload], report: Report | None = None, column_map: ColumnMap | None = None
) -> Iterator[Table]:
    """The files' rows in bounded batches. `Refused` may come after some of them."""
    return Reader(report, column_map=column_map).tables(uploads)


def _ahead(tables: Iterator[Table]) -> Generator[Table, None, None]:
    """Parses the next batch on another core while the engine takes in this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, tables, None)
        while (table := coming.result()) is not None:
            coming = thread.submit(next, tables, None)
            yield table


def checksum(upload: Upload) -> str:
    digest = hashlib.sha256()
    upload.stream.seek(0)
    while chunk := upload.stream.read(1 << 20):
        digest.update(chunk)
    return digest.hexdigest()
