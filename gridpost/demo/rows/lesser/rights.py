"""Congestion revenue rights (CRRs), transmission contracts and virtual bids."""

from datetime import timedelta
from typing import Any

import polars as pl

from gridpost.demo import fleet, network
from gridpost.demo.rows import private, public
from gridpost.demo.rows.lesser.recipes import (
    MW,
    START,
    by,
    each,
    later,
    local_start,
    recipe,
)
from publishing import calendar

HOLDERS = pl.DataFrame({"sc": fleet.SCS, "crr_holder": fleet.CRR_HOLDERS, "held": (120.0, 90.0, 60.0, 40.0)})
HELD, SHADOW_PRICE = pl.col("held"), pl.col("shadow_price")
TIMES_OF_USE = ["ON", "OFF"]
BRANCHES = each(public.branch_shadow_prices, HOLDERS)
AUCTION: dict[str, Any] = {
    "auction": pl.format("SIM_AUC_{}", local_start("1mo").dt.strftime("%Y_M%m")),
    "market_term": "Monthly",
    "source": network.HUBS["ZP26"],
    "sink": network.HUBS["NP15"],
    "hedge_type": "OBLIGATION",
}
FOR_THE_MONTH: dict[str, Any] = {"interval_start": local_start("1mo"), "interval_end": later("1mo")}
PATH_VALUE = by("time_of_use", ON=2_400, OFF=300)
"""What a MW from the source to the sink earns in a month."""
PATH_SHIFT = 0.8

recipe("crr-market-names", each(), auction="SIM_AUC_MONTHLY", market_term="Monthly")
recipe(
    "crr-clearing-prices",
    each(node=list(network.HUBS.values()), time_of_use=TIMES_OF_USE),
    **(FOR_THE_MONTH | AUCTION),
    price=PATH_VALUE * pl.col("node").replace_strict(list(network.HUBS.values()), [0.5, -0.5, -0.3]),
)
recipe(
    "public-crr-bids",
    each(HOLDERS, time_of_use=TIMES_OF_USE, segment=[1, 2]),
    **(FOR_THE_MONTH | AUCTION),
    pseudo_bid=(HELD * 7 + 51_000).cast(int),
    mw=HELD * 2 * (pl.col("segment") - 1),
    price=PATH_VALUE * (2.5 - pl.col("segment")),
    auction_close=START - timedelta(days=12),
    transaction_type="BUY",
)
recipe(
    "crr-inventory",
    each(HOLDERS, time_of_use=TIMES_OF_USE),
    **AUCTION,
    owner=pl.col("crr_holder"),
    mw=HELD,
    term_start=local_start("1mo"),
    term_end=calendar.local(START).dt.truncate("1mo").dt.offset_by("1mo").dt.convert_time_zone("UTC"),
    crr_type="AUC",
    crr_category="PTP",
    crr_segment="1",
)
recipe(
    "crr-adjustment-details",
    BRANCHES,
    crr_id=(HELD + 7_000).cast(int),
    hedge_type="OBLIGATION",
    crr_type="AUC",
    ttc=MW,
    otc=MW,
    mw=HELD,
    notional_revenue=HELD * PATH_SHIFT * SHADOW_PRICE,
    offset_revenue=-0.04 * pl.col("notional_revenue"),
    clawback_revenue=0.0,
    circular_scheduling=0.0,
)
recipe("convergence-crr-prices", BRANCHES, node=network.HUBS["SP15"], price=SHADOW_PRICE)
recipe(
    "convergence-crr-constraints",
    each(private.virtual_awards, constraint=[network.CONSTRAINTS[0].name]),
    crr_holder=pl.col("sc") + "_CRR",
    mw=MW * by("supply_demand", SUPPLY=0.37, DEMAND=0.52),
)
recipe(
    "virtual-bid-suspension-notices",
    each(sc=[fleet.SCS[1]], node=[network.HUBS["ZP26"]]),
    convergence_bidding_entity=pl.col("sc"),
    action="LIMITATION",
    justification="Simulated: virtual bids at this hub kept the market from reaching an AC solution.",
)
recipe(
    "crn sibr-self-schedule-contracts",
    each(fleet.INTERTIES.filter(direction="I")),
    crn=pl.col("sc") + "_CRN",
    contract_type="ETC",
    mw=(pl.col("ttc") * 0.08).round(),
)
recipe("convergence-bidding-entities", each(HOLDERS), convergence_bidding_entity=pl.col("sc"))
recipe("virtual-position-limits", each(node=network.AGGREGATES[:3]), supply_mw=1_000.0, demand_mw=1_000.0)
