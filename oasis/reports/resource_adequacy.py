"""Resource Adequacy (RA)."""

from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    Grain,
    Report,
    due,
    money,
    number,
    opens_on,
    price,
    ship,
    text,
)
from publishing.declare.checks import warns_if_above
from publishing.declare.vocabulary import (
    RESOURCE,
    SC_ID,
    TIE,
)

GROUP = "Resource Adequacy"

ALLOCATION = number("allocation_mw", "MW", "Total import allocation.")

RA_MINIMUM_LOAD = ship(
    Report(
        slug="ra-minimum-load",
        title="Resource Adequacy Minimum Load",
        first_view=opens_on(market="ALL"),
        group=GROUP,
        description=(
            "Units that the market committed and what they cost, in all and for resource adequacy (RA) units alone. "
            "The market ALL is the total of the others."
        ),
        grain=Grain.HOUR,
        markets=("DAM", "RUC", "RTM", "ALL"),
        measures=(
            number("committed_mw", "MW", "Capacity committed."),
            number("units", "units", "Units committed."),
            number("minimum_load_mw", "MW", "Their minimum load."),
            money("minimum_load_cost", "Their minimum load cost."),
            money("start_up_cost", "Their start-up cost."),
            number("ra_committed_mw", "MW", "RA capacity committed."),
            number("ra_units", "units", "RA units committed."),
            money("ra_minimum_load_cost", "Their minimum load cost."),
            money("ra_start_up_cost", "Their start-up cost."),
        ),
        obligations=(due("t1-public", "DAM", "RTM"),),
        evidence="BPM 12.8. Hourly rows follow the hour column of the OASIS file",
    )
)

AVAILABLE_IMPORT_CAPABILITY = ship(
    Report(
        slug="available-import-capability",
        title="Available Import Capability",
        first_view=opens_on("tradable_mw"),
        group=GROUP,
        description=(
            "Each load-serving entity's import allocation for a month, and how much of it is on offer to others."
        ),
        grain=Grain.MONTH,
        keys=(TIE, SC_ID, text("lse", "Load-serving entity."), OCCURRENCE),
        measures=(
            ALLOCATION,
            number("reserved_mw", "MW", "Held back for its own RA showing."),
            number("tradable_mw", "MW", "On offer."),
            text("lse_name", "The entity's name."),
            text("contact", "Whom to ask about a trade."),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.8",
        checks=(warns_if_above("tradable_mw", "allocation_mw"),),
    )
)

IMPORT_CAPABILITY_USED = ship(
    Report(
        slug="import-capability-used",
        title="Import Capability Used in RA Plan",
        first_view=opens_on("shown_mw"),
        group=GROUP,
        description="Import allocations and their use in RA plans, by regulatory jurisdiction.",
        grain=Grain.MONTH,
        keys=(
            text("submittal_type", "Monthly or Yearly."),
            TIE,
            text("jurisdiction", "CPUC, non-CPUC or Other."),
            OCCURRENCE,
        ),
        measures=(ALLOCATION, number("shown_mw", "MW", "Capacity shown in RA plans.")),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.8",
    )
)

CPM_DESIGNATIONS = ship(
    Report(
        slug="cpm-designations",
        title="CPM Designations",
        group=GROUP,
        description="Capacity bought under the capacity procurement mechanism (CPM).",
        grain=Grain.EVENT,
        keys=(
            RESOURCE.but(inferred=True),
            text("designation_type", "Why it was designated.", inferred=True),
            OCCURRENCE,
        ),
        measures=(
            number("mw", "MW", "Capacity designated.", inferred=True),
            price("price", "kW-month", "Its price.", inferred=True),
        ),
        market_result=False,
        obligations=EVENT_DRIVEN,
        evidence="Named on the OASIS site only; no file has been seen, so every column is inferred",
    )
)
