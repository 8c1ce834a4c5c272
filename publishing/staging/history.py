"""The stored rows that a writer compares with: every owner's, expired or not."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np
import polars as pl
from django.db.models import Q

from publishing import ledger, store
from publishing.declare import Report
from publishing.models import Lane, Origin, Publication
from publishing.staging.slices import Slice, filing_date
from publishing.staging.spool import Batch, stripe_width
from publishing.store import dictionary, points
from publishing.store.points import Op, Selection
from publishing.support.fields import runs

VERSIONS = {
    "_publication": pl.Int64,
    "_lane": pl.Int32,
    "_submission": pl.Int64,
    "_derived": pl.Boolean,
    "_unseen": pl.Boolean,
}
FIELDS = ("id", "anchor", "origin", "submission_id", "report", "market", "trade_date", "owners", "flags")
ROWS_AT_ONCE = 300_000


class Version(NamedTuple):
    id: int
    anchor: int | None
    origin: str
    submission_id: int
    lane: Lane
    is_unseen: bool


def lane_numbers(slices: Collection[Slice]) -> dict[Lane, int]:
    """Each lane takes the number of one of its slices."""
    return {part.lane: part.number for part in slices}


@dataclass(frozen=True)
class History:
    unseen: Sequence[Publication] = ()
    """Made earlier in this transaction, and not yet in the ledger. They count, but nobody has seen them."""
    withdrawn: Collection[int] = ()
    """Ids that this transaction is withdrawing."""
    up_to: int | None = None
    """Leave out the submissions that drew a later id than this."""
    position: int | None = None
    """Leave out what counts only from later in the ledger than this."""

    def beneath(self, batch: Batch, given: pl.DataFrame, slices: Collection[Slice]) -> pl.DataFrame:
        """The rows that a batch could touch, deleted ones included, with the columns of VERSIONS."""
        report, days = batch.report, list(dict.fromkeys(day for day, _ in batch.cells))
        own = [part for part in slices if part.report is report and part.trade_date in days]
        lanes, selection = lane_numbers(own), Selection(days, [])
        where = _on(report, days)
        if report.fits_in_days and own:
            start, end = min(part.covers[0][0] for part in own), max(part.covers[-1][1] for part in own)
            where, selection = ledger.overlapping(start, end), Selection(days, [], None, start, end)
            if len(days) > 1:
                where &= _on(report, days)
        if len(owners := {part.owners for part in own}) == 1:
            where &= Q(owners=list(*owners))
        versions = [version for version in self._versions(report, where) if version.lane in lanes]
        if not versions:
            return pl.DataFrame(schema={**points.schema(report), **VERSIONS})

        selection = replace(selection, publications=[version.id for version in versions])
        stored = _touched(batch, given, selection, _anchors(versions), clears=any(part.clears for part in own))
        facts = [(v.id, lanes[v.lane], v.submission_id, v.origin == Origin.DERIVED, v.is_unseen) for v in versions]
        return points.widen_groups(report, stored).join(
            pl.DataFrame(facts, schema=VERSIONS, orient="row"), on="_publication"
        )

    def rows(self, report: Report, days: Sequence[date | None], series: np.ndarray | None = None) -> pl.DataFrame:
        """The rows that stand on some trade dates, with their text keys."""
        where = _on(report, days) if series is None else _on(report, days) & Q(series__overlaps=runs(series))
        versions = self._versions(report, where)
        frames = [pl.DataFrame(schema=points.schema(report))]
        if versions:
            for found in store.read(report, Selection(days, [version.id for version in versions], series)):
                frames.append(points.fold(report, found, _anchors(versions)))
        return dictionary.load(report).name(pl.concat(frames).filter(pl.col("_op") != Op.DELETE))

    def _versions(self, report: Report, where: Q) -> list[Version]:
        if self.position is not None:
            where &= Q(sequence__lte=self.position) | Q(effective_sequence__lte=self.position)
        seen = ledger.active_releases().filter(where, report=report.slug).values_list(*FIELDS)
        unseen = map(attrgetter(*FIELDS), (each for each in self.unseen if each.report == report.slug))
        entries: list[tuple[bool, Any]] = [(False, seen), (True, unseen)]
        return [
            # Reassigned rows give way to whatever their right owner submitted, however early that was.
            Version(
                pk,
                anchor,
                origin,
                0 if Publication.Flag.REASSIGNED in flags else submission,
                (slug, market, day, tuple(owners)),
                is_unseen,
            )
            for is_unseen, rows in entries
            for pk, anchor, origin, submission, slug, market, day, owners, flags in rows
            if pk not in self.withdrawn and (self.up_to is None or (anchor or pk) <= self.up_to)
        ]


def _on(report: Report, days: Collection[date | None]) -> Q:
    return Q() if report.finest_grain.is_listing else Q(trade_date__in=days)


def _anchors(versions: Sequence[Version]) -> dict[int, int]:
    return {version.id: version.anchor for version in versions if version.anchor}


def _touched(
    batch: Batch, given: pl.DataFrame, selection: Selection, anchors: Mapping[int, int], *, clears: bool
) -> pl.DataFrame:
    """The rows given again; or all of the batch's stripes, if the others could be removed or checked."""
    report, width = batch.report, stripe_width(batch.report)
    is_whole = clears or any(check.spans_rows for check in report.checks)
    if is_whole and batch.series is not None:
        series = batch.series
    elif is_whole:
        numbers = np.arange(len(dictionary.load(report)))
        series = numbers[np.isin(numbers // width, [stripe for _, stripe in batch.cells])]
    else:
        series = given["_series"].unique().to_numpy()
    selection = replace(selection, series=series)
    # Checks compare rows of one run, so another run's look-ahead over the same intervals need not be read.
    if not clears and given.height and (key := points.typed_key(report)):
        values: Any = given[key].to_physical()
        selection = replace(selection, key_bounds=(values.min(), values.max()))

    cells = pl.DataFrame(batch.cells, schema={"_day": pl.Date, "_stripe": pl.Int32}, orient="row")
    frames = [pl.DataFrame(schema=points.schema(report))]
    for found in store.read(report, selection, ROWS_AT_ONCE):
        if is_whole:
            placed = found.with_columns(filing_date(report), _stripe=pl.col("_series") // width)
            wanted = placed.join(cells, on=cells.columns, how="semi", nulls_equal=True).select(found.columns)
        else:
            wanted = found.join(given, on=points.identity(report), how="semi")
        frames.append(points.fold(report, wanted, anchors))
    return pl.concat(frames)
