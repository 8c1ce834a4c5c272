"""A file's lines as a report's rows. Each line gives one measure or several, and the engine merges them."""

from dataclasses import replace

import polars as pl

from oasis.wire.fields import Coded
from oasis.wire.matching import Match
from publishing import calendar
from publishing.declare import OCCURRENCE, Grain, Report, Type
from publishing.intake.occurrences import LINE_MEASURE
from publishing.intake.sheet import Sheet
from publishing.support.faults import Refused

PERIOD = ("interval_start", "interval_end")


def rows(sheet: Sheet, match: Match) -> pl.DataFrame:
    parsed = _parsed(sheet, match)
    items = _items(sheet, match, parsed)
    columns = [pl.coalesce(choices).alias(column) for column, choices in _column_sources(match, items).items()]
    found = parsed.select("_line", *columns)
    _refuse_unknown_flags(sheet, match, found)
    if match.value:
        found = found.with_columns(_values(sheet, match, match.value, items["_measure"]))
        if OCCURRENCE in match.layout.report.keys and len(match.layout.item_measures) > 1:
            found = found.with_columns(items["_measure"].alias(LINE_MEASURE))
    found = _with_period(sheet, match, found)
    return match.form.reshaped.loaded(found) if match.form.reshaped else found


def _column_sources(match: Match, items: pl.DataFrame) -> dict[str, list[pl.Expr]]:
    """Where each report column may come from, best first: the file's fields, the line's item, the layout."""
    layout = match.layout
    sources = {}
    for column, fields in match.fields.items():
        sources[column] = [field.loaded(pl.col(name)) for name, field in fields.items()]
    for key in set(items.columns) - {"_measure"}:
        from_item = pl.lit(items[key]).cast(layout.report.schema[key], strict=False)
        sources.setdefault(key, []).append(from_item)
    only_market = {"market": next(iter(layout.market_names))} if len(layout.market_names) == 1 else {}
    for key, value in (only_market | dict(layout.when)).items():
        sources.setdefault(key, []).append(pl.lit(value))
    return sources


def _with_period(sheet: Sheet, match: Match, found: pl.DataFrame) -> pl.DataFrame:
    report = match.layout.report
    if "interval_start" not in found and match.hour_columns:
        interval_seconds = report.by_grain(lambda grain: pl.lit(grain.seconds))
        seconds = found.with_columns(_seconds=interval_seconds)["_seconds"]
        found = found.with_columns(sheet.starts(*match.hour_columns, seconds))
    if match.layout.hourly:
        midnight = calendar.floors(pl.col(PERIOD[0]), Grain.DAY)
        found = found.drop("interval_end", strict=False).with_columns(midnight)
    if not report.time_columns:
        found = found.drop(PERIOD, strict=False)
    return found


def _type_of(report: Report, column: str) -> Type:
    return Type.INSTANT if column in PERIOD else report.column(column).type


def _parsed(sheet: Sheet, match: Match) -> pl.DataFrame:
    report, types = match.layout.report, dict.fromkeys(match.item_columns, Type.TEXT)
    prose: list[str] = []
    for column, fields in match.fields.items():
        types |= {name: field.parsed_as(_type_of(report, column)) for name, field in fields.items()}
        prose += fields if column in report.measure_names else []
    return sheet.parse(types, verbatim=prose)


def _items(sheet: Sheet, match: Match, parsed: pl.DataFrame) -> pl.DataFrame:
    """Each line's `_measure`, and the keys that its item implies."""
    if not match.value:
        return pl.DataFrame()
    if not (columns := match.item_columns):
        return parsed.select(_measure=pl.repeat(match.layout.item_measures[0], pl.len()))
    given = parsed.select(columns)
    distinct = given.unique()
    meanings = [match.meaning(cells) for cells in distinct.iter_rows(named=True)]
    table = [{"_measure": meaning[0], **meaning[1]} if meaning else {"_measure": None} for meaning in meanings]
    known = pl.DataFrame(table, infer_schema_length=None).cast(pl.String)
    numbered = distinct.with_row_index("_number")
    items = known[given.join(numbered, on=columns, how="left", nulls_equal=True, maintain_order="left")["_number"]]
    if None in meanings:
        raise Refused(sheet.faults(items["_measure"].is_null(), columns[0], f"is not an item of {match.layout.query}"))
    return items


def _values(sheet: Sheet, match: Match, column: str, measures: pl.Series) -> list[pl.Expr]:
    """The value column, dealt out to the measures."""
    types = {name: match.layout.report.column(name).type for name in measures.unique()}
    parsed = {}
    for kind in set(types.values()):
        is_of_kind = measures.is_in([name for name, measure_type in types.items() if measure_type is kind])
        cells = sheet.cells.select("_line", pl.when(is_of_kind).then(column).alias(column))
        parsed[kind] = replace(sheet, cells=cells).parse({column: kind}, verbatim=[column])[column]
    return [pl.when(measures == name).then(parsed[kind]).alias(name) for name, kind in types.items()]


def _refuse_unknown_flags(sheet: Sheet, match: Match, found: pl.DataFrame) -> None:
    for column, fields in match.fields.items():
        for name, field in fields.items():
            if isinstance(field, Coded) and found[column].dtype == pl.Boolean:
                unread = found[column].is_null() & sheet.cells[name].is_not_null()
                if faults := sheet.faults(unread, name, f"is not {' or '.join(field.codes.values())}"):
                    raise Refused(faults)
