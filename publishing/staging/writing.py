"""Put changes into the stores, and make the ledger rows that stand for them."""

import random
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from operator import attrgetter
from typing import Any

import numpy as np
import polars as pl

from publishing import calendar, ledger, store
from publishing.declare import Report
from publishing.models import Lane, Publication, Submission
from publishing.staging.changes import ADDED, CHANGED, EXTENDED, IS_REMOVAL, REMOVED
from publishing.staging.slices import Slice
from publishing.store import dictionary, hashing, points
from publishing.support import prepared
from publishing.support.fields import runs

# Periods are cut to where it can matter which slices they overlap. A look-ahead's earlier runs then come as one.
VERSIONS = """
    SELECT report, market, trade_date, owners,
        greatest(period_start, %(before_every_end)s), least(period_end, %(after_every_start)s), max(version)
    FROM publishing_entry
    WHERE report = %(report)s AND period_end > %(start)s AND period_end <= %(last_end)s AND period_start < %(end)s
        AND coalesce(trade_date = ANY(%(days)s::date[]), true)
    GROUP BY 1, 2, 3, 4, 5, 6
"""
BLANK_ENTRY = dict.fromkeys(field.attname for field in Publication._meta.concrete_fields) | {"chain_hash": b""}


def count(slices: Mapping[int, Slice], changes: pl.DataFrame) -> None:
    counts = changes.group_by("_slice", "_effect").agg(pl.len(), pl.col("_corrects").any())
    for number, effect, rows, corrects in counts.iter_rows():
        part = slices[number]
        part.added += rows * (effect == ADDED)
        part.extended += rows * (effect == EXTENDED)
        part.changed += rows * (effect == CHANGED)
        part.removed += rows * (effect == REMOVED)
        part.is_correction |= corrects


def write(report: Report, slices: Mapping[int, Slice], changes: pl.DataFrame) -> None:
    if not changes.height:
        return
    ids = np.zeros(max(slices) + 1, np.int64)
    ids[list(slices)] = [part.publication_id for part in slices.values()]
    changes = changes.with_columns(_publication=ids[changes["_slice"].to_numpy()])
    ordered = changes.select(points.schema(report).names()).sort("_publication", *points.identity(report))

    by_id = {part.publication_id: part for part in slices.values()}
    for content in hashing.contents(report, ordered, dictionary.load(report)):
        part = by_id[content.publication]
        part.series.append(content.series)
        part.content.add(content.names, content.points)
    if (ordered["_op"] == points.Op.DELETE).any():
        emptied = ordered.group_by("_publication", "_series").agg(_emptied=IS_REMOVAL.all()).filter("_emptied")
        for pk, series in emptied.group_by("_publication").agg("_series").iter_rows():
            by_id[pk].deleted_series += series
    store.write(report, ordered)


def in_ledger_order(publications: Iterable[Publication]) -> list[Publication]:
    """Vintages come oldest first.

    Owners come in a random order, or a gap in one's numbers would show whether a named rival had rows.
    """
    shuffled = list(publications)
    random.SystemRandom().shuffle(shuffled)
    shuffled.sort(key=lambda p: (p.period_start, p.report, p.market, p.covers, p.measures, p.is_correction))
    return sorted(shuffled, key=lambda p: p.known_since or calendar.FOREVER)


def next_versions(released: Collection[Slice], unseen: Sequence[Publication]) -> dict[int, int]:
    """By slice: one more than the highest version in its lane that its period overlaps."""
    slugs = {part.report.slug for part in released}
    fields = attrgetter("report", "market", "trade_date", "owners", "period_start", "period_end", "version")
    entries = [fields(publication) for publication in unseen if publication.report in slugs]
    by_report = defaultdict(list)
    for part in released:
        by_report[part.report].append(part)
    for report, parts in by_report.items():
        entries += _stored_versions(report, parts)

    earlier: dict[Lane, list[tuple[datetime, datetime, int]]] = defaultdict(list)
    for slug, market, day, owners, start, end, version in entries:
        earlier[slug, market, day, tuple(owners)].append((start, end, version))
    versions = {}
    for part in released:
        first, last = part.covers[0][0], part.covers[-1][1]
        overlapped = [version for start, end, version in earlier[part.lane] if start < last and end > first]
        versions[part.number] = 1 + max(overlapped, default=0)
    return versions


def _stored_versions(report: Report, parts: Sequence[Slice]) -> list[Any]:
    starts, ends = [part.covers[0][0] for part in parts], [part.covers[-1][1] for part in parts]
    params = {
        "report": report.slug,
        "start": min(starts),
        "end": max(ends),
        "last_end": ledger.end_of_day(max(ends)) if report.fits_in_days else datetime.max.replace(tzinfo=UTC),
        "before_every_end": min(ends) - timedelta(microseconds=1),
        "after_every_start": max(starts) + timedelta(microseconds=1),
        "days": list({part.trade_date for part in parts} - {None}),
    }
    return prepared.run(VERSIONS, params)


def publication(submission: Submission, part: Slice, version: int, flags: list[str]) -> Publication:
    values = dict(
        BLANK_ENTRY,
        id=part.publication_id,
        submission_id=submission.pk,
        kind=Publication.Kind.RELEASE.value,
        report=part.report.slug,
        market=part.market,
        trade_date=part.trade_date,
        owners=list(part.owners),
        period_start=part.covers[0][0],
        period_end=min(part.covers[-1][1], calendar.FOREVER),
        covers=part.covers,
        measures=part.measure_names,
        series=runs(np.concatenate(part.series)),
        deleted_series=runs(part.deleted_series) if part.deleted_series else None,
        version=version,
        added=part.added,
        extended=part.extended,
        changed=part.changed,
        removed=part.removed,
        is_correction=part.is_correction,
        reason=part.reason,
        known_since=part.known_since,
        origin=str(submission.origin),
        source=submission.source,
        flags=flags,
        content_hash=part.content.digest(),
    )
    entry = Publication.from_values(values)
    entry._state.fields_cache.update(submission=submission)
    return entry
