"""/: the market at a glance."""

from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

import polars as pl
from django.http import HttpRequest, HttpResponse, JsonResponse
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from gridpost.site import codes, featured, news, prices
from gridpost.site.prices import MARKETS, Market
from oasis.reports.publication_log import PRICE_CORRECTION_MESSAGES as CORRECTIONS
from oasis.reports.publication_log import SYSTEM_MESSAGES
from oasis.reports.system_demand import DEMAND_FORECAST
from publishing import calendar, gate
from publishing.api import params, waiting
from publishing.declare import PUBLIC, catalogue
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.market.definition import System
from publishing.timeline.obligations import OBLIGATIONS
from publishing.tracking import board
from publishing.web import links, wording
from publishing.web.figures import Figure
from publishing.web.pages import page, page_data

HEADLINE_OBLIGATIONS = tuple(OBLIGATIONS)[:5] if current().headlines is None else current().headlines or ()
DEMAND_LINES = {
    "DAM": ("Day-ahead forecast", 0),
    "RTD": (f"{codes.plain('RTD', 'market')} forecast", 1),
    "ACTUAL": ("Actual", 7),
}
MESSAGE_DAYS = 7
MAX_MESSAGES = 4


@dataclass
class Quote:
    """A hub's price in the shortest market that has one, and the day-ahead price of the same hour."""

    node: str
    market: Market
    price: float
    interval: str
    day_ahead: float | None

    @property
    def name(self) -> str:
        return featured.short(self.node)

    @property
    def premium(self) -> float | None:
        return None if self.day_ahead is None or self.market is MARKETS[0] else self.price - self.day_ahead


@require_safe
@page_data
def pulse(request: HttpRequest, viewer: Viewer) -> JsonResponse:
    """The viewer's last ledger entry. A live page waits here for it to be other than `after`."""
    wait = waiting.Wait(request)
    sequence = news.latest_sequence(viewer)
    after = waiting.parse_after(request.GET, lambda: sequence)
    wait.note(viewer, after=after, has_news=sequence != after)
    return JsonResponse({"sequence": sequence})


@require_safe
@page
def home_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    params.refuse_unknown(request.GET, ["node", "tz"])
    sequence, today = news.latest_sequence(viewer), calendar.today()
    if not sequence:
        return render(request, "site/welcome.html", {"sequence": sequence})
    day = min(prices.latest_date(viewer) or today, today)
    context = {
        "sequence": sequence,
        "day": day,
        "is_today": day == today,
        **(_prices(request, viewer, day) if MARKETS else {}),
        "demand": _demand(viewer, today) if catalogue.has(DEMAND_FORECAST) else None,
        "demand_url": links.to_report(DEMAND_FORECAST),
        "due": board.next_due(OBLIGATIONS[name] for name in HEADLINE_OBLIGATIONS),
        **(_messages(viewer) if catalogue.has(SYSTEM_MESSAGES) else {}),
        "corrections_url": links.to_report(CORRECTIONS, start="") if catalogue.has(CORRECTIONS) else "",
        "corrections": news.corrections(viewer, gate.ledger_for(viewer).filter(owners=[PUBLIC.kind])),
    }
    return render(request, "site/home.html", context)


def _messages(viewer: Viewer) -> dict[str, Any]:
    since = Query(start=timezone.now() - timedelta(days=MESSAGE_DAYS))
    return {
        "notices": gate.read(viewer, SYSTEM_MESSAGES, since).frame().reverse().head(MAX_MESSAGES).to_dicts(),
        "notices_url": links.to_report(SYSTEM_MESSAGES, start=""),
    }


def _prices(request: HttpRequest, viewer: Viewer, day: date) -> dict[str, Any]:
    hubs = list(featured.HUBS.get())
    query = Query.days(day)
    frames = {market: gate.kept(market.read(viewer, query, hubs)) for market in MARKETS}
    if not any(rows.height for rows in frames.values()):
        hubs = prices.node_names(viewer).head(3).to_list()
        frames = {market: gate.kept(market.read(viewer, query, hubs)) for market in MARKETS}
    quotes = {hub: found for hub in hubs if (found := _quote(frames, hub))}
    node = params.one_of(request.GET, "node", hubs) or next(iter(quotes), "")
    first, last = MARKETS[0], MARKETS[-1]
    compared = dict.fromkeys([last, first])
    lines = [(market.label, market.colour, frames[market].filter(node=node)) for market in compared]
    against = "real-time" if last.code == "RTD" else last.label.lower()
    subject = f"{first.label} price" if first is last else f"{first.label} against {against}"
    chart = prices.over_time(f"{subject} at {featured.short(node)}", current().price_unit, lines, "lmp")
    if chart:
        chart.window = query.start, query.end

    hub_links = []
    for hub, quote in quotes.items():
        url = links.changed(request.GET, node=hub)
        hub_links.append(links.Link(quote.name, url, hub == node))
    return {"quotes": list(quotes.values()), "prices": chart, "hubs": hub_links, "first_market": first}


def _quote(frames: dict[Market, pl.DataFrame], node: str) -> Quote | None:
    priced = {market: rows.filter(node=node).drop_nulls("lmp") for market, rows in frames.items()}
    start = pl.col("interval_start")
    for market in reversed(MARKETS):
        if (begun := priced[market].filter(start <= timezone.now())).height:
            row = begun.row(-1, named=True)
            hour = priced[MARKETS[0]].filter(
                start <= row["interval_start"], pl.col("interval_end") > row["interval_start"]
            )
            interval = f"{wording.clocks(row['interval_start'], row['interval_end'])}, HE{row['hour_ending']}"
            return Quote(node, market, row["lmp"], interval, next(iter(hour["lmp"]), None))
    return None


def _demand(viewer: Viewer, today: date) -> Figure | None:
    markets = {code: line for code, line in DEMAND_LINES.items() if code in DEMAND_FORECAST.markets}
    latest = gate.latest_date(viewer, DEMAND_FORECAST, Query(filters={"market": list(markets)}))
    day, area = min(latest or today, today), featured.SYSTEM_AREA.get()
    if area == System().area:
        # A market with one area need not say which is the system's.
        areas = gate.choices(viewer, DEMAND_FORECAST, Query.days(day))["area"].unique()
        area = areas[0] if len(areas) == 1 else area
    query = Query.days(day, market=list(markets), area=[area])
    rows = gate.kept(gate.read(viewer, DEMAND_FORECAST, query))
    lines = [(label, colour, rows.filter(market=market)) for market, (label, colour) in markets.items()]
    title = "Demand, forecast against actual" + ("" if day == today else f", {wording.day(day)}")
    if chart := prices.over_time(title, "MW", lines, "mw"):
        chart.window = query.start, query.end
    return chart
