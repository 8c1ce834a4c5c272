"""/constraints/."""

from datetime import timedelta
from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_safe

from cmri.reports.portal import SHIFT_FACTORS
from gridpost.site import periods, prices, suggestions
from gridpost.site.constraints import binding, nodes, split
from gridpost.site.prices import EVERY_MARKET, Market
from publishing import calendar, gate
from publishing.api import params
from publishing.api.replies.streaming import in_turn
from publishing.declare import catalogue
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.reads import absence
from publishing.support.conf import Setting
from publishing.web import links
from publishing.web.figures import Bars
from publishing.web.links import Link
from publishing.web.pages import page

SUMMARY_ROWS = Setting(
    "GRIDPOST_SUMMARY_ROWS", 20_000_000, "The most rows that each part of the constraints page reads."
)
MARKETS = {
    code: market for code, market in EVERY_MARKET.items() if any(code in report.markets for report in binding.KINDS)
}
OPENING_DAYS = 7
OPENING_ROWS = 2_000_000


@require_safe
@page
def constraints_page(request: HttpRequest, viewer: Viewer) -> HttpResponseBase:
    given: QueryDict = request.GET
    params.refuse_unknown(given, ["market", *periods.PARAMETERS, "at", "node", *links.VIEW])
    code = params.one_of(given, "market", list(MARKETS))
    market = MARKETS[code] if code else prices.first_with_prices(viewer)
    market = market if market.code in MARKETS else next(iter(MARKETS.values()))
    own = Query(filters={"market": [market.code]}, as_of=params.optional_instant(given, "as_of"))
    reports = [market.report, *(source.report for source in binding.readings(viewer, market, own))]
    latest = max(filter(None, (gate.latest_date(viewer, report, own) for report in reports)), default=None)
    at = params.optional_instant(given, "at")
    given = links.merged(given, at=None)
    if at:
        # Some shadow prices are hourly in a market whose prices are not, so an instant stands for its whole hour.
        hour = max(start for start in calendar.starts(calendar.trade_date(at)) if start <= at)
        given = links.merged(given, date=None, start=calendar.iso(hour), end=calendar.iso(hour + calendar.HOUR))
    elif not periods.is_given(given):
        last = latest or calendar.today()
        week = Query.days(last - timedelta(days=OPENING_DAYS - 1), last, market=[market.code])
        is_quick = gate.read(viewer, market.report, week).most_rows <= OPENING_ROWS
        given = periods.with_dates(given, calendar.trade_date(week.start) if is_quick else last, last)
    window: dict[str, Any] = {name: given.getlist(name) for name in (*periods.PARAMETERS, "as_of")}
    query = params.parse_query(viewer, market.report, links.merged(market=market.code, **window))
    node = params.single(given, "node")
    if node and gate.unknown(viewer, market.report, "node", [node]):
        names = gate.choices(viewer, market.report, Query.days(latest) if latest else query)["node"]
        raise suggestions.unknown_node("node", node, names, f"{node!r} has no {market.label.lower()} prices.")

    sources = binding.readings(viewer, market, query)
    if sum(source.most_rows for source in sources) > SUMMARY_ROWS.get():
        raise params.BadParameter("end", f"That is more than {SUMMARY_ROWS.name} allows. Choose fewer dates.")
    priced = gate.read(viewer, market.report, query)
    is_ranked = priced.most_rows <= SUMMARY_ROWS.get()
    window["tz"] = given.get("tz")
    may_split = catalogue.has(SHIFT_FACTORS) and viewer.may_open(SHIFT_FACTORS)

    def node_url(name: str) -> str:
        return links.keeping(prices.node_url(name, market, at, **window), given)

    def link(name: str) -> str:
        here = request.GET if at else given
        return links.changed(here, node=name) + "#split" if may_split else node_url(name)

    def build() -> HttpResponse:
        context = {
            "market": market,
            "markets": [
                Link(other.label, links.changed(request.GET, market=other.code), other is market)
                for other in prices.markets_to_offer(viewer, market)
                if other.code in MARKETS
            ],
            "picker": periods.Picker(given, query, latest),
            "carried": links.carried(given, ["market", *links.VIEW, *([] if may_split else ["node"])]),
            "binding": binding.gather(sources, _span(viewer, sources), window),
            "limit": None if is_ranked else SUMMARY_ROWS,
            "rankings": [
                (ranking.title, [(name, link(name), mean) for name, mean in ranking.nodes])
                for ranking in (nodes.rankings(priced) if is_ranked else [])
            ],
            "absence": None if priced.most_rows else absence.empty_reason(viewer, market.report, query),
            "node": node,
            "node_url": node_url(node),
            "may_split": may_split,
            **(_split(viewer, market, query, node) if node and may_split else {}),
        }
        return render(request, "site/constraints.html", context)

    splitting = [split.factors(viewer, market, query, node)] if node and may_split else []
    return in_turn([*sources, *([priced] if is_ranked else []), *splitting], build)


def _span(viewer: Viewer, sources: list[gate.Reading]) -> timedelta:
    """The dates asked for may have no bounds."""
    query = sources[0].query
    if query.start > calendar.BEGINNING and query.end < calendar.FOREVER:
        return query.end - query.start
    covered = [found for source in sources if (found := gate.coverage(viewer, source.report))]
    if not covered:
        return calendar.DAY
    return min(query.end, max(each.end for each in covered)) - max(query.start, min(each.start for each in covered))


def _split(viewer: Viewer, market: Market, query: Query, node: str) -> dict[str, Any]:
    if market.code not in SHIFT_FACTORS.markets:
        return {"no_split": f"Shift factors are not published for the {market.label.lower()} market."}
    factors = split.factors(viewer, market, query, node)
    if factors.most_rows > SUMMARY_ROWS.get():
        return {"no_split": f"These dates have more shift factors than {SUMMARY_ROWS.name} allows. Choose fewer."}
    found = split.split(viewer, market, query, node)
    if found is None:
        return {"no_split": "No shift factors are released for these dates. They come out some days after the market."}
    values = [*found.parts, ("Not explained by these", found.remainder)]
    return {
        "split": found,
        "bars": Bars(title=f"Average congestion at {node}", unit=current().price_unit, values=values),
    }
