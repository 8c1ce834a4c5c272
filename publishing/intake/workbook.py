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

from publishing.faults import Fault, Refused
from publishing.intake import grids, limits, sources, times, xml

MAC_EPOCH = datetime(1904, 1, 1)  # noqa: DTZ001
BUILT_IN_DATES = {*range(14, 23), *range(27, 37), *range(45, 48), *range(50, 59)}
NOT_A_CODE = re.compile(r'"[^"]*"|\[[^\]]*\]|[\\_*].|general', re.IGNORECASE)
ESCAPE = re.compile(r"_x(00[0-9A-Fa-f]{2})_")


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
        for element in self._held(sources.WORKBOOK, "workbookPr", "sheet"):
            link = next((value for name, value in element.items() if name.endswith("}id")), None)
            kind, target = self.parts.get(link, ("", ""))
            if element.get("date1904") in ("1", "true"):
                self.epoch = MAC_EPOCH
            elif kind == "worksheet" and element.get("state", "visible") != "visible":
                self.hidden.append(element.get("name", ""))
            elif kind == "worksheet":
                self.sheets[element.get("name", "")] = _path(target)
        self.texts = [_text(item) for item in self._linked("sharedStrings", "si")]
        self.date_styles = self._date_styles()

    def _held(self, path: str, *names: str) -> Iterator[Any]:
        stream = sources.open_member(self.archive, path)
        if self.archive.getinfo(path).file_size > limits.WORKBOOK_TEXT_BYTES.get():
            raise limits.over(limits.WORKBOOK_TEXT_BYTES, f"its {path} is too large; save it as CSV", self.file)
        return xml.elements(stream, self.file, names)

    def _linked(self, kind: str, *names: str) -> Iterator[Any]:
        target = next((target for part_kind, target in self.parts.values() if part_kind == kind), None)
        return self._held(_path(target), *names) if target else iter(())

    def _date_styles(self) -> set[str]:
        is_date = {str(number): True for number in BUILT_IN_DATES}
        styles = set()
        for element in self._linked("styles", "numFmt", "cellXfs"):
            if xml.local_name(element) == "numFmt":
                codes = NOT_A_CODE.sub("", element.get("formatCode", ""))
                is_date[element.get("numFmtId")] = bool(re.search("[ymdhs]", codes, re.IGNORECASE))
            else:
                styles = {str(n) for n, style in enumerate(element) if is_date.get(style.get("numFmtId"))}
        return styles

    def grids(self, sheet: str, file: str, budget: limits.Budget) -> Iterator[pl.DataFrame]:
        batch, line = grids.Batch(file), 0
        for element in xml.elements(sources.open_member(self.archive, self.sheets[sheet]), file, ["row"]):
            try:
                line = int(element.get("r") or line + 1)
                if not 0 < line < 1 << 31:
                    raise ValueError
                row = self._row(element)
            except (ValueError, IndexError, OverflowError):
                raise Refused(Fault("the workbook is damaged", file, line)) from None
            # One long text can be referred to from any number of cells.
            if (size := sum(map(len, row))) > limits.LINE_BYTES.get():
                raise limits.over(limits.LINE_BYTES, "the row is too long", file, line)
            budget.spend(file, size)
            yield from map(_unragged, batch.add(line, row))
        yield from map(_unragged, batch.flush())

    def _row(self, element: Any) -> list[str]:
        row: list[str] = []
        position = -1
        for cell in element:
            reference = cell.get("r")
            position = _column(reference.rstrip("0123456789")) if reference else position + 1
            if len(cell) and (value := self._value(cell)):
                if position < len(row):
                    raise ValueError
                row += [""] * (position - len(row))
                row.append(value)
        return row

    def _value(self, cell: Any) -> str:
        kind, last = cell.get("t", "n"), cell[-1]
        if kind == "inlineStr":
            return _text(last)
        value: str | None = last.text if last.tag.endswith("}v") else cell.findtext("{*}v")
        if not value:
            # A formula that was never calculated is not an empty cell.
            formula = cell.findtext("{*}f")
            return "" if formula is None or kind == "str" else f"={formula}"
        if kind == "s":
            return self.texts[int(value)]
        if kind == "b":
            return "true" if value == "1" else "false"
        if kind != "n":
            return value
        if cell.get("s") in self.date_styles and 0 <= float(value) < 2_900_000:
            return times.from_serial(float(value), self.epoch).isoformat()
        return repr(float(value)).removesuffix(".0") if "." in value else value


def _unragged(grid: pl.DataFrame) -> pl.DataFrame:
    """A workbook leaves out empty cells, so none of its rows is cut off."""
    return grid.with_columns(_width=limits.COLUMNS.get())


def _path(target: str) -> str:
    return posixpath.normpath(posixpath.join("xl", target)).lstrip("/")


def _text(item: Any) -> str:
    text = "".join(piece.text or "" for piece in (*item.iterfind("{*}t"), *item.iterfind("{*}r/{*}t")))
    return ESCAPE.sub(lambda code: chr(int(code[1], 16)), text)


@cache
def _column(letters: str) -> int:
    if not re.fullmatch("[A-Z]{1,3}", letters):
        raise ValueError
    return sum((ord(letter) - 64) * 26**n for n, letter in enumerate(reversed(letters))) - 1
