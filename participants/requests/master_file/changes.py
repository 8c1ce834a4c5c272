"""From the `changes` that an SC sent to the registration that it wants."""

import re
from collections.abc import Iterator, Mapping
from copy import deepcopy
from datetime import date
from typing import Any

from participants.core.fields import is_number
from participants.core.messages import Message, Rejected
from participants.requests.master_file import tables
from participants.requests.master_file.tables import RESOURCE, TABLES, Edit, Key, Registration, Row, Table
from publishing.declare import Column, Type
from reference_levels.calculations.working import rounded
from reference_levels.snapshot import decimal

MAX_ROWS = 1000
MAX_TEXT = 400
MAX_KEY = 100
CONTROL = re.compile(r"[\x00-\x1f\ufffe\uffff]")
REMOVE = "remove"
START_UP_COSTS = ("registered_cost", "fuel_cost")
EXPECTED = {
    Type.NUMBER: "a number",
    Type.INTEGER: "a whole number",
    Type.BOOLEAN: "true or false",
    Type.DATE: "a date such as 2026-07-01",
    Type.TEXT: f"one line of up to {MAX_TEXT} characters",
}
RULES = {"use_limits": "M35", "max_daily_starts": "M9", "max_block_hours": "M34"}


def wanted(current: Registration, changes: Mapping[str, Any], *, whole: bool = False) -> Registration:
    """Raises `Rejected`. With `whole`, as from a form or a workbook, a table loses the rows that it leaves out."""
    result, faults = deepcopy(current), list[Message]()
    listed = {name: rows for name, rows in changes.items() if name in TABLES and name != RESOURCE}
    own = {name: value for name, value in changes.items() if name not in listed}
    for table, rows in {RESOURCE: [own], **listed}.items():
        if not isinstance(rows, list) or len(rows) > MAX_ROWS or not all(isinstance(row, dict) for row in rows):
            faults.append(Message("M3", f"{table} must be a list of up to {MAX_ROWS:,} rows."))
        elif found := [fault for number, row in enumerate(rows, 1) for fault in _faults(table, number, row)]:
            faults += found
        else:
            result[table] = _merged(table, current[table], rows, whole=whole or not rows)
    if faults:
        raise Rejected(*faults)
    return result


def _faults(table: str, number: int, row: Row) -> Iterator[Message]:
    place = "" if table == RESOURCE else f"{table}, row {number}: "
    known = {column.name: column for column in tables.columns(table)}
    for name, value in row.items():
        rule = RULES.get(table) or RULES.get(name, "M3")
        if name == REMOVE and table != RESOURCE and isinstance(value, bool):
            continue
        if name not in known:
            yield Message("M1", f"{place}{name[:MAX_KEY]} is not a field of {TABLES[table].slug}.")
        elif value not in (None, "") and not _fits(known[name], value):
            choices = ", ".join(known[name].choices)
            yield Message(
                rule, f"{place}{name} must be {f'one of {choices}' if choices else EXPECTED[known[name].type]}."
            )
    for key in tables.key_columns(table):
        if (not key.optional and not row.get(key.name)) or len(str(row.get(key.name))) > MAX_KEY:
            yield Message(RULES.get(table, "M3"), f"{place}{key.name} is needed, in up to {MAX_KEY} characters.")


def _fits(column: Column, value: Any) -> bool:
    if column.type is Type.NUMBER:
        return is_number(value)
    if column.type is Type.INTEGER:
        return is_number(value) and value % 1 == 0
    if column.type is Type.BOOLEAN:
        return isinstance(value, bool)
    if not isinstance(value, str) or len(value) > MAX_TEXT or CONTROL.search(value):
        return False
    if column.type is Type.DATE:
        try:
            return date.fromisoformat(value).isoformat() == value and "1900" < value < "2200"
        except ValueError:
            return False
    return not column.choices or value in column.choices


def _merged(table: str, current: Table, rows: list[Row], *, whole: bool) -> Table:
    report = TABLES[table]
    given: dict[Key, list[Row]] = {}
    for row in rows:
        key = tuple(row.get(column.name) or "" for column in tables.key_columns(table))
        given.setdefault(key, []).append(row)
    merged = {} if whole else dict(current)
    for key, group in given.items():
        old = current.get(key, [])
        if len(group) > 1 and not report.grouped:
            raise Rejected(Message(RULES.get(table, "M3"), f"{table} has two rows for {' '.join(key).strip()}."))
        if any(row.get(REMOVE) for row in group):
            merged.pop(key, None)
            continue
        blank = dict.fromkeys(report.measure_names)
        start = blank if report.grouped or not old else old[0]
        olds = [*old, *[blank] * len(group)]
        merged[key] = [start | _measures(table, row, was) for row, was in zip(group, olds, strict=False)]
    return merged


def _measures(table: str, row: Row, old: Row) -> Row:
    given = [column for column in TABLES[table].measures if column.name in row]
    return {column.name: _stored(column, row[column.name], old[column.name]) for column in given}


def _stored(column: Column, value: Any, old: Any) -> Any:
    """What a spreadsheet does to a value that nobody touched is no change."""
    if value is None or value == "":
        return None
    if column.type is Type.NUMBER:
        return old if old is not None and f"{old:.15g}" == f"{value:.15g}" else float(value)
    if column.type is Type.TEXT:
        return old if old is not None and old.strip() == value.strip() else value
    return int(value) if column.type is Type.INTEGER else value


def reference_only(edits: list[Edit]) -> Iterator[Message]:
    for edit in edits:
        touched = [edit.column]
        if edit.column == tables.WHOLE:
            touched = [name for row in edit.after or [] for name, value in row.items() if value is not None]
        for name in touched:
            if not tables.is_modifiable(edit.table, name):
                yield Message("M1", f"{name} is for reference only. Ask the operator to change it.")


def round_start_up_costs(current: Registration, result: Registration) -> list[Message]:
    """Changes `result`, in the curves that were sent."""
    messages = []
    sent = [row for key, rows in result["start_ups"].items() if rows != current["start_ups"].get(key) for row in rows]
    for row in sent:
        for name in START_UP_COSTS:
            if row[name] is not None and (cents := float(rounded(decimal(row[name])))) != row[name]:
                messages.append(Message("M24", f"A start-up {name} of {row[name]} is rounded to {cents:.2f}."))
                row[name] = cents
    return messages
