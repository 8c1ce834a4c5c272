"""/oasis/<slug>/ and /cmri/<slug>/."""

from typing import Any

from django.http import HttpRequest, HttpResponse, HttpResponseBase
from django.shortcuts import redirect, render
from django.views.decorators.http import require_safe

from cmri import screens
from gridpost.site import catalogue, grid, periods
from gridpost.site.report import asking, in_force, issues
from gridpost.site.report.downloads import downloads_for
from gridpost.site.report.filters import filters_for
from gridpost.site.report.history import history_of
from gridpost.site.report.scan import SCAN_ROWS, scan
from gridpost.site.report.selection import Selection, select
from publishing import gate
from publishing.api import params, questions
from publishing.api.base import find_report
from publishing.api.replies.streaming import in_turn
from publishing.declare import Type
from publishing.declare.viewers import Viewer
from publishing.market import reworded
from publishing.reads import absence, caveats
from publishing.web import links, mistakes
from publishing.web.links import Link
from publishing.web.pages import page

PAGE_PARAMETERS = ("chart", "page", "view", *questions.PARAMETERS)


@require_safe
@page
def report_page(request: HttpRequest, viewer: Viewer, section: str, slug: str) -> HttpResponseBase:
    report = find_report(section, slug)
    if address := asking.address_from_form(request.GET):
        return redirect(request.path + address)
    given = mistakes.with_instants(request.GET, [key.name for key in report.keys if key.type is Type.INSTANT])
    selection = select(viewer, report, given, also=questions.names(given, PAGE_PARAMETERS))
    reading = selection.read()
    return in_turn([reading], lambda: _render(request, selection, reading))


def _render(request: HttpRequest, selection: Selection, reading: gate.Reading) -> HttpResponse:
    report, given = selection.report, selection.params
    results = _results(selection, reading)
    downloads = downloads_for(request, selection, results["pager"].seen if "pager" in results else 0)
    context = {
        "report": report,
        "section_title": catalogue.section_title(report.section),
        "selection": selection,
        "given": given,
        "picker": periods.Picker(given, selection.query, selection.latest, report.finest_grain),
        "filters": filters_for(selection),
        "asking": asking.Controls(selection),
        "refused_comparison": asking.refused_comparison(request),
        "carried": links.carried(given, ["chart", "view", "tz", "as_of"]),
        "carried_by_as_of": links.carried(given, [name for name in given if name not in ("as_of", "page")]),
        "show_all": selection.narrowed and links.changed(given, **{selection.narrowed[0]: ""}),
        "caveats": caveats.caveats(reading),
        "opened_on": [(key, value, links.changed(given, **{key: ""})) for key, value in selection.opened_on.items()],
        "issues_url": issues.link_for(selection),
        "history": history_of(selection),
        "downloads": downloads,
        "querynames": catalogue.querynames().get(report.slug, []),
        **results,
    }
    response = render(request, "site/report/page.html", context)
    response["Link"] = f'<{downloads.urls["json"]}>; rel="alternate"; type="application/json"'
    return response


def _results(selection: Selection, reading: gate.Reading) -> dict[str, Any]:
    viewer, report, given = selection.viewer, selection.report, selection.params
    question = selection.question
    fits_screen = question.period in ("", "hour") and not (question.limit or question.columns or question.has_versions)
    has_screen = not report.is_public and screens.has_layout(report) and fits_screen
    as_screen = params.one_of(given, "view", ["rows", "screen"] if has_screen else ["rows"]) == "screen"
    found = scan(selection, reading, as_screen=as_screen)
    if not found.pager.seen:
        return {"absence": absence.empty_reason(viewer, report, selection.query)}
    rows = found.pager.rows
    if as_screen:
        table = grid.of_screen(report, rows, given)
    else:
        stamped = gate.releases(viewer, report).filter(sequence__in=rows["publication"].drop_nulls().unique().to_list())
        corrections = set(stamped.filter(is_correction=True).values_list("sequence", flat=True))
        table = grid.of_rows(question.shape(report), rows, given, corrections, question.columns)
    chart, measures = found.sketch.finish() if found.is_whole else (None, [])
    layouts = [
        Link("Rows", links.changed(given, view=None, sort=None) + "#rows", not as_screen),
        Link(reworded("CMRI layout"), links.changed(given, view="screen", sort=None) + "#rows", as_screen),
    ]
    return {
        "grid": table,
        "pager": found.pager,
        "is_whole": found.is_whole,
        "is_in_force": in_force.applies(report, selection.query),
        "absent_dates": absence.absent_dates(reading),
        "partial_rows": found.partial_rows,
        "scan_limit": SCAN_ROWS,
        "chart": chart,
        "measures": measures,
        "layouts": layouts if has_screen else [],
    }
