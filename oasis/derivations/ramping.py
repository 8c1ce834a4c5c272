"""Totals of flexible ramp awards and of movement."""

from datetime import date

import polars as pl

from cmri.reports.master_file import RESOURCES
from cmri.reports.post_market import RESOURCE_MOVEMENT
from cmri.reports.real_time_operations import FLEX_RAMP_RESOURCE_AWARDS
from oasis.derivations.inputs import UNIT, derives, resources_on
from oasis.derivations.totals import totals_and_parts
from oasis.reports.energy_ramping import FLEX_RAMP_AGGREGATE_AWARDS, UNCERTAINTY_MOVEMENT
from publishing.declare import Grain
from publishing.derive import rows_on

WHOLE_MARKET = "EIM_AREA"
CATEGORIES = {"GEN": "Supply", "PDR": "Supply", "RDRR": "Supply", "TIE": "Intertie", "LOAD": "Load"}


@derives(
    FLEX_RAMP_AGGREGATE_AWARDS,
    FLEX_RAMP_RESOURCE_AWARDS,
    context=(RESOURCES,),
    within=Grain.FIFTEEN_MINUTES,
    withholds=True,
)
def ramp_awards(day: date) -> pl.DataFrame:
    awards = rows_on(FLEX_RAMP_RESOURCE_AWARDS, day).join(resources_on(day), on=UNIT, how="left")
    return totals_and_parts(awards, ["ramp_type"], "baa", WHOLE_MARKET)


@derives(UNCERTAINTY_MOVEMENT, RESOURCE_MOVEMENT, context=(RESOURCES,), within=Grain.FIFTEEN_MINUTES, withholds=True)
def uncertainty_movement(day: date) -> pl.DataFrame:
    resources = resources_on(day)
    if resources.is_empty():
        return pl.DataFrame()
    movement = rows_on(RESOURCE_MOVEMENT, day, market=["RTD"]).join(resources, on=UNIT, how="left")
    category = pl.col("resource_type").replace_strict(CATEGORIES, default=None, return_dtype=pl.String)
    rows = movement.with_columns(category=category, mw="uncertainty_movement").drop_nulls("mw")
    return totals_and_parts(rows, ["category"], "baa", WHOLE_MARKET)
