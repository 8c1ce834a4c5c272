"""The chart that suits a report's shape, gathered from a stream of its rows."""

from datetime import timedelta
from typing import Any

import polars as pl
from django.http import QueryDict

from gridpost.site import codes, grid, thinning
from publishing.api import params
from publishing.declare import Column, Grain, Report, Type
from publishing.web import figures, links, wording
from publishing.web.figures import COLOURS, Bars, Figure, Trace

MAX_BARS = 15
QUANTITY_UNITS = ("MW", "MWh")
START = "interval_start"


def chartable(report: Report) -> list[Column]:
    """Numbers first. An integer with no unit is a position or an identifier."""
    counts = [m for m in report.measures if (m.type is Type.INTEGER and m.unit) or m.type is Type.BOOLEAN]
    numbers = [m for m in report.measures if m.type is Type.NUMBER]
    return numbers if report.finest_grain.is_listing else numbers + counts


class ChartBuilder:
    """Keeps only what the chart could need of each batch."""

    def __init__(self, report: Report, given: QueryDict, span: timedelta) -> None:
        self.report, self.given, self.bucket = report, given, thinning.bucket_for(span)
        self.quantity = _quantity(report)
        self.choices = [m for m in chartable(report) if not self.quantity or m.is_price or m.is_money]
        self.asked = params.one_of(given, "chart", [m.name for m in self.choices])
        self.opening = [m for name in report.first_view.measures for m in self.choices if m.name == name]
        # An instant or date among the keys is the run that gave a result, and a run is not a series of its own.
        self.runs = [key.name for key in report.key_columns if key.type in (Type.INSTANT, Type.DATE)]
        self.series = [key for key in report.key_columns if key.name not in self.runs]
        self.parts: list[pl.DataFrame] = []
        self.is_thinned = self.has_reruns = False

    def add(self, batch: pl.DataFrame) -> None:
        if not self.choices or not (self.asked or self.report.first_view.has_chart):
            return
        report, names = self.report, [key.name for key in self.series]
        times = [column.name for column in report.time_columns[:2]]
        measures = [measure.name for measure in chartable(report)]
        rows = batch.select(*times, *report.key_names, pl.col(measures).cast(pl.Float64))
        if self.quantity:
            if not self.parts:
                self.parts.append(rows.filter(pl.col(START) == pl.col(START).first()) if times else rows)
            return
        if not report.finest_grain.is_listing:
            count = rows.height
            if self.runs:
                rows = rows.filter(pl.col(self.runs[0]) == pl.col(self.runs[0]).max().over(START, *names))
                self.has_reruns |= rows.height < count
            rows = self._thinned(rows)
        self.parts.append(rows)

    def tabs(self, measure: str) -> list[links.Link]:
        """An empty name stands for the first view's measures together."""
        overview = [links.Link("Overview", links.changed(self.given, chart=None), not measure)]
        each = [
            links.Link(wording.heading(m.name), links.changed(self.given, chart=m.name), m.name == measure)
            for m in self.choices
        ]
        return overview + each if len(self.opening) > 1 else each

    def finish(self) -> tuple[Figure | Bars | None, list[links.Link]]:
        """The chart, and links to those of the other measures."""
        if not self.parts:
            return None, []
        rows = pl.concat(self.parts)
        together = [m for m in self.opening if rows[m.name].count()]
        if len(together) > 1 and not self.asked and START in rows and rows[START].n_unique() > 1:
            return self._together(rows, together), self.tabs("")
        filled = together or [m for m in self.choices if rows[m.name].count()]
        measure = self.report.column(self.asked) if self.asked else next(iter(filled), self.choices[0])
        chart: Figure | Bars | None
        if self.quantity:
            chart = self._curves(rows, self.quantity, measure)
        elif (rows := rows.drop_nulls(measure.name)).is_empty():
            chart = None
        elif self.report.finest_grain.is_listing or rows[START].n_unique() == 1:
            chart = self._bars(rows, measure)
        else:
            chart = self._over_time(rows, measure)
        return chart, self.tabs(measure.name) if len(self.choices) > 1 else []

    def _thinned(self, rows: pl.DataFrame) -> pl.DataFrame:
        names = [measure.name for measure in self.choices]
        kept = thinning.thin(rows, [key.name for key in self.series], names, self.bucket)
        self.is_thinned |= kept.height < rows.filter(pl.any_horizontal(pl.col(names).is_not_null())).height
        return kept

    def _named(self, rows: pl.DataFrame, measure: Column, most: int) -> tuple[list[tuple[str, pl.DataFrame]], int]:
        """The series with the largest values, in order of key and named by the keys that differ; and their number."""
        varying = [key for key in self.series if rows[key.name].n_unique() > 1]
        names = [key.name for key in varying]
        if not names:
            return [(wording.heading(measure.name), rows)], 1
        sizes = rows.group_by(names).agg(_size=pl.col(measure.name).abs().max().fill_null(0))
        largest = sizes.sort("_size", *names, descending=[True] + [False] * len(names)).head(most)
        parts = rows.join(largest, on=names, how="semi", maintain_order="left").partition_by(names, as_dict=True)
        return [(_name(varying, key), parts[key]) for key in sorted(parts)], sizes.height

    def _over_time(self, rows: pl.DataFrame, measure: Column) -> Figure:
        figure = Figure(title=_title(measure), unit=_unit(measure))
        if "schedule_type" in rows and 0 < (cleared := rows.filter(schedule_type="CLEARED")).height < rows.height:
            rows = cleared
            figure.notes.append("Only CLEARED schedules are drawn, since their parts would hide them.")
        series, count = self._named(rows, measure, COLOURS)
        for colour, (name, part) in enumerate(series):
            kept = thinning.thin(part, [], [measure.name], self.bucket)
            is_thinned = self.is_thinned or kept.height < part.height
            if self.report.grain is Grain.EVENT or self.report.grouped:
                figure.traces.append(figures.dots(name, colour, kept, measure.name))
            else:
                figure.traces.append(figures.steps(name, colour, kept, measure.name, bucket=self.bucket * is_thinned))
            self.is_thinned = is_thinned
        if count > COLOURS:
            figure.notes.append(f"The {COLOURS} of {count:,} series with the largest values. Filter to see others.")
        if self.has_reruns:
            figure.notes.append("Each interval is drawn from its latest run.")
        if self.is_thinned:
            figure.notes.append(thinning.note(self.bucket))
        return figure

    def _together(self, rows: pl.DataFrame, measures: list[Column]) -> Figure:
        """Several measures of one series: the one in which the first measure is largest."""
        [(name, part)], count = self._named(rows, measures[0], 1)
        *others, last = (wording.heading(measure.name) for measure in measures)
        title = f"{', '.join(others)} and {last}" + (f": {name}" if count > 1 else "")
        figure = Figure(title=title, unit=measures[0].unit)
        for colour, measure in enumerate(measures):
            kept = thinning.thin(part, [], [measure.name], self.bucket)
            self.is_thinned |= kept.height < part[measure.name].count()
            label = wording.heading(measure.name)
            figure.traces.append(figures.steps(label, colour, kept, measure.name, bucket=self.bucket * self.is_thinned))
        if count > 1:
            figure.notes.append(f"Of {count:,} series, the one with the largest {others[0]}. Filter to see others.")
        if self.is_thinned:
            figure.notes.append(thinning.note(self.bucket))
        return figure

    def _bars(self, rows: pl.DataFrame, measure: Column) -> Bars | None:
        keys = [key for key in self.report.key_columns if rows[key.name].n_unique() > 1]
        if not keys:
            return None
        top = rows.sort(pl.col(measure.name).abs(), descending=True, maintain_order=True).head(MAX_BARS)
        top = top.sort(measure.name, descending=True, maintain_order=True)
        values = [(_name(keys, key), value) for *key, value in top.select(*(k.name for k in keys), measure.name).rows()]
        notes = [f"The {MAX_BARS} largest of {rows.height:,} values."] if rows.height > MAX_BARS else []
        return Bars(title=_title(measure), unit=_unit(measure), values=values, notes=notes)

    def _curves(self, rows: pl.DataFrame, quantity: Column, price: Column) -> Figure | None:
        rows = rows.drop_nulls(quantity.name)
        if not rows[price.name].count():
            return None
        figure = Figure(title=_title(price), unit=price.unit, x_title=quantity.unit)
        series, count = self._named(rows, price, COLOURS)
        for colour, (name, part) in enumerate(series):
            # A curve's last point may only say where it ends.
            x, y = part[quantity.name].to_list(), part[price.name].forward_fill().to_list()
            if "end_mw" in part and part["end_mw"][-1] is not None:
                x, y = [*x, part["end_mw"][-1]], [*y, y[-1]]
            labels: list[str | None] = [f"{grid.spelt(quantity, value)} {quantity.unit}" for value in x]
            figure.traces.append(Trace(name, colour, x, y, labels))
        if self.report.time_columns:
            figure.notes.append(f"Curves that start {wording.moment(rows[START][0])}, the first in this selection.")
        if count > COLOURS:
            figure.notes.append(f"The {COLOURS} of {count:,} curves with the highest prices. Filter to see others.")
        return figure


def _quantity(report: Report) -> Column | None:
    """The x axis, if the report's groups are curves of price against quantity."""
    if not (report.grouped and any(measure.is_price or measure.is_money for measure in report.measures)):
        return None
    quantities = [m for m in report.measures if m.type is Type.NUMBER and m.unit in QUANTITY_UNITS]
    return next((m for m in quantities if m.name in ("mw", "start_mw")), next(iter(quantities), None))


def _name(keys: list[Column], values: Any) -> str:
    parts = []
    for key, value in zip(keys, values, strict=True):
        text = codes.plain(grid.spelt(key, value), key.name)
        parts.append(f"{wording.heading(key.name)} {text}" if key.type is Type.INTEGER else text)
    return " · ".join(filter(None, parts)) or "(blank)"


def _title(measure: Column) -> str:
    return measure.description.partition(". ")[0].partition(": ")[0].rstrip(".")


def _unit(measure: Column) -> str:
    return "1 is yes, 0 is no" if measure.type is Type.BOOLEAN else measure.unit
