"""Noting what is read while a derived report is computed, so that a withdrawal can later follow it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime

from publishing.declare import Report
from publishing.support.fields import Span

Reads = dict[str, list[Span]]
"""By report, the spans that were read."""

_reads: ContextVar[Reads | None] = ContextVar("reads", default=None)


@contextmanager
def recording() -> Iterator[Reads]:
    reads: Reads = {}
    token = _reads.set(reads)
    try:
        yield reads
    finally:
        _reads.reset(token)


def note_read(report: Report, start: datetime, end: datetime) -> None:
    """The gate calls this for every read. Code that answers from a copy it has kept must call it too."""
    if (reads := _reads.get()) is not None:
        reads.setdefault(report.slug, []).append((start, end))
