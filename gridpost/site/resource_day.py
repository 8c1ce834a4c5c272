"""/my/resource/: one resource's day, hour by hour, from its bid to its money."""

from datetime import datetime
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_safe

from gridpost.site.earnings import MARKETS, Amount, Estimate, Figures, Line
from gridpost.site.participant import admitted_sc, chosen_day, unpriced
from gridpost.site.prices import Market
from participants.bids import bid as bids
from participants.bids.views import hourly
from participants.core import pages
from publishing import calendar
from publishing.access import audit
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.market import features
from publishing.web import links, wording
from publishing.web.pages import page

NOTHING = Line({market: Figures(None, None, Amount(None, 0)) for market in MARKETS})


class Stage(NamedTuple):
    """A market's columns. Real-time markets share one bid, which is shown before the first of them."""

    market: Market
    bid_market: str


class Cell(NamedTuple):
    stage: Stage
    bid: hourly.HourlyBid | None
    figures: Figures


class Hour(NamedTuple):
    ending: int
    clocks: str
    amount: Amount
    cells: list[Cell]


@require_safe
@page
@audit.together()
def resource_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given = request.GET
    sc = admitted_sc(given, viewer)
    params.refuse_unknown(given, ["sc", "resource", "date", "tz"])
    day = chosen_day(given, viewer)
    estimate = Estimate(viewer, sc, day)
    has_bids = features.is_on("bids")
    names = sorted({*estimate.lines, *(hourly.resources(viewer, sc, day) if has_bids else ())})
    resource = params.single(given, "resource") or next(iter(names), "")
    offered = hourly.standing(viewer, sc, resource, day) if has_bids and resource else {}
    stages, by_hour = _stages(has_bids), estimate.hours(resource)

    def hour(start: datetime) -> Hour:
        line = by_hour.get(start, NOTHING)
        cells = [Cell(stage, offered.get((stage.bid_market, start)), line.by_market[stage.market]) for stage in stages]
        return Hour(calendar.hour_ending(start), wording.clocks(start, start + calendar.HOUR), line.amount, cells)

    whole_day = estimate.lines.get(resource, NOTHING)
    corrections, count = estimate.corrections()
    context = {
        **pages.day_context(links.merged(given, sc=sc, resource=resource or None), day, "resource"),
        "sc": sc,
        "resource": resource,
        "names": sorted({*names, resource} - {""}),
        "others_carried": links.carried(links.merged(given, sc=sc, date=day), ["sc", "date", "tz"]),
        "all_url": reverse("participant") + links.changed(given, sc=sc, date=day),
        "bids_url": pages.address(request, "bids", sc=sc, date=day) if has_bids else "",
        "stages": stages,
        "hours": list(map(hour, calendar.starts(day))) if resource in names else [],
        "total": whole_day.amount,
        "day_cells": [Cell(stage, None, whole_day.by_market[stage.market]) for stage in stages],
        "unpriced": unpriced([whole_day]),
        "changes": [(each, amount) for each in corrections for name, amount in each.by_resource if name == resource],
        "has_older_changes": count > len(corrections),
    }
    return render(request, "site/resource_day.html", context)


def _stages(has_bids: bool) -> list[Stage]:
    stages, unshown = [], set(bids.MARKETS if has_bids else ())
    for market in MARKETS:
        bid_market = bids.DAM if market.code == bids.DAM else bids.RTM
        stages.append(Stage(market, bid_market if bid_market in unshown else ""))
        unshown.discard(bid_market)
    return stages
