"""Appending to the ledger. Reading it is the gate's business."""

import hashlib
import json
import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta
from functools import lru_cache
from operator import attrgetter
from typing import Any

from django.db import connection
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from publishing import calendar, locks
from publishing.faults import Refused
from publishing.fields import multirange
from publishing.models import Fact, Publication, Submission

# Changing this list would break every stored chain.
CHAINED_FIELDS = (
    *("id", "sequence", "kind", "target_id", "submission_id", "published_at"),
    *("report", "market", "trade_date", "owners", "period_start", "period_end", "covers", "measures", "series"),
    *("version", "added", "extended", "changed", "removed", "is_correction", "reason", "origin", "source", "flags"),
)
# These are chained only where they are set, so that entries of 1.0.0 keep their hashes.
OPTIONAL_FIELDS = ("deleted_series", "anchor", "effective_sequence", "effective_at")
COLUMNS = (*CHAINED_FIELDS, *OPTIONAL_FIELDS, "content_hash", "chain_hash")
SET_COLUMNS = [COLUMNS.index(name) for name in ("covers", "series", "deleted_series")]
NEXT_SEQUENCE = "ledger:next sequence"
"""A fact that a restore leaves, so that numbers given out after its backup was made are not used again."""
HEAD = """
    SELECT sequence, published_at, chain_hash, (SELECT value FROM publishing_fact WHERE name = %s)
    FROM (VALUES (0)) AS always
    LEFT JOIN (SELECT * FROM publishing_publication ORDER BY sequence DESC LIMIT 1) AS last ON true
"""
LEAST_GAP, MAX_ENTRIES_A_SECOND = 1_000_000, 1000
PROVISIONAL = 1 << 61
IS_ACTIVE = Q(~Exists(Publication.objects.filter(target=OuterRef("pk"))), kind=Publication.Kind.RELEASE)


_pinned: ContextVar[int | None] = ContextVar("pinned", default=None)
_chained_values = attrgetter(*CHAINED_FIELDS)
_optional_values = attrgetter(*OPTIONAL_FIELDS)
_column_values = attrgetter(*COLUMNS)


def position() -> int:
    """The latest sequence number. Everything up to it is visible, and stays as it is."""
    if (sequence := pinned()) is not None:
        return sequence
    with connection.cursor() as cursor:
        cursor.execute("SELECT coalesce(max(sequence), 0) FROM publishing_publication")
        return int(cursor.fetchone()[0])


def pinned() -> int | None:
    return _pinned.get()


@contextmanager
def pinned_at(sequence: int) -> Iterator[None]:
    """Every read inside is of an earlier position."""
    token = _pinned.set(sequence)
    try:
        yield
    finally:
        _pinned.reset(token)


def skip_after_restore(since_backup: timedelta) -> None:
    """Leave a gap wider than anything that could have been published since the backup was made."""
    last = max(position(), int(Fact.read(NEXT_SEQUENCE) or 0))
    gap = LEAST_GAP + MAX_ENTRIES_A_SECOND * max(int(since_backup.total_seconds()), 0)
    Fact.write(NEXT_SEQUENCE, str(last + gap))


def kept_by_restore(sequence: int) -> int | None:
    """If a follower's sequence number lies in the gap that a restore left, the last entry before that gap."""
    before = "SELECT coalesce(max(sequence), 0) FROM publishing_publication WHERE sequence <= %s"
    with connection.cursor() as cursor:
        cursor.execute(f"SELECT ({before}) FROM publishing_fact WHERE name = %s", [sequence, NEXT_SEQUENCE])
        found = cursor.fetchone()
    return int(found[0]) if found and found[0] < sequence else None


def overlapping(start: datetime, end: datetime) -> Q:
    """Entries that overlap a span, in a report whose rows fit in days.

    Both bounds are on `period_end`, so the index finds a day's latest run without passing the runs before it.
    """
    end_of_day = calendar.day_bounds(calendar.trade_date(end - timedelta(microseconds=1)))[1]
    return Q(period_end__gt=start, period_end__lte=end_of_day, period_start__lt=end)


def active_releases() -> QuerySet[Publication]:
    """Releases that have been neither withdrawn nor pruned."""
    return Publication.objects.filter(IS_ACTIVE)


def draw_ids(count: int) -> list[int]:
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT nextval(pg_get_serial_sequence('publishing_publication', 'id')) FROM generate_series(1, %s)",
            [count],
        )
        return [row[0] for row in cursor.fetchall()]


@lru_cache(maxsize=1024)
def _spelt(value: object) -> str:
    return calendar.iso(value) if isinstance(value, datetime) else str(value)


_as_json = json.JSONEncoder(default=_spelt, check_circular=False).encode


def chain_hash(previous: bytes, publication: Any) -> bytes:
    """`publication` is a ledger row, or anything with its fields."""
    fields = _chained_values(publication)
    optional = _optional_values(publication)
    if any(optional):
        fields += tuple(value or None for value in optional)
    return hashlib.sha256(previous + bytes(publication.content_hash) + _as_json(fields).encode()).digest()


def append(publications: Sequence[Publication]) -> None:
    """Number, stamp and chain publications. Call it last: other writers wait from here until commit."""
    if not publications:
        return
    locks.take("ledger")
    with connection.cursor() as cursor:
        sequence, stamp, chain, after_restore = cursor.execute(HEAD, [NEXT_SEQUENCE]).fetchone()
    sequence, chain = sequence or 0, bytes(chain or b"")
    if after_restore and int(after_restore) > sequence + 1:
        sequence = int(after_restore) - 1
        publications[0].flags = [*publications[0].flags, Publication.Flag.AFTER_RESTORE.value]
    # One machine's slow clock must not make time run backwards along the ledger.
    stamp = max(stamp or calendar.BEGINNING, timezone.now())
    for publication in publications:
        sequence += 1
        publication.sequence, publication.published_at = sequence, stamp
        publication.chain_hash = chain = chain_hash(chain, publication)
    _insert(publications)


def append_provisionally(publications: Sequence[Publication]) -> None:
    """For a rehearsal that will be rolled back. It takes no lock and no real number, so it holds up nobody."""
    assert connection.in_atomic_block
    for publication in publications:
        publication.sequence, publication.published_at = PROVISIONAL + publication.pk, timezone.now()
        publication.chain_hash = secrets.token_bytes(32)
    _insert(publications)


def _insert(publications: Sequence[Publication]) -> None:
    statement = f"COPY publishing_publication ({', '.join(COLUMNS)}) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for publication in publications:
            values = list(_column_values(publication))
            for column in SET_COLUMNS:
                if values[column] is not None:
                    values[column] = multirange(values[column])
            copy.write_row(values)
            publication._state.adding, publication._state.db = False, connection.alias


def undoing(
    targets: Sequence[Publication], kind: Publication.Kind, *, reason: str, submitter: str
) -> list[Publication]:
    """Make the ledger rows that will withdraw or prune releases. The caller holds the locks on their days."""
    if not reason.strip():
        raise Refused(f"A {kind.value} needs a reason.")
    done = set(Publication.objects.filter(target__in=targets, kind=kind).values_list("target", flat=True))
    for target in targets:
        if target.kind != Publication.Kind.RELEASE or target.pk in done:
            raise Refused(f"Publication {target.sequence} is not a release, or already has a {kind.value}.")
    submission = Submission.objects.create(received_at=timezone.now(), submitter=submitter, reason=reason)
    same = ("report", "market", "trade_date", "owners", "period_start", "period_end", "covers", "measures", "version")
    return [
        Publication(
            id=new_id,
            kind=kind.value,
            target=target,
            submission=submission,
            series=target.series,
            reason=reason,
            content_hash=b"",
            **{name: getattr(target, name) for name in same},
        )
        for new_id, target in zip(draw_ids(len(targets)), targets, strict=True)
    ]
