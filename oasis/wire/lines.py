"""From a batch of rows to numbered lines, in order of trade date, series, item and time.

A line's text is mostly the same as others' of its interval, or of its series and item. So those are kept in two small
tables, which are spelt once, and a line is little more than its place in each.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from itertools import pairwise

import numpy as np
import polars as pl

from oasis.wire.forms import Form
from oasis.wire.items import Item
from oasis.wire.spelling import is_among
from publishing import calendar

SLICE_LINES = 20_000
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


def scope(form: Form, name: str) -> Scope:
    layout = form.layout
    used = set(layout.written(name).meta.root_names())
    if used <= {*layout.report.key_names, *layout.item_cells, "_code", "_unit"}:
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
            rows = rows.filter(is_among(rows, layout.written(name), filters[name]))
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

    def heads(self, only: Filters) -> pl.DataFrame:
        """Each series with each of its items that the filters let through."""
        form = self.form
        if form.is_long:
            heads = pl.concat([self._item_heads(measure) for measure in form.layout.item_measures])
            heads = heads.sort("_number", "_item")
        else:
            heads = self.series.with_columns(_measure=pl.lit(""))
        for name, wanted in (*self.filters.items(), *only.items()):
            heads = heads.filter(is_among(heads, form.layout.written(name), wanted))
        return heads

    def _item_heads(self, measure: str) -> pl.DataFrame:
        layout, left, found = self.form.layout, self.series, []
        unit = layout.report.column(measure).unit.replace("$", "US$")
        for position, item in enumerate(layout.all_items):
            if item.measure == measure:
                fits = left.with_columns(_fits=item.fits())["_fits"]
                found.append(left.filter(fits).with_columns(_constants(item, unit, layout.item_cells), _item=position))
                left = left.filter(~fits)
        return pl.concat(found)

    def lines(self, heads: pl.DataFrame, spell: Callable[[pl.Series], pl.Series]) -> Iterator[Lines]:
        """A slice at a time, never cutting a series' trade date."""
        head_of = {}
        for (measure,), own in heads.select("_measure", "_number").with_row_index().group_by("_measure"):
            head_of[measure] = np.full(self.series.height, ABSENT)
            head_of[measure][own["_number"].to_numpy()] = own["index"].to_numpy()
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
        for measure, its_heads in head_of.items():
            head = its_heads[series]
            present = head != ABSENT
            if measure:
                # A row with no value at all still has its first item's line, with an empty cell.
                is_first = measure == self.form.layout.item_measures[0]
                present &= (rows[measure].is_not_null() | (rows["_blank"] & is_first)).to_numpy()
                values.append(spell(rows[measure].filter(present)).alias("value"))
            row_parts.append(np.flatnonzero(present))
            head_parts.append(head[present])
        row, head = np.concatenate(row_parts), np.concatenate(head_parts)
        time = self._time_of[chosen[row]]
        groups = self._day_of_time[time] * head_count + head
        order = np.argsort(groups, kind="stable")
        opens_group = np.diff(groups[order], prepend=ABSENT) != 0
        texts = pl.concat(values, rechunk=True).gather(order) if values else None
        return Lines(rows, row[order], time[order], head[order], opens_group, texts)


def _constants(item: Item, unit: str, cells: Sequence[str]) -> list[pl.Expr]:
    given = {**dict.fromkeys(cells, ""), "UOM": unit, **item.cells, "_unit": unit, "_measure": item.measure}
    return [item.written_code().alias("_code"), *(pl.lit(value).alias(name) for name, value in given.items())]


def _numbered(rows: pl.DataFrame, columns: Sequence[str]) -> tuple[pl.DataFrame, np.ndarray]:
    """The distinct values of some columns, sorted and with a `_number`; and each row's number."""
    if not columns:
        return pl.DataFrame({"_number": [0]}), np.zeros(rows.height, np.int64)
    given = rows.select(columns)
    distinct = given.unique().sort(columns).with_row_index("_number")
    numbers = given.join(distinct, on=columns, how="left", nulls_equal=True, maintain_order="left")["_number"]
    return distinct, numbers.to_numpy()
