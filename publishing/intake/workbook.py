"""xlsx, a row at a time.

Read from its XML, because the fast libraries hold a whole sheet, round numbers that share a column with text,
and give an error cell such as #DIV/0! as an empty one.
"""

import posixpath
import re
from collections.abc import Iterator
from datetime import datetime
from functools import cache
from typing import Any

import polars as pl

from publishing.intake import grids, limits, sources, times, unusable, xml
from publishing.support.faults import Fault, Refused

MAC_EPOCH = datetime(1904, 1, 1)  # noqa: DTZ001
BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
NOT_A_CODE = re.compile(r'"[^"]*"|\[(?![hms]+\])[^\]]*\]|[\\_*].|general', re.IGNORECASE)
ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
BUILT_IN_FORMATS = dict.fromkeys(map(str, BUILT_IN_DATES), "ymd") | {"9": "0%", "10": "0.00%"}
RANGE = re.compile(r"([A-Z]{1,3})([0-9]{1,7}):([A-Z]{1,3})([0-9]{1,7})")
YES = ("1", "true")
NOT_CALCULATED = "was never calculated; recalculate the workbook in a spreadsheet and save it, or paste values"

# What is loaded as it is stored, though the sheet may show something else.
PERCENT = "a cell shown as a percentage is read as the fraction that it holds, so 5% is 0.05"
STALE = "formulas are read by their saved values, and the workbook says that those may be out of date"
HIDDEN = "hidden rows were loaded with the others"
MERGED = "cells are merged down several rows, and only the first row has their value"


class Workbook:
    def __init__(self, source: sources.Source) -> None:
        self.file = source.name
        self.archive = sources.open_zip(source, limits.Budget())
        self.parts = {
            link.get("Id"): (link.get("Type", "").rpartition("/")[2], link.get("Target", ""))
            for link in self._held("xl/_rels/workbook.xml.rels", "Relationship")
        }
        self.epoch = times.SPREADSHEET_EPOCH
        self.sheets: dict[str, str] = {}
        self.hidden: list[str] = []
        self.is_uncalculated = self.is_stale = False
        for element in self._held(sources.WORKBOOK, "workbookPr", "calcPr", "sheet"):
            link = next((value for name, value in element.items() if name.endswith("}id")), None)
            kind, target = self.parts.get(link, ("", ""))
            if xml.local_name(element) == "calcPr":
                self.is_uncalculated = element.get("fullCalcOnLoad") in YES
                is_manual = element.get("calcMode") == "manual" and element.get("calcOnSave", "1") not in YES
                self.is_stale = is_manual or element.get("calcCompleted", "1") not in YES
            elif element.get("date1904") in YES:
                self.epoch = MAC_EPOCH
            elif kind == "worksheet" and element.get("state", "visible") != "visible":
                self.hidden.append(element.get("name", ""))
            elif kind == "worksheet":
                self.sheets[element.get("name", "")] = _path(target)
        self.texts = [_text(item) for item in self._linked("sharedStrings", "si")]
        formats = self._number_formats()
        self.date_styles = {style for style, code in formats.items() if re.search("[ymdhs]", code, re.IGNORECASE)}
        self.percent_styles = {style for style, code in formats.items() if "%" in code}
        self.padded_styles = {style: len(code) for style, code in formats.items() if re.fullmatch("0{2,30}", code)}
        self._doubts: dict[str, dict[str, Fault]] = {}

    def warnings(self, sheet: str) -> list[Fault]:
        """The first of each kind, once the sheet has been read."""
        return list(self._doubts.get(sheet, {}).values())

    def _held(self, path: str, *names: str) -> Iterator[Any]:
        stream = sources.open_member(self.archive, path)
        if self.archive.getinfo(path).file_size > limits.WORKBOOK_TEXT_BYTES.get():
            raise limits.over(limits.WORKBOOK_TEXT_BYTES, f"its {path} is too large; save it as CSV", self.file)
        return xml.elements(stream, self.file, names)

    def _linked(self, kind: str, *names: str) -> Iterator[Any]:
        target = next((target for part_kind, target in self.parts.values() if part_kind == kind), None)
        return self._held(_path(target), *names) if target else iter(())

    def _number_formats(self) -> dict[str, str]:
        """Each cell style's format, less its literal text."""
        codes, formats = dict(BUILT_IN_FORMATS), {}
        for element in self._linked("styles", "numFmt", "cellXfs"):
            if xml.local_name(element) == "numFmt":
                codes[element.get("numFmtId")] = NOT_A_CODE.sub("", element.get("formatCode", "")[:255])
            else:
                formats = {str(n): codes.get(style.get("numFmtId"), "") for n, style in enumerate(element)}
        return formats

    def grids(self, sheet: str, file: str, budget: limits.Budget) -> Iterator[pl.DataFrame]:
        batch, rows = grids.Batch(file), RowReader(self, file, self._doubts.setdefault(sheet, {}))
        for element in xml.elements(sources.open_member(self.archive, self.sheets[sheet]), file, ["row", "mergeCell"]):
            if xml.local_name(element) == "mergeCell":
                rows.note_merge(element.get("ref", ""))
                continue
            try:
                row = rows.read(element)
            except (ValueError, IndexError, OverflowError):
                raise Refused(Fault("the workbook is damaged", file, rows.line)) from None
            # One long text can be referred to from any number of cells.
            if (size := sum(map(len, row))) > limits.LINE_BYTES.get():
                raise limits.over(limits.LINE_BYTES, "the row is too long", file, rows.line)
            budget.spend(file, size)
            yield from map(_unragged, batch.add(rows.line, row))
        yield from map(_unragged, batch.flush())


class RowReader:
    """One pass down a sheet, turning its cells into text."""

    def __init__(self, book: Workbook, file: str, doubts: dict[str, Fault]) -> None:
        self.book, self.file, self.doubts = book, file, doubts
        self.line = 0
        self.array_ends: dict[int, int] = {}
        """For each column, the last line that an array formula fills. Only its first cell holds the formula."""

    def read(self, element: Any) -> list[str]:
        self.line = int(element.get("r") or self.line + 1)
        if not 0 < self.line < 1 << 31:
            raise ValueError
        row: list[str] = []
        position = -1
        for cell in element:
            reference = cell.get("r")
            position = _column(reference.rstrip("0123456789")) if reference else position + 1
            if len(cell) and (value := self._value(cell, position)):
                if position < len(row):
                    raise ValueError
                row += [""] * (position - len(row))
                row.append(value)
        if row and element.get("hidden") in YES:
            self._doubt(HIDDEN)
        return row

    def note_merge(self, reference: str) -> None:
        if (corners := RANGE.fullmatch(reference)) and corners[2] != corners[4]:
            self.doubts.setdefault(MERGED, Fault(MERGED, self.file, int(corners[2])))

    def _doubt(self, message: str) -> None:
        if message not in self.doubts:
            self.doubts[message] = Fault(message, self.file, self.line)

    def _value(self, cell: Any, position: int) -> str:
        kind, first = cell.get("t", "n"), cell[0]
        if kind == "inlineStr":
            return "".join(map(_text, cell.iterfind("{*}is")))
        if first.tag.endswith("}v"):
            value, formula = first.text or "", None
        else:
            value, formula = cell.findtext("{*}v"), cell.find("{*}f")
        is_computed = formula is not None or self.line <= self.array_ends.get(position, 0)
        if is_computed and not self._was_calculated(formula, kind, value):
            shown = "an array formula" if formula is None else f"={formula.text or ''}"
            return unusable.cell(shown, NOT_CALCULATED)
        if not value:
            return ""
        match kind:
            case "n":
                return self._number(value, cell.get("s", "0"))
            case "s" if value.strip().isdecimal():
                return self.book.texts[int(value)]
            case "str" | "d":
                return _unescaped(value)
            case "b":
                return "true" if value in YES else "false"
            case "e":
                return unusable.cell(value, "is an error, not a value")
        raise ValueError

    def _was_calculated(self, formula: Any, kind: str, value: str | None) -> bool:
        """A program that writes a formula cannot calculate it. It saves no value, or 0, and asks for a calculation."""
        book = self.book
        if formula is not None and formula.get("t") == "array":
            self._note_array(formula.get("ref", ""))
        if value is None or (not value and kind != "str") or (book.is_uncalculated and value in ("", "0")):
            return False
        if book.is_uncalculated or book.is_stale:
            self._doubt(STALE)
        return True

    def _note_array(self, reference: str) -> None:
        if corners := RANGE.fullmatch(reference):
            last_column = min(_column(corners[3]), limits.COLUMNS.get())
            for position in range(_column(corners[1]), last_column + 1):
                self.array_ends[position] = int(corners[4])

    def _number(self, value: str, style: str) -> str:
        book = self.book
        if style in book.date_styles and 0 <= float(value) < 2_900_000:
            return times.from_serial(float(value), book.epoch).isoformat()
        if style in book.percent_styles:
            self._doubt(PERCENT)
        if style in book.padded_styles and value.isdecimal():
            return value.zfill(book.padded_styles[style])  # a code such as 007
        return repr(float(value)).removesuffix(".0") if "." in value else value


def _unragged(grid: pl.DataFrame) -> pl.DataFrame:
    """A workbook leaves out empty cells, so none of its rows is cut off."""
    return grid.with_columns(_width=limits.COLUMNS.get())


def _path(target: str) -> str:
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _text(item: Any) -> str:
    text = "".join(piece.text or "" for piece in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")))
    return _unescaped(text)


def _unescaped(text: str) -> str:
    if "_x" not in text:
        return text
    # An escape is one UTF-16 unit, so a character may take two.
    units = ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)
    return units.encode("utf-16", "surrogatepass").decode("utf-16", "replace")


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters))) - 1
