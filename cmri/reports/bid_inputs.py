"""What bids are validated against, besides the Master File and the default bids."""

from functools import partial

from publishing.declare import ALL_SCS, EVENT_DRIVEN, SC, Grain, Report, number, price, ship, text
from publishing.declare.vocabulary import NODE, RESOURCE, SC_ID

_input = partial(
    Report,
    group="SIBR",
    audiences=(SC,),
    grain=Grain.EFFECTIVE,
    obligations=EVENT_DRIVEN,
    market_result=False,
    needs_reason=False,
    evidence="BPM 8.2. The layout is Gridpost's own.",
)

RA_CAPACITY = ship(
    _input(
        slug="resource-adequacy-capacity",
        title="Resource Adequacy Capacity",
        description="The capacity that each resource must offer in an hour, after outages.",
        grain=Grain.HOUR,
        keys=(SC_ID, RESOURCE),
        measures=(number("mw", "MW", "Resource adequacy capacity."),),
    )
)

NET_BENEFITS_THRESHOLDS = ship(
    _input(
        slug="net-benefits-thresholds",
        title="Net Benefits Thresholds",
        description="The lowest price at which demand response may bid.",
        audiences=(ALL_SCS,),
        measures=(price("on_peak", "MWh", "In peak hours."), price("off_peak", "MWh", "In the others.")),
    )
)

POSITION_LIMITS = ship(
    _input(
        slug="virtual-position-limits",
        title="Virtual Position Limits",
        description="The most that one convergence bidding entity may bid at a node. A node with no row has no limit.",
        audiences=(ALL_SCS,),
        keys=(NODE,),
        measures=(number("supply_mw", "MW", "Of virtual supply."), number("demand_mw", "MW", "Of virtual demand.")),
    )
)

CONVERGENCE_ENTITIES = ship(
    _input(
        slug="convergence-bidding-entities",
        title="Convergence Bidding Entities",
        description="The entity that each Scheduling Coordinator makes virtual bids for.",
        keys=(SC_ID, text("convergence_bidding_entity", "The entity whose position its bids count towards.")),
    )
)
