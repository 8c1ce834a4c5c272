"""Peak demand, and totals for wind and solar."""

from datetime import date

import polars as pl

from cmri.reports.day_ahead import DA_GENERATION_RESULTS
from cmri.reports.forecast import VER_FORECAST, VER_FORECAST_INTERVAL
from cmri.reports.real_time import RTD_SCHEDULES
from oasis.derivations.inputs import (
    MW,
    RESOURCE_LISTINGS,
    START,
    UNIT,
    cleared_energy,
    derives,
    hourly,
    resources_on,
    within_iso,
)
from oasis.derivations.schedules import by_kind, day_ahead_schedules, schedule_totals
from oasis.derivations.totals import RUN, totals, without_exposed
from oasis.formulas import tidy
from oasis.reports.energy_convergence import CONVERGENCE_AGGREGATE_AWARDS
from oasis.reports.energy_schedules import LOAD_RESOURCE_SCHEDULES, SYSTEM_TOTAL, WIND_SOLAR_SUMMARY
from oasis.reports.system_demand import DEMAND_FORECAST, PEAK_DEMAND_FORECAST, WIND_SOLAR_FORECAST
from publishing import calendar
from publishing.declare import Grain
from publishing.derive import rows_on, withheld
from publishing.market import current

SYSTEM_AREA = current().system.area
FORECASTS_IN_ORDER = ["7DA", "2DA", "DAM"]
RENEWABLE_TYPES = {"WIND": "Wind", "SOLAR": "Solar"}
RTD_RUNS_AN_HOUR = 12
BY_HUB = ["trading_hub", "renewable_type"]


@derives(PEAK_DEMAND_FORECAST, DEMAND_FORECAST, markets={DEMAND_FORECAST: FORECASTS_IN_ORDER})
def peak_demand(day: date) -> pl.DataFrame:
    forecasts = rows_on(DEMAND_FORECAST, day, market=FORECASTS_IN_ORDER).drop_nulls("mw")
    latest = forecasts.sort(pl.col("market").cast(pl.Enum(FORECASTS_IN_ORDER))).unique([START, "area"], keep="last")
    hours = with_system_total(latest.select(START, "hour_ending", "area", MW))
    peaks = hours.sort(-MW, START).unique("area", keep="first")
    return peaks.select("area", MW, interval_start=calendar.at(day), peak_hour="hour_ending", peak_start=START)


def with_system_total(hours: pl.DataFrame) -> pl.DataFrame:
    """The system peaks when its areas' sum does, which need not be when any of them does."""
    tac_areas = hours.filter(pl.col("area").str.ends_with("-TAC"))
    members = tac_areas if tac_areas.height else hours
    count = members["area"].n_unique()
    if count < 2 or SYSTEM_AREA in members["area"]:
        return hours
    sums = members.filter(pl.len().over(START) == count).group_by(START, "hour_ending").agg(tidy(MW.sum()))
    return pl.concat([hours, sums.with_columns(area=pl.lit(SYSTEM_AREA))], how="diagonal")


@derives(
    WIND_SOLAR_FORECAST,
    VER_FORECAST,
    VER_FORECAST_INTERVAL,
    context=RESOURCE_LISTINGS,
    within=Grain.HOUR,
    withholds=True,
)
def wind_and_solar_by_hub(day: date) -> pl.DataFrame:
    resources = resources_on(day)
    if not resources["trading_hub"].count():
        return pl.DataFrame()
    rows = pl.concat([_hourly_forecasts(day), rows_on(VER_FORECAST_INTERVAL, day)], how="diagonal")
    return totals(_by_type(rows, resources), BY_HUB)


def _by_type(forecasts: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    # A hybrid's component may name its own technology.
    kinds = (
        pl.col(name).str.to_uppercase().replace_strict(RENEWABLE_TYPES, default=None, return_dtype=pl.String)
        for name in ("component", "technology")
    )
    return within_iso(forecasts, resources).with_columns(renewable_type=pl.coalesce(kinds))


def _hourly_forecasts(day: date) -> pl.DataFrame:
    """One forecast for each resource, market and hour: the locked one once there is one."""
    rank = pl.col("forecast_type").replace_strict({"LOCKED": 2, "ROLLING": 1}, default=0)
    return rows_on(VER_FORECAST, day).sort(rank).unique([START, "market", *UNIT, "component"], keep="last")


@derives(
    WIND_SOLAR_SUMMARY,
    *(DA_GENERATION_RESULTS, VER_FORECAST, RTD_SCHEDULES, CONVERGENCE_AGGREGATE_AWARDS),
    context=RESOURCE_LISTINGS,
    markets={DA_GENERATION_RESULTS: ["DAM"], VER_FORECAST: ["DAM"]},
    within=Grain.HOUR,
    withholds=True,
)
def wind_and_solar_summary(day: date) -> pl.DataFrame:
    resources = resources_on(day)
    if not resources["technology"].is_in(list(RENEWABLE_TYPES)).any():
        return pl.DataFrame()
    measures = [_day_ahead_total(day, resources), _real_time_total(day, resources), _forecast_total(day, resources)]
    supplied = pl.when(pl.col("supply_demand") == "SUPPLY").then(MW).otherwise(-MW)
    virtual = (
        rows_on(CONVERGENCE_AGGREGATE_AWARDS, day).group_by(START, "market").agg(net_virtual_mw=tidy(supplied.sum()))
    )
    return pl.concat([*measures, virtual], how="diagonal")


def _day_ahead_total(day: date, resources: pl.DataFrame) -> pl.DataFrame:
    rows = day_ahead_schedules(day, resources, [DA_GENERATION_RESULTS])
    return _subtotal(_with_blocks(rows), "scheduled_mw")


def _real_time_total(day: date, resources: pl.DataFrame) -> pl.DataFrame:
    rows = cleared_energy(RTD_SCHEDULES, day, "RTD")
    if rows["interval_start"].n_unique() < RTD_RUNS_AN_HOUR:
        return pl.DataFrame()
    placed = _with_blocks(by_kind(rows, resources))
    means = hourly(placed, [*UNIT, "_block", "_inside"], Grain.FIVE_MINUTES).with_columns(market=pl.lit("RTM"))
    return _subtotal(means, "scheduled_mw")


def _with_blocks(schedules: pl.DataFrame) -> pl.DataFrame:
    """Says which total of `load-resource-schedules` each row is in, and whether it is wind or solar."""
    with withheld.collecting(LOAD_RESOURCE_SCHEDULES):
        published = schedule_totals(schedules)
    cell = [*RUN, "schedule"]
    areas = published.select(*cell, "area", _area=pl.concat_str("schedule", "area"))
    wholes = published.filter(area=SYSTEM_TOTAL).select(*cell, _rest="schedule")
    placed = schedules.join(areas, on=[*cell, "area"], how="left").join(wholes, on=cell, how="left")
    is_variable = pl.col("technology").is_in(list(RENEWABLE_TYPES)).fill_null(value=False)
    return placed.with_columns(_block=pl.coalesce("_area", "_rest"), _inside=is_variable)


def _forecast_total(day: date, resources: pl.DataFrame) -> pl.DataFrame:
    rows = _by_type(_hourly_forecasts(day).filter(market="DAM"), resources)
    with withheld.collecting(WIND_SOLAR_FORECAST):
        published = totals(rows, BY_HUB).select(*RUN, *BY_HUB, _block=pl.concat_str(BY_HUB))
    return _subtotal(rows.join(published, on=[*RUN, *BY_HUB], how="left").with_columns(_inside=True), "forecast_mw")


def _subtotal(rows: pl.DataFrame, measure: str) -> pl.DataFrame:
    if rows.is_empty():
        return pl.DataFrame()
    inside = rows.filter("_inside").rename({"mw": measure})
    return without_exposed(totals(inside, [], [measure]), rows, measure)
