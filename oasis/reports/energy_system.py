"""Energy: the state of the system."""

from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    Grain,
    Report,
    day,
    due,
    flag,
    money,
    number,
    opens_on,
    price,
    ship,
    text,
)
from publishing.declare.checks import warns_if_above
from publishing.declare.vocabulary import (
    AREA,
    BAA,
    RESOURCE,
)

GROUP = "Energy / System"

AGGREGATED = "Aggregated"

MPM_STATUS = ship(
    Report(
        slug="mpm-status",
        title="Market Power Mitigation Status",
        first_view=opens_on(market="DAM"),
        group=GROUP,
        description="Whether any bid was replaced by its reference curve.",
        grain={
            "DAM": Grain.HOUR,
            "HASP": Grain.FIFTEEN_MINUTES,
            "FMM": Grain.FIFTEEN_MINUTES,
            "RTD": Grain.FIVE_MINUTES,
        },
        keys=(BAA.but(description="Balancing authority area; empty for the whole market.", optional=True),),
        measures=(flag("mitigated", "At least one bid was mitigated."),),
        obligations=(due("dam-public", "DAM"),),
        evidence="BPM 12.4",
    )
)

EXCEPTIONAL_DISPATCH = ship(
    Report(
        slug="exceptional-dispatch",
        title="Exceptional Dispatch",
        group=GROUP,
        description="Energy dispatched outside the market, by type and area.",
        grain=Grain.HOUR,
        keys=(AREA, text("instruction_type", "Exceptional dispatch type."), OCCURRENCE),
        measures=(
            number("mwh", "MWh", "Energy dispatched."),
            price("price", "MWh", "Its price, weighted by energy."),
        ),
        obligations=(due("t1-public"),),
        evidence="BPM 12.4",
    )
)

MARGINAL_LOSSES = ship(
    Report(
        slug="marginal-losses",
        title="Marginal Losses",
        group=GROUP,
        description="System losses and their marginal cost.",
        grain=Grain.HOUR,
        markets=("DAM", "HASP"),
        measures=(number("mwh", "MWh", "System losses."), money("cost", "Marginal loss cost.")),
        obligations=(due("dam-public", "DAM"), due("hasp-public", "HASP")),
        evidence="BPM 12.4",
    )
)

DAM_SUMMARY = ship(
    Report(
        slug="dam-summary",
        title="Day Ahead Market Summary Report",
        first_view=opens_on("cleared_mwh", bid_kind="TOTAL"),
        group=GROUP,
        description="Energy and dollars bid into, and cleared by, each day-ahead market.",
        grain=Grain.DAY,
        markets=("DAM",),
        keys=(
            text("category", "DEMAND, SUPPLY, EXPORTS or IMPORTS."),
            text(
                "bid_kind",
                "How it was offered; TOTAL sums the other three.",
                choices=("SELF_SCHEDULE", "ENERGY_BID", "VIRTUAL_BID", "TOTAL"),
            ),
        ),
        measures=(
            number("submitted_mwh", "MWh", "Energy submitted."),
            money("submitted_cost", "Its value at bid prices. Self-schedules have none."),
            number("cleared_mwh", "MWh", "Energy cleared."),
            money("cleared_cost", "Its value at clearing prices."),
        ),
        obligations=(due("dam-virtual"),),
        evidence="BPM 12.4",
        checks=(warns_if_above("cleared_mwh", "submitted_mwh"),),
    )
)

GENERATION_OUTAGES = ship(
    Report(
        slug="generation-outages",
        title="Aggregated Generation Outages",
        group=GROUP,
        description=(
            "Generating capacity out of service in coming hours, as known on each report date. ZP26 has one combined "
            "category, because it has few hydro and renewable resources."
        ),
        grain=Grain.HOUR,
        keys=(
            day("report_date", "The date of the snapshot."),
            text("trading_hub", "NP15, ZP26 or SP15."),
            text("fuel_category", "Thermal, Hydro, Renewable, Aggregated or Not Avail."),
        ),
        measures=(number("mw", "MW", "Capacity lost to outages and derates."),),
        market_result=False,
        needs_reason=False,
        obligations=(due("gen-outages"),),
        evidence="BPM 12.4",
    )
)

OPERATOR_COMMITMENTS = ship(
    Report(
        slug="operator-commitments",
        title="Operator-Initiated Commitment",
        group=GROUP,
        description="Units that an operator committed, by zone and reason.",
        grain=Grain.EVENT,
        markets=("RUC", "RTM"),
        keys=(
            AREA,
            RESOURCE.but(description="Market resource, where the source names it.", optional=True),
            text("commitment_reason", "Why it was committed.", optional=True),
            OCCURRENCE,
        ),
        measures=(
            number("mw", "MW", "Size of the commitment."),
            text("clarified_reason", "The reason in more detail."),
            text("execution_type", "The run that made it."),
            text("constraint_type", "The kind of constraint behind it."),
        ),
        grouped=True,
        obligations=(due("operator-commit"),),
        evidence="BPM 12.4",
    )
)

TRANSMISSION_LOSS = ship(
    Report(
        slug="transmission-loss",
        title="Transmission Loss",
        group=GROUP,
        description="Losses in each balancing area, for checking the settlement of unaccounted-for energy.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=(BAA,),
        measures=(number("mw", "MW", "Transmission loss.", inferred=True),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

EBTMP = ship(
    Report(
        slug="ebtmp",
        title="Excess Behind the Meter Production",
        group=GROUP,
        description="Energy that customers' own generation sent to the grid. Final at the meter data deadline.",
        grain=Grain.HOUR,
        keys=(AREA,),
        measures=(number("mwh", "MWh", "Excess production."),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)
