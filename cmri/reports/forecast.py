"""Forecast: output expected of wind and solar resources."""

from functools import partial

from cmri.columns import inferred, tab
from publishing.declare import Grain, number, ship, text
from publishing.declare.vocabulary import RESOURCE, SC_ID

report = partial(tab("Forecast"), market_result=False, needs_reason=False)

PLANT = inferred(SC_ID, RESOURCE, text("component", "Variable part of a hybrid; otherwise empty.", optional=True))
FORECAST = inferred(number("mw", "MW", "Forecast output."))

VER_FORECAST = ship(
    report(
        slug="ver-forecast",
        title="Variable Energy Resource Forecast",
        description="Hourly forecasts for each wind and solar resource.",
        grain=Grain.HOUR,
        markets=("DAM", "HASP"),
        keys=(*PLANT, text("forecast_type", "DAY_AHEAD, ROLLING or LOCKED (an hour ahead).", inferred=True)),
        measures=FORECAST,
    )
)

VER_FORECAST_INTERVAL = ship(
    report(
        slug="ver-forecast-interval",
        title="Interval Variable Energy Resource Forecast",
        description="The rolling five-minute forecast for each wind and solar resource.",
        grain=Grain.FIVE_MINUTES,
        markets=("RTD",),
        keys=PLANT,
        measures=FORECAST,
    )
)
