"""From TOML to a column map. Every fault names its key."""

import re
import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import tzinfo
from typing import Any, TypeVar

import polars as pl

from publishing import calendar
from publishing.declare import Report, Type
from publishing.declare.catalogue import REPORTS
from publishing.intake import native, sources
from publishing.intake.file_locale import FileLocale
from publishing.intake.grids import snake
from publishing.intake.maps import clocks, library
from publishing.intake.maps.column_map import (
    AUTUMN_NUMBERINGS,
    JOINED,
    MEASURE_NAME,
    MEASURE_VALUE,
    OFF_GRID_RULES,
    REPEATED,
    SPRING_NUMBERINGS,
    ZONE,
    ColumnMap,
    LineRules,
    TimeRules,
    Unpivot,
    targets,
    time_parts,
)
from publishing.intake.maps.keys import TOP_KEYS, BadKey, as_cell, as_cells, as_table, key_in, of_type, one_of
from publishing.intake.sheet import Sheet
from publishing.support.faults import Fault, Refused

TIME_KEYS = ("zone", "autumn", "spring", "day_first", "repeated_mark", "interval", "off_grid")
LENGTHS = {f"{minutes}m": minutes * 60 for minutes in (1, 5, 10, 15, 30, 60)} | {"1h": 3600}
T = TypeVar("T")


def parse_map(text: str, name: str, report: Report | None = None) -> ColumnMap:
    text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    try:
        document = _document(text, name, [name])
        return _Parser(document, _report(document, report)).column_map(name, text)
    except BadKey as error:
        raise Refused(Fault(sources.printable(str(error)), name)) from None


def _document(text: str, name: str, within: list[str]) -> dict[str, Any]:
    """A map's keys, laid over those of the map that it is based on. `within` has the maps that led to this one."""
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise Refused(_syntax_fault(str(error), text, name)) from None
    except RecursionError:
        raise Refused(Fault("the map is not valid TOML: it nests too deeply", name)) from None
    if "based_on" not in document:
        return document

    base_name = of_type(str, "based_on", document["based_on"])
    # A market's map may be based on the shipped one whose name it takes.
    base = (library.shipped_maps() if base_name == name else library.named_maps()).get(base_name)
    if not base:
        raise BadKey("based_on", library.no_such_map(base_name))
    if within.count(base_name) > 1:
        raise BadKey("based_on", f"{base_name} is based on itself")
    keys = _document(base.text, base_name, [*within, base_name])
    for key, value in document.items():
        is_table = isinstance(value, dict) and isinstance(keys.get(key), dict)
        # An empty table takes the base's away.
        keys[key] = keys[key] | value if is_table and value else value
    return keys


def _syntax_fault(error: str, text: str, name: str) -> Fault:
    place = re.search(r" \(at line (\d+), column \d+\)$", error)
    if not place:
        return Fault(f"the map is not valid TOML: {error}", name)
    line = int(place[1])
    written = text.split("\n")[line - 1].strip()[:80]
    return Fault(f"the map is not valid TOML: {error[: place.start()]}, in {written!r}", name, line)


def _report(document: dict[str, Any], named: Report | None) -> Report:
    if named and "report" not in document:
        return named
    report = REPORTS[one_of("report", document.get("report"), REPORTS, "a report")]
    if named and named is not report:
        raise BadKey("report", f"the map is for {report.slug}, not {named.slug}")
    return report


def _zone(value: Any) -> tzinfo | None:
    if value is None:
        return None
    name = of_type(str, "time.zone", value)
    what = "a time zone such as America/Chicago or -06:00"
    return clocks.zone_named(name) or clocks.zone_named(one_of("time.zone", name, clocks.zone_names(), what))


def _with_zone_column(column_map: ColumnMap) -> ColumnMap:
    """A column of EDT and EST may be mapped as the flag. It then names the clock of every row, all winter long."""
    codes, zone = column_map.codes.get(REPEATED), column_map.time.zone
    if not (codes and zone and REPEATED in column_map.columns) or ZONE in column_map.filled:
        return column_map
    if not {code.upper() for code in codes} <= clocks.clocks_of(zone, calendar.today().year).keys():
        return column_map

    def moved(entries: Mapping[str, T]) -> dict[str, T]:
        return {ZONE if target == REPEATED else target: value for target, value in entries.items()}

    return replace(
        column_map,
        columns=moved(column_map.columns),
        other_headers=moved(column_map.other_headers),
        codes={target: table for target, table in column_map.codes.items() if target != REPEATED},
        time=replace(column_map.time, autumn=""),
    )


class _Parser:
    def __init__(self, document: dict[str, Any], report: Report) -> None:
        self.document, self.report = as_table("", document, TOP_KEYS), report
        self.filled_by: dict[str, str] = {}
        self.read_by: dict[str, str] = {}

    def column_map(self, name: str, text: str) -> ColumnMap:
        of_type(str, "title", self.document.get("title", ""))
        headers, joins, titles = self._columns(), self._joins(), self._titles()
        defaults, constants, unpivots = self._defaults(), self._constants(), self._unpivots()
        pivot_columns, pivot = self._pivot(unpivots)
        codes = self._codes()
        ignore = of_type(list, "ignore", self.document.get("ignore", []))
        kept = of_type(list, "keep_unlisted", self.document.get("keep_unlisted", []))
        decimal = self.document.get("decimal")
        column_map = ColumnMap(
            name=name,
            text=text,
            report=self.report,
            columns={target: first for target, (first, *_) in headers.items()} | pivot_columns,
            other_headers={target: others for target, (_, *others) in headers.items()},
            joins=joins,
            titles=titles,
            defaults=defaults,
            keep=self._filter("keep"),
            drop=self._filter("drop"),
            scale=self._scale(),
            missing=as_cells("missing", self.document.get("missing", [])),
            lines=self._lines(),
            rows_under=of_type(str, "rows_under", self.document.get("rows_under", "rows")),
            constants=constants,
            codes=codes,
            keep_unlisted=[one_of("keep_unlisted", target, codes, "a column with [codes]") for target in kept],
            ignore=[header if header == "*" else self._header("ignore", header) for header in ignore],
            unpivots=unpivots,
            pivot=pivot,
            time=self._time(),
            decimal=None if decimal is None else one_of("decimal", decimal, (".", ","), "a decimal mark"),
        )
        return _with_zone_column(column_map)

    def _entries(self, table: str) -> Iterator[tuple[str, str, Any]]:
        """Each entry of a table: its key in full, its name and its value."""
        for name, value in of_type(dict, table, self.document.get(table, {})).items():
            key = key_in(table, name)
            if name in TOP_KEYS and isinstance(value, list) and table not in ("keep", "drop"):
                raise BadKey(key, "it belongs above the first [table]")
            yield key, name, value

    def _target(self, key: str, value: Any) -> str:
        return one_of(key, value, targets(self.report), f"a column of {self.report.slug}")

    def _measure(self, key: str, value: Any) -> str:
        return one_of(key, value, self.report.measure_names, f"a measure of {self.report.slug}")

    def _fill(self, key: str, target: str) -> str:
        if target in self.filled_by:
            raise BadKey(key, f"{target} is already filled by {self.filled_by[target]}")
        self.filled_by[target] = key
        return target

    def _header(self, key: str, value: Any) -> str:
        header = as_cell(key, value)
        name = snake(header)
        if not name:
            raise BadKey(key, f"{header!r} is not a header: it needs a letter or a digit")
        if name in self.read_by:
            raise BadKey(key, f"the column {header!r} is already used by {self.read_by[name]}")
        self.read_by[name] = key
        return header

    def _columns(self) -> dict[str, list[str]]:
        """The headers that each target may have."""
        columns: dict[str, list[str]] = {}
        for key, header, value in self._entries("columns"):
            if header in targets(self.report) and value not in targets(self.report):
                raise BadKey(
                    key, f"the file's header goes on the left, and the report's column, {header}, on the right"
                )
            target = self._target(key, as_cell(key, value))
            self.filled_by.setdefault(target, key)
            columns.setdefault(target, []).append(self._header(key, header))
        return columns

    def _joins(self) -> dict[str, str]:
        joins = {}
        for key, target, value in self._entries("join"):
            self.filled_by.setdefault(self._target(key, target), key)
            joins[target] = of_type(str, key, value)
            headers = JOINED.findall(value)
            if not headers or not all(map(snake, headers)) or re.search("[{}]", JOINED.sub("", value)):
                raise BadKey(key, 'it must have headers in braces, such as "{Point}_{Kind}"')
        return joins

    def _titles(self) -> dict[str, str]:
        titles = {}
        for key, target, value in self._entries("titles"):
            self.filled_by.setdefault(self._target(key, target), key)
            titles[target] = of_type(str, key, value)
            try:
                pl.Series([""]).str.extract(value, 1)
                has_group = re.compile(value).groups > 0
            except (pl.exceptions.PolarsError, re.error):
                has_group = False
            if not has_group:
                raise BadKey(key, "it must be a regular expression with the value in round brackets")
        return titles

    def _defaults(self) -> dict[str, str]:
        defaults = {}
        for key, target, value in self._entries("defaults"):
            if self._target(key, target) not in self.filled_by:
                raise BadKey(key, f"no column is mapped to {target}; a value for every file goes in [constants]")
            defaults[target] = self._stand_in(key, target, value)
        return defaults

    def _filter(self, table: str) -> dict[str, list[str]]:
        return {header: as_cells(key, values) for key, header, values in self._entries(table)}

    def _scale(self) -> dict[str, float]:
        numbers = [measure.name for measure in self.report.measures if measure.type is Type.NUMBER]
        scale = {}
        for key, target, factor in self._entries("scale"):
            one_of(key, target, numbers, f"a number of {self.report.slug}")
            if type(factor) not in (int, float) or not 0 < abs(factor) < 1e18:
                raise BadKey(key, "it must be a number other than 0, with no quotes, such as -1 or 0.001")
            scale[target] = float(factor)
        return scale

    def _lines(self) -> LineRules:
        table = as_table("lines", self.document.get("lines", {}), ("skip", "keep", "last", "header"))
        return LineRules(**{name: as_cells(f"lines.{name}", value) for name, value in table.items()})

    def _constants(self) -> dict[str, str]:
        constants = {}
        for key, target, value in self._entries("constants"):
            self._fill(key, self._target(key, target))
            constants[target] = self._value(key, target, value)
        return constants

    def _value(self, key: str, target: str, value: Any) -> str:
        """Text that the target can hold. Times are checked as the file is read, since they depend on each other."""
        text = as_cell(key, value)
        if not text or target in time_parts(self.report):
            return text
        column = self.report.column(target)
        if column.type is Type.TEXT and not column.choices:
            return text
        sheet = Sheet("", pl.DataFrame({"_line": [1], target: [text]}), FileLocale(mark=".", is_typed=True))
        try:
            parsed = sheet.parse({target: column.type})
        except Refused as refusal:
            raise BadKey(key, refusal.faults[0].message) from None
        if column.choices:
            word = parsed.select(native.as_declared(self.report, column)).item()
            synonyms = self.report.market_synonyms if target == "market" else {}
            one_of(key, synonyms.get(word, word), column.choices, f"a {target} of {self.report.slug}")
        return str(parsed[target].item()) if column.type is Type.NUMBER else text

    def _stand_in(self, key: str, target: str, value: Any) -> str:
        """A value that takes a cell's place. A decimal point in it would pass for the file's own decimal mark."""
        text = self._value(key, target, value)
        if target in self.report.measure_names and self.report.column(target).type is Type.NUMBER:
            text = text.removesuffix(".0")
            if "." in text:
                raise BadKey(key, 'in a column of numbers it must stand for a whole number, or for ""')
        return text

    def _codes(self) -> dict[str, dict[str, str]]:
        codes: dict[str, dict[str, str]] = {}
        for table_key, target, table in self._entries("codes"):
            codes[self._target(table_key, target)] = {}
            for code, value in of_type(dict, table_key, table).items():
                codes[target][code] = self._stand_in(key_in(table_key, code), target, value)
        return codes

    def _unpivots(self) -> list[Unpivot]:
        given = self.document.get("unpivot", [])
        unpivots = [self._unpivot(table) for table in (given if isinstance(given, list) else [given])]
        if len({unpivot.headers_to for unpivot in unpivots}) > 1:
            raise BadKey("unpivot.headers_to", "it must be the same in every [[unpivot]]")
        if len(unpivots) > 1 and self.report.grouped:
            raise BadKey("unpivot", f"{self.report.slug} keeps its rows in groups, so it can have only one")
        if unpivots:
            self._fill("unpivot.headers_to", unpivots[0].headers_to)
        return unpivots

    def _unpivot(self, value: Any) -> Unpivot:
        table = as_table("unpivot", value, ("columns", "headers_to", "values_to"))
        headers = of_type(list, "unpivot.columns", table.get("columns"))
        if not headers:
            raise BadKey("unpivot.columns", "the list is empty")
        if "pivot" not in self.document:
            values_to = self._fill("unpivot.values_to", self._measure("unpivot.values_to", table.get("values_to")))
        elif "values_to" in table:
            raise BadKey("unpivot.values_to", "leave it out, since [pivot] says which measure each row holds")
        else:
            values_to = MEASURE_VALUE
        columns = [self._header("unpivot.columns", header) for header in headers]
        return Unpivot(columns, self._target("unpivot.headers_to", table.get("headers_to")), values_to)

    def _pivot(self, unpivots: list[Unpivot]) -> tuple[dict[str, str], dict[str, str]]:
        """The columns that it reads, and the measure for each name."""
        if "pivot" not in self.document:
            return {}, {}
        table = as_table("pivot", self.document["pivot"], ("names_from", "values_from", "measures"))
        if self.report.grouped:
            raise BadKey("pivot", f"{self.report.slug} keeps its rows in groups, so each line needs all its measures")
        columns = {
            MEASURE_NAME: self._header("pivot.names_from", of_type(str, "pivot.names_from", table.get("names_from")))
        }
        if not unpivots:
            header = of_type(str, "pivot.values_from", table.get("values_from"))
            columns[MEASURE_VALUE] = self._header("pivot.values_from", header)
        elif "values_from" in table:
            raise BadKey("pivot.values_from", "leave it out, since the values are in unpivot.columns")

        own_names = {name: name for name in self.report.measure_names if name not in self.filled_by}
        measures = of_type(dict, "pivot.measures", table.get("measures", own_names))
        named = [
            self._measure(key_in("pivot.measures", name), value) for name, value in measures.items() if value != ""
        ]
        if not named:
            raise BadKey("pivot.measures", "it names no measure")
        for measure in dict.fromkeys(named):
            self._fill("pivot.measures", measure)
        return columns, measures

    def _time(self) -> TimeRules:
        table = as_table("time", self.document.get("time", {}), TIME_KEYS)
        autumn = spring = ""
        if "autumn" in table:
            autumn = one_of("time.autumn", table["autumn"], AUTUMN_NUMBERINGS, "a numbering of the autumn day")
        if "spring" in table:
            spring = one_of("time.spring", table["spring"], SPRING_NUMBERINGS, "a numbering of the spring day")
        if REPEATED in self.filled_by and autumn not in ("", "flag"):
            raise BadKey("time.autumn", f"it must be 'flag', since {self.filled_by[REPEATED]} flags the repeated hour")
        day_first = of_type(bool, "time.day_first", table["day_first"]) if "day_first" in table else None
        mark = of_type(str, "time.repeated_mark", table.get("repeated_mark", "")).strip()
        if mark and autumn not in ("", "flag"):
            raise BadKey("time.autumn", "it must be 'flag', since time.repeated_mark flags the repeated hour")
        if autumn == "order" and self.report.grouped:
            raise BadKey("time.autumn", f"{self.report.slug} has several rows to a key, so their order cannot tell")
        for name in table.keys() & {"interval", "off_grid"}:
            if not self.report.finest_grain.seconds:
                raise BadKey(f"time.{name}", f"{self.report.slug} does not have intervals of an hour or less")
        seconds = None
        if "interval" in table:
            seconds = LENGTHS[one_of("time.interval", table["interval"], LENGTHS, "a length")]
        off_grid = one_of("time.off_grid", table.get("off_grid", "refuse"), OFF_GRID_RULES, "a rule for stray times")
        return TimeRules(_zone(table.get("zone")), autumn, spring, day_first, mark, seconds, off_grid)
