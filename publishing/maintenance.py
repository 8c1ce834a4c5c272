"""Work on the stores that answers no reader: merging, pruning and recomputing hashes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl
from django.db import transaction

from publishing import calendar, ledger, store
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication
from publishing.store import dictionary, points, series
from publishing.store.points import ContentHash, Selection

HASHED_AT_ONCE = 1024
NO_ROWS = ContentHash().digest()


def merge_finished_days(before: date | None = None) -> None:
    for slug, day in series.unmerged_days(before or calendar.today()):
        if slug in REPORTS:
            series.merge(REPORTS[slug], day)


@transaction.atomic
def prune(targets: Sequence[Publication], *, reason: str, submitter: str) -> list[Publication]:
    """Delete releases' rows for good. Their ledger rows stay, and each gains a later one that says so."""
    doomed: dict[str, list[Publication]] = defaultdict(list)
    for target in targets:
        doomed[target.report].append(target)
    prunings = ledger.undoing(targets, Publication.Kind.PRUNING, reason=reason, submitter=submitter)
    for slug, publications in doomed.items():
        days = list({publication.trade_date for publication in publications})
        store.erase(REPORTS[slug], Selection(days, [publication.pk for publication in publications]))
    ledger.append(prunings)
    return prunings


def reread_names() -> None:
    """Series' names never change, so they are remembered; a check for tampering cannot assume that."""
    dictionary.forget()


def stored_hashes(report: Report, day: date | None, publication_ids: Sequence[int]) -> dict[int, bytes]:
    """The content hash of each of a trade date's publications, worked out again from what is stored."""
    hashes = {pk: ContentHash() for pk in publication_ids}
    names = dictionary.load(report)
    for found in _in_series_order(report, Selection([day], publication_ids), len(names)):
        ordered = found.sort("_publication", *points.identity(report))
        for (pk,), rows in ordered.partition_by("_publication", as_dict=True).items():
            hashes[pk].add(names.labels_of(rows["_series"].unique(maintain_order=True)), points.canonical(report, rows))
    return {pk: content.digest() for pk, content in hashes.items()}


def _in_series_order(report: Report, selection: Selection, count: int) -> Iterator[pl.DataFrame]:
    if report.store == "records":
        yield from store.read(report, selection)
        return
    for first in range(0, count, HASHED_AT_ONCE):
        numbers = np.arange(first, min(first + HASHED_AT_ONCE, count))
        yield from store.read(report, Selection(selection.dates, selection.publications, numbers))
