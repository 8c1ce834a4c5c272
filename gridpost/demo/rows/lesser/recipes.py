"""A recipe names a report's rows, and gives each column as an expression over the market run."""

import zlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from gridpost.demo.book import Book
from gridpost.demo.market import Run, shared
from gridpost.demo.rows.models import Build
from publishing import calendar
from publishing.declare import Grain, Report, Type
from publishing.timeline.times import TICK, period_at, periods

START, MW = pl.col("interval_start"), pl.col("mw")
DEMAND, PRICE, SUN, WIND = pl.col("_demand"), pl.col("_price"), pl.col("_sun"), pl.col("_wind")
HOURS = pl.col("_hours")
"""The length of the interval."""
HOUR_ENDING = calendar.hours_ending(START)
IS_PEAK = HOUR_ENDING.is_between(18, 20)
_ELAPSED = START.dt.epoch("s") / 3600
SWING = 0.6 * (_ELAPSED / 2.3 + pl.col("_phase")).sin() + 0.4 * (_ELAPSED / 13 + 2 * pl.col("_phase")).sin()
"""Drifts between -1 and 1. An area, resource or node has the same swing in every report."""
NOTE = "Simulated"
LOSS_SHARE = 0.024

_SUBJECTS = ("baa", "from_baa", "resource", "node", "constraint", "area", "tie")
_PEAK_HOUR = 18
_EVENT_LENGTH = timedelta(hours=2)
_LONGEST_DAILY_SPAN = timedelta(days=20)
_FINE_UNITS = {"ratio": 4, "1/MW": 8, "step": 0, "count": 0}


@dataclass(frozen=True)
class Recipe:
    build: Build
    columns: Mapping[str, Any]
    """Worked out in order, so each may use those before it. Anything but an expression is a constant."""
    only: pl.Expr | None
    """Which rows there are, in a report that is empty most of the time."""

    def rows(
        self, report: Report, market: str, start: datetime, end: datetime, book: Book | None = None
    ) -> pl.DataFrame:
        """The same interval always gets the same rows, whatever span it is asked for in."""
        grain = report.grain_of(market)
        if grain.seconds:
            run = shared(Run(market, grain, period_at(start, grain)[0], end, book))
            rows = _with_conditions(self.build(run), run).filter(start <= START)
        else:
            rows = pl.concat(self._for_period(market, grain, day, book) for day in _first_days(grain, start, end))
        rows = _with_phase(rows)
        for name, value in self.columns.items():
            rows = rows.with_columns((value if isinstance(value, pl.Expr) else pl.lit(value)).alias(name))
        if self.only is not None:
            rows = rows.filter(self.only)
        return _as_declared(report, rows)

    def _for_period(self, market: str, grain: Grain, day: date, book: Book | None) -> pl.DataFrame:
        """A row of a day or more, or an event, takes the conditions of its first evening peak."""
        run = shared(Run(market, Grain.HOUR, *calendar.day_bounds(day), book))
        peak = run.starts[_PEAK_HOUR]
        rows = self.build(run)
        if "interval_start" not in rows:
            rows = rows.with_columns(interval_start=peak, market=pl.lit(market))
        rows = _with_conditions(rows.filter(interval_start=peak), run)
        if grain is Grain.EVENT:
            return rows.with_columns(interval_end=START + _EVENT_LENGTH)
        if grain.is_listing:
            return rows.with_columns(interval_start=calendar.at(date(day.year - 1, 1, 1)))
        return rows.with_columns(interval_start=period_at(peak, grain)[0])


RECIPES: dict[str, Recipe] = {}


def recipe(slugs: str, build: Build, /, *, only: pl.Expr | None = None, **columns: Any) -> None:
    """`slugs` names one report or, with spaces between, several. Each takes the columns that it has."""
    for slug in slugs.split():
        RECIPES[slug] = Recipe(build, columns, only)


def each(*sources: pl.DataFrame | Build, **values: Sequence[Any]) -> Build:
    """A row for each interval and every combination. Only the first source may be a function of the run."""
    lists = [pl.DataFrame({name: list(choices)}) for name, choices in values.items()]

    def build(run: Run) -> pl.DataFrame:
        rows = pl.DataFrame({"interval_start": run.starts}).with_columns(market=pl.lit(run.market))
        for source in (*sources, *lists):
            if isinstance(source, pl.DataFrame):
                rows = rows.join(source, how="cross", maintain_order="left_right")
            else:
                rows = source(run)
        return rows

    return build


def where(build: Build, *conditions: pl.Expr) -> Callable[[Run], pl.DataFrame]:
    return lambda run: build(run).filter(*conditions)


def by(column: str, **values: Any) -> pl.Expr:
    """Picks by the value of a key."""
    return pl.coalesce(
        pl.when(pl.col(column) == key).then(value if isinstance(value, pl.Expr) else pl.lit(value))
        for key, value in values.items()
    )


def local_start(length: str) -> pl.Expr:
    """The start of the day or month that a row lies in."""
    return calendar.local(START).dt.truncate(length).dt.convert_time_zone("UTC")


def later(length: str) -> pl.Expr:
    return calendar.local(START).dt.offset_by(length).dt.convert_time_zone("UTC")


def _first_days(grain: Grain, start: datetime, end: datetime) -> list[date]:
    if grain.is_fixed:
        return [calendar.trade_date(first) for first, _ in periods(start, end, grain)]
    if grain is Grain.EVENT and end - start <= _LONGEST_DAILY_SPAN:
        return [*calendar.dates(calendar.trade_date(start), calendar.trade_date(end - TICK))]
    return [calendar.trade_date(start)]


def _with_conditions(rows: pl.DataFrame, run: Run) -> pl.DataFrame:
    figures = {"_demand": run.demand, "_price": run.energy_price, "_sun": run.sun, "_wind": run.wind}
    conditions = pl.DataFrame({"interval_start": run.starts} | {name: v.ravel() for name, v in figures.items()})
    conditions = conditions.with_columns(_hours=(run.grain.seconds or 0) / 3600)
    return rows.join(conditions, on="interval_start", maintain_order="left")


def _with_phase(rows: pl.DataFrame) -> pl.DataFrame:
    subject = next((name for name in _SUBJECTS if name in rows), None)
    if subject is None or rows.is_empty():
        return rows.with_columns(_phase=0.0)
    phases = {name: zlib.crc32(name.encode()) % 628 / 100 for name in rows[subject].unique()}
    return rows.with_columns(_phase=pl.col(subject).replace_strict(phases))


def _as_declared(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    period = ["interval_start", "interval_end"] if report.time_columns else []
    kept = [name for name in (*period, *report.key_names, *report.measure_names) if name in rows]
    rows = rows.select(pl.col(name).cast(report.schema[name]) for name in kept)
    numbers = [measure for measure in report.measures if measure.type is Type.NUMBER and measure.name in rows]
    # Prices keep the model's five places, so that their components still add up.
    places = {m.name: 5 if m.unit == "$/MWh" and "lmp" in rows else _FINE_UNITS.get(m.unit, 2) for m in numbers}
    return rows.with_columns(pl.col(name).round(decimals) + 0.0 for name, decimals in places.items())
