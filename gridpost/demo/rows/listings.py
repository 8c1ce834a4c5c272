"""What stands still: the network's names, and what is registered about each resource."""

from datetime import date

import polars as pl

from gridpost.demo import fleet, network, registration
from gridpost.demo.network import PNODES, TIES
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.staging import Table
from reference_levels import simulated

_PLACED = ("sc", "resource", "trading_hub", "direction")
_IS_HUB = pl.col("node").str.starts_with("TH_")

LISTINGS = {
    "pnodes": pl.concat([PNODES.select("node"), TIES.select("node")]).with_columns(
        node_type=pl.lit("GEN"), virtual_bidding=False, description=pl.lit("Simulated node")
    ),
    "apnodes": pl.DataFrame({"node": network.AGGREGATES}).with_columns(
        node_type=pl.when(_IS_HUB).then(pl.lit("TH")).otherwise(pl.lit("DPZ")),
        virtual_bidding=True,
        description=pl.lit("A public name, with simulated members"),
    ),
    "node-locations": network.locations(),
    "hub-pnode-map": PNODES.select("node", aggregate_node="hub"),
    "tac-area-pnode-map": PNODES.select("node", "area"),
    "typical-ldfs": PNODES.filter(pl.col("size") > 0.5).select("node", aggregate_node="dlap", factor="ldf"),
    "transmission-interfaces": TIES.select("interface", interface_type=pl.lit("ITC")),
    "scheduling-point-ties": TIES.select("tie", "node"),
    "transmission-rights": fleet.INTERTIES.select("sc", "interface", "direction").with_columns(
        crn=pl.col("sc") + "_CRN", right_type=pl.lit("ETC"), percent=8.0
    ),
    "resource-locations": pl.concat([fleet.GENERATORS, fleet.LOADS, fleet.INTERTIES], how="diagonal").select(
        *_PLACED, area="tac_zone", resource_adequacy=pl.col("kind").is_in(["GAS", "HYDRO"])
    ),
}


def reference_tables(since: date) -> list[Table]:
    own = []
    for slug, rows in LISTINGS.items():
        report = REPORTS[slug]
        own.append(Table(report, rows.with_columns(interval_start=calendar.at(since)) if report.time_columns else rows))
    return [*own, *simulated.standing_inputs(since, fleet.SCS, fleet.REGISTERED_NODES), *registration.tables(since)]
