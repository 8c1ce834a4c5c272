"""The three binding prices at a node, which several pages show together in the same colours."""

from dataclasses import dataclass, replace
from datetime import date, timedelta

import polars as pl
from django.urls import reverse

from gridpost.site import periods, thinning
from oasis.reports.prices import LMP_DAM, LMP_FMM, LMP_HASP, LMP_RTCD, LMP_RTD
from publishing import gate
from publishing.declare import Grain, Report
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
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

    def read(self, viewer: Viewer, query: Query, nodes: list[str]) -> gate.Reading:
        return gate.read(viewer, self.report, replace(query, filters={"market": [self.code], "node": nodes}))

    def latest_date(self, viewer: Viewer) -> date | None:
        return periods.latest_date(viewer, self.report, Query(filters={"market": [self.code]}))


DAY_AHEAD = Market("DAM", "Day-ahead", 0, LMP_DAM)
FIFTEEN_MINUTE = Market("FMM", "Fifteen-minute", 2, LMP_FMM)
FIVE_MINUTE = Market("RTD", "Five-minute", 1, LMP_RTD)
MARKETS = (DAY_AHEAD, FIFTEEN_MINUTE, FIVE_MINUTE)
OTHER_MARKETS = (
    Market("HASP", "Hour-ahead", 3, LMP_HASP),
    Market("RUC", "RUC", 4, LMP_DAM),
    Market("RTCD", "Contingency", 5, LMP_RTCD),
)
EVERY_MARKET = {market.code: market for market in (*MARKETS, *OTHER_MARKETS)}


def first_with_prices(viewer: Viewer) -> Market:
    return next((market for market in MARKETS if market.latest_date(viewer)), DAY_AHEAD)


def markets_to_offer(viewer: Viewer, chosen: Market) -> list[Market]:
    return [*MARKETS, *(market for market in OTHER_MARKETS if market is chosen or market.latest_date(viewer))]


def node_url(node: str | None, market: Market, **window: object) -> str:
    """The node's page, or its rows if that page does not show the market."""
    if market in MARKETS:
        return reverse("nodes") + links.changed(node=node, market=market.code, **window)
    return links.to_report(market.report, node=node, market=market.code, **window)


def latest_date(viewer: Viewer) -> date | None:
    return max(filter(None, (market.latest_date(viewer) for market in MARKETS)), default=None)


def node_names(viewer: Viewer) -> pl.Series:
    """Every day-ahead node, and the real-time nodes of the latest day: years of runs are slow to go through."""
    names = [gate.choices(viewer, DAY_AHEAD.report)["node"]]
    for market in (FIFTEEN_MINUTE, FIVE_MINUTE):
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
