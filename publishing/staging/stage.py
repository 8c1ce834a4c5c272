"""Take spooled slices through judgement and into the stores. Shared by submission and later release."""

import io
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import polars as pl

from publishing import calendar, ledger, store
from publishing.declare import Report
from publishing.faults import Fault, Refused
from publishing.fields import runs
from publishing.models import Draft, DraftPart, Publication, Submission
from publishing.staging import changes
from publishing.staging.combine import combine
from publishing.staging.slices import Slice
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Spool
from publishing.store import dictionary, points
from publishing.timeline.holds import refuse_backfill
from publishing.timeline.windows import correction_flags


def stage(
    submission: Submission,
    slices: Sequence[Slice],
    spool: Spool,
    places: SourceLines,
    *,
    drafts: dict[int, Draft] | None = None,
    unseen: Sequence[Publication] = (),
) -> tuple[dict[int, Publication], list[Fault]]:
    """Write what is new, and return its publications by slice number, ready for the ledger, with any warnings.

    The caller holds the day locks in a transaction, and rolls it back on refusal.
    Rows of held slices go to their `drafts` instead, to be judged again at release.
    """
    for part, publication_id in zip(slices, ledger.draw_ids(len(slices)), strict=True):
        part.publication_id = publication_id
        if submission.replace:
            spool.reach(part.report, part.trade_date, len(dictionary.load(part.report)))
    ruling = changes.ChangeDetector(submission, slices, places, unseen)
    held = [part.number for part in slices if part.hold]
    for batch in spool.batches():
        given = combine(batch.report, batch.rows, places)
        for number, count in given["_slice"].value_counts().iter_rows():
            slices[number].rows += count
        news = ruling.news(batch, given)
        if ruling.faults:
            continue
        _count(slices, news)
        _write(batch.report, slices, news.remove(pl.col("_slice").is_in(held)) if held else news)
        if drafts:
            _keep(batch.report, slices, drafts, given.filter(pl.col("_slice").is_in(list(drafts))))
    if ruling.faults:
        raise Refused(ruling.faults)
    for number in ruling.mismatched:
        slices[number].mismatched = True
    flags = {part.number: _review(submission, part) for part in slices if part.has_news}
    released = [part for part in slices if part.has_news and not part.hold]
    versions = _versions(released, unseen)
    publications = {p.number: _publication(submission, p, versions[p.number], flags[p.number]) for p in released}
    return publications, ruling.warnings


def _count(slices: Sequence[Slice], news: pl.DataFrame) -> None:
    if not news.height:
        return
    counts = news.group_by("_slice", "_effect").agg(pl.len(), pl.col("_corrects").any())
    for number, effect, count, corrects in counts.iter_rows():
        part = slices[number]
        part.added += count * (effect == changes.ADDED)
        part.extended += count * (effect == changes.EXTENDED)
        part.changed += count * (effect == changes.CHANGED)
        part.removed += count * (effect == changes.REMOVED)
        part.is_correction |= corrects


def _write(report: Report, slices: Sequence[Slice], news: pl.DataFrame) -> None:
    if not news.height:
        return
    ids = pl.Series([part.publication_id for part in slices], dtype=pl.Int64)
    news = news.sort("_slice", *points.identity(report))
    news = news.with_columns(_publication=ids.gather(news["_slice"]))
    names = dictionary.load(report)
    offset = 0
    for count, number in news["_slice"].rle().struct.unnest().iter_rows():
        part, rows = slices[number], news.slice(offset, count)
        offset += count
        series = rows["_series"].unique(maintain_order=True)
        part.series.append(series.to_numpy())
        part.content.add(names.labels_of(series), points.canonical(report, rows))
    store.write(report, news.select(points.schema(report).names()))


def _keep(report: Report, slices: Sequence[Slice], drafts: dict[int, Draft], given: pl.DataFrame) -> None:
    for (number,), rows in given.sort(points.identity(report)).partition_by("_slice", as_dict=True).items():
        slices[number].given.update(points.canonical(report, rows.with_columns(_op=pl.lit(0, pl.Int8))))
        payload = io.BytesIO()
        points.unpack_groups(report, rows).drop("_slice").write_parquet(payload, compression="lz4", statistics=False)
        DraftPart.objects.create(draft=drafts[number], payload=payload.getvalue())


def _review(submission: Submission, part: Slice) -> list[str]:
    """The flags for its ledger row. The timeline may refuse it instead."""
    if part.added or part.extended or part.changed:
        refuse_backfill(part.report, part.market, part.covers)
    flags = [Publication.Flag.MISMATCH_ACCEPTED.value] if part.mismatched else []
    if part.is_correction:
        flags += correction_flags(submission, part.report, part.market, part.trade_date)
    return flags


def _versions(released: Sequence[Slice], unseen: Sequence[Publication]) -> dict[int, int]:
    fields = ("report", "market", "trade_date", "owners", "period_start", "period_end", "version")
    entries = [tuple(getattr(publication, name) for name in fields) for publication in unseen]
    by_report = defaultdict(list)
    for part in released:
        by_report[part.report].append(part)
    for report, parts in by_report.items():
        found = Publication.objects.filter(
            report=report.slug,
            period_end__gt=min(part.covers[0][0] for part in parts),
            period_start__lt=max(part.covers[-1][1] for part in parts),
        )
        if not report.finest_grain.is_listing:
            found = found.filter(trade_date__in={part.trade_date for part in parts})
        entries += found.values_list(*fields)
    earlier = defaultdict(list)
    for slug, market, day, owners, *rest in entries:
        earlier[slug, market, day, tuple(owners)].append(rest)
    return {
        part.number: 1
        + max(
            (v for start, end, v in earlier[part.lane] if start < part.covers[-1][1] and end > part.covers[0][0]),
            default=0,
        )
        for part in released
    }


def _publication(submission: Submission, part: Slice, version: int, flags: list[str]) -> Publication:
    return Publication(
        id=part.publication_id,
        submission=submission,
        report=part.report.slug,
        market=part.market,
        trade_date=part.trade_date,
        owners=list(part.owners),
        period_start=part.covers[0][0],
        period_end=min(part.covers[-1][1], calendar.FOREVER),
        covers=part.covers,
        measures=[name for name in part.report.measure_names if name in part.measures],
        series=runs(np.concatenate(part.series)),
        version=version,
        added=part.added,
        extended=part.extended,
        changed=part.changed,
        removed=part.removed,
        is_correction=part.is_correction,
        reason=submission.reason,
        origin=submission.origin,
        source=submission.source,
        flags=flags,
        content_hash=part.content.digest(),
    )
