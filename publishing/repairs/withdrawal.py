"""Withdraw releases, with every derived version and draft that drew on them."""

import heapq
from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date, datetime

from django.db import Error, transaction
from django.db.models import Q, QuerySet

from publishing import calendar, derive, ledger
from publishing.derive import Derivation, backlog, withheld
from publishing.models import Draft, DraftPart, Lane, Origin, Publication
from publishing.staging import replay, trials
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.support.fields import overlap
from publishing.timeline.times import TICK, period_at

RECOMPUTATIONS = Setting(
    "GRIDPOST_WITHDRAWAL_RECOMPUTATIONS",
    200,
    "Derived versions that one withdrawal computes again, to keep those that come out the same. Any more go unchecked.",
)
INPUT_WITHDRAWN = "An input was withdrawn."
"""The operator's own reason was written for the input's readers."""


@dataclass
class Plan:
    targets: Sequence[Publication]
    rewritten: Collection[int] = ()
    """As for `replay.undo`."""
    derived: list[Publication] = field(default_factory=list)
    """The derived versions that go too."""
    drafts: list[Draft] = field(default_factory=list)
    """The derived drafts that may have drawn on any of them."""
    entries: list[Publication] = field(default_factory=list)
    """The rehearsal's ledger rows."""


@transaction.atomic
def withdraw(targets: Sequence[Publication], *, reason: str, submitter: str) -> list[Publication]:
    """Reads, as-of reads too, then go on as if these releases had never been made. Returns the withdrawals."""
    with rehearsal(Plan(targets), reason=reason) as plan:
        pass
    return [entry for entry in carry_out(plan, reason=reason, submitter=submitter) if entry.target_id]


@contextmanager
def rehearsal(plan: Plan, *, reason: str) -> Iterator[Plan]:
    """Fills in the plan. Inside, every read is as it would be after the withdrawal; afterwards nothing has changed.

    No derivation publishes from here to the end of the caller's transaction, so the plan stays true.
    """
    locks.take(locks.DERIVING)
    with _rolled_back():
        if plan.targets:
            locks.take_days(replay.days_reached(plan.targets))
            _Trace(plan, reason).run()
        yield plan


def carry_out(plan: Plan, *, reason: str, submitter: str) -> list[Publication]:
    """In the transaction of its rehearsal. Returns the new ledger rows."""
    targets = [*plan.targets, *plan.derived]
    if not targets:
        return []
    days = replay.days_reached(targets) | {(draft.report, draft.trade_date) for draft in plan.drafts}
    locks.take_days(days)
    entries = replay.undo(targets, reason=reason, submitter=submitter, rewritten=plan.rewritten)
    derived = {publication.pk for publication in plan.derived}
    for entry in entries:
        if entry.target_id in derived:
            entry.reason, entry.origin = INPUT_WITHDRAWN, Origin.DERIVED.value
    discard(plan.drafts)
    # The ledger shows the derivations where rows were withdrawn, but not a lost draft or a lost stand-in.
    backlog.mark_stale(derive.DERIVATIONS, days - {(entry.report, entry.trade_date) for entry in entries})
    ledger.append(entries)
    return entries


def discard(drafts: Sequence[Draft]) -> None:
    """Throw away the rows of derived drafts that are to be made again."""
    pending = Draft.objects.filter(pk__in=[draft.pk for draft in drafts], status__in=Draft.PENDING)
    DraftPart.objects.filter(draft__in=pending).delete()
    # A held draft stays, empty, so that its hold covers what is derived afresh.
    pending.filter(status=Draft.Status.HELD).update(rows=0, digest=b"", cleared=[])
    pending.filter(status=Draft.Status.WAITING).update(status=Draft.Status.CANCELLED)


@contextmanager
def _rolled_back() -> Iterator[None]:
    with transaction.atomic():
        try:
            yield
        finally:
            transaction.set_rollback(True)


Batch = tuple[str, date | None, int, datetime]
"""The derived versions of one report and date that were computed and released together."""


class _Trace:
    """Goes through the derived versions that could have drawn on what is withdrawn, oldest first.

    Each is computed again at its own ledger position, without the withdrawn rows. It stays if it comes out the same.
    """

    def __init__(self, plan: Plan, reason: str) -> None:
        self.plan, self.reason = plan, reason
        self.queue: list[tuple[int, Batch]] = []
        self.suspects: dict[Batch, dict[int, Publication]] = {}
        self.recomputations = 0

    def run(self) -> None:
        self._withdraw(self.plan.targets)
        while self.queue:
            _, batch = heapq.heappop(self.queue)
            versions = sorted(self.suspects.pop(batch).values(), key=lambda version: version.sequence)
            if tainted := self._tainted(versions):
                self.plan.derived += tainted
                self._withdraw(tainted)

    def _withdraw(self, targets: Sequence[Publication]) -> None:
        entries = replay.undo(targets, reason=self.reason, submitter="", rewritten=self.plan.rewritten)
        ledger.append_provisionally(entries)
        self.plan.entries += entries
        withdrawn = [entry.target for entry in entries if entry.target]
        for publication in _one_of_each(withdrawn):
            for derivation in derive.DERIVATIONS.values():
                if any(report.slug == publication.report for report in derivation.inputs):
                    self._suspect_output(derivation, publication)
        for publication in withdrawn:
            if publication.origin == Origin.DERIVED and publication.report in derive.DERIVATIONS:
                self._suspect_later_versions(publication)

    def _suspect_output(self, derivation: Derivation, source: Publication) -> None:
        dated = _dates_reached(derivation, source)
        start, end = derivation.span(source, None)
        near = _derived_after(source).filter(dated, period_start__lt=end, period_end__gt=start)
        for version in near.filter(report=derivation.output.slug):
            if overlap(version.covers, [derivation.span(source, version.trade_date)]):
                self._suspect(version)
        self._suspect_drafts(Q(dated, report=derivation.output.slug))

    def _suspect_later_versions(self, version: Publication) -> None:
        """They store only their differences from it."""
        lane = Q(report=version.report, market=version.market, trade_date=version.trade_date, owners=version.owners)
        for later in _derived_after(version).filter(lane, covers__overlaps=version.covers):
            self._suspect(later)

    def _suspect(self, version: Publication) -> None:
        batch = (version.report, version.trade_date, version.submission_id, version.published_at)
        if batch not in self.suspects:
            self.suspects[batch] = {}
            heapq.heappush(self.queue, (version.sequence, batch))
        self.suspects[batch][version.pk] = version

    def _suspect_drafts(self, where: Q) -> None:
        """Nobody has seen a draft, so it is simply made again."""
        pending = Draft.objects.filter(where, status__in=Draft.PENDING, submission__origin=Origin.DERIVED)
        self.plan.drafts += pending.exclude(pk__in=[draft.pk for draft in self.plan.drafts])

    def _tainted(self, versions: list[Publication]) -> list[Publication]:
        self.recomputations += 1
        if self.recomputations > RECOMPUTATIONS.get():
            return versions
        try:
            lanes = _differing_lanes(derive.DERIVATIONS[versions[0].report], versions)
        except Error:
            raise
        except Exception:  # what cannot be computed without the withdrawn rows drew on them
            return versions
        return [version for version in versions if version.lane in lanes]


def _one_of_each(publications: Sequence[Publication]) -> Collection[Publication]:
    """The earliest of those that differ only in their owners."""
    newest_first = sorted(publications, key=lambda publication: -publication.position)
    return {(p.report, p.market, p.trade_date, p.period_start, p.period_end): p for p in newest_first}.values()


def _derived_after(source: Publication) -> QuerySet[Publication]:
    return ledger.active_releases().filter(origin=Origin.DERIVED, sequence__gte=source.position)


def _dates_reached(derivation: Derivation, source: Publication) -> Q:
    if derivation.output.finest_grain.is_listing:
        return Q()
    if derivation.reaches:
        return Q(trade_date__range=derivation.reaches(source))
    if source.trade_date is None:
        return Q(trade_date__gte=calendar.trade_date(source.period_start))
    return Q(trade_date__in=list(derivation.affects(source)))


def _differing_lanes(derivation: Derivation, versions: list[Publication]) -> set[Lane]:
    day = versions[0].trade_date
    span = derivation.whole(day)
    if derivation.within:
        start = min(version.period_start for version in versions)
        end = max(version.period_end for version in versions)
        span = period_at(start, derivation.within)[0], period_at(end - TICK, derivation.within)[1]
    with _rolled_back():
        with ledger.pinned_at(versions[0].sequence - 1), withheld.collecting(derivation.output):
            table = derive.compute(derivation, day, span)
        return trials.differing_lanes(versions, table)
