"""What a webhook is told of a ledger entry. Its filters are those of /api/v1/changes/, read by the same parser."""

import json
from dataclasses import replace
from typing import Any

from django.db.models import Q
from django.http import QueryDict
from django.urls import reverse

from publishing import calendar, gate
from publishing.api import copies, params
from publishing.api.serializers import PublicationSerializer
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from publishing.models import Publication
from publishing.reads import changes
from publishing.render import cells, text
from publishing.support.conf import Setting
from publishing.timeline.models import Webhook

ROWS_BYTES = Setting("GRIDPOST_WEBHOOK_ROWS_BYTES", 500_000, "The most bytes of rows in a webhook's message.")
MARKS = (Publication.Kind.REVIEW, Publication.Kind.REVIEW_CLEARED)


def parameters(filters: dict[str, Any]) -> QueryDict:
    """A webhook's filters, as they would be in a URL."""
    given = QueryDict(mutable=True)
    for name, values in filters.items():
        given.setlist(name, [str(value) for value in (values if isinstance(values, list) else [values])])
    return given


def compose(hook: Webhook, viewer: Viewer, entry: Publication) -> dict[str, Any] | None:
    """Return None if the entry does not pass the filters."""
    message: dict[str, Any] = {
        "type": f"publication.{entry.kind}",
        "timestamp": calendar.iso(entry.published_at),
        "data": PublicationSerializer(entry, context={"viewer": viewer}).data,
    }
    if not (hook.filters or hook.with_rows):
        return message

    report, given = REPORTS[entry.report], parameters(hook.filters)
    # A name that has no rows at the moment matches nothing. It must not hold up the messages for the others.
    asked = copies.parse_changes(viewer, report, given, require_known=False)
    own_entries = gate.ledger_for(viewer).filter(report=report.slug)
    is_in_dates = own_entries.filter(asked.dates | Q(trade_date=None), sequence=entry.sequence).exists()
    if asked.dates and not is_in_dates:
        return None
    if entry.kind in MARKS:
        return message

    earlier = own_entries.filter(sequence__lt=entry.sequence).newest_first()
    previous = earlier.values_list("sequence", flat=True).first() or 0
    found = replace(asked, dates=Q(trade_date=entry.trade_date), after=previous, until=entry.sequence)
    rows = _rows(found, ROWS_BYTES.get() if hook.with_rows else 0)
    if rows == [] and (found.filters or found.question.hours or found.question.comparisons):
        return None
    message["changes"] = _path(found, given, entry)
    if hook.with_rows:
        message["rows"] = rows
    return message


def _rows(found: changes.Changes, most_bytes: int) -> list[Any] | None:
    """Return None as soon as they are known to be too many."""
    shape = found.question.written(changes.layout(found.report))
    rows, size = [], 0
    for frame in cells.slices(found.frames()):
        array = text.json_rows(shape.of(frame))
        size += len(array)
        if size > most_bytes:
            return None
        rows += json.loads(array)
    return rows


def _path(found: changes.Changes, given: QueryDict, entry: Publication) -> str:
    """Where the same rows can be fetched."""
    query = given.copy()
    for name in params.WINDOW:
        query.pop(name, None)
    if entry.trade_date:
        query["date"] = str(entry.trade_date)
    query["after"], query["until"] = str(found.after), str(found.until)
    return f"{reverse('api-changes', args=[found.report.slug, 'json'])}?{query.urlencode(safe=',')}"
