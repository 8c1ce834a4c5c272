"""Withdrawing releases or some of their rows, with every derived version and draft that drew on them.

Locks are taken in one order: `locks.REPAIRING`, `locks.DERIVING`, all the dates at once, and last the ledger.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace

import polars as pl
from django.db import transaction

from publishing import calendar, derive, ledger
from publishing.declare import Report
from publishing.declare.viewers import SYSTEM
from publishing.derive import backlog
from publishing.models import Draft, DraftPart, Origin, Publication
from publishing.repairs.cutting import Cut, Cuts
from publishing.repairs.dependents import drafts_reading, rolled_back
from publishing.repairs.rehearsing import Findings, Rehearsal, version_of
from publishing.repairs.rehearsing import Plan as Plan
from publishing.staging import replay
from publishing.store import dictionary
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.support.fields import Span
from publishing.support.locks import Day

RECOMPUTATIONS = Setting(
    "GRIDPOST_WITHDRAWAL_RECOMPUTATIONS",
    200,
    "Derived versions that the preview of a repair computes again. The repair itself computes them all.",
)
INPUT_WITHDRAWN = "An input was withdrawn."
"""The operator's own reason was written for the input's readers."""


def withdraw(
    targets: Sequence[Publication], *, reason: str, submitter: str, flags: Sequence[str] = ()
) -> list[Publication]:
    """Reads, as-of reads too, then go on as if these releases had never been made. Return the withdrawals."""
    entries = repair(Plan(targets), reason=reason, submitter=submitter, flags=flags)
    return [entry for entry in entries if entry.target_id]


def erase(report: Report, keys: Mapping[str, str], span: Span) -> None:
    """Take the rows with some keys out of every version of part of a date, because their source was withdrawn."""
    names = dictionary.load(report).names.filter(pl.col(name) == value for name, value in keys.items())
    cut = Cut(report, calendar.trade_date(span[0]), dict.fromkeys(names["_series"]), span)
    if cut.series and cut.standing().height:
        repair(Plan([], cuts=[cut]), reason=INPUT_WITHDRAWN, submitter=SYSTEM.name)


@transaction.atomic
def repair(
    plan: Plan,
    *,
    reason: str,
    submitter: str,
    flags: Sequence[str] = (),
    days: Collection[Day] = (),
    first: Callable[[], object] = lambda: None,
) -> list[Publication]:
    """Fill in a plan and carry it out. Return the new ledger rows.

    The slow part, which is computing derived versions again, is done before anything that a release waits for is
    locked. `first` is any other work that must be done under the locks, on these further `days`.
    """
    findings, position = Findings(), ledger.position()
    _rehearse(plan, findings, reason)
    locks.take(locks.DERIVING)
    while True:
        wanted = _days(plan) | set(days)
        with transaction.atomic():
            locks.take_days(wanted)
            if ledger.position() != position:
                position = ledger.position()
                _rehearse(plan, findings, reason)
            plan.drafts = drafts_reading(plan.withdrawn)
            if _days(plan) <= wanted:
                first()
                return carry_out(plan, reason=reason, submitter=submitter, flags=flags)
            # More was published meanwhile. The locks are let go, so that all can be taken again in their order.
            transaction.set_rollback(True)


@contextmanager
def rehearsal(plan: Plan, *, reason: str, limit: int | None = None) -> Iterator[Plan]:
    """Fill in the plan. Inside, every read is as it would be after the repair; afterwards nothing has changed.

    Only other repairs wait for it.
    """
    findings = Findings()
    _rehearse(plan, findings, reason, limit)
    with rolled_back():
        Rehearsal(plan, findings, reason, limit).run()
        yield plan


def _rehearse(plan: Plan, findings: Findings, reason: str, limit: int | None = None) -> None:
    locks.take(locks.REPAIRING)
    while True:
        with rolled_back():
            Rehearsal(plan, findings, reason, limit).run()
        if not findings.spare_unaffected():
            return


def _days(plan: Plan) -> set[Day]:
    days = replay.days_reached([*plan.targets, *plan.withdrawn])
    days |= {(cut.report.slug, cut.day) for cut in (*plan.cuts, *plan.erased)}
    return days | {(draft.report, draft.trade_date) for draft in plan.drafts}


def carry_out(plan: Plan, *, reason: str, submitter: str, flags: Sequence[str] = ()) -> list[Publication]:
    """Do what a rehearsal in this transaction found. `flags` go on the withdrawal of each release named or cut."""
    days = _days(plan)
    locks.take_days(days)
    doomed = {version_of(version) for version in plan.derived}
    made = Cuts(doomed)
    for cut in _joined([*plan.cuts, *plan.erased]):
        made.make(cut)
    targets = list(dict.fromkeys([*plan.targets, *made.releases, *_standing(plan.derived)]))
    if not (targets or made.rewritten):
        return []
    rewritten = {*plan.rewritten, *made.rewritten}
    entries = replay.undo(targets, reason=reason, submitter=submitter, rewritten=rewritten, reassigned=made.reassigned)
    for entry in entries:
        if entry.target in made.releases or entry.target in plan.targets:
            entry.flags = [*entry.flags, *flags]
        if entry.target and entry.target.origin == Origin.DERIVED and entry.target not in plan.targets:
            entry.reason, entry.origin = INPUT_WITHDRAWN, Origin.DERIVED.value
    discard(plan.drafts)
    # The ledger shows the derivations where rows were withdrawn, but not a lost draft or a lost stand-in.
    backlog.mark_stale(derive.DERIVATIONS, days - {(entry.report, entry.trade_date) for entry in entries})
    ledger.append(entries)
    return entries


def _joined(cuts: Sequence[Cut]) -> list[Cut]:
    """A submission is rewritten once, so the cuts of one date become one. An earlier cut's word on a series stands."""
    joined: dict[tuple[object, ...], Cut] = {}
    for cut in cuts:
        key = cut.report, cut.day, cut.span
        earlier = joined[key].series if key in joined else {}
        joined[key] = replace(joined.get(key, cut), series={**cut.series, **earlier})
    return list(joined.values())


def _standing(versions: Sequence[Publication]) -> list[Publication]:
    """Return the real entries for versions, some of which a rehearsal knew only by entries of its own."""
    wanted = {version_of(version) for version in versions}
    found = ledger.active_releases().filter(submission__in={version.submission_id for version in versions})
    return [entry for entry in found.order_by("sequence") if version_of(entry) in wanted]


def discard(drafts: Sequence[Draft]) -> None:
    """Throw away the rows of derived drafts that are to be made again."""
    pending = Draft.objects.filter(pk__in=[draft.pk for draft in drafts], status__in=Draft.PENDING)
    DraftPart.objects.filter(draft__in=pending).delete()
    # A held draft stays, empty, so that its hold covers what is derived afresh.
    pending.filter(status=Draft.Status.HELD).update(rows=0, digest=b"", cleared=[])
    pending.filter(status=Draft.Status.WAITING).update(status=Draft.Status.CANCELLED)
