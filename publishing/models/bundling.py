"""Storing ledger entries: a bundle for each run of neighbours that agree, and a share for each entry."""

from collections.abc import Iterable, Sequence
from itertools import groupby
from operator import attrgetter
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connection

from publishing.support import prepared
from publishing.support.fields import multirange

SHARED = (
    *("kind", "submission_id", "published_at", "report", "market", "trade_date", "period_start", "period_end"),
    *("covers", "measures", "is_correction", "reason", "origin", "source", "flags", "known_since"),
)
BUNDLE_COLUMNS = ("id", "sequence", *SHARED)
SHARE_COLUMNS = (
    *("id", "sequence", "bundle_id", "target_id", "report", "owners", "series", "deleted_series"),
    *("version", "added", "extended", "changed", "removed"),
    *("anchor", "effective_sequence", "effective_at", "content_hash", "chain_hash"),
)
MULTIRANGES = ("covers", "series", "deleted_series")
DRAW_IDS = "SELECT nextval('publishing_publication_id_seq') FROM generate_series(1, %s::int)"


def draw_ids(count: int) -> list[int]:
    return [number for (number,) in prepared.run(DRAW_IDS, [count])]


def insert(entries: Sequence[Any]) -> None:
    """Store publications that are already numbered, stamped and chained."""
    last_entries = []
    for _, run in groupby(entries, attrgetter(*SHARED)):
        alike = list(run)
        last = alike[-1]
        last_entries.append(last)
        for entry in alike:
            entry.bundle_id, entry.bundle_sequence = last.pk, last.sequence
            entry.sole_owner = entry.owners[0] if len(entry.owners) == 1 else ""
            entry.share_report = entry.report
            entry._state.adding, entry._state.db = False, DEFAULT_DB_ALIAS
    _copy("publishing_publication", BUNDLE_COLUMNS, last_entries)
    _copy("publishing_share", SHARE_COLUMNS, entries)


def _copy(table: str, columns: Sequence[str], entries: Iterable[Any]) -> None:
    # They are read first, since reading a deferred field would run a query in the middle of the COPY.
    rows = [list(values) for values in map(attrgetter(*columns), entries)]
    ranges = [place for place, name in enumerate(columns) if name in MULTIRANGES]
    statement = f"COPY {table} ({', '.join(columns)}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in rows:
            for place in ranges:
                row[place] = None if row[place] is None else multirange(row[place])
            copy.write_row(row)
