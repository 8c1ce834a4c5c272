"""The changes that need more notice than the usual five Business Days, or time since the last one."""

from collections.abc import Callable, Sequence
from datetime import date
from itertools import pairwise
from typing import Any

from participants.requests.master_file.tables import Registration
from participants.requests.master_file.units import OPERATIONAL, Unit

STRUCTURE_NOTICE = 16
STRUCTURE_HOLD = 60
COST_HOLD = 30

Differs = Callable[[Registration, Registration], bool]


def changes_structure(before: Registration, after: Registration) -> bool:
    if _structure(before) != _structure(after):
        return True
    speeds = zip(_speeds(before), _speeds(after), strict=True)
    return any(old and new is not None and not old / 2 <= new <= old * 2 for old, new in speeds)


def _structure(registration: Registration) -> Any:
    stages = Unit(registration).configurations
    flags = [(stage.name, stage["startable"] is False, stage["can_shut_down"] is False) for stage in stages]
    return flags, sorted(registration["transitions"])


def _speeds(registration: Registration) -> list[Any]:
    times = [rows[0]["transition_minutes"] for _, rows in sorted(registration["transitions"].items())]
    stages = Unit(registration).configurations
    return [*times, *(max(stage.column("ramp_rates", "best_ramp", OPERATIONAL), default=None) for stage in stages)]


def registered_costs(registration: Registration) -> dict[tuple[str, str, int], Any]:
    """By cost type, configuration and segment. Empty under the proxy option."""
    plant, costs = Unit(registration), {}
    for unit in (plant, *plant.configurations):
        costs["MIN_LOAD", unit.name, 1] = unit["registered_min_load_cost"]
        for segment, step in enumerate(unit.rows("start_ups"), 1):
            costs["START_UP", unit.name, segment] = step["registered_cost"]
    return {place: cost for place, cost in costs.items() if cost is not None}


def changes_costs(before: Registration, after: Registration) -> bool:
    return registered_costs(before) != registered_costs(after)


def dates_of(differs: Differs, versions: Sequence[tuple[date, Registration]]) -> list[date]:
    return [day for (_, before), (day, after) in pairwise(versions) if differs(before, after)]
