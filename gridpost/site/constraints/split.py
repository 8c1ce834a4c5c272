"""A node's congestion by constraint: shift factor times shadow price, negated for flowgates (BPM 10.2.7).

Shift factors are for holders of the NDA, and embargoed. The gate sees to both.
"""

from collections import defaultdict
from dataclasses import dataclass, replace
from datetime import date

import polars as pl

from cmri.reports.portal import SHIFT_FACTORS
from gridpost.site.constraints import binding
from gridpost.site.prices import Market
from publishing import gate
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer

DATES_AT_ONCE = 31
LISTED = 15
DIRECTIONS = {"IMPORT": "I", "EXPORT": "E"}
# The classes that each kind of shadow price is for. Scheduling and nodal group constraints have no shift factors.
IS_INTERTIE = {"Intertie": True, "Branch or nomogram": False}


@dataclass
class Split:
    """Averages, for each MWh, over the node's priced intervals on the dates that have shift factors."""

    dates: list[date]
    parts: list[tuple[str, float]]
    congestion: float

    @property
    def remainder(self) -> float:
        return self.congestion - sum(value for _, value in self.parts)


def factors(viewer: Viewer, market: Market, query: Query, node: str) -> gate.Reading:
    return gate.read(viewer, SHIFT_FACTORS, replace(query, filters={"market": [market.code], "node": [node]}))


def split(viewer: Viewer, market: Market, query: Query, node: str) -> Split | None:
    """None if no interval has both a congestion price and released shift factors."""
    releases = factors(viewer, market, query, node).publications
    released = sorted(filter(None, releases.values_list("trade_date", flat=True).distinct()))
    totals: dict[str, float] = defaultdict(float)
    dates: set[date] = set()
    congestion, intervals = 0.0, 0
    for days in _stretches(released):
        whole = Query.days(days[0], days[-1])
        window = replace(query, start=max(whole.start, query.start), end=min(whole.end, query.end))
        prices = market.read(viewer, window, [node]).frame().drop_nulls("congestion")
        prices = prices.filter(pl.col("trade_date").is_in(days))
        dates.update(prices["trade_date"])
        congestion += float(prices["congestion"].sum())
        intervals += prices.height
        for name, total in _contributions(viewer, market, window, node, prices.select("interval_start")):
            totals[name] += total
    if not intervals:
        return None

    means = sorted(((name, total / intervals) for name, total in totals.items()), key=lambda p: (-abs(p[1]), p[0]))
    parts, others = means[:LISTED], means[LISTED:]
    if others:
        parts.append((f"{len(others):,} more", sum(value for _, value in others)))
    return Split(sorted(dates), parts, congestion / intervals)


def _stretches(days: list[date]) -> list[list[date]]:
    found: dict[int, list[date]] = defaultdict(list)
    for day in days:
        found[(day - days[0]).days // DATES_AT_ONCE].append(day)
    return list(found.values())


def _contributions(
    viewer: Viewer, market: Market, window: Query, node: str, priced: pl.DataFrame
) -> list[tuple[str, float]]:
    """Each constraint's part, summed over the priced intervals."""
    sign = pl.when(pl.col("constraint_class") == "FLOWGATE").then(-1).otherwise(1)
    rows = factors(viewer, market, window, node).frame().join(priced, on="interval_start", how="semi")
    rows = rows.select(
        "interval_start",
        "constraint",
        cause="constraint_cause",
        is_intertie=pl.col("constraint_class") == "INTERTIE",
        way=pl.col("constraint_direction").replace_strict(DIRECTIONS, default=""),
        factor=pl.col("shift_factor") * sign,
    )
    found: list[tuple[str, float]] = []
    for source in binding.readings(viewer, market, window):
        kind = binding.KINDS[source.report]
        if kind not in IS_INTERTIE:
            continue
        # HASP's shadow prices are hourly, and its shift factors are not.
        start = source.report.grains_of(market.code).floors(pl.col("interval_start"))
        own = rows.filter(is_intertie=IS_INTERTIE[kind]).with_columns(start=start)
        for prices in binding.shadow_prices(source):
            pairs = own.join(prices, left_on=["start", "constraint"], right_on=["interval_start", "constraint"])
            pairs = pairs.filter(_agree("cause", "cause_right"), _agree("way", "direction"))
            # A nomogram has a factor for each segment, but one shadow price, which must count once.
            part = (pl.col("factor") * pl.col("shadow_price")).mean()
            parts = pairs.group_by("interval_start", "constraint", "cause_right", "direction").agg(part=part)
            found += parts.group_by("constraint").agg(pl.col("part").sum()).rows()
    return found


def _agree(first: str, second: str) -> pl.Expr:
    """Either report may leave the key empty, and they differ in how they write Base Case."""
    one, other = (pl.col(name).str.to_uppercase().str.replace_all("[ _]", "") for name in (first, second))
    return (one == other) | (one == "") | (other == "")
