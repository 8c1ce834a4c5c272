"""Measures that follow from others in the same report. An empty term is unknown, so it leaves the result empty."""

import polars as pl

from publishing.declare.vocabulary import beyond

INTERNAL_PATH = r"(?i)^path[ _-]?(15|26)(\D|$)"


def tidy(value: pl.Expr) -> pl.Expr:
    """Without the binary noise that sums leave behind."""
    return value.round(6)


def _sum_of_given(*names: str) -> pl.Expr:
    return pl.when(pl.any_horizontal(pl.col(names).is_not_null())).then(pl.sum_horizontal(names))


# Tariff appendix L sets both margins to zero unless there is a reason to hold some back.
_CBM, _TRM = pl.col("cbm").fill_null(0), pl.col("trm").fill_null(0)
_IS_INTERNAL = pl.col("interface").str.contains(INTERNAL_PATH)
_AS_IMPORTS = pl.when(_IS_INTERNAL | (pl.col("direction") == "E")).then(0).otherwise("as_imports")
_RIGHTS = pl.when(_IS_INTERNAL).then(0).otherwise("unscheduled_rights")

TRANSFER_CAPABILITY = (
    tidy(pl.col("seasonal_ttc") - pl.col("derate")).alias("hourly_ttc"),
    tidy(_sum_of_given("trm_loop_flow", "trm_topology", "trm_path_interaction")).alias("trm"),
    tidy(pl.col("seasonal_ttc") - _TRM - pl.col("derate")).alias("market_transfer_capability"),
    tidy(pl.col("hourly_ttc") - _CBM - _TRM - _AS_IMPORTS - pl.col("scheduled_energy") - _RIGHTS).alias("atc"),
)

WHEEL_THROUGH_ATC = tidy(pl.col("ttc") - pl.col("etc") - pl.col("nln") - pl.col("pwt") - pl.col("trm")).alias("atc")

AS_TOTAL = tidy(pl.col("procured_mw") + pl.col("self_provided_mw")).alias("total_mw")

RAMP_INSUFFICIENCY = tidy(pl.col("requirement") - pl.col("ramp_capacity")).alias("insufficiency")

_NET_BASE = pl.col("import_base") - pl.col("export_base")
_SUPPLY = pl.col("bid_range_capacity") + pl.col("generation_base") + _NET_BASE
CAPACITY_TEST = (tidy(_NET_BASE).alias("net_base"), tidy(pl.col("load_forecast") - _SUPPLY).alias("insufficiency"))

_RAMP_SERIES = ("market", "baa", "ramp_type")


def _ramp_requirement() -> pl.Expr:
    """Movement so far in the hour, plus the interval's uncertainty. Unknown if an earlier movement is missing."""
    start, movement = pl.col("interval_start"), pl.col("net_demand_movement")
    hour = (*_RAMP_SERIES, start.dt.truncate("1h"))
    minutes = pl.when(pl.col("market") == "RTD").then(5).otherwise(15)
    is_whole = movement.cum_count().over(hour, order_by=start) == start.dt.minute() // minutes + 1
    return pl.when(is_whole).then(tidy(movement.cum_sum().over(hour, order_by=start) + pl.col("uncertainty")))


RAMP_REQUIREMENT_DIFFERS = beyond(pl.col("requirement") - _ramp_requirement(), 0.05)


def add_ramp_requirement(rows: pl.DataFrame) -> pl.DataFrame:
    """Adds a line that gives the requirement, for each interval handed in without one."""
    identity = ["interval_start", "interval_end", *_RAMP_SERIES]
    merged = rows.group_by(identity).agg(pl.col("_place", "requirement", "net_demand_movement", "uncertainty").min())
    missing = pl.when(pl.col("requirement").is_null()).then(_ramp_requirement())
    added = merged.select("_place", *identity, requirement=missing).drop_nulls("requirement")
    return pl.concat([rows, added], how="diagonal")
