"""What is published of private bids and offers. Each report's obligation holds it until its time."""

from datetime import date

import polars as pl

from cmri.reports.aggregate_inputs import CSP_RESOURCE_OFFERS
from cmri.reports.convergence_bidding import DA_CONVERGENCE_AWARDS
from cmri.reports.sibr import BID_TERMS, SIBR_TRANSACTIONS
from oasis.derivations.inputs import MW, START, derives, in_effect
from oasis.derivations.pseudonyms import pseudonyms
from oasis.formulas import tidy
from oasis.reports.atlas import APNODES, PNODES
from oasis.reports.energy_convergence import CONVERGENCE_AGGREGATE_AWARDS, CONVERGENCE_NET_CLEARED
from oasis.reports.prices_other import CSP_OFFERS
from oasis.reports.public_bids import PUBLIC_BIDS, PUBLIC_CONVERGENCE_BIDS
from publishing import calendar, gate
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.derive import rows_on

END = pl.col("interval_end")
_STATUS = pl.col("bid_status").str.to_uppercase()
_HAS_CLEAN_COPY = (_STATUS == "CLEAN").any().over(SIBR_TRANSACTIONS.order)
# A valid or modified bid becomes the clean bid when its market closes (BPM 8.2.1).
IS_CLEAN = (_STATUS == "CLEAN") | (_STATUS.is_in(["VALID", "MODIFIED"]) & ~_HAS_CLEAN_COPY)
DAY_AHEAD_BIDS = {SIBR_TRANSACTIONS: ["DAM"]}
FEWEST_RESOURCES = 3
SCS_AT_ONCE = 20
POOLED = "AGGREGATED"


@derives(PUBLIC_BIDS, SIBR_TRANSACTIONS, can_wait=True)
def physical_bids(day: date) -> pl.DataFrame:
    # A few SCs at a time, since a full market's bids take gigabytes with all their columns.
    scs = gate.choices(SYSTEM, SIBR_TRANSACTIONS, Query.days(day))["sc"].unique().sort().to_list()
    parts = [_masked(day, scs[first : first + SCS_AT_ONCE]) for first in range(0, len(scs), SCS_AT_ONCE)]
    return pl.concat(parts).sort(PUBLIC_BIDS.key_names, maintain_order=True) if parts else pl.DataFrame()


def _masked(day: date, scs: list[str]) -> pl.DataFrame:
    bids = rows_on(SIBR_TRANSACTIONS, day, sc=scs).filter(
        IS_CLEAN, pl.col("resource_type") != "VIRTUAL", pl.col("resource") != "", ~pl.col("product").is_in(BID_TERMS)
    )
    on_curve, is_self_schedule = pl.when(MW.is_not_null()), pl.when(pl.col("self_schedule_mw").is_not_null())
    # Columns are named one by one, so that nothing added to the private report is published by default.
    return bids.select(
        *("market", "resource_type", "product", "mw", "price", "self_schedule_mw"),
        *("min_state_of_charge", "max_state_of_charge"),
        interval_start=calendar.at(day),
        pseudo_sc=pseudonyms("sc", bids["sc"]),
        pseudo_resource=pseudonyms("resource", bids["resource"]),
        bid_start=START,
        bid_end=END,
        curve_start=on_curve.then(START),
        curve_end=on_curve.then(END),
        curve_type=on_curve.then(pl.lit("BIDPRICE")),
        self_schedule_start=is_self_schedule.then(START),
        self_schedule_end=is_self_schedule.then(END),
    )


def _virtual_bids(day: date) -> pl.DataFrame:
    bids = rows_on(SIBR_TRANSACTIONS, day, market=["DAM"], resource_type=["VIRTUAL"])
    return bids.filter(IS_CLEAN, pl.col("node") != "", pl.col("supply_demand") != "")


@derives(PUBLIC_CONVERGENCE_BIDS, SIBR_TRANSACTIONS, markets=DAY_AHEAD_BIDS)
def virtual_bids(day: date) -> pl.DataFrame:
    bids = _virtual_bids(day)
    return bids.select(
        *("market", "supply_demand", "mw", "price", "node_type"),
        interval_start=calendar.at(day),
        pseudo_sc=pseudonyms("sc", bids["sc"]),
        pseudo_node=pseudonyms("node", bids["node"]),
        curve_start=START,
        curve_end=END,
    ).sort(PUBLIC_CONVERGENCE_BIDS.key_names, maintain_order=True)


@derives(CONVERGENCE_AGGREGATE_AWARDS, DA_CONVERGENCE_AWARDS)
def virtual_totals(day: date) -> pl.DataFrame:
    return rows_on(DA_CONVERGENCE_AWARDS, day).drop_nulls("mw").group_by(START, "supply_demand").agg(tidy(MW.sum()))


@derives(
    CONVERGENCE_NET_CLEARED, DA_CONVERGENCE_AWARDS, SIBR_TRANSACTIONS, context=(PNODES, APNODES), markets=DAY_AHEAD_BIDS
)
def net_cleared(day: date) -> pl.DataFrame:
    """Supply less demand where anyone bid, and null at every other node that is open to virtual bids."""
    awards = rows_on(DA_CONVERGENCE_AWARDS, day).drop_nulls("mw")
    if awards.is_empty():
        return pl.DataFrame()
    supplied = awards.select(START, "node", mw=pl.when(pl.col("supply_demand") == "SUPPLY").then(MW).otherwise(-MW))
    nets = (
        pl.concat([supplied, _virtual_bids(day).select(START, "node", mw=0.0)])
        .group_by(START, "node")
        .agg(tidy(MW.sum()))
    )
    eligible = (in_effect(listing, day).filter("virtual_bidding") for listing in (PNODES, APNODES))
    nodes = pl.concat(rows.select("node") for rows in (nets, *eligible)).unique()
    hours = pl.DataFrame({"interval_start": calendar.starts(day)})
    return hours.join(nodes, how="cross").join(nets, on=["interval_start", "node"], how="left")


@derives(CSP_OFFERS, CSP_RESOURCE_OFFERS)
def capacity_offers(day: date) -> pl.DataFrame:
    """Offers without their resources. Technologies with too few are pooled, at a price weighted by MW.

    A pool that is itself too small takes in the next smallest technology. If there is none, it shows no figures.
    """
    started = rows_on(CSP_RESOURCE_OFFERS, day).filter(trade_date=day).drop_nulls(["mw", "price"])
    offers = started.with_columns(END.max().over(START, "solicitation"))
    cell, price = ["interval_start", "interval_end", "solicitation", "capability"], pl.col("price")
    count = pl.col("resource").n_unique()
    offers = offers.with_columns(resources=count.over(*cell, "generation_type"))
    is_rare = pl.col("resources") < FEWEST_RESOURCES
    pool_size = pl.col("resource").filter(is_rare).n_unique().over(cell)
    next_smallest = pl.col("generation_type").sort_by(is_rare, "resources", "generation_type").first().over(cell)
    fills_the_pool = pool_size.is_between(1, FEWEST_RESOURCES - 1) & (pl.col("generation_type") == next_smallest)
    offers = offers.with_columns(is_pooled=is_rare | fills_the_pool)

    if_enough = pl.when(count >= FEWEST_RESOURCES)
    pooled = (
        offers.filter("is_pooled")
        .group_by(cell)
        .agg(
            mw=if_enough.then(tidy(MW.sum())),
            price=if_enough.then(tidy((MW * price).sum() / MW.sum()).fill_nan(None)),
            generation_type=pl.lit(POOLED),
            resources=count.cast(pl.Int64),
        )
    )
    single = offers.filter(is_pooled=False).select(*cell, MW, price, "generation_type", resources=pl.lit(1, pl.Int64))
    # By price, because the order of the resources' names would tell whose each offer is.
    return pl.concat([single, pooled]).sort("price", "mw")
