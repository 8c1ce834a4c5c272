"""From TOML to a column map. Every fault names its key."""

import difflib
import json
import re
import tomllib
from collections.abc import Collection
from datetime import date, datetime, time, tzinfo
from typing import Any, TypeVar
from zoneinfo import ZoneInfo, available_timezones

import polars as pl

from publishing.declare import Report, Type
from publishing.declare.catalogue import REPORTS
from publishing.intake import encoding, limits, native, sources
from publishing.intake.file_locale import FileLocale
from publishing.intake.grids import snake
from publishing.intake.maps.column_map import (
    AUTUMN_NUMBERINGS,
    MEASURE_NAME,
    MEASURE_VALUE,
    REPEATED,
    SPRING_NUMBERINGS,
    ColumnMap,
    TimeRules,
    Unpivot,
    targets,
    time_parts,
)
from publishing.intake.sheet import Sheet
from publishing.support.faults import Fault, Refused

TOP_KEYS = ("report", "ignore", "keep_unlisted", "decimal", "columns", "constants", "codes", "time", "unpivot", "pivot")
KINDS = {str: "text in quotes", bool: "true or false", list: "a list in brackets", dict: "a table"}
MAX_CHOICES_SHOWN = 40
T = TypeVar("T")


def read_map(upload: sources.Upload, report: Report | None = None) -> ColumnMap:
    """Raises `Refused`. `report` is what the user said the files are, if anything."""
    name = sources.printable(upload.name)
    data = b""
    for chunk in encoding.chunks(upload.stream, name, 1 << 16):
        data += chunk
        if len(data) > limits.LINE_BYTES.get():
            raise limits.over(limits.LINE_BYTES, "the map is too long", name)
    text = encoding.utf8(data, name, 1, lambda _: None).decode()
    return parse_map(text, name, report)


def parse_map(text: str, name: str, report: Report | None = None) -> ColumnMap:
    text = re.sub(r"\r+\n|\r", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    try:
        document = tomllib.loads(text)
    except ValueError as error:
        raise Refused(_syntax_fault(str(error), text, name)) from None
    except RecursionError:
        raise Refused(Fault("the map is not valid TOML: it nests too deeply", name)) from None
    try:
        return _Parser(document, _report(document, report)).column_map(name, text)
    except _BadKey as error:
        raise Refused(Fault(sources.printable(str(error)), name)) from None


def _syntax_fault(error: str, text: str, name: str) -> Fault:
    place = re.search(r" \(at line (\d+), column \d+\)$", error)
    if not place:
        return Fault(f"the map is not valid TOML: {error}", name)
    line = int(place[1])
    written = text.split("\n")[line - 1].strip()[:80]
    return Fault(f"the map is not valid TOML: {error[: place.start()]}, in {written!r}", name, line)


class _BadKey(Exception):
    def __init__(self, key: str, problem: str) -> None:
        super().__init__(f"{key}: {problem}")


def _key(table: str, name: str) -> str:
    written = name if re.fullmatch(r"[\w-]+", name, re.ASCII) else json.dumps(name, ensure_ascii=False)
    return f"{table}.{written}" if table else written


def _as(kind: type[T], key: str, value: Any) -> T:
    if value is None:
        raise _BadKey(key, "this key is missing")
    if not isinstance(value, kind):
        raise _BadKey(key, f"it must be {KINDS[kind]}")
    return value


def _cell(key: str, value: Any) -> str:
    """A single value, as a file would hold it."""
    if isinstance(value, list | dict):
        raise _BadKey(key, "it must be a single value; a name with a full stop in it needs quotes")
    return value.isoformat() if isinstance(value, date | time) else str(value)


def _one_of(key: str, value: Any, choices: Collection[str], what: str) -> str:
    word = _as(str, key, value)
    if word in choices:
        return word
    if len(choices) <= MAX_CHOICES_SHOWN:
        raise _BadKey(key, f"{word!r} is not {what}; use one of {', '.join(map(repr, choices))}")
    near = difflib.get_close_matches(word, sorted(choices))
    raise _BadKey(key, f"{word!r} is not {what}" + (f"; the nearest: {', '.join(near)}" if near else ""))


def _table(key: str, value: Any, known: Collection[str]) -> dict[str, Any]:
    table = _as(dict, key, value)
    for name in table:
        if name not in known:
            advice = "; it belongs above the first [table]" if name in TOP_KEYS else f"; use {', '.join(known)}"
            raise _BadKey(_key(key, name), f"there is no such key here{advice}")
    return table


def _report(document: dict[str, Any], named: Report | None) -> Report:
    if named and "report" not in document:
        return named
    report = REPORTS[_one_of("report", document.get("report"), REPORTS, "a report")]
    if named and named is not report:
        raise _BadKey("report", f"the map is for {report.slug}, not {named.slug}")
    return report


def _zone(value: Any) -> tzinfo | None:
    if value is None:
        return None
    name = _as(str, "time.zone", value)
    if offset := re.fullmatch(r"(?:UTC)?([-+](?:0[0-9]|1[0-4]):[0-5][0-9])", name):
        return datetime.strptime(offset[1], "%z").tzinfo
    what = "a time zone such as America/Chicago or -06:00"
    return ZoneInfo(_one_of("time.zone", name, available_timezones() - {"localtime"}, what))


class _Parser:
    def __init__(self, document: dict[str, Any], report: Report) -> None:
        self.document, self.report = _table("", document, TOP_KEYS), report
        self.filled_by: dict[str, str] = {}
        self.read_by: dict[str, str] = {}

    def column_map(self, name: str, text: str) -> ColumnMap:
        columns, constants, unpivots = self._columns(), self._constants(), self._unpivots()
        pivot_columns, pivot = self._pivot(unpivots)
        codes = self._codes()
        ignore = _as(list, "ignore", self.document.get("ignore", []))
        kept = _as(list, "keep_unlisted", self.document.get("keep_unlisted", []))
        decimal = self.document.get("decimal")
        return ColumnMap(
            name=name,
            text=text,
            report=self.report,
            columns=columns | pivot_columns,
            constants=constants,
            codes=codes,
            keep_unlisted=[_one_of("keep_unlisted", target, codes, "a column with [codes]") for target in kept],
            ignore=[self._header("ignore", header) for header in ignore],
            unpivots=unpivots,
            pivot=pivot,
            time=self._time(),
            decimal=None if decimal is None else _one_of("decimal", decimal, (".", ","), "a decimal mark"),
        )

    def _target(self, key: str, value: Any) -> str:
        return _one_of(key, value, targets(self.report), f"a column of {self.report.slug}")

    def _measure(self, key: str, value: Any) -> str:
        return _one_of(key, value, self.report.measure_names, f"a measure of {self.report.slug}")

    def _fill(self, key: str, target: str) -> str:
        if target in self.filled_by:
            raise _BadKey(key, f"{target} is already filled by {self.filled_by[target]}")
        self.filled_by[target] = key
        return target

    def _header(self, key: str, value: Any) -> str:
        header = _cell(key, value)
        name = snake(header)
        if not name:
            raise _BadKey(key, f"{header!r} is not a header: it needs a letter or a digit")
        if name in self.read_by:
            raise _BadKey(key, f"the column {header!r} is already used by {self.read_by[name]}")
        self.read_by[name] = key
        return header

    def _columns(self) -> dict[str, str]:
        columns = {}
        for header, value in _as(dict, "columns", self.document.get("columns", {})).items():
            key = _key("columns", header)
            if header in TOP_KEYS and isinstance(value, list):
                raise _BadKey(key, "it belongs above the first [table]")
            if header in targets(self.report) and value not in targets(self.report):
                raise _BadKey(
                    key, f"the file's header goes on the left, and the report's column, {header}, on the right"
                )
            target = self._fill(key, self._target(key, _cell(key, value)))
            columns[target] = self._header(key, header)
        return columns

    def _constants(self) -> dict[str, str]:
        constants = {}
        for target, value in _as(dict, "constants", self.document.get("constants", {})).items():
            key = _key("constants", target)
            self._fill(key, self._target(key, target))
            constants[target] = self._value(key, target, value)
        return constants

    def _value(self, key: str, target: str, value: Any) -> str:
        """Text that the target can hold. Times are checked as the file is read, since they depend on each other."""
        text = _cell(key, value)
        if not text or target in time_parts(self.report):
            return text
        column = self.report.column(target)
        if column.type is Type.TEXT and not column.choices:
            return text
        sheet = Sheet("", pl.DataFrame({"_line": [1], target: [text]}), FileLocale(mark=".", is_typed=True))
        try:
            parsed = sheet.parse({target: column.type})
        except Refused as refusal:
            raise _BadKey(key, refusal.faults[0].message) from None
        if column.choices:
            word = parsed.select(native.as_declared(self.report, column)).item()
            synonyms = self.report.market_synonyms if target == "market" else {}
            _one_of(key, synonyms.get(word, word), column.choices, f"a {target} of {self.report.slug}")
        return str(parsed[target].item()) if column.type is Type.NUMBER else text

    def _codes(self) -> dict[str, dict[str, str]]:
        codes: dict[str, dict[str, str]] = {}
        numbers = [measure.name for measure in self.report.measures if measure.type is Type.NUMBER]
        for target, table in _as(dict, "codes", self.document.get("codes", {})).items():
            table_key = _key("codes", target)
            codes[self._target(table_key, target)] = {}
            for code, value in _as(dict, table_key, table).items():
                key = _key(table_key, code)
                meaning = self._value(key, target, value)
                if target in numbers:
                    # A decimal point here would pass for the file's own decimal mark.
                    meaning = meaning.removesuffix(".0")
                    if "." in meaning:
                        raise _BadKey(key, 'a code in a column of numbers must stand for a whole number, or for ""')
                codes[target][code] = meaning
        return codes

    def _unpivots(self) -> list[Unpivot]:
        given = self.document.get("unpivot", [])
        unpivots = [self._unpivot(table) for table in (given if isinstance(given, list) else [given])]
        if len({unpivot.headers_to for unpivot in unpivots}) > 1:
            raise _BadKey("unpivot.headers_to", "it must be the same in every [[unpivot]]")
        if len(unpivots) > 1 and self.report.grouped:
            raise _BadKey("unpivot", f"{self.report.slug} keeps its rows in groups, so it can have only one")
        if unpivots:
            self._fill("unpivot.headers_to", unpivots[0].headers_to)
        return unpivots

    def _unpivot(self, value: Any) -> Unpivot:
        table = _table("unpivot", value, ("columns", "headers_to", "values_to"))
        headers = _as(list, "unpivot.columns", table.get("columns"))
        if not headers:
            raise _BadKey("unpivot.columns", "the list is empty")
        if "pivot" not in self.document:
            values_to = self._fill("unpivot.values_to", self._measure("unpivot.values_to", table.get("values_to")))
        elif "values_to" in table:
            raise _BadKey("unpivot.values_to", "leave it out, since [pivot] says which measure each row holds")
        else:
            values_to = MEASURE_VALUE
        columns = [self._header("unpivot.columns", header) for header in headers]
        return Unpivot(columns, self._target("unpivot.headers_to", table.get("headers_to")), values_to)

    def _pivot(self, unpivots: list[Unpivot]) -> tuple[dict[str, str], dict[str, str]]:
        """The columns that it reads, and the measure for each name."""
        if "pivot" not in self.document:
            return {}, {}
        table = _table("pivot", self.document["pivot"], ("names_from", "values_from", "measures"))
        if self.report.grouped:
            raise _BadKey("pivot", f"{self.report.slug} keeps its rows in groups, so each line needs all its measures")
        columns = {
            MEASURE_NAME: self._header("pivot.names_from", _as(str, "pivot.names_from", table.get("names_from")))
        }
        if not unpivots:
            header = _as(str, "pivot.values_from", table.get("values_from"))
            columns[MEASURE_VALUE] = self._header("pivot.values_from", header)
        elif "values_from" in table:
            raise _BadKey("pivot.values_from", "leave it out, since the values are in unpivot.columns")

        own_names = {name: name for name in self.report.measure_names if name not in self.filled_by}
        measures = _as(dict, "pivot.measures", table.get("measures", own_names))
        named = [self._measure(_key("pivot.measures", name), value) for name, value in measures.items() if value != ""]
        if not named:
            raise _BadKey("pivot.measures", "it names no measure")
        for measure in dict.fromkeys(named):
            self._fill("pivot.measures", measure)
        return columns, measures

    def _time(self) -> TimeRules:
        table = _table("time", self.document.get("time", {}), ("zone", "autumn", "spring", "day_first"))
        autumn = spring = ""
        if "autumn" in table:
            autumn = _one_of("time.autumn", table["autumn"], AUTUMN_NUMBERINGS, "a numbering of the autumn day")
        if "spring" in table:
            spring = _one_of("time.spring", table["spring"], SPRING_NUMBERINGS, "a numbering of the spring day")
        if REPEATED in self.filled_by and autumn not in ("", "flag"):
            raise _BadKey("time.autumn", f"it must be 'flag', since {self.filled_by[REPEATED]} flags the repeated hour")
        day_first = _as(bool, "time.day_first", table["day_first"]) if "day_first" in table else None
        return TimeRules(_zone(table.get("zone")), autumn, spring, day_first)
