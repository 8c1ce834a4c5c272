"""Work on the stores that answers no reader: merging blocks, and computing hashes again."""

from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl

from publishing import calendar, store
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.store import dictionary, hashing, points, series, stripes
from publishing.store.points import ContentHash, Selection

HASHED_AT_ONCE = 1024
NO_ROWS = ContentHash().digest()


def merge_finished_days(before: date | None = None) -> None:
    for slug, day in series.unmerged_days(before or calendar.today()):
        if slug in REPORTS:
            series.merge(REPORTS[slug], day)
    for slug, day, first in series.crowded_stripes():
        if slug in REPORTS:
            series.gather_runs(REPORTS[slug], day, first)


def reread_names() -> None:
    """Series' names never change, so they are remembered; a check for tampering cannot assume that."""
    dictionary.forget()


def stored_hashes(report: Report, day: date | None, publication_ids: Sequence[int]) -> dict[int, bytes]:
    """The content hash of each of a trade date's publications, worked out again from what is stored."""
    hashes = {pk: ContentHash() for pk in publication_ids}
    names = dictionary.load(report)
    for found in _in_series_order(report, Selection([day], np.asarray(publication_ids)), len(names)):
        ordered = found.sort("_publication", *points.identity(report))
        for content in hashing.contents(report, ordered, names):
            hashes[content.publication].add(content.names, content.points)
    return {pk: content.digest() for pk, content in hashes.items()}


def has_false_subtotals(report: Report, day: date | None) -> bool:
    """No hash covers the subtotals kept with a trade date's rows, so they are worked out again."""
    return day is not None and report.store == "series" and stripes.has_false_subtotals(report, day)


def _in_series_order(report: Report, selection: Selection, count: int) -> Iterator[pl.DataFrame]:
    for first in range(0, count, HASHED_AT_ONCE):
        numbers = np.arange(first, min(first + HASHED_AT_ONCE, count))
        yield from store.read(report, Selection(selection.dates, selection.publications, numbers))
