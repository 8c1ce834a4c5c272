"""Appending to the ledger. Reading it is the gate's business."""

import hashlib
import json
from collections.abc import Sequence
from datetime import datetime

from django.db import connection, transaction
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from publishing import calendar, locks
from publishing.faults import Refused
from publishing.models import Publication, Submission

# Changing this list would break every stored chain.
CHAINED_FIELDS = (
    *("id", "sequence", "kind", "target_id", "submission_id", "published_at"),
    *("report", "market", "trade_date", "owners", "period_start", "period_end", "covers", "measures", "series"),
    *("version", "added", "extended", "changed", "removed", "is_correction", "reason", "origin", "source", "flags"),
)
IS_ACTIVE = Q(~Exists(Publication.objects.filter(target=OuterRef("pk"))), kind=Publication.Kind.RELEASE)


def position() -> int:
    """The latest sequence number. Everything up to it is visible, and stays as it is."""
    with connection.cursor() as cursor:
        cursor.execute("SELECT coalesce(max(sequence), 0) FROM publishing_publication")
        return int(cursor.fetchone()[0])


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


def chain_hash(previous: bytes, publication: Publication) -> bytes:
    def spell(value: object) -> str:
        return calendar.iso(value) if isinstance(value, datetime) else str(value)

    fields = json.dumps([getattr(publication, name) for name in CHAINED_FIELDS], default=spell)
    return hashlib.sha256(previous + bytes(publication.content_hash) + fields.encode()).digest()


def append(publications: Sequence[Publication]) -> None:
    """Number, stamp and chain publications. Call it last: other writers wait from here until commit."""
    if not publications:
        return
    locks.take("ledger")
    last = Publication.objects.order_by("-sequence").values_list("sequence", "published_at", "chain_hash").first()
    sequence, stamp, chain = last or (0, calendar.BEGINNING, b"")
    # One machine's slow clock must not make time run backwards along the ledger.
    stamp = max(stamp, timezone.now())
    for publication in publications:
        sequence += 1
        publication.sequence, publication.published_at = sequence, stamp
        publication.chain_hash = chain = chain_hash(bytes(chain), publication)
    Publication.objects.bulk_create(publications, batch_size=500)


@transaction.atomic
def withdraw(targets: Sequence[Publication], *, reason: str, submitter: str) -> list[Publication]:
    """Reads, as-of reads too, then go on as if these releases had never been made."""
    withdrawals = undoing(targets, Publication.Kind.WITHDRAWAL, reason=reason, submitter=submitter)
    append(withdrawals)
    return withdrawals


def undoing(
    targets: Sequence[Publication], kind: Publication.Kind, *, reason: str, submitter: str
) -> list[Publication]:
    """Lock the targets' days, and make the ledger rows that will withdraw or prune them."""
    if not reason.strip():
        raise Refused(f"A {kind.value} needs a reason.")
    locks.take_days((target.report, target.trade_date) for target in targets)
    done = set(Publication.objects.filter(target__in=targets, kind=kind).values_list("target", flat=True))
    for target in targets:
        if target.kind != Publication.Kind.RELEASE or target.pk in done:
            raise Refused(f"Publication {target.sequence} is not a release, or already has a {kind.value}.")
    submission = Submission.objects.create(received_at=timezone.now(), submitter=submitter, reason=reason)
    same = ("report", "market", "trade_date", "owners", "period_start", "period_end", "covers", "measures", "version")
    return [
        Publication(
            id=new_id,
            kind=kind,
            target=target,
            submission=submission,
            series=target.series,
            reason=reason,
            content_hash=b"",
            **{name: getattr(target, name) for name in same},
        )
        for new_id, target in zip(draw_ids(len(targets)), targets, strict=True)
    ]
