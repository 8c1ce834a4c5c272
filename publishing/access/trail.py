"""Reading the audit trail, measuring it, and trimming it to its retention."""

from datetime import UTC, date, datetime, timedelta
from typing import Any, NamedTuple

from django.core.exceptions import ImproperlyConfigured
from django.db import transaction
from django.db.models import Min, QuerySet

from publishing import calendar
from publishing.access import audit
from publishing.access.models import AuditEvent, Entity
from publishing.declare.viewers import SYSTEM
from publishing.support import prepared
from publishing.support.conf import Setting

AUDIT_DAYS = Setting("GRIDPOST_AUDIT_DAYS", 0, "Days for which the audit trail keeps an event; 0 keeps everything.")
MAX_DAYS = 36_500
TRIM_AT_ONCE = 50_000
TRIM = """
    WITH gone AS (
        DELETE FROM access_auditevent WHERE id IN (
            SELECT id FROM access_auditevent WHERE at < %(before)s AND coalesce(last_at, at) < %(before)s
            ORDER BY at LIMIT %(most)s
        ) RETURNING 1
    )
    SELECT count(*) FROM gone
"""


class Size(NamedTuple):
    events: int
    bytes: int
    """On disk, with the indexes."""
    oldest: datetime | None


def events(
    entity: Entity | None, who: str = "", start: date | None = None, end: date | None = None
) -> QuerySet[AuditEvent]:
    """An entity's part of the trail or, for an operator, all of it. Both dates are included."""
    given = {
        "owners__contains": entity and [str(entity)],
        "actor": who,
        "at__date__gte": start,
        "at__date__lte": end,
    }
    return AuditEvent.objects.filter(**{lookup: value for lookup, value in given.items() if value})


def shown(entity: Entity | None, event: AuditEvent) -> dict[str, Any]:
    """An entity is shown nothing that counts or names another's rows."""
    common = {
        "at": event.at.astimezone(UTC),
        "who": f"{event.actor} (operator)" if event.by_operator else event.actor,
        "address": event.address,
        "action": event.action,
        "report": event.report,
        "detail": event.detail,
        "rows": event.rows,
        "times": event.times,
    }
    if entity is None:
        return common | {"filters": event.filters, "owners": event.owners}
    return common | {"address": "" if event.by_operator else event.address, "rows": event.shares.get(str(entity))}


def size() -> Size:
    on_disk = prepared.value("SELECT pg_total_relation_size('access_auditevent')")
    return Size(AuditEvent.objects.count(), on_disk, AuditEvent.objects.aggregate(first=Min("at"))["first"])


def days_kept() -> int:
    if not 0 <= (days := AUDIT_DAYS.get()) <= MAX_DAYS:
        raise ImproperlyConfigured(f"{AUDIT_DAYS.name} must be from 0 to {MAX_DAYS:,}, not {days}.")
    return days


def trim() -> None:
    """Whole days go at a time, and the trail says that they went."""
    if not days_kept():
        return
    first_kept = calendar.today() - timedelta(days=days_kept())
    deleted = TRIM_AT_ONCE
    while deleted == TRIM_AT_ONCE:
        with transaction.atomic():
            deleted = prepared.value(TRIM, {"before": calendar.at(first_kept), "most": TRIM_AT_ONCE})
            if deleted:
                audit.record(SYSTEM, "trail trimmed", f"events before {first_kept}", rows=deleted)
