"""A screenful of rows, set for reading: local times, aligned figures, units in the headings."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple

import polars as pl
from django.http import QueryDict
from django.urls import reverse

from gridpost.site import codes, prices
from publishing.declare import Column, Grain, Report, Type, number, text
from publishing.market import features
from publishing.web import links, wording
from reference_levels.explain import EXPLAINED

MAX_PLACES = 5
PROSE_LENGTH = 48
PRICE_REPORTS = tuple(market.report.slug for market in prices.MARKETS)


class Heading(NamedTuple):
    label: str
    unit: str = ""
    kind: str = ""
    """A CSS class."""
    description: str = ""
    url: str = ""
    order: str = ""


class Cell(NamedTuple):
    text: str
    kind: str = ""
    url: str = ""


Labelled = tuple[str, Heading, list[Cell]]
"""A column: its name in `sort`, its heading and its cells."""


@dataclass
class Grid:
    headings: list[Heading]
    rows: list[Sequence[Cell]]
    is_rounded: bool = False
    glossary: Sequence[tuple[str, str]] = ()
    """The codes in its cells, each with its plain name."""
    kind: str = ""
    """A CSS class."""


def of_rows(
    report: Report, rows: pl.DataFrame, given: QueryDict, corrections: Collection[int], chosen: Sequence[str] = ()
) -> Grid:
    if chosen:
        return _sortable(report, [(name, *column_of(report.column(name), rows[name])) for name in chosen], rows, given)
    columns = time_columns(report, rows)
    columns += [(c.name, *column_of(c, rows[c.name])) for c in (*report.key_columns, *report.measures)]
    columns.append(("published_at", Heading("Published"), _stamps(rows, corrections, given)))
    if report.slug in EXPLAINED and features.is_on("reference-levels"):
        columns.append(("", Heading("Working"), _workings(report, rows, given)))
    return _sortable(report, columns, rows, given)


def of_screen(report: Report, rows: pl.DataFrame, given: QueryDict) -> Grid:
    """Rows already pivoted to CMRI's layout, with a column for each hour or interval."""
    declared = {column.name: column for column in report.columns} | {"measure": text("measure", "")}
    across = [name for name in rows.columns if name not in declared]
    numbers = [rows[name] for name in across if rows[name].dtype == pl.Float64]
    places = min(max(map(_places, numbers), default=0), MAX_PLACES)
    unit = report.measures[0].unit if len(report.measures) == 1 else ""
    columns = [(name, *column_of(declared[name], rows[name])) for name in rows.columns if name in declared]
    for name in across:
        kind = number(name, unit, "") if rows[name].dtype == pl.Float64 else text(name, "")
        cells = [Cell(spelt(kind, value, places), "number") for value in rows[name]]
        columns.append((name, Heading(name, unit, "number"), cells))
    return _sortable(report, columns, rows, given)


def _sortable(report: Report, columns: list[Labelled], rows: pl.DataFrame, given: QueryDict) -> Grid:
    headings, cells = [], []
    # A phone has no room for what the page says elsewhere.
    minor = {
        "trade_date": bool(given.get("date")),
        "interval_start": report.grain is Grain.HOUR and "hour_ending" in rows and not rows["hour_ending"].has_nulls(),
        "market": len(report.markets) == 1,
    }
    for name, heading, column in columns:
        if minor.get(name) and not given.get("columns"):
            heading, column = heading._replace(kind="minor"), [cell._replace(kind="minor") for cell in column]
        order = {name: "ascending", f"-{name}": "descending"}.get(given.get("sort", ""), "")
        wanted = {"": name, "ascending": f"-{name}", "descending": None}[order]
        # A limit is of the rows that come first in some order, so it goes when the order does.
        url = links.changed(given, sort=wanted, **({} if wanted else {"limit": None}))
        headings.append(heading._replace(url=name and url + "#rows", order=order))
        if name == "node" and report.slug in PRICE_REPORTS:
            column = [cell._replace(url=_node_url(report, cell.text, given)) for cell in column]
        cells.append(column)
    is_rounded = any(_places(values) > MAX_PLACES for values in rows if values.dtype == pl.Float64)
    return Grid(headings, list(zip(*cells, strict=True)), is_rounded, _glossary(rows))


def _node_url(report: Report, node: str, given: QueryDict) -> str:
    markets = [market for market in prices.MARKETS if market.report.slug == report.slug]
    market = next((market for market in markets if market.code == given.get("market")), markets[0])
    return links.keeping(prices.node_url(node, market), given, "date", "start", "end", "known_at")


def _glossary(rows: pl.DataFrame) -> list[tuple[str, str]]:
    keys = [name for name in rows.columns if name in codes.BY_KEY]
    named = [(code, codes.plain(code, key)) for key in keys for code in rows[key].drop_nulls().unique().sort()]
    return [(code, name) for code, name in dict.fromkeys(named) if name.upper() != code.upper()]


def column_of(column: Column, values: pl.Series) -> tuple[Heading, list[Cell]]:
    kind = "number" if column.type in (Type.NUMBER, Type.INTEGER) else ""
    places = min(_places(values), MAX_PLACES) if column.type is Type.NUMBER else 0
    if column.is_price or column.is_money:
        places = max(places, 2)
    texts = [spelt(column, value, places) for value in values]
    if max(map(len, texts), default=0) > PROSE_LENGTH:
        kind = "prose"
    heading = Heading(wording.heading(column.name), column.unit, kind, column.description)
    return heading._replace(unit="" if column.unit == heading.label else column.unit), [Cell(t, kind) for t in texts]


def spelt(column: Column, value: Any, places: int | None = None) -> str:
    """A number is given in full unless `places` says otherwise."""
    if value is None:
        return ""
    match column.type:
        case Type.NUMBER:
            return wording.figure(value, wording.places_in(value) if places is None else places)
        case Type.BOOLEAN:
            return "Yes" if value else "No"
        case Type.INSTANT:
            return wording.moment(value)
        case Type.DATE:
            return wording.day(value)
    return str(value)


def time_columns(report: Report, rows: pl.DataFrame) -> list[Labelled]:
    if not report.time_columns:
        return []
    periods: list[tuple[datetime, datetime]] = rows.select("interval_start", "interval_end").rows()
    if not report.finest_grain.is_fixed:
        labels = ("Start", "End") if report.grain is Grain.EVENT else ("In effect from", "Until")
        return [
            (column.name, Heading(label), column_of(column, rows[column.name])[1])
            for column, label in zip(report.time_columns, labels, strict=False)
        ]
    if rows["hour_ending"].null_count() == rows.height:
        return [("interval_start", Heading("Trade dates"), [Cell(wording.period(*period)) for period in periods])]
    intervals = [
        Cell("" if hour is None else wording.clocks(*period))
        for period, hour in zip(periods, rows["hour_ending"], strict=True)
    ]
    date, hour = ((c.name, *column_of(c, rows[c.name])) for c in report.time_columns[2:])
    return [date, hour, ("interval_start", Heading("Interval"), intervals)]


def _places(values: pl.Series) -> int:
    return max(map(wording.places_in, values.drop_nulls()), default=0)


def _stamps(rows: pl.DataFrame, corrections: Collection[int], given: QueryDict) -> list[Cell]:
    urls = {sequence: links.keeping(reverse("publication", args=[sequence]), given) for sequence in corrections}
    return [
        Cell(f"Corrected {wording.near(at)}", "corrected", urls[sequence])
        if sequence in corrections
        else Cell(wording.near(at) if at else "", "muted")
        for at, sequence in rows.select("published_at", "publication").rows()
    ]


def _workings(report: Report, rows: pl.DataFrame, given: QueryDict) -> list[Cell]:
    route = reverse("working", args=[report.slug])
    return [
        Cell("Show", url=links.keeping(route + links.changed(date=day, market=market, resource=resource), given))
        for day, market, resource in rows.select("trade_date", "market", "resource").rows()
    ]
