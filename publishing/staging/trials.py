"""Comparisons that store nothing."""

from collections.abc import Iterator, Sequence
from contextlib import closing

import polars as pl
from django.utils import timezone

from publishing.models import Draft, Lane, Origin, Publication
from publishing.staging.changes import ADDED, before_and_after, compare
from publishing.staging.detector import not_loaded
from publishing.staging.history import History
from publishing.staging.layers import flatten
from publishing.staging.release import spool_drafts
from publishing.staging.slices import Slice, Slicer, reach_cleared, within
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import LAST_STEP, Spool
from publishing.staging.table_reader import TableReader
from publishing.staging.terms import Sample, Table
from publishing.store.points import Op
from publishing.support.fields import union


def compare_draft(draft: Draft) -> Iterator[Sample]:
    """Every row that a draft gives or removes, beside what is published now, a batch at a time."""
    with closing(Spool()) as spool:
        slices = spool_drafts([draft], spool)
        reach_cleared(slices, spool)
        for batch in spool.batches():
            given = flatten(batch, slices, SourceLines())
            compared = compare(batch.report, given, History().beneath(batch, given, slices), slices)
            if draft.submission.origin == Origin.DERIVED:
                compared = not_loaded(batch, compared)
            yield Sample(batch.report, *before_and_after(batch.report, compared))


def differing_lanes(versions: Sequence[Publication], table: Table, *, additions: bool = True) -> set[Lane]:
    """The lanes in which derived versions that went out together did not leave the table's rows standing.

    Without `additions`, a lane that only lacks some of the rows does not count.
    """
    report, slicer = table.report, Slicer(timezone.now(), None)
    with closing(Spool()) as spool:
        TableReader(slicer, spool, Op.RESET, doubts_values=False).read([table])
        lanes: dict[Lane, Slice] = {}
        for version in versions:
            fresh = Slice(
                len(slicer.slices) + len(lanes), report, version.market, version.trade_date, tuple(version.owners), None
            )
            part = lanes.setdefault(version.lane, fresh)
            part.covers = part.clears[LAST_STEP] = union([*part.covers, *version.covers])
        spool.renumbered = {part.number: lanes[part.lane].number for part in slicer.slices if part.lane in lanes}
        slices = list(lanes.values())
        reach_cleared(slices, spool)

        spans = [(part.number, part.number, *span) for part in slices for span in part.covers]
        history = History(position=max(version.position for version in versions))
        differing: set[int] = set()
        for batch in spool.batches():
            given = within(report, flatten(batch, slices, SourceLines()), "_slice", spans)
            compared = not_loaded(batch, compare(report, given, history.beneath(batch, given, slices), slices))
            effects = compared.drop_nulls("_effect")
            differing.update((effects if additions else effects.filter(pl.col("_effect") != ADDED))["_slice"])
    return {part.lane for part in slices if part.number in differing}
