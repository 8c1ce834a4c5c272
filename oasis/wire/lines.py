"""From a batch of rows to numbered lines, in order of trade date, series, item and time.

A line's text is mostly the same as others' of its interval, or of its series and item. So those are kept in two small
tables, which are spelt once, and a line is little more than its place in each.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, cached_property
from itertools import pairwise

import numpy as np
import polars as pl

from oasis.wire.columns import Form
from oasis.wire.layout import Layout
from oasis.wire.spelling import among
from publishing import calendar

SLICE_LINES = 25_000
PERIOD = ["interval_start", "interval_end"]
ABSENT = -1

Filters = Mapping[str, list[str]]
"""Wire column to the spellings wanted."""


class Scope(Enum):
    """What a column's text depends on."""

    TIME = auto()
    HEAD = auto()  # the series and the item
    ROW = auto()
    VALUE = auto()
    GROUP = auto()


@cache
def scope(form: Form, name: str) -> Scope:
    layout = form.layout
    used = set(layout.written(name).meta.root_names())
    if used <= {*layout.report.key_names, *layout.item_cells, "_code", "UOM"}:
        return Scope.HEAD
    if used <= set(PERIOD):
        return Scope.TIME
    return {"_value": Scope.VALUE, "_group": Scope.GROUP}.get(min(used), Scope.ROW)


@dataclass(frozen=True)
class Lines:
    rows: pl.DataFrame
    """The rows that they are drawn from."""
    row: np.ndarray
    time: np.ndarray
    head: np.ndarray
    """Each line's place in `rows`, in the batch's `times`, and in its heads."""
    opens_group: np.ndarray
    values: pl.Series | None


class Batch:
    def __init__(self, form: Form, rows: pl.DataFrame, filters: Filters) -> None:
        self.form, layout, report = form, form.layout, form.layout.report
        self.filters = {name: wanted for name, wanted in filters.items() if scope(form, name) is Scope.HEAD}
        for name in filters.keys() - self.filters.keys():
            rows = among(rows, layout.written(name), filters[name])
        if not report.time_columns:
            rows = rows.with_columns(interval_start=calendar.BEGINNING, interval_end=calendar.FOREVER)
        keys = report.key_names
        if form.is_long and report.grouped:
            # A repeated row belongs to a series of its own.
            rows = rows.with_columns(_repeat=pl.int_range(pl.len()).over("interval_start", *keys))
            keys = [*keys, "_repeat"]
        self.series, self._series_of = _numbered(rows, keys)
        self.times, self._time_of = _numbered(rows, PERIOD)
        dates = self.times.select(calendar.trade_dates(pl.col("interval_start")).rank("dense")).to_series()
        self._day_of_time = dates.to_numpy().astype(np.int64) * (not report.finest_grain.is_listing)
        places = self._day_of_time[self._time_of] * self.series.height + self._series_of
        self._order = np.argsort(places, kind="stable")
        self._series_starts = np.flatnonzero(np.diff(places[self._order], prepend=ABSENT))
        self._rows = rows.select(self._row_columns())

    def _row_columns(self) -> list[pl.Expr]:
        form, layout = self.form, self.form.layout
        names = [name for name in form.names if scope(form, name) is Scope.ROW]
        columns = [layout.written(name) for name in names]
        if not form.is_long:
            return [*columns, pl.col("interval_start")]
        otherwise = {item.measure: item.otherwise for item in layout.all_items if item.otherwise is not None}
        values = [pl.col(m).fill_null(otherwise[m]) if m in otherwise else pl.col(m) for m in layout.item_measures]
        others = [m for m in layout.report.measure_names if m not in form.carried or m in layout.item_measures]
        return [*columns, *values, pl.all_horizontal(pl.col(others).is_null()).alias("_blank")]

    @cached_property
    def _all_heads(self) -> pl.DataFrame:
        if not self.form.is_long:
            return self.series.with_columns(_measure=pl.lit(""))
        series = self.series.lazy()
        found = [series.filter(fits).with_columns(constants) for fits, constants in _item_rules(self.form.layout)]
        order = ["_number", "_code"] if self.form.by_code else ["_number"]
        return pl.concat(found, parallel=False).collect(engine="in-memory").sort(order, maintain_order=True)

    def heads(self, only: Filters) -> pl.DataFrame:
        """Each series with each of its items that the filters let through."""
        heads = self._all_heads
        for name, wanted in (*self.filters.items(), *only.items()):
            heads = among(heads, self.form.layout.written(name), wanted)
        return heads

    def lines(self, heads: pl.DataFrame, spell: Callable[[pl.Series], pl.Series]) -> Iterator[Lines]:
        """A slice at a time, never cutting a series' trade date."""
        head_of, numbers = {}, heads["_number"].to_numpy()
        for measure in heads["_measure"].unique():
            own = np.flatnonzero((heads["_measure"] == measure).to_numpy())
            head_of[measure] = np.full(self.series.height, ABSENT)
            head_of[measure][numbers[own]] = own
        if not head_of:
            return
        starts = self._series_starts
        cuts = starts[np.flatnonzero(np.diff(starts // (SLICE_LINES // len(head_of)), prepend=ABSENT))]
        wanted = self._rows.drop(set(self.form.layout.item_measures) - set(head_of) if self.form.is_long else ())
        for first, last in pairwise([*cuts, len(self._order)]):
            chosen = self._order[first:last]
            lines = self._slice(wanted[chosen], chosen, head_of, heads.height, spell)
            if len(lines.row):
                yield lines

    def _slice(
        self,
        rows: pl.DataFrame,
        chosen: np.ndarray,
        head_of: Mapping[str, np.ndarray],
        head_count: int,
        spell: Callable[[pl.Series], pl.Series],
    ) -> Lines:
        series, row_parts, head_parts, values = self._series_of[chosen], [], [], []
        for measure, measure_heads in head_of.items():
            head = measure_heads[series]
            present = head != ABSENT
            if measure:
                # A row with no value at all still has its first item's line, with an empty cell.
                is_first = measure == self.form.layout.item_measures[0]
                present &= rows[measure].is_not_null().to_numpy() | (is_first and rows["_blank"].to_numpy())
                values.append(rows[measure] if present.all() else rows[measure].filter(pl.Series(present)))
            row_parts.append(np.flatnonzero(present))
            head_parts.append(head[present])
        row, head = np.concatenate(row_parts), np.concatenate(head_parts)
        time = self._time_of[chosen[row]]
        groups = self._day_of_time[time] * head_count + head
        order = np.argsort(groups, kind="stable")
        opens_group = np.diff(groups[order], prepend=ABSENT) != 0
        texts: pl.Series | None
        if len({part.dtype for part in values}) > 1:
            texts = pl.concat(map(spell, values)).gather(order)
        else:
            texts = spell(pl.concat([part.alias("") for part in values]).gather(order)) if values else None
        return Lines(rows, row[order], time[order], head[order], opens_group, texts)


@cache
def _item_rules(layout: Layout) -> list[tuple[pl.Expr, list[pl.Expr]]]:
    """For each item, the series that it is the first to fit, and its columns."""
    rules = []
    for position, item in enumerate(layout.all_items):
        earlier = [~other.fits() for other in layout.all_items[:position] if other.measure == item.measure]
        unit = layout.report.column(item.measure).unit.replace("$", "US$")
        cells = dict.fromkeys(layout.item_cells, "") | {"UOM": unit} | item.cells
        constants = [pl.lit(text).alias(name) for name, text in (cells | {"_measure": item.measure}).items()]
        rules.append((pl.all_horizontal(item.fits(), *earlier), [item.written_code().alias("_code"), *constants]))
    return rules


def _numbered(rows: pl.DataFrame, columns: Sequence[str]) -> tuple[pl.DataFrame, np.ndarray]:
    """The distinct values of some columns, sorted and with a `_number`; and each row's number."""
    if not columns:
        return pl.DataFrame({"_number": [0]}), np.zeros(rows.height, np.int64)
    given = rows.select(columns)
    distinct = given.unique().sort(columns).with_row_index("_number")
    numbers = given.join(distinct, on=columns, how="left", nulls_equal=True, maintain_order="left")["_number"]
    return distinct, numbers.to_numpy()
