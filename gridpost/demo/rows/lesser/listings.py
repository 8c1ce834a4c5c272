"""The lesser listings, drawn from the same network and fleet."""

from datetime import date

import polars as pl

from gridpost.demo import fleet, network
from gridpost.demo.network import PNODES, TIES
from gridpost.demo.rows.lesser.recipes import (
    NOTE,
    each,
    recipe,
)

KIND = pl.col("kind")

recipe(
    "convergence-nodes",
    each(pl.DataFrame({"node": network.AGGREGATES})),
    node_type=pl.when(pl.col("node").str.starts_with("TH_")).then(pl.lit("TH")).otherwise(pl.lit("DPZ")),
)
recipe("as-region-pnode-map", each(PNODES), as_region="AS_CAISO_EXP", description=NOTE)
recipe("ruc-zone-pnode-map", each(PNODES), ruc_zone=pl.col("tac_zone"), description=NOTE)
recipe(
    "intertie-constraint-map intertie-constraint-point-map intertie-limit-tie-map",
    each(TIES),
    constraint=pl.col("interface"),
    scheduling_limit=pl.col("interface"),
    tsin=pl.col("tie"),
    description=NOTE,
)
recipe("scheduling-points", each(TIES, direction=["I", "E"]), baa="CISO", bids_allowed=True)
recipe(
    "intertie-transaction-ids",
    each(fleet.INTERTIES),
    transaction_id=pl.col("resource"),
    primary_flowgate=pl.col("interface"),
    energy_product_type="FIRM",
    pse=pl.col("sc"),
    wheeling_registered=False,
)
recipe(
    "generating-capability",
    each(fleet.GENERATORS),
    name=pl.col("resource").str.replace_all("_", " ").str.to_titlecase(),
    resource_type="GEN",
    classification="Participating Unit",
    qualifying_facility=False,
    aggregation_type=pl.when("registered").then(pl.lit("N")).otherwise(pl.lit("Y")),
    net_dependable_mw=pl.col("pmax"),
    nameplate_mw=pl.col("pmax") * 1.04,
    pto_area=pl.col("tac_zone"),
    owner=pl.col("sc"),
    energy_source=pl.col("resource").replace_strict(fleet.FUELS, default=KIND),
    unit_type=pl.col("resource").replace_strict(fleet.TECHNOLOGIES, default="PORTFOLIO"),
    zone=pl.col("trading_hub"),
    commercial_operation=date(2015, 6, 1),
    baa="CISO",
)
recipe(
    "atc-documents",
    each(document=["ATCID", "CBMID", "TRMID"], edition=["Current"]),
    content=pl.format("A simulated stand-in for the {}.", "document"),
)
