"""/map/: one interval's prices at every node with a location. Its slider asks /map/prices/ for the others."""

import hashlib
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import polars as pl
from django.db.models import Max, Min
from django.http import HttpRequest, HttpResponse, JsonResponse, QueryDict
from django.shortcuts import render
from django.template.loader import render_to_string
from django.urls import reverse
from django.utils import timezone
from django.views.decorators.http import require_safe

from gridpost.site import offered, prices
from gridpost.site.constraints import view as constraints
from gridpost.site.map import outlines
from gridpost.site.prices import EVERY_MARKET, Market
from oasis.reports.atlas_locations import NODE_LOCATIONS
from publishing import calendar, gate
from publishing.api import params
from publishing.declare import Column
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.declare.vocabulary import LMP_MEASURES
from publishing.market import current
from publishing.reads import absence
from publishing.web import links, wording
from publishing.web.links import Link
from publishing.web.pages import page, page_data

PARAMETERS = ("market", "measure", "date", "time", "at", "as_of", "tz")
MEASURES = {measure.name: measure for measure in LMP_MEASURES}
SIGNED = ("congestion", "loss")
"""Coloured outwards from zero."""
EXTREMES = 5


@dataclass
class Snapshot:
    viewer: Viewer
    given: QueryDict
    market: Market
    measure: Column
    start: datetime
    as_of: datetime | None = None

    @property
    def day(self) -> date:
        return calendar.trade_date(self.start)

    @property
    def query(self) -> Query:
        end = self.start + _length(self.market, self.start)
        return Query(start=self.start, end=end, filters={"market": [self.market.code]}, as_of=self.as_of)

    @cached_property
    def places(self) -> pl.DataFrame:
        return gate.kept(gate.read(self.viewer, NODE_LOCATIONS)).drop_nulls(["latitude", "longitude"])

    @cached_property
    def prices(self) -> pl.DataFrame:
        rows = gate.kept(gate.read(self.viewer, self.market.report, self.query))
        return rows.select("node", value=self.measure.name).drop_nulls("value")

    @property
    def data(self) -> dict[str, Any]:
        """What changes as the slider moves. `values` are in the order of the nodes that `layout` stands for."""
        values = self.places.join(self.prices, on="node", how="left", maintain_order="left")["value"]
        return {
            "layout": hashlib.sha256(self.places["node"].str.join("\n").item().encode()).hexdigest()[:16],
            "values": values.round(2).to_list(),
            "nodeUrl": self.node_url(None),
        }

    @property
    def summary(self) -> dict[str, Any]:
        ranked = self.prices.sort("value", "node", descending=[True, False])
        context = {
            "definition": current(),
            "measure": self.measure,
            "priced": ranked.height,
            "unplaced": ranked.join(self.places, on="node", how="anti").height,
            "table_url": self._table_url(),
            "constraints_url": self._constraints_url(),
            "extremes": [
                (title, [(node, self.node_url(node), value) for node, value in rows.head(EXTREMES).rows()])
                for title, rows in (("Highest", ranked), ("Lowest", ranked.sort("value", "node")))
            ],
        }
        if ranked.is_empty():
            context["absence"] = self._why_empty()
        return context

    def _table_url(self) -> str:
        interval = {"start": calendar.iso(self.query.start), "end": calendar.iso(self.query.end)}
        order = f"-{self.measure.name}"
        url = links.to_report(self.market.report, market=self.market.code, node="", **interval, sort=order)
        return links.keeping(url, self.given)

    def _constraints_url(self) -> str:
        if not offered.CONSTRAINTS or self.market.code not in constraints.MARKETS:
            return ""
        url = reverse("constraints") + links.changed(market=self.market.code, at=calendar.iso(self.start))
        return links.keeping(url, self.given)

    def _why_empty(self) -> str:
        reason = absence.empty_reason(self.viewer, self.market.report, self.query)
        lacking = f"The prices of this interval have no {self.measure.name} component."
        return (
            lacking if reason.code == "no_match" and self.measure.name != "lmp" else wording.local_times(reason.message)
        )

    def node_url(self, node: str | None) -> str:
        return links.keeping(prices.node_url(node, self.market, self.start), self.given)


@require_safe
@page_data
def map_prices(request: HttpRequest, viewer: Viewer) -> JsonResponse:
    snapshot = _snapshot(viewer, request.GET)
    return JsonResponse({**snapshot.data, "summary": render_to_string("site/map/summary.html", snapshot.summary)})


@require_safe
@page
def map_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given = request.GET
    snapshot = _snapshot(viewer, given)
    market, day = snapshot.market, snapshot.day
    here = links.merged(given, market=market.code, date=None, time=None, at=calendar.iso(snapshot.start))
    request.GET = here  # type: ignore[assignment]
    on_any_date = links.merged(here, at=None, time=_clock(snapshot.start))
    context = {
        **snapshot.summary,
        "market": market,
        "day": day,
        "markets": [
            Link(other.label, links.changed(here, market=other.code), other is market)
            for other in prices.markets_to_offer(viewer, market)
        ],
        "measures": [
            Link(wording.heading(name), links.changed(here, measure=name), name == snapshot.measure.name)
            for name in MEASURES
        ],
        "earlier": links.changed(on_any_date, date=day - calendar.DAY),
        "later": links.changed(on_any_date, date=day + calendar.DAY),
        "carried": links.carried(on_any_date, ["market", "measure", "time", *links.VIEW]),
        "query": snapshot.query,
        "given": here,
        "intervals": [
            (_label(market, start), calendar.iso(start), _clock(start), start == snapshot.start)
            for start in calendar.starts(day, market.grain_at(day))
        ],
        "locations": NODE_LOCATIONS,
        **(_drawing(snapshot) if snapshot.places.height else {}),
    }
    return render(request, "site/map/page.html", context)


def _drawing(snapshot: Snapshot) -> dict[str, Any]:
    places = snapshot.places
    corners = places.select("longitude", "latitude")
    west, south, east, north = *corners.min().row(0), *corners.max().row(0)
    figure = {
        **snapshot.data,
        "nodes": places["node"].to_list(),
        "areas": places["area"].to_list(),
        "x": places["longitude"].round(4).to_list(),
        "y": places["latitude"].round(4).to_list(),
        "box": [west, south, east, north],
        "unit": snapshot.measure.unit,
        "isSigned": snapshot.measure.name in SIGNED,
        "pricesUrl": reverse("map-prices"),
    }
    try:
        return {"figure": figure | {"outlines": outlines.around((west, south, east, north))}}
    except outlines.UnreadableOutlines as error:
        return {"figure": figure | {"outlines": {"x": [], "y": []}}, "trouble": error}


def _snapshot(viewer: Viewer, given: QueryDict) -> Snapshot:
    params.refuse_unknown(given, PARAMETERS)
    code = params.one_of(given, "market", list(EVERY_MARKET))
    market = EVERY_MARKET[code] if code else prices.first_with_prices(viewer)
    measure = MEASURES[params.one_of(given, "measure", list(MEASURES)) or "lmp"]
    at, text = params.optional_instant(given, "at"), params.single(given, "date")
    as_of, clock = params.optional_instant(given, "as_of"), _time_of_day(given)
    if at and text:
        raise params.BadParameter("date", "Give date or at, but not both.")
    day = params.parse_date("date", text) if text else None
    if day and clock is not None:
        instant = calendar.at(day, clock)
    else:
        instant = at or _opening_instant(viewer, market, day, as_of)
    starts = calendar.starts(calendar.trade_date(instant), market.grain_at(instant))
    return Snapshot(viewer, given, market, measure, max(start for start in starts if start <= instant), as_of)


def _time_of_day(given: QueryDict) -> time | None:
    """`time` is on the market's clock, like the trade date that it goes with."""
    text = params.single(given, "time")
    try:
        return time.fromisoformat(text) if text else None
    except ValueError:
        raise params.BadParameter("time", f"time must be a time of day such as 18:00, not {text!r}.") from None


def _clock(start: datetime) -> str:
    return f"{start.astimezone(calendar.zone()):%H:%M}"


def _opening_instant(viewer: Viewer, market: Market, day: date | None, as_of: datetime | None) -> datetime:
    """The present time of day, or the nearest to it that has prices."""
    now = timezone.now()
    if day is None:
        day = market.latest_date(viewer, as_of) or calendar.today()
        if day > calendar.today() and _published(viewer, market, calendar.today(), as_of):
            day = calendar.today()
    wanted = now if day == calendar.today() else calendar.at(day, now.astimezone(calendar.zone()).time())
    if published := _published(viewer, market, day, as_of):
        return min(max(wanted, published.start), published.end - _length(market, published.start))
    return wanted


def _published(viewer: Viewer, market: Market, day: date, as_of: datetime | None) -> Query | None:
    query = replace(Query.days(day, market=[market.code]), as_of=as_of)
    releases = gate.read(viewer, market.report, query).publications
    period = releases.aggregate(start=Min("period_start"), end=Max("period_end"))
    return replace(query, **period) if period["start"] else None


def _length(market: Market, start: datetime) -> timedelta:
    return timedelta(seconds=market.grain_at(start).seconds or 0)


def _label(market: Market, start: datetime) -> str:
    return f"{wording.clocks(start, start + _length(market, start))}, HE{calendar.hour_ending(start)}"
