"""Real-Time: schedules and prices of each run. The rest of the tab is in `real_time_operations`."""

from cmri import rules
from cmri.columns import (
    BASE_SCHEDULE_KEYS,
    BASE_SCHEDULE_MW,
    BASE_SCHEDULE_READERS,
    BINDING,
    EFFECTIVE_INTERTIE,
    MITIGATED_BID,
    PRIORITY_KEYS,
    RESOURCE_PRICE_KEYS,
    RESOURCE_PRICES,
    SCHEDULE_MW,
    SCHEDULE_TYPE,
    UNIT,
    inferred,
    tab,
)
from publishing.declare import AfterTradeDate, Grain, due, ship
from publishing.declare.vocabulary import LMP_CHECKS, PRODUCT, RUN_START

report = tab("Real-Time")

FMM_KEYS = (*UNIT, EFFECTIVE_INTERTIE, PRODUCT, SCHEDULE_TYPE, BINDING)
HASP_KEYS = inferred(*FMM_KEYS)
RTUC_KEYS = (RUN_START, *FMM_KEYS)
RTD_KEYS = inferred(*UNIT, EFFECTIVE_INTERTIE, PRODUCT, SCHEDULE_TYPE)
RTD_ADVISORY_KEYS = inferred(RUN_START, *RTD_KEYS)

HASP_MPM_RESULTS = ship(
    report(
        slug="hasp-mpm-results",
        title="Hour-Ahead Scheduling Process (HASP) Market Power Mitigation (MPM) Results",
        description="Energy bids that were mitigated, as the hour-ahead process then used them.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("HASP",),
        keys=inferred(*UNIT),
        measures=MITIGATED_BID,
        grouped=True,
    )
)

FMM_MPM_RESULTS = ship(
    report(
        slug="fmm-mpm-results",
        title="Fifteen-Minute Market (FMM) Market Power Mitigation (MPM) Results",
        description="Energy bids that were mitigated, as the fifteen-minute market then used them.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=inferred(*UNIT),
        measures=MITIGATED_BID,
        grouped=True,
    )
)

HASP_SCHEDULES = ship(
    report(
        slug="hasp-schedules",
        title="Hour-Ahead Scheduling Process (HASP) Schedules",
        description="Schedules for the coming hour. Only hourly blocks at the interties are binding.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("HASP",),
        keys=HASP_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(HASP_KEYS),
        obligations=(due("hasp-sc"),),
    )
)

HASP_SCHEDULE_PRICES = ship(
    report(
        slug="hasp-schedule-prices",
        title="Hour-Ahead Scheduling Process (HASP) Schedule Prices",
        description="Advisory prices for each resource in the coming hour.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("HASP",),
        keys=RESOURCE_PRICE_KEYS,
        measures=RESOURCE_PRICES,
        checks=LMP_CHECKS,
        obligations=(due("hasp-sc"),),
    )
)

FMM_SCHEDULES = ship(
    report(
        slug="fmm-schedules",
        title="Fifteen-Minute Market (FMM) Schedules",
        description="Energy, ancillary services, flexible ramp (FRU, FRD) and California export allocation (IEEA).",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=FMM_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(FMM_KEYS),
        obligations=(due("fmm-sc"),),
        evidence="BPM 10.1, 10.1.1. The codes FRU and FRD are unconfirmed.",
    )
)

FMM_SCHEDULE_PRICES = ship(
    report(
        slug="fmm-schedule-prices",
        title="Fifteen-Minute Market (FMM) Schedule Prices",
        description="Fifteen-minute prices for each resource. Only WEIM resources have a greenhouse gas component.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=RESOURCE_PRICE_KEYS,
        measures=RESOURCE_PRICES,
        checks=LMP_CHECKS,
        obligations=(due("fmm-sc"),),
    )
)

RTUC_ADVISORY_SCHEDULES = ship(
    report(
        slug="rtuc-advisory-schedules",
        title="Real-Time Unit Commitment (RTUC) Advisory Schedules",
        description="The look-ahead of each run, kept apart by run. HASP is the run 45 minutes before the hour.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("RTUC",),
        keys=RTUC_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(RTUC_KEYS),
        obligations=(due("rtuc-advisory"),),
        needs_reason=False,
        retention=AfterTradeDate(5),
        evidence="BPM 10.1, 10.1.1",
    )
)

RTD_SCHEDULES = ship(
    report(
        slug="rtd-schedules",
        title="Real-Time Dispatch (RTD) Schedules",
        description="Binding five-minute energy dispatch and flexible ramp awards.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=RTD_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(RTD_KEYS),
        obligations=(due("rtd-sc"),),
    )
)

RTD_ADVISORY_SCHEDULES = ship(
    report(
        slug="rtd-advisory-schedules",
        title="Real-Time Dispatch (RTD) Advisory Schedules",
        description="What each dispatch run expects after its binding interval, kept apart by run.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=RTD_ADVISORY_KEYS,
        measures=(SCHEDULE_MW,),
        checks=rules.schedule_checks(RTD_ADVISORY_KEYS),
        needs_reason=False,
        retention=AfterTradeDate(5),
    )
)

RTD_SCHEDULE_PRICES = ship(
    report(
        slug="rtd-schedule-prices",
        title="Real-Time Dispatch (RTD) Schedule Prices",
        description="Binding five-minute prices for each resource.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=RESOURCE_PRICE_KEYS,
        measures=RESOURCE_PRICES,
        checks=LMP_CHECKS,
        obligations=(due("rtd-sc"),),
    )
)

RT_BASE_SCHEDULES = ship(
    report(
        slug="rt-base-schedules",
        title="Real-Time Base Schedules",
        description="The latest real-time snapshot of each resource in Base Schedules.",
        audiences=BASE_SCHEDULE_READERS,
        grain=Grain.HOUR,
        markets=("RTM",),
        keys=BASE_SCHEDULE_KEYS,
        measures=(BASE_SCHEDULE_MW,),
        market_result=False,
        needs_reason=False,
    )
)

RT_MARKET_PRIORITY = ship(
    report(
        slug="rt-market-priority",
        title="Real-Time Market Priority",
        description="Real-time intertie schedules and awards, split by scheduling priority.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("RTM",),
        keys=PRIORITY_KEYS,
        measures=(SCHEDULE_MW,),
    )
)
