"""A change that was approved for a date on which its resource turns out to be someone else's.

Approval writes a dated row, and the row that took effect last says whose a resource is. Say that A's change is approved
for 3 August, and the operator then gives the unit to B from 27 July. Left alone, A's row would take it back. So each
request notes the rows that it opened, and here those are ended before they begin.
"""

from collections import defaultdict
from datetime import datetime

from django.db import transaction

from participants.core.messages import Rejected
from participants.requests import records
from participants.requests.master_file import decisions, timeline
from participants.requests.master_file.tables import RESOURCE, TABLES
from participants.requests.master_file.timeline import Timeline
from participants.requests.models import ChangeRequest
from participants.requests.statuses import Kind, Status
from publishing import calendar, ledger
from publishing.declare.viewers import SYSTEM
from publishing.models import Fact
from publishing.support.faults import Refused
from publishing.timeline.alerts import raise_alert

SEEN = "requests:owners-seen"
"""The last ledger entry of the list of resources that requests have been checked against."""


def follow_owners() -> None:
    state = ledger.last_of(TABLES[RESOURCE].slug)[1].hex()
    if state == (Fact.read(SEEN) or ""):
        return
    is_done = True
    for request in _overtaken():
        try:
            _drop(request)
        except (Rejected, Refused) as cause:
            is_done = False
            advice = f"{_what_happened(request)} Its rows could not be ended yet, and are tried again: {cause}"
            raise_alert(f"request {request} not dropped", f"Request {request} may take a resource back", advice)
    if is_done:
        Fact.write(SEEN, state)


def _published() -> list[ChangeRequest]:
    """A recall leaves its rows in place, with the old values, so recalled changes count too."""
    statuses = (Status.APPROVED, Status.EFFECTIVE, Status.RECALLED)
    found = ChangeRequest.objects.filter(kind=Kind.MASTER_FILE, status__in=statuses, trade_date__isnull=False)
    return [request for request in found.exclude(sc="").order_by("pk") if "overtaken" not in request.asked]


def _overtaken() -> list[ChangeRequest]:
    requests = _published()
    opened: set[tuple[str, str, datetime]] = set()
    for request in requests:
        starts = decisions.opened_by(request).get(RESOURCE, ())
        opened |= {(request.sc, request.resources[0], start) for start in starts}

    loaded = defaultdict(list)
    for sc, resource, start, end in timeline.tenures({request.resources[0] for request in requests}):
        if (sc, resource, start) not in opened:
            loaded[resource].append((start, end, sc))

    found = []
    for request in requests:
        assert request.trade_date
        midnight, rows = calendar.at(request.trade_date), loaded[request.resources[0]]
        in_force = [(start, sc) for start, end, sc in rows if start <= midnight < end]
        owner = max(in_force)[1] if in_force else None
        # With no rows at all, a load was withdrawn and is about to be made again.
        if rows and owner != request.sc:
            found.append(request)
    return found


@transaction.atomic
def _drop(request: ChangeRequest) -> None:
    records.lock(request.sc)
    request.refresh_from_db()
    if "overtaken" in request.asked or not request.sc:
        return
    timeline.lock()
    known = Timeline(request.sc, request.resources[0])
    reason = f"Request {request} lapsed, as the resource is no longer its sender's"
    decisions.refuse_held(known.void(decisions.opened_by(request), SYSTEM.name, reason))
    request.asked["overtaken"] = True
    if request.status == Status.RECALLED:
        request.save()
        return
    request.status, request.due = Status.REJECTED, None
    records.save(request, SYSTEM, "lapse", _what_happened(request))
    advice = "The change has been dropped. If it is still wanted, the resource's present owner must ask for it."
    raise_alert(f"request {request} dropped", f"Request {request} has lapsed", f"{_what_happened(request)} {advice}")


def _what_happened(request: ChangeRequest) -> str:
    resource, day = request.resources[0], request.trade_date
    return f"{request.sc}'s change to {resource} was approved for {day}, but it is no longer {request.sc}'s by then."
