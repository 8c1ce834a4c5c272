"""/nodes/?node=: a node's prices in every market, and against another node's."""

from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import polars as pl
from django.http import HttpRequest, HttpResponse, HttpResponseBase, JsonResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_safe

from gridpost.site import featured, periods, prices, suggestions
from gridpost.site.node import analysis
from gridpost.site.node.analysis import UNIT
from gridpost.site.prices import MARKETS, Market
from gridpost.site.report.scan import SCAN_ROWS
from publishing import calendar, gate
from publishing.api import params
from publishing.api.replies.streaming import in_turn
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.reads import absence
from publishing.web import links, wording
from publishing.web.links import Link
from publishing.web.pages import page, page_data

WINDOW = (*periods.PARAMETERS, "as_of", "known_at")
OPENING_DAYS = 7
MAX_MATCHES = 60


@require_safe
@page_data
def names(request: HttpRequest, viewer: Viewer) -> JsonResponse:
    params.refuse_unknown(request.GET, ["q"])
    return suggestions.reply(prices.node_names(viewer), params.single(request.GET, "q"))


@require_safe
@page
def node_page(request: HttpRequest, viewer: Viewer) -> HttpResponseBase:
    given: QueryDict = request.GET
    params.refuse_unknown(given, ["node", "compare", "market", *WINDOW, "at", "tz"])
    chosen = {name: params.single(given, name) for name in ("node", "compare")}
    params.one_of(given, "market", [market.code for market in MARKETS])
    if not (chosen["node"] and _is_known(viewer, chosen["node"])):
        return _finder(request, viewer, chosen["node"])
    if chosen["compare"] and not _is_known(viewer, chosen["compare"]):
        raise suggestions.unknown_node("compare", chosen["compare"], prices.node_names(viewer))
    latest = prices.latest_date(viewer, params.optional_instant(given, "as_of")) or calendar.today()
    at = params.optional_instant(given, "at")
    if not periods.is_given(given):
        week = latest - timedelta(days=OPENING_DAYS - 1), latest
        given = periods.with_dates(given, *([calendar.trade_date(at)] * 2 if at else week))
    query = params.parse_query(viewer, MARKETS[0].report, links.merged(**_window(given)), also=["known_at"])
    if at and not query.start <= at < query.end:
        # The reader has moved on to other dates.
        at, given = None, links.merged(given, at=None)
    request.GET = given  # type: ignore[assignment]
    nodes = list(dict.fromkeys(filter(None, chosen.values())))
    every_name = gate.every_name("node", nodes)
    readings = {market: market.read(viewer, query, gate.flattened(every_name)) for market in MARKETS}
    if sum(reading.most_rows for reading in readings.values()) > SCAN_ROWS.get():
        raise params.BadParameter("end", f"That is more than {SCAN_ROWS.name} allows. Choose fewer dates.")

    def build() -> HttpResponse:
        frames = {
            market: _as_asked(reading.frame().drop_nulls("lmp"), every_name) for market, reading in readings.items()
        }
        context = {
            **chosen,
            "given": given,
            "picker": periods.Picker(given, query, latest),
            "carried": links.carried(given, ["market", "at", "known_at", *links.VIEW]),
            "at": at,
            "prices_at": _prices_at(frames, at) if at else [],
            **(
                _charts(frames, nodes, given)
                or {"absence": absence.empty_reason(viewer, MARKETS[0].report, _dam(query))}
            ),
        }
        return render(request, "site/node.html", context)

    return in_turn(list(readings.values()), build)


def _prices_at(frames: dict[Market, pl.DataFrame], at: datetime) -> list[dict[str, Any]]:
    """Return each market's row for the interval that the reader came from."""
    found = []
    for market, rows in frames.items():
        for row in rows.filter(pl.col("interval_start") <= at, pl.col("interval_end") > at).to_dicts():
            found.append(
                row | {"market": market, "interval": wording.clocks(row["interval_start"], row["interval_end"])}
            )
    return found


def _dam(query: Query) -> Query:
    return replace(query, filters={"market": [MARKETS[0].code]})


def _window(given: QueryDict) -> dict[str, list[str]]:
    return {name: given.getlist(name) for name in WINDOW}


def _is_known(viewer: Viewer, node: str) -> bool:
    names = gate.every_name("node", [node])[node]
    return any(len(gate.unknown(viewer, market.report, "node", names)) < len(names) for market in MARKETS)


def _as_asked(rows: pl.DataFrame, every_name: dict[str, list[str]]) -> pl.DataFrame:
    """Each node's whole history, under the name asked for. That name's row wins where two names have an interval."""
    histories = []
    for node, names in every_name.items():
        found = pl.concat(rows.filter(node=name) for name in names)
        history = found.unique("interval_start", keep="first").sort("interval_start")
        histories.append(history.with_columns(node=pl.lit(node)))
    return pl.concat(histories)


def _finder(request: HttpRequest, viewer: Viewer, text: str) -> HttpResponse:
    """The way in, and what a part of a name leads to without JavaScript."""
    known = prices.node_names(viewer)
    found = suggestions.nearest(known, text)
    shown = (not text and featured.among("node", known.to_list())) or found.head(MAX_MATCHES).to_list()
    context = {
        "text": text,
        "known": len(known),
        "found": len(found),
        "matches": [Link(node, links.changed(request.GET, node=node)) for node in shown],
    }
    return render(request, "site/nodes.html", context, status=400 if text else 200)


def _charts(frames: dict[Market, pl.DataFrame], nodes: list[str], given: QueryDict) -> dict[str, Any] | None:
    own = {market: found for market, rows in frames.items() if (found := rows.filter(node=nodes[0])).height}
    if not own:
        return None
    market = next((market for market in own if market.code == given.get("market")), next(iter(own)))
    lines = [(market.label, market.colour, rows) for market, rows in own.items()]
    selection = {"node": nodes, **{name: list(filter(None, values)) for name, values in _window(given).items()}}
    context: dict[str, Any] = {
        "together": prices.over_time("Locational marginal price", UNIT, lines[::-1], "lmp"),
        "market": market,
        "markets": [Link(m.label, links.changed(given, market=m.code) + "#market", m is market) for m in own],
        "components": analysis.components(market, own[market]),
        "heat": analysis.heat_map(market, own[market]),
        "duration": analysis.duration_curve(lines),
        "averages": [(label, analysis.averages(rows)) for label, _, rows in lines],
        "downloads": [
            (
                m,
                links.to_report(m.report, market=m.code, **selection, tz=given.get("tz")),
                links.to_rows(m.report, "csv", market=m.code, **selection),
            )
            for m in own
        ],
    }
    if len(nodes) > 1:
        others = frames[market].filter(node=nodes[1])
        pair = [(nodes[0], market.colour, own[market]), (nodes[1], 3, others)]
        compared = {nodes[0]: own[market], nodes[1]: others, "Difference": analysis.spread(own[market], others)}
        context["compared_in"] = [Link(m.label, links.changed(given, market=m.code), m is market) for m in own]
        context["comparison"] = prices.over_time(f"{market.label} price at both nodes", UNIT, pair, "lmp")
        context["compared"] = [(label, analysis.averages(rows)) for label, rows in compared.items()]
    return context
