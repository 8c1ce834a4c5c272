"""/my/: a Scheduling Coordinator's schedules, prices and dollars by resource, and what is new."""

from collections.abc import Collection
from datetime import date
from typing import Any, NamedTuple

from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import redirect, render
from django.urls import reverse
from django.views.decorators.http import require_safe

from gridpost.site import news, offered, prices
from gridpost.site.earnings import GENERATION, MARKETS, PRICES, SCHEDULES, Estimate, Line
from gridpost.site.prices import Market
from publishing import calendar, gate
from publishing.access import audit
from publishing.api import params
from publishing.declare import SC, Report
from publishing.declare.audiences import owner_right
from publishing.declare.catalogue import REPORTS, SHIPPED
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current, reworded
from publishing.models.ledger import opened_by
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Status
from publishing.timeline.obligations import RUN_RESULTS
from publishing.tracking import board
from publishing.web import links
from publishing.web.links import Link
from publishing.web.pages import page

MAIN_REPORT = GENERATION


@require_safe
@page
@audit.together()
def participant_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given, held = request.GET, viewer.entities(SC.kind)
    if not viewer.name:
        raise gate.NotSignedIn(reworded("A Scheduling Coordinator's results are private."))
    params.refuse_unknown(given, ["sc", "date", "resource", "tz"])
    sc = params.single(given, "sc") or next(iter(held), "")
    if not sc or not offered.OWN_RESULTS:
        return redirect("desk" if viewer.is_operator else "/cmri/" if offered.PRIVATE_REPORTS else "/")
    gate.admit(viewer, SHIPPED[MAIN_REPORT], {"sc": [sc]})
    day = chosen_day(given, viewer)
    own = gate.ledger_for(viewer).filter(opened_by([SC.kind, owner_right(SC.kind, sc)]))
    private = [report for report in REPORTS.values() if any(each.kind == SC.kind for each in report.audiences)]
    estimate = Estimate(viewer, sc, day)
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
        "latest": news.latest_by_report(viewer, own, reports=private),
        "corrections": news.corrections(viewer, own),
        **_resources(request, estimate),
        **_dollars(estimate),
    }
    return render(request, "site/participant.html", context)


def admitted_sc(given: QueryDict, viewer: Viewer) -> str:
    """The one that is named, or else the only one that the viewer holds."""
    if not viewer.name:
        raise gate.NotSignedIn(reworded("A Scheduling Coordinator's results are private."))
    held = gate.admit_owner(viewer, params.single(given, "sc")) or viewer.entities(SC.kind)
    if len(held) != 1:
        raise params.BadParameter("sc", reworded("sc must name the Scheduling Coordinator."), held)
    gate.admit(viewer, SHIPPED[MAIN_REPORT], {"sc": held})
    return held[0]


def chosen_day(given: QueryDict, viewer: Viewer) -> date:
    text = params.single(given, "date")
    return params.parse_date("date", text) if text else _opening_date(viewer)


class Arrival(NamedTuple):
    """How many of the periods that are due, or have come early, have the coordinator's own results."""

    obligation: Obligation
    periods_in: int
    periods: int
    lacking: list[str]


def _arrivals(sc: str, day: date) -> list[Arrival]:
    coordinator = Viewer(sc, frozenset({SC.kind, owner_right(SC.kind, sc)}))
    # A run that owes only public results has none of the coordinator's own to wait for.
    obligations = [owed for _, owed in RUN_RESULTS.values() if any(not feed.report.is_public for feed in owed.feeds())]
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
    # To look for the latest date of a report that has nothing of the viewer's would go through all its entries.
    held = [REPORTS[slug] for slug in news.last_entries(viewer, reports, gate.ledger_for(viewer).active())]
    if any(gate.releases(viewer, report).filter(trade_date=today).exists() for report in held):
        return today
    return max(filter(None, (gate.latest_date(viewer, report, Query()) for report in held)), default=today)


def _dollars(estimate: Estimate) -> dict[str, Any]:
    corrections, count = estimate.corrections()
    scheduled = {
        name: line
        for name, line in estimate.lines.items()
        if any(figures.mwh is not None for figures in line.by_market.values())
    }
    return {
        "dollars": scheduled,
        "overall": estimate.overall,
        "has_prices": any(PRICES.values()),
        "unpriced": unpriced(estimate.lines.values()),
        "repricings": corrections,
        "repricing_count": count,
    }


def unpriced(lines: Collection[Line]) -> list[tuple[Market, list[Report]]]:
    """The markets that gave a schedule with no price, each with the reports that the price would be in."""
    return [
        (market, [REPORTS[slug] for slug in PRICES[market]])
        for market in MARKETS
        if any(line.by_market[market].mwh is not None and line.by_market[market].price is None for line in lines)
    ]


def _resources(request: HttpRequest, estimate: Estimate) -> dict[str, Any]:
    energy = estimate.energy
    chosen = params.single(request.GET, "resource") or next(iter(estimate.lines), "")
    schedules = [(m.label, m.colour, energy[m].schedules.filter(resource=chosen)) for m in reversed(MARKETS)]
    priced = [(m.label, m.colour, energy[m].prices.filter(resource=chosen)) for m in reversed(MARKETS)]
    charts = [
        prices.over_time(f"Energy schedule of {chosen}", "MW", schedules, "mw"),
        prices.over_time(f"Price at {chosen}", current().price_unit, priced, "lmp"),
    ]
    for chart in filter(None, charts):
        chart.window = calendar.day_bounds(estimate.day)
    return {
        "markets": MARKETS,
        "chosen": chosen,
        "charts": list(filter(None, charts)),
        "resources": [
            (Link(name, links.changed(request.GET, resource=name), name == chosen), line)
            for name, line in estimate.lines.items()
        ],
    }
