"""Which constraints bound over some dates, gathered from a stream of their shadow prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import polars as pl

from gridpost.site import codes, thinning
from gridpost.site.prices import Market
from oasis.reports import prices_constraints as reports
from publishing import calendar, gate
from publishing.declare import Report, catalogue
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.web import figures, links
from publishing.web.figures import COLOURS, Figure

_KINDS = {
    reports.NOMOGRAM_SHADOW_PRICES: "Branch or nomogram",
    reports.NOMOGRAM_SHADOW_PRICES_RTD: "Branch or nomogram",
    reports.NOMOGRAM_SHADOW_PRICES_RTCD: "Branch or nomogram",
    reports.INTERTIE_SHADOW_PRICES: "Intertie",
    reports.INTERTIE_SHADOW_PRICES_RTD: "Intertie",
    reports.INTERTIE_SHADOW_PRICES_RTCD: "Intertie",
    reports.SCHEDULING_CONSTRAINT_SHADOW_PRICES: "Scheduling",
    reports.NODAL_GROUP_SHADOW_PRICES: "Nodal group",
}
KINDS = {report: kind for report, kind in _KINDS.items() if catalogue.has(report)}
IDENTITY = ("report", "constraint", "direction", "cause")
MAX_LISTED = 50
PRICE = pl.col("shadow_price")


@dataclass
class Constraint:
    report: Report
    name: str
    direction: str
    cause: str
    intervals: int
    hours: float
    mean: float
    peak: float
    """The shadow price furthest from zero."""
    first: datetime
    last: datetime
    by_hour: list[float]
    """Hours bound in each hour of the clock, from midnight."""
    url: str

    @property
    def kind(self) -> str:
        return " · ".join(filter(None, [KINDS[self.report], codes.plain(self.direction, "direction"), self.cause]))

    @property
    def shades(self) -> list[str]:
        return [f"{hours / max(self.by_hour):.2f}" for hours in self.by_hour]

    @property
    def busiest_hour(self) -> int:
        return self.by_hour.index(max(self.by_hour)) + 1


@dataclass
class Binding:
    constraints: list[Constraint]
    """Those of most weight, which is hours times the size of the shadow price."""
    count: int
    chart: Figure | None


def readings(viewer: Viewer, market: Market, query: Query) -> list[gate.Reading]:
    own = replace(query, filters={"market": [market.code]})
    return [gate.read(viewer, report, own) for report in KINDS if market.code in report.markets]


def shadow_prices(reading: gate.Reading) -> Iterator[pl.DataFrame]:
    """A row for each constraint and interval in which it bound. A file's repeated rows are added up."""
    keys = reading.report.key_names
    cause = next((key for key in ("constraint_cause", "constraint_type") if key in keys), None)
    for batch in reading.batches():
        named = batch.filter(PRICE != 0).with_columns(
            report=pl.lit(reading.report.slug),
            constraint=pl.col("interface" if "interface" in keys else "constraint"),
            direction=pl.col("direction") if "direction" in keys else pl.lit(""),
            cause=pl.col(cause) if cause else pl.lit(""),
        )
        yield named.group_by("interval_start", "interval_end", *IDENTITY, maintain_order=True).agg(PRICE.sum())


def gather(sources: list[gate.Reading], span: timedelta, window: dict[str, object]) -> Binding:
    """Memory goes with the number of constraints, not of dates. `window` is the dates' parameters, for links."""
    bucket = thinning.bucket_for(span)
    tallies: pl.DataFrame | None = None
    for source in sources:
        for rows in shadow_prices(source):
            tallies = _merged(_tally(rows), tallies)
    if tallies is None or tallies.is_empty():
        return Binding([], 0, None)

    weights = tallies.group_by(IDENTITY).agg(pl.col("weight").sum())
    ranked = weights.sort("weight", *IDENTITY, descending=[True, *[False] * len(IDENTITY)]).select(IDENTITY)
    parts = tallies.partition_by(IDENTITY, as_dict=True)
    by_slug = {source.report.slug: source for source in sources}
    listed = [_constraint(by_slug[key[0]], parts[key], window) for key in ranked.head(MAX_LISTED).rows()]
    return Binding(listed, ranked.height, _chart(sources, ranked.head(COLOURS), listed, bucket))


def _tally(rows: pl.DataFrame) -> pl.DataFrame:
    hours = (pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes() / 60
    return rows.with_columns(intervals=1).select(
        *IDENTITY,
        "intervals",
        clock=calendar.local(pl.col("interval_start")).dt.hour(),
        hours=hours,
        total=PRICE * hours,
        weight=PRICE.abs() * hours,
        peak=PRICE,
        first="interval_start",
        last="interval_start",
    )


def _merged(new: pl.DataFrame, earlier: pl.DataFrame | None) -> pl.DataFrame:
    rows = new if earlier is None else pl.concat([earlier, new])
    return rows.group_by(*IDENTITY, "clock").agg(_combined()).select(new.columns)


def _combined() -> list[pl.Expr]:
    peak = pl.col("peak")
    sums = pl.col("intervals", "hours", "total", "weight").sum()
    return [sums, peak.get(peak.abs().arg_max()), pl.col("first").min(), pl.col("last").max()]


def _constraint(source: gate.Reading, tallies: pl.DataFrame, window: dict[str, object]) -> Constraint:
    _, name, direction, cause = tallies.select(IDENTITY).row(0)
    totals = tallies.select(_combined()).row(0, named=True)
    by_hour = dict(tallies.select("clock", "hours").rows())
    key = "interface" if "interface" in source.report.key_names else "constraint"
    return Constraint(
        source.report,
        name,
        direction,
        cause,
        **{name: totals[name] for name in ("intervals", "hours", "peak", "first", "last")},
        mean=totals["total"] / totals["hours"],
        by_hour=[by_hour.get(hour, 0.0) for hour in range(24)],
        url=links.to_report(source.report, market=source.query.filters["market"], **{key: name}, **window),
    )


def _chart(sources: list[gate.Reading], drawn: pl.DataFrame, listed: list[Constraint], bucket: timedelta) -> Figure:
    """A second pass, now that it is known which few to keep."""
    kept, count = [], 0
    for source in sources:
        if source.report.slug in drawn["report"]:
            for batch in shadow_prices(source):
                rows = batch.join(drawn, on=IDENTITY, how="semi", maintain_order="left")
                count += rows.height
                kept.append(thinning.thin(rows, IDENTITY, ["shadow_price"], bucket))
    parts = pl.concat(kept).partition_by(IDENTITY, as_dict=True)
    figure = Figure(title="Shadow prices while binding", unit=current().price_unit, has_legend=True)
    names = [constraint.name for constraint in listed[:COLOURS]]
    for colour, (key, constraint) in enumerate(zip(drawn.rows(), listed, strict=False)):
        name = constraint.name if names.count(constraint.name) == 1 else f"{constraint.name} · {constraint.kind}"
        if key in parts:  # unless it was withdrawn between the passes
            figure.traces.append(figures.dots(name, colour, parts[key], "shadow_price"))
    if len(listed) > COLOURS:
        figure.notes.append(f"The first {COLOURS} constraints of the table.")
    if sum(rows.height for rows in kept) < count:
        figure.notes.append(thinning.note(bucket))
    return figure
