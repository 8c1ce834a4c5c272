"""/my/: a Scheduling Coordinator's schedules and prices by resource, and what is new."""

from dataclasses import dataclass
from datetime import date
from typing import Any, NamedTuple

import polars as pl
from django.http import HttpRequest, HttpResponse
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from gridpost.site import links, news, periods, prices
from gridpost.site.links import Link
from gridpost.site.pages import page
from gridpost.site.prices import DAY_AHEAD, FIFTEEN_MINUTE, FIVE_MINUTE, MARKETS, Market
from publishing import calendar, gate
from publishing.api import params
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.declare.catalogue import REPORTS
from publishing.query import Query
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Status
from publishing.timeline.obligations import RUN_RESULTS
from publishing.tracking import board
from publishing.viewers import Viewer

SCHEDULES = {
    DAY_AHEAD: ("da-generation-results", "da-demand-results", "da-import-export-schedules"),
    FIFTEEN_MINUTE: ("fmm-schedules",),
    FIVE_MINUTE: ("rtd-schedules",),
}
PRICES = {
    DAY_AHEAD: ("da-generation-prices", "da-demand-prices", "da-import-export-prices"),
    FIFTEEN_MINUTE: ("fmm-schedule-prices",),
    FIVE_MINUTE: ("rtd-schedule-prices",),
}
MAIN_REPORT = SCHEDULES[DAY_AHEAD][0]
INTERVAL = ("resource", "interval_start", "interval_end")


@dataclass
class Energy:
    """One market's cleared energy schedules and their prices, a row for each resource and interval."""

    schedules: pl.DataFrame
    prices: pl.DataFrame

    def totals(self) -> dict[str, tuple[float | None, float | None]]:
        """By resource: MWh, and the average price."""
        hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes() / 60
        energy = dict(self.schedules.group_by("resource").agg((pl.col("mw") * hours).sum()).rows())
        price = dict(self.prices.group_by("resource").agg(pl.col("lmp").mean()).rows())
        return {resource: (energy.get(resource), price.get(resource)) for resource in {*energy, *price}}


@require_safe
@page
def participant_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given, held = request.GET, viewer.entities(SC.kind)
    if not viewer.name:
        raise gate.NotSignedIn("A Scheduling Coordinator's results are private.")
    params.refuse_unknown(given, ["sc", "date", "resource", "tz"])
    sc = params.single(given, "sc") or next(iter(held), "")
    if not sc:
        return redirect("desk" if viewer.is_operator else "/cmri/")
    gate.admit(viewer, REPORTS[MAIN_REPORT], {"sc": [sc]})
    text = params.single(given, "date")
    day = params.parse_date("date", text) if text else _opening_date(viewer)
    own = gate.ledger_for(viewer).filter(owners__overlap=[SC.kind, owner_right(SC.kind, sc)])
    context = {
        "sc": sc,
        "day": day,
        "others": [Link(code, links.changed(given, sc=code, resource=None), code == sc) for code in held],
        "earlier": links.changed(given, date=day - calendar.DAY),
        "later": links.changed(given, date=day + calendar.DAY),
        "carried": links.carried(given, ["sc", "resource", "tz"]),
        "zip_url": reverse("cmri-results-zip") + links.changed(date=day, sc=sc),
        "reports": [
            Link(REPORTS[slug].title, links.to_report(REPORTS[slug], date=day, sc=sc, view="screen"))
            for market in MARKETS
            for slug in (*SCHEDULES[market], *PRICES[market])
        ],
        "arrivals": _arrivals(sc, day),
        "latest": news.latest_by_report(viewer, own),
        "corrections": news.corrections(viewer, own),
        **_resources(request, {market: _energy(viewer, market, sc, day) for market in MARKETS}, day),
    }
    return render(request, "site/participant.html", context)


class Arrival(NamedTuple):
    """How many of the periods that are due, or have come early, have the coordinator's own results."""

    obligation: Obligation
    periods_in: int
    periods: int
    lacking: list[str]


def _arrivals(sc: str, day: date) -> list[Arrival]:
    coordinator = Viewer(sc, frozenset({SC.kind, owner_right(SC.kind, sc)}))
    obligations = [private for _, private in RUN_RESULTS.values()]
    entries = [entry.seen_by(coordinator) for entry in board.entries_on(day, obligations)]
    arrivals = []
    for obligation in obligations:
        complete, counted, lacking = 0, 0, set[str]()
        for entry in (entry for entry in entries if entry.obligation is obligation):
            has_come = any(result.is_in for result in entry.own_results)
            if has_come or (entry.own_results and entry.status in (Status.OVERDUE, Status.WAIVED)):
                absent = {result.report for result in entry.own_results if not result.is_in}
                counted += 1
                complete += not absent
                lacking |= absent
        arrivals.append(Arrival(obligation, complete, counted, sorted(lacking)))
    return arrivals


def _opening_date(viewer: Viewer) -> date:
    """Today, unless it has no schedules."""
    today, reports = calendar.today(), [REPORTS[slug] for slugs in SCHEDULES.values() for slug in slugs]
    if any(gate.releases(viewer, report).filter(trade_date=today).exists() for report in reports):
        return today
    return max(filter(None, (periods.latest_date(viewer, report, Query()) for report in reports)), default=today)


def _energy(viewer: Viewer, market: Market, sc: str, day: date) -> Energy:
    wanted = {"market": [market.code], "sc": [sc], "product": ["EN"], "schedule_type": ["CLEARED"]}

    def read(slugs: tuple[str, ...], value: str) -> pl.DataFrame:
        frames = []
        for report in (REPORTS[slug] for slug in slugs):
            query = Query.days(day, **{key: wanted[key] for key in report.key_names if key in wanted})
            frames.append(gate.read(viewer, report, query).frame().select(*INTERVAL, value).drop_nulls(value))
        return pl.concat(frames)

    # A multi-stage generator has a row for each configuration.
    return Energy(
        schedules=read(SCHEDULES[market], "mw").group_by(INTERVAL).sum().sort(INTERVAL),
        prices=read(PRICES[market], "lmp").group_by(INTERVAL).mean().sort(INTERVAL),
    )


def _resources(request: HttpRequest, energy: dict[Market, Energy], day: date) -> dict[str, Any]:
    totals = [each.totals() for each in energy.values()]
    names = sorted({name for total in totals for name in total})
    chosen = params.single(request.GET, "resource") or next(iter(names), "")
    schedules = [(m.label, m.colour, energy[m].schedules.filter(resource=chosen)) for m in reversed(MARKETS)]
    priced = [(m.label, m.colour, energy[m].prices.filter(resource=chosen)) for m in reversed(MARKETS)]
    charts = [
        prices.over_time(f"Energy schedule of {chosen}", "MW", schedules, "mw"),
        prices.over_time(f"Price at {chosen}", "$/MWh", priced, "lmp"),
    ]
    for chart in filter(None, charts):
        chart.window = calendar.day_bounds(day)
    return {
        "markets": MARKETS,
        "chosen": chosen,
        "charts": list(filter(None, charts)),
        "resources": [
            (
                Link(name, links.changed(request.GET, resource=name), name == chosen),
                [total.get(name, (None, None)) for total in totals],
            )
            for name in names
        ],
    }
