"""System-wide figures: losses, reserves, uplift and the day-ahead summary."""

from datetime import timedelta

import polars as pl

from gridpost.demo import fleet, network
from gridpost.demo.market import RESERVES, Run
from gridpost.demo.network import LOAD_AREAS, NODES, PNODES
from gridpost.demo.rows import private, public
from gridpost.demo.rows.lesser.recipes import (
    DEMAND,
    HOUR_ENDING,
    IS_PEAK,
    LOSS_SHARE,
    MW,
    PRICE,
    START,
    SUN,
    SWING,
    by,
    each,
    local_start,
    recipe,
)

AREAS = LOAD_AREAS.select("area", "share")
SHARE = pl.col("share")
SOME_NODES = PNODES.select("node").gather_every(30)
IN_CONTINGENCY = (HOUR_ENDING == 19) & (START.dt.minute() < 20)
"""A contingency dispatch runs for twenty minutes each evening."""
REGULATION = DEMAND * by("ramp_type", UP=RESERVES["RU"][0], DOWN=RESERVES["RD"][0])
MILEAGE_MULTIPLIER = 3.2
UPLIFT = pl.DataFrame({"uplift_category": ["Day-ahead bid cost recovery", "Real-time bid cost recovery"]})

recipe("marginal-losses", each(), mwh=DEMAND * LOSS_SHARE, cost=pl.col("mwh") * PRICE)
recipe(
    "actual-operating-reserves",
    each(),
    demand_mw=DEMAND,
    reserve_percent=100 * (RESERVES["SR"][0] + RESERVES["NR"][0]) + 1.2 + SWING,
    reserve_mw=DEMAND * pl.col("reserve_percent") / 100,
)
recipe(
    "regulation-mileage-requirements",
    each(ramp_type=["UP", "DOWN"]),
    regulation_mw=REGULATION.round(),
    regulation_percent=100 * REGULATION / DEMAND,
    mileage_mw=REGULATION.round() * MILEAGE_MULTIPLIER,
)
recipe(
    "mileage-components",
    each(as_region=["AS_CAISO_EXP"], as_type=["RMU", "RMD"]),
    ramp_type=by("as_type", RMU="UP", RMD="DOWN"),
    mileage_multiplier=MILEAGE_MULTIPLIER + 0.3 * SWING,
    average_mileage=REGULATION * pl.col("mileage_multiplier"),
    accuracy=0.6 + 0.05 * SWING,
)
recipe("historical-ace", each(), mw=40 * SWING + 55 * (START.dt.epoch("s") / 410).sin())
recipe("ebtmp", each(AREAS), mwh=900 * SUN * SHARE)
recipe("advisory-demand-forecast", public.demand, run_start=START - timedelta(minutes=37.5))
recipe(
    "load-adjustments",
    each(),
    only=IS_PEAK,
    mw=(DEMAND * (0.02 + 0.008 * SWING) / 50).round() * 50,
    reason="Evening ramp",
)
recipe(
    "ruc-under-supply",
    each(),
    only=IS_PEAK,
    critical_hour=True,
    shortfall_mw=0.0,
    deactivated_at=local_start("1d") + timedelta(hours=21),
)
recipe(
    "schedule-reductions",
    each(schedule=["Export"], tie=["PVWEST"], priority=["DALPT"]),
    only=HOUR_ENDING == 19,
    mw=(40 + 25 * SWING).round(),
)
recipe(
    "exceptional-dispatch",
    each(AREAS.head(2), instruction_type=["TMODEL"]),
    mwh=pl.when(IS_PEAK).then(60 + 30 * SWING).otherwise(0),
    price=pl.when(IS_PEAK).then(PRICE * 1.1).otherwise(0),
)
recipe(
    "commitment-cost-totals",
    each(),
    _scale=by("market", DAM=1.0, RUC=0.1, RTM=0.25) * (1 + 0.2 * SWING),
    start_up_cost=180_000 * pl.col("_scale"),
    minimum_load_cost=1_400_000 * pl.col("_scale"),
)
recipe(
    "zonal-uplift",
    each(AREAS, UPLIFT),
    payment=pl.when(pl.col("uplift_category").str.starts_with("Day")).then(60_000).otherwise(140_000)
    * SHARE
    * (1 + 0.7 * SWING),
)
recipe(
    "operator-commitments",
    each(AREAS.head(2), commitment_reason=["Voltage support"]),
    mw=(90 + 50 * SWING).round(),
    clarified_reason="Simulated: a local line was out of service",
    execution_type=pl.col("market"),
    constraint_type="Minimum online commitment",
)
recipe("ghg-shadow-prices", each(), shadow_price=0.0)  # as the LMPs' greenhouse gas component is
recipe("edam-ghg-transfers", each(ghg_area=["CA", "WA"]), mw=DEMAND * by("ghg_area", CA=0.03, WA=0.004) * (1 - SUN))
recipe(
    "imbalance-reserve-prices",
    each(SOME_NODES, product=["IRU", "IRD", "RCU", "RCD"]),
    capacity_price=(PRICE.clip(8) * by("product", IRU=0.08, IRD=0.03, RCU=0.02, RCD=0.005)).round(2),
    congestion_price=pl.when(IS_PEAK).then(pl.col("capacity_price") * 0.2 * SWING).otherwise(0).round(2),
    loss_price=0.0,
    price=pl.col("capacity_price") + pl.col("congestion_price"),
)
recipe(
    "reference-prices",
    each(NODES.tail(7)),
    supply_price=24 + 8 * SWING,
    demand_price=17 - 5 * SWING,
)
recipe("convergence-nodal-limits", each(NODES.tail(7).head(3)), upper_limit=1_500.0, lower_limit=-1_500.0)
recipe(
    "nodal-group-shadow-prices",
    each(SOME_NODES.head(1), constraint=["SIM_BAY_GROUP"], limit_type=["U"]),
    only=HOUR_ENDING == 19,
    shadow_price=2 + SWING,
    upper_limit=400.0,
    lower_limit=-400.0,
    cleared_mw=pl.col("upper_limit"),
)


def _prices_at_plants(run: Run) -> pl.DataFrame:
    """Only the Bay Area's nomogram is found non-competitive."""
    nodes = fleet.GENERATORS.select("node").unique(maintain_order=True)
    bay = [constraint.kind for constraint in network.CONSTRAINTS].index("NOMOGRAM")
    local = run.shadow_prices[:, [bay]] * network.SHIFT_FACTORS[bay, network.positions(nodes["node"])]
    return public.prices_at(run, nodes).with_columns(non_competitive_congestion=local.round(5).ravel())


recipe("lmp-rtcd", public.node_prices, only=IN_CONTINGENCY)
recipe(
    "mpm-lmp-dam mpm-lmp-rtm",
    _prices_at_plants,
    competitive_congestion=pl.col("congestion") - pl.col("non_competitive_congestion"),
)
recipe("mpm-reference-bus mpm-reference-bus-rtd", each(), reference_bus="SIM_VALLEY_01")


def _balance(run: Run) -> pl.DataFrame:
    is_import = (fleet.INTERTIES["direction"] == "I").to_numpy()
    return run.table(
        pl.DataFrame({"area": ["Caiso_Totals"]}),
        generation=run.generation.sum(axis=1, keepdims=True),
        imports=run.interchange[:, is_import].sum(axis=1, keepdims=True),
        exports=run.interchange[:, ~is_import].sum(axis=1, keepdims=True),
        load=run.demand,
        price=run.energy_price,
    )


recipe(
    "resource-schedules-rtcd",
    each(_balance, schedule=["Export", "Generation", "Import"]),
    only=IN_CONTINGENCY,
    mw=by("schedule", Export=pl.col("exports"), Generation=pl.col("generation"), Import=pl.col("imports")),
)


def _day_ahead_summary(run: Run) -> pl.DataFrame:
    """What cleared is the day's awards. Self-schedules clear in full, and bids in part."""
    hours = _balance(run).with_columns(must_run=run.of(fleet.GENERATORS, run.self_scheduled).sum(axis=1))
    virtual = private.virtual_awards(run).filter(supply_demand="SUPPLY").group_by(START).agg(virtual=MW.sum())
    hours = hours.join(virtual, on="interval_start")
    physical = {
        "SUPPLY": (pl.col("generation"), pl.col("must_run"), 1.7),
        "DEMAND": (pl.col("load"), pl.col("load") * 0.9, 1.15),
        "IMPORTS": (pl.col("imports"), pl.col("imports") * 0.25, 1.9),
        "EXPORTS": (pl.col("exports"), pl.col("exports") * 0.25, 2.4),
    }
    parts = []
    for category, (cleared, own, offered) in physical.items():
        kinds = {"SELF_SCHEDULE": (own, 1.0), "ENERGY_BID": (cleared - own, offered)}
        if category in ("SUPPLY", "DEMAND"):
            kinds["VIRTUAL_BID"] = (pl.col("virtual"), 2.0)
        for kind, (mw, times) in kinds.items():
            energy, cost = mw.sum(), (mw * pl.col("price")).sum()
            figures = {"cleared_mwh": energy, "cleared_cost": cost}
            figures |= {"submitted_mwh": energy * times, "submitted_cost": cost * times * (kind != "SELF_SCHEDULE")}
            parts.append(hours.select(category=pl.lit(category), bid_kind=pl.lit(kind), **figures))
    rows = pl.concat(parts)
    totals = rows.group_by("category", maintain_order=True).agg(pl.selectors.float().sum())
    return pl.concat([rows, totals.with_columns(bid_kind=pl.lit("TOTAL"))], how="diagonal")


recipe("dam-summary", _day_ahead_summary)
