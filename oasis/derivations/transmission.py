"""Available transfer capability, and transfers between balancing areas."""

from datetime import date

import polars as pl

from cmri.reports.aggregate_inputs import INTERFACE_RATINGS, TRANSMISSION_RIGHTS
from cmri.reports.energy_imbalance_market import BASE_SCHEDULES, EIM_ENTITY_TRANSFER
from oasis.derivations.inputs import HOUR_START, MW, START, derives, in_effect
from oasis.derivations.outages import dates_reached, outages_on
from oasis.formulas import TRANSFER_CAPABILITY, tidy
from oasis.reports.energy_weim import EIM_HOURLY_BASE_NSI, EIM_TRANSFER, EIM_TRANSFER_BY_TIE
from oasis.reports.transmission import (
    CURRENT_TRANSMISSION_USAGE,
    ETC_TOR_ALLOCATIONS,
    MARKET_ATC,
    TRANSMISSION_INTERFACE_USAGE,
    TRANSMISSION_OUTAGES,
)
from publishing.declare import Grain
from publishing.derive import Derivation, rows_on, ship
from publishing.models import Publication
from publishing.support.conf import Setting

BAA_GROUPS = Setting[tuple[str, ...]](
    "GRIDPOST_BAA_GROUPS",
    ("EIM_AREA", "PACE_PACW", "ISO_PACE", "ISO_PACW"),
    "Names that stand for several balancing areas.",
)
LINE = ["interval_start", "interface", "direction", "constraint"]
USAGE = TRANSMISSION_INTERFACE_USAGE.measure_names
RATINGS = (TRANSMISSION_INTERFACE_USAGE, INTERFACE_RATINGS)
RUNS_IN_ORDER = pl.Enum(["PLANNED", "DAM", "HASP", "FMM"])


@derives(MARKET_ATC, TRANSMISSION_INTERFACE_USAGE, within=Grain.HOUR)
def market_atc(day: date) -> pl.DataFrame:
    return rows_on(TRANSMISSION_INTERFACE_USAGE, day).select("market", *LINE, "atc").drop_nulls("atc")


def current_usage(day: date) -> pl.DataFrame:
    planned = rows_on(INTERFACE_RATINGS, day).with_columns(
        pl.col("unscheduled_rights").fill_null(0),
        market=pl.lit("PLANNED"),
        derate=0.0,
        as_imports=0.0,
        scheduled_energy=0.0,
    )
    runs = pl.concat([rows_on(TRANSMISSION_INTERFACE_USAGE, day), planned], how="diagonal")
    for formula in TRANSFER_CAPABILITY:
        runs = runs.with_columns(pl.coalesce(formula.meta.output_name(), formula))
    return derated(latest_by_hour(runs), outages_on(day))


def _usage_dates(publication: Publication) -> list[date | None]:
    if publication.report == TRANSMISSION_OUTAGES.slug:
        return dates_reached(publication, RATINGS)
    return [publication.trade_date]


ship(
    Derivation(
        output=CURRENT_TRANSMISSION_USAGE,
        inputs=(*RATINGS, TRANSMISSION_OUTAGES),
        compute=current_usage,
        affects=_usage_dates,
    )
)


def latest_by_hour(runs: pl.DataFrame) -> pl.DataFrame:
    """Each hour as its latest run left it. Fifteen-minute results are averaged."""
    hours = runs.group_by(HOUR_START, *LINE[1:], source_market="market").agg(tidy(pl.col(USAGE).mean()))
    return hours.sort(pl.col("source_market").cast(RUNS_IN_ORDER)).unique(LINE, keep="last")


def derated(usage: pl.DataFrame, outages: pl.DataFrame) -> pl.DataFrame:
    """Lowers each hour to the least rating that an outage leaves during any part of it."""
    outages = outages.select("interface", "direction", "curtailed_rating", since=START, until="interval_end")
    during = (pl.col("since") < START + pl.duration(hours=1)) & (pl.col("until") > START)
    ratings = usage.select(LINE).join(outages, on=["interface", "direction"]).filter(during)
    usage = usage.join(ratings.group_by(LINE).agg(pl.col("curtailed_rating").min()), on=LINE, how="left")
    lost = (pl.col("hourly_ttc") - pl.col("curtailed_rating")).clip(lower_bound=0).fill_null(0)
    lowered = pl.col("hourly_ttc", "market_transfer_capability", "atc") - lost
    return usage.with_columns(tidy(lowered), tidy(pl.col("derate") + lost)).drop("curtailed_rating")


@derives(ETC_TOR_ALLOCATIONS, CURRENT_TRANSMISSION_USAGE, TRANSMISSION_INTERFACE_USAGE, context=(TRANSMISSION_RIGHTS,))
def reservations(day: date) -> pl.DataFrame:
    """Tariff appendix L.1.3. The day-ahead figure stays as its market left it; the real-time one follows derates."""
    rights = in_effect(TRANSMISSION_RIGHTS, day).drop("interval_start")
    if rights.is_empty():
        return pl.DataFrame()
    hour, ttc = [*LINE[:3], "market"], pl.col("hourly_ttc")
    current = rows_on(CURRENT_TRANSMISSION_USAGE, day)
    latest_last = (
        current.with_columns(market=pl.lit("RTM")),
        current.with_columns(market=pl.lit("DAM")),
        rows_on(TRANSMISSION_INTERFACE_USAGE, day, market=["DAM"]),
    )
    ratings = pl.concat(rows.group_by(hour).agg(ttc.min()).drop_nulls() for rows in latest_last).unique(
        hour, keep="last"
    )
    slid = MW * (ttc / pl.col("full_at_ttc")).clip(upper_bound=1).fill_nan(1).fill_null(1)
    reserved = pl.min_horizontal(pl.coalesce(ttc * pl.col("percent") / 100, slid), ttc)
    return (
        ratings.join(rights, on=["interface", "direction"]).group_by(*hour, "right_type").agg(mw=tidy(reserved.sum()))
    )


@derives(EIM_TRANSFER, EIM_TRANSFER_BY_TIE, within=Grain.FIFTEEN_MINUTES)
def net_transfers(day: date) -> pl.DataFrame:
    exported = pl.when(pl.col("direction") == "I").then(-MW).otherwise(MW)
    ties = rows_on(EIM_TRANSFER_BY_TIE, day).drop_nulls("mw")
    listed_under = pl.when(pl.col("baa") == "").then("from_baa").otherwise("baa")
    return ties.group_by("interval_start", "market", baa=listed_under).agg(mw=tidy(exported.sum()))


@derives(EIM_ENTITY_TRANSFER, EIM_TRANSFER, within=Grain.FIFTEEN_MINUTES)
def entity_transfers(day: date) -> pl.DataFrame:
    areas = rows_on(EIM_TRANSFER, day).filter(~pl.col("baa").is_in(BAA_GROUPS.get()))
    return areas.select("interval_start", "market", "baa", "mw")


@derives(EIM_HOURLY_BASE_NSI, BASE_SCHEDULES, within=Grain.HOUR)
def base_interchange(day: date) -> pl.DataFrame:
    schedules = rows_on(BASE_SCHEDULES, day, schedule_kind=["INTERCHANGE"]).drop_nulls("mw")
    return schedules.group_by("interval_start", "market", "baa", "snapshot").agg(tidy(MW.sum()))
