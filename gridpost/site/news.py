"""What is new in the part of the ledger that a viewer may know of.

The ledger grows by millions of rows a month, so each question here is asked of an index, newest first.
"""

from collections.abc import Iterable
from datetime import date, datetime, timedelta
from typing import NamedTuple

from django.db import connection
from django.db.models import BooleanField, Q
from django.db.models.expressions import RawSQL

from publishing import calendar, gate
from publishing.access import audit
from publishing.declare import Report
from publishing.declare.audiences import owner_right
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.models import Origin, Publication

RECENT = timedelta(days=3)
LAST_OF_EACH = """
    SELECT wanted.report, latest.* FROM unnest(%s::text[], %s::text[]) AS wanted (report, owner), LATERAL ({}) AS latest
"""


class Latest(NamedTuple):
    sequence: int
    published_at: datetime
    trade_date: date | None


def latest_sequence(viewer: Viewer) -> int:
    return gate.latest_sequence(viewer)


def newest(found: gate.Entries) -> gate.Entries:
    return found.filter(report__in=REPORTS).defer("series", "covers").newest_first()


def corrections(viewer: Viewer, found: gate.Entries, most: int = 4) -> list[Publication]:
    """One correction sets off many in the reports derived from it. Those get only the room that is left over."""
    corrected = newest(found.filter(is_correction=True).active())
    latest = list(corrected[:most])
    derived = [entry for entry in latest if entry.origin == Origin.DERIVED]
    if not derived:
        return latest
    causes = list(corrected.exclude(origin=Origin.DERIVED)[:most])
    # The cause of the newest may be private, so it has a place however many others there are.
    return causes + derived[: max(most - len(causes), 1)]


def is_searched_in_full(viewer: Viewer, report: Report) -> bool:
    """Rows with two owners are indexed under neither, so `last_entries` looks only at their recent trade dates."""
    return viewer.reads_all or len(report.audiences) == 1


def last_entries(viewer: Viewer, reports: Iterable[Report], found: gate.Entries) -> dict[str, Latest]:
    """By slug, the last of `found` in each report that has any for this viewer."""
    anyones, one_owners, shared = [], [], []
    for report in filter(viewer.may_open, reports):
        audience = report.audiences[0]
        if not is_searched_in_full(viewer, report):
            shared.append((report.slug, ""))
        elif viewer.reads_all or not audience.column:
            anyones.append((report.slug, ""))
        else:
            one_owners += [(report.slug, owner_right(audience.kind, code)) for code in viewer.entities(audience.kind)]

    recent = Q(trade_date__gte=calendar.today() - RECENT) | Q(trade_date=None)
    own = found.filter(sole_owner=RawSQL("wanted.owner", []), share_report=RawSQL("wanted.report", []))
    # With a plain `=`, PostgreSQL may go back through the whole ledger for each report that has no entries.
    is_wanted = RawSQL("report = ANY(ARRAY[wanted.report])", [], output_field=BooleanField())
    by_report = found.filter(is_wanted).order_by("-report", "-bundle_sequence", "-sequence")
    entries = [
        *_last_of_each(anyones, by_report),
        *_last_of_each(one_owners, own.order_by("-sequence")),
        *_last_of_each(shared, by_report.filter(recent)),
    ]
    return dict(sorted(entries))


def _last_of_each(wanted: list[tuple[str, str]], found: gate.Entries) -> list[tuple[str, Latest]]:
    if not wanted:
        return []
    last = found.values(*Latest._fields)[:1]
    sql, params = last.query.sql_with_params()
    slugs, owners = zip(*wanted, strict=True)
    with connection.cursor() as cursor:
        cursor.execute(LAST_OF_EACH.format(sql), [list(slugs), list(owners), *params])
        return [(slug, Latest(*entry)) for slug, *entry in cursor.fetchall()]


def latest_by_report(
    viewer: Viewer, found: gate.Entries, most: int = 8, *, reports: Iterable[Report] = REPORTS.values()
) -> list[Publication]:
    """So that five-minute runs do not crowd out the day-ahead results."""
    sequences = sorted(entry.sequence for entry in last_entries(viewer, reports, found).values())
    return list(newest(found).filter(sequence__in=sequences[-most:]))


def shown(viewer: Viewer, publications: Iterable[Publication]) -> list[Publication]:
    """For ledger rows that did not come from the gate, which audits its own."""
    listed = list(publications)
    if not isinstance(publications, gate.Entries):
        audit.ledger(viewer, listed)
    return listed
