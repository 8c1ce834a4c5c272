"""Why a query found no rows, in terms that give away nothing held or anyone else's."""

from typing import NamedTuple

from django.utils import timezone

from publishing import calendar, gate
from publishing.declare import AfterPublication, Report
from publishing.query import Query
from publishing.tracking.expectation import expectation
from publishing.viewers import Viewer


class Absence(NamedTuple):
    code: str
    """not_yet_due, late, archived, outside_coverage or no_match."""
    message: str


def empty_reason(viewer: Viewer, report: Report, query: Query) -> Absence:
    markets = query.filters.get("market", ()) if report.markets else ()
    covered = gate.coverage(viewer, report, markets)
    if covered and query.as_of and query.as_of < timezone.now():
        return Absence("no_match", f"Nothing that matches had been published by {calendar.iso(query.as_of)}.")
    if report.generate:
        return Absence("no_match", "There are no rows for this period and these filters.")
    published = gate.releases(viewer, report).filter(period_end__gt=query.start, period_start__lt=query.end)
    if (published.filter(market__in=markets) if markets else published).exists():
        return Absence("no_match", "Rows are published for this period, but none matches the filters.")
    if report.retention and query.end <= calendar.at(report.retention.earliest(calendar.today())):
        hedge = "Anything published on time" if isinstance(report.retention, AfterPublication) else "This period"
        return Absence("archived", f"{hedge} is archived: the report is kept for {report.retention}.")
    if expected := expectation(report, markets, query.start, query.end):
        return Absence(*expected)
    if covered is None:
        return Absence("outside_coverage", "Nothing has been published in this report yet.")
    first, last = calendar.trade_date(covered.start), calendar.trade_date(covered.end - calendar.HOUR / 3600)
    return Absence(
        "outside_coverage", f"Nothing is published for this period. The report has rows from {first} to {last}."
    )
