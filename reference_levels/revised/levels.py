"""Default and revised levels in one shape, read and written by the hour."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Any, NamedTuple

import polars as pl

from cmri.reports.default_bids import (
    DEFAULT_COMMITMENT_COSTS,
    DEFAULT_ENERGY_BIDS,
    REVISED_COMMITMENT_COSTS,
    REVISED_ENERGY_BIDS,
)
from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.staging import Table
from reference_levels.snapshot import Row, rows_of

ENERGY, START_UP, MIN_LOAD, TRANSITION = "ENERGY", "START_UP", "MIN_LOAD", "TRANSITION"


class LevelKey(NamedTuple):
    kind: str
    configuration: str = ""
    to_configuration: str = ""


@dataclass(frozen=True)
class Step:
    """A segment of an energy curve, a start-up step, or the one cost of minimum load or of a transition."""

    value: Decimal
    start_mw: Decimal | None = None
    end_mw: Decimal | None = None
    cooling_minutes: int | None = None


Level = list[Step]
Levels = dict[LevelKey, Level]
Hourly = dict[datetime, Levels]


def in_force(sc: str, resource: str, market: str, day: date) -> Hourly:
    """For each hour's start, the released default bids with any revised level in their place."""
    revised = revisions(sc, resource, market, day)
    return {hour: levels | revised[hour] for hour, levels in defaults(sc, resource, market, day).items()}


def defaults(sc: str, resource: str, market: str, day: date, viewer: Viewer = SYSTEM) -> Hourly:
    curves = _read(DEFAULT_ENERGY_BIDS, sc, resource, market, day, viewer)
    costs = _read(DEFAULT_COMMITMENT_COSTS, sc, resource, market, day, viewer)
    all_day = from_rows([*costs, *(row for row in curves if row["period"] == "ALL")])
    on_peak = all_day | from_rows(row for row in curves if row["period"] == "ON_PEAK")
    off_peak = all_day | from_rows(row for row in curves if row["period"] == "OFF_PEAK")
    return {hour: on_peak if calendar.is_on_peak(hour) else off_peak for hour in calendar.starts(day)}


def revisions(sc: str, resource: str, market: str, day: date) -> Hourly:
    rows = _read(REVISED_ENERGY_BIDS, sc, resource, market, day)
    rows += _read(REVISED_COMMITMENT_COSTS, sc, resource, market, day)
    return {hour: from_rows(row for row in rows if row["interval_start"] == hour) for hour in calendar.starts(day)}


def _read(report: Report, sc: str, resource: str, market: str, day: date, viewer: Viewer = SYSTEM) -> list[Row]:
    query = Query.days(day, market=[market], sc=[sc], resource=[resource])
    return rows_of(gate.read(viewer, report, query).frame())


def from_rows(rows: Iterable[Row]) -> Levels:
    levels = defaultdict(list)
    for row in rows:
        if row.get("price") is not None:
            step = Step(row.number("price"), row.maybe("start_mw"), row.maybe("end_mw"))
            levels[LevelKey(ENERGY, row["configuration"])].append(step)
        elif row.get("cost") is not None:
            key = LevelKey(row["cost_type"], row["configuration"], row["to_configuration"])
            levels[key].append(Step(row.number("cost"), cooling_minutes=row["cooling_minutes"]))
    return dict(levels)


def value_at(curve: Sequence[Step], mw: Decimal) -> Decimal:
    """An energy curve's price just above an output. Past its end, the last price holds."""
    return next((step.value for step in curve if step.end_mw is not None and mw < step.end_mw), curve[-1].value)


def as_tables(hourly: Hourly, keys: Mapping[str, str | None]) -> list[Table]:
    """Rows of the two revised reports. `keys` gives their market, sc, resource and request."""
    rows: dict[Report, list[dict[str, Any]]] = defaultdict(list)
    for hour, levels in hourly.items():
        for key, level in levels.items():
            report = REVISED_ENERGY_BIDS if key.kind == ENERGY else REVISED_COMMITMENT_COSTS
            for number, step in enumerate(level, 1):
                rows[report].append({"interval_start": hour, "segment": number, **keys, **_columns(key, step)})
    return [Table(report, pl.DataFrame(found, schema=_schema(report))) for report, found in rows.items()]


def _schema(report: Report) -> dict[str, pl.DataType]:
    return {name: report.schema[name] for name in (*report.order, *report.measure_names)}


def _columns(key: LevelKey, step: Step) -> dict[str, Any]:
    if key.kind == ENERGY:
        numbers = {"start_mw": step.start_mw, "end_mw": step.end_mw, "price": step.value}
        given = {name: float(value) for name, value in numbers.items() if value is not None}
        return {"configuration": key.configuration, **given}
    return {
        "configuration": key.configuration,
        "to_configuration": key.to_configuration,
        "cost_type": key.kind,
        "cooling_minutes": step.cooling_minutes,
        "cost": float(step.value),
    }
