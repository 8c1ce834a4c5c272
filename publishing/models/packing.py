"""Storing ledger entries, with those that differ only by owner in one bundle. Migration 0006's view unpacks them."""

from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import Any

from django.db import DEFAULT_DB_ALIAS, connection

from publishing.models.chain import CHAINED_FIELDS, OPTIONAL_FIELDS
from publishing.models.ledger import Publication
from publishing.models.numbers import MAX_BUNDLED
from publishing.support import prepared
from publishing.support.fields import multirange

FEWEST_BUNDLED = 8
"""Fewer entries than this each get a bundle of their own."""
ENTRY_COLUMNS = (*CHAINED_FIELDS, *OPTIONAL_FIELDS, "content_hash", "chain_hash")
COLUMNS = (*ENTRY_COLUMNS, "target_back", "earlier_count", "earlier", "earlier_hashes")
COUNTS = ("version", "added", "extended", "changed", "removed")
OWN_FIELDS = ("id", "sequence", "target_id", "owners", "measures", "series", *COUNTS)
BETWEEN_FIELDS, BETWEEN_OWNERS = "\x1f", "\x1e"
DRAW_IDS = "SELECT nextval('publishing_publication_id_seq') FROM generate_series(1, %s::int)"
WIDEN_SPANS = """
    INSERT INTO publishing_ownerspan (report, owner, first_sequence, last_sequence)
    SELECT report, owner, min(sequence), max(sequence)
    FROM unnest(%s::text[], %s::text[], %s::bigint[]) AS entry (report, owner, sequence) GROUP BY report, owner
    ON CONFLICT (owner, report) DO UPDATE SET last_sequence = excluded.last_sequence
"""

_shared = attrgetter(*(name for name in (*CHAINED_FIELDS, *OPTIONAL_FIELDS) if name not in OWN_FIELDS))
_counts = attrgetter(*COUNTS)


def insert_with_spans(entries: Sequence[Publication]) -> None:
    """Entries that are already numbered, stamped and chained."""
    insert(entries)
    _widen_spans(entries)


def insert(entries: Sequence[Publication]) -> None:
    statement = f"COPY publishing_publication ({', '.join(COLUMNS)}) FROM STDIN"
    rows = list(bundles(entries))
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for row in rows:
            copy.write_row(row)
    for entry in entries:
        entry._state.adding, entry._state.db = False, DEFAULT_DB_ALIAS


def _widen_spans(entries: Sequence[Publication]) -> None:
    owned = [(entry.report, owner, entry.sequence) for entry in entries for owner in entry.owners if ":" in owner]
    if owned:
        prepared.run(WIDEN_SPANS, [list(column) for column in zip(*owned, strict=True)])


def draw_ids(count: int) -> list[int]:
    return [number for (number,) in prepared.run(DRAW_IDS, [count])]


def bundles(entries: Sequence[Publication]) -> Iterator[list[Any]]:
    """Rows with the values of COLUMNS. Each entry is told which bundle it is in."""
    for run in _runs(entries):
        for bundled in [run] if len(run) >= FEWEST_BUNDLED else [[entry] for entry in run]:
            yield _row(bundled)


def _runs(entries: Sequence[Publication]) -> list[list[Publication]]:
    runs: list[list[Publication]] = []
    for entry in entries:
        if runs and len(runs[-1]) < MAX_BUNDLED and _follows(runs[-1][-1], entry):
            runs[-1].append(entry)
        else:
            runs.append([entry])
    return runs


def _follows(earlier: Publication, entry: Publication) -> bool:
    """An entry's numbers are not stored, but counted back from its bundle's."""
    if (entry.pk, entry.sequence) != (earlier.pk + 1, earlier.sequence + 1) or _shared(entry) != _shared(earlier):
        return False
    if not (_is_packable(earlier) and _is_packable(entry)):
        return False
    if entry.target_id is None and earlier.target_id is None:
        return True
    if entry.target is None or earlier.target is None:
        return False
    return (entry.target.pk, entry.target.bundle_id) == (earlier.target.pk + 1, earlier.target.bundle_id)


def _is_packable(entry: Publication) -> bool:
    """Only an entry with an entity among its owners, so that a read of any other report need unpack nothing."""
    owners = "".join(entry.owners)
    return ":" in owners and owners.isprintable()


def _row(entries: list[Publication]) -> list[Any]:
    last, *earlier = reversed(entries)
    for entry in entries:
        entry.bundle_id, entry.bundle_sequence = last.pk, last.sequence
        entry.target_bundle = entry.target.bundle_id if entry.target_id and entry.target else None
    values = {name: getattr(last, name) for name in ENTRY_COLUMNS}
    for name in ("covers", "series", "deleted_series"):
        values[name] = None if values[name] is None else multirange(values[name])
    values["target_id"] = last.target_bundle
    values["target_back"] = last.target.bundle_id - last.target.pk if last.target else 0
    values["earlier_count"] = len(earlier)
    values["earlier"] = [_line(entry) for entry in earlier] or None
    values["earlier_hashes"] = b"".join(entry.content_hash for entry in earlier) if earlier else None
    return [values[name] for name in COLUMNS]


def _line(entry: Publication) -> str:
    series = "{" + ",".join([f"[{first},{end})" for first, end in entry.series]) + "}"
    fields = [BETWEEN_OWNERS.join(entry.owners), series, *map(str, _counts(entry)), ",".join(entry.measures)]
    return BETWEEN_FIELDS.join(fields)
