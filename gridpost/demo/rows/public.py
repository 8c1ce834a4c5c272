"""Prices, demand and transmission."""

import numpy as np
import polars as pl

from gridpost.demo import network
from gridpost.demo.fleet import GENERATORS, INTERTIES
from gridpost.demo.market import RESERVES, Run
from gridpost.demo.network import CONSTRAINTS, LOAD_AREAS, NODES, PNODES, TIES
from gridpost.demo.rows.models import models

AS_KEYS = pl.DataFrame({"as_region": "AS_CAISO_EXP", "as_type": list(RESERVES)})
LIMITS = pl.DataFrame(
    [(c.name, c.kind, c.direction, c.cause, float(c.limit)) for c in CONSTRAINTS],
    schema=["constraint", "constraint_class", "constraint_direction", "constraint_cause", "mw"],
    orient="row",
)
IS_INTERTIE = pl.col("constraint_class") == "INTERTIE"


@models("lmp-dam", "DAM")
@models("lmp-hasp")
@models("lmp-fmm")
@models("lmp-rtd")
def node_prices(run: Run) -> pl.DataFrame:
    return run.table(NODES, **run.prices)


@models("lmp-dam", "RUC")
def ruc_prices(run: Run) -> pl.DataFrame:
    return run.table(NODES, lmp=((run.energy_price - 50).clip(0) / 10).round(2))


@models("lmp-scheduling-points", "DAM", "FMM", "RTD", days=1)
def tie_prices(run: Run) -> pl.DataFrame:
    return prices_at(run, TIES)


def prices_at(run: Run, places: pl.DataFrame) -> pl.DataFrame:
    at = network.positions(places["node"])
    return run.table(places, **{name: values[:, at] for name, values in run.prices.items()})


@models("transmission-limits", sparse=True)
def binding(run: Run) -> pl.DataFrame:
    return run.table(LIMITS, shadow_price=run.shadow_prices).filter(pl.col("shadow_price") > 0)


@models("nomogram-shadow-prices", sparse=True)
@models("nomogram-shadow-prices-rtd", sparse=True)
def branch_shadow_prices(run: Run) -> pl.DataFrame:
    return binding(run).filter(~IS_INTERTIE)


@models("intertie-shadow-prices", sparse=True)
@models("intertie-shadow-prices-rtd", sparse=True)
def intertie_shadow_prices(run: Run) -> pl.DataFrame:
    return binding(run).filter(IS_INTERTIE).with_columns(interface="constraint", direction=pl.lit("I"))


@models("shift-factors", "DAM", sparse=True)
@models("shift-factors", "HASP", "RTD", days=1, sparse=True)
def shift_factors(run: Run) -> pl.DataFrame:
    pairs = LIMITS.select("constraint").join(NODES, how="cross", maintain_order="left_right")
    factors = pairs.with_columns(shift_factor=network.SHIFT_FACTORS.ravel()).filter(pl.col("shift_factor") != 0)
    return binding(run).join(factors, on="constraint")


@models("da-ldfs", days=1)
def load_distribution(run: Run) -> pl.DataFrame:
    return run.table(PNODES.select("dlap", "node", "ldf", released=pl.col("size") > 0.5))


@models("demand-forecast")
def demand(run: Run) -> pl.DataFrame:
    areas = pl.DataFrame({"area": [*LOAD_AREAS["area"], network.SYSTEM_AREA]})
    return run.table(areas, mw=(run.demand * [*LOAD_AREAS["share"], 1]).round(2))


@models("wind-solar-forecast", also_with=("actuals",))
def renewables(run: Run) -> pl.DataFrame:
    plants = GENERATORS.filter(pl.col("kind").is_in(["SOLAR", "WIND"]))
    plants = plants.group_by("trading_hub", renewable_type=pl.col("kind").str.to_titlecase()).agg(pl.col("pmax").sum())
    share = np.where(plants["renewable_type"] == "Solar", run.sun, run.wind)
    return run.table(plants, mw=(share * plants["pmax"].to_numpy()).round(2))


@models("wind-solar-summary", "DAM", days=1)
def renewables_summary(run: Run) -> pl.DataFrame:
    scheduled = run.generation[:, GENERATORS["kind"].is_in(["SOLAR", "WIND"]).to_numpy()].sum(axis=1)
    forecast = renewables(run).group_by("interval_start", "market", maintain_order=True).agg(pl.col("mw").sum())
    return forecast.with_columns(forecast_mw=pl.col("mw").round(2), scheduled_mw=scheduled.round(2), net_virtual_mw=0.0)


@models("as-prices-dam")
@models("as-prices-fmm")
def reserve_prices(run: Run) -> pl.DataFrame:
    return run.table(AS_KEYS, price=run.reserve_prices)


@models("as-requirements")
def reserve_needs(run: Run) -> pl.DataFrame:
    return run.table(AS_KEYS, minimum=run.reserves, maximum=0.0)


@models("interface-ratings", days=1, also_with=("usage-7da",))
def ratings(run: Run) -> pl.DataFrame:
    rights = (pl.col("ttc") * 0.08).round()
    return run.table(INTERTIES.with_columns(seasonal_ttc="ttc", cbm=0.0, unscheduled_rights=rights), trm=0.0)


@models("transmission-interface-usage")
def interface_usage(run: Run) -> pl.DataFrame:
    flows = ratings(run).with_columns(mw=run.interchange.ravel(), derate=0.0, as_imports=0.0)
    against = pl.col("mw").sum().over("interval_start", "interface") - pl.col("mw")
    return flows.with_columns(scheduled_energy=(pl.col("mw") - against).round(2))


@models("schedules-by-tie", "DAM", "FMM", "RTD", days=1)
def tie_schedules(run: Run) -> pl.DataFrame:
    return run.table(INTERTIES, mw=run.interchange)
