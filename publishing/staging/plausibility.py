"""Warnings for input that is valid, but more likely a slip than the truth."""

from collections import defaultdict
from collections.abc import Collection, Iterator
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from typing import Any

import polars as pl

from publishing import calendar
from publishing.declare import Column, Grain, Report, Type
from publishing.staging.slices import Slice
from publishing.staging.source_lines import SourceLines
from publishing.support.conf import Setting
from publishing.support.faults import Fault
from publishing.support.fields import Span, clip, union

PLAUSIBLE_PRICE = Setting(
    "GRIDPOST_PLAUSIBLE_PRICE", 100_000, "A price per MWh, MW or MMBtu beyond this, either way, draws a warning."
)
PLAUSIBLE_MW = Setting("GRIDPOST_PLAUSIBLE_MW", 1_000_000, "MW or MWh beyond this, either way, draw a warning.")
PRICED_PER = ("MWh", "MW", "MMBtu", "tCO2e")
PLAUSIBLE_NUMBER = 1e12
MAX_WARNINGS = 5
FIRST_MARKET_DATE = date(1995, 1, 1)
AHEAD_FOR_INTERVALS = timedelta(days=400)
AHEAD_FOR_TERMS = timedelta(days=12 * 366)  # a long-term congestion revenue right lasts ten years
COARSER = {3600: "hourly", 1800: "half-hourly", 900: "fifteen-minute", 600: "ten-minute", 300: "five-minute"}


def of_values(report: Report, rows: pl.DataFrame, lines: SourceLines) -> list[Fault]:
    warnings = []
    for measure in report.measures:
        if measure.type is not Type.NUMBER:
            continue
        values: Any = rows[measure.name]
        limit = _limit(measure)
        if max(values.max() or 0, -(values.min() or 0)) > limit:
            beyond = rows.filter(pl.col(measure.name).abs() > limit)
            others = f", like {beyond.height - 1:,} more here" if beyond.height > 1 else ""
            message = f"{{{measure.name}:g}} {measure.unit} is implausible: it is beyond {limit:,.0f}{others}"
            warnings += lines.faults(beyond, message, measure.name)[:1]
    return warnings


def _limit(measure: Column) -> float:
    if measure.per in PRICED_PER:
        return PLAUSIBLE_PRICE.get()
    return PLAUSIBLE_MW.get() if measure.unit in ("MW", "MWh") else PLAUSIBLE_NUMBER


def of_times(slices: Collection[Slice]) -> Iterator[Fault]:
    covers: dict[tuple[Report, str, Grain], set[Span]] = defaultdict(set)
    for part in slices:
        covers[part.report, part.market, part.report.grain_of(part.market, part.trade_date)].update(part.covers)
    for (report, market, grain), found in covers.items():
        subject = f"{report.slug} {market}".strip()
        if day := _odd_date(report, found):
            yield Fault(f"{subject}: the date {day} is implausible. Check the year.")
        if coarser := _coarser_grain(grain, union(found)):
            length = grain.name.lower().replace("_", " ")
            yield Fault(
                f"{subject}: the rows look {coarser}, but this report's interval is {length}. Check the report."
            )
        if grain.seconds:
            for doubt in short_autumn_days(union(found), calendar.zone()):
                yield Fault(f"{subject}: {doubt}")


def short_autumn_days(covers: list[Span], zone: tzinfo) -> Iterator[str]:
    """Doubt each 25-hour day that has rows for 24: all but one pass through the repeated hour, or all but the last."""
    edges = {instant.astimezone(zone).date() for start, end in covers for instant in (start, end - calendar.HOUR)}
    for day in sorted(edges):
        first, end = (datetime.combine(each, time(), zone).astimezone(UTC) for each in (day, day + calendar.DAY))
        if end - first != 25 * calendar.HOUR:
            continue
        given = clip(covers, first, end)
        hours = [first + calendar.HOUR * number for number in range(25)]
        absent = [hour for hour in hours if not clip(given, hour, hour + calendar.HOUR)]
        if len(absent) != 1:
            continue
        local = absent[0].astimezone(zone)
        is_repeated = local.replace(fold=0).utcoffset() != local.replace(fold=1).utcoffset()
        if is_repeated or absent[0] == hours[-1]:
            yield (
                f"{day} has 25 hours in {zone}, but the rows have only 24, and none for the hour from "
                f"{calendar.iso(absent[0])}. Check how its hours are numbered."
            )


def _odd_date(report: Report, covers: Collection[Span]) -> date | None:
    first, last = calendar.trade_date(min(covers)[0]), calendar.trade_date(max(covers)[0])
    ahead = AHEAD_FOR_INTERVALS if report.finest_grain.seconds else AHEAD_FOR_TERMS
    if last > calendar.today() + ahead:
        return last
    return first if first < FIRST_MARKET_DATE and not report.finest_grain.is_listing else None


def _coarser_grain(grain: Grain, covers: list[Span]) -> str | None:
    """Lone intervals, each at the start or each at the end of a longer one, and three of those in a row."""
    if (
        not grain.seconds
        or len(covers) < 3
        or any((end - start).total_seconds() != grain.seconds for start, end in covers)
    ):
        return None
    starts = [start for start, _ in covers]
    # An hour starts on the market's clock, which may be half an hour off UTC.
    since_midnight = [(start - calendar.at(calendar.trade_date(start))).total_seconds() for start in starts]
    for seconds, word in COARSER.items():
        places = {past % seconds for past in since_midnight}
        is_aligned = places in ({0}, {seconds - grain.seconds})
        has_run = any(
            (third - first).total_seconds() == 2 * seconds for first, third in zip(starts, starts[2:], strict=False)
        )
        if seconds > grain.seconds and is_aligned and has_run:
            return word
    return None
