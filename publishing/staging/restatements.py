"""Only differences go into the stores. What else a submission said is kept here, until a withdrawal needs it."""

import hashlib
from collections.abc import Collection, Iterator, Mapping
from datetime import date

import polars as pl
from django.db.models import Exists, OuterRef, Q, QuerySet
from django.utils import timezone

from publishing import ledger
from publishing.declare import Report
from publishing.models import Draft, Origin, Publication, Restatement, RestatementPart, Submission
from publishing.staging import parts
from publishing.staging.slices import Slice


def keep(report: Report, slices: Mapping[int, Slice], rows: pl.DataFrame) -> None:
    """`record` must follow, unless the transaction is rolled back."""
    kept = []
    for (number,), own in rows.partition_by("_slice", as_dict=True).items():
        part, payload = slices[number], parts.pack(report, own)
        part.restated = part.restated or hashlib.sha256()
        part.restated.update(payload)
        kept.append(RestatementPart(anchor=part.publication_id, payload=payload))
    RestatementPart.objects.bulk_create(kept, batch_size=200)


def record(submission: Submission, slices: Collection[Slice], publications: Collection[Publication]) -> None:
    """Call it once the slices' publications are in the ledger."""
    released = [part for part in slices if not part.hold and (part.restated or part.clears)]
    if not released or submission.origin == Origin.DERIVED:
        return
    by_id = {publication.pk: publication for publication in publications}
    last = max(publications, key=lambda publication: publication.sequence, default=None)
    moment = (last.sequence, last.published_at) if last else (ledger.position() + 1, timezone.now())
    kept = []
    for part in released:
        own = by_id.get(part.publication_id)
        kept.append(
            Restatement(
                anchor=part.publication_id,
                submission=submission,
                report=part.report.slug,
                market=part.market,
                trade_date=part.trade_date,
                owners=list(part.owners),
                covers=part.covers,
                cleared=part.cleared,
                spared=part.spared,
                known_since=part.known_since,
                measures=part.measure_names,
                changed_lane=own is not None,
                is_whole=False,
                effective_sequence=own.sequence if own else moment[0],
                effective_at=moment[1],
                digest=(part.restated or hashlib.sha256()).digest(),
            )
        )
    Restatement.objects.bulk_create(kept, batch_size=500)


def forget(anchors: Collection[int]) -> None:
    RestatementPart.objects.filter(anchor__in=anchors).delete()
    Restatement.objects.filter(anchor__in=anchors).delete()


def orphans(submission_ids: Collection[int], withdrawn: Collection[int] = ()) -> QuerySet[Restatement]:
    """Return the restatements of submissions that no longer change anything, and so have become duplicates."""
    own = {"submission": OuterRef("submission")}
    # What was only reinstated from unchanged rows does not keep a submission standing.
    changed = Restatement.objects.filter(submission__in=submission_ids, changed_lane=True).values("anchor")
    standing = ledger.active_releases().filter(Q(anchor=None) | Q(anchor__in=changed), **own)
    return Restatement.objects.filter(
        ~Exists(standing.exclude(pk__in=withdrawn)),
        ~Exists(Draft.objects.filter(**own, status__in=Draft.PENDING)),
        submission__in=submission_ids,
    )


def rows_of(anchors: Collection[int]) -> Iterator[tuple[int, pl.DataFrame]]:
    stored = RestatementPart.objects.filter(anchor__in=anchors).order_by("pk").values_list("anchor", "payload")
    for anchor, payload in stored.iterator(chunk_size=16):
        yield anchor, parts.unpack(payload)


def rows_on(report: Report, days: Collection[date | None]) -> Iterator[pl.DataFrame]:
    """Yield the loaded rows that were restated on some dates."""
    found = Restatement.objects.filter(Q(trade_date__in=days) | Q(trade_date=None), report=report.slug)
    found = found.exclude(submission__origin=Origin.DERIVED)
    stored = RestatementPart.objects.filter(anchor__in=found.values("anchor")).values_list("payload", flat=True)
    return map(parts.unpack, stored)


def damaged(after: int = 0) -> Iterator[Restatement]:
    """Those made after a ledger position whose rows no longer match their digest."""
    for restatement in Restatement.objects.filter(effective_sequence__gt=after).iterator():
        digest = hashlib.sha256()
        for payload in (
            RestatementPart.objects.filter(anchor=restatement.anchor).order_by("pk").values_list("payload", flat=True)
        ):
            digest.update(payload)
        if digest.digest() != bytes(restatement.digest):
            yield restatement
