"""A resource's registration as a workbook, with a sheet for each table, and the same read back."""

import io
import re
from datetime import date
from typing import Any

from participants.core import tables as sent_tables
from participants.core.bodies import Body
from participants.requests.master_file import tables
from participants.requests.master_file.tables import RESOURCE, TABLES, Registration, Row
from publishing.declare import Type
from publishing.intake import sources
from publishing.intake.workbook import Workbook
from publishing.support.faults import Fault, Refused

BASED_ON = "based_on"
COLUMNS = {column.name: column.type for table in TABLES for column in tables.columns(table)}
COLUMNS |= {RESOURCE: Type.TEXT, BASED_ON: Type.TEXT}
# The reader takes one apostrophe off such text.
QUOTED_FORMULA = re.compile(r"'+[=+\-@\t\r]")
LEAST_WIDTH = 12


def write(resource: str, registration: Registration) -> bytes:
    import xlsxwriter  # It is slow to import, and seldom needed.

    stream = io.BytesIO()
    with xlsxwriter.Workbook(stream, {"in_memory": True}) as book:
        heading, greyed = book.add_format({"bold": True}), book.add_format({"bold": True, "bg_color": "#D9D9D9"})
        for table in TABLES:
            notes = _notes(table)
            rows = tables.flat_rows(registration, table)
            if table == RESOURCE:
                rows = [rows[0] | {RESOURCE: resource, BASED_ON: tables.fingerprint(registration)}]
            sheet = book.add_worksheet(table)
            sheet.freeze_panes(1, 0)
            for position, (name, note) in enumerate(notes.items()):
                sheet.set_column(position, position, max(len(name) + 2, LEAST_WIDTH))
                sheet.write_string(0, position, name, heading if _is_open(table, name) else greyed)
                sheet.write_comment(0, position, note)
                for line, row in enumerate(rows, 1):
                    _write_cell(sheet, line, position, row[name])
    return stream.getvalue()


def _is_open(table: str, name: str) -> bool:
    return tables.is_modifiable(table, name) or any(key.name == name for key in tables.key_columns(table))


def _notes(table: str) -> dict[str, str]:
    """What each column is, with those that can be changed first."""
    notes = {}
    for column in sorted(tables.columns(table), key=lambda column: not _is_open(table, column.name)):
        unit = f" In {column.unit}." if column.unit else ""
        notes[column.name] = column.description + unit + ("" if _is_open(table, column.name) else " Reference only.")
    if table == RESOURCE:
        return {RESOURCE: "The resource.", **notes, BASED_ON: "The version that this copy was made from."}
    return notes


def _write_cell(sheet: Any, line: int, position: int, value: Any) -> None:
    if isinstance(value, bool):
        sheet.write_boolean(line, position, value)
    elif isinstance(value, str):
        sheet.write_string(line, position, f"'{value}" if QUOTED_FORMULA.match(value) else value)
    elif value is not None:
        sheet.write_number(line, position, value)


def read(body: Body) -> tuple[str, dict[str, Any], str]:
    """The resource, its whole tables as `changes`, and the fingerprint. A sheet that was deleted changes nothing."""
    found: dict[str, list[Row]] = {sheet: [] for sheet in _sheet_names(body)}
    rows = sent_tables.read(body, COLUMNS)
    if faults := [fault for row in rows for fault in row.faults]:
        raise Refused(faults)
    for row in rows:
        table = next((sheet for sheet in found if row.file.endswith(f"[{sheet}]")), RESOURCE)
        blank = dict.fromkeys(column.name for column in tables.columns(table))
        plain = {name: value.isoformat() if isinstance(value, date) else value for name, value in row.values.items()}
        found[table].append(blank | plain)
    terms = found.pop(RESOURCE)
    if len(terms) != 1 or not terms[0].keys() >= {RESOURCE, BASED_ON}:
        raise Refused(Fault(f"the {RESOURCE} sheet must have one row, with its {RESOURCE} and {BASED_ON}", body.name))
    resource, based_on = terms[0].pop(RESOURCE), terms[0].pop(BASED_ON)
    return resource, terms[0] | found, based_on


def _sheet_names(body: Body) -> list[str]:
    names: list[str] = []
    with sources.refusing_damage(body.name):
        for source in sources.unpack(sources.Upload(body.name, io.BytesIO(body.content)), sent_tables.SendingBudget()):
            names += Workbook(source).sheets if source.kind == "xlsx" else []
    if RESOURCE not in names:
        raise Refused(Fault("send JSON, or the workbook that was downloaded for the resource", body.name))
    if unknown := [name for name in names if name not in TABLES]:
        raise Refused(Fault(f"there is no table called {unknown[0]!r}; use {', '.join(TABLES)}", body.name))
    return names
