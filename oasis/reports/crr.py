"""Congestion revenue rights (CRRs)."""

from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    Grain,
    Report,
    due,
    instant,
    money,
    number,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import CONSTRAINT, CONSTRAINT_CAUSE, NODE

AUCTION = text("auction", "The auction or allocation, by its market name.")
MARKET_TERM = text("market_term", "How long the rights run: Monthly, Seasonal or a longer term.")
TIME_OF_USE = text("time_of_use", "ON or OFF peak.")
SOURCE = text("source", "Node where the right injects.")
SINK = text("sink", "Node where the right withdraws.")
HEDGE_TYPE = text("hedge_type", "OBLIGATION or OPTION.")

CRR_CLEARING_PRICES = ship(
    Report(
        slug="crr-clearing-prices",
        title="CRR Clearing Prices",
        group="CRR",
        description="Each auction's price at each node. A row's period is the term of the rights sold.",
        grain=Grain.EVENT,
        keys=(AUCTION, MARKET_TERM, TIME_OF_USE, NODE, OCCURRENCE),
        measures=(price("price", "MW", "Clearing price for the whole term."),),
        obligations=(due("crr"),),
        evidence="BPM 12.6",
    )
)

CRR_INVENTORY = ship(
    Report(
        slug="crr-inventory",
        title="CRR Inventory",
        group="CRR",
        description="The rights held on each day, with their owners.",
        grain=Grain.DAY,
        keys=(AUCTION, MARKET_TERM, TIME_OF_USE, text("owner", "The holder."), SOURCE, SINK),
        measures=(
            number("mw", "MW", "Amount held."),
            instant("term_start", "When the right starts."),
            instant("term_end", "When it ends, exclusive."),
            HEDGE_TYPE,
            text("crr_type", "How it was acquired."),
            text("crr_category", "Point to point, or network service."),
            text("network_service_right", "Index of a network service right."),
            text("crr_segment", "Segment of the right."),
        ),
        grouped=True,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.6",
    )
)

CRR_AGGREGATE_ADJUSTMENTS = ship(
    Report(
        slug="crr-aggregate-adjustments",
        title="CRR Aggregated Revenue Adjustment Data",
        group="CRR",
        description="Congestion revenue on each constraint, and its shortfall or surplus, over all holders.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(CONSTRAINT, CONSTRAINT_CAUSE, OCCURRENCE),
        measures=(
            money("notional_revenue", "Revenue before adjustments."),
            money("offset_revenue", "The constraint's surplus (positive) or deficit (negative)."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.6",
    )
)

CRR_MARKET_NAMES = ship(
    Report(
        slug="crr-market-names",
        title="CRR Market Names",
        group="CRR",
        description="The auctions and allocations, with the term that each is for.",
        grain=Grain.EFFECTIVE,
        keys=(AUCTION, OCCURRENCE),
        measures=(MARKET_TERM.but(inferred=True),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="Known only by its OASIS queryname; the columns are inferred.",
    )
)
