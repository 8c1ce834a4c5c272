"""All that bids take from the reference levels: default bids, their revisions, and an import's generated bid."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import datetime
from typing import Any

from cmri.reports import default_bids, master_file
from cmri.reports.reference_inputs import GRID_MANAGEMENT_CHARGES, NEGOTIATED_ENERGY_BIDS
from participants.bids.bid import Component, Curve, tidy
from participants.bids.facts import CostKey, CostLevel, Levels
from participants.core.reference import Reference, Row
from publishing.declare import Report
from reference_levels.conf import SETTINGS

ENERGY_REPORTS = (default_bids.DEFAULT_ENERGY_BIDS, default_bids.REVISED_ENERGY_BIDS)
COMPONENTS = {"START_UP": Component.START_UP, "MIN_LOAD": Component.MINIMUM_LOAD, "TRANSITION": Component.TRANSITION}
Hours = Mapping[str, Collection[datetime]]
"""The day's hours by period: ALL, ON_PEAK and OFF_PEAK."""


def _own(reference: Reference, report: Report, market: str, unit: Row) -> list[Row]:
    return reference.by(report, "market", "sc", "resource").get((market, unit["sc"], unit["resource"]), [])


def levels_of(reference: Reference, market: str, unit: Row, hours: Hours) -> Levels:
    defaults, revisions = (_own(reference, report, market, unit) for report in ENERGY_REPORTS)
    return Levels(
        energy=_by_hour(defaults, hours),
        revised_energy=_curves(revisions, "interval_start", "configuration"),
        is_storage_option=any(row["method"] == "STORAGE" for row in defaults),
        costs=_costs(reference, market, unit),
    )


def _curves(rows: Iterable[Row], *names: str) -> dict[Any, Curve]:
    groups = defaultdict(list)
    for row in rows:
        if None not in (row["start_mw"], row["end_mw"], row["price"]):
            groups[tuple(row[name] for name in names)].append(row)
    return {
        key: (*((row["start_mw"], row["price"]) for row in found), (found[-1]["end_mw"], found[-1]["price"]))
        for key, found in groups.items()
    }


def _by_hour(rows: Iterable[Row], hours: Hours) -> dict[tuple[datetime, str], Curve]:
    # ALL sorts first, so that a period's own curve takes its place.
    curves = sorted(_curves(rows, "period", "configuration").items())
    return {(hour, configuration): curve for (period, configuration), curve in curves for hour in hours[period]}


def _costs(reference: Reference, market: str, unit: Row) -> dict[tuple[datetime | None, CostKey], Sequence[CostLevel]]:
    multiplier = float(SETTINGS["commitment_multiplier"].get())
    found: dict[tuple[datetime | None, CostKey], list[CostLevel]] = defaultdict(list)
    for row in _own(reference, default_bids.DEFAULT_COMMITMENT_COSTS, market, unit):
        if row["cost"] is not None:
            # A default bid is the multiplier times proxy cost, plus opportunity cost.
            adder = min(_opportunity_cost(reference, market, unit, row), row["cost"])
            proxy = round((row["cost"] - adder) / multiplier + adder, 2)
            found[None, _key(row)].append(CostLevel(row["cooling_minutes"] or 0, row["cost"], proxy))
    for row in _own(reference, default_bids.REVISED_COMMITMENT_COSTS, market, unit):
        if row["cost"] is not None:
            cooling = row["cooling_minutes"] or 0
            proxies = [level.proxy for level in found.get((None, _key(row)), ()) if level.cooling_minutes == cooling]
            found[row["interval_start"], _key(row)].append(
                CostLevel(cooling, row["cost"], min([row["cost"], *proxies]))
            )
    return dict(found)


def _key(row: Row) -> CostKey:
    return COMPONENTS[row["cost_type"]], row["configuration"], row["to_configuration"]


def _opportunity_cost(reference: Reference, market: str, unit: Row, cost: Row) -> float:
    limitation = "RUN_HOURS" if cost["cost_type"] == "MIN_LOAD" else "START"
    for report in (default_bids.OPPORTUNITY_COSTS, default_bids.MONTHLY_OPPORTUNITY_COSTS):
        adders = reference.by(report, "market", "resource", "configuration", "limitation_type")
        for configuration in (cost["to_configuration"] or cost["configuration"], ""):
            if rows := adders.get((market, unit["resource"], configuration, limitation)):
                adder: float = 0 if rows[-1]["used"] is False else rows[-1]["adder"] or 0
                return adder * (_implied_starts(reference, unit, cost) if limitation == "START" else 1)
    return 0


def _implied_starts(reference: Reference, unit: Row, cost: Row) -> int:
    stages = reference.by(master_file.CONFIGURATIONS, "sc", "resource").get((unit["sc"], unit["resource"]), [])
    implied = {stage["configuration"]: stage["implied_starts"] for stage in stages}
    before, after = implied.get(cost["configuration"]), implied.get(cost["to_configuration"])
    if not cost["to_configuration"]:
        return 1 if before is None else int(before)
    return 1 if before is None or after is None else max(int(after - before), 0)


def import_bids(reference: Reference, market: str, unit: Row, hours: Hours) -> dict[datetime, Curve]:
    """B65: the negotiated curve if that option is ranked, and otherwise the price taker's charges."""
    charges = reference.frame(GRID_MANAGEMENT_CHARGES).tail(1).to_dicts()
    found: dict[datetime, Curve] = {}
    for row in charges:
        price = tidy((row["market_services"] or 0) + (row["system_operations"] or 0))
        found = dict.fromkeys(hours["ALL"], ((0, price), (1, price)))
    if unit["negotiated_rank"]:
        agreed = [row for row in _own(reference, NEGOTIATED_ENERGY_BIDS, market, unit) if row["status"] != "PENDING"]
        approved = [row for row in agreed if row["status"] == "APPROVED"]
        found |= {hour: curve for (hour, _), curve in _by_hour(approved or agreed, hours).items()}
    return found
