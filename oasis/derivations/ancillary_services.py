"""Ancillary service totals and average mileage."""

from collections.abc import Iterable
from datetime import date

import polars as pl

from cmri.reports.day_ahead import DA_AS_RESULTS
from cmri.reports.post_market import REGULATION_PERFORMANCE
from cmri.reports.real_time import FMM_SCHEDULES, HASP_SCHEDULES
from oasis.derivations.inputs import (
    HOUR_START,
    MW,
    RESOURCE_LISTINGS,
    START,
    UNIT,
    derives,
    hourly,
    resources_on,
    within_iso,
)
from oasis.derivations.totals import RUN, totals, totals_and_parts
from oasis.formulas import tidy
from oasis.reports.ancillary_services import AS_RESULTS, MILEAGE_COMPONENTS
from oasis.reports.prices import AS_PRICES_DAM, AS_PRICES_FMM
from publishing import calendar, gate
from publishing.declare import Grain
from publishing.declare.viewers import SYSTEM
from publishing.derive import Derivation, rows_on, ship
from publishing.market import current
from publishing.models import Publication

SYSTEM_REGION = current().system.region
SERVICES = ["RU", "RD", "SR", "NR", "RMU", "RMD"]
MILEAGE_DAYS = 7


@derives(
    AS_RESULTS,
    *(DA_AS_RESULTS, HASP_SCHEDULES, FMM_SCHEDULES, AS_PRICES_DAM, AS_PRICES_FMM),
    context=RESOURCE_LISTINGS,
    within=Grain.HOUR,
    withholds=True,
)
def procurement(day: date) -> pl.DataFrame:
    keys = ["market", *UNIT, "as_type", "schedule_type"]
    hasp = rows_on(HASP_SCHEDULES, day, product=SERVICES).rename({"product": "as_type"})
    fmm = rows_on(FMM_SCHEDULES, day, product=SERVICES, binding=["Y"]).rename({"product": "as_type"})
    runs = (rows_on(DA_AS_RESULTS, day), hourly(hasp, keys, Grain.FIFTEEN_MINUTES), fmm)
    awards = pl.concat(run.select(START, *keys, MW) for run in runs).drop_nulls("mw")
    if awards.is_empty():
        return pl.DataFrame()
    placed = within_iso(bought_and_self_provided(awards), resources_on(day))
    sums = totals_and_parts(placed, ["as_type"], "as_region", SYSTEM_REGION, ["procured_mw", "self_provided_mw"])
    on = [*RUN, "as_region", "as_type"]
    prices = pl.concat(rows_on(report, day).select(*on, "price") for report in (AS_PRICES_DAM, AS_PRICES_FMM))
    hours = pl.when(pl.col("market") == "FMM").then(1 / 4).otherwise(1)
    cost = (pl.col("procured_mw") * pl.col("price") * hours).round(2)
    return sums.join(prices, on=on, how="left").with_columns(cost=cost).drop("price")


def bought_and_self_provided(awards: pl.DataFrame) -> pl.DataFrame:
    """Cleared is market plus self, so any two give the third. An award given only as cleared was bought."""
    kinds = {"cleared": "CLEARED", "bought": "MARKET", "own": "SELF"}
    given = {name: MW.filter(pl.col("schedule_type") == kind) for name, kind in kinds.items()}
    parts = awards.group_by(*RUN, *UNIT, "as_type").agg(
        pl.when(mw.len() > 0).then(mw.sum()).alias(name) for name, mw in given.items()
    )
    cleared, bought, own = pl.col("cleared"), pl.col("bought"), pl.col("own")
    return parts.with_columns(
        procured_mw=pl.coalesce(bought, cleared - own.fill_null(0), 0),
        self_provided_mw=pl.coalesce(own, cleared - bought, 0),
    )


def average_mileage(day: date) -> pl.DataFrame:
    """Each hour's mean over the days before that have that hour. The repeated hour counts as hour ending 2."""
    week = calendar.dates(day - calendar.DAY * MILEAGE_DAYS, day - calendar.DAY)
    published = gate.ledger_for(SYSTEM).active().filter(report=REGULATION_PERFORMANCE.slug, trade_date__in=week)
    if published.values("trade_date").distinct().count() < MILEAGE_DAYS:
        return pl.DataFrame()
    past, due = [], []
    for earlier in week:
        quarters = rows_on(REGULATION_PERFORMANCE, earlier).drop_nulls("instructed_mileage")
        whole = quarters.filter(START.n_unique().over(HOUR_START, "as_type") == 4).with_columns(HOUR_START)
        past.append(totals(whole, ["as_type"], ["instructed_mileage"]))
        due.append(_hours(earlier).filter(calendar.hours_ending(START) != calendar.REPEATED_HOUR))
    wanted = pl.concat(due).with_columns(days=pl.len().over("clock_hour"))
    means = (
        wanted.join(pl.concat(past), on="interval_start")
        .filter(pl.len().over("clock_hour", "as_type") == pl.col("days"))
        .group_by("clock_hour", "as_type")
        .agg(average_mileage=tidy(pl.col("instructed_mileage").mean()))
    )
    return _hours(day).join(means, on="clock_hour").drop("clock_hour").with_columns(as_region=pl.lit(SYSTEM_REGION))


def _hours(day: date) -> pl.DataFrame:
    return pl.DataFrame({"interval_start": calendar.starts(day)}).with_columns(
        clock_hour=calendar.local(START).dt.hour()
    )


def _week_after(publication: Publication) -> Iterable[date]:
    day = publication.trade_date
    return calendar.dates(day + calendar.DAY, day + calendar.DAY * MILEAGE_DAYS) if day else []


ship(
    Derivation(
        output=MILEAGE_COMPONENTS,
        inputs=(REGULATION_PERFORMANCE,),
        compute=average_mileage,
        affects=_week_after,
        withholds=True,
    )
)
