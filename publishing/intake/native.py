"""Gridpost's own layout: a report's columns under their own names."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

import polars as pl

from publishing import calendar
from publishing.declare import Column, Report, Type
from publishing.declare.catalogue import REPORTS
from publishing.declare.columns import KNOWN_SINCE, KNOWN_UNTIL
from publishing.intake.grids import snake
from publishing.intake.sheet import UTC_SUFFIXES, Sheet
from publishing.market import current
from publishing.staging import Table
from publishing.support.faults import MAX_FAULTS, Fault, Refused

START, END, DATE, HOUR, INTERVAL = "interval_start", "interval_end", "trade_date", "hour_ending", "interval"
LEDGER_COLUMNS = ("published_at", "publication")
OTHER_NAMES = {
    START: ("interval_start_time",),
    END: ("interval_end_time",),
    DATE: ("date", "trading_date", "opr_dt", "opr_date"),
    HOUR: ("he", "opr_hr"),
    INTERVAL: ("interval", "interval_number", "opr_interval"),
}


def _squashed(name: str) -> str:
    return snake(name).replace("_", "")


@cache
def _spellings(report: Report) -> dict[str, str]:
    """Each way to write a header, less its spacing, and the column that it means."""
    spellings = {}
    for column in report.columns:
        spellings[_squashed(column.name + column.unit)] = column.name
        for currency in current().currency_spellings if column.is_price or column.is_money else ():
            spellings[_squashed(f"{column.name} {currency} {column.per}")] = column.name
    for name, others in OTHER_NAMES.items():
        if name in report.schema or (name == INTERVAL and HOUR in report.schema):
            spellings |= dict.fromkeys(map(_squashed, others), name)
    for spelling, name in list(spellings.items()):
        if report.schema.get(name) == calendar.INSTANT:
            spellings |= {spelling + suffix: name for suffix in UTC_SUFFIXES}
    spellings |= {_squashed(KNOWN_SINCE.name) + suffix: KNOWN_SINCE.name for suffix in UTC_SUFFIXES}
    return spellings | {_squashed(name): name for name in (*report.schema, KNOWN_SINCE.name, KNOWN_UNTIL.name)}


def meanings(report: Report, header: Sequence[str]) -> dict[str, str]:
    """The header's cells that the report knows, and the column that each means."""
    spellings = _spellings(report)
    return {cell: spellings[key] for cell in header if (key := cell.replace("_", "")) in spellings}


def knows_header(report: Report, header: Sequence[str]) -> bool:
    known = set(meanings(report, header).values())
    needed = min(2, len(template_columns(report)))
    return len(known) >= needed and (len(known) > 2 or len(known) * 2 >= len(header))


def template_columns(report: Report) -> list[str]:
    """The fewest columns that say everything, with time in the form that people type."""
    seconds = report.finest_grain.seconds
    if not report.finest_grain.is_fixed:
        period = [START, END] if report.time_columns else []
    elif INTERVAL in report.schema:
        period = [START]
    else:
        period = [DATE, *([HOUR] if seconds else []), *([INTERVAL] if seconds and seconds < 3600 else [])]
    return [*period, *report.key_names, *report.measure_names]


def table(sheet: Sheet, report: Report, warn: Callable[[Fault], None]) -> Table:
    given = _given(sheet, report, warn)
    if HOUR in given:
        sheet = _with_bare_hours(sheet, given[HOUR])

    columns = (*report.columns, KNOWN_SINCE)
    declared = [column for column in columns if column.name in given and column.name not in LEDGER_COLUMNS]
    types = {given[column.name]: column.type for column in declared}
    names = {given[column.name]: column.name for column in declared}
    prose = [given[measure.name] for measure in report.measures if measure.name in given and not measure.choices]
    rows = sheet.parse(types, verbatim=prose).rename(names)
    rows = rows.with_columns(as_declared(report, column) for column in declared if column.choices)
    if DATE in report.schema:
        starts = _starts(sheet, report, given, rows)
        rows = rows.with_columns(starts).drop(DATE, HOUR, strict=False)
    return Table(report, rows, sheet.file)


def _with_bare_hours(sheet: Sheet, column: str) -> Sheet:
    """Both "HE 7" and "7:00" become "7"."""
    hour = pl.col(column).str.replace(r"^\s*(?i:he) ?(\d+)\s*$|^(\d+):00$", "${1}${2}")
    return replace(sheet, cells=sheet.cells.with_columns(hour))


def _given(sheet: Sheet, report: Report, warn: Callable[[Fault], None]) -> dict[str, str]:
    """Each column that the file has, and its header there."""
    known = meanings(report, sheet.columns)
    given = {name: cell for cell, name in known.items()}
    faults = [
        Fault(f"this and {given[name]} both mean {name}", sheet.file, column=cell)
        for cell, name in known.items()
        if given[name] != cell
    ]
    own = [*([] if report.finest_grain.is_fixed else [END]), *report.key_names, *report.measure_names]
    absent = [n for n in own if n in report.schema and n not in given and (n != "market" or len(report.markets) > 1)]
    for cell in (cell for cell in sheet.columns if cell not in known):
        # An extra column is harmless, unless it is a misspelt one or shows that the file is another report's.
        if absent:
            message = f"{report.slug} has no such column; rename it ({', '.join(absent)}) or remove it"
            faults.append(Fault(message, sheet.file, column=cell))
        elif any(cell in other.key_names for other in REPORTS.values()):
            message = f"{report.slug} has no such column, but other reports do; check the report, or remove the column"
            faults.append(Fault(message, sheet.file, column=cell))
        else:
            warn(Fault(f"{report.slug} has no such column, so it was ignored", sheet.file, column=cell))
    if report.measures and not given.keys() & set(report.measure_names) and report.store == "series" and not faults:
        faults.append(Fault(f"it has none of the measures {', '.join(report.measure_names)}", sheet.file))
    if faults:
        raise Refused(faults)
    return given


def as_declared(report: Report, column: Column) -> pl.Expr:
    """One of a closed list of words, in whatever case it was typed."""
    words = [*column.choices, *(report.market_synonyms if column.name == "market" else ())]
    cell = pl.col(column.name)
    if column.type is not Type.TEXT or len({word.lower() for word in words}) < len(words):
        return cell
    folded = cell.str.strip_chars().str.to_lowercase()
    return folded.replace_strict({word.lower(): word for word in words}, default=cell, return_dtype=pl.String)


def _starts(sheet: Sheet, report: Report, given: dict[str, str], rows: pl.DataFrame) -> pl.Series:
    """From the instant, or else the trade date and hour ending. Where a row has both, they must agree."""
    interval = given.get(INTERVAL) if INTERVAL not in report.schema else None
    if START in rows:
        _refuse_contradictions(sheet, given, rows)
        if not (interval or rows[START].has_nulls()) or not {DATE, HOUR} <= given.keys():
            return rows[START]
    if DATE in rows and HOUR in rows and report.finest_grain.is_fixed:
        derived = sheet.starts(given[DATE], given[HOUR], interval, interval_seconds(report, rows))
    elif DATE in rows and HOUR not in rows and not report.finest_grain.seconds:
        plausible = pl.when(pl.col(DATE).dt.year().is_between(1900, 2200)).then(DATE)
        derived = rows.select(calendar.day_starts(plausible).alias(START)).to_series()
    elif START in rows:
        return rows[START]
    else:
        other = ", ".join(name for name in template_columns(report) if name in (DATE, HOUR, INTERVAL)) or DATE
        raise Refused(Fault(f"{report.slug} needs this column, or else {other}", sheet.file, column=START))
    if START not in rows:
        return derived
    if interval and (faults := sheet.faults(rows[START] != derived, interval, f"contradicts {given[START]}")):
        raise Refused(faults)
    return rows[START].fill_null(derived)


def interval_seconds(report: Report, rows: pl.DataFrame) -> int | pl.Series:
    """The length of each row's interval. Where that changes on a date, it goes by the row's trade date."""
    if len(report.grains) == 1 or ("market" not in rows and len(report.markets) > 1):
        return report.finest_grain.seconds or 3600
    market = pl.col("market").replace(report.market_synonyms) if "market" in rows else pl.lit(report.markets[0])
    day = pl.col(DATE) if DATE in rows else pl.lit(calendar.today())
    start = calendar.day_starts(pl.when(day.dt.year().is_between(1900, 2200)).then(day))
    seconds = report.by_grain(lambda grain: pl.lit(grain.seconds or 3600, pl.Int64))
    return rows.with_columns(market=market, interval_start=start).with_columns(_seconds=seconds)["_seconds"]


def _refuse_contradictions(sheet: Sheet, given: dict[str, str], rows: pl.DataFrame) -> None:
    derive = {DATE: calendar.trade_dates, HOUR: calendar.hours_ending}
    if not (stated := [name for name in derive if name in rows]):
        return
    distinct = rows.select(START, *stated).unique().filter(pl.col(START).dt.year().is_between(1900, 2200))
    faults = []
    for name in stated:
        derived = distinct.with_columns(_right=derive[name](pl.col(START)))
        wrong = derived.filter(pl.col(name) != pl.col("_right"))
        earliest = wrong.sort(START).select(START, name, "_right").head(MAX_FAULTS)
        for start, said, right in earliest.iter_rows():
            complaint = f"contradicts {given[START]}, which was read as {calendar.iso(start)} and so has {name} {right}"
            failing = (rows[START] == start) & (rows[name] == said)
            faults += sheet.faults(failing, given[name], complaint)
    if faults:
        raise Refused(faults)
