"""The one way in. A submission is validated whole and stored whole, or not at all."""

import re
from collections import defaultdict
from collections.abc import Iterable
from contextlib import closing
from datetime import date

import polars as pl
from django.db import transaction
from django.utils import timezone

from publishing import calendar, ledger, locks
from publishing.declare import Report
from publishing.faults import MAX_FAULTS, Fault, OverLimit, Refused
from publishing.fields import union
from publishing.models import Draft, DraftPart, Origin, Publication, Submission
from publishing.signals import submission_refused
from publishing.staging import validate
from publishing.staging.combine import combine
from publishing.staging.slices import Slice, Slicer
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Spool
from publishing.staging.stage import stage
from publishing.staging.terms import Outcome, Receipt, Scope, Table, Terms
from publishing.store import dictionary
from publishing.timeline.restatements import note_unchanged


def submit(tables: Iterable[Table], terms: Terms) -> Receipt:
    """Publish what may be published now, and hold the rest. Raises `Refused`."""
    try:
        return _submit(tables, terms)
    except Refused:
        if not terms.dry_run:
            submission_refused.send(None, origin=terms.origin)
        raise


def _submit(tables: Iterable[Table], terms: Terms) -> Receipt:
    if re.search(r"[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]", terms.reason):
        raise Refused("The reason has a control character.")
    if terms.scopes and not terms.replace:
        raise ValueError("Only a replacement has scopes.")
    slicer, places = Slicer(timezone.now(), terms.release_at), SourceLines()
    with closing(Spool()) as spool:
        _take_in(tables, slicer, spool, places)
        if not slicer.slices and not terms.scopes:
            raise Refused(Fault("there are no rows to load", ", ".join(places.files)))
        with transaction.atomic():
            receipt = _commit(terms, slicer, spool, places)
            transaction.set_rollback(terms.dry_run)
    for part in slicer.slices:
        if part.rows and not (part.has_news or terms.dry_run):
            note_unchanged(part.report, part.market, part.covers)
    return receipt


def _take_in(tables: Iterable[Table], slicer: Slicer, spool: Spool, places: SourceLines) -> None:  # noqa: C901
    """Carries on past a fault, so that one refusal can list faults of every kind."""
    faults: list[Fault] = []

    def sound(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
        rows, found = validate.conform(report, rows, places)
        faults.extend(found)
        return rows

    def keep(report: Report, rows: pl.DataFrame) -> None:
        if rows.height:
            spool.add(report, dictionary.number(report, slicer.assign(report, rows)))

    unprepared: dict[Report, list[pl.DataFrame]] = defaultdict(list)
    try:
        for table in tables:
            rows = places.mark(table.rows, table.file)
            if not table.rows.height:
                continue
            rows = sound(table.report, rows)
            if len(faults) >= MAX_FAULTS:
                break
            if table.report.prepare:
                unprepared[table.report].append(rows)
            else:
                keep(table.report, rows)
        for report, frames in unprepared.items():
            if report.prepare and not faults:
                keep(report, sound(report, report.prepare(pl.concat(frames))))
    except OverLimit:
        raise
    except Refused as refusal:
        faults += refusal.faults
    if faults:
        for batch in spool.batches() if len(faults) < MAX_FAULTS else ():
            try:
                combine(batch.report, batch.rows, places)
            except Refused as refusal:
                faults += refusal.faults
        raise Refused(faults)


def _commit(terms: Terms, slicer: Slicer, spool: Spool, places: SourceLines) -> Receipt:
    days = {(part.report.slug, part.trade_date) for part in slicer.slices}
    locks.take_days(days | {(scope.report.slug, day) for scope in terms.scopes for day in _dates(scope)})
    for scope in terms.scopes:
        _widen(scope, slicer, terms)
    if not slicer.slices:
        return Receipt()
    before = transaction.savepoint()
    # Made under the locks, so that submissions to one day are numbered in the order they took effect.
    submission = Submission.objects.create(
        received_at=slicer.now,
        submitter=terms.submitter,
        files=places.files if any(places.files) else [],
        checksum=terms.checksum,
        reason=terms.reason.strip(),
        replace=terms.replace,
        accept_mismatch=terms.accept_mismatch,
        origin=terms.origin,
        source=terms.source,
    )
    held = [part for part in slicer.slices if part.hold]
    created = Draft.objects.bulk_create(_draft(submission, part) for part in held)
    drafts = {part.number: draft for part, draft in zip(held, created, strict=True)}
    publications, warnings = stage(submission, slicer.slices, spool, places, drafts=drafts)
    _settle(held, drafts)
    ordered = sorted(slicer.slices, key=lambda part: (part.covers[0][0], part.report.slug, part.market, part.owners))
    if not publications and not drafts:
        transaction.savepoint_rollback(before)
    elif not terms.dry_run:
        ledger.append([publications[part.number] for part in ordered if part.number in publications])
    outcomes = [_outcome(part, publications.get(part.number), drafts.get(part.number), terms) for part in ordered]
    readers = {outcome.owners for outcome in outcomes if outcome.status != "unchanged"}
    if submission.reason and len(readers) > 1:
        warnings.append(Fault("The reason is shown to every owner in this submission, so it should name none of them."))
    return Receipt(outcomes, warnings)


def _dates(scope: Scope) -> list[date | None]:
    if scope.report.finest_grain.is_listing:
        return [None]
    return [*calendar.dates(calendar.trade_date(scope.start), calendar.trade_date(scope.end))]


def _widen(scope: Scope, slicer: Slicer, terms: Terms) -> None:
    """Make the replacement reach every owner and interval that is published in the scope."""
    report = scope.report
    inside = {"report": report.slug, "covers__overlaps": [(scope.start, scope.end)]}
    inside |= {"market__in": scope.markets} if scope.markets else {}
    dated = {} if report.finest_grain.is_listing else {"trade_date__in": _dates(scope)}
    lanes = ledger.active_releases().filter(**inside, **dated).values_list("market", "trade_date", "owners", "covers")
    waiting = [part for part in slicer.slices if part.report is report and part.hold]
    for market, day, owners, covers in lanes:
        spans = [
            (max(start, scope.start), min(end, scope.end))
            for start, end in covers
            if start < scope.end and end > scope.start
        ]
        # What is replaced by rows that must wait stays until they are released.
        part = next(
            (p for p in waiting if p.lane[1:] == (market, day, tuple(owners)) and p.covers[0][0] <= spans[0][0]), None
        )
        part = part or slicer.get(report, market, day, tuple(owners), None)
        part.covers = union([*part.covers, *spans])
    if terms.origin == Origin.DERIVED:
        superseded = Draft.objects.filter(**inside, status=Draft.Status.WAITING, submission__origin=Origin.DERIVED)
        DraftPart.objects.filter(draft__in=superseded).delete()
        superseded.update(status=Draft.Status.CANCELLED)


def _draft(submission: Submission, part: Slice) -> Draft:
    assert part.hold
    assert part.hold.release_at
    return Draft(
        submission=submission,
        report=part.report.slug,
        market=part.market,
        trade_date=part.trade_date,
        owners=list(part.owners),
        covers=part.covers,
        measures=[name for name in part.report.measure_names if name in part.measures],
        rows=0,
        digest=b"",
        embargo=part.hold.embargo,
        release_at=part.hold.release_at,
    )


def _settle(held: list[Slice], drafts: dict[int, Draft]) -> None:
    """Drop the drafts that repeat the one before them, or would change nothing."""
    if not held:
        return
    new_ids = [draft.pk for draft in drafts.values()]
    pending = Draft.objects.filter(status__in=Draft.PENDING, report__in={part.report.slug for part in held})
    before = defaultdict(list)
    for draft in pending.exclude(pk__in=new_ids).select_related("submission").order_by("pk"):
        before[draft.report, draft.market, draft.trade_date, tuple(draft.owners)].append(draft)
    idle = []
    for part in held:
        draft = drafts[part.number]
        draft.rows, draft.digest = part.rows, part.given.digest()
        rivals = [
            d for d in before[part.lane] if d.covers[0][0] < part.covers[-1][1] and d.covers[-1][1] > part.covers[0][0]
        ]
        if _repeats(draft, rivals[-1]) if rivals else not part.has_news:
            idle.append(drafts.pop(part.number).pk)
    Draft.objects.filter(pk__in=idle).delete()
    Draft.objects.bulk_update(drafts.values(), ["rows", "digest"], batch_size=200)


def _repeats(draft: Draft, earlier: Draft) -> bool:
    def terms(of: Draft) -> tuple[object, ...]:
        return bytes(of.digest), of.release_at, of.submission.replace, of.submission.reason, of.submission.origin

    return terms(draft) == terms(earlier)


def _outcome(part: Slice, publication: Publication | None, draft: Draft | None, terms: Terms) -> Outcome:
    stands = bool(publication or draft)
    return Outcome(
        *part.lane,
        status="published" if publication else "held" if draft else "unchanged",
        rows=part.rows,
        added=part.added * stands,
        changed=(part.changed + part.extended) * stands,
        removed=part.removed * stands,
        release_at=draft.release_at if draft else None,
        publication=None if terms.dry_run else publication,
        draft=None if terms.dry_run else draft,
    )
