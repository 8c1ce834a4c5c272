"""Work on the stores that answers no reader: merging, pruning and recomputing hashes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date

import numpy as np
import polars as pl
from django.db import transaction
from django.db.models import Q

from publishing import calendar, ledger, store
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication, Restatement, RestatementPart
from publishing.store import dictionary, hashing, points, series
from publishing.store.points import ContentHash, Selection
from publishing.support import locks

HASHED_AT_ONCE = 1024
NO_ROWS = ContentHash().digest()


def merge_finished_days(before: date | None = None) -> None:
    for slug, day in series.unmerged_days(before or calendar.today()):
        if slug in REPORTS:
            series.merge(REPORTS[slug], day)
    for slug, day, first in series.crowded_stripes():
        if slug in REPORTS:
            series.gather_runs(REPORTS[slug], day, first)


@transaction.atomic
def prune(targets: Sequence[Publication], *, reason: str, submitter: str) -> list[Publication]:
    """Delete releases' rows for good. Their ledger rows stay, and each gains a later one that says so."""
    doomed: dict[str, list[Publication]] = defaultdict(list)
    for target in targets:
        doomed[target.report].append(target)
    locks.take_days((target.report, target.trade_date) for target in targets)
    prunings = ledger.undoing(targets, Publication.Kind.PRUNING, reason=reason, submitter=submitter)
    for slug, publications in doomed.items():
        days = list({publication.trade_date for publication in publications})
        store.erase(REPORTS[slug], Selection(days, [publication.pk for publication in publications]))
    _forget_restatements(targets)
    ledger.append(prunings)
    return prunings


def _forget_restatements(targets: Sequence[Publication]) -> None:
    """Those of the targets, and those that only repeated them."""
    ids, lanes = {target.pk for target in targets}, {target.lane for target in targets}
    near = Restatement.objects.filter(
        Q(trade_date__in={target.trade_date for target in targets}) | Q(trade_date=None),
        report__in={target.report for target in targets},
    )
    anchors = [
        found.anchor for found in near if found.anchor in ids or (found.lane in lanes and not found.changed_lane)
    ]
    RestatementPart.objects.filter(anchor__in=anchors).delete()
    Restatement.objects.filter(anchor__in=anchors).delete()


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


def _in_series_order(report: Report, selection: Selection, count: int) -> Iterator[pl.DataFrame]:
    for first in range(0, count, HASHED_AT_ONCE):
        numbers = np.arange(first, min(first + HASHED_AT_ONCE, count))
        yield from store.read(report, Selection(selection.dates, selection.publications, numbers))
