"""The Master File of the portfolios, loads and interties, so that all that has an award can be bid."""

from datetime import date
from typing import Any

from cmri.reports import master_file
from gridpost.demo import fleet
from publishing.staging import Table
from reference_levels.simulated.fleet import FLEET, Values, table

STORAGE_HOURS = 4
TERMS: dict[str, Values] = {
    "GAS": {"fuel_type": "GAS", "technology": "COMBINED_CYCLE", "fuel_region": "SIM_SOUTH"}
    | {name: FLEET["SIM_GAS_STEAM"][name] for name in ("ca_obligation", "ca_emission_rate")},
    "SOLAR": {"fuel_type": "SUN", "technology": "SOLAR", "variable_resource": True},
    "WIND": {"fuel_type": "WIND", "technology": "WIND", "variable_resource": True},
    "HYDRO": {"fuel_type": "WATER", "technology": "HYDRO"},
    "STORAGE": {name: FLEET["SIM_BATTERY"][name] for name in ("fuel_type", "technology", "storage_rank")}
    | {"efficiency": 0.88, "storage_variable_cost": 22},
    "LOAD": {"resource_type": "LOAD"},
    "IMPORT": {"resource_type": "TIE", "direction": "I"},
    "EXPORT": {"resource_type": "TIE", "direction": "E"},
}
CURVES = {
    "GAS": ("heat_rate", 7_200, 9_400),
    "HYDRO": ("average_cost", 12, 30),
    "SOLAR": ("average_cost", 1, 1),
    "WIND": ("average_cost", 2, 2),
}
"""A measure, and its value at pmin and at pmax."""


def tables(since: date) -> list[Table]:
    resources = fleet.RESOURCES.filter(is_plant=False).to_dicts()
    return [
        table(master_file.RESOURCES, since, map(_entry, resources)),
        table(master_file.HEAT_RATES, since, [point for resource in resources for point in _curve(resource)]),
    ]


def _entry(resource: dict[str, Any]) -> Values:
    entry = {name: resource[name] for name in ("sc", "resource", "node", "tie", "pmin", "pmax")}
    entry |= {"resource_type": "GEN", "aggregation_type": "N", "baa": "CISO", "state": "CA"}
    if resource["kind"] == "STORAGE":
        entry["max_energy"] = STORAGE_HOURS * resource["pmax"]
    return entry | TERMS[resource["kind"]]


def _curve(resource: dict[str, Any]) -> list[Values]:
    if resource["kind"] not in CURVES:
        return []
    measure, *values = CURVES[resource["kind"]]
    keys = {"sc": resource["sc"], "resource": resource["resource"], "configuration": ""}
    return [keys | {"mw": resource[end], measure: value} for end, value in zip(("pmin", "pmax"), values, strict=True)]
