"""Energy: convergence (virtual) bidding."""

from publishing.declare import (
    OCCURRENCE,
    Grain,
    Report,
    due,
    number,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    NODE,
)

GROUP = "Energy / Convergence Bidding"


CONVERGENCE_AGGREGATE_AWARDS = ship(
    Report(
        slug="convergence-aggregate-awards",
        title="Convergence Bidding Aggregate Awards",
        group=GROUP,
        description="Virtual supply and virtual demand cleared across the system.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(text("supply_demand", "Side of a virtual bid.", choices=("SUPPLY", "DEMAND")),),
        measures=(number("mw", "MW", "Virtual awards."),),
        obligations=(due("dam-virtual"),),
        evidence="BPM 12.4",
    )
)

CONVERGENCE_NET_CLEARED = ship(
    Report(
        slug="convergence-net-cleared",
        title="Net Cleared Convergence Bidding Awards",
        group=GROUP,
        description=(
            "Virtual supply less virtual demand at each node, once the day's last real-time market has closed."
        ),
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(NODE,),
        measures=(number("mw", "MW", "Net virtual supply. Empty if nobody bid; zero if bids cleared to nothing."),),
        obligations=(due("virtual-net"),),
        evidence="BPM 12.4",
    )
)

CONVERGENCE_NODAL_LIMITS = ship(
    Report(
        slug="convergence-nodal-limits",
        title="Convergence Bidding Nodal MW Limits",
        group=GROUP,
        description="Limits put on virtual awards at a node so that the market reaches an AC solution.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(NODE, OCCURRENCE),
        measures=(number("upper_limit", "MW", "Limit on supply."), number("lower_limit", "MW", "Limit on demand.")),
        obligations=(due("dam-virtual"),),
        evidence="BPM 12.4. The hourly interval is inferred",
    )
)
