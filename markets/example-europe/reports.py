"""The example exchange's own reports: one that is loaded, and one that is derived."""

from datetime import date

import polars as pl

from oasis.reports.prices import LMP_DAM
from publishing import calendar
from publishing.declare import EVENT_DRIVEN, Grain, Report, intervals_of, number, price, register, text
from publishing.derive import Derivation, derive, rows_on

ZONE_FLOWS = register(
    Report(
        slug="zone-flows",
        title="Flows between zones",
        group="Prices",
        description="The exchange that the day-ahead auction schedules across each border.",
        grain=intervals_of("DAM"),
        keys=(text("border", "From one zone to another.", choices=("NORTH-CENTRE", "CENTRE-SOUTH")),),
        measures=(number("mw", "MW", "Scheduled flow."),),
        obligations=EVENT_DRIVEN,
    )
)

DAILY_INDICES = register(
    Report(
        slug="daily-indices",
        title="Base and peak indices",
        group="Prices",
        description="Each zone's mean day-ahead price, over the whole day and over its peak hours.",
        grain=Grain.DAY,
        markets=("DAM",),
        keys=(text("node", "Bidding zone."),),
        measures=(price("base", "MWh", "All hours."), price("peak", "MWh", "Peak hours. Empty at a weekend.")),
        obligations=EVENT_DRIVEN,
    )
)


def indices(day: date) -> pl.DataFrame:
    """A zone has an index only once it has a price for every interval."""
    prices = rows_on(LMP_DAM, day, market=["DAM"]).drop_nulls("lmp")
    count = len(calendar.starts(day, LMP_DAM.grain_of("DAM", day)))
    whole = prices.filter(pl.len().over("node") == count)
    is_peak = calendar.on_peak(pl.col("interval_start"), [day])
    means = whole.group_by("node").agg(base=pl.col("lmp").mean(), peak=pl.col("lmp").filter(is_peak).mean())
    return means.with_columns(pl.col("base", "peak").round(2), interval_start=calendar.at(day))


derive(Derivation(output=DAILY_INDICES, inputs=(LMP_DAM,), compute=indices))
