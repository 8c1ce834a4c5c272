"""The private reports whose owners are not simply those of the period before."""

import polars as pl

from cmri.reports.master_file import RESOURCES
from publishing.declare.rosters import Listing, Roster, expect

TYPE = pl.col("resource_type").fill_null("GEN")
IS_IN_THE_ISO = ~pl.col("weim_participant").fill_null(False)


def coordinators_of(resources: pl.Expr, *, every_interval: bool = True) -> Roster:
    return Roster(listings=(Listing(RESOURCES, "resource", resources),), every_interval=every_interval)


# A WEIM area takes part only in real time.
expect(
    coordinators_of((TYPE == "GEN") & IS_IN_THE_ISO), "da-generation-results", "da-generation-prices", markets=("DAM",)
)
expect(coordinators_of((TYPE == "LOAD") & IS_IN_THE_ISO), "da-demand-results", "da-demand-prices")
expect(
    coordinators_of((TYPE == "TIE") & IS_IN_THE_ISO, every_interval=False),
    *("da-import-export-schedules", "da-import-export-prices"),
)
expect(
    coordinators_of(TYPE == "GEN"),
    *("fmm-schedules", "fmm-schedule-prices", "rtd-schedules", "rtd-schedule-prices", "default-energy-bids"),
)
expect(
    Roster(every_interval=False),
    *("da-as-results", "da-convergence-awards", "da-ruc-capacity", "da-unit-commitments", "2da-ruc-advisory"),
    *("hasp-schedules", "hasp-schedule-prices", "expected-energy", "expected-energy-allocation"),
    *("ver-forecast", "ver-forecast-interval"),
)
expect(Roster(), "base-schedules", "interface-ratings")
expect(Roster(sparse=True), "shift-factors", "transmission-limits")
