"""/publications/<sequence>/: a ledger entry, and what it changed."""

from datetime import timedelta
from typing import Any

import polars as pl
from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_safe

from gridpost.site import grid, links, news, wording
from gridpost.site.grid import Cell, Grid, Heading
from gridpost.site.pages import page
from gridpost.site.report.table import Pager
from publishing import calendar, gate
from publishing.api import params
from publishing.conf import Setting
from publishing.declare import Column, Grain, Report, Type
from publishing.declare.catalogue import REPORTS
from publishing.faults import Refused
from publishing.models import Publication
from publishing.reads.diff import Diff, diff
from publishing.viewers import Viewer

DIFF_ROWS = Setting("GRIDPOST_PAGE_DIFF_ROWS", 500_000, "The most changed rows that a publication's page will compare.")


@require_safe
@page
def publication_page(request: HttpRequest, viewer: Viewer, sequence: int) -> HttpResponse:
    params.refuse_unknown(request.GET, ["against", "page", "tz"])
    visible = news.newest(gate.ledger_for(viewer))
    publication = visible.filter(sequence=sequence).select_related("target").first()
    if publication is None:
        raise Http404(f"There is no publication {sequence} that you may read.")
    report = REPORTS[publication.report]
    selection = {"date": publication.trade_date, "market": publication.market or None, "tz": request.GET.get("tz")}
    moments = {"after": publication.published_at, "before": publication.published_at - timedelta(microseconds=1)}
    context = {
        "publication": publication,
        "report": report,
        "viewer": viewer,
        "undoing": visible.filter(target=publication).first(),
        "views": {name: links.to_report(report, **selection, as_of=calendar.iso(at)) for name, at in moments.items()},
        "latest_url": links.to_report(report, **selection),
    }
    if publication.kind == Publication.Kind.RELEASE and not context["undoing"]:
        context |= _changes(viewer, publication, request.GET)
    return render(request, "site/publication.html", context)


def _changes(viewer: Viewer, publication: Publication, given: QueryDict) -> dict[str, Any]:
    if publication.added + publication.extended + publication.changed + publication.removed > DIFF_ROWS.get():
        return {"too_large": DIFF_ROWS}
    try:
        found = diff(viewer, publication.sequence, params.whole_number(given, "against", 0, least=1) or None)
    except Refused as refusal:
        raise params.BadParameter("against", str(refusal)) from None
    pager = Pager(found.rows.schema, given)
    pager.add(found.rows)
    pager.refuse_past_end()
    return {"pager": pager, "given": given, "is_whole": True, "grid": _grid(found, pager.rows), "against": found.before}


def _grid(found: Diff, rows: pl.DataFrame) -> Grid:
    """A line for each value that differs, or for each row where it has no values."""
    report = found.report
    keys = [report.column(name) for name in report.order]
    headings = _headings(report, keys)
    lines = []
    for row in rows.to_dicts():
        lines += _lines(found, keys, row)

    # A phone has no room for what the page's heading or the other columns already say.
    minor = {"Market", "Change", "Difference"}
    if report.grain is Grain.HOUR:
        minor.add("Start")
    classes = [" minor" if heading.label in minor else "" for heading in headings]
    return Grid(_marked(headings, classes), [_marked(line, classes) for line in lines])


def _headings(report: Report, keys: list[Column]) -> list[Heading]:
    headings = [Heading("Start" if key.name == "interval_start" else wording.heading(key.name)) for key in keys]
    if report.finest_grain.seconds:
        headings.insert(1, Heading("Hour ending", kind="number"))
    headings += [Heading("Change"), Heading("Column")]
    headings += [Heading(label, kind="number") for label in ("Before", "After", "Difference")]
    return headings


def _lines(found: Diff, keys: list[Column], row: dict[str, Any]) -> list[list[Cell]]:
    """One row's lines. Only the first repeats its keys."""
    key_cells = [Cell(grid.spelt(key, row[key.name])) for key in keys]
    if found.report.finest_grain.seconds:
        hour = calendar.hour_ending(row["interval_start"])
        key_cells.insert(1, Cell(str(hour), "number"))
    key_cells.append(Cell(row["change"].capitalize()))

    lines = []
    for name in found.values:
        before, after = row[f"{name}_before"], row[f"{name}_after"]
        if before != after:
            lines.append(key_cells + _value_cells(found.report.column(name), before, after))
            key_cells = [Cell("", "ditto")] * len(key_cells)
    return lines or [key_cells + [Cell("")] * 4]


def _value_cells(column: Column, before: Any, after: Any) -> list[Cell]:
    label = wording.heading(column.name)
    if column.unit:
        label += f", {column.unit}"
    kind, decimals, difference = "prose", None, ""
    if column.type is Type.NUMBER:
        kind = "number"
        decimals = max(2, wording.places_in(before or 0.0), wording.places_in(after or 0.0))
        if before is not None and after is not None:
            difference = wording.signed(after - before, decimals)
    return [
        Cell(label),
        Cell(grid.spelt(column, before, decimals), f"{kind} before"),
        Cell(grid.spelt(column, after, decimals), f"{kind} after"),
        Cell(difference, "number"),
    ]


def _marked(line: list[Any], classes: list[str]) -> list[Any]:
    return [cell._replace(kind=cell.kind + more) for cell, more in zip(line, classes, strict=True)]
