"""Prices: the shadow prices of constraints."""

from functools import partial

from publishing.declare import EVENT_DRIVEN, OCCURRENCE, Grain, Report, due, number, opens_on, price, ship, text
from publishing.declare.checks import warns_if_above
from publishing.declare.vocabulary import BAA, CONSTRAINT, CONSTRAINT_CAUSE, DIRECTION, INTERFACE, NODE, RUN_START

# Only binding constraints have rows, so no real-time interval is owed any.
binding = partial(Report, group="Prices", obligations=EVENT_DRIVEN, evidence="BPM 12.1")

SHADOW_PRICE = price("shadow_price", "MWh", "What one more MW of room would have saved.")
INTERTIE_KEYS = (INTERFACE, DIRECTION.but(optional=True), CONSTRAINT_CAUSE)
NOMOGRAM_KEYS = (CONSTRAINT, CONSTRAINT_CAUSE)
LIMIT_TYPE = text("limit_type", "Which of its limits binds, such as EA or AS, where the source says.", optional=True)
PRICED_PRODUCT = text("product", "The product whose deployment made it bind, such as IRU, if any.", optional=True)
SCHEDULING_RUNS = {"DAM": Grain.HOUR, "HASP": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES}

INTERTIE_SHADOW_PRICES = ship(
    binding(
        slug="intertie-shadow-prices",
        title="Intertie Constraint Shadow Prices",
        first_view=opens_on(market="DAM"),
        description="Shadow prices of transmission interfaces and intertie constraints in the scheduling markets.",
        grain={**SCHEDULING_RUNS, "RUC": Grain.HOUR},
        obligations=(due("dam-public", "DAM"), due("hasp-public", "HASP")),
        keys=(*INTERTIE_KEYS, LIMIT_TYPE, PRICED_PRODUCT, OCCURRENCE),
        measures=(SHADOW_PRICE,),
    )
)

INTERTIE_SHADOW_PRICES_RTD = ship(
    binding(
        slug="intertie-shadow-prices-rtd",
        title="Interval Intertie Constraint Shadow Prices",
        description="Five-minute shadow prices of transmission interfaces and intertie constraints.",
        grain={"RTD": Grain.FIVE_MINUTES},
        keys=(*INTERTIE_KEYS, LIMIT_TYPE, OCCURRENCE),
        measures=(SHADOW_PRICE,),
    )
)

INTERTIE_SHADOW_PRICES_RTCD = ship(
    binding(
        slug="intertie-shadow-prices-rtcd",
        title="Contingency Dispatch Intertie Constraint Shadow Prices",
        description="Shadow prices of transmission interfaces and intertie constraints in contingency dispatches.",
        grain={"RTCD": Grain.TEN_MINUTES},
        obligations=(due("contingency"),),
        keys=(*INTERTIE_KEYS, OCCURRENCE),
        measures=(SHADOW_PRICE,),
    )
)

# Real nomogram files give some constraints more than one row for an interval, hence `grouped`.
NOMOGRAM_SHADOW_PRICES = ship(
    binding(
        slug="nomogram-shadow-prices",
        title="Nomogram/Branch Shadow Prices",
        first_view=opens_on(market="DAM"),
        description="Shadow prices of binding nomograms and branches in the scheduling markets. Rows can repeat.",
        grain={**SCHEDULING_RUNS, "RUC": Grain.HOUR},
        obligations=(due("dam-public", "DAM"), due("hasp-public", "HASP")),
        keys=(*NOMOGRAM_KEYS, PRICED_PRODUCT),
        measures=(SHADOW_PRICE,),
        grouped=True,
    )
)

NOMOGRAM_SHADOW_PRICES_RTD = ship(
    binding(
        slug="nomogram-shadow-prices-rtd",
        title="Interval Nomogram/Branch Shadow Prices",
        description="Five-minute shadow prices of binding nomograms and branches. Rows can repeat.",
        grain={"RTD": Grain.FIVE_MINUTES},
        keys=NOMOGRAM_KEYS,
        measures=(SHADOW_PRICE,),
        grouped=True,
    )
)

NOMOGRAM_SHADOW_PRICES_RTCD = ship(
    binding(
        slug="nomogram-shadow-prices-rtcd",
        title="Contingency Dispatch Nomogram/Branch Shadow Prices",
        description="Shadow prices of binding nomograms and branches in contingency dispatches. Rows can repeat.",
        grain={"RTCD": Grain.TEN_MINUTES},
        obligations=(due("contingency"),),
        keys=NOMOGRAM_KEYS,
        measures=(SHADOW_PRICE,),
        grouped=True,
    )
)

SCHEDULING_CONSTRAINT_SHADOW_PRICES = ship(
    binding(
        slug="scheduling-constraint-shadow-prices",
        title="Scheduling Constraint Shadow Prices",
        first_view=opens_on(market="DAM"),
        description="Shadow prices of the constraints on transfers between balancing areas, and on their balance.",
        grain={"DAM": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=(
            CONSTRAINT.but(description="Scheduling constraint.", inferred=True),
            text("constraint_type", "Its kind, such as BAA POWER BALANCE or ETSR UPPER LIMIT."),
            OCCURRENCE,
        ),
        measures=(SHADOW_PRICE,),
    )
)

NODAL_GROUP_SHADOW_PRICES = ship(
    binding(
        slug="nodal-group-shadow-prices",
        title="Nodal Group Constraints Shadow Prices",
        description="Binding limits on the net virtual and physical injection at a group of nodes.",
        grain={"DAM": Grain.HOUR},
        keys=(
            CONSTRAINT.but(description="Nodal group constraint."),
            NODE.but(description="A node of the group.", optional=True),
            text("limit_type", "Which limit binds, such as L for the lower.", optional=True),
            OCCURRENCE,
        ),
        measures=(
            SHADOW_PRICE,
            number("cleared_mw", "MW", "What cleared in the group."),
            number("upper_limit", "MW", "The most that may clear."),
            number("lower_limit", "MW", "The least that may clear."),
        ),
        checks=(warns_if_above("lower_limit", "upper_limit"),),
    )
)

GHG_SHADOW_PRICES = ship(
    binding(
        slug="ghg-shadow-prices",
        title="EIM Green House Gas Shadow Prices (GHG)",
        description="The greenhouse gas cost of the net imbalance energy that other WEIM areas send to the ISO's.",
        grain={"FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        measures=(SHADOW_PRICE,),
    )
)

FLEX_RAMP_CONSTRAINT_RESULTS = ship(
    binding(
        slug="flex-ramp-constraint-results",
        title="Flexible Ramping Constraint Results",
        first_view=opens_on("up_shadow_price", market="RTUC"),
        description=(
            "The ramping requirement and its shadow price, for intervals in which it was enforced. Less than the "
            "requirement is bought when a run is infeasible."
        ),
        grain={"DAM": Grain.HOUR, "RTUC": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=(
            BAA.but(description="Balancing authority area or group. Empty for the whole system.", optional=True),
            OCCURRENCE,
        ),
        measures=(
            number("up_requirement", "MW", "Upward ramping capacity required."),
            price("up_shadow_price", "MW", "Shadow price of the upward requirement."),
            number("down_requirement", "MW", "Downward ramping capacity required."),
            price("down_shadow_price", "MW", "Shadow price of the downward requirement."),
            RUN_START,
        ),
    )
)
