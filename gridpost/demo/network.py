"""The simulated grid. Hubs, load areas, TAC areas and ties have their public names; the rest are invented."""

from dataclasses import dataclass

import numpy as np
import polars as pl

SEED = 2026
SYSTEM_AREA = "CA ISO-TAC"
HUBS = {"NP15": "TH_NP15_GEN-APND", "ZP26": "TH_ZP26_GEN-APND", "SP15": "TH_SP15_GEN-APND"}

LOAD_AREAS = pl.DataFrame(
    [
        ("DLAP_PGAE-APND", "PGE-TAC", "TAC_NORTH", 0.44),
        ("DLAP_SCE-APND", "SCE-TAC", "TAC_ECNTR", 0.46),
        ("DLAP_SDGE-APND", "SDGE-TAC", "TAC_SOUTH", 0.095),
        ("DLAP_VEA-APND", "VEA-TAC", "TAC_NCNTR", 0.005),
    ],
    schema=["dlap", "area", "tac_zone", "share"],
    orient="row",
)
TIES = pl.DataFrame(
    [
        ("MALIN500", "MALIN500_ISL", "SIM_MALIN_SP", "NP15", 3200.0),
        ("NOB", "NOB_ITC", "SIM_NOB_SP", "SP15", 2400.0),
        ("PVWEST", "PALOVRDE_ITC", "SIM_PALO_VERDE_SP", "SP15", 3600.0),
        ("MEAD230", "MEAD_ITC", "SIM_MEAD_SP", "SP15", 2200.0),
    ],
    schema=["tie", "interface", "node", "trading_hub", "ttc"],
    orient="row",
)
# Name, hub, load area, number of nodes, and what a MW injected there saves in losses.
_DISTRICTS = (
    ("BAY", "NP15", "DLAP_PGAE-APND", 40, 0.02),
    ("SIERRA", "NP15", "DLAP_PGAE-APND", 40, -0.01),
    ("VALLEY", "ZP26", "DLAP_PGAE-APND", 40, -0.035),
    ("BASIN", "SP15", "DLAP_SCE-APND", 50, 0.01),
    ("DESERT", "SP15", "DLAP_SCE-APND", 35, -0.04),
    ("COAST", "SP15", "DLAP_SDGE-APND", 30, 0.015),
    ("BORDER", "SP15", "DLAP_VEA-APND", 5, -0.03),
)


@dataclass(frozen=True)
class Constraint:
    name: str
    kind: str
    direction: str
    cause: str
    limit: float
    loading: dict[str, float]
    """The typical shift factor in each district, or at a tie's node."""

    @property
    def sign(self) -> int:
        """The manual negates the shadow prices of flowgates, and not those of nomograms and interties."""
        return -1 if self.kind == "FLOWGATE" else 1


CONSTRAINTS = (
    Constraint(
        "SIM_PATH15_S2N", "FLOWGATE", "FROM_TO", "Base Case", 3265,
        {"BAY": -0.55, "SIERRA": -0.5, "VALLEY": 0.5, "BASIN": 0.35, "DESERT": 0.42, "COAST": 0.33, "BORDER": 0.38},
    ),
    Constraint(
        "SIM_PATH26_N2S", "FLOWGATE", "FROM_TO", "SIM_MIDLINE_500KV_OUT", 4000,
        {"BAY": 0.4, "SIERRA": 0.42, "VALLEY": 0.5, "BASIN": -0.42, "DESERT": -0.35, "COAST": -0.5, "BORDER": -0.3},
    ),
    Constraint("SIM_BAY_IMPORT_NG", "NOMOGRAM", "LE", "Base Case", 5400, {"BAY": 0.45, "SIERRA": -0.08}),
    Constraint("MALIN500_ISL", "INTERTIE", "IMPORT", "Base Case", 3200, {"SIM_MALIN_SP": -1.0}),
)  # fmt: skip

_chance = np.random.default_rng(SEED)

PNODES = pl.DataFrame(
    [
        (f"SIM_{district}_{n + 1:02}", district, hub, dlap, losses)
        for district, hub, dlap, count, losses in _DISTRICTS
        for n in range(count)
    ],
    schema=["node", "district", "trading_hub", "dlap", "losses"],
    orient="row",
)
PNODES = PNODES.with_columns(size=_chance.uniform(0.3, 1.7, PNODES.height), hub=pl.col("trading_hub").replace(HUBS))
PNODES = PNODES.with_columns(
    ldf=(pl.col("size") / pl.col("size").sum().over("dlap")).round(8),
    hub_factor=(pl.col("size") / pl.col("size").sum().over("hub")).round(8),
).join(LOAD_AREAS, on="dlap", maintain_order="left")

# The latitude and longitude of each district's two ends. Its nodes are strewn along the line between them.
_STRETCHES = {
    "BAY": ((38.6, -122.5), (37.0, -121.6)),
    "SIERRA": ((40.9, -122.2), (38.2, -120.4)),
    "VALLEY": ((37.0, -120.3), (35.2, -119.1)),
    "BASIN": ((34.5, -118.9), (33.8, -117.3)),
    "DESERT": ((35.3, -117.6), (33.5, -115.2)),
    "COAST": ((33.3, -117.0), (32.9, -116.3)),
    "BORDER": ((36.7, -116.3), (36.1, -115.7)),
}
_TIE_PLACES = ((42.0, -121.3), (42.0, -119.9), (33.4, -112.9), (35.9, -114.8))


def locations() -> pl.DataFrame:
    chance = np.random.default_rng([SEED, 1])
    ends = np.array([_STRETCHES[district] for district in PNODES["district"]])
    along = chance.uniform(0, 1, (PNODES.height, 1))
    strewn = ends[:, 0] + along * (ends[:, 1] - ends[:, 0]) + chance.uniform(-0.28, 0.28, (PNODES.height, 2))
    latitudes, longitudes = np.concatenate([strewn, _TIE_PLACES]).round(4).T
    nodes = pl.concat([PNODES.select("node", "area"), TIES.select("node")], how="diagonal")
    return nodes.with_columns(latitude=latitudes, longitude=longitudes)


AGGREGATES = [*HUBS.values(), *LOAD_AREAS["dlap"]]
NODES = pl.DataFrame({"node": [*PNODES["node"], *TIES["node"], *AGGREGATES]})


def _at_every_node(at_pnodes: np.ndarray, at_ties: list[float]) -> np.ndarray:
    """An aggregate's factor is the weighted mean of its members', so its price is too."""
    weights = PNODES.select(
        ((pl.col("hub") == name) * pl.col("hub_factor") + (pl.col("dlap") == name) * pl.col("ldf")).alias(name)
        for name in AGGREGATES
    )
    return np.concatenate([at_pnodes, at_ties, at_pnodes @ weights.to_numpy()]).round(4)


LOSS_FACTORS = _at_every_node(PNODES["losses"].to_numpy() + _chance.normal(0, 0.008, PNODES.height), [-0.045] * 4)
SHIFT_FACTORS = np.array(
    [
        _at_every_node(
            np.array([c.loading.get(name, 0) for name in PNODES["district"]]) * _chance.normal(1, 0.12, PNODES.height),
            [c.loading.get(node, 0) for node in TIES["node"]],
        )
        for c in CONSTRAINTS
    ]
)
"""A row for each constraint and a column for each of `NODES`."""


def positions(nodes: pl.Series) -> np.ndarray:
    return nodes.cast(pl.Enum(NODES["node"])).to_physical().to_numpy()
