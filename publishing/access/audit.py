"""The audit trail."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from django.utils import timezone

from publishing.access.models import AuditEvent
from publishing.declare import Report
from publishing.query import Query
from publishing.viewers import Viewer


@dataclass
class Tally:
    rows: int = 0


def record(viewer: Viewer, action: str, detail: str = "", *, report: str = "") -> AuditEvent:
    return AuditEvent.objects.create(
        at=timezone.now(), actor=viewer.name, address=viewer.address, action=action, report=report, detail=detail
    )


def refusal(viewer: Viewer, report: Report, why: str) -> None:
    record(viewer, "refused", why, report=report.slug)


@contextmanager
def reading(viewer: Viewer, report: Report, query: Query) -> Iterator[Tally]:
    """Recorded before the first row leaves, so that a download cut short is still on the trail."""
    tally = Tally()
    if report.is_public or viewer.is_system:
        yield tally
        return
    event = record(
        viewer, "read", f"{query.start:%FT%RZ} to {query.end:%FT%RZ} {dict(query.filters)}", report=report.slug
    )
    try:
        yield tally
    finally:
        AuditEvent.objects.filter(pk=event.pk).update(rows=tally.rows)
