"""Bids as points, and what they are awarded at a price.

A point is a row of `POINTS`. One with no price is a self-schedule, and the others are an energy curve, in order.
Take the curve 60 MW at 45, 150 MW at 50, 320 MW at 50. Below a price of 45 the generator is off. From 45 it makes
150 MW, and from 50 it makes 320.
"""

from typing import Any

import polars as pl

from gridpost.demo.fleet import RESOURCES
from publishing import calendar
from reference_levels.simulated import fleet as plants

POINTS = pl.Schema(
    {
        "hour": pl.Datetime("us", "UTC"),
        "resource": pl.String(),
        "configuration": pl.String(),
        "mw": pl.Float64(),
        "price": pl.Float64(),
    }
)
CURVE = ("hour", "resource", "configuration")
DEAR_PLANT, DEAR_HOUR = "SIM_GAS_PEAKER", 19
"""It asks more than the cap allows in the evening, so that there is a modified bid to look at."""
LOWEST_PRICE, HIGHEST_PRICE = -150, 1_000

MW, PRICE, KIND = pl.col("mw"), pl.col("price"), pl.col("kind")
PLAN, LMP, PMIN, PMAX = pl.col("plan"), pl.col("lmp"), pl.col("pmin"), pl.col("pmax")
_STEP = (PMAX - PMIN) / 20
_LADDER = ((PMIN, LMP - 25), (PLAN - _STEP, LMP - 4), (PLAN, LMP + 4), (PLAN + _STEP, LMP + 25), (PMAX, LMP + 25))
_USUAL: dict[str, tuple[pl.Expr | None, tuple[tuple[pl.Expr, pl.Expr], ...]]] = {
    "SOLAR": (PLAN, ()),
    "WIND": (PLAN, ()),
    "GAS": (None, _LADDER),
    "STORAGE": (None, _LADDER),
    "HYDRO": (PMIN, _LADDER),
    "LOAD": (0.9 * PLAN, ((0.9 * PLAN, LMP + 150), (PLAN, LMP + 150))),
    "EXPORT": (0.25 * PLAN, ((0.25 * PLAN, LMP + 25), (PLAN, LMP + 25))),
    "IMPORT": (0.25 * PLAN, ((0.25 * PLAN, LMP - 25), (PLAN, LMP - 25))),
}
"""For each kind, its self-schedule and its curve. At the expected price, each is awarded just what was planned."""


def usual(expected: pl.DataFrame) -> pl.DataFrame:
    """What the simulated traders bid, given each of `RESOURCES` with its `plan` and `lmp` in each `hour`."""
    hours = (
        expected.select("hour").unique(maintain_order=True).with_columns(ending=calendar.hours_ending(pl.col("hour")))
    )
    of_plants = hours.join(_PLANT_CURVES, on="ending", maintain_order="left_right")
    return pl.concat([_of_portfolios(expected.filter(is_plant=False)), of_plants.select(POINTS.names())])


def _of_portfolios(expected: pl.DataFrame) -> pl.DataFrame:
    points = []
    for kind, (own, curve) in _USUAL.items():
        of_kind = expected.lazy().filter(kind == KIND).with_columns(configuration=pl.lit(""))
        scheduled = [] if own is None else [(own, pl.lit(None, pl.Float64))]
        for mw, price in (*scheduled, *curve):
            within_limits = {"mw": mw.clip(PMIN, PMAX), "price": price.clip(LOWEST_PRICE, HIGHEST_PRICE)}
            points.append(of_kind.select(*CURVE, **within_limits))
    rounded = pl.concat(points).with_columns(pl.col("mw", "price").round(2)).sort(CURVE, maintain_order=True)
    # A step that the limits have squeezed to nothing goes, and the last point repeats the price before it.
    curves = rounded.filter(PRICE.is_not_null()).unique([*CURVE, "mw"], keep="last", maintain_order=True)
    is_last = pl.struct(CURVE).is_last_distinct()
    curves = curves.with_columns(price=pl.when(is_last).then(PRICE.shift(1)).otherwise(PRICE))
    return pl.concat([rounded.filter(PRICE.is_null()), curves.filter(pl.len().over(CURVE) > 1)]).collect()


def _plant_curves(resource: str, ending: int) -> list[dict[str, Any]]:
    terms = plants.FLEET[resource]
    ranges = plants.STAGES if resource == plants.MULTI_STAGE else {"": (terms["pmin"], terms["pmax"])}
    base = (45 if terms["fuel_type"] == "GAS" else 18) + (12 if 17 <= ending <= 21 else 0)
    if terms["resource_type"] == "PDR":
        base = 400
    top = 1200 if (resource, ending) == (DEAR_PLANT, DEAR_HOUR) else base + 15
    points = []
    for configuration, (pmin, pmax) in ranges.items():
        third = round((pmax - pmin) / 3)
        keys = {"ending": ending, "resource": resource, "configuration": configuration}
        for mw, price in ((pmin, base), (pmin + third, base + 5), (pmax - third, top), (pmax, top)):
            points.append(keys | {"mw": float(mw), "price": float(price)})
    return points


_PLANT_CURVES = pl.DataFrame(
    [point for ending in range(1, 26) for resource in plants.FLEET for point in _plant_curves(resource, ending)]
)


def awards(points: pl.DataFrame, priced: pl.DataFrame) -> pl.DataFrame:
    """Give each row of `priced`, which has an `hour`, a `resource` and its `lmp`, its `mw` and its `self_scheduled`."""
    curves = points.lazy().filter(PRICE.is_not_null())
    scheduled = points.lazy().filter(PRICE.is_null()).group_by("hour", "resource").agg(self_scheduled=MW.sum())
    # Below its first price a battery charges, and any other resource is off.
    charging = curves.group_by("hour", "resource").agg(least=MW.min().clip(upper_bound=0))
    steps = curves.with_columns(top=MW.shift(-1).over(CURVE)).drop_nulls("top")

    rows = priced.lazy().with_row_index("row").join(RESOURCES.lazy().select("resource", "is_demand"), on="resource")
    is_in_the_money = pl.when("is_demand").then(PRICE >= LMP).otherwise(PRICE <= LMP)
    reached = rows.join(steps, on=["hour", "resource"]).filter(is_in_the_money).group_by("row").agg(pl.max("top"))
    for found, keys in ((reached, ["row"]), (scheduled, ["hour", "resource"]), (charging, ["hour", "resource"])):
        rows = rows.join(found, on=keys, how="left")
    awarded = pl.coalesce("top", "self_scheduled", "least", 0.0)
    return rows.sort("row").select(mw=awarded, self_scheduled=pl.col("self_scheduled").fill_null(0)).collect()
