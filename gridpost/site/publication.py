"""/publications/<sequence>/: a ledger entry, and what it changed."""

from datetime import timedelta
from typing import Any

from django.http import Http404, HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.views.decorators.http import require_safe

from gridpost.site import news
from gridpost.site.changes import changes_grid
from gridpost.site.report.table import Pager
from publishing import calendar, gate
from publishing.api import params
from publishing.declare.catalogue import REPORTS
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
    return {
        "pager": pager,
        "given": given,
        "is_whole": True,
        "grid": changes_grid(found.report, pager.rows),
        "against": found.before,
    }
