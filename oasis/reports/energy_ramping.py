"""Energy: flexible ramping awards, and the uncertainty they cover."""

from oasis.reports.energy_weim import REAL_TIME
from publishing.declare import (
    EVENT_DRIVEN,
    Grain,
    Report,
    number,
    opens_on,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    BAA,
    RAMP_TYPE,
    SEGMENT,
)

GROUP = "Energy / Flexible Ramping"

TECHNOLOGY = text("technology", "Solar, Wind or Demand.")
PERCENTILE = text("percentile", "HIGH or LOW.")
HOURLY = dict.fromkeys(REAL_TIME, Grain.HOUR)

FLEX_RAMP_FORECASTS = ship(
    Report(
        slug="flex-ramp-forecasts",
        title="Flexible Ramping Forecasts",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Forecasts behind the ramp requirement: RTD's binding interval and FMM's first advisory one.",
        grain=REAL_TIME,
        keys=(BAA, TECHNOLOGY),
        measures=(number("mw", "MW", "Total forecast.", inferred=True),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

FLEX_RAMP_THRESHOLDS = ship(
    Report(
        slug="flex-ramp-thresholds",
        title="Flexible Ramp Requirement Thresholds",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Bounds on each area's uncertainty requirement.",
        grain=REAL_TIME,
        keys=(BAA, text("method", "HISTOGRAM or MOSAIC."), PERCENTILE),
        measures=(number("mw", "MW", "Uncertainty threshold.", inferred=True),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

FLEX_RAMP_POLYNOMIALS = ship(
    Report(
        slug="flex-ramp-polynomials",
        title="Flexible Ramp Requirement Input Polynomials",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Coefficients that turn a forecast into its uncertainty.",
        grain=HOURLY,
        keys=(BAA, TECHNOLOGY.but(description="Solar, Wind, Demand or Mosaic."), PERCENTILE),
        measures=(
            number("quadratic", "1/MW", "Coefficient of the forecast squared.", inferred=True),
            number("linear", "ratio", "Coefficient of the forecast.", inferred=True),
            number("intercept", "MW", "Constant term.", inferred=True),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4. The hourly interval and the degree are inferred",
    )
)

FLEX_RAMP_HISTOGRAMS = ship(
    Report(
        slug="flex-ramp-histograms",
        title="Flexible Ramp Requirements Input Uncertainty Histograms",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="High and low percentiles of past forecast errors.",
        grain=HOURLY,
        keys=(BAA, TECHNOLOGY.but(description="Solar, Wind, Demand or Net Demand."), PERCENTILE),
        measures=(number("mw", "MW", "Uncertainty.", inferred=True),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4. The hourly interval is inferred",
    )
)

FLEX_RAMP_SURPLUS_CURVES = ship(
    Report(
        slug="flex-ramp-surplus-curves",
        title="Flexible Ramp Surplus Demand Curves",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="The price at which the market gives up each step of its ramp requirement.",
        grain=REAL_TIME,
        keys=(BAA, text("surplus_zone", "Surplus zone, where the area has several.", optional=True), RAMP_TYPE),
        measures=(SEGMENT, number("mw", "MW", "Quantity of the segment."), price("price", "MWh", "Its price.")),
        grouped=True,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

FLEX_RAMP_AGGREGATE_AWARDS = ship(
    Report(
        slug="flex-ramp-aggregate-awards",
        title="Flexible Ramp Aggregated Awards",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Flexible ramp awarded in each area, and in the whole market.",
        grain=REAL_TIME,
        keys=(BAA, RAMP_TYPE),
        measures=(number("mw", "MW", "Total award."),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

UNCERTAINTY_MOVEMENT = ship(
    Report(
        slug="uncertainty-movement",
        title="Uncertainty Movement by Category",
        group=GROUP,
        description="Movement that was not forecast, by area and kind of resource.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=(BAA, text("category", "Supply, Intertie or Load.")),
        measures=(number("mw", "MW", "Uncertainty movement."),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)
