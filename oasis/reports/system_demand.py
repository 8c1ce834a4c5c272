"""System Demand."""

from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    AfterTradeDate,
    Grain,
    Report,
    due,
    instant,
    integer,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import AREA, BAA, RUN_START

DEMAND_FORECAST = ship(
    Report(
        slug="demand-forecast",
        title="CAISO Demand Forecast",
        group="System Demand",
        description="Demand forecasts from seven days to five minutes ahead, and actual demand.",
        grain={
            "7DA": Grain.HOUR,
            "2DA": Grain.HOUR,
            "DAM": Grain.HOUR,
            "RTUC": Grain.FIFTEEN_MINUTES,
            "RTD": Grain.FIVE_MINUTES,
            "ACTUAL": Grain.HOUR,
        },
        keys=(AREA,),
        measures=(number("mw", "MW", "Forecast or actual demand."),),
        market_result=False,
        needs_reason=False,
        obligations=(due("demand-7da", "7DA"), due("demand-2da", "2DA"), due("rtd-public", "RTD")),
        evidence="BPM 12.3",
    )
)

PEAK_DEMAND_FORECAST = ship(
    Report(
        slug="peak-demand-forecast",
        title="CAISO Peak Demand Forecast",
        group="System Demand",
        description="Each area's highest hourly demand in the latest forecast for the day, and when it falls.",
        grain=Grain.DAY,
        keys=(AREA,),
        measures=(
            number("mw", "MW", "Peak demand."),
            integer("peak_hour", "Hour ending of the peak; 25 is the repeated hour in autumn."),
            instant("peak_start", "When that hour starts."),
        ),
        market_result=False,
        needs_reason=False,
        obligations=(due("demand-peak"),),
        evidence="BPM 12.3",
    )
)

WIND_SOLAR_FORECAST = ship(
    Report(
        slug="wind-solar-forecast",
        title="Wind and Solar Forecast",
        first_view=opens_on(market="DAM"),
        group="System Demand",
        description="Forecast and actual output of eligible intermittent resources, by trading hub.",
        grain={
            "DAM": Grain.HOUR,
            "HASP": Grain.HOUR,
            "FMM": Grain.FIFTEEN_MINUTES,
            "RTD": Grain.FIVE_MINUTES,
            "ACTUAL": Grain.HOUR,
        },
        keys=(text("trading_hub", "Trading hub: NP15, ZP26 or SP15."), text("renewable_type", "Solar or Wind.")),
        measures=(number("mw", "MW", "Forecast or actual generation."),),
        market_result=False,
        needs_reason=False,
        obligations=(
            due("renewables-da", "DAM"),
            due("renewables-rt", "HASP", "FMM", "RTD"),
            due("t1-public", "ACTUAL"),
        ),
        evidence="BPM 12.3",
    )
)

ADVISORY_DEMAND_FORECAST = ship(
    Report(
        slug="advisory-demand-forecast",
        title="Advisory CAISO Demand Forecast",
        first_view=opens_on(market="RTD"),
        group="System Demand",
        description="The demand forecast for the first advisory interval of each real-time run.",
        grain={"FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=(AREA, OCCURRENCE),
        measures=(number("mw", "MW", "Forecast demand.", inferred=True), RUN_START),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.3",
    )
)

SUFFICIENCY_DEMAND_FORECAST = ship(
    Report(
        slug="sufficiency-demand-forecast",
        title="Sufficiency Evaluation Demand Forecast",
        first_view=opens_on(market="15MIN"),
        group="System Demand",
        description=(
            "The demand forecast that the sufficiency tests use, free of operator bias. Every issue is kept, and "
            "`market` gives the granularity."
        ),
        grain={"HOURLY": Grain.HOUR, "15MIN": Grain.FIFTEEN_MINUTES},
        keys=(BAA, instant("issued_at", "When this forecast was made.")),
        measures=(number("mw", "MW", "Forecast demand.", inferred=True),),
        market_result=False,
        needs_reason=False,
        retention=AfterTradeDate(7),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.3",
    )
)

LOAD_ADJUSTMENTS = ship(
    Report(
        slug="load-adjustments",
        title="Load Adjustments",
        group="System Demand",
        description="What operators added to, or took from, the load forecast of each run.",
        grain={
            "RUC": Grain.HOUR,
            "HASP": Grain.FIFTEEN_MINUTES,
            "FMM": Grain.FIFTEEN_MINUTES,
            "RTD": Grain.FIVE_MINUTES,
        },
        measures=(number("mw", "MW", "The adjustment; negative lowers the forecast."), text("reason", "Why.")),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.3",
    )
)
