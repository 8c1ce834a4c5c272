"""The example market's own report, which is derived from its spot prices."""

from datetime import date

import polars as pl

from oasis.reports.prices import LMP_RTD
from publishing import calendar
from publishing.declare import EVENT_DRIVEN, Grain, Report, price, register, text
from publishing.derive import Derivation, derive, rows_on

HALF_HOUR_PRICES = register(
    Report(
        slug="half-hour-prices",
        title="Half-hourly prices",
        group="Prices",
        description="Each region's mean spot price, for each half hour that has all its prices.",
        grain=Grain.THIRTY_MINUTES,
        keys=(text("node", "Region."),),
        measures=(price("price", "MWh", "The mean of the spot prices."),),
        obligations=EVENT_DRIVEN,
    )
)


def half_hours(day: date) -> pl.DataFrame:
    prices = rows_on(LMP_RTD, day).drop_nulls("lmp")
    half_hour = calendar.floors(pl.col("interval_start"), Grain.THIRTY_MINUTES)
    means = prices.group_by(half_hour, "node").agg(price=pl.col("lmp").mean().round(2), minutes=calendar.MINUTES.sum())
    return means.filter(minutes=30).drop("minutes")


derive(Derivation(output=HALF_HOUR_PRICES, inputs=(LMP_RTD,), compute=half_hours, within=Grain.THIRTY_MINUTES))
