"""Release the drafts whose time has come."""

import logging
from collections.abc import Sequence
from contextlib import closing
from itertools import groupby

import polars as pl
from django.db import InterfaceError, OperationalError, transaction
from django.db.models import QuerySet, Subquery
from django.utils import timezone

from publishing import ledger, locks
from publishing.declare.catalogue import REPORTS
from publishing.faults import Refused
from publishing.models import Draft, DraftPart, Publication
from publishing.signals import submission_refused
from publishing.staging import spool as spooling
from publishing.staging.slices import Slice
from publishing.staging.source_lines import SourceLines
from publishing.staging.stage import stage

log = logging.getLogger(__name__)


def release_due() -> list[Publication]:
    """Safe to run at any time and from any number of workers: it can repeat nothing and advance nothing."""
    released: list[Publication] = []
    while _due().exists():
        with transaction.atomic():
            # One releaser at a time keeps catching up in order.
            if not locks.try_take("release"):
                break
            released += _release_earliest()
    return released


def _due() -> QuerySet[Draft]:
    return Draft.objects.filter(status=Draft.Status.WAITING, release_at__lte=timezone.now())


def _release_earliest() -> list[Publication]:
    """Everything due at one instant becomes visible at once, so a draft and its correction are never seen apart."""
    earliest = _due().filter(release_at=Subquery(_due().order_by("release_at").values("release_at")[:1]))
    days = {pk: (slug, day) for pk, slug, day in earliest.values_list("pk", "report", "trade_date")}
    locks.take_days(days.values())
    drafts = _due().filter(pk__in=days).select_related("submission").select_for_update(of=["self"])
    drafts = drafts.order_by("submission_id", "pk")
    publications: list[Publication] = []
    for _, same_submission in groupby(drafts, key=lambda draft: draft.submission_id):
        together = list(same_submission)
        try:
            with transaction.atomic():
                publications += _release(together, publications)
        except (OperationalError, InterfaceError, OSError, MemoryError):
            raise  # passing troubles: the next sweep tries again
        except Exception as refusal:
            # Even a fault of our own in one draft must not hold up every release behind it.
            is_unexpected = not isinstance(refusal, Refused)
            log.error("Submission %s was refused at release.", together[0].submission_id, exc_info=is_unexpected)
            submission_refused.send(None, origin=together[0].submission.origin)
            for draft in together:
                draft.status, draft.refusal = Draft.Status.REFUSED, str(refusal)
    Draft.objects.bulk_update(drafts, ["status", "refusal", "publication"], batch_size=200)
    # A refused draft keeps its rows, so that nothing handed in is lost.
    DraftPart.objects.filter(draft__in=[d for d in drafts if d.status != Draft.Status.REFUSED]).delete()
    ledger.append(publications)
    return publications


def _release(drafts: Sequence[Draft], unseen: Sequence[Publication]) -> list[Publication]:
    submission, places = drafts[0].submission, SourceLines()
    places.files = submission.files
    if unknown := {draft.report for draft in drafts} - REPORTS.keys():
        raise Refused(f"The report {unknown.pop()} is no longer declared.")
    slices = {
        d.pk: Slice(n, REPORTS[d.report], d.market, d.trade_date, tuple(d.owners), None, d.covers, set(d.measures))
        for n, d in enumerate(drafts)
    }
    with closing(spooling.Spool()) as spool:
        for stored in DraftPart.objects.filter(draft__in=drafts).order_by("pk").iterator(chunk_size=8):
            part = slices[stored.draft_id]
            rows = pl.read_parquet(bytes(stored.payload)).with_columns(
                _slice=pl.lit(part.number, pl.Int32), _day=pl.lit(part.trade_date, pl.Date)
            )
            # A measure declared since the draft was made is null in it.
            spool.add(part.report, pl.concat([pl.DataFrame(schema=spooling.schema(part.report)), rows], how="diagonal"))
        publications, _ = stage(submission, list(slices.values()), spool, places, unseen=unseen)
    for number, draft in enumerate(drafts):
        draft.publication = publications.get(number)
        draft.status = Draft.Status.RELEASED if draft.publication else Draft.Status.UNCHANGED
    return sorted(publications.values(), key=lambda p: (p.period_start, p.report, p.market, p.owners))
