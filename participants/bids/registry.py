"""A resource's registration, from the Master File."""

from collections import defaultdict
from dataclasses import fields
from math import inf

from cmri.reports import master_file
from participants.bids.bid import CONTRACT_TYPES, NON_SPIN, REGULATION_DOWN, REGULATION_UP, SPIN, Bid
from participants.bids.facts import Kind, RampLimit, Region, Stage, StartUp, Unit
from participants.core.reference import Reference, Row
from publishing.declare import Report

CERTIFIED = {
    REGULATION_UP: "regulation_up_mw",
    REGULATION_DOWN: "regulation_down_mw",
    SPIN: "spin_mw",
    NON_SPIN: "non_spin_mw",
}
COPIED = [
    field.name
    for field in fields(Unit)
    if field.name in master_file.RESOURCES.measure_names and field.name != "self_schedule_types"
]


def kind_of(row: Row) -> Kind:
    match row["resource_type"]:
        case "TIE":
            return Kind.EXPORT if row["direction"] == "E" else Kind.IMPORT
        case "LOAD":
            return Kind.PARTICIPATING_LOAD if row["participating_load"] else Kind.LOAD
        case "PDR":
            return Kind.PDR
        case "RDRR":
            return Kind.RDRR
    is_storage = row["technology"] == "STORAGE" or ((row["pmin"] or 0) < 0 and row["max_pump"] is None)
    return Kind.STORAGE if is_storage else Kind.GENERATOR


def registered_unit(reference: Reference, row: Row) -> Unit:
    def own(report: Report) -> list[Row]:
        return reference.by(report, "sc", "resource").get((row["sc"], row["resource"]), [])

    def stage(terms: Row, configuration: str) -> Stage:
        def of_stage(report: Report) -> list[Row]:
            return [each for each in own(report) if each["configuration"] == configuration]

        return Stage(
            pmin=-inf if terms["pmin"] is None else terms["pmin"],
            pmax=inf if terms["pmax"] is None else terms["pmax"],
            certified=_certified(terms),
            startable=terms.get("startable") is not False,
            registered_min_load_cost=terms["registered_min_load_cost"],
            start_ups=[
                StartUp(each["cooling_minutes"] or 0, each["start_minutes"], each["registered_cost"])
                for each in of_stage(master_file.START_UPS)
            ],
            ramps=_ramps(of_stage(master_file.RAMP_RATES)),
            forbidden=[
                Region(each["start_mw"], each["end_mw"], each["crossing_minutes"])
                for each in of_stage(master_file.FORBIDDEN_REGIONS)
                if None not in (each["start_mw"], each["end_mw"])
            ],
            regulation_limit=max(
                (each["end_mw"] or inf for each in of_stage(master_file.REGULATION_RANGES)), default=inf
            ),
        )

    kind = kind_of(row)
    usual_types = "PT LPT" if kind is Kind.EXPORT else "PT"
    configurations = sorted(own(master_file.CONFIGURATIONS), key=lambda each: each["pmax"] or 0)
    return Unit(
        kind=kind,
        plant=stage(row, ""),
        configurations={each["configuration"]: stage(each, each["configuration"]) for each in configurations},
        transitions={
            (each["configuration"], each["to_configuration"]): each["transition_minutes"]
            for each in own(master_file.TRANSITIONS)
        },
        distribution={each["node"]: each["gdf"] or 0 for each in own(master_file.DISTRIBUTION_FACTORS) if each["node"]},
        self_schedule_types=(row["self_schedule_types"] or usual_types).upper().replace(",", " ").split(),
        is_hydro=row["technology"] == "HYDRO",
        is_aggregated=row["aggregation_type"] not in (None, "N"),
        **{name: row[name] for name in COPIED if row[name] is not None},
    )


def transaction_unit(bid: Bid) -> Unit:
    """B5: an import or export with no registered resource."""
    is_export = bid.direction == "E"
    return Unit(
        kind=Kind.EXPORT if is_export else Kind.IMPORT,
        plant=Stage(pmin=0),
        self_schedule_types=("PT", *CONTRACT_TYPES, *(["LPT"] if is_export else [])),
        tie=bid.tie,
        energy_product_type=bid.energy_product_type or "FIRM",
    )


def _certified(terms: Row) -> dict[str, float] | None:
    found = {product: terms[column] for product, column in CERTIFIED.items() if terms[column] is not None}
    return found or None


def _ramps(rows: list[Row]) -> dict[str, list[RampLimit]]:
    ramps = defaultdict(list)
    for row in rows:
        if row["best_ramp"]:
            ramps[row["ramp_type"]].append(RampLimit(row["mw"] or 0, row["worst_ramp"] or 0, row["best_ramp"]))
    return dict(ramps)
