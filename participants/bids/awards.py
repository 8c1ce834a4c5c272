"""What the day-ahead market gave each resource, from its released results."""

from collections import defaultdict
from datetime import datetime
from typing import Any

from cmri.reports import day_ahead
from participants.bids.bid import REGULATION, RESERVES
from participants.bids.facts import Award
from participants.core.reference import Reference, Row
from publishing.declare import Report

SCHEDULES = (day_ahead.DA_GENERATION_RESULTS, day_ahead.DA_IMPORT_EXPORT_SCHEDULES)
RESULTS = (*SCHEDULES, day_ahead.DA_AS_RESULTS, day_ahead.DA_RUC_CAPACITY, day_ahead.DA_UNIT_COMMITMENTS)


def are_released(reference: Reference) -> bool:
    return any(reference.frame(report).height for report in RESULTS)


def awarded_resources(reference: Reference) -> set[str]:
    return {name for report in RESULTS for _, name in reference.by(report, "sc", "resource")}


def awards_of(reference: Reference, sc: str, resource: str) -> dict[datetime, Award]:
    def own(report: Report) -> list[Row]:
        rows = reference.by(report, "sc", "resource").get((sc, resource), [])
        return [row for row in rows if row.get("schedule_type", "CLEARED") == "CLEARED"]

    hours: dict[datetime, dict[str, Any]] = defaultdict(lambda: {"services": {}})
    for report in (*SCHEDULES, day_ahead.DA_AS_RESULTS):
        for row in own(report):
            if row["mw"] and row.get("market", "DAM") == "DAM":
                _note_schedule(hours[row["interval_start"]], row)
    for row in own(day_ahead.DA_RUC_CAPACITY):
        if row["capacity"]:
            hours[row["interval_start"]] |= {"ruc_capacity": row["capacity"], "ruc_configuration": row["configuration"]}
    for row in own(day_ahead.DA_UNIT_COMMITMENTS):
        hours[row["interval_start"]]["is_committed"] = True
    return {hour: Award(**terms) for hour, terms in hours.items()}


def _note_schedule(terms: dict[str, Any], row: Row) -> None:
    product = row.get("product") or row["as_type"]
    if product == "EN":
        terms |= {"energy": row["mw"], "is_committed": True, "configuration": row.get("configuration", "")}
    elif product in (*REGULATION, *RESERVES):
        terms["services"][product] = row["mw"]
        terms.setdefault("configuration", row.get("configuration", ""))
