"""Appending to the ledger. Reading it is the gate's business."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta

from django.db import connection
from django.db.models import Exists, F, OuterRef, Q, QuerySet
from django.utils import timezone

from publishing import calendar
from publishing.models import Bundle, Fact, Publication, Submission, packing
from publishing.models.chain import CHAINED_FIELDS as CHAINED_FIELDS
from publishing.models.chain import chain_hash as chain_hash
from publishing.models.packing import draw_ids as draw_ids
from publishing.support import locks, prepared
from publishing.support.faults import Refused

COLUMNS = packing.ENTRY_COLUMNS
NEXT_SEQUENCE = "ledger:next sequence"
"""A fact that a restore leaves, so that numbers given out after its backup was made are not used again."""
HEAD = """
    SELECT sequence, published_at, chain_hash, (SELECT value FROM publishing_fact WHERE name = %s)
    FROM (VALUES (0)) AS always
    LEFT JOIN (SELECT * FROM publishing_publication ORDER BY sequence DESC LIMIT 1) AS last ON true
"""
# Ordered as the index on both columns is, so that no plan walks back through every report's entries.
LAST_OF = """
    SELECT sequence, chain_hash FROM publishing_publication WHERE report = ANY(ARRAY[%(report)s::text])
    ORDER BY report DESC, sequence DESC LIMIT 1
"""
KEPT_BY_RESTORE = """
    SELECT (SELECT coalesce(max(sequence), 0) FROM publishing_publication WHERE sequence < %(sequence)s)
    FROM publishing_fact WHERE name = %(fact)s AND (
        SELECT sequence - earlier_count FROM publishing_publication
        WHERE sequence >= %(sequence)s ORDER BY sequence LIMIT 1
    ) <= %(sequence)s IS NOT TRUE
"""
LEAST_GAP, MAX_ENTRIES_A_SECOND = 1_000_000, 1000
PROVISIONAL = 1 << 61
UNDOINGS = Bundle.objects.alias(last=F("target") - F("target_back")).filter(
    target=OuterRef("bundle_id"), last__gte=OuterRef("pk"), last__lte=OuterRef("pk") + F("earlier_count")
)
"""A subquery: what has withdrawn or pruned the outer query's entry."""
UNDOING = """
    SELECT FROM publishing_publication
    WHERE target_id = %s AND target_id - target_back - %s BETWEEN 0 AND earlier_count LIMIT 1
"""
IS_ACTIVE = Q(~Exists(UNDOINGS), kind=Publication.Kind.RELEASE)


_pinned: ContextVar[int | None] = ContextVar("pinned", default=None)


def position() -> int:
    """The latest sequence number. Everything up to it is visible, and stays as it is."""
    if (sequence := pinned()) is not None:
        return sequence
    return int(prepared.value("SELECT coalesce(max(sequence), 0) FROM publishing_publication"))


def last_of(slug: str) -> tuple[int, bytes]:
    """The sequence number and hash of a report's latest entry, which say whether a kept copy of it is still good."""
    found = prepared.run(LAST_OF, {"report": slug})
    return found[0] if found else (0, b"")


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
    kept = prepared.value(KEPT_BY_RESTORE, {"sequence": sequence, "fact": NEXT_SEQUENCE})
    return None if kept is None else int(kept)


def overlapping(start: datetime, end: datetime) -> Q:
    """Entries that overlap a span, in a report whose rows fit in days.

    Both bounds are on `period_end`, so the index finds a day's latest run without passing the runs before it.
    """
    return Q(period_end__gt=start, period_end__lte=end_of_day(end), period_start__lt=end)


def end_of_day(end: datetime) -> datetime:
    """The end of the trade date in which a span ends."""
    return calendar.day_bounds(calendar.trade_date(end - timedelta(microseconds=1)))[1]


def active_releases() -> QuerySet[Publication]:
    """Releases that have been neither withdrawn nor pruned."""
    return Publication.objects.filter(IS_ACTIVE)


def is_active(entry: Publication) -> bool:
    return entry.kind == Publication.Kind.RELEASE and not prepared.run(UNDOING, [entry.bundle_id, entry.pk])


def append(publications: Sequence[Publication]) -> None:
    """Number, stamp and chain publications. Call it last: other writers wait from here until commit."""
    if not publications:
        return
    locks.take("ledger")
    [(sequence, stamp, chain, after_restore)] = prepared.run(HEAD, [NEXT_SEQUENCE])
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
    packing.insert_with_spans(publications)


def append_provisionally(publications: Sequence[Publication]) -> None:
    """For a rehearsal that will be rolled back. It takes no lock and no real number, so it holds up nobody."""
    assert connection.in_atomic_block
    for publication in publications:
        publication.sequence, publication.published_at = PROVISIONAL + publication.pk, timezone.now()
        publication.chain_hash = secrets.token_bytes(32)
    packing.insert(publications)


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
