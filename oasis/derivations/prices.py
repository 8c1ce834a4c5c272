"""Prices worked out from other prices."""

from datetime import date

import polars as pl
from django.core.exceptions import ImproperlyConfigured

from cmri.reports.day_ahead import DA_DEMAND_RESULTS
from oasis.derivations.ancillary_services import SYSTEM_REGION
from oasis.derivations.inputs import HOUR_START, MW, RESOURCE_LISTINGS, START, derives, resources_on
from oasis.derivations.schedules import day_ahead_schedules
from oasis.formulas import tidy
from oasis.reports.energy_schedules import LOAD_RESOURCE_SCHEDULES
from oasis.reports.prices import AS_PRICES_FMM, HOURLY_RTM_LAP_PRICES, LMP_FMM, LMP_RTD
from oasis.reports.prices_constraints import FLEX_RAMP_CONSTRAINT_RESULTS
from oasis.reports.prices_derived import FLEX_RAMP_DERIVED_PRICES
from oasis.reports.system_demand import DEMAND_FORECAST
from publishing.declare import Grain
from publishing.derive import rows_on
from publishing.support.conf import Setting

LAP_AREAS = Setting[tuple[str, ...]](
    "GRIDPOST_LAP_AREAS",
    (
        "DLAP_PGAE-APND:PGE-TAC:TAC_NORTH",
        "DLAP_SCE-APND:SCE-TAC:TAC_ECNTR",
        "DLAP_SDGE-APND:SDGE-TAC:TAC_SOUTH",
        "DLAP_VEA-APND:VEA-TAC:TAC_NCNTR",
    ),
    "Each load aggregation point's node, area in the demand forecast and area in the schedules, joined by colons.",
)
COMPONENTS = HOURLY_RTM_LAP_PRICES.measure_names
QUARTER_START = START.dt.truncate("15m")
PRICE_DECIMALS = 5
RAMP_PRICE_CAP = 800
RAMP_ENERGY_SHARE = 0.75


def _laps() -> pl.DataFrame:
    entries = [entry.split(":") for entry in LAP_AREAS.get()]
    if any(len(entry) != 3 for entry in entries):
        raise ImproperlyConfigured(f"Each entry of {LAP_AREAS.name} is NODE:FORECAST_AREA:SCHEDULE_AREA.")
    return pl.DataFrame(entries, dict.fromkeys(("node", "forecast_area", "schedule_area"), pl.String), orient="row")


@derives(
    HOURLY_RTM_LAP_PRICES,
    *(LMP_FMM, LMP_RTD, DEMAND_FORECAST, LOAD_RESOURCE_SCHEDULES, DA_DEMAND_RESULTS),
    context=RESOURCE_LISTINGS,
    markets={DEMAND_FORECAST: ["RTUC", "RTD"], LOAD_RESOURCE_SCHEDULES: ["DAM"]},
    within=Grain.HOUR,
)
def hourly_lap_prices(day: date) -> pl.DataFrame:
    laps = _laps()
    forecasts = rows_on(DEMAND_FORECAST, day, market=["RTUC", "RTD"], area=laps["forecast_area"].to_list())
    forecasts = forecasts.join(laps, left_on="area", right_on="forecast_area")
    fmm, rtd = forecasts.filter(market="RTUC"), forecasts.filter(market="RTD")
    if rtd["interval_start"].n_unique() < 12:  # no hour is whole yet
        return pl.DataFrame()
    scheduled = _scheduled_load(day).join(laps, left_on="area", right_on="schedule_area")
    if scheduled.is_empty():
        return pl.DataFrame()
    nodes, on = laps["node"].to_list(), ["interval_start", "node"]
    intervals = [
        rows_on(LMP_FMM, day, node=nodes).join(_deviations(fmm, scheduled, HOUR_START, 1 / 4), on=on),
        rows_on(LMP_RTD, day, node=nodes).join(_deviations(rtd, fmm, QUARTER_START, 1 / 12), on=on),
    ]
    return deviation_weighted(pl.concat(intervals))


def _scheduled_load(day: date) -> pl.DataFrame:
    """Each area's published day-ahead load or, where that is withheld from the public, its true one."""
    published = rows_on(LOAD_RESOURCE_SCHEDULES, day, market=["DAM"], schedule=["Load"]).select(START, "area", MW)
    loads = day_ahead_schedules(day, resources_on(day), [DA_DEMAND_RESULTS]).drop_nulls("mw")
    placed = loads.filter(pl.col("area").is_not_null().all().over(START))
    true = placed.group_by(START, "area").agg(tidy(MW.sum()))
    return pl.concat([published, true.join(published, on=["interval_start", "area"], how="anti")])


def _deviations(later: pl.DataFrame, earlier: pl.DataFrame, within: pl.Expr, hours: float) -> pl.DataFrame:
    """How many MWh demand moved from the earlier market's figure."""
    before = earlier.select("node", _within=START, _before=MW)
    joined = later.with_columns(_within=within).join(before, on=["node", "_within"])
    return joined.select("interval_start", "node", weight=(MW - pl.col("_before")) * hours, hours=hours)


def deviation_weighted(intervals: pl.DataFrame) -> pl.DataFrame:
    """Tariff 11.5.2.2, for the hours that have all 4 FMM and 12 RTD prices and weights."""
    hour, lmp, signed = (HOUR_START, "node"), pl.col("lmp"), pl.col("weight")
    whole = intervals.drop_nulls(["lmp", "weight"]).filter(pl.len().over(hour) == 4 + 12)
    mean = ((lmp * signed).sum() / signed.sum()).round(PRICE_DECIMALS)
    is_in_range = mean.is_between(lmp.min().clip(upper_bound=0), lmp.max().clip(lower_bound=0))
    weight = (
        pl.when(((signed.sum().round(9) != 0) & is_in_range).over(hour)).then(signed)
        .when((signed != 0).any().over(hour)).then(signed.abs())
        .otherwise("hours")
    )  # fmt: skip
    weighted = (pl.col(COMPONENTS) * signed).sum() / signed.sum()
    means = (
        whole.with_columns(weight=weight)
        .group_by(hour)
        .agg(weighted.round(PRICE_DECIMALS), pl.col(COMPONENTS).count().name.prefix("_given_"))
    )
    # An interval without a greenhouse gas price had none; any other missing component is unknown.
    known = (pl.when(pl.col(f"_given_{name}") >= (1 if name == "ghg" else 4 + 12)).then(name) for name in COMPONENTS)
    return means.select("interval_start", "node", *known)


@derives(
    FLEX_RAMP_DERIVED_PRICES,
    *(FLEX_RAMP_CONSTRAINT_RESULTS, AS_PRICES_FMM, LMP_RTD),
    markets={FLEX_RAMP_CONSTRAINT_RESULTS: ["RTUC"]},
    within=Grain.FIFTEEN_MINUTES,
)
def flex_ramp_prices(day: date) -> pl.DataFrame:
    results = rows_on(FLEX_RAMP_CONSTRAINT_RESULTS, day, market=["RTUC"]).drop_nulls("up_shadow_price")
    if results.is_empty():
        return pl.DataFrame()
    spin = (
        rows_on(AS_PRICES_FMM, day, as_region=[SYSTEM_REGION], as_type=["SR"]).select(START, spin="price").drop_nulls()
    )
    # The energy component is the same at every node of the ISO, so any load aggregation point gives it.
    energy = rows_on(LMP_RTD, day, node=_laps()["node"].to_list()).drop_nulls("energy").unique(START, keep="first")
    quarters = energy.group_by(QUARTER_START).agg(pl.col("energy").mean(), pl.len()).filter(len=3)
    net = pl.col("up_shadow_price") - RAMP_ENERGY_SHARE * pl.col("energy").clip(lower_bound=0)
    price = pl.max_horizontal("spin", net).clip(0, RAMP_PRICE_CAP).round(PRICE_DECIMALS)
    return results.join(spin, on="interval_start").join(quarters, on="interval_start").select(START, "baa", price=price)
