"""Peak demand, and totals for wind and solar."""

from datetime import date

import polars as pl

from cmri.reports.day_ahead import DA_GENERATION_RESULTS
from cmri.reports.forecast import VER_FORECAST, VER_FORECAST_INTERVAL
from cmri.reports.master_file import RESOURCES
from cmri.reports.real_time import RTD_SCHEDULES
from oasis.derivations.inputs import MW, RESOURCE_LISTINGS, START, UNIT, derives, hourly, resources_on, within_iso
from oasis.derivations.totals import totals
from oasis.formulas import tidy
from oasis.reports.energy_convergence import CONVERGENCE_AGGREGATE_AWARDS
from oasis.reports.energy_schedules import WIND_SOLAR_SUMMARY
from oasis.reports.system_demand import DEMAND_FORECAST, PEAK_DEMAND_FORECAST, WIND_SOLAR_FORECAST
from publishing import calendar
from publishing.declare import Grain
from publishing.derive import rows_on

SYSTEM_AREA = "CA ISO-TAC"
FORECASTS_IN_ORDER = ["7DA", "2DA", "DAM"]
RENEWABLE_TYPES = {"WIND": "Wind", "SOLAR": "Solar"}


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


@derives(WIND_SOLAR_FORECAST, VER_FORECAST, VER_FORECAST_INTERVAL, context=RESOURCE_LISTINGS)
def wind_and_solar_by_hub(day: date) -> pl.DataFrame:
    resources = resources_on(day)
    if not resources["trading_hub"].count():
        return pl.DataFrame()
    rows = pl.concat([_hourly_forecasts(day), rows_on(VER_FORECAST_INTERVAL, day)], how="diagonal")
    # A hybrid's component may name its own technology.
    kinds = (
        pl.col(name).str.to_uppercase().replace_strict(RENEWABLE_TYPES, default=None, return_dtype=pl.String)
        for name in ("component", "technology")
    )
    return totals(
        within_iso(rows, resources).with_columns(renewable_type=pl.coalesce(kinds)), ["trading_hub", "renewable_type"]
    )


def _hourly_forecasts(day: date) -> pl.DataFrame:
    """One forecast for each resource, market and hour: the locked one once there is one."""
    rank = pl.col("forecast_type").replace_strict({"LOCKED": 2, "ROLLING": 1}, default=0)
    return rows_on(VER_FORECAST, day).sort(rank).unique([START, "market", *UNIT, "component"], keep="last")


@derives(
    WIND_SOLAR_SUMMARY,
    *(DA_GENERATION_RESULTS, VER_FORECAST, RTD_SCHEDULES, CONVERGENCE_AGGREGATE_AWARDS),
    context=(RESOURCES,),
    markets={DA_GENERATION_RESULTS: ["DAM"], VER_FORECAST: ["DAM"]},
)
def wind_and_solar_summary(day: date) -> pl.DataFrame:
    resources = resources_on(day)
    variable = resources.filter(pl.col("technology").is_in(list(RENEWABLE_TYPES)))
    if variable.is_empty():
        return pl.DataFrame()
    energy = {"resource": variable["resource"].to_list(), "product": ["EN"], "schedule_type": ["CLEARED"]}
    day_ahead = rows_on(DA_GENERATION_RESULTS, day, market=["DAM"], **energy)
    real_time = hourly(rows_on(RTD_SCHEDULES, day, **energy), UNIT, Grain.FIVE_MINUTES).with_columns(
        market=pl.lit("RTM")
    )
    forecasts = _hourly_forecasts(day).filter(market="DAM")
    measures = [
        totals(within_iso(rows, resources), []).rename({"mw": name})
        for rows, name in ((day_ahead, "scheduled_mw"), (real_time, "scheduled_mw"), (forecasts, "forecast_mw"))
    ]
    supplied = pl.when(pl.col("supply_demand") == "SUPPLY").then(MW).otherwise(-MW)
    virtual = (
        rows_on(CONVERGENCE_AGGREGATE_AWARDS, day).group_by(START, "market").agg(net_virtual_mw=tidy(supplied.sum()))
    )
    return pl.concat([*measures, virtual], how="diagonal")
