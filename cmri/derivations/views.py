"""Reports that select from others, or sum them."""

from datetime import date
from functools import partial

import polars as pl

from cmri.reports import convergence_bidding, day_ahead, gas_burn, post_market, real_time, real_time_operations
from cmri.reports.energy_imbalance_market import BASE_SCHEDULES
from cmri.rules import RAMP_PRODUCTS
from publishing.declare import Grain, Report
from publishing.derive import Derivation, rows_on, ship

AS_PRODUCTS = ["RU", "RD", "SR", "NR", "RMU", "RMD"]
SNAPSHOT_ORDER = {"DA": 1, "T75MIN": 2, "T55MIN": 3, "T40MIN": 4}
DA_RESULTS = (day_ahead.DA_GENERATION_RESULTS, day_ahead.DA_DEMAND_RESULTS, day_ahead.DA_IMPORT_EXPORT_SCHEDULES)
BINDING_SCHEDULES = (real_time.FMM_SCHEDULES, real_time.RTD_SCHEDULES)


def summed(rows: pl.DataFrame, output: Report, measure: str) -> pl.DataFrame:
    """A row for each of the output's keys that has any value: nothing is not zero."""
    total = pl.col(measure).sum().round(9)
    return rows.drop_nulls(measure).group_by(output.order).agg(total)


def as_awards(day: date) -> pl.DataFrame:
    rows = pl.concat(
        [rows_on(source, day, market=["DAM"], product=AS_PRODUCTS) for source in DA_RESULTS], how="diagonal"
    )
    rows = rows.with_columns(pl.col("configuration").fill_null(""), as_type="product")
    return summed(rows, day_ahead.DA_AS_RESULTS, "mw")


def ramp_awards(day: date) -> pl.DataFrame:
    wanted = {"product": list(RAMP_PRODUCTS), "schedule_type": ["CLEARED"]}
    fmm, rtd = BINDING_SCHEDULES
    rows = pl.concat([rows_on(fmm, day, binding=["Y"], **wanted), rows_on(rtd, day, **wanted)], how="diagonal")
    rows = rows.with_columns(ramp_type=pl.col("product").replace(RAMP_PRODUCTS))
    return summed(rows, real_time_operations.FLEX_RAMP_RESOURCE_AWARDS, "mw")


def latest_base_schedules(output: Report, day: date) -> pl.DataFrame:
    rows = rows_on(BASE_SCHEDULES, day, market=list(output.markets))
    in_order = rows.sort(pl.col("snapshot").replace_strict(SNAPSHOT_ORDER, default=0), "publication")
    return in_order.unique(output.order, keep="last").select(*output.order, "mw")


def expected_energy(day: date) -> pl.DataFrame:
    """Both bases split the same energy, so only one is added up: the final bid's, where there is one."""
    output = post_market.EXPECTED_ENERGY
    rows = rows_on(post_market.EXPECTED_ENERGY_ALLOCATION, day).rename({"mwh": "total"})
    on_bid = pl.col("basis") == "BID"
    return summed(rows.filter(on_bid == on_bid.any().over(output.order)), output, "total")


def flow_impact(day: date) -> pl.DataFrame:
    rows = rows_on(convergence_bidding.CONVERGENCE_CRR_CONSTRAINTS, day)
    return summed(rows, convergence_bidding.CONVERGENCE_CRR_FLOW_IMPACT, "mw")


def gas_burn_by_level(day: date) -> pl.DataFrame:
    detail = rows_on(gas_burn.GAS_BURN_DETAIL, day)
    levels = (detail.with_columns(level=pl.lit(level.name.upper()), location=level.name) for level in gas_burn.LEVELS)
    return summed(pl.concat(levels).filter(pl.col("location") != ""), gas_burn.GAS_BURN_SUMMARY, "gas_burn")


ship(Derivation(output=day_ahead.DA_AS_RESULTS, inputs=DA_RESULTS, compute=as_awards))
ship(
    Derivation(
        output=real_time_operations.FLEX_RAMP_RESOURCE_AWARDS,
        inputs=BINDING_SCHEDULES,
        compute=ramp_awards,
        within=Grain.FIFTEEN_MINUTES,
    )
)
for view in (day_ahead.DA_BASE_SCHEDULES, real_time.RT_BASE_SCHEDULES):
    ship(
        Derivation(
            output=view, inputs=(BASE_SCHEDULES,), compute=partial(latest_base_schedules, view), within=Grain.HOUR
        )
    )
ship(
    Derivation(
        output=post_market.EXPECTED_ENERGY,
        inputs=(post_market.EXPECTED_ENERGY_ALLOCATION,),
        compute=expected_energy,
        within=Grain.HOUR,
    )
)
ship(
    Derivation(
        output=convergence_bidding.CONVERGENCE_CRR_FLOW_IMPACT,
        inputs=(convergence_bidding.CONVERGENCE_CRR_CONSTRAINTS,),
        compute=flow_impact,
    )
)
ship(
    Derivation(
        output=gas_burn.GAS_BURN_SUMMARY,
        inputs=(gas_burn.GAS_BURN_DETAIL,),
        compute=gas_burn_by_level,
        within=Grain.HOUR,
    )
)
