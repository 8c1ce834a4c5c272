"""Measures that follow from others in the same report. An empty term is unknown, so it leaves the result empty."""

import polars as pl

from publishing import calendar
from publishing.support.faults import Refused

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


def add_ramp_requirement(rows: pl.DataFrame) -> pl.DataFrame:
    """Where movement comes without a requirement, that is movement so far in the hour plus the uncertainty."""
    identity = ["interval_start", "interval_end", *_RAMP_SERIES]
    start, movement, uncertainty = pl.col("interval_start"), pl.col("net_demand_movement"), pl.col("uncertainty")
    hour = (*_RAMP_SERIES, calendar.floors(start, calendar.Grain.HOUR))
    intervals = pl.when(pl.col("market") == "RTD").then(12).otherwise(4)
    merged = rows.group_by(identity).agg(pl.col("_place", "requirement").min(), movement.min(), uncertainty.min())
    wanting = merged.with_columns(
        worked=tidy(movement.cum_sum().over(hour, order_by=start) + uncertainty),
        whole=(movement + uncertainty).count().over(hour) == intervals,
    ).filter(pl.col("requirement").is_null(), movement.is_not_null())
    # One interval's movement bears on the rest of its hour, so part of an hour would leave them stale.
    if partial := wanting.filter(~pl.col("whole")).sort(identity).head(1).to_dicts():
        raise Refused(
            "flex-ramp-requirements {interval_start:%Y-%m-%dT%H:%MZ} {baa} {ramp_type}: give the requirement, "
            "or movement and uncertainty for the whole hour.".format(**partial[0])
        )
    return pl.concat([rows, wanting.select("_place", *identity, requirement="worked")], how="diagonal")
