"""Totals of energy schedules."""

from collections.abc import Collection
from datetime import date

import polars as pl

from cmri.reports.day_ahead import (
    DA_DEMAND_RESULTS,
    DA_GENERATION_RESULTS,
    DA_IMPORT_EXPORT_SCHEDULES,
    DA_RMR_DISPATCHES,
    DA_RUC_CAPACITY,
)
from cmri.reports.master_file import RESOURCES
from cmri.reports.post_market import EXPECTED_ENERGY_ALLOCATION
from cmri.reports.real_time import HASP_SCHEDULES, RTD_SCHEDULES
from oasis.derivations.inputs import (
    MW,
    RESOURCE_LISTINGS,
    UNIT,
    cleared_energy,
    derives,
    hourly,
    resources_on,
    within_iso,
)
from oasis.derivations.totals import totals, totals_and_parts
from oasis.reports.energy_schedules import LOAD_RESOURCE_SCHEDULES, RMR, SYSTEM_EXPECTED_ENERGY, SYSTEM_TOTAL
from publishing.declare import Grain, Report
from publishing.derive import rows_on

BY_DIRECTION = pl.col("direction").replace_strict({"I": "Import", "E": "Export"}, default=None, return_dtype=pl.String)
SCHEDULED = ("interval_start", "market", *UNIT, "mw")
DAY_AHEAD = {
    DA_GENERATION_RESULTS: pl.lit("Generation"),
    DA_DEMAND_RESULTS: pl.lit("Load"),
    DA_IMPORT_EXPORT_SCHEDULES: BY_DIRECTION,
}


@derives(
    LOAD_RESOURCE_SCHEDULES,
    *(DA_GENERATION_RESULTS, DA_DEMAND_RESULTS, DA_IMPORT_EXPORT_SCHEDULES, DA_RUC_CAPACITY),
    *(HASP_SCHEDULES, RTD_SCHEDULES),
    context=RESOURCE_LISTINGS,
    within=Grain.HOUR,
    withholds=True,
)
def load_and_resource_schedules(day: date) -> pl.DataFrame:
    resources = resources_on(day)
    runs = [day_ahead_schedules(day, resources)]
    # The later runs mix generators, pumps and interties, which only the listings tell apart.
    if resources.height:
        ruc = rows_on(DA_RUC_CAPACITY, day).with_columns(mw=pl.coalesce("capacity", "award"))
        hasp = cleared_energy(HASP_SCHEDULES, day, "HASP")
        hasp = hourly(hasp, ["market", *UNIT, "effective_intertie"], Grain.FIFTEEN_MINUTES)
        runs += [
            by_kind(rows, resources) for rows in (ruc, hasp, cleared_energy(RTD_SCHEDULES, day, "RTD")) if rows.height
        ]
    return schedule_totals(pl.concat(run.select(*SCHEDULED, "schedule", "area") for run in runs))


def schedule_totals(rows: pl.DataFrame) -> pl.DataFrame:
    return totals_and_parts(rows, ["schedule"], "area", SYSTEM_TOTAL)


def day_ahead_schedules(day: date, resources: pl.DataFrame, reports: Collection[Report] = DAY_AHEAD) -> pl.DataFrame:
    """Each resource's cleared energy, with its kind of `schedule` and what is registered about it."""
    rows = (cleared_energy(report, day, "DAM").select(*SCHEDULED, schedule=DAY_AHEAD[report]) for report in reports)
    return within_iso(pl.concat(rows), resources)


def by_kind(rows: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    kind = pl.col("resource_type")
    is_intertie = (pl.col("effective_intertie") != "") | kind.eq_missing("TIE") | pl.col("direction").is_not_null()
    schedule = pl.when(is_intertie).then(BY_DIRECTION).otherwise(pl.lit("Generation"))
    return within_iso(rows, resources).filter(kind.ne_missing("LOAD")).with_columns(schedule=schedule)


@derives(SYSTEM_EXPECTED_ENERGY, EXPECTED_ENERGY_ALLOCATION, within=Grain.HOUR, withholds=True)
def expected_energy(day: date) -> pl.DataFrame:
    # Each basis covers the same energy, so a resource counts under the first it has.
    first = pl.col("basis") == pl.col("basis").min().over("interval_start", "market", *UNIT)
    return totals(rows_on(EXPECTED_ENERGY_ALLOCATION, day).filter(first).drop("market"), ["energy_type"], ["mwh"])


@derives(RMR, DA_RMR_DISPATCHES, context=(RESOURCES,), withholds=True)
def must_run(day: date) -> pl.DataFrame:
    dispatches = rows_on(DA_RMR_DISPATCHES, day)
    contracts = resources_on(day).select("sc", available_mw="rmr_capacity").drop_nulls()
    hours = dispatches.select("interval_start", "market").unique()
    manual = pl.col("dispatch_type") == "MANUAL"
    parts = [
        totals(hours.join(contracts, how="cross"), [], ["available_mw"]),
        totals(dispatches.filter(manual).with_columns(manual_mw=MW), [], ["manual_mw"]),
        totals(dispatches.filter(~manual).with_columns(determined_mw=MW), [], ["determined_mw"]),
    ]
    return pl.concat(parts, how="diagonal")
