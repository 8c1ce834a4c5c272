"""What is new in the part of the ledger that a viewer may know of."""

from collections.abc import Iterable
from datetime import timedelta

from django.db.models import QuerySet

from publishing import gate, ledger
from publishing.access import audit
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication
from publishing.viewers import Viewer

RECENT = timedelta(days=3)


def latest_sequence(viewer: Viewer) -> int:
    return gate.ledger_for(viewer).order_by("-sequence").values_list("sequence", flat=True).first() or 0


def newest(found: QuerySet[Publication]) -> QuerySet[Publication]:
    return found.filter(report__in=REPORTS).defer("series", "covers").order_by("-sequence")


def shown(viewer: Viewer, publications: Iterable[Publication]) -> list[Publication]:
    listed = list(publications)
    audit.ledger(viewer, listed)
    return listed


def corrections(viewer: Viewer, found: QuerySet[Publication], most: int = 4) -> list[Publication]:
    return shown(viewer, newest(found.filter(is_correction=True) & ledger.standing())[:most])


def latest_by_report(viewer: Viewer, found: QuerySet[Publication], most: int = 8) -> list[Publication]:
    """So that five-minute runs do not crowd out the day-ahead results."""
    last = newest(found).first()
    if last is None:
        return []
    recent = newest(found).filter(published_at__gt=last.published_at - RECENT)
    each_report = recent.order_by("report", "-sequence").distinct("report")
    return shown(viewer, sorted(each_report, key=lambda publication: -publication.sequence)[:most])
