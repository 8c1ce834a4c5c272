"""What released HASP results ask of each intertie resource in an hour (A1, A7, A8)."""

from dataclasses import dataclass
from datetime import datetime

import polars as pl

from cmri.reports.day_ahead import DA_IMPORT_EXPORT_SCHEDULES
from cmri.reports.forecast import VER_FORECAST
from cmri.reports.real_time import HASP_SCHEDULES
from participants.ads import rules
from participants.bids import standing
from participants.core.awards import cleared
from participants.core.reference import Reference
from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM

Key = tuple[str, str]
"""An SC and resource."""


@dataclass(frozen=True)
class Target:
    dot: float
    scheduled_mw: float
    follow_dot: bool
    is_answerable: bool
    publication: int
    published_at: datetime


def targets_in(hour: datetime) -> dict[Key, Target]:
    reference = Reference(calendar.trade_date(hour))
    rows = _read(HASP_SCHEDULES, hour, product=["EN"])
    registered = {name: reference.resource(name) or {} for name in rows["resource"].unique()}
    ties = [name for name, terms in registered.items() if terms.get("resource_type") == "TIE"]
    rows = rows.filter((pl.col("effective_intertie") != "") | pl.col("resource").is_in(ties))
    if rows.is_empty():
        return {}

    # Where a resource has both, its binding rows are the instruction.
    rows = rows.filter(pl.col("binding") == pl.col("binding").max().over("sc", "resource"))
    quarters = cleared(rows, ["sc", "resource", "interval_start"])
    dots = quarters.group_by("sc", "resource").agg(pl.col("mw").mean().abs().round(9))
    releases = rows.group_by("sc", "resource").agg(pl.col("binding", "publication", "published_at").max())
    found = dots.join(releases, on=["sc", "resource"]).sort("sc", "resource")
    resources = found["resource"].to_list()
    forecasts = _forecasts(hour, resources)
    scheduled = _scheduled(hour, resources) | forecasts

    targets = {}
    for sc, resource, dot, binding, publication, published_at in found.iter_rows():
        terms, forecast = registered[resource], forecasts.get((sc, resource))
        is_variable = forecast is not None or terms.get("technology") in ("WIND", "SOLAR")
        is_dynamic = terms.get("energy_product_type") == "DYNAMIC"
        targets[sc, resource] = Target(
            dot=dot,
            scheduled_mw=scheduled.get((sc, resource), 0.0),
            follow_dot=rules.must_follow_dot(dot, forecast),
            is_answerable=binding == "Y" and not is_dynamic and not is_variable,
            publication=publication,
            published_at=published_at,
        )
    return targets


def _scheduled(hour: datetime, resources: list[str]) -> dict[Key, float]:
    """The real-time self-schedule or, with no real-time bid, the day-ahead schedule."""
    rows = cleared(_read(DA_IMPORT_EXPORT_SCHEDULES, hour, product=["EN"], resource=resources), ["sc", "resource"])
    scheduled = {(sc, resource): abs(mw) for sc, resource, mw in rows.iter_rows()}
    for (sc, resource, _), energy in standing.energy("RTM", [hour], resources).items():
        scheduled[sc, resource] = energy.self_scheduled_mw
    return scheduled


def _forecasts(hour: datetime, resources: list[str]) -> dict[Key, float]:
    rows = _read(VER_FORECAST, hour, market=["HASP"], resource=resources).drop_nulls("mw")
    totals = rows.group_by("sc", "resource", "forecast_type").agg(pl.col("mw").sum().round(9))
    locked_last = totals.sort(pl.col("forecast_type") == "LOCKED", "forecast_type")
    return {(sc, resource): mw for sc, resource, _, mw in locked_last.iter_rows()}


def _read(report: Report, hour: datetime, **filters: list[str]) -> pl.DataFrame:
    return gate.read(SYSTEM, report, Query(start=hour, end=hour + calendar.HOUR, filters=filters)).frame()
