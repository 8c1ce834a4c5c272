"""Each series' sum, least or greatest value for each trade date, worked out before any row has a name or a time.

The store gives a date's points a stripe of series at a time. Which of them count, and where each series starts, is
worked out once for all the stripes with the same pattern. That leaves one reduction for each measure. The few rows
that have several points, as after a correction, are folded as in any read, and make subtotals of their own.
Where every point of the series asked for counts, the subtotals kept with the blocks serve, and no value is decoded.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from typing import NamedTuple

import numpy as np
import polars as pl

from publishing import calendar
from publishing.calendar import INSTANT
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.gate import shaping
from publishing.gate.versions import Versions
from publishing.store import points, series, stripes
from publishing.store.dictionary import Dictionary
from publishing.store.points import Op, Selection
from publishing.store.series import MICROSECONDS
from publishing.store.stripes import Places, Stripe
from publishing.store.subtotals import FUNCTIONS, add_up

ROW_MINUTES = "_row_minutes"
"""The column that has the length of each row behind a subtotal."""

Columns = dict[str, np.ndarray]


class Subtotals(NamedTuple):
    """What a reader wants added up."""

    functions: Mapping[str, str]
    """`sum`, `min` or `max` for each measure that is wanted. The values of the others are only counted."""
    hours: Collection[int] = ()
    """Only the rows of these hours ending, if any are given."""


def count_of(measure: str) -> str:
    """The column that says how many rows behind a subtotal have a value."""
    return f"_count_{measure}"


class _Groups(NamedTuple):
    """Some of a stripe's points, one for each row, grouped by series."""

    chosen: np.ndarray | slice
    starts: np.ndarray
    sizes: np.ndarray
    series: np.ndarray
    """Counted from the stripe's first."""
    about: Columns
    """Each group's first and last start, and its latest publication."""


class _Plan(NamedTuple):
    single: _Groups
    """The points that are the only ones of their rows."""
    contested: np.ndarray
    contested_places: Places
    takes_every_point: bool
    """Whether each point of the series asked for is in `single`."""


@dataclass(frozen=True)
class Adder:
    report: Report
    wanted: Subtotals
    versions: Versions

    def add_up(self, selection: Selection) -> Iterator[Columns]:
        """Subtotals of the selected points, in order of trade date."""
        # Kept subtotals are of all hours.
        found = stripes.read(self.report, selection, briefly=not self.wanted.hours)
        for (has_subtotals, _), run in groupby(found, lambda stripe: (stripe.has_subtotals, stripe.pattern)):
            alike = list(run)
            if has_subtotals and (whole := self._whole_series(selection, alike[0])):
                yield from (self._kept(stripe, whole) for stripe in alike)
            else:
                yield from self._from_values(selection, alike)

    def _from_values(self, selection: Selection, found: Iterable[Stripe]) -> Iterator[Columns]:
        with_values = (each for stripe in found for each in stripes.with_values(stripe, selection))
        pattern, plan = None, None
        for stripe in with_values:
            if plan is None or stripe.pattern != pattern:
                pattern, plan = stripe.pattern, self._plan(selection, stripe)
            yield from self._decoded(stripe, plan)

    def _whole_series(self, selection: Selection, stripe: Stripe) -> Columns | None:
        """Return a stripe's series, with their times and publications, if every point of them counts.

        No series lies in two of its blocks, so each block is judged alone, and most are alike.
        """
        plans: dict[object, _Plan] = {}
        pieces = []
        for block in stripe.by_block():
            if block.pattern not in plans:
                plans[block.pattern] = self._plan(selection, block)
            plan = plans[block.pattern]
            if not plan.takes_every_point:
                return None
            offset = block.first_series - stripe.first_series
            pieces.append({"_series": plan.single.series + offset, **plan.single.about})
        return _concatenated(pieces)

    def _plan(self, selection: Selection, stripe: Stripe) -> _Plan:
        places = stripe.places()
        counts = np.isin(places.versions >> 2, selection.publications)
        counts &= (places.seconds >= selection.start.timestamp()) & (places.seconds < selection.end.timestamp())
        asked_for = len(counts)
        if stripe.selected is not None:
            is_selected = stripe.selected[places.series]
            counts &= is_selected
            asked_for = int(is_selected.sum())
        if self.wanted.hours:
            _, hours = calendar.dates_and_hours(places.seconds * MICROSECONDS)
            counts &= np.isin(hours, list(self.wanted.hours))
        chosen = np.flatnonzero(counts)
        rows = (places.series << 40 | places.seconds - places.seconds.min())[chosen]
        if not (rows[1:] > rows[:-1]).all():
            order = rows.argsort(kind="stable")
            chosen, rows = chosen[order], rows[order]
        is_repeat = rows[1:] == rows[:-1]
        is_contested = np.zeros(len(rows), bool)
        is_contested[1:] |= is_repeat
        is_contested[:-1] |= is_repeat
        contested = chosen[is_contested]
        single = self._groups(places, chosen[~is_contested])
        return _Plan(single, contested, places.at(contested), single.sizes.sum() == asked_for)

    def _groups(self, places: Places, chosen: np.ndarray) -> _Groups:
        """`chosen` has one point for each row, in order of series and time."""
        chosen = chosen[(places.versions[chosen] & 3) != Op.DELETE]
        # Usually every point counts and they are in order, so that no value need be moved.
        is_all = len(chosen) == len(places.series) and (chosen[1:] > chosen[:-1]).all()
        picked = slice(None) if is_all else chosen
        numbers, seconds, versions = places.at(picked)
        starts = np.flatnonzero(np.diff(numbers, prepend=-1))
        sizes = np.diff(starts, append=len(numbers))
        release = self.versions.ids.searchsorted(versions >> 2)
        about = {
            "_first": seconds[starts] * MICROSECONDS,
            "interval_start": seconds[starts + sizes - 1] * MICROSECONDS,
            "published_at": np.maximum.reduceat(self.versions.published_at[release], starts),
            "publication": np.maximum.reduceat(self.versions.sequences[release], starts),
        }
        return _Groups(picked, starts, sizes, numbers[starts], about)

    def _kept(self, stripe: Stripe, whole: Columns) -> Columns:
        found = {**whole, "_series": whole["_series"] + stripe.first_series}
        for name, table in zip(self.report.measure_names, stripe.subtotals()[:, :, whole["_series"]], strict=True):
            found[count_of(name)] = table[FUNCTIONS.index("count")].astype(np.int64)
            if function := self.wanted.functions.get(name):
                found[name] = table[FUNCTIONS.index(function)]
        return found

    def _decoded(self, stripe: Stripe, plan: _Plan) -> Iterator[Columns]:
        measures = stripe.values(self.wanted.functions)
        if len(plan.single.starts):
            yield self._reduced(stripe.first_series, plan.single, measures)
        if len(plan.contested):
            yield from self._folded(stripe, plan, measures)

    def _folded(self, stripe: Stripe, plan: _Plan, measures: list[np.ndarray]) -> Iterator[Columns]:
        values = [column[plan.contested] for column in measures]
        found = series.as_points(self.report, [*plan.contested_places, *values])
        rows = points.fold(self.report, found, self.versions.anchors).sort("_series", "interval_start")
        places = Places(
            series=rows["_series"].to_numpy(),
            seconds=rows["interval_start"].to_physical().to_numpy() // MICROSECONDS,
            versions=rows["_publication"].to_numpy() * 4 + rows["_op"].to_numpy(),
        )
        groups = self._groups(places, np.arange(rows.height))
        if len(groups.starts):
            folded = [rows[name].to_numpy() for name in self.report.measure_names]
            yield self._reduced(stripe.first_series, groups, folded)

    def _reduced(self, first_series: int, groups: _Groups, measures: list[np.ndarray]) -> Columns:
        found = {"_series": groups.series + first_series, **groups.about}
        for name, column in zip(self.report.measure_names, measures, strict=True):
            values = column[groups.chosen]
            found[count_of(name)] = add_up("count", values, groups.starts)
            if function := self.wanted.functions.get(name):
                found[name] = add_up(function, values, groups.starts)
        return found


def batched(pieces: Iterable[Columns], rows_at_once: int) -> Iterator[pl.DataFrame]:
    held: list[Columns] = []
    rows = 0
    for piece in pieces:
        held.append(piece)
        rows += len(piece["_series"])
        if rows >= rows_at_once:
            yield _joined(held)
            held, rows = [], 0
    if rows:
        yield _joined(held)


def _joined(pieces: list[Columns]) -> pl.DataFrame:
    return pl.DataFrame(_concatenated(pieces), nan_to_null=True)


def _concatenated(pieces: list[Columns]) -> Columns:
    return {name: np.concatenate([piece[name] for piece in pieces]) for name in pieces[0]}


def shape(report: Report, query: Query, subtotals: pl.DataFrame, names: Dictionary) -> pl.DataFrame:
    """Give subtotals their keys. Each runs from the start of its first row to the end of its last."""
    timed = subtotals.cast({"_first": INSTANT, "interval_start": INSTANT, "published_at": INSTANT})
    # So far each has the start of its last row, whose market and date give the length of them all.
    last_rows = shaping.finish(report, query, names.name(timed))
    return last_rows.with_columns(calendar.MINUTES.alias(ROW_MINUTES), interval_start="_first")
