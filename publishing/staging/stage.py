"""Take spooled slices through comparison and into the stores. Shared by submission and later release."""

from collections.abc import Collection, Mapping, Sequence

import polars as pl

from publishing import ledger
from publishing.declare import Report
from publishing.models import Draft, DraftPart, Origin, Publication, Submission
from publishing.staging import parts, restatements, vintages, writing
from publishing.staging.changes import before_and_after
from publishing.staging.detector import ChangeDetector
from publishing.staging.layers import flatten
from publishing.staging.owners import OwnerCheck
from publishing.staging.slices import Slice, reach_cleared
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Spool
from publishing.staging.terms import Sample
from publishing.store import points
from publishing.support.faults import MAX_FAULTS, Fault, Refused
from publishing.timeline.holds import refuse_backfill
from publishing.timeline.windows import correction_flags

SAMPLED_ROWS = 20


def stage(
    submission: Submission,
    slices: Sequence[Slice],
    spool: Spool,
    places: SourceLines,
    *,
    drafts: dict[int, Draft] | None = None,
    unseen: Sequence[Publication] = (),
    samples: list[Sample] | None = None,
) -> tuple[dict[int, Publication], list[Fault]]:
    """Write what is new, and return its publications by slice number, ready for the ledger, with any warnings.

    The caller holds the day locks in a transaction, and rolls it back on refusal.
    Rows of held slices go to their `drafts` instead, to be compared again at release.
    `samples`, if given, gains the first changes to each report.
    """
    turns = vintages.turns(slices)
    spools = [spool, *spool.take([[part.number for part in turn] for turn in turns[1:]])]
    publications: dict[int, Publication] = {}
    warnings: list[Fault] = []
    for turn, rows in zip(turns, spools, strict=False):
        days = {None, *(part.trade_date for part in turn)}
        beneath = [*unseen, *(earlier for earlier in publications.values() if earlier.trade_date in days)]
        made, doubts = _stage_turn(submission, turn, rows, places, drafts, beneath, samples)
        publications |= made
        warnings += doubts
    return publications, warnings if len(turns) == 1 else warnings[:MAX_FAULTS]


def _stage_turn(
    submission: Submission,
    slices: Sequence[Slice],
    spool: Spool,
    places: SourceLines,
    drafts: dict[int, Draft] | None,
    unseen: Sequence[Publication],
    samples: list[Sample] | None,
) -> tuple[dict[int, Publication], list[Fault]]:
    prepare(slices, spool)
    by_number = {part.number: part for part in slices}
    is_derived = submission.origin == Origin.DERIVED
    detector = ChangeDetector(submission, slices, places, unseen, keeps_old_values=samples is not None)
    owners = OwnerCheck(detector, by_number)
    for batch in spool.batches():
        given = flatten(batch, slices, places)
        for number, count in given["_slice"].value_counts().iter_rows():
            by_number[number].rows += count
        compared = detector.compare(batch, given)
        if detector.faults:
            continue
        _store(batch.report, by_number, given, compared, is_derived=is_derived)
        if drafts:
            _keep_in_drafts(batch.report, by_number, drafts, given)
        if not is_derived:
            owners.note(batch.report, compared)
        if samples is not None:
            _sample(samples, batch.report, compared)
    if detector.faults:
        raise Refused(detector.faults)

    released = [part for part in slices if part.has_news and not part.hold]
    versions = writing.next_versions(released, unseen)
    publications = {part.number: writing.publication(submission, part, versions[part.number], []) for part in released}
    # After writing, so that a Master File handed in with the rows counts.
    owners.check([*unseen, *publications.values()])
    if detector.faults:
        raise Refused(detector.faults)
    flags = _flags(submission, slices, detector.mismatched)
    for number, publication in publications.items():
        publication.flags = flags[number]
    return publications, detector.warnings


def prepare(slices: Sequence[Slice], spool: Spool) -> None:
    """Draw each slice's id, and have the spool reach every row that one could clear."""
    for part, publication_id in zip(slices, ledger.draw_ids(len(slices)), strict=True):
        part.publication_id = publication_id
    reach_cleared(slices, spool)


def _store(
    report: Report, slices: Mapping[int, Slice], given: pl.DataFrame, compared: pl.DataFrame, *, is_derived: bool
) -> None:
    has_unchanged = compared["_effect"].has_nulls()
    changes = compared.drop_nulls("_effect") if has_unchanged else compared
    held = [number for number, part in slices.items() if part.hold]
    is_released = ~pl.col("_slice").is_in(held)
    if changes.height:
        writing.count(slices, changes)
        writing.write(report, slices, changes.filter(is_released) if held else changes)
    if is_derived:
        return  # it is computed again, never replayed
    if report.formulas:
        # A stored formula result depends on the row beneath it, if there was one.
        overlaid = compared.filter(pl.col("_op_old").is_not_null(), is_released)
        restatements.keep(report, slices, given.join(overlaid, on=points.identity(report), how="semi"))
    elif has_unchanged:
        restatements.keep(report, slices, compared.filter(pl.col("_effect").is_null(), is_released))


def _keep_in_drafts(
    report: Report, slices: Mapping[int, Slice], drafts: Mapping[int, Draft], given: pl.DataFrame
) -> None:
    waiting = given.filter(pl.col("_slice").is_in(list(drafts))).sort(points.identity(report))
    kept = []
    for (number,), rows in waiting.partition_by("_slice", as_dict=True).items():
        slices[number].given.update(points.canonical(report, rows))
        kept.append(DraftPart(draft=drafts[number], payload=parts.pack(report, rows)))
    DraftPart.objects.bulk_create(kept, batch_size=200)


def _sample(samples: list[Sample], report: Report, compared: pl.DataFrame) -> None:
    changes = compared.drop_nulls("_effect")
    if changes.height and not any(sample.report is report for sample in samples):
        # Changes to published values come first, since a slip there costs most.
        first = changes.sort("_effect", "_place", descending=[True, False], nulls_last=True).head(SAMPLED_ROWS)
        samples.append(Sample(report, *before_and_after(report, first)))


def _flags(submission: Submission, slices: Sequence[Slice], mismatched: Collection[int]) -> dict[int, list[str]]:
    """The flags for each slice's ledger row. The timeline may refuse the slice instead."""
    changed = [part for part in slices if part.has_news]
    filled = [part for part in changed if part.added or part.extended or part.changed]
    for report, market, covers in dict.fromkeys((part.report, part.market, tuple(part.covers)) for part in filled):
        refuse_backfill(report, market, covers)
    flags = {}
    for part in changed:
        flags[part.number] = [Publication.Flag.MISMATCH_ACCEPTED.value] if part.number in mismatched else []
        if part.is_correction:
            flags[part.number] += correction_flags(submission, part.report, part.market, part.trade_date)
    return flags
