"""Which constraints bound over some dates, gathered from a stream of their shadow prices."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from typing import Any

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
Identity = tuple[str, ...]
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
    found = [gate.kept(source, _tallies) for source in sources]
    if not any(rows.height for rows in found):
        return Binding([], 0, None)

    tallies = pl.concat(rows for rows in found if rows.height)
    totals = tallies.group_by(IDENTITY).agg(*_combined(), clocks="clock", hours_by_clock="hours")
    ranked = totals.sort("weight", *IDENTITY, descending=[True, *[False] * len(IDENTITY)])
    by_slug = {source.report.slug: source for source in sources}
    listed = [_constraint(by_slug[row["report"]], row, window) for row in ranked.head(MAX_LISTED).to_dicts()]
    drawn = ranked.head(COLOURS).select(IDENTITY).rows()
    return Binding(listed, ranked.height, _chart(sources, drawn, listed, bucket))


def _tallies(source: gate.Reading) -> pl.DataFrame:
    """A row for each constraint and each hour of the clock in which it bound."""
    tallies: pl.DataFrame | None = None
    for rows in shadow_prices(source):
        tallies = _merged(_tally(rows), tallies)
    return pl.DataFrame() if tallies is None else tallies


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


def _constraint(source: gate.Reading, totals: dict[str, Any], window: dict[str, object]) -> Constraint:
    _, name, direction, cause = (totals[column] for column in IDENTITY)
    by_hour = dict(zip(totals["clocks"], totals["hours_by_clock"], strict=True))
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


def _chart(sources: list[gate.Reading], drawn: list[Identity], listed: list[Constraint], bucket: timedelta) -> Figure:
    parts: dict[Identity, pl.DataFrame] = {}
    for source in sources:
        own = tuple(key for key in drawn if key[0] == source.report.slug)
        if own and (rows := gate.kept(source, _thinned, own, bucket)).height:
            parts |= rows.partition_by(IDENTITY, as_dict=True)
    figure = Figure(title="Shadow prices while binding", unit=current().price_unit, has_legend=True)
    names = [constraint.name for constraint in listed[:COLOURS]]
    for colour, (key, constraint) in enumerate(zip(drawn, listed, strict=False)):
        name = constraint.name if names.count(constraint.name) == 1 else f"{constraint.name} · {constraint.kind}"
        if key in parts:  # unless it was withdrawn between the passes
            figure.traces.append(figures.dots(name, colour, parts[key], "shadow_price"))
    if len(listed) > COLOURS:
        figure.notes.append(f"The first {COLOURS} constraints of the table.")
    if any(rows["is_thinned"].any() for rows in parts.values()):
        figure.notes.append(thinning.note(bucket))
    return figure


def _thinned(source: gate.Reading, drawn: tuple[Identity, ...], bucket: timedelta) -> pl.DataFrame:
    """A second pass, now that it is known which few constraints to draw."""
    wanted = pl.DataFrame(drawn, schema=IDENTITY, orient="row")
    pieces = []
    for batch in shadow_prices(source):
        rows = batch.join(wanted, on=IDENTITY, how="semi", maintain_order="left")
        thinned = thinning.thin(rows, IDENTITY, ["shadow_price"], bucket)
        pieces.append(thinned.with_columns(is_thinned=thinned.height < rows.height))
    return pl.concat(pieces or [pl.DataFrame()])
