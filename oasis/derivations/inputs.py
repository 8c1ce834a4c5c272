"""Reading a derivation's inputs, and finding the dates that a change to one reaches."""

from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date

import polars as pl
from django.db.models import Max

from cmri.reports.aggregate_inputs import RESOURCE_LOCATIONS
from cmri.reports.master_file import RESOURCES
from oasis.formulas import tidy
from publishing import calendar, gate
from publishing.declare import Report
from publishing.declare.viewers import SYSTEM
from publishing.derive import Derivation, rows_on, ship
from publishing.models import Publication
from publishing.support.conf import Setting

LISTING_REACH = Setting(
    "GRIDPOST_LISTING_REACH",
    0,
    "If not 0, only so many of the latest trade dates are derived again when a listing changes.",
)
RESOURCE_LISTINGS = (RESOURCES, RESOURCE_LOCATIONS)
START, MW = pl.col("interval_start"), pl.col("mw")
HOUR_START = calendar.floors(START, calendar.Grain.HOUR)
UNIT = ["sc", "resource"]

Compute = Callable[[date], pl.DataFrame]


def derives(
    output: Report,
    *inputs: Report,
    context: tuple[Report, ...] = (),
    markets: Mapping[Report, Collection[str]] | None = None,
    within: calendar.Grain | None = None,
    withholds: bool = False,
    can_wait: bool = False,
) -> Callable[[Compute], Compute]:
    """Registers a function of the trade date.

    `context` is the listings and outages that span many dates. `markets` names the only ones that matter in an input.
    The rest are as for `Derivation`.
    """
    wanted = {report.slug: names for report, names in (markets or {}).items()}

    def affects(publication: Publication) -> Iterable[date | None]:
        if publication.report in {report.slug for report in context}:
            return _dates_reached(publication, inputs)
        matters = publication.report not in wanted or publication.market in wanted[publication.report]
        return [publication.trade_date] if matters else []

    def register(compute: Compute) -> Compute:
        every_input = (*inputs, *context)
        ship(
            Derivation(
                output=output,
                inputs=every_input,
                compute=compute,
                affects=affects,
                within=within,
                withholds=withholds,
                can_wait=can_wait,
            )
        )
        return compute

    return register


def _dates_reached(change: Publication, inputs: tuple[Report, ...]) -> list[date | None]:
    # The change may have shortened a row, so it reaches as far as any version did.
    versions = gate.ledger_for(SYSTEM).filter(report=change.report, trade_date=change.trade_date)
    end = versions.aggregate(end=Max("period_end"))["end"]
    found = (
        gate.ledger_for(SYSTEM)
        .active()
        .filter(report__in=[report.slug for report in inputs], period_end__gt=change.period_start, period_start__lt=end)
    )
    dates = found.order_by("-trade_date").values_list("trade_date", flat=True).distinct()
    return list(dates if change.trade_date else dates[: LISTING_REACH.get() or None])


def in_effect(listing: Report, day: date) -> pl.DataFrame:
    """One row for each key: of those in effect during the day, the one that started last."""
    return rows_on(listing, day).unique(listing.key_names, keep="last")


def resources_on(day: date) -> pl.DataFrame:
    """What is registered about each resource. Anything unknown is null."""
    registered = ("resource_type", "baa", "technology", "pmin", "pmax", "rmr_capacity", "weim_participant")
    master = in_effect(RESOURCES, day).select(*UNIT, *registered)
    located = in_effect(RESOURCE_LOCATIONS, day).select(*UNIT, *RESOURCE_LOCATIONS.measure_names)
    return master.join(located, on=UNIT, how="full", coalesce=True)


def within_iso(rows: pl.DataFrame, resources: pl.DataFrame) -> pl.DataFrame:
    """The rows of the ISO's own balancing area, with what is registered about their resources."""
    return rows.join(resources, on=UNIT, how="left").filter(~pl.col("weim_participant").fill_null(value=False))


def cleared_energy(report: Report, day: date, market: str) -> pl.DataFrame:
    return rows_on(report, day, market=[market], product=["EN"], schedule_type=["CLEARED"])


def hourly(rows: pl.DataFrame, keys: list[str], grain: calendar.Grain) -> pl.DataFrame:
    """Mean MW over the hours that have all their intervals. A resource with no row in one was at zero."""
    assert grain.seconds
    count = 3600 // grain.seconds
    whole = rows.filter(START.n_unique().over(HOUR_START) == count)
    return whole.group_by(HOUR_START, *keys).agg(tidy(MW.sum() / count))
