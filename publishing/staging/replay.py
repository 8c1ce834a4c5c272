"""Withdraw releases, and replay the later submissions of their lanes as they were given."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from datetime import date

import polars as pl
from django.db.models import Q, QuerySet

from publishing import ledger, store
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.models import Lane, Publication, Restatement, Share
from publishing.staging import parts, restatements, writing
from publishing.staging.changes import IS_REMOVAL, compare, merged
from publishing.staging.history import History
from publishing.staging.layers import flatten
from publishing.staging.slices import Slice
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import LAST_STEP, Batch, Spool
from publishing.staging.stage import prepare
from publishing.store import points
from publishing.store.points import Op, Selection
from publishing.support.fields import Span, numbers_in, overlap, union
from publishing.support.locks import Day

WITH_ITS_HAND_IN = "The submission that it was part of was withdrawn."
WRONG_OWNER = "Some rows were handed in under the wrong owner."
"""Both owners are told this, because the operator's own reason could name the other."""
REINSTATED = "These rows were handed in again later, so they outlast the withdrawal of an earlier publication."


def days_reached(targets: Collection[Publication]) -> set[Day]:
    """What must be locked to withdraw these."""
    related = Restatement.objects.filter(submission__in={target.submission_id for target in targets})
    return {(target.report, target.trade_date) for target in targets} | set(related.values_list("report", "trade_date"))


def undo(
    targets: Sequence[Publication],
    *,
    reason: str,
    submitter: str,
    rewritten: Collection[int] = (),
    reassigned: Sequence[Restatement] = (),
) -> list[Publication]:
    """The withdrawals, and then the reinstatements, ready for the ledger. The caller has locked `days_reached`.

    `rewritten` names submissions, by anchor, whose restatement now holds all that should stand of them.
    `reassigned` holds rows that were taken out of those, and are now applied in their right owners' lanes.
    """
    named = {target.pk for target in targets}
    anchors = {target.anchor or target.pk for target in targets}
    restatements.forget(anchors - set(rewritten))
    withdrawn = [*targets, *releases_of(anchors).exclude(pk__in=named)]
    cut = {target.submission_id for target in targets if (target.anchor or target.pk) in rewritten}
    submissions = {target.submission_id for target in targets} - cut
    fallen = list(restatements.orphans(submissions, [p.pk for p in withdrawn]).values_list("anchor", flat=True))
    if fallen:
        restatements.forget(fallen)
        withdrawn += releases_of(fallen).exclude(pk__in=[p.pk for p in withdrawn])

    withdrawals = ledger.undoing(withdrawn, Publication.Kind.WITHDRAWAL, reason=reason, submitter=submitter)
    for withdrawal in withdrawals:
        if withdrawal.target_id not in named:
            withdrawal.reason = WITH_ITS_HAND_IN  # the operator's reason was written for other readers
    reinstatements: list[Publication] = []
    history = History(reinstatements, {publication.pk for publication in withdrawn})
    for hand_in in _hand_ins_above(withdrawn):
        reinstatements += _replay(hand_in, history)
    for restatement in reassigned:
        reinstatements += _replay([restatement], history)
    return withdrawals + reinstatements


def releases_of(anchors: Collection[int]) -> QuerySet[Publication]:
    return ledger.active_releases().filter(Q(pk__in=anchors) | Q(anchor__in=anchors)).order_by("sequence")


def _hand_ins_above(withdrawn: Sequence[Publication]) -> list[list[Restatement]]:
    """The restatements that could have leant on withdrawn rows, by submission and report, oldest first."""
    first: dict[Lane, int] = {}
    spans: dict[Lane, list[Span]] = defaultdict(list)
    for publication in withdrawn:
        anchor = publication.anchor or publication.pk
        first[publication.lane] = min(anchor, first.get(publication.lane, anchor))
        spans[publication.lane] += publication.covers
    covers = {lane: union(found) for lane, found in spans.items()}
    near = Restatement.objects.filter(
        Q(trade_date__in={lane[2] for lane in first}) | Q(trade_date=None),
        report__in={lane[0] for lane in first} & REPORTS.keys(),
        anchor__gte=min(first.values(), default=0),
    )
    hand_ins: dict[tuple[object, ...], list[Restatement]] = defaultdict(list)
    for found in near.select_related("submission").order_by("anchor"):
        if found.lane in first and found.anchor >= first[found.lane] and overlap(found.covers, covers[found.lane]):
            # A lane's vintages lie one over another, so each is replayed by itself.
            vintage = found.anchor if found.known_since else None
            hand_ins[found.submission_id, found.report, found.effective_at, vintage].append(found)
    return list(hand_ins.values())


def _replay(hand_in: list[Restatement], history: History) -> list[Publication]:
    """Apply a submission again in its own place in order. Whatever that changes is what a withdrawal took from it."""
    report = REPORTS[hand_in[0].report]
    slices = {number: _slice(number, report, restatement) for number, restatement in enumerate(hand_in)}
    with closing(Spool()) as spool:
        for part, restatement in zip(slices.values(), hand_in, strict=True):
            for rows in as_given(report, restatement):
                parts.add_to_spool(spool, part, rows)
        prepare(list(slices.values()), spool)
        for batch in spool.batches():
            given = flatten(batch, slices.values(), SourceLines())
            if report.formulas:
                given = _worked_out(batch, given, slices.values(), replace(history, up_to=hand_in[0].anchor - 1))
            stored = replace(history, up_to=hand_in[-1].anchor).beneath(batch, given, slices.values())
            changes = compare(report, given, stored, slices.values()).drop_nulls("_effect")
            writing.count(slices, changes.with_columns(_corrects=False))
            writing.write(report, slices, changes)

    changed = [part for part in slices.values() if part.has_news]
    versions = writing.next_versions(changed, history.unseen)
    reinstatements = []
    for part in changed:
        restatement = hand_in[part.number]
        flags = [Publication.Flag.REINSTATED.value]
        if restatement.is_reassigned:
            flags.append(Publication.Flag.REASSIGNED.value)
        reinstatement = writing.publication(restatement.submission, part, versions[part.number], flags)
        reinstatement.anchor = restatement.anchor
        reinstatement.effective_sequence = restatement.effective_sequence
        reinstatement.effective_at = restatement.effective_at
        reinstatements.append(reinstatement)
    return reinstatements


def _slice(number: int, report: Report, restatement: Restatement) -> Slice:
    part = Slice(number, report, restatement.market, restatement.trade_date, tuple(restatement.owners), None)
    part.covers, part.measures, part.reason = restatement.covers, set(restatement.measures), REINSTATED
    if restatement.is_reassigned:
        part.reason = WRONG_OWNER
    part.spared, part.known_since = restatement.spared, restatement.known_since
    part.clears = {LAST_STEP: restatement.cleared} if restatement.cleared else {}
    return part


def as_given(report: Report, restatement: Restatement) -> Iterator[pl.DataFrame]:
    """Every row that a submission gave for a lane: those that it restated, and those that it stored."""
    identity, restated = points.identity(report), []
    for _, rows in restatements.rows_of([restatement.anchor]):
        restated.append(rows.select(identity))
        yield rows
    if restatement.changed_lane and not restatement.is_whole:
        for rows in stored_points(report, restatement.trade_date, restatement.anchor):
            given = rows.filter(~IS_REMOVAL)
            # Where a report has formulas, a row can be in both: as it was given, and as it was worked out.
            yield (
                given.join(pl.concat(restated), on=identity, how="anti", maintain_order="left")
                if restated and report.formulas
                else given
            )


def stored_points(report: Report, day: date | None, publication_id: int) -> Iterator[pl.DataFrame]:
    """A publication's points, in the form in which rows are kept as given."""
    # Without its series, the store would decode every owner's rows of the day.
    series = numbers_in(Share.objects.values_list("series", flat=True).get(pk=publication_id))
    for found in store.read(report, Selection([day], [publication_id], series), 300_000):
        if found.height:
            yield points.unpack_groups(report, found.drop("_publication").with_row_index("_place")).cast(
                {"_place": pl.Int64}
            )


def _worked_out(batch: Batch, given: pl.DataFrame, slices: Collection[Slice], before: History) -> pl.DataFrame:
    """Whole rows, with their formulas worked out on what now lies beneath, since the stored results may be stale."""
    report = batch.report
    compared = compare(report, given, before.beneath(batch, given, slices), slices)
    whole = compared.join(given, on=points.identity(report), how="semi")
    op = pl.when(IS_REMOVAL).then(Op.DELETE).otherwise(Op.RESET).cast(pl.Int8)
    return whole.with_columns(*map(merged, points.value_schema(report)), _op=op).select(given.columns)
