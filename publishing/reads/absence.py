"""Why a query found no rows, or none for some dates, in terms that give away nothing held or anyone else's."""

from datetime import date
from itertools import pairwise
from typing import NamedTuple

from django.utils import timezone

from publishing import calendar, gate
from publishing.declare import AfterPublication, Report
from publishing.declare.query import Query
from publishing.declare.viewers import Viewer
from publishing.reads import caveats
from publishing.tracking.expectation import expectation

MAX_GAPS = 5
TICK = calendar.HOUR / 3600


class Absence(NamedTuple):
    code: str
    """not_yet_due, late, archived, outside_coverage, withheld or no_match; or absent_dates, beside rows."""
    message: str


def empty_reason(viewer: Viewer, report: Report, query: Query) -> Absence:
    markets = query.filters.get("market", ()) if report.markets else ()
    covered = gate.coverage(viewer, report, markets)
    if covered and query.as_of and query.as_of < timezone.now():
        return Absence("no_match", f"Nothing that matches had been published by {calendar.iso(query.as_of)}.")
    if covered and query.known_at and gate.has_releases(viewer, report, query, markets):
        return Absence("no_match", f"Nothing that matches had been issued by {query.spelt_known_at}.")
    if withheld := caveats.withheld(gate.Reading(viewer, report, query, 0)):
        return Absence(*withheld[0])
    if report.generate:
        return Absence("no_match", "There are no rows for this period and these filters.")
    if covered and gate.has_releases(viewer, report, query, markets):
        return Absence("no_match", "Rows are published for this period, but none matches the filters.")
    if report.retention and query.end <= calendar.at(report.retention.earliest(calendar.today())):
        hedge = "Anything published on time" if isinstance(report.retention, AfterPublication) else "This period"
        return Absence("archived", f"{hedge} is archived: the report is kept for {report.retention}.")
    if expected := expectation(report, markets, query.start, query.end):
        return Absence(*expected)
    if covered is None:
        return Absence("outside_coverage", "Nothing has been published in this report yet.")
    first, last = calendar.trade_date(covered.start), calendar.trade_date(covered.end - TICK)
    return Absence(
        "outside_coverage", f"Nothing is published for this period. The report has rows from {first} to {last}."
    )


def absent_dates(reading: gate.Reading) -> Absence | None:
    """The trade dates asked for that have nothing published, in an answer that has rows for others.

    It says nothing of why, or of dates outside the range, so that it stays true as long as a kept copy of the rows.
    """
    report, query = reading.report, reading.query
    first = calendar.trade_date(query.start) if query.start > calendar.BEGINNING else None
    last = calendar.trade_date(query.end - TICK) if query.end < calendar.FOREVER else None
    if first == last or report.generate or not report.fits_in_days:
        return None
    held = reading.trade_dates
    if not held:
        return None
    edges = [(first or held[0]) - calendar.DAY, *held, (last or held[-1]) + calendar.DAY]
    gaps = [(before + calendar.DAY, after - calendar.DAY) for before, after in pairwise(edges)]
    gaps = [(start, end) for start, end in gaps if start <= end]
    if not gaps:
        return None
    message = f"Nothing is published for {_listed(gaps)}."
    if query.known_at:
        message = f"Nothing had been issued by {query.spelt_known_at} for {_listed(gaps)}."
    if report.retention and gaps[0][0] < report.retention.earliest(calendar.today()):
        message += f" The report is kept for {report.retention}."
    return Absence("absent_dates", message)


def _listed(gaps: list[tuple[date, date]]) -> str:
    names = [str(start) if start == end else f"{start} to {end}" for start, end in gaps]
    if len(names) > MAX_GAPS + 1:
        return f"{', '.join(names[: MAX_GAPS - 1])}, {len(names) - MAX_GAPS} more gaps, and {names[-1]}"
    return ", ".join(names)
