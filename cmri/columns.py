"""Columns and defaults that several private reports share."""

from functools import partial

from cmri.audiences import WEIM_ENTITY
from publishing.declare import EVENT_DRIVEN, SC, AfterPublication, Column, Grain, Report, number, price, text
from publishing.declare.vocabulary import BAA, CONFIGURATION, LMP_MEASURES, PRODUCT, RESOURCE, SC_ID, SEGMENT


def tab(group: str) -> partial[Report]:
    """Makes a tab's reports. Unless one says otherwise, its rows belong to an SC and last 90 Business Days."""
    return partial(
        Report,
        group=group,
        audiences=(SC,),
        obligations=EVENT_DRIVEN,
        retention=AfterPublication(90, business=True),
        evidence="BPM 10.1",
    )


def inferred(*columns: Column) -> tuple[Column, ...]:
    return tuple(column.but(inferred=True) for column in columns)


REAL_TIME = {"FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES}

SCHEDULE_TYPE = text(
    "schedule_type",
    "CLEARED, or its parts MARKET and SELF. Adding all three counts twice.",
    choices=("CLEARED", "MARKET", "SELF"),
)
BINDING = text("binding", "Y if the result is binding, N if it is advisory.", choices=("Y", "N"))
EFFECTIVE_INTERTIE = text(
    "effective_intertie",
    "An intertie resource's primary tie, or its secondary tie if the run found the primary open. Otherwise empty.",
    optional=True,
)
SCHEDULING_POINT = text("scheduling_point", "Where the import or export is scheduled.")
PRIORITY_TYPE = text("priority_type", "Market priority, such as ETC, TOR, DAPT, DALPT, RTPT, RTLPT or RTECON.")
RESOURCE_TYPE = text("resource_type", "GENERATOR, INTERTIE, LOAD or VIRTUAL.")
SUPPLY_DEMAND = text("supply_demand", "Side of a virtual bid.", choices=("SUPPLY", "DEMAND"))
CRR_HOLDER_ID = text("crr_holder", "Holder of congestion revenue rights (CRRs).")
CRN = text("crn", "Contract reference number of an existing contract (ETC) or ownership right (TOR).")

UNIT = (SC_ID, RESOURCE, CONFIGURATION)
SCHEDULE_MW = number("mw", "MW", "Schedule or award.")

RESOURCE_PRICE_KEYS = inferred(*UNIT, PRODUCT)
RESOURCE_PRICES = inferred(
    *LMP_MEASURES,
    price("capacity_price", "MW", "Price of an ancillary service or of RUC capacity. Empty for energy."),
)

MITIGATED_BID = inferred(
    SEGMENT,
    number("mw", "MW", "Where this segment of the mitigated bid starts. The last row closes the curve."),
    price("price", "MWh", "The segment's price after mitigation."),
)

PRIORITY_KEYS = inferred(SC_ID, RESOURCE, SCHEDULING_POINT, PRODUCT, PRIORITY_TYPE)

BASE_SCHEDULE_KEYS = inferred(BAA, SC_ID, RESOURCE, text("schedule_kind", "GENERATION or INTERCHANGE."))
BASE_SCHEDULE_READERS = (WEIM_ENTITY, SC)
"""An area reads the base schedules within it, and a Scheduling Coordinator its own."""
BASE_SCHEDULE_MW = number("mw", "MW", "Base schedule.", inferred=True)
