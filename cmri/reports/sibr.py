"""SIBR: bids and trades as the bidding system holds them. Rows are filed under the period bid or traded for."""

from functools import partial

from cmri.columns import CRN, RESOURCE_TYPE, SUPPLY_DEMAND, inferred, tab
from publishing.declare import (
    ALL_SCS,
    AfterTradeDate,
    Audience,
    Grain,
    due,
    flag,
    instant,
    integer,
    money,
    number,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import CONFIGURATION, NODE, PRODUCT, RESOURCE, SC_ID, SEGMENT

report = partial(
    tab("SIBR"),
    grain=Grain.HOUR,
    keeps_grain=True,
    markets=("DAM", "RTM"),
    market_result=False,
    needs_reason=False,
    retention=AfterTradeDate(7),
    evidence="BPM 10.3",
)

BID_STATUS = text("bid_status", "Such as VALID, MODIFIED or REJECTED; CLEAN for the bid that the market used.")
ERRORS = text("errors", "What validation found wrong.")
STATUS_AT = instant("status_at", "When it took this status.")
BID_ID = text("bid_id", "The bid's number in /api/v1/sibr/bids/.")
BID_TERMS = ("START_UP", "MIN_LOAD", "TRANSITION", "RAMP", "PUMPING", "LIMITS")
"""The products of `sibr-transactions` that are no offer of energy or capacity, and are never made public."""
BID_DETAILS = inferred(
    BID_ID,
    price("sent_price", "MWh", "The price as it was sent, where validation changed it."),
    text("self_schedule_type", "PT, LPT, RMT, ETC or TOR."),
    CRN,
    text("wheel", "The reference that joins the two legs of a wheel."),
    text("supporting_resource", "The generator behind a high-priority export."),
    flag("contingent", "The reserve is to be used only in a contingency."),
    price("mileage_price", "MW", "Price of regulation mileage."),
    price("opportunity_price", "MW", "Opportunity cost of regulation."),
    money("cost", "For one start, one transition, or one hour at minimum load or pumping."),
    money("shut_down_cost", "For stopping a pump."),
    integer("cooling_minutes", "Time off line from which a start-up cost applies.", unit="min"),
    text("to_configuration", "Where a transition goes."),
    text("term", "Which ramp or limit the row gives, such as OPERATIONAL or MAX_CHARGE."),
    number("ramp_rate", "MW/min", "Ramp rate from this point on."),
    number("energy_limit", "MWh", "A daily energy limit, a charge limit or the initial charge."),
    text("intertie_option", "HOURLY, ONCE, 15MIN or DYNAMIC."),
    integer("min_block_hours", "The fewest hours in a row that an intertie bid may clear for.", unit="h"),
    flag("inadmissible", "The intertie is open in this hour."),
)
BOTH_PARTIES = (Audience("sc", "from_sc"), Audience("sc", "to_sc"))
TRADE = inferred(
    text("trade", "Name of the inter-SC trade."),
    text("from_sc", "The selling Scheduling Coordinator."),
    text("to_sc", "The buying Scheduling Coordinator."),
    text("trade_type", "What is traded, such as PHY physical energy or AST ancillary services."),
)
TRADE_STATE = inferred(
    number("mw", "MW", "Quantity traded."), text("trade_status", "Such as MATCHED, VALID or INVALID.")
)
TRADE_DETAILS = inferred(
    text("sender", "The party whose submission gave it this status. Empty after a check."),
    text("location", "Hub, load area, generator or generator's node of an energy trade."),
    text("depends_on", "The unit that a physical trade draws on, or TRADE if it draws on one that its seller bought."),
    text("product", "Service of an AST trade: SPT spin, NST non-spin, RUT and RDT regulation."),
    number("agreed_mw", "MW", "What both parties sent. Empty unless they match."),
    number("mw_at_close", "MW", "What stood at the close, after any cut."),
    number("cpt_mw", "MW", "The part of that which became a converted physical trade (CPT). `mw` is the rest."),
    text("cpt_hub", "Generation hub of the converted part."),
)

SIBR_TRANSACTIONS = ship(
    report(
        slug="sibr-transactions",
        title="Up to the minute transaction report DAM/RTM",
        description=(
            "The latest physical and virtual bids. A row is one curve point or one self-schedule, and a bid is "
            "replaced whole."
        ),
        keys=inferred(
            SC_ID,
            RESOURCE_TYPE,
            RESOURCE.but(description="Market resource. Empty for a virtual bid.", optional=True),
            NODE.but(description="Node of a virtual bid. May be empty for a physical one.", optional=True),
            SUPPLY_DEMAND.but(optional=True),
            PRODUCT,
            CONFIGURATION,
        ),
        measures=(
            *inferred(
                SEGMENT,
                number("mw", "MW", "Quantity at this point of the curve."),
                price("price", "MWh", "Price from this point on; in $/MW for capacity products."),
                number("self_schedule_mw", "MW", "Quantity scheduled at any price."),
                number("min_state_of_charge", "MWh", "Least charge that storage asks to end the hour with."),
                number("max_state_of_charge", "MWh", "Most charge that storage asks to end the hour with."),
                text("node_type", "Kind of node that a virtual bid is at."),
            ),
            BID_STATUS,
            text("submitted_by", "SC, or ISO for a bid that the system made."),
            instant("received_at", "When the bid arrived."),
            *BID_DETAILS,
        ),
        grouped=True,
    )
)

SIBR_BID_AUDIT = ship(
    report(
        slug="sibr-bid-audit",
        title="Bid Activity Audit Report DAM/RTM",
        description="Every status that each bid has had, in order.",
        grain=Grain.EVENT,
        keys=(
            *inferred(SC_ID),
            RESOURCE_TYPE,
            RESOURCE.but(description="Empty for a virtual bid, or a resource that is not the SC's.", optional=True),
            STATUS_AT,
            NODE.but(description="Node of a virtual bid.", optional=True, inferred=True),
            BID_ID.but(optional=True, inferred=True),
        ),
        measures=(BID_STATUS, text("channel", "How it was sent: GUI or WEB_SERVICES."), ERRORS),
        grouped=True,
    )
)

SIBR_BID_REVALIDATIONS = ship(
    report(
        slug="sibr-bid-revalidations",
        title="Bid Revalidations DAM/RTM",
        description="When each hour's bids were last validated against fresh reference data.",
        audiences=(ALL_SCS,),
        measures=(instant("checked_at", "When the latest revalidation ran."),),
        obligations=(due("bid-revalidation"),),
        evidence="BPM 8.1. The layout is Gridpost's own.",
    )
)

SIBR_BID_CLOSES = ship(
    report(
        slug="sibr-bid-closes",
        title="Bid Closes DAM/RTM",
        description="When each hour's bids became clean.",
        audiences=(ALL_SCS,),
        measures=(instant("closed_at", "When the clean set was made."),),
        obligations=(due("bid-close"),),
        evidence="BPM 8.1. The layout is Gridpost's own.",
    )
)

SIBR_SELF_SCHEDULE_CONTRACTS = ship(
    report(
        slug="sibr-self-schedule-contracts",
        title="Self-Schedule Contracts Report",
        description="What an SC may self-schedule under each transmission contract.",
        keys=inferred(SC_ID, CRN, text("contract_type", "ETC (converted rights too) or TOR.")),
        measures=(number("mw", "MW", "Entitlement."),),
    )
)

SIBR_DISTRIBUTION_LOCATIONS = ship(
    report(
        slug="sibr-distribution-locations",
        title="Distribution Location Reports DAM/RTM",
        description="How an aggregated generator's output is spread over its nodes.",
        keys=(*inferred(SC_ID), RESOURCE, NODE),
        measures=(number("gdf", "ratio", "Generation distribution factor: the node's share of output."),),
    )
)

SIBR_TRADE_STATUS = ship(
    report(
        slug="sibr-trade-status",
        title="Trade Status Report DAM/RTM",
        description="The latest status of each trade between two SCs. Both see it.",
        audiences=BOTH_PARTIES,
        keys=TRADE,
        measures=(*TRADE_STATE, *inferred(STATUS_AT), *TRADE_DETAILS),
    )
)

SIBR_TRADE_AUDIT = ship(
    report(
        slug="sibr-trade-audit",
        title="Trade Activity Audit Report DAM/RTM",
        description="Every status that each trade between two SCs has had. Both see it.",
        audiences=BOTH_PARTIES,
        keys=(*TRADE, *inferred(STATUS_AT)),
        measures=(*TRADE_STATE, ERRORS, *TRADE_DETAILS),
        grouped=True,
    )
)

SIBR_TRADE_CHECKS = ship(
    report(
        slug="sibr-trade-checks",
        title="Trade Checks DAM/RTM",
        description="When each hour's trades were last checked, and whether they have closed.",
        audiences=(ALL_SCS,),
        measures=(
            instant("checked_at", "When the latest check ran."),
            flag("is_closed", "That check was the close."),
        ),
        obligations=(due("trades-da", "DAM"), due("trades-screening", "RTM"), due("trades-validation", "RTM")),
        evidence="BPM 9.1.1. The layout is Gridpost's own.",
    )
)
