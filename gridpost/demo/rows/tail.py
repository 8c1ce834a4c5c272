"""Stand-in rows for a report that has no recipe yet, made from its declaration. They follow no other report."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np
import polars as pl

from gridpost.demo.rows.names import OTHERS, OWNERS
from publishing import calendar
from publishing.declare import Column, Grain, Report, Type
from publishing.declare.samples import sample_rows
from publishing.timeline.times import periods

START = pl.col("interval_start")
BY_UNIT = {
    "MW": (20, 300),
    "MWh": (5, 120),
    "$/MWh": (8, 60),
    "$/MW": (1, 12),
    "$": (100, 4_000),
    "$/kW-month": (2, 6),
    "ratio": (0.5, 1),
    "%": (4, 12),
    "kV": (230, 230),
    "1/MW": (0, 0.01),
}
BY_NAME = {
    **dict.fromkeys(("congestion", "competitive_congestion", "non_competitive_congestion"), (-3, 5)),
    **dict.fromkeys(("lower_limit", "low_percentile", "insufficiency"), (-90, -10)),
    "energy": (30, 55),
    "loss": (-1.5, 1),
    "ghg": (0, 0),
    "ttc": (2_800, 3_200),
    "otc": (2_000, 2_700),
    "curtailed_rating": (1_900, 2_200),
    "state_of_charge": (80, 180),
}
WHOLE_UNITS = {"step", "count", "kV"}


def invent(report: Report, market: str, start: datetime, end: datetime) -> pl.DataFrame:
    """The same interval always gets the same rows, whatever span it is asked for in."""
    grain = report.grain_of(market)
    if grain.is_fixed:
        firsts = [first for first, _ in periods(start, end, Grain.DAY if grain.seconds else grain)]
    else:
        firsts = [start]
    rows = pl.concat(_one_day(report, market, calendar.trade_date(first)) for first in firsts)
    if grain.seconds:
        rows = rows.filter(start <= START, end > START)
    worked_out = {formula.meta.output_name() for formula in report.formulas}
    numbers = [measure for measure in report.measures if measure.type is Type.NUMBER]
    rows = rows.with_columns(_plausible(report, measure) for measure in numbers).drop(worked_out)
    if "lmp" in rows:
        parts = [name for name in report.measure_names if name != "lmp" and name in BY_NAME]
        rows = rows.with_columns(lmp=pl.sum_horizontal(parts).round(5))
    return rows


def _one_day(report: Report, market: str, day: date) -> pl.DataFrame:
    owners = len(OWNERS["sc"]) if any(audience.column for audience in report.audiences) else 1
    # Each owner has the same other keys, so that public totals have enough owners to be derived.
    keys: dict[str, Sequence[Any]] = {"market": [market], "report_date": [day - calendar.DAY], **OWNERS}
    for column in (*report.keys, *report.measures):
        if column.name not in keys and (values := column.choices or OTHERS.get(column.name)):
            keys[column.name] = np.repeat(values, owners).tolist()
    if "from_baa" in report.key_names:
        keys["baa"] = [""]  # listed under from_baa
    if "snapshot" in report.key_names:
        keys["snapshot"] = ["DA"] if market == "DAM" else keys["snapshot"]
    rows = sample_rows(report, day, keys=keys, series=owners * 2 if owners > 1 else 3, intervals=1)
    if "snapshot" in report.key_names and market == "RTM":
        # These are handed in a snapshot at a time, and each must have every area.
        snapshots = pl.DataFrame({"snapshot": OTHERS["snapshot"]})
        rows = rows.drop("snapshot").join(snapshots, how="cross").unique(report.key_names, maintain_order=True)
    grain = report.grain_of(market)
    if not grain.seconds:
        return rows
    first, end = calendar.day_bounds(day)
    later = pl.DataFrame({"_by": pl.datetime_range(first, end, grain.value, closed="left", eager=True) - first})
    spread = later.join(rows, how="cross", maintain_order="left_right")
    return spread.with_columns(pl.selectors.datetime() + pl.col("_by")).drop("_by")


def _plausible(report: Report, measure: Column) -> pl.Expr:
    """Moves a sample row's number, which is from 10 to 100, into its unit's usual range, and gives it a daily swell."""
    low, high = BY_NAME.get(measure.name) or BY_UNIT.get(measure.unit, (1, 20))
    place = (pl.col(measure.name) - 10) / 90
    if report.finest_grain.seconds:
        place = 0.7 * place + 0.15 * (1 + (START.dt.epoch("s") * 2 * np.pi / 86_400 + place).sin())
    if report.grouped:
        place = place.cum_sum().over(report.order) / 2
    decimals = 0 if measure.unit in WHOLE_UNITS else 4 if high <= 1 else 2
    return (low + (high - low) * place).round(decimals).alias(measure.name)
