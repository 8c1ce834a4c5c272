"""One resource's registration as plain values, and the edits that turn one registration into another."""

import hashlib
import json
from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple

from cmri.reports import master_file
from publishing.declare import Column, Report

RESOURCE = "resource"
TABLES: dict[str, Report] = {
    RESOURCE: master_file.RESOURCES,
    "configurations": master_file.CONFIGURATIONS,
    "transitions": master_file.TRANSITIONS,
    "heat_rates": master_file.HEAT_RATES,
    "start_ups": master_file.START_UPS,
    "ramp_rates": master_file.RAMP_RATES,
    "forbidden_regions": master_file.FORBIDDEN_REGIONS,
    "regulation_ranges": master_file.REGULATION_RANGES,
    "use_limits": master_file.USE_LIMITS,
}
CERTIFIED = ("regulation_up_mw", "regulation_down_mw", "spin_mw", "non_spin_mw")
RANKS = ("cost_rank", "negotiated_rank", "lmp_rank", "hydro_rank", "storage_rank")
PUMPING = (
    *("max_pump", "min_pump_cost", "pump_factor", "pump_daily_starts", "pump_up_minutes", "pump_down_minutes"),
    *("pump_shut_down_cost", "pump_shut_down_minutes"),
)
_OPERATING = ("pmin", "pmax", "min_on_minutes", "min_off_minutes", "registered_min_load_cost")
# Every column of the other tables can be changed.
MODIFIABLE = {
    RESOURCE: (
        *_OPERATING,
        "max_daily_starts",
        *RANKS,
        *CERTIFIED,
        *("storage_horizon", "min_energy", "max_energy", "efficiency", "regulation_energy_management"),
        *("dispatch_minutes", "forecast_source", "export_support", "max_block_hours", "price_taker_rank"),
        *PUMPING,
    ),
    "configurations": (
        *_OPERATING,
        *CERTIFIED,
        *("startable", "can_shut_down", "fast_start", "start_ramp_minutes", "implied_starts", "ra_min_mw", "ra_max_mw"),
    ),
}

Key = tuple[str, ...]
Row = dict[str, Any]
"""Measures only, as JSON can hold them. A date is ISO text."""
Table = dict[Key, list[Row]]
"""A curve has many rows to a key, and anything else has one."""
Registration = dict[str, Table]
WHOLE = ""


class Edit(NamedTuple):
    table: str
    key: Key
    column: str
    """WHOLE for a curve, or a row that comes or goes. The values are then lists of rows, or None."""
    before: Any
    after: Any

    @property
    def place(self) -> tuple[str, Key, str]:
        return self.table, self.key, self.column


def key_columns(table: str) -> tuple[Column, ...]:
    """Those that follow the SC and the resource."""
    return TABLES[table].keys[2:]


def columns(table: str) -> tuple[Column, ...]:
    return (*key_columns(table), *TABLES[table].measures)


def is_modifiable(table: str, column: str) -> bool:
    return table not in MODIFIABLE or column in MODIFIABLE[table]


def terms(registration: Registration) -> Row:
    return registration[RESOURCE][()][0]


def flat_rows(registration: Registration, table: str) -> list[Row]:
    names = [column.name for column in key_columns(table)]
    groups = sorted(registration[table].items())
    return [dict(zip(names, key, strict=True)) | row for key, rows in groups for row in rows]


def fingerprint(registration: Registration) -> str:
    """Tells whether a form or a workbook was filled in from this registration."""
    spelled = json.dumps([flat_rows(registration, table) for table in TABLES], sort_keys=True)
    return f"v{hashlib.sha256(spelled.encode()).hexdigest()[:16]}"


def edits_between(before: Registration, after: Registration) -> list[Edit]:
    edits = []
    for table, report in TABLES.items():
        for key in sorted(before[table].keys() | after[table].keys()):
            old, new = before[table].get(key), after[table].get(key)
            if old and new and not report.grouped:
                changed = [name for name in report.measure_names if old[0][name] != new[0][name]]
                edits += [Edit(table, key, name, old[0][name], new[0][name]) for name in changed]
            elif old != new:
                edits.append(Edit(table, key, WHOLE, old, new))
    return edits


def value_of(registration: Registration, edit: Edit) -> Any:
    rows = registration[edit.table].get(edit.key)
    return rows[0][edit.column] if rows and edit.column else rows


def edited(registration: Registration, edits: Iterable[Edit]) -> Registration:
    """An edit to a column of a row that is not there is passed over."""
    result = deepcopy(registration)
    for edit in edits:
        table = result[edit.table]
        if edit.column and edit.key in table:
            table[edit.key][0][edit.column] = edit.after
        elif not edit.column and edit.after:
            blank = dict.fromkeys(TABLES[edit.table].measure_names)
            table[edit.key] = [blank | row for row in edit.after]
        elif not edit.column:
            table.pop(edit.key, None)
    return result


def restored(stored: Iterable[list[Any]]) -> list[Edit]:
    return [Edit(table, tuple(key), column, before, after) for table, key, column, before, after in stored]
