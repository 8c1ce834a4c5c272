"""The invented participants and their resources. The large ones each stand for a whole portfolio."""

import polars as pl

from gridpost.demo.network import LOAD_AREAS, PNODES, TIES
from reference_levels.simulated import fleet as registered

# Four, because a public total is derived only from three owners or more.
SCS = ("ALDER", "BIRCH", "CEDAR", "DOGWOOD")
SC_SHARES = (0.34, 0.28, 0.22, 0.16)
VISITORS_SCS = SCS[:2]
"""These have sign-ins."""
WEIM_AREAS = ("SIM_EAST", "SIM_NORTHWEST", "SIM_DESERT", "SIM_MOUNTAIN")
CRR_HOLDERS = tuple(f"{sc}_CRR" for sc in SCS)
GAS_COMPANIES = ("SIM_GAS_NORTH", "SIM_GAS_SOUTH")

# The least and most MW of each kind over the whole system, and the districts it is found in.
_PORTFOLIOS = {
    "SOLAR": (0, 22_000, ("VALLEY", "DESERT", "SIERRA", "DESERT")),
    "WIND": (0, 6_000, ("DESERT", "BAY", "DESERT", "VALLEY")),
    "HYDRO": (2_600, 6_400, ("SIERRA", "SIERRA", "VALLEY", "BASIN")),
    "STORAGE": (-6_000, 6_000, ("BASIN", "COAST", "BAY", "DESERT")),
    "GAS": (1_200, 26_000, ("BAY", "BASIN", "COAST", "BASIN")),
}
_STAND_INS = {"PDR": "DEMAND_RESPONSE"}
REGISTERED_NODES = PNODES["node"].gather_every(21).to_list()

_portfolios = [
    (sc, f"{sc}_{kind}", kind, f"SIM_{district}_{n + 2:02}", least * share, most * share, False)
    for kind, (least, most, districts) in _PORTFOLIOS.items()
    for n, (sc, share, district) in enumerate(zip(SCS, SC_SHARES, districts, strict=True))
]
# Single plants, one of each kind that the default bids tell apart.
_plants = [
    (
        registered.owned(name, SCS)["sc"],
        name,
        terms["fuel_type"] if terms["fuel_type"] in _PORTFOLIOS else _STAND_INS.get(terms["resource_type"], "HYDRO"),
        REGISTERED_NODES[n % len(REGISTERED_NODES)],
        float(terms["pmin"]),
        float(terms["pmax"]),
        True,
    )
    for n, (name, terms) in enumerate(registered.FLEET.items())
]

GENERATORS = pl.DataFrame(
    [*_portfolios, *_plants], schema=["sc", "resource", "kind", "node", "pmin", "pmax", "registered"], orient="row"
).join(PNODES.select("node", "trading_hub", "tac_zone"), on="node", maintain_order="left")
"""`kind` says how a generator is dispatched: steady plants of other fuels run as hydro does.

`registered` marks the single plants, which have full registrations. A portfolio's is only an outline.
"""

FUELS = {name: terms["fuel_type"] for name, terms in registered.FLEET.items()}
TECHNOLOGIES = {name: terms["technology"] for name, terms in registered.FLEET.items()}

PLANTS = GENERATORS.filter("registered").unique("sc", keep="first", maintain_order=True).sort("sc")
"""One registered plant of each SC."""

_OWNERS = pl.DataFrame({"sc": SCS, "sc_share": SC_SHARES})

LOADS = _OWNERS.join(LOAD_AREAS, how="cross", maintain_order="left_right").select(
    "sc",
    "tac_zone",
    resource=pl.format("{}_LOAD_{}", "sc", pl.col("area").str.strip_suffix("-TAC")),
    node="dlap",
    share=pl.col("share") * pl.col("sc_share"),
)
INTERTIES = (
    _OWNERS.hstack(TIES)
    .join(pl.DataFrame({"direction": ["I", "E"]}), how="cross", maintain_order="left_right")
    .with_columns(
        resource=pl.format("{}_{}_{}", "sc", "tie", "direction"),
        effective_intertie="tie",
        scheduling_point="node",
        share=pl.col("ttc") / TIES["ttc"].sum(),
        tac_zone=pl.when(pl.col("trading_hub") == "NP15").then(pl.lit("TAC_NORTH")).otherwise(pl.lit("TAC_ECNTR")),
    )
)

_PEAK_DEMAND = 45_000
_IS_EXPORT = pl.col("direction") == "E"
RESOURCES = pl.concat(
    [
        GENERATORS,
        LOADS.with_columns(kind=pl.lit("LOAD"), pmin=0.0, pmax=(_PEAK_DEMAND * pl.col("share")).ceil()),
        INTERTIES.with_columns(
            kind=pl.when(_IS_EXPORT).then(pl.lit("EXPORT")).otherwise(pl.lit("IMPORT")), pmin=0.0, pmax="ttc"
        ),
    ],
    how="diagonal",
).select(
    *("sc", "resource", "kind", "node", "tie"),
    pl.col("pmin", "pmax").round(2),
    is_plant=pl.col("registered").fill_null(value=False),
    is_demand=pl.col("kind").is_in(["LOAD", "EXPORT"]),
    follows_bids=pl.col("sc").is_in(VISITORS_SCS) | pl.col("registered").fill_null(value=False),
)
"""The whole fleet: the generators, then the loads, then the interties. What follows no bid balances the system."""


def configuration(mw: pl.Expr) -> pl.Expr:
    """The smallest configuration of the multi-stage plant that reaches its output."""
    stage = pl.coalesce(pl.when(mw <= most).then(pl.lit(name)) for name, (_, most) in registered.STAGES.items())
    return pl.when(pl.col("resource") == registered.MULTI_STAGE).then(stage).otherwise(pl.lit(""))
