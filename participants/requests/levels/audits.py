"""Audits of automated requests, and the bar that follows a failure."""

from datetime import date, datetime

from django.db.models import QuerySet
from django.utils import timezone

from participants.requests import deadlines, records
from participants.requests.deadlines import Bar
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import Kind, Status
from publishing import calendar
from publishing.declare.viewers import Viewer

UNDER_WAY = (Status.AWAITING_CLIENT_RESPONSE, Status.IN_REVIEW, Status.APPEALED)


def _failures(sc: str) -> QuerySet[ChangeRequest]:
    """An appeal lifts nothing until it is won."""
    return ChangeRequest.objects.filter(kind=Kind.AUDIT, sc=sc, barred_through__isnull=False)


def refuse_barred(sc: str, day: date) -> None:
    if audit := _failures(sc).filter(barred_from__lte=day, barred_through__gte=day).order_by("barred_through").last():
        period = f"{audit.barred_from} through {audit.barred_through}"
        raise reject("R19", f"Audit {audit} failed, so {sc} may send no automated request for {period}.")


def begin(audited: ChangeRequest, operator: Viewer, question: str) -> ChangeRequest:
    if other := audited.children.filter(kind=Kind.AUDIT, status__in=UNDER_WAY).first():
        raise reject("R18", f"Audit {other} is still under way.")
    now = timezone.now()
    audit = records.new(Kind.AUDIT, Status.AWAITING_CLIENT_RESPONSE, audited.sc, now, parent=audited)
    audit.resources, audit.market, audit.trade_date = audited.resources, audited.market, audited.trade_date
    audit.due = deadlines.business_days_after(now, deadlines.AUDIT_ANSWER)
    records.save(audit, operator, "ask", question)
    return audit


def fail(audit: ChangeRequest, at: datetime, starts: date | None = None) -> None:
    """Sets the bar, and the time to appeal. A lost appeal leaves the bar as it was, and is final."""
    if audit.barred_through:
        audit.due = None
        return
    notice = calendar.trade_date(at)
    earlier = list(_failures(audit.sc).order_by("pk"))
    bars = {other: Bar(other.barred_from or notice, other.barred_through or notice) for other in earlier}
    # A request made before the SC was told of a failure is part of that failure.
    requested_at = (audit.parent or audit).submitted_at
    concurrent = [other for other in earlier if requested_at <= datetime.fromisoformat(other.asked["failed_at"])]
    bar = bars[concurrent[0]] if concurrent else deadlines.bar_after(notice, list(bars.values()), starts)
    if not concurrent and not notice <= bar.first <= bar.last:
        raise reject("R19", f"The bar must start from {notice} to {bar.last}.")
    audit.barred_from, audit.barred_through = bar
    audit.asked["failed_at"] = concurrent[0].asked["failed_at"] if concurrent else calendar.iso(at)
    audit.due = deadlines.business_days_after(at, deadlines.APPEAL)
