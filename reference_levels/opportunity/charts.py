"""The charts on the working page of an opportunity cost."""

import polars as pl

from publishing import calendar
from publishing.market import current
from publishing.web.figures import Figure, steps


def charts_of(hours: pl.DataFrame) -> list[Figure]:
    """The forecast, and beneath it the output of the base run."""
    hours = hours.with_columns(pl.col("price").round(2), interval_end=pl.col("interval_start") + calendar.HOUR)
    forecast = Figure(title="Forecast price", unit=current().price_unit, traces=[steps("Forecast", 0, hours, "price")])
    output = Figure(title="When it would run", unit="MW", traces=[steps("Base run", 1, hours, "mw")])
    return [forecast, output]
