"""Finding requests for a viewer, and what of each it is shown."""

from datetime import date
from typing import Any

from django.db.models import Q, QuerySet
from django.http import Http404, HttpResponse
from django.utils.http import content_disposition_header

from participants.requests import workflow
from participants.requests.master_file import decisions
from participants.requests.models import ChangeRequest, Event
from participants.requests.statuses import WITH_OPERATOR, Kind
from participants.requests.table import REQUESTS
from publishing import calendar, gate
from publishing.declare.viewers import Viewer

OPERATOR = "the operator"
LEVEL_KINDS = (Kind.AUTOMATED, Kind.MANUAL, Kind.AUDIT, Kind.CLAIM, Kind.OVERRIDE)


def visible(viewer: Viewer | None, sc: str = "") -> gate.OwnedRows[ChangeRequest]:
    """Return what the gate gives, once any deadline that has passed has had its effect."""
    found = gate.owned(viewer, REQUESTS, sc).select_related("parent")
    workflow.pass_deadlines()
    return found


def on(requests: gate.OwnedRows[ChangeRequest], day: date) -> gate.OwnedRows[ChangeRequest]:
    """Those sent on a date, or for it."""
    start, end = calendar.day_bounds(day)
    return requests.filter(Q(trade_date=day) | Q(submitted_at__gte=start, submitted_at__lt=end))


def queue(viewer: Viewer) -> QuerySet[ChangeRequest]:
    """What waits for an operator, in order of arrival."""
    return visible(viewer).filter(status__in=WITH_OPERATOR).order_by("pk")


def find(viewer: Viewer, code: str, part: str = "") -> ChangeRequest:
    """Another SC's request is not found, just as if it did not exist."""
    request = visible(viewer).about(f"{part}request {code}").filter(code=code).first()
    if request is None:
        raise Http404("You have no such request.")
    return request


def download(name: str, content: bytes, content_type: str = "application/octet-stream") -> HttpResponse:
    headers = {
        "Content-Disposition": content_disposition_header(as_attachment=True, filename=name) or "attachment",
        "Content-Security-Policy": "default-src 'none'; sandbox",
        "X-Content-Type-Options": "nosniff",
        "Cache-Control": "no-store",
    }
    return HttpResponse(content, content_type=content_type, headers=headers)


def evidence_file(viewer: Viewer, code: str, number: int) -> HttpResponse:
    request = find(viewer, code, f"evidence {number} of ")
    file = request.evidence.filter(number=number).first()
    if file is None:
        raise Http404("The request has no such file.")
    return download(file.name, bytes(file.content))


def summary(request: ChangeRequest) -> dict[str, Any]:
    return {
        "id": request.code,
        "kind": request.kind,
        "status": request.status,
        "messages": request.messages,
        "sc": request.sc,
        "resources": request.resources,
        "market": request.market or None,
        "trade_date": request.trade_date,
        "submitted_at": request.submitted_at,
        "due": request.due and request.due.replace(microsecond=0),
        "about": request.parent.code if request.parent else None,
        "explanation": request.explanation,
        "barred_from": request.barred_from,
        "barred_through": request.barred_through,
    }


def in_full(viewer: Viewer, request: ChangeRequest) -> dict[str, Any]:
    is_master_file = request.kind == Kind.MASTER_FILE
    return summary(request) | {
        **decisions.dates_of(request),
        "changes": [edit._asdict() for edit in decisions.edits_of(request)] if is_master_file else [],
        "asked": {} if is_master_file or request.kind == Kind.AUDIT else request.asked,
        "levels": request.levels,
        "working": [_step(viewer, step) for step in request.working],
        "history": [_event(viewer, event) for event in request.events.all()],
        "evidence": list(request.evidence.values("number", "name", "size", "sha256")),
        "followed_by": list(request.children.order_by("pk").values_list("code", flat=True)),
    }


def _step(viewer: Viewer, step: dict[str, Any]) -> dict[str, Any]:
    if viewer.is_operator:
        return step | {"withheld": False}
    return step | {"value": None} if step["withheld"] else step


def _event(viewer: Viewer, event: Event) -> dict[str, Any]:
    actor = OPERATOR if event.by_operator and not viewer.is_operator else event.actor
    return {"at": event.at, "by": actor or None, "action": event.action, "status": event.status, "text": event.text}
