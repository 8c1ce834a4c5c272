"""The one way in. A submission is validated whole and stored whole, or not at all."""

import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date
from typing import cast

from django.db import transaction
from django.utils import timezone

from publishing import calendar, ledger
from publishing.access import audit
from publishing.declare import Report
from publishing.declare.viewers import Viewer
from publishing.ledger import shapes
from publishing.models import DerivedInput, Draft, DraftPart, Origin, Publication, Submission
from publishing.staging import amendments, owners, plausibility, restatements, vintages, writing
from publishing.staging.slices import Slice, Slicer
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import LAST_STEP, Spool
from publishing.staging.stage import stage
from publishing.staging.table_reader import TableReader
from publishing.staging.terms import Observer, Outcome, Receipt, Sample, Scope, Table, Terms
from publishing.store import dictionary
from publishing.store.points import Op
from publishing.support import locks
from publishing.support.faults import Fault, Refused
from publishing.support.fields import clip, union
from publishing.support.signals import submission_begun, submission_refused
from publishing.timeline.holds import UNTIL_RESUMED, Hold
from publishing.timeline.restatements import note_unchanged


def submit(tables: Iterable[Table], terms: Terms) -> Receipt:
    """Publish what may be published now, and hold the rest. Raises `Refused`."""
    try:
        return _submit(tables, terms)
    except Refused as refusal:
        if not terms.dry_run:
            submission_refused.send(None, origin=terms.origin)
            _audit(terms, "load refused", str(refusal.faults[0]) if refusal.faults else "")
        raise


def _require_sound(terms: Terms) -> None:
    if re.search(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", terms.reason):
        raise Refused("The reason has a control character.")
    if terms.scopes and not terms.replace:
        raise ValueError("Only a replacement has scopes.")
    if terms.known_since and terms.known_since > (now := timezone.now()):
        raise Refused(f"known_since {calendar.iso(terms.known_since)} is in the future: it is {calendar.iso(now)}.")


def _submit(tables: Iterable[Table], terms: Terms) -> Receipt:
    _require_sound(terms)
    slicer, is_derived = Slicer(timezone.now(), terms.release_at, terms.known_since), terms.origin == Origin.DERIVED
    with closing(Spool()) as spool:
        reader = TableReader(slicer, spool, Op.RESET if terms.replace else Op.MERGE, doubts_values=not is_derived)
        reader.observers = [cast(Observer, answer) for _, answer in submission_begun.send(None, terms=terms) if answer]
        reader.read(tables)
        if terms.replace and reader.empty.spans and any(p.known_since != terms.known_since for p in slicer.slices):
            raise Refused("Rows with nothing to report cannot replace one issue among several. Load each by itself.")
        if terms.replace:
            terms = replace(terms, scopes=[*terms.scopes, *reader.empty.scopes()])
        if not (slicer.slices or terms.scopes or reader.empty.spans):
            raise Refused(Fault("there are no rows to load", ", ".join(reader.lines.files)))
        doubts = (
            []
            if is_derived
            else [*reader.warnings, *plausibility.of_times(slicer.slices), *owners.unknown(slicer.slices)]
        )
        with transaction.atomic():
            receipt = _commit(terms, slicer, spool, reader.lines)
            receipt.warnings += reader.empty.record(terms.release_at)
            if not terms.dry_run:
                _audit(terms, "load", _summary(reader.lines, receipt), receipt.outcomes)
            transaction.set_rollback(terms.dry_run)
    receipt.warnings += doubts
    if not terms.dry_run:
        unchanged = [part for part in slicer.slices if part.measures and not part.has_news and not part.amends]
        for report, market, covers in dict.fromkeys(
            (part.report, part.market, tuple(part.covers)) for part in unchanged
        ):
            note_unchanged(report, market, covers)
    for observer in reader.observers:
        receipt.warnings += observer.warnings(receipt)
    return receipt


def _commit(terms: Terms, slicer: Slicer, spool: Spool, lines: SourceLines) -> Receipt:
    slices, repeats = _plan(terms, slicer, spool, lines)
    if not slices:
        return Receipt([_outcome(part, None, None, terms) for part in _in_receipt_order(repeats)])
    before = transaction.savepoint()
    # Made under the locks, so that submissions to one day are numbered in the order they took effect.
    submission = Submission.objects.create(
        received_at=slicer.now,
        submitter=terms.submitter,
        files=lines.files if any(lines.files) else [],
        checksum=terms.checksum,
        reason=terms.reason.strip(),
        replace=terms.replace,
        accept_mismatch=terms.accept_mismatch,
        origin=terms.origin,
        source=terms.source,
    )
    for part in slices:
        part.last_submission = submission.pk
    held = [part for part in slices if part.hold]
    drafts = amendments.open_drafts(submission, held)
    samples: list[Sample] | None = [] if terms.dry_run else None
    publications, warnings = stage(submission, slices, spool, lines, drafts=drafts, samples=samples)

    ordered = _in_receipt_order([*slices, *repeats])
    if not publications and not any(map(amendments.changes_anything, held)):
        transaction.savepoint_rollback(before)
        drafts = {}
    elif not terms.dry_run:
        _close_drafts(terms, held, drafts)
        _record_inputs(terms, {submission.pk, *(draft.submission_id for draft in drafts.values())})
        released = writing.in_ledger_order(publications.values())
        ledger.append(released)
        restatements.record(submission, slices, released)
    outcomes = [_outcome(part, publications.get(part.number), drafts.get(part.number), terms) for part in ordered]
    number = submission.pk if (publications or drafts) and not terms.dry_run else None
    warnings += [*_cautions(submission, outcomes), *vintages.cautions(held)]
    return Receipt(outcomes, warnings, samples or [], number)


def _in_receipt_order(slices: Sequence[Slice]) -> list[Slice]:
    ordered = sorted(slices, key=lambda part: (part.covers[0][0], part.report.slug, part.market, part.owners))
    return sorted(ordered, key=lambda part: part.known_since or calendar.FOREVER)


def _record_inputs(terms: Terms, submissions: set[int]) -> None:
    """Rows that amend a draft are published under that draft's submission, so it gains their inputs too."""
    found = [DerivedInput(submission_id=pk, **each._asdict()) for pk in submissions for each in terms.inputs]
    DerivedInput.objects.bulk_create(found)


def _plan(terms: Terms, slicer: Slicer, spool: Spool, lines: SourceLines) -> tuple[list[Slice], list[Slice]]:
    """Lock the days, and settle what each slice covers and waits for.

    Return the slices to stage, and those that only repeat an older vintage.
    """
    days = {(part.report.slug, part.trade_date) for part in slicer.slices}
    days |= {(scope.report.slug, day) for scope in terms.scopes for day in _dates(scope)}
    locks.take_days(days)
    shapes.require_current({(part.report, part.market, part.trade_date) for part in slicer.slices})
    pending = amendments.lock_pending(days)
    for scope in terms.scopes:
        pending = _widen(scope, slicer, pending, is_derived=terms.origin == Origin.DERIVED)
    for part in slicer.slices:
        part.reason, part.accept_mismatch = terms.reason.strip(), terms.accept_mismatch
        part.requested_at = terms.release_at or calendar.BEGINNING
        if terms.on_hold:
            part.is_on_hold, part.hold = True, part.hold or Hold(None, slicer.now)
        if terms.replace:
            part.clears[LAST_STEP] = part.covers
        if terms.replaces_only:
            part.spared = _other_series(part.report, terms.replaces_only)

    # A copy keeps the order of its source, whatever else its lanes hold.
    repeats = [] if terms.origin == Origin.MIRRORED else vintages.take_repeats(slicer.slices, pending, spool, lines)
    repeated = set(repeats)
    slices = [part for part in slicer.slices if part not in repeated]
    if pending:
        vintages.refuse_over_drafts(slices, pending)
        slices = amendments.join_drafts(slices, pending, spool, terms.origin, slicer.now)
    return slices, repeats


def _other_series(report: Report, keys: Mapping[str, Sequence[str]]) -> list[int]:
    names = dictionary.load(report)
    chosen = names.matching(keys)
    return [] if chosen is None else sorted(set(range(len(names))) - set(chosen.tolist()))


def _dates(scope: Scope) -> list[date | None]:
    if scope.report.finest_grain.is_listing:
        return [None]
    last = calendar.trade_date(max(scope.start, scope.end - calendar.HOUR / 3600))
    return [*calendar.dates(calendar.trade_date(scope.start), last)]


def _widen(scope: Scope, slicer: Slicer, pending: list[Draft], *, is_derived: bool) -> list[Draft]:
    """Make a replacement reach every owner and interval in the scope. Returns the drafts that are still pending."""
    report = scope.report
    found = ledger.active_releases().filter(report=report.slug, covers__overlaps=[(scope.start, scope.end)])
    if report.fits_in_days:
        found = found.filter(ledger.overlapping(scope.start, scope.end))
    elif not report.finest_grain.is_listing:
        found = found.filter(trade_date__in=_dates(scope))
    if scope.markets:
        found = found.filter(market__in=scope.markets)
    if scope.owners:
        found = found.filter(owners=list(scope.owners))
    reached = list(found.values_list("market", "trade_date", "owners", "covers").distinct())

    superseded = []
    for draft in pending:
        is_alike = (draft.submission.origin == Origin.DERIVED) == is_derived
        is_in_scope = draft.report == report.slug and draft.market in (scope.markets or [draft.market])
        is_in_scope &= draft.owners == list(scope.owners or draft.owners)
        inside = clip(draft.covers, scope.start, scope.end) if is_alike and is_in_scope else []
        # A held draft is amended instead, so that the hold and its number stay.
        if is_derived and inside == draft.covers and draft.status == Draft.Status.WAITING:
            superseded.append(draft.pk)
        elif inside:
            reached.append((draft.market, draft.trade_date, draft.owners, draft.covers))
    if superseded:
        DraftPart.objects.filter(draft__in=superseded).delete()
        Draft.objects.filter(pk__in=superseded).update(status=Draft.Status.CANCELLED)

    waiting = [part for part in slicer.slices if part.report is report and part.hold]
    for market, day, readers, covers in reached:
        spans = clip(covers, scope.start, scope.end)
        lane = (report.slug, market, day, tuple(readers))
        # What is replaced by rows that must wait stays until they are released.
        part = next((part for part in waiting if part.lane == lane and part.covers[0][0] <= spans[0][0]), None)
        part = part or slicer.get(report, market, day, tuple(readers), None)
        part.covers = union([*part.covers, *spans])
    return [draft for draft in pending if draft.pk not in superseded]


def _close_drafts(terms: Terms, held: Sequence[Slice], drafts: dict[int, Draft]) -> None:
    # A loaded slice waits even if it changes nothing now, since what it repeats may be withdrawn meanwhile.
    if terms.origin == Origin.DERIVED and (idle := [part for part in held if not (part.has_news or part.amends)]):
        Draft.objects.filter(pk__in=[drafts.pop(part.number).pk for part in idle]).delete()
    amendments.close_drafts([part for part in held if part.number in drafts], drafts)


def _outcome(part: Slice, publication: Publication | None, draft: Draft | None, terms: Terms) -> Outcome:
    stands = bool(publication or draft)
    planned = part.hold.release_at if draft and part.hold else None
    return Outcome(
        *part.lane,
        status="published" if publication else "held" if draft else "unchanged",
        rows=part.rows,
        added=part.added * stands,
        changed=(part.changed + part.extended) * stands,
        removed=part.removed * stands,
        release_at=None if planned == UNTIL_RESUMED else planned,
        publication=None if terms.dry_run else publication,
        draft=None if terms.dry_run else draft,
        amends=draft.pk if draft and part.amends else None,
        on_hold=bool(draft and (part.is_on_hold or draft.release_at == UNTIL_RESUMED)),
        known_since=part.known_since,
    )


def _cautions(submission: Submission, outcomes: Sequence[Outcome]) -> list[Fault]:
    cautions = []
    readers = {outcome.owners for outcome in outcomes if outcome.status != "unchanged"}
    if submission.reason and len(readers) > 1:
        cautions.append(Fault("The reason is shown to every owner in this submission, so it should name none of them."))
    if any(outcome.amends for outcome in outcomes) and any(outcome.status == "published" for outcome in outcomes):
        cautions.append(
            Fault("Part of this amends a draft and waits with it. The rest overlaps none, and goes out at once.")
        )
    return cautions


def _summary(lines: SourceLines, receipt: Receipt) -> str:
    statuses = [outcome.status for outcome in receipt.outcomes]
    parts = [f"{statuses.count(status):,} {status}" for status in dict.fromkeys(statuses)]
    if sequences := [publication.sequence for publication in receipt.publications]:
        parts.append(f"publications {min(sequences)} to {max(sequences)}")
    return f"{', '.join(lines.files)}: {', '.join(parts)}"


def _audit(terms: Terms, action: str, detail: str, outcomes: Sequence[Outcome] = ()) -> None:
    """Files have a checksum. Rows that Gridpost makes itself are audited where they were asked for, if at all."""
    if terms.checksum:
        audit.record(
            Viewer(terms.submitter, address=terms.address),
            action,
            f"{detail}; checksum {terms.checksum}",
            report=", ".join(sorted({outcome.report for outcome in outcomes})),
            rows=sum(outcome.rows for outcome in outcomes),
        )
