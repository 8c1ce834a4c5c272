"""Reference: identifiers that the bidding system hands out."""

from cmri.columns import tab
from publishing.declare import Grain, flag, ship, text
from publishing.declare.vocabulary import DIRECTION, NODE, SC_ID, TIE

report = tab("Reference")

INTERTIE_TRANSACTION_IDS = ship(
    report(
        slug="intertie-transaction-ids",
        title="Intertie Resource Transaction ID",
        description="What each intertie transaction identifier stands for.",
        grain=Grain.EFFECTIVE,
        keys=(SC_ID, text("transaction_id", "Identifier made by the bidding system.")),
        measures=(
            TIE,
            text("primary_flowgate", "Flowgate normally used."),
            text("secondary_flowgate", "Flowgate used when the primary is open."),
            text("apnode", "Aggregated pricing node."),
            NODE,
            DIRECTION,
            text("energy_product_type", "Firm, non-firm, dynamic, wheeling or unit contingent."),
            text("pse", "Purchasing-selling entity."),
            text("wheeling_resource", "The other side of a wheel."),
            flag("wheeling_registered", "Whether that other side is a registered resource."),
        ),
        market_result=False,
        needs_reason=False,
    )
)
