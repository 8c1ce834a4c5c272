"""Appending to the ledger, the one numbered list of everything that was ever published. Reading it is the gate's job.

An entry never changes. If entry 7 released a price that turns out to be wrong, entry 12 corrects it or withdraws it,
and both stay. Each entry's hash covers the one before, so altering 7 would break the chain from there on. Numbers are
drawn under one lock that is held until the commit, so whoever has seen entry 12 can also see every entry before it.
"""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, timedelta

from django.db import connection
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from publishing import calendar
from publishing.ledger import news, recovery
from publishing.ledger.recovery import NEXT_SEQUENCE as NEXT_SEQUENCE
from publishing.ledger.recovery import kept_by_restore as kept_by_restore
from publishing.ledger.recovery import skip_after_restore as skip_after_restore
from publishing.models import Publication, Share, Submission, bundling
from publishing.models.bundling import draw_ids as draw_ids
from publishing.models.chain import CHAINED_FIELDS as CHAINED_FIELDS
from publishing.models.chain import OPTIONAL_FIELDS
from publishing.models.chain import chain_hash as chain_hash
from publishing.support import locks, prepared
from publishing.support.faults import Refused

COLUMNS = (*CHAINED_FIELDS, *OPTIONAL_FIELDS, "known_since", "content_hash", "chain_hash")
HEAD = "SELECT sequence, published_at, chain_hash FROM publishing_entry ORDER BY sequence DESC LIMIT 1"
# It is ordered as the index on both columns is, so that no plan walks back through every report's entries.
LAST_OF = """
    SELECT sequence, chain_hash FROM publishing_share WHERE sequence = (
        SELECT sequence FROM publishing_publication WHERE report = ANY(ARRAY[%(report)s::text])
        ORDER BY report DESC, sequence DESC LIMIT 1
    )
"""
PROVISIONAL = 1 << 61
UNDOINGS = Publication.objects.filter(target=OuterRef("pk"))
"""This subquery finds what has withdrawn or pruned the outer query's entry."""
IS_ACTIVE = Q(~Exists(Share.objects.filter(target=OuterRef("pk"))), kind=Publication.Kind.RELEASE)


_pinned: ContextVar[int | None] = ContextVar("pinned", default=None)


def position() -> int:
    """The latest sequence number. Everything up to it is visible, and stays as it is."""
    if (sequence := pinned()) is not None:
        return sequence
    return int(prepared.value("SELECT coalesce(max(sequence), 0) FROM publishing_publication"))


def next_number() -> int:
    """Return the sequence number that the next entry would get, if it were appended now."""
    return max(position() + 1, recovery.first_after_gap())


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
    return entry.kind == Publication.Kind.RELEASE and not Share.objects.filter(target=entry.pk).exists()


def append(publications: Sequence[Publication]) -> None:
    """Number, stamp and chain publications. Call it last: other writers wait from here until commit."""
    if not publications:
        return
    locks.take("ledger")
    [(sequence, stamp, chain)] = prepared.run(HEAD) or [(0, None, b"")]
    if (after_gap := recovery.first_after_gap()) > sequence + 1:
        sequence = after_gap - 1
        publications[0].flags = [*publications[0].flags, Publication.Flag.AFTER_RESTORE.value]
    # One machine's slow clock must not make time run backwards along the ledger.
    stamp = max(stamp or calendar.BEGINNING, timezone.now())
    for publication in publications:
        sequence += 1
        publication.sequence, publication.published_at = sequence, stamp
        publication.chain_hash = chain = chain_hash(chain, publication)
    bundling.insert(publications)
    news.announce()


def append_provisionally(publications: Sequence[Publication]) -> None:
    """For a rehearsal that will be rolled back. It takes no lock and no real number, so it holds up nobody."""
    assert connection.in_atomic_block
    for publication in publications:
        publication.sequence, publication.published_at = PROVISIONAL + publication.pk, timezone.now()
        publication.chain_hash = secrets.token_bytes(32)
    bundling.insert(publications)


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
