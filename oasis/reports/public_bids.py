"""Public Bids: bids under pseudonyms, long after their market.

A day's bid for one product is one group of rows, because real files give overlapping periods and repeat rows.
"""

from oasis.reports.crr import AUCTION, HEDGE_TYPE, MARKET_TERM, SINK, SOURCE, TIME_OF_USE
from publishing.declare import OCCURRENCE, Grain, Report, due, instant, number, opens_on, price, ship, text
from publishing.declare.vocabulary import PRODUCT, SEGMENT

PSEUDO_SC = text("pseudo_sc", "Pseudonym of the Scheduling Coordinator.")
CURVE_PERIOD = (
    instant("curve_start", "When the curve that this point is on starts to apply."),
    instant("curve_end", "When it stops."),
)
CURVE_MW = number("mw", "MW", "Quantity at this point of the curve.")

PUBLIC_BIDS = ship(
    Report(
        slug="public-bids",
        title="Public Bids",
        first_view=opens_on(market="DAM", product="EN"),
        group="Public Bids",
        description="Clean physical bids, 90 days after the trade date. A row is one curve point or one self-schedule.",
        grain=Grain.DAY,
        markets=("DAM", "RTM"),
        keys=(
            text("resource_type", "GENERATOR, INTERTIE or LOAD."),
            PSEUDO_SC,
            text("pseudo_resource", "Pseudonym of the resource."),
            PRODUCT,
        ),
        measures=(
            instant("bid_start", "When the bid starts to apply: the curve's start, or often the day's."),
            instant("bid_end", "When it stops."),
            *CURVE_PERIOD,
            CURVE_MW,
            price("price", "MWh", "Price from this point on; in $/MW for capacity products."),
            price("second_price", "MW", "The curve's second price, such as regulation's opportunity cost."),
            text("curve_type", "BIDPRICE for a curve point."),
            instant("self_schedule_start", "When the self-schedule starts."),
            instant("self_schedule_end", "When it ends."),
            number("self_schedule_mw", "MW", "Quantity scheduled at any price."),
            number("min_state_of_charge", "MWh", "Least charge that storage asks to end the hour with."),
            number("max_state_of_charge", "MWh", "Most charge that storage asks to end the hour with."),
            text("bid_description", "The bid's description. Usually empty."),
            text("bid_id", "The bid's identifier. Usually empty."),
            text("product_description", "The product's description. Usually empty."),
        ),
        grouped=True,
        obligations=(due("bids"),),
        evidence="BPM 12.7; Tariff 6.5.6.1.1",
    )
)

PUBLIC_CONVERGENCE_BIDS = ship(
    Report(
        slug="public-convergence-bids",
        title="Convergence Bidding Public Bids",
        group="Public Bids",
        description="Virtual bids, 90 days after the trade date. A row is one curve point.",
        grain=Grain.DAY,
        markets=("DAM",),
        keys=(PSEUDO_SC, text("pseudo_node", "Pseudonym of the node."), text("supply_demand", "Supply or demand.")),
        measures=(
            *CURVE_PERIOD,
            CURVE_MW,
            price("price", "MWh", "Price from this point on."),
            text("node_type", "Kind of node."),
            text("flowgate", "Flowgate of a bid at an intertie."),
        ),
        grouped=True,
        obligations=(due("bids"),),
        evidence="BPM 12.7",
    )
)

PUBLIC_CRR_BIDS = ship(
    Report(
        slug="public-crr-bids",
        title="Congestion Revenue Rights (CRR) Public Bids",
        group="Public Bids",
        description="Bids in each CRR auction. A row is one curve point, and its period is the term bid for.",
        grain=Grain.EVENT,
        keys=(AUCTION, MARKET_TERM, text("pseudo_bid", "Pseudonym of the bid."), SOURCE, SINK, TIME_OF_USE, OCCURRENCE),
        measures=(
            SEGMENT,
            CURVE_MW,
            price("price", "MW", "Price for the whole term."),
            instant("auction_close", "When the auction closed."),
            text("transaction_type", "BUY or SELL."),
            HEDGE_TYPE,
        ),
        grouped=True,
        obligations=(due("crr-bids"),),
        evidence="BPM 12.7",
    )
)
