"""System Demand."""

from publishing.declare import Grain, Report, due, number, register
from publishing.declare.vocabulary import AREA

DEMAND_FORECAST = register(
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
