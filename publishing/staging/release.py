"""Release the drafts whose time has come."""

import logging
import time
from collections.abc import Collection, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import datetime
from itertools import groupby

from django.db import transaction
from django.db.models import QuerySet, Subquery
from django.utils import timezone

from publishing import calendar, ledger
from publishing.declare.catalogue import REPORTS
from publishing.models import Draft, DraftPart, Origin, Publication, Submission
from publishing.staging import parts, restatements, vintages, writing
from publishing.staging.slices import Slice
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import LAST_STEP, Spool
from publishing.staging.stage import stage
from publishing.support import locks, prepared
from publishing.support.faults import Refused
from publishing.support.locks import Day
from publishing.support.signals import submission_refused
from publishing.timeline.alerts import raise_alert
from publishing.timeline.holds import hold_on
from publishing.timeline.rules import Rulebook

log = logging.getLogger(__name__)

PATIENCE_SECONDS = 1.0
"""How long the free lanes of a submission wait for its busy ones, so that they can go out together."""
ANY_DUE = "SELECT min(release_at) <= %s FROM publishing_draft WHERE status = 'waiting'"
UNFORESEEN_CHANGE = "Handed in before the values that it changes were published"


def release_due() -> list[Publication]:
    """Safe to run at any time and from any number of workers: it can repeat nothing and advance nothing."""
    released: list[Publication] = []
    tried: set[int] = set()
    while earliest := _earliest(tried):
        tried.update(draft.pk for draft in earliest)
        with transaction.atomic():
            if locks.try_take(_lock_name(earliest[0].release_at)):
                released += _release_together(_claim(earliest))
    return released


@transaction.atomic
def wait_for_release_at(moment: datetime) -> None:
    """Return once no worker is releasing the drafts that were due then."""
    locks.take(_lock_name(moment))


def _lock_name(moment: datetime) -> str:
    return f"release at {moment.timestamp()}"


def _due() -> QuerySet[Draft]:
    return Draft.objects.filter(status=Draft.Status.WAITING, release_at__lte=timezone.now())


def _earliest(tried: Collection[int]) -> list[Draft]:
    # Nearly every sweep finds nothing.
    if not prepared.value(ANY_DUE, [timezone.now()]):
        return []
    due = _due().exclude(pk__in=tried)
    first = Subquery(due.order_by("release_at").values("release_at")[:1])
    return list(due.filter(release_at=first).select_related("submission"))


def _claim(drafts: Sequence[Draft]) -> list[Draft]:
    """Lock those that nothing else is writing beneath. The others are left for a later sweep."""
    if any(_is_derived(draft) for draft in drafts) and not locks.take_shared(locks.DERIVING, wait=False):
        drafts = [draft for draft in drafts if not _is_derived(draft)]
    days = {_day(draft) for draft in drafts}
    free = locks.try_take_days(days)
    give_up_at = time.monotonic() + PATIENCE_SECONDS
    while _would_split(drafts, free) and time.monotonic() < give_up_at:
        time.sleep(0.02)
        free |= locks.try_take_days(days - free)
    claimed = _due().filter(pk__in=[draft.pk for draft in drafts if _day(draft) in free])
    locked = claimed.select_related("submission").select_for_update(of=["self"]).order_by("submission_id", "pk")
    found = _without_embargoed(list(locked))
    # Loaded rows first, so that a derived value that one stands in for is never published.
    return sorted(found, key=_is_derived)


def _without_embargoed(drafts: list[Draft]) -> list[Draft]:
    """Put off any draft whose embargo an operator extended while it was being submitted."""
    rules, now = Rulebook(), timezone.now()
    free = []
    for draft in drafts:
        embargo = hold_on(rules, draft, now).embargo if draft.report in REPORTS else None
        if embargo and embargo > now:
            Draft.objects.filter(pk=draft.pk).update(embargo=embargo, release_at=embargo)
        else:
            free.append(draft)
    return free


def _day(draft: Draft) -> Day:
    return draft.report, draft.trade_date


def _is_derived(draft: Draft) -> bool:
    return draft.submission.origin == Origin.DERIVED


def _would_split(drafts: Sequence[Draft], free: Collection[Day]) -> bool:
    ready = {draft.submission_id for draft in drafts if _day(draft) in free}
    return any(draft.submission_id in ready for draft in drafts if _day(draft) not in free)


@dataclass
class _Release:
    """Everything due at one instant. It becomes visible at once."""

    publications: list[Publication] = field(default_factory=list)
    staged: dict[Submission, list[Slice]] = field(default_factory=dict)

    def attempt(self, drafts: Sequence[Draft]) -> None:
        """Only a fault in its own rows refuses a draft. After any other, it waits for the next sweep."""
        submission = drafts[0].submission
        try:
            with transaction.atomic():
                slices, publications = _stage(drafts, self.publications)
        except Refused as refusal:
            self._refuse(drafts, refusal)
        except Exception as error:
            log.exception("Submission %s could not be released, and will be tried again.", submission.pk)
            subject = f"Submission {submission.pk} could not be released"
            raise_alert(f"release failed:{submission.pk}", subject, f"{error!r}\nIt is tried again at every sweep.")
        else:
            for number, draft in enumerate(drafts):
                draft.publication = publications.get(number)
                draft.status = Draft.Status.RELEASED if draft.publication else Draft.Status.UNCHANGED
            self.publications += writing.in_ledger_order(publications.values())
            self.staged.setdefault(submission, []).extend(slices)

    def _refuse(self, drafts: Sequence[Draft], refusal: Refused) -> None:
        if len(drafts) > 1:
            # One owner's fault must not keep back the others' results. Older vintages still go first.
            drafts = sorted(drafts, key=lambda draft: draft.known_since or calendar.FOREVER)
            self.attempt(drafts[: len(drafts) // 2])
            self.attempt(drafts[len(drafts) // 2 :])
            return
        log.error("Draft %s of submission %s was refused at release.", drafts[0].pk, drafts[0].submission_id)
        submission_refused.send(None, origin=drafts[0].submission.origin)
        drafts[0].status, drafts[0].refusal = Draft.Status.REFUSED, str(refusal)


def _release_together(drafts: Sequence[Draft]) -> list[Publication]:
    release = _Release()
    for _, same_submission in groupby(drafts, key=lambda draft: draft.submission_id):
        release.attempt(list(same_submission))
    fields = ["status", "refusal", "publication"]
    Draft.objects.bulk_create(drafts, update_conflicts=True, update_fields=fields, unique_fields=["id"], batch_size=200)
    # A refused draft keeps its rows, so that nothing handed in is lost.
    done = [draft for draft in drafts if draft.status in (Draft.Status.RELEASED, Draft.Status.UNCHANGED)]
    DraftPart.objects.filter(draft__in=done).delete()
    ledger.append(release.publications)
    for submission, slices in release.staged.items():
        restatements.record(submission, slices, release.publications)
        if not any(part.has_news for part in slices):
            # It may have turned out to change nothing anywhere.
            idle = restatements.orphans([submission.pk]).filter(anchor__in=[part.publication_id for part in slices])
            restatements.forget(list(idle.values_list("anchor", flat=True)))
    return release.publications


def _stage(drafts: Sequence[Draft], unseen: Sequence[Publication]) -> tuple[list[Slice], dict[int, Publication]]:
    submission, lines = drafts[0].submission, SourceLines()
    # An amended draft's lines are of several submissions' files.
    if not any(draft.amended_by for draft in drafts):
        lines.files = submission.files
    with closing(Spool()) as spool:
        slices = spool_drafts(drafts, spool)
        vintages.refuse_overtaken(submission.pk, slices)
        publications, _ = stage(submission, slices, spool, lines, unseen=unseen)
    for publication in publications.values():
        if publication.reason == UNFORESEEN_CHANGE and not publication.is_correction:
            publication.reason = ""
    return slices, publications


def spool_drafts(drafts: Sequence[Draft], spool: Spool) -> list[Slice]:
    """A slice for each draft, in the same order."""
    if unknown := {draft.report for draft in drafts} - REPORTS.keys():
        raise Refused(f"The report {unknown.pop()} is no longer declared.")
    slices = {}
    for number, draft in enumerate(drafts):
        part = Slice(number, REPORTS[draft.report], draft.market, draft.trade_date, tuple(draft.owners), None)
        part.covers, part.measures, part.spared = draft.covers, set(draft.measures), draft.spared
        part.clears = {LAST_STEP: draft.cleared} if draft.cleared else {}
        # What lies beneath may have been withdrawn or derived since, and nobody is there to ask for a reason.
        part.reason = draft.reason or UNFORESEEN_CHANGE
        part.accept_mismatch, part.last_submission = draft.accept_mismatch, draft.last_submission
        part.known_since = draft.known_since
        slices[draft.pk] = part
    for draft, rows in parts.of_drafts(drafts):
        parts.add_to_spool(spool, slices[draft.pk], rows)
    return list(slices.values())
