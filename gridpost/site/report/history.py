"""When the rows of a selection were published, and whether they were corrected."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

from django.db.models import Count, Max, Q

from gridpost.site.report.selection import Selection
from publishing import calendar, gate
from publishing.models import Publication
from publishing.web import links

MAX_LISTED = 8


@dataclass
class History:
    count: int
    corrections: int
    published_at: datetime | None
    listed: list[tuple[Publication, str, str]]
    """The latest publications and corrections, each with the view just after it and just before."""
    correction: Publication | None
    """The latest one."""


def history_of(selection: Selection) -> History:
    """It goes on past `as_of`, so that a reader in the past can find the way forward."""
    query = selection.query
    found = gate.read(selection.viewer, selection.report, replace(query, as_of=None)).publications
    corrected = Q(is_correction=True)
    totals = found.aggregate(
        count=Count("pk"),
        corrections=Count("pk", filter=corrected),
        published_at=Max("published_at", filter=Q(published_at__lte=query.as_of or calendar.FOREVER)),
    )
    newest = found.defer("series", "covers").order_by("-sequence")
    ids = newest.values("pk")
    listed = list(newest.filter(pk__in=ids[:MAX_LISTED].union(ids.filter(corrected)[:MAX_LISTED])))

    def as_of(instant: datetime) -> str:
        return links.changed(selection.params, as_of=calendar.iso(instant))

    return History(
        **totals,
        listed=[(p, as_of(p.published_at), as_of(p.published_at - timedelta(microseconds=1))) for p in listed],
        correction=next((publication for publication in listed if publication.is_correction), None),
    )
