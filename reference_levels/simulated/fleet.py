"""A simulated Master File with one resource of each kind, and the rates that go with it."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import date
from typing import Any

import polars as pl

from cmri.reports import default_bids, master_file
from cmri.reports import reference_inputs as inputs
from publishing import calendar
from publishing.declare import Report
from publishing.staging import Table

Values = dict[str, Any]


def _gas(technology: str, region: str, pmin: int, pmax: int, **more: Any) -> Values:
    emissions = {"ca_obligation": True, "ca_emission_rate": 0.053165}
    return _other("GAS", technology, pmin, pmax, fuel_region=region, **emissions) | more


def _other(fuel: str, technology: str, pmin: int, pmax: int, **more: Any) -> Values:
    common = {"resource_type": "GEN", "aggregation_type": "N", "baa": "CISO", "state": "CA"}
    return common | {"fuel_type": fuel, "technology": technology, "pmin": pmin, "pmax": pmax} | more


FLEET = {
    "SIM_GAS_STEAM": _gas("STEAM", "SIM_NORTH", 60, 320),
    "SIM_GAS_PEAKER": _gas("AERODERIVATIVE", "SIM_SOUTH", 20, 100, electric_region="SIM_RETAIL")
    | {"use_limited": True, "power_hub": "NP15"},
    "SIM_GAS_MULTI_STAGE": _gas("COMBINED_CYCLE", "SIM_SOUTH", 100, 560),
    "SIM_GAS_RMR": _gas("STEAM", "SIM_NORTH", 40, 200, rmr_capacity=140, rmr_om_adder=3.1),
    "SIM_GAS_WEIM": _gas("FRAME_TURBINE", "SIM_DESERT", 50, 180, baa="AZPS", state="AZ", weim_participant=True),
    "SIM_HYDRO": _other("WATER", "HYDRO", 0, 150, hydro_rank=1, storage_horizon=3, power_hub="NP15"),
    "SIM_BATTERY": _other("STORAGE", "STORAGE", -50, 50, storage_rank=1, max_energy=200, efficiency=0.88)
    | {"storage_variable_cost": 22},
    "SIM_GEOTHERMAL": _other("GEOTHERMAL", "GEOTHERMAL", 20, 80, negotiated_rank=1, cost_rank=2),
    "SIM_BIOMASS": _other("BIOMASS", "BIOMASS", 10, 50, lmp_rank=1, cost_rank=2),
    "SIM_LANDFILL": _other("LANDFILL_GAS", "LANDFILL_GAS", 4, 20, registered_min_load_cost=150),
    "SIM_DEMAND_RESPONSE": _other("OTHER", "OTHER", 0, 15, resource_type="PDR"),
}
STAGES = {"1X1": (100, 270), "2X1": (240, 500), "2X1_DUCT": (480, 560)}
MULTI_STAGE = "SIM_GAS_MULTI_STAGE"
USE_LIMITED = "SIM_GAS_PEAKER"
# Average heat rates in Btu/kWh, or for other fuels than gas average costs in $/MWh, at even steps from pmin to pmax.
CURVES = {
    ("SIM_GAS_STEAM", ""): (11400, 10150, 9950, 9980, 10120),
    ("SIM_GAS_PEAKER", ""): (12600, 10300, 9750),
    (MULTI_STAGE, "1X1"): (8300, 7450, 7250),
    (MULTI_STAGE, "2X1"): (7800, 7200, 7050),
    (MULTI_STAGE, "2X1_DUCT"): (7060, 7180, 7340),
    ("SIM_GAS_RMR", ""): (12200, 10900, 10700),
    ("SIM_GAS_WEIM", ""): (12900, 11100, 10800),
    ("SIM_GEOTHERMAL", ""): (9, 11),
    ("SIM_BIOMASS", ""): (34, 33, 36),
    ("SIM_LANDFILL", ""): (26, 27, 29),
}
GAS_HUBS = {"SIM_NORTH": "SIM_NORTH_GATE", "SIM_SOUTH": "SIM_SOUTH_GATE", "SIM_DESERT": "SIM_BORDER"}


def owned(resource: str, scs: Sequence[str]) -> Values:
    """The fleet is dealt out to the SCs in turn."""
    return {"sc": scs[list(FLEET).index(resource) % len(scs)], "resource": resource}


def table(report: Report, day: date, rows: Iterable[Mapping[str, Any]]) -> Table:
    schema = {name: report.schema[name] for name in (*report.order, *report.measure_names)}
    return Table(report, pl.DataFrame([{"interval_start": calendar.at(day), **row} for row in rows], schema=schema))


def standing_inputs(since: date, scs: Sequence[str], nodes: Sequence[str]) -> list[Table]:
    """Everything that stays in effect from a date on."""
    moves = [
        (low, high) for low in STAGES for high in STAGES if abs(list(STAGES).index(low) - list(STAGES).index(high)) == 1
    ]
    plant = owned(MULTI_STAGE, scs)
    rows: dict[Report, list[Values]] = {
        master_file.RESOURCES: [
            owned(name, scs) | terms | {"node": nodes[n % len(nodes)]} for n, (name, terms) in enumerate(FLEET.items())
        ],
        master_file.CONFIGURATIONS: [
            plant | {"configuration": name, "pmin": pmin, "pmax": pmax, "startable": name != "2X1_DUCT"}
            for name, (pmin, pmax) in STAGES.items()
        ],
        master_file.TRANSITIONS: [
            plant | {"configuration": a, "to_configuration": b, "transition_minutes": 30} for a, b in moves
        ],
        master_file.HEAT_RATES: [owned(key[0], scs) | point for key in CURVES for point in _points(*key)],
        master_file.RMR_HEAT_RATES: [
            owned("SIM_GAS_RMR", scs) | {"mw": mw, "heat_rate": rate}
            for mw, rate in ((40, 12000), (90, 10800), (140, 10600))
        ],
        master_file.START_UPS: [owned(key[0], scs) | start for key in CURVES for start in _start_ups(*key)],
        master_file.FORBIDDEN_REGIONS: [owned("SIM_BIOMASS", scs) | {"start_mw": 26, "end_mw": 32}],
        master_file.RAMP_RATES: [
            owned("SIM_GAS_STEAM", scs)
            | {"configuration": "", "ramp_type": kind, "mw": mw, "worst_ramp": 2, "best_ramp": 6}
            for kind, mw in (("OPERATIONAL", 60), ("OPERATIONAL", 320), ("REGULATION", None), ("RESERVE", None))
        ],
        master_file.REGULATION_RANGES: [owned("SIM_GAS_STEAM", scs) | {"start_mw": 125, "end_mw": 190}],
        master_file.DISTRIBUTION_FACTORS: [
            owned("SIM_HYDRO", scs) | {"node": node, "gdf": 0.5} for node in (nodes[0], nodes[-1])
        ],
        master_file.USE_LIMITS: [
            owned("SIM_GAS_PEAKER", scs)
            | {"configuration": "", "use_limit_type": "START", "granularity": "MONTHLY", "limitation": 10}
            | {"first_date": since.replace(month=1, day=1), "last_date": date(since.year + 4, 12, 31)}
        ],
        default_bids.THRESHOLD_MULTIPLIERS: [owned("SIM_GAS_WEIM", scs) | {"multiplier": 1.05}],
        master_file.HYDRO_HUBS: [owned("SIM_HYDRO", scs) | {"power_hub": "MID_C", "firm_mw": 90}],
        inputs.NEGOTIATED_ENERGY_BIDS: [
            owned("SIM_GEOTHERMAL", scs)
            | {
                "market": market,
                "period": "ALL",
                "status": "APPROVED",
                "start_mw": start,
                "end_mw": end,
                "price": price,
            }
            for market in ("DAM", "RTM")
            for start, end, price in ((20, 60, 14.5), (60, 80, 21))
        ],
        inputs.GAS_TRANSPORT_RATES: [
            {"fuel_region": region, "gas_hub": hub, "baa": "AZPS" if region == "SIM_DESERT" else "CISO"}
            | {"transport_rate": rate, "fuel_reimbursement_rate": 0.012, "tax_rate": 0.01}
            for (region, hub), rate in zip(GAS_HUBS.items(), (0.95, 0.62, 0.31), strict=True)
        ],
        inputs.RETAIL_ELECTRICITY_RATES: [{"electric_region": "SIM_RETAIL", "on_peak": 182, "off_peak": 121}],
        inputs.GRID_MANAGEMENT_CHARGES: [
            {"market_services": 0.15, "system_operations": 0.35, "bid_segment_fee": 0.005}
        ],
    }
    return [table(report, since, report_rows) for report, report_rows in rows.items()]


def _range(resource: str, configuration: str) -> tuple[int, int]:
    return STAGES[configuration] if configuration else (FLEET[resource]["pmin"], FLEET[resource]["pmax"])


def _points(resource: str, configuration: str) -> list[Values]:
    (pmin, pmax), averages = _range(resource, configuration), CURVES[resource, configuration]
    measure = "heat_rate" if FLEET[resource]["fuel_type"] == "GAS" else "average_cost"
    return [
        {"configuration": configuration, "mw": pmin + (pmax - pmin) * n / (len(averages) - 1), measure: average}
        for n, average in enumerate(averages)
    ]


def _start_ups(resource: str, configuration: str) -> list[Values]:
    pmax = _range(resource, configuration)[1]
    measure, size = ("fuel", 2 * pmax) if FLEET[resource]["fuel_type"] == "GAS" else ("fuel_cost", 9 * pmax)
    return [
        {"configuration": configuration, "cooling_minutes": cooling, "start_minutes": 60 * n}
        | {measure: size * (n + 1) / 2, "auxiliary_energy": pmax * n / 40}
        for n, cooling in enumerate((0, 240, 720), 1)
    ]
