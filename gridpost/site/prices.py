"""The prices at a node in each market, which several pages show together in the same colours."""

from dataclasses import dataclass, replace
from datetime import date, datetime, timedelta
from itertools import cycle

import polars as pl
from django.urls import reverse

from gridpost.site import codes, thinning
from oasis.reports.prices import LMP_DAM, LMP_FMM, LMP_HASP, LMP_RTCD, LMP_RTD
from publishing import calendar, gate
from publishing.declare import Grain, Report, catalogue
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.web import figures, links
from publishing.web.figures import Figure


@dataclass(frozen=True)
class Market:
    code: str
    label: str
    colour: int
    report: Report

    @property
    def grain(self) -> Grain:
        return self.report.grain_of(self.code)

    def grain_at(self, when: date | datetime) -> Grain:
        return self.report.grain_of(self.code, when)

    def read(self, viewer: Viewer, query: Query, nodes: list[str]) -> gate.Reading:
        return gate.read(viewer, self.report, replace(query, filters={"market": [self.code], "node": nodes}))

    def latest_date(self, viewer: Viewer, as_of: datetime | None = None) -> date | None:
        return gate.latest_date(viewer, self.report, Query(filters={"market": [self.code]}, as_of=as_of))


def _price_reports() -> list[Report]:
    """Those that ship, earliest market first, and any of the market's own that have the same columns."""
    shipped = filter(catalogue.has, (LMP_DAM, LMP_FMM, LMP_RTD, LMP_HASP, LMP_RTCD))
    own = [
        report
        for report in catalogue.REPORTS.values()
        if not report.shipped and report.is_public and all(grain.seconds for grain in report.grains)
        if report.key_names == LMP_DAM.key_names and set(report.measure_names) >= set(LMP_DAM.measure_names)
    ]
    return [*shipped, *own]


def _markets() -> list[Market]:
    reports: dict[str, Report] = {}
    for report in _price_reports():
        for code in report.markets:
            reports.setdefault(code, report)
    spare = cycle([colour for colour in range(figures.COLOURS) if colour not in map(COLOURS.get, reports)])
    markets = []
    for code, report in reports.items():
        label = current().market(code).title or codes.plain(code, "market")
        markets.append(Market(code, label, COLOURS[code] if code in COLOURS else next(spare), report))
    return markets


COLOURS = {"DAM": 0, "RTD": 1, "FMM": 2, "HASP": 3, "RUC": 4, "RTCD": 5}
_PRICED = _markets()
MARKETS = tuple(market for market in _PRICED if not current().market(market.code).is_secondary) or tuple(_PRICED)
"""Those that pages show together. There may be none."""
OTHER_MARKETS = tuple(sorted(set(_PRICED) - set(MARKETS), key=lambda market: market.colour))
EVERY_MARKET = {market.code: market for market in (*MARKETS, *OTHER_MARKETS)}


def first_with_prices(viewer: Viewer) -> Market:
    return next((market for market in MARKETS if market.latest_date(viewer)), MARKETS[0])


def markets_to_offer(viewer: Viewer, chosen: Market) -> list[Market]:
    return [*MARKETS, *(market for market in OTHER_MARKETS if market is chosen or market.latest_date(viewer))]


def node_url(node: str | None, market: Market, at: datetime | None = None, **window: object) -> str:
    """The node's page, or its rows if that page does not show the market. `at` picks a date and an hour."""
    if at:
        hour = {"at": calendar.iso(at)} if market in MARKETS else {"hour_ending": calendar.hour_ending(at)}
        window = {"date": calendar.trade_date(at), **hour}
    if market in MARKETS:
        return reverse("nodes") + links.changed(node=node, market=market.code, **window)
    return links.to_report(market.report, node=node, market=market.code, **window)


def latest_date(viewer: Viewer, as_of: datetime | None = None) -> date | None:
    return max(filter(None, (market.latest_date(viewer, as_of) for market in MARKETS)), default=None)


def node_names(viewer: Viewer) -> pl.Series:
    """Every node of the first market, and the others' of their latest day: years of runs are slow to go through."""
    names = [gate.choices(viewer, MARKETS[0].report)["node"]]
    for market in MARKETS[1:]:
        if latest := market.latest_date(viewer):
            names.append(gate.choices(viewer, market.report, Query.days(latest))["node"])
    return pl.concat(names).unique().sort()


def over_time(title: str, unit: str, lines: list[tuple[str, int, pl.DataFrame]], value: str) -> Figure | None:
    """A line for each name, colour and rows. None if all are empty."""
    lines = [(name, colour, rows) for name, colour, rows in lines if rows[value].count()]
    if not lines:
        return None
    start = min(rows["interval_start"][0] for *_, rows in lines)
    bucket = thinning.bucket_for(max(rows["interval_end"][-1] for *_, rows in lines) - start)
    figure = Figure(title=title, unit=unit, has_legend=True)
    for name, colour, rows in lines:
        kept = thinning.thin(rows, [], [value], bucket)
        is_thinned = kept.height < rows[value].count()
        figure.traces.append(figures.steps(name, colour, kept, value, bucket=bucket if is_thinned else timedelta()))
        if is_thinned:
            figure.notes = [thinning.note(bucket)]
    return figure
