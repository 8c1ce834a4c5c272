"""Checks on rows by themselves, before anything stored is looked at."""

from collections.abc import Iterator
from datetime import UTC, datetime
from functools import cache

import polars as pl

from publishing import calendar
from publishing.calendar import BEGINNING, FOREVER, INSTANT, Grain
from publishing.declare import Column, Report, Type
from publishing.declare.columns import KNOWN_SINCE
from publishing.staging.source_lines import SourceLines
from publishing.support.faults import Fault, Refused

LONGEST_KEY = 500
LAST_START = datetime(2200, 1, 1, tzinfo=UTC)
# XML 1.0 cannot carry these at all, and a key may not hold tabs or line ends either.
UNWRITABLE = r"[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]"
NOT_IN_KEYS = r"[\x00-\x1f\x{fffe}\x{ffff}]"

Rule = tuple[pl.Expr, str, str]  # what fails, the message, the column


def conform(report: Report, rows: pl.DataFrame, places: SourceLines) -> tuple[pl.DataFrame, list[Fault]]:
    """The sound rows, with every column of the report in its declared type; and the faults of the others."""
    rows = _complete(report, rows, places.files[-1])
    rules = _rules(report)
    failed = rows.select(failing.any().alias(str(n)) for n, (failing, _, _) in enumerate(rules)).row(0)
    faults = [
        fault
        for (failing, message, column), has_failed in zip(rules, failed, strict=True)
        if has_failed
        for fault in places.faults(rows.filter(failing), message, column)
    ]
    if faults:
        rows = rows.remove(pl.any_horizontal(failing for failing, _, _ in rules))
    # Minus zero equals zero, and would otherwise be a value of its own to the stores and hashes.
    numbers = [pl.col(m.name) for m in report.measures if m.type is Type.NUMBER]
    unsigned = (pl.when(n != 0).then(n).otherwise(n.abs()) for n in numbers)
    return rows.with_columns(report.interval_end(), *unsigned), faults


def _complete(report: Report, rows: pl.DataFrame, file: str) -> pl.DataFrame:
    defaults = {key.name: pl.lit("") for key in report.keys if key.optional}
    defaults |= {name: pl.lit(None) for name in ("interval_end", *report.measure_names)}
    if len(report.markets) == 1:
        defaults["market"] = pl.lit(report.markets[0])
    if report.grain is Grain.STATIC:
        rows = rows.with_columns(interval_start=BEGINNING, interval_end=None)
    schema: dict[str, pl.DataType] = {"_place": pl.Int64(), "interval_start": INSTANT, "interval_end": INSTANT}
    schema |= {column.name: column.dtype for column in (*report.key_columns, *report.measures)}
    if KNOWN_SINCE.name in rows:
        schema[KNOWN_SINCE.name] = INSTANT
    faults = [
        Fault(f"{report.slug} needs this column", file, column=name)
        for name in schema
        if name not in rows and name not in defaults
    ]
    faults += [
        Fault(f"{report.slug} has no such column", file, column=name)
        for name in rows.columns
        if name not in schema and name not in report.schema
    ]
    if faults:
        raise Refused(faults)
    rows = rows.select(
        (pl.col(name) if name in rows else defaults[name]).cast(t).alias(name) for name, t in schema.items()
    )
    texts = [pl.col(key.name).fill_null("") for key in report.text_keys]
    texts += [pl.col(m.name).replace("", None) for m in report.measures if m.type is Type.TEXT]
    rows = rows.with_columns(texts)
    return rows.with_columns(pl.col("market").replace(report.market_synonyms)) if report.market_synonyms else rows


@cache
def _rules(report: Report) -> list[Rule]:
    keys = [rule for key in report.key_columns for rule in _key_rules(key)]
    return [*_time_rules(report), *keys, *(rule for measure in report.measures for rule in _measure_rules(measure))]


def _time_rules(report: Report) -> Iterator[Rule]:
    start, end = pl.col("interval_start"), pl.col("interval_end")
    yield start.is_null(), "the start is empty", "interval_start"
    plausible = start.is_between(BEGINNING, LAST_START)
    yield ~plausible, "{interval_start} is not between the years 1900 and 2200", "interval_start"
    if not report.finest_grain.is_fixed:
        yield end < start, "it ends at {interval_end}, before its start at {interval_start}", "interval_end"
        yield end >= FOREVER, "{interval_end} is too far away; leave the end empty for no end", "interval_end"
        return
    safe_start = pl.when(plausible).then(start)
    for grain in report.grains:
        applies = report.has_grain(grain)
        length = grain.name.lower().replace("_", " ")
        aligned = calendar.floors(safe_start, grain) == start
        yield applies & ~aligned, f"{{interval_start}} is not the start of an interval ({length})", "interval_start"
        wrong_end = applies & aligned & (calendar.ends(safe_start, grain) != end)
        yield wrong_end, f"{{interval_start}} to {{interval_end}} is not one interval ({length})", "interval_end"


def _key_rules(key: Column) -> Iterator[Rule]:
    value = pl.col(key.name)
    if key.type is not Type.TEXT:
        yield value.is_null(), "it is empty", key.name
        return
    if not key.optional:
        yield value == "", "it is empty", key.name
    if key.choices:
        yield ~value.is_in(["", *key.choices]), f"{{{key.name}!r}} is not one of {', '.join(key.choices)}", key.name
        return
    yield value.str.contains(NOT_IN_KEYS), f"{{{key.name}!r}} has a control character", key.name
    yield value.str.len_bytes() > LONGEST_KEY, f"it is longer than {LONGEST_KEY} bytes", key.name


def _measure_rules(measure: Column) -> Iterator[Rule]:
    value = pl.col(measure.name)
    if measure.type is Type.NUMBER:
        yield ~value.is_finite(), f"{{{measure.name}}} is not a number", measure.name
    elif measure.choices:
        choices = ", ".join(measure.choices)
        yield ~value.is_in(measure.choices), f"{{{measure.name}!r}} is not one of {choices}", measure.name
    elif measure.type is Type.TEXT:
        yield value.str.contains(UNWRITABLE), "it has a control character", measure.name
