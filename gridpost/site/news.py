"""What is new in the part of the ledger that a viewer may know of."""

from collections.abc import Iterable
from datetime import timedelta

from publishing import gate
from publishing.access import audit
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication
from publishing.viewers import Viewer

RECENT = timedelta(days=3)


def latest_sequence(viewer: Viewer) -> int:
    return gate.ledger_for(viewer).order_by("-sequence").values_list("sequence", flat=True).first() or 0


def newest(found: gate.Entries) -> gate.Entries:
    return found.filter(report__in=REPORTS).defer("series", "covers").order_by("-sequence")


def corrections(viewer: Viewer, found: gate.Entries, most: int = 4) -> list[Publication]:
    return list(newest(found.filter(is_correction=True).active())[:most])


def latest_by_report(viewer: Viewer, found: gate.Entries, most: int = 8) -> list[Publication]:
    """So that five-minute runs do not crowd out the day-ahead results."""
    last = newest(found).values_list("published_at", flat=True).first()
    if last is None:
        return []
    recent = newest(found).filter(published_at__gt=last - RECENT)
    each_report = recent.order_by("report", "-sequence").distinct("report")
    return list(newest(found).filter(pk__in=each_report.values("pk"))[:most])


def shown(viewer: Viewer, publications: Iterable[Publication]) -> list[Publication]:
    """For ledger rows that did not come from the gate, which audits its own."""
    listed = list(publications)
    if not isinstance(publications, gate.Entries):
        audit.ledger(viewer, listed)
    return listed
