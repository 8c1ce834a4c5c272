"""/publications/<sequence>/: a ledger entry, and what it changed."""

from datetime import timedelta
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.urls import reverse
from django.views.decorators.http import require_safe

from gridpost.site import news
from gridpost.site.changes import changes_grid
from gridpost.site.desk import offers
from gridpost.site.report.table import Pager
from publishing import calendar, gate
from publishing.api import params
from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.models import Publication
from publishing.reads.diff import diff
from publishing.support.conf import Setting
from publishing.support.faults import Refused
from publishing.web import links
from publishing.web.pages import page

DIFF_ROWS = Setting("GRIDPOST_PAGE_DIFF_ROWS", 500_000, "The most changed rows that a publication's page will compare.")


@require_safe
@page
def publication_page(request: HttpRequest, viewer: Viewer, sequence: int) -> HttpResponse:
    visible = news.newest(gate.ledger_for(viewer))
    publication = visible.filter(sequence=sequence).select_related("target").first()
    if publication is None:
        raise Http404(f"There is no publication {sequence} that you may read.")
    report = REPORTS[publication.report]
    params.refuse_unknown(request.GET, ["against", "page", "tz", *_keys(report)])
    selection = {"date": publication.trade_date, "market": publication.market or None, "tz": request.GET.get("tz")}
    selection |= {key: request.GET.get(key) or None for key in _keys(report)}
    moments = {"after": publication.published_at, "before": publication.published_at - timedelta(microseconds=1)}
    context = {
        "publication": publication,
        "report": report,
        "viewer": viewer,
        "undoing": visible.filter(target=publication).first(),
        "views": {name: links.to_report(report, **selection, as_of=calendar.iso(at)) for name, at in moments.items()},
        "latest_url": links.to_report(report, **selection),
    }
    if viewer.is_operator and not context["undoing"]:
        context["offers"] = offers.on_publication(publication, report)
    if publication.kind == Publication.Kind.RELEASE and not context["undoing"]:
        context["filters"] = _filters(publication, request.GET)
        context |= _changes(viewer, publication, request.GET)
    return render(request, "site/publication.html", context)


def _keys(report: Report) -> list[str]:
    """The keys to filter by. A publication has only one market and one owner."""
    fixed = {"market", *(audience.column for audience in report.audiences)}
    return [key.name for key in report.text_keys if key.name not in fixed]


def _filters(publication: Publication, given: QueryDict) -> list[tuple[str, str, str]]:
    """Return each filter's name, its value and the address of its suggestions."""
    report = REPORTS[publication.report]
    route = reverse("report-names", args=[report.section, report.slug])
    return [
        (key, ",".join(filter(None, given.getlist(key))), route + links.changed(key=key, date=publication.trade_date))
        for key in _keys(report)
    ]


def _changes(viewer: Viewer, publication: Publication, given: QueryDict) -> dict[str, Any]:
    filters = params.parse_filters(viewer, REPORTS[publication.report], given)
    count = publication.added + publication.extended + publication.changed + publication.removed
    if count > DIFF_ROWS.get() and not filters:
        return {"too_large": DIFF_ROWS}
    against = params.whole_number(given, "against", 0, least=1) or None
    try:
        found = diff(viewer, publication.sequence, against, Query(filters=filters))
    except Refused as refusal:
        raise params.BadParameter("against" if against else next(iter(filters), "against"), str(refusal)) from None
    pager = Pager(found.rows.schema, given)
    pager.add(found.rows)
    pager.refuse_past_end()
    return {
        "pager": pager,
        "given": given,
        "is_whole": True,
        "is_filtered": bool(filters),
        "grid": changes_grid(found.report, pager.rows),
        "against": found.before,
    }
