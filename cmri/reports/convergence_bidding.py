"""Convergence Bidding: virtual awards, and their effect on congestion revenue rights."""

from cmri.audiences import CRR_HOLDER
from cmri.columns import CRR_HOLDER_ID, SUPPLY_DEMAND, inferred, tab
from publishing.declare import SC, Grain, due, number, price, ship
from publishing.declare.vocabulary import CONSTRAINT, NODE, SC_ID, TIE

report = tab("Convergence Bidding")

FLOW_IMPACT = number("mw", "MW", "Flow that the virtual awards put on the constraint.", inferred=True)

DA_CONVERGENCE_AWARDS = ship(
    report(
        slug="da-convergence-awards",
        title="Day Ahead Convergence Bidding Awards",
        description="Virtual supply and demand cleared at each node.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(
            SC_ID,
            NODE,
            TIE.but(description="Primary tie of a node outside the ISO; otherwise empty.", optional=True),
            SUPPLY_DEMAND,
        ),
        measures=inferred(number("mw", "MW", "Cleared award.")),
        obligations=(due("dam-sc"),),
    )
)

CONVERGENCE_CRR_PRICES = ship(
    report(
        slug="convergence-crr-prices",
        title="Hourly Prices due to Convergence Bidding for CRR Adjustment",
        description="The day-ahead and real-time prices from which a CRR adjustment is worked out.",
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=inferred(SC_ID, CONSTRAINT, NODE.but(optional=True)),
        measures=inferred(price("price", "MWh", "Hourly price of the constraint, or at the node if one is named.")),
    )
)

CONVERGENCE_CRR_CONSTRAINTS = ship(
    report(
        slug="convergence-crr-constraints",
        title="Binding Transmission Constraints due to Convergence Bidding for CRR Adjustment Report",
        description="Flow on each binding constraint from an SC's virtual awards, by the node of the award.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(SC_ID, CRR_HOLDER_ID, CONSTRAINT, NODE),
        measures=(FLOW_IMPACT,),
    )
)

CONVERGENCE_CRR_FLOW_IMPACT = ship(
    report(
        slug="convergence-crr-flow-impact",
        title="Flow Impact due to Convergence Bidding for CRR Adjustment",
        description="The same flow summed over nodes. Both the SC and the CRR holder that it bids for see a row.",
        audiences=(SC, CRR_HOLDER),
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(SC_ID, CRR_HOLDER_ID, CONSTRAINT),
        measures=(FLOW_IMPACT,),
    )
)
