"""Real-Time: ramping, limits, forecasts used and operators' adjustments."""

from cmri.audiences import WEIM_ENTITY
from cmri.columns import BINDING, REAL_TIME, UNIT, inferred, tab
from publishing.declare import Grain, flag, instant, number, price, ship, text
from publishing.declare.checks import warns_if_above
from publishing.declare.vocabulary import BAA, RAMP_TYPE, RESOURCE, RUN_START, SC_ID

report = tab("Real-Time")

MOVEMENT_POINTS = (
    number("start_point", "MW", "Energy schedule in the binding interval."),
    number("end_point", "MW", "Energy schedule in the first advisory interval of the same run."),
)
RAMP_PRICES = (
    price("total_price", "MWh", "The resource's whole flexible ramp price (FRMP), repeated for each area."),
    price("baa_price", "MWh", "The part that comes from this balancing area's constraint."),
)
CONFORMANCE = number("mw", "MW", "Adjustment to the load forecast. Positive raises it.")

FMM_FLEX_RAMP_CONSTRAINT_CAPACITY = ship(
    report(
        slug="fmm-flex-ramp-constraint-capacity",
        title="Fifteen-Minute Market (FMM) Flexible Ramping Constraint Capacity",
        description="Upward ramp held on each resource to meet the flexible ramping constraint.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=inferred(*UNIT),
        measures=(number("mw", "MW", "Upward ramping capacity awarded."),),
    )
)

VER_FORECAST_USAGE = ship(
    report(
        slug="ver-forecast-usage",
        title="Resource-Specific VER Forecast Usage",
        description="The forecast that each run used for a variable energy resource (VER), and whose it was.",
        grain=REAL_TIME,
        keys=inferred(RUN_START, SC_ID, RESOURCE, BINDING, text("forecast_source", "Who made it: SC or ISO.")),
        measures=inferred(number("mw", "MW", "Forecast used.")),
    )
)

FMM_MOVEMENT_POINTS = ship(
    report(
        slug="fmm-movement-points",
        title="Fifteen Minute Market (FMM) Movement Points",
        description="Where each resource's forecast movement starts and ends in the fifteen-minute market.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=inferred(SC_ID, RESOURCE),
        measures=MOVEMENT_POINTS,
    )
)

RTD_MOVEMENT_POINTS = ship(
    report(
        slug="rtd-movement-points",
        title="Real Time Dispatch (RTD) Movement Points",
        description="Where each resource's forecast movement starts and ends in five-minute dispatch.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=inferred(SC_ID, RESOURCE),
        measures=MOVEMENT_POINTS,
    )
)

FMM_FLEX_RAMP_PRICES = ship(
    report(
        slug="fmm-flex-ramp-prices",
        title="Fifteen Minute Market (FMM) Flexible Ramp Price Breakdown",
        description="Each resource's fifteen-minute flexible ramp price, split by balancing area.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=inferred(SC_ID, RESOURCE, RAMP_TYPE, BAA),
        measures=RAMP_PRICES,
    )
)

RTD_FLEX_RAMP_PRICES = ship(
    report(
        slug="rtd-flex-ramp-prices",
        title="Real Time Dispatch (RTD) Flexible Ramp Price Breakdown",
        description="Each resource's five-minute flexible ramp price, split by balancing area.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=inferred(SC_ID, RESOURCE, RAMP_TYPE, BAA),
        measures=RAMP_PRICES,
    )
)

RESOURCE_OPERATING_LIMITS = ship(
    report(
        slug="resource-operating-limits",
        title="Resource Operating Limits",
        description="Limits on market resources that share physical units with another.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("RTM",),
        keys=inferred(SC_ID, BAA, RESOURCE),
        measures=inferred(
            number("lower_limit", "MW", "Lowest output allowed."),
            number("upper_limit", "MW", "Highest output allowed."),
        ),
        market_result=False,
        needs_reason=False,
        checks=(warns_if_above("lower_limit", "upper_limit"),),
    )
)

AVAILABLE_BALANCE_CAPACITY = ship(
    report(
        slug="available-balance-capacity",
        title="Available Balance Capacity",
        description="Dispatch of the capacity that an area sets aside for balancing. No row means none was set aside.",
        audiences=(WEIM_ENTITY,),
        grain=REAL_TIME,
        keys=inferred(BAA),
        measures=(number("up", "MW", "Dispatched upward."), number("down", "MW", "Dispatched downward.")),
    )
)

INFEASIBILITY = ship(
    report(
        slug="infeasibility",
        title="Infeasibility",
        description="Intervals in which an area's supply and demand could not be balanced.",
        audiences=(WEIM_ENTITY,),
        grain=REAL_TIME,
        keys=(BAA,),
        measures=(number("mw", "MW", "Positive if more supply was needed, negative if less."),),
    )
)

LOAD_CONFORMING = ship(
    report(
        slug="load-conforming",
        title="Load Conforming",
        description="Operators' adjustments to an area's load forecast in binding intervals.",
        audiences=(WEIM_ENTITY,),
        grain=REAL_TIME,
        keys=(BAA,),
        measures=(CONFORMANCE,),
    )
)

ADVISORY_LOAD_CONFORMING = ship(
    report(
        slug="advisory-load-conforming",
        title="Advisory Load Conforming",
        description="Operators' adjustments to an area's load forecast in each run's advisory intervals.",
        audiences=(WEIM_ENTITY,),
        grain=REAL_TIME,
        keys=inferred(RUN_START, BAA),
        measures=(CONFORMANCE,),
        needs_reason=False,
    )
)

FLEX_RAMP_RESOURCE_AWARDS = ship(
    report(
        slug="flex-ramp-resource-awards",
        title="Flexible Ramping Resource Awards",
        description="Cleared flexible ramp, drawn from the binding FMM and RTD schedules.",
        grain=REAL_TIME,
        keys=inferred(*UNIT, RAMP_TYPE),
        measures=inferred(number("mw", "MW", "Flexible ramp award.")),
    )
)

ACTIVE_RESOURCE_CONSTRAINTS = ship(
    report(
        slug="active-resource-constraints",
        title="Market Active Resource Constraints",
        description=(
            "Constraints that shaped a resource's dispatch. ASSOC keeps the charge that its ancillary services need."
        ),
        grain=REAL_TIME,
        keys=(*inferred(SC_ID, RESOURCE), text("resource_constraint", "Name of the constraint.")),
        measures=(flag("active", "Whether it was active."),),
    )
)

ADVISORY_SHUTDOWN_INSTRUCTIONS = ship(
    report(
        slug="advisory-shutdown-instructions",
        title="Real-Time Advisory Shutdown Instructions",
        description="Coming shutdowns. A row starts at the interval in which the instruction was received.",
        grain=Grain.EVENT,
        markets=("FMM",),
        keys=(SC_ID, RESOURCE, BINDING),
        measures=(instant("shutdown_at", "When the shutdown starts."),),
    )
)
