"""Simulated rows for a report. The same report, market and date always give the same rows."""

import math
import zlib
from datetime import date
from functools import lru_cache

import polars as pl

from publishing import calendar
from publishing.declare import SC, Column, Report, Type
from publishing.declare.samples import sample_rows
from publishing.market import current

PARTICIPANTS = ("ALDER", "BIRCH")
UNITS_EACH = 2
COMPONENTS = ("energy", "congestion", "loss", "ghg")
START = pl.col("interval_start")


@lru_cache(maxsize=64)
def rows_on(report: Report, market: str, day: date) -> pl.DataFrame:
    keys = _keys(report) | ({"market": [market]} if market else {})
    rows = sample_rows(report, day, keys=keys, series=max(map(len, keys.values()), default=1), intervals=None)
    rows = rows.with_columns(
        _series=pl.concat_str(pl.lit(""), *(key.name for key in report.text_keys if key.name != "market"))
    )
    numbers = [measure for measure in report.measures if measure.type is Type.NUMBER]
    rows = rows.with_columns(_value(measure, market).round(2).alias(measure.name) for measure in numbers)
    if {"lmp", *COMPONENTS} <= set(report.measure_names):
        energy = _value(report.column("energy"), market, by_series=False).round(2)
        congestion = (pl.col("lmp") - energy).round(2)
        rows = rows.with_columns(energy=energy, congestion=congestion, loss=0.0, ghg=0.0)
    return rows.drop("_series")


def _keys(report: Report) -> dict[str, list[str]]:
    """Values for the keys, which are taken in turn."""
    known = {
        "node": list(current().hubs or ("NORTH", "SOUTH")),
        "area": [current().system.area],
        SC.column: list(PARTICIPANTS),
        "resource": [f"{code}_{n + 1}" for n in range(UNITS_EACH) for code in PARTICIPANTS],
        "product": ["EN"],
        "schedule_type": ["CLEARED"],
        "binding": ["Y"],
    }
    found = {}
    for key in report.keys:
        if key.type is Type.TEXT and (values := [""] if key.optional else known.get(key.name) or list(key.choices)):
            found[key.name] = values
    return found


def _value(measure: Column, market: str, *, by_series: bool = True) -> pl.Expr:
    """A day with a morning and an evening peak, in weather that lasts some days. Each market strays a little."""
    local = calendar.local(START)
    hour = local.dt.hour() + local.dt.minute() / 60
    shape = 0.75 + 0.3 * _peak(hour, 8, 2) + 0.45 * _peak(hour, 19, 2.5) - 0.2 * _peak(hour, 13, 2.5)
    hours = START.dt.epoch("s") / 3600
    weather = 1 + 0.1 * (hours / 19).sin()
    stray = 1 + 0.04 * (hours * 1.7 + _phase(market)).sin() + 0.02 * (hours * 13 + _phase(market + measure.name)).sin()
    phase = pl.col("_series").map_elements(_phase, pl.Float64) if by_series else pl.lit(0.0)
    place = 1 + 0.12 * phase.sin() + 0.05 * (hours / 2 + phase).sin() if by_series else pl.lit(1.0)
    return _level(measure) * shape * weather * stray * place


def _level(measure: Column) -> pl.Expr:
    if measure.is_price:
        return pl.lit(90.0 if measure.per == "MWh" else 8.0)
    return pl.when(pl.col("_series") == current().system.area).then(9000.0).otherwise(150.0)


def _peak(hour: pl.Expr, centre: float, width: float) -> pl.Expr:
    return (-(((hour - centre) / width) ** 2)).exp()


def _phase(name: str) -> float:
    return zlib.crc32(name.encode()) % 1000 / 1000 * math.tau
