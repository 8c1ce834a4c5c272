"""Energy Imbalance Market: what each balancing area in the WEIM sees of itself."""

from functools import partial

from cmri.audiences import WEIM_ENTITY
from cmri.columns import BASE_SCHEDULE_KEYS, BASE_SCHEDULE_MW, BASE_SCHEDULE_READERS, REAL_TIME, inferred, tab
from publishing.declare import SC, Grain, flag, integer, number, ship
from publishing.declare.vocabulary import BAA, CONSTRAINT, RAMP_TYPE, RESOURCE, SC_ID, SNAPSHOT

report = partial(tab("Energy Imbalance Market"), audiences=(WEIM_ENTITY,))

PASSED = flag("passed", "Whether the area passed the test.")

BASE_SCHEDULES = ship(
    report(
        slug="base-schedules",
        title="Base Schedules",
        description="Each snapshot of the hourly schedules that imbalance is measured from.",
        audiences=BASE_SCHEDULE_READERS,
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=(*BASE_SCHEDULE_KEYS, *inferred(SNAPSHOT)),
        measures=(BASE_SCHEDULE_MW,),
        market_result=False,
    )
)

EIM_ENTITY_TRANSFER = ship(
    report(
        slug="eim-entity-transfer",
        title="EIM Transfer",
        description="An area's net transfer with the rest of the market.",
        grain=REAL_TIME,
        keys=(BAA,),
        measures=(number("mw", "MW", "Net transfer."),),
    )
)

BALANCING_TEST_RESULTS = ship(
    report(
        slug="balancing-test-results",
        title="Balancing Test Results",
        description="Whether an area's base schedules matched its demand forecast.",
        grain=Grain.HOUR,
        markets=("RTM",),
        keys=inferred(BAA, SNAPSHOT),
        measures=inferred(number("imbalance", "MW", "Base schedules less the forecast."), PASSED),
        market_result=False,
    )
)

LOAD_BASE_SCHEDULES = ship(
    report(
        slug="load-base-schedules",
        title="Load Base Schedules",
        description="The hourly schedule that each load's imbalance is measured from.",
        audiences=BASE_SCHEDULE_READERS,
        grain=Grain.HOUR,
        markets=("RTM",),
        keys=inferred(BAA, SC_ID, RESOURCE),
        measures=(BASE_SCHEDULE_MW,),
        market_result=False,
        needs_reason=False,
    )
)

TRANSMISSION_VIOLATION_TESTS = ship(
    report(
        slug="transmission-violation-tests",
        title="Transmission Violation Test Results",
        description="Whether an area's base schedules would overload a constraint.",
        grain=Grain.HOUR,
        markets=("RTM",),
        keys=inferred(BAA, SNAPSHOT, CONSTRAINT),
        measures=inferred(number("violation", "MW", "Flow above the limit."), PASSED),
        market_result=False,
    )
)

EIM_AFTER_THE_FACT_INTERCHANGE = ship(
    report(
        slug="eim-after-the-fact-interchange",
        title="EIM After-the-fact Interchange Schedules",
        description="Tagged interchange as reported after the hour, by fifteen- and five-minute interval.",
        grain=REAL_TIME,
        keys=inferred(BAA, RESOURCE),
        measures=(number("mwh", "MWh", "Energy on the e-Tag."),),
        market_result=False,
        needs_reason=False,
    )
)

EIM_BID_CAPACITY = ship(
    report(
        slug="eim-bid-capacity",
        title="EIM Bid Capacity",
        description="A month's hourly profile of the extra bid capacity needed to cover interchange deviations.",
        grain=Grain.MONTH,
        keys=(BAA, integer("hour_of_day", "Hour ending, 1 to 24, on every day of the month.")),
        measures=(
            number("high_percentile", "%", "High percentile of deviation from interchange schedules."),
            number("low_percentile", "%", "Low percentile of that deviation."),
            number("bid_capacity", "%", "Extra bid capacity required."),
        ),
        market_result=False,
        needs_reason=False,
    )
)

RESOURCE_BID_RANGE_CAPACITY = ship(
    report(
        slug="resource-bid-range-capacity",
        title="Resource Bid Range Capacity",
        description="How far each resource's bids let it move. Both its SC and its balancing area see a row.",
        audiences=(SC, WEIM_ENTITY),
        grain=Grain.FIFTEEN_MINUTES,
        markets=("RTM",),
        keys=inferred(SC_ID, BAA, RESOURCE, RAMP_TYPE),
        measures=inferred(number("mw", "MW", "Bid range capacity.")),
        evidence="Named only in the BPM's revision history. Its tab, audience and retention are unconfirmed.",
    )
)
