"""Portal: protected network data, released three days after the trade date."""

from functools import partial

from cmri import rules
from cmri.columns import tab
from publishing.declare import NDA, AfterPublication, Grain, due, flag, number, ship, text
from publishing.declare.vocabulary import CONSTRAINT, CONSTRAINT_CAUSE, DIRECTION, NODE

report = partial(tab("Portal"), audiences=(NDA,), obligations=(due("protected-t3"),), retention=AfterPublication(90))

RUNS = {"DAM": Grain.HOUR, "HASP": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES}
CASE = (
    CONSTRAINT_CAUSE,
    text("curve_id", "Curve of a nomogram; otherwise empty.", optional=True),
    text("segment_id", "Segment of that curve; otherwise empty.", optional=True),
)

DA_LDFS = ship(
    report(
        slug="da-ldfs",
        title="Day-Ahead Load Distribution Factors",
        description=(
            "How each load area's demand is spread over nodes. Nodes that may not be named are summed as "
            "AGGR_UNDISCLOSED."
        ),
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(text("dlap", "Default load aggregation point."), NODE),
        measures=(
            number("ldf", "ratio", "The node's share of the load."),
            flag("released", "Whether the node may be named. The others are pooled as they are loaded.", inferred=True),
        ),
        prepare=rules.pool_undisclosed,
        checks=(rules.POOL_IS_WHOLE,),
        evidence="BPM 10.2.6",
    )
)

SHIFT_FACTORS = ship(
    report(
        slug="shift-factors",
        title="Shift Factors (Power Transfer Distribution Factors)",
        description="How an injection at each node loads each binding constraint.",
        grain=RUNS,
        keys=(
            text("constraint_class", "FLOWGATE, NOMOGRAM or INTERTIE."),
            CONSTRAINT,
            text("constraint_direction", "FROM_TO or TO_FROM, IMPORT or EXPORT, LE or GE, by class.", optional=True),
            text("constraint_type", "What an intertie constraint limits: ENERGY_AS or AS.", optional=True),
            *CASE,
            NODE,
        ),
        measures=(number("shift_factor", "ratio", "Flow on the constraint for each MW injected."),),
        evidence="BPM 10.2.7",
    )
)

TRANSMISSION_LIMITS = ship(
    report(
        slug="transmission-limits",
        title="Transmission Limits",
        description="The limits of constraints that were binding or nearly so.",
        grain=RUNS,
        keys=(CONSTRAINT, DIRECTION.but(optional=True), *CASE),
        measures=(number("mw", "MW", "The limit."),),
        evidence="BPM 10.2.8",
    )
)
