"""Day-Ahead: schedules, awards, commitments and resource prices."""

from cmri import rules
from cmri.columns import (
    BASE_SCHEDULE_KEYS,
    BASE_SCHEDULE_MW,
    BASE_SCHEDULE_READERS,
    EFFECTIVE_INTERTIE,
    MITIGATED_BID,
    PRIORITY_KEYS,
    RESOURCE_PRICE_KEYS,
    RESOURCE_PRICES,
    SCHEDULE_MW,
    SCHEDULE_TYPE,
    SCHEDULING_POINT,
    UNIT,
    inferred,
    tab,
)
from publishing.declare import AfterTradeDate, Grain, due, instant, number, ship, text
from publishing.declare.vocabulary import AS_TYPE, DIRECTION, LMP_CHECKS, PRODUCT, RESOURCE, SC_ID

report = tab("Day-Ahead")

GENERATION_KEYS = inferred(*UNIT, PRODUCT, SCHEDULE_TYPE)
DEMAND_KEYS = inferred(SC_ID, RESOURCE, PRODUCT, SCHEDULE_TYPE)
INTERTIE_KEYS = (
    *inferred(SC_ID, RESOURCE, SCHEDULING_POINT),
    EFFECTIVE_INTERTIE,
    *inferred(DIRECTION, PRODUCT, SCHEDULE_TYPE),
)
AS_KEYS = inferred(*UNIT, AS_TYPE, SCHEDULE_TYPE)
RUC_KEYS = inferred(*UNIT, EFFECTIVE_INTERTIE)
RUC_MEASURES = (
    number("capacity", "MW", "RUC schedule above both the day-ahead schedule and minimum load. Computed if left out."),
    number("award", "MW", "The part that can earn an availability payment. For an intertie, its whole RUC schedule."),
    number("ruc_schedule", "MW", "Schedule from residual unit commitment (RUC).", inferred=True),
    number("da_schedule", "MW", "Day-ahead energy schedule.", inferred=True),
    number("minimum_load", "MW", "Lowest operating level of the resource or configuration.", inferred=True),
)
START_UP = instant("start_up_at", "When the resource must have reached minimum load.", inferred=True)

DA_GENERATION_RESULTS = ship(
    report(
        slug="da-generation-results",
        title="Day-Ahead Generation Market Results",
        description="Energy schedules and awards of generating units. Cleared is Market plus Self.",
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=GENERATION_KEYS,
        measures=(SCHEDULE_MW,),
        checks=(*rules.schedule_checks(GENERATION_KEYS), rules.ONE_CONFIGURATION),
        obligations=(due("dam-sc", "DAM"),),
    )
)

DA_DEMAND_RESULTS = ship(
    report(
        slug="da-demand-results",
        title="Day-Ahead Demand Market Results",
        description="Energy schedules of loads, and ancillary service awards of participating loads.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=DEMAND_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(DEMAND_KEYS),
        obligations=(due("dam-sc"),),
    )
)

DA_RUC_CAPACITY = ship(
    report(
        slug="da-ruc-capacity",
        title="Day-Ahead Residual Unit Commitment (RUC) Capacity",
        description="Capacity held beyond the day-ahead schedule so that forecast demand can be met.",
        grain=Grain.HOUR,
        markets=("RUC",),
        keys=RUC_KEYS,
        measures=RUC_MEASURES,
        formulas=rules.RUC_FORMULAS,
        checks=rules.RUC_CHECKS,
        obligations=(due("dam-sc"),),
    )
)

RUC_ADVISORY = ship(
    report(
        slug="2da-ruc-advisory",
        title="Two Day-Ahead Residual Unit Commitment (RUC) Advisory Schedules",
        description="What RUC would commit, as seen two days ahead. Nothing here is settled.",
        grain=Grain.HOUR,
        markets=("2DA",),
        keys=RUC_KEYS,
        measures=RUC_MEASURES,
        formulas=rules.RUC_FORMULAS,
        checks=rules.RUC_CHECKS,
        obligations=(due("ruc-2da"),),
        needs_reason=False,
        retention=AfterTradeDate(7),
    )
)

DA_IMPORT_EXPORT_SCHEDULES = ship(
    report(
        slug="da-import-export-schedules",
        title="Day-Ahead Import/Export Schedules",
        description="Energy schedules and ancillary service awards at the interties.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=INTERTIE_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(INTERTIE_KEYS),
        obligations=(due("dam-sc"),),
    )
)

DA_INSTRUCTIONS = ship(
    report(
        slug="da-instructions",
        title="Day-Ahead Instructions",
        description="Start-ups ordered by residual unit commitment. A row starts when its instruction takes effect.",
        grain=Grain.EVENT,
        markets=("RUC",),
        keys=inferred(*UNIT, text("instruction_type", "What is ordered, such as STARTUP.")),
        measures=(START_UP,),
    )
)

DA_AS_RESULTS = ship(
    report(
        slug="da-as-results",
        title="Day-Ahead Ancillary Service Market Results",
        description=(
            "Ancillary service awards of generators, loads and interties together, drawn from their own reports."
        ),
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=AS_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(AS_KEYS),
        obligations=(due("dam-sc"),),
    )
)

DA_MPM_RESULTS = ship(
    report(
        slug="da-mpm-results",
        title="Day-Ahead Market Power Mitigation (MPM) Results",
        description="Energy bids that were mitigated, as the day-ahead market then used them.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(*UNIT),
        measures=MITIGATED_BID,
        grouped=True,
    )
)

DA_GENERATION_PRICES = ship(
    report(
        slug="da-generation-prices",
        title="Day-Ahead Generation Commodity Prices",
        description="Prices for each generator. They can differ from its node's, as when a gas constraint binds.",
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=RESOURCE_PRICE_KEYS,
        measures=RESOURCE_PRICES,
        checks=LMP_CHECKS,
        obligations=(due("dam-sc", "DAM"),),
    )
)

DA_DEMAND_PRICES = ship(
    report(
        slug="da-demand-prices",
        title="Day-Ahead Demand Commodity Prices",
        description="Energy prices for each load, and ancillary service prices for participating loads.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(SC_ID, RESOURCE, PRODUCT),
        measures=RESOURCE_PRICES,
        checks=LMP_CHECKS,
        obligations=(due("dam-sc"),),
    )
)

DA_LOAD_FOLLOWING = ship(
    report(
        slug="da-load-following",
        title="Day Ahead Finally Qualified Load Following Capacity",
        description="Capacity that a metered subsystem keeps for following its own load.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(SC_ID, RESOURCE),
        measures=(number("up", "MW", "Load following up."), number("down", "MW", "Load following down.")),
    )
)

DA_UNIT_COMMITMENTS = ship(
    report(
        slug="da-unit-commitments",
        title="Day-Ahead Unit Commitments",
        description="The hours in which each unit is committed, and who committed it.",
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=inferred(*UNIT),
        measures=(text("commitment_type", "SELF if the SC committed the unit, ISO if the market did."),),
        obligations=(due("dam-sc", "DAM"),),
    )
)

DA_IMPORT_EXPORT_PRICES = ship(
    report(
        slug="da-import-export-prices",
        title="Day-Ahead Import-Export Commodity Prices",
        description="Energy, ancillary service and RUC prices for each intertie resource.",
        grain=Grain.HOUR,
        markets=("DAM", "RUC"),
        keys=inferred(SC_ID, RESOURCE, PRODUCT),
        measures=RESOURCE_PRICES,
        checks=LMP_CHECKS,
        obligations=(due("dam-sc", "DAM"),),
    )
)

ELS_INSTRUCTIONS = ship(
    report(
        slug="els-instructions",
        title="Extremely Long Start Resource Instructions",
        description="Start-ups of units too slow for the day-ahead market to commit. Most days have none.",
        grain=Grain.EVENT,
        markets=("ELC",),
        keys=inferred(*UNIT),
        measures=(START_UP,),
        obligations=(due("els"),),
        evidence="BPM 10.1; tariff 6.5.2.3.5",
    )
)

DA_RMR_DISPATCHES = ship(
    report(
        slug="da-rmr-dispatches",
        title="Day-Ahead Reliability Must Run (RMR) Dispatches",
        description="Hours in which a must-run unit is dispatched under its contract.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=inferred(SC_ID, RESOURCE, text("dispatch_type", "MARKET if the market flagged it, or MANUAL.")),
        measures=inferred(number("mw", "MW", "Must-run dispatch.")),
    )
)

DA_BASE_SCHEDULES = ship(
    report(
        slug="da-base-schedules",
        title="Day-Ahead Base Schedules",
        description="The day-ahead part of Base Schedules.",
        audiences=BASE_SCHEDULE_READERS,
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=BASE_SCHEDULE_KEYS,
        measures=(BASE_SCHEDULE_MW,),
        market_result=False,
        needs_reason=False,
    )
)

DA_MARKET_PRIORITY = ship(
    report(
        slug="da-market-priority",
        title="Day-Ahead Market Priority",
        description="Day-ahead intertie schedules and awards, split by scheduling priority.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=PRIORITY_KEYS,
        measures=(SCHEDULE_MW,),
    )
)
