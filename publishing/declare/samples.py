"""Invented rows for any report, made from its declaration alone."""

import zlib
from collections.abc import Mapping, Sequence
from datetime import date, datetime, timedelta
from typing import Any

import polars as pl

from publishing import calendar
from publishing.declare import OCCURRENCE, Column, Grain, Report, Type


def sample_rows(
    report: Report,
    day: date,
    *,
    keys: Mapping[str, Sequence[Any]] | None = None,
    series: int = 2,
    intervals: int | None = 3,
) -> pl.DataFrame:
    """Rows that pass validation, though not always the report's checks. The same call gives the same rows.

    `keys` gives the values to use for any column, taken in turn. There are `series` keys for each market,
    over the first `intervals` of the trade date, or all of them.
    """
    given = keys or {}
    rows = []
    for market in given.get("market", report.markets or [""]):
        grain = report.grain_of(market, day)
        for start, end in _periods(grain, day)[:intervals]:
            seen = set()
            for n in range(series):
                key = {column.name: _value(column, given, n, start) for column in report.keys}
                if tuple(key.values()) in seen:
                    continue
                seen.add(tuple(key.values()))
                for member in range(2 if report.grouped else 1):
                    measures = {m.name: _value(m, given, n + member, start, member) for m in report.measures}
                    rows.append({"interval_start": start, "interval_end": end, "market": market, **key, **measures})
    period = ["interval_start"] if report.finest_grain.is_fixed else ["interval_start", "interval_end"]
    names = [*(period if report.time_columns else []), *report.key_names, *report.measure_names]
    return pl.DataFrame(rows, schema={name: report.schema[name] for name in names})


def _periods(grain: Grain, day: date) -> list[tuple[datetime, datetime | None]]:
    if grain is Grain.EVENT:
        return [(start, start + calendar.HOUR) for start in calendar.starts(day)[8:20:4]]
    if grain.is_listing:
        return [(calendar.at(date(day.year - 1, 1, 1)), calendar.at(date(day.year + 5, 1, 1)))]
    firsts = {
        Grain.MONTH: day.replace(day=1),
        Grain.QUARTER: date(day.year, (day.month - 1) // 3 * 3 + 1, 1),
        Grain.YEAR: date(day.year, 1, 1),
    }
    return [(start, None) for start in calendar.starts(firsts.get(grain, day), grain)]


def _value(
    column: Column, given: Mapping[str, Sequence[Any]], n: int, start: datetime, member: int | None = None
) -> Any:
    if choices := given.get(column.name) or column.choices:
        return choices[n % len(choices)]
    if column == OCCURRENCE:
        return ""
    match column.type:
        case Type.TEXT:
            return f"{column.name.upper()}_{n + 1}"
        case Type.NUMBER:
            return 10 + zlib.crc32(f"{column.name} {n} {start}".encode()) % 9000 / 100
        case Type.INTEGER:
            return 1 + (n if member is None else member)
        case Type.BOOLEAN:
            return n % 2 == 0
        case Type.INSTANT:
            return start - timedelta(minutes=15 * (n + 1))
        case Type.DATE:
            return calendar.trade_date(start)
