"""A CSV or xlsx file as typed rows, read with the same tolerance and warnings as an operator's files."""

import io
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import polars as pl

from participants.core import fields, limits
from participants.core.bodies import Body
from publishing.declare import Type
from publishing.intake import sources
from publishing.intake.delimited import Delimited
from publishing.intake.file_locale import FileLocale
from publishing.intake.grids import Framer, NoHeader, snake
from publishing.intake.limits import Budget
from publishing.intake.sheet import Sheet
from publishing.intake.workbook import Workbook
from publishing.support.faults import Fault, OverLimit, Refused

MAX_BAD_CELLS = 500
COLUMN_TYPES: dict[type, Type] = {
    fields.Number: Type.NUMBER,
    fields.WholeNumber: Type.INTEGER,
    fields.Flag: Type.BOOLEAN,
    fields.Day: Type.DATE,
    fields.Instant: Type.INSTANT,
}
Grids = Callable[[], Iterable[pl.DataFrame]]


@dataclass(frozen=True)
class Row:
    file: str
    line: int
    values: dict[str, Any]
    """Only the cells that are filled, and could be read."""
    faults: Sequence[Fault] = ()


class SendingBudget(Budget):
    def spend(self, file: str, size: int, members: int = 0) -> None:
        super().spend(file, size, members)
        limits.check(limits.SEND_BYTES, self.bytes, "bytes once unpacked")

    @property
    def bytes_left(self) -> int:
        return min(super().bytes_left, max(limits.SEND_BYTES.get() - self.bytes, 0))


def columns_of(declared: Mapping[str, object]) -> dict[str, Type]:
    """Return the columns of a file that holds what a JSON item with these fields does."""
    return {name: COLUMN_TYPES.get(type(field), Type.TEXT) for name, field in declared.items()}


def read(body: Body, columns: Mapping[str, Type]) -> list[Row]:
    """A bad cell is a fault of its row. An unknown column or a broken line raises `Refused`."""

    def is_header(cells: Sequence[str]) -> bool:
        known = sum(snake(cell) in columns for cell in cells)
        return known >= 2 and known * 2 >= len(cells)

    rows: list[Row] = []
    has_header = False
    with sources.refusing_damage(body.name):
        for file, grids, locale in _sheets(body, is_header):
            locale.whole_file = partial(_look_ahead, file, grids, is_header)
            locale.warn = partial(_warn, body, file)
            try:
                for section in Framer(file, is_header, _refuse).sections(grids()):
                    limits.check(limits.SEND_ROWS, len(rows) + section.cells.height, "rows or more")
                    rows += _typed(Sheet(file, section.cells, locale), columns)
                has_header = True
            except NoHeader as missing:
                _refuse_misspelt_header(file, missing.names, columns)
                if missing.names:
                    _warn(body, file, "this has no known header, and was skipped")
    if not has_header:
        raise Refused(Fault(f"this is neither JSON nor a table with a header of {', '.join(columns)}", body.name))
    return rows


def _warn(body: Body, file: str, message: str) -> None:
    body.warn(Fault(message, file))


def _refuse_misspelt_header(file: str, names: Sequence[str], columns: Mapping[str, Type]) -> None:
    """A sheet of notes is passed over, but one of data must not be: the bids beside it would go in without its rows."""
    if sum(name in columns for name in names) >= 2:
        _refuse_unknown(file, names, columns)


def _refuse_unknown(file: str, names: Sequence[str], columns: Mapping[str, Type]) -> None:
    if unknown := [name for name in names if name not in columns]:
        *others, last = unknown
        faults = [Fault("there is no such column", file, column=name) for name in others]
        raise Refused([*faults, Fault(f"there is no such column; use {', '.join(columns)}", file, column=last)])


def _sheets(body: Body, is_header: Callable[[Sequence[str]], bool]) -> Iterator[tuple[str, Grids, FileLocale]]:
    budget = SendingBudget()
    for source in sources.unpack(sources.Upload(body.name, io.BytesIO(body.content)), budget):
        if source.kind == "xlsx":
            book = Workbook(source)
            for sheet in book.sheets:
                file = f"{source.name}[{sheet}]" if len(book.sheets) > 1 else source.name
                yield file, partial(book.grids, sheet, file, budget), FileLocale(mark=".")
                for warning in book.warnings(sheet):
                    body.warn(warning)
            for sheet in book.hidden:
                body.warn(Fault(f"the sheet {sheet!r} is hidden, and was skipped", source.name))
        elif source.kind == "delimited":
            text = Delimited(source, is_header, body.warn)
            yield source.name, text.grids, FileLocale(separator=text.separator)
        else:
            raise Refused(Fault(f"send JSON, CSV or xlsx; this is {source.kind}", source.name))


def _look_ahead(file: str, grids: Grids, is_header: Callable[[Sequence[str]], bool]) -> Iterator[pl.DataFrame]:
    # Whatever stops this is met again, and reported, in its turn.
    with suppress(Refused):
        for section in Framer(file, is_header, lambda _: None).sections(grids()):
            yield section.cells


def _refuse(fault: Fault) -> None:
    raise Refused(fault)


def _typed(sheet: Sheet, columns: Mapping[str, Type]) -> list[Row]:
    _refuse_unknown(sheet.file, sheet.columns, columns)
    parsed, faults = _without_bad_cells(sheet, {name: columns[name] for name in sheet.columns})
    by_line = defaultdict(list)
    for fault in faults:
        by_line[fault.line].append(fault)
    rows, names = [], parsed.columns[1:]
    for line, *cells in parsed.iter_rows():
        values = {name: cell for name, cell in zip(names, cells, strict=True) if cell is not None}
        rows.append(Row(sheet.file, line, values, by_line.get(line, ())))
    return rows


def _without_bad_cells(sheet: Sheet, types: dict[str, Type]) -> tuple[pl.DataFrame, list[Fault]]:
    faults: list[Fault] = []
    while True:
        try:
            return sheet.parse(types), faults
        except Refused as refusal:
            is_of_cells = all(fault.line and fault.column in types for fault in refusal.faults)
            if isinstance(refusal, OverLimit) or not is_of_cells or len(faults) >= MAX_BAD_CELLS:
                raise
            faults += refusal.faults
            for fault in refusal.faults:
                emptied = pl.when(pl.col("_line") != fault.line).then(pl.col(fault.column))
                sheet = replace(sheet, cells=sheet.cells.with_columns(emptied))
