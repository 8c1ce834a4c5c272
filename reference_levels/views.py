"""The page that shows the working behind a default bid."""

from dataclasses import dataclass
from datetime import datetime
from decimal import Decimal
from typing import Any

from django.http import HttpRequest, HttpResponse
from django.shortcuts import render
from django.urls import reverse

from publishing import calendar, gate
from publishing.api import params
from publishing.declare import Column, Grain, Report
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.market import current
from publishing.web import links, wording
from publishing.web.figures import COLOURS, Figure, Trace
from publishing.web.pages import page
from reference_levels import explain
from reference_levels.opportunity.charts import charts_of

Rows = list[dict[str, Any]]
STEP_PLACES = 6


@dataclass(frozen=True)
class Sheet:
    """Rows, without the columns that are empty in all of them."""

    columns: list[Column]
    rows: list[tuple[list[str], int]]

    @property
    def fields(self) -> list[tuple[Column, str]]:
        return list(zip(self.columns, self.rows[0][0], strict=True))


@page
def working_page(request: HttpRequest, viewer: Viewer, slug: str) -> HttpResponse:
    report, given = explain.find_report(slug), request.GET
    gate.admit(viewer, report)
    params.refuse_unknown(given, [*explain.PARAMETERS, "tz"])
    has_market = params.single(given, "market") or len(report.markets) == 1
    if not (params.single(given, "resource") and params.single(given, "date") and has_market):
        return _choose(request, viewer, report)
    found = explain.explain_request(viewer, report, given)
    context = {
        "found": found,
        "as_of": explain.parse_as_of(given),
        "bid": _sheet(report, found.rows, without=("interval_start", "trade_date", "market", "resource")),
        "chart": _chart(found.rows),
        "outlook_charts": charts_of(found.hours) if found.runs else [],
        "is_monthly": report.finest_grain is Grain.MONTH,
        "inputs": [(entry, _sheet(entry.report, [*entry.rows])) for entry in found.inputs],
        "steps": [(step, _spelt(step.value)) for step in found.steps],
        "has_withheld": any(entry.withheld for entry in found.inputs),
        "api": reverse("api-working", args=[slug]) + links.changed(given, tz=None),
    }
    return render(request, "working/bid.html", context)


def _choose(request: HttpRequest, viewer: Viewer, report: Report) -> HttpResponse:
    text, market = params.single(request.GET, "date"), params.one_of(request.GET, "market", report.markets)
    day = params.parse_date("date", text) if text else calendar.today()
    start, end = calendar.day_bounds(day)
    filters = {"market": [market]} if market else {}
    query = Query(start=start, end=end, filters=filters, as_of=explain.parse_as_of(request.GET))
    bids = gate.read(viewer, report, query).frame().select("resource", "market").unique().sort("resource", "market")
    resources = [
        (
            name,
            [
                links.Link(bid_market, links.changed(request.GET, date=day, market=bid_market, resource=name))
                for bid_market in markets
            ],
        )
        for name, markets in bids.group_by("resource", maintain_order=True).agg("market").iter_rows()
    ]
    context = {"report": report, "trade_date": day, "resources": resources, "query": query}
    return render(request, "working/choose.html", context)


def _sheet(report: Report, rows: Rows, without: tuple[str, ...] = ()) -> Sheet:
    is_dated = "trade_date" in report.schema and not report.finest_grain.seconds
    left_out = {"published_at", "publication", "hour_ending", *without}
    left_out |= {"interval_start", "interval_end"} if is_dated else {"trade_date"}
    columns = [c for c in report.columns if c.name not in left_out and any(r[c.name] not in (None, "") for r in rows)]
    return Sheet(columns, [([_spelt(row[c.name]) for c in columns], row["publication"]) for row in rows])


def _spelt(value: object) -> str:
    match value:
        case bool():
            return "Yes" if value else "No"
        case datetime():
            return wording.moment(value)
        case float() | Decimal():
            return wording.figure(float(value), wording.places_in(round(float(value), STEP_PLACES)))
    return "" if value is None else str(value)


def _chart(rows: Rows) -> Figure | None:
    """An energy bid against output, or start-up bids against time off line."""
    if "price" in rows[0]:
        figure = Figure(title="Default energy bid", unit=current().price_unit, x_title="MW")
        x, y = "start_mw", "price"
    else:
        figure = Figure(title="Start-up cost", unit=current().currency_sign, x_title="min off line")
        x, y = "cooling_minutes", "cost"

    curves: dict[str, Rows] = {}
    for row in rows:
        if row.get(x) is not None and row[y] is not None:
            parts = (row["configuration"], row.get("period"))
            name = " ".join(part for part in parts if part and part != "ALL")
            curves.setdefault(name or row["resource"], []).append(row)

    for number, (name, curve) in enumerate(curves.items()):
        xs = [row[x] for row in curve]
        ys = [row[y] for row in curve]
        end_mw = curve[-1].get("end_mw")
        if end_mw is not None:
            xs.append(end_mw)
            ys.append(ys[-1])
        labels: list[str | None] = [f"{_spelt(at)} {figure.x_title}" for at in xs]
        figure.traces.append(Trace(name, number % COLOURS, xs, ys, labels))
    return figure if figure.traces else None
