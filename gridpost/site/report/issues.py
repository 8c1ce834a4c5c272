"""How the figures for one day moved from issue to issue, beside what happened."""

from dataclasses import replace
from datetime import date, datetime

import polars as pl

from gridpost.site import codes, periods
from gridpost.site.report.chart import ChartBuilder
from gridpost.site.report.selection import Selection
from publishing import calendar, gate
from publishing.declare import Column, Report
from publishing.declare.query import Query
from publishing.web import figures, links, wording
from publishing.web.figures import COLOURS, Bars, Figure

ACTUAL = "ACTUAL"
"""The market under which a forecast keeps what happened."""
MAX_ISSUES = COLOURS - 1
SINCE, UNTIL = pl.col("known_since"), pl.col("known_until")

Issue = tuple[datetime, str, pl.DataFrame]
"""When it was issued, its market and its rows."""


def can_draw(report: Report) -> bool:
    has_intervals = all(grain.seconds for grain in report.grains)
    return has_intervals and report.store == "series" and not report.generate


def link_for(selection: Selection) -> str:
    """The address of this chart for a forecast's first day on show, with the issues of every market."""
    report, query = selection.report, selection.query
    is_forecast = ACTUAL in report.markets or "forecast" in report.slug
    day = calendar.trade_date(query.start) if query.start > calendar.BEGINNING else selection.latest
    if query.versions or not (is_forecast and can_draw(report) and day):
        return ""
    dropped = dict.fromkeys(["resample", "aggregate", "sort", "limit", "columns", "view"])
    every_market = {"market": ""} if report.markets else {}
    return links.changed(periods.with_dates(selection.params, day, day), versions="all", **dropped, **every_market)


class IssueChart:
    """Takes the place of a page's chart when its rows are versions. It keeps one series on one date."""

    def __init__(self, selection: Selection, usual: ChartBuilder) -> None:
        self.selection, self.report, self.usual = selection, selection.report, usual
        self.keys = [key.name for key in self.report.keys]
        self.chosen: dict[str, date | str] = {}
        self.parts: list[pl.DataFrame] = []
        self.has_others = False

    def add(self, batch: pl.DataFrame) -> None:
        if not can_draw(self.report):
            self.usual.add(batch.filter(UNTIL.is_null()))
            return
        if not self.chosen:
            first_day = batch.filter(pl.col("trade_date") == pl.col("trade_date").min())
            size = pl.max_horizontal(pl.col(self.report.measure_names).abs())
            largest = first_day.sort(size, descending=True, nulls_last=True, maintain_order=True)
            self.chosen = largest.select("trade_date", *self.keys).row(0, named=True)
        self.parts.append(batch.filter(pl.col(name) == value for name, value in self.chosen.items()))
        self.has_others |= self.parts[-1].height < batch.height

    def finish(self) -> tuple[Figure | Bars | None, list[links.Link]]:
        if not self.parts:
            return self.usual.finish()
        rows = pl.concat(self.parts).sort("interval_start", maintain_order=True)
        filled = [measure for measure in self.usual.choices if rows[measure.name].count()]
        measure = self.report.column(self.usual.asked) if self.usual.asked else next(iter(filled), None)
        if measure is None:
            return None, []
        tabs = self.usual.tabs(measure.name) if len(self.usual.choices) > 1 else []
        figure = self._figure(rows, measure)
        return figure if figure.traces else None, tabs

    def _figure(self, rows: pl.DataFrame, measure: Column) -> Figure:
        day = rows["trade_date"][0]
        names = [codes.plain(str(self.chosen[key]), key) for key in self.keys]
        subject = " · ".join(filter(None, [*names, wording.day(day)]))
        figure = Figure(title=f"From issue to issue: {subject}", unit=measure.unit, has_legend=True)

        issues = _issues(rows.drop_nulls(measure.name))
        for colour, (issued, market, state) in enumerate(_spread(issues, MAX_ISSUES), start=1):
            label = f"{market} issued {wording.moment(issued)}" if market else f"Issued {wording.moment(issued)}"
            figure.traces.append(figures.steps(label, colour, state, measure.name))
        if ACTUAL in self.report.markets:
            actual = self._actual(day).drop_nulls(measure.name)
            if actual.height:
                figure.traces.append(figures.steps("What happened", 0, actual, measure.name))
            else:
                figure.notes.append("What happened has not been published.")

        if len(issues) > MAX_ISSUES:
            figure.notes.append(f"{MAX_ISSUES} of {len(issues):,} issues, from the first to the last.")
        if self.has_others:
            figure.notes.append("The largest series on the first date. Filter to see others.")
        return figure

    def _actual(self, day: date) -> pl.DataFrame:
        """It is drawn whatever markets were chosen, and although it was not known when the forecasts were."""
        selection = self.selection
        query = Query.days(day, market=[ACTUAL], **{key: [self.chosen[key]] for key in self.keys})
        reading = gate.read(selection.viewer, self.report, replace(query, as_of=selection.query.as_of))
        return reading.frame().filter(selection.question.in_hours)


def _issues(rows: pl.DataFrame) -> list[Issue]:
    """Each market's rows as they stood before each revision, and as they stand. Rows that only add are no revision."""
    if "market" not in rows:
        rows = rows.with_columns(market=pl.lit(""))
    found = []
    for (market,), own in rows.filter(pl.col("market") != ACTUAL).partition_by("market", as_dict=True).items():
        states = [
            own.filter(SINCE.lt(end), UNTIL.is_null() | UNTIL.ge(end))
            for end in own["known_until"].drop_nulls().unique()
        ]
        states.append(own.filter(UNTIL.is_null()))
        found += [(state.select(SINCE.max()).item(), market, state) for state in states if state.height]
    return sorted(found, key=lambda issue: issue[:2])


def _spread(issues: list[Issue], most: int) -> list[Issue]:
    if len(issues) <= most:
        return issues
    return [issues[round(place * (len(issues) - 1) / (most - 1))] for place in range(most)]
