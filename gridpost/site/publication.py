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
from publishing.declare import Grain, Type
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
    headings = [Heading("Start" if key.name == "interval_start" else wording.heading(key.name)) for key in keys]
    has_hours = bool(report.finest_grain.seconds)
    headings[1:1] = [Heading("Hour ending", kind="number")] * has_hours
    headings += [Heading("Change"), Heading("Column")]
    headings += [Heading(label, kind="number") for label in ("Before", "After", "Difference")]
    lines: list[Any] = []
    for row in rows.to_dicts():
        place = [Cell(grid.spelt(key, row[key.name])) for key in keys]
        place[1:1] = [Cell(str(calendar.hour_ending(row["interval_start"])), "number")] if has_hours else []
        place.append(Cell(row["change"].capitalize()))
        differing = [name for name in found.values if row[f"{name}_before"] != row[f"{name}_after"]]
        if not differing:
            lines.append([*place, *[Cell("")] * 4])
        for name in differing:
            column, before, after = report.column(name), row[f"{name}_before"], row[f"{name}_after"]
            is_number = column.type is Type.NUMBER
            places = max(2, *(wording.places_in(value or 0.0) for value in (before, after))) if is_number else None
            moved = wording.signed(after - before, places) if places and None not in (before, after) else ""
            kind = "number" if is_number else "prose"
            label = wording.heading(name) + (f", {column.unit}" if column.unit else "")
            values = [Cell(grid.spelt(column, before, places), f"{kind} before")]
            values.append(Cell(grid.spelt(column, after, places), f"{kind} after"))
            lines.append([*place, Cell(label), *values, Cell(moved, "number")])
            place = [Cell("", "ditto")] * len(place)
    # A phone has no room for what the page's heading or the other columns already say.
    minor = {"Market", "Change", "Difference", *(["Start"] if report.grain is Grain.HOUR else [])}
    extra = [" minor" * (heading.label in minor) for heading in headings]
    return Grid(_marked(headings, extra), [_marked(line, extra) for line in lines])


def _marked(line: list[Any], classes: list[str]) -> list[Any]:
    return [cell._replace(kind=cell.kind + more) for cell, more in zip(line, classes, strict=True)]
