from django.http import Http404, HttpRequest, HttpResponse
from django.views.decorators.http import require_safe

from publishing.declare.catalogue import REPORTS
from publishing.intake.native import template_columns
from publishing.market.wording import attachment


@require_safe
def template(request: HttpRequest, slug: str) -> HttpResponse:
    """A report's header and no rows. Anyone may have it: the catalogue already lists every report's columns."""
    if slug not in REPORTS:
        raise Http404(f"There is no report called {slug!r}.")
    return HttpResponse(
        ",".join(template_columns(REPORTS[slug])) + "\n",
        content_type="text/csv; charset=utf-8",
        headers={"Content-Disposition": attachment(f"{slug}-template.csv")},
    )
