"""Taking in a Master File change, approving it for a date, and undoing an approval."""

from collections import defaultdict
from collections.abc import Mapping
from copy import copy
from dataclasses import dataclass
from datetime import date, datetime
from typing import Any

from django.db.models import Max
from django.utils import timezone

from participants.bids.applied import first_open_date
from participants.core.messages import Message, Rejected
from participants.core.senders import Sender
from participants.requests import deadlines, records, shapes
from participants.requests.master_file import changes, notice_rules, review, tables, timeline
from participants.requests.master_file.tables import Edit, Registration
from participants.requests.master_file.timeline import Place, Starts, Timeline, Versions
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import OPEN, Kind, Status
from publishing import calendar
from publishing.staging import Receipt
from publishing.support.faults import Refused

MAX_EXPLANATION = 255


@dataclass(frozen=True)
class Barrier:
    """Dates on which a change cannot take effect."""

    first: date
    free_from: date
    rule: str
    why: str


def editable(sc: str, resource: str, now: datetime) -> Registration:
    """The registration on the first date that a change could take effect. Raises `Rejected`."""
    day = deadlines.earliest_effective_date(now)
    _require_ownership(sc, resource, day)
    return Timeline(sc, resource).on(day)


def _require_ownership(sc: str, resource: str, day: date) -> None:
    if not timeline.owns(sc, resource, day):
        raise reject("M1", f"{resource} is not a resource of {sc} on {day}.")


def judge(sender: Sender, document: Mapping[str, Any], now: datetime, based_on: str | None = None) -> ChangeRequest:
    """`based_on` is the fingerprint on a form or workbook, which holds whole tables. Raises `Rejected`."""
    asked = shapes.read(shapes.MasterFileChange, document, "M3")
    sc, resource, explanation = sender.sc, asked["resource"], asked["explanation"] or ""
    before = editable(sc, resource, now)
    if based_on is not None and based_on != tables.fingerprint(before):
        raise reject("M3", "The registration has changed since this copy was made. Start again from a new one.")
    after = changes.wanted(before, asked["changes"], whole=based_on is not None)
    roundings = changes.round_start_up_costs(before, after)
    edits = tables.edits_between(before, after)

    faults = list(changes.reference_only(edits))
    if not 0 < len(explanation) <= MAX_EXPLANATION:
        faults.append(
            Message("M2", f"Explain the change in 1 to {MAX_EXPLANATION} characters. Attach anything longer.")
        )
    if not edits:
        faults.append(Message("M3", "Nothing differs from what is registered."))
    findings = review.review(sc, resource, before, after, deadlines.earliest_effective_date(now))
    if faults or findings.faults:
        raise Rejected(*faults, *findings.faults)

    request = records.new(Kind.MASTER_FILE, Status.SUBMITTED, sc, now, resources=[resource], explanation=explanation)
    request.asked = {"edits": edits}
    _refuse_repeat(request, edits)
    request.due = deadlines.business_days_after(now, deadlines.MASTER_FILE_QUESTIONS)
    _, delays = earliest_date(request)
    records.tell(request, [*roundings, *delays, *findings.warnings])
    return request


def _refuse_repeat(request: ChangeRequest, edits: list[Edit]) -> None:
    """A change that is approved for a later date does not show in the registration yet, so it counts too."""
    wanted = {edit.place: edit.after for edit in edits}
    waiting = ChangeRequest.objects.filter(kind=Kind.MASTER_FILE, status__in=[*OPEN, Status.APPROVED])
    for other in waiting.filter(sc=request.sc, resources=request.resources).order_by("pk"):
        if wanted == {edit.place: edit.after for edit in edits_of(other)}:
            raise records.repeat_of(other, "M3")


def dates_of(request: ChangeRequest) -> dict[str, date]:
    """Return the earliest and target dates of a Master File change that is still to be decided."""
    if request.kind != Kind.MASTER_FILE or request.status not in OPEN:
        return {}
    if request.status == Status.AWAITING_SC:
        # The answer will restart the clock, so these are the dates if it came now.
        request = copy(request)
        request.clock_started_at = timezone.now()
    earliest, _ = earliest_date(request)
    return {"earliest_date": earliest, "target_date": deadlines.target_date(request.clock_started_at, earliest)}


def opened_by(request: ChangeRequest) -> Starts:
    """Return the starts of the rows that its approval or recall added to the Master File."""
    if "opened" in request.asked:
        return {table: set(map(datetime.fromisoformat, starts)) for table, starts in request.asked["opened"].items()}
    # Earlier releases did not note them.
    day = request.trade_date
    return {edit.table: {calendar.at(day)} for edit in edits_of(request)} if day else {}


def _spelled(*opened: Starts) -> dict[str, list[str]]:
    spelled: dict[str, list[str]] = defaultdict(list)
    for starts in opened:
        for table, instants in starts.items():
            spelled[table] += sorted(map(calendar.iso, instants))
    return dict(spelled)


def edits_of(request: ChangeRequest) -> list[Edit]:
    return tables.restored(request.asked["edits"])


def earliest_date(request: ChangeRequest) -> tuple[date, list[Message]]:
    """With a message for each rule that puts it off beyond the usual notice."""
    day, delays = deadlines.earliest_effective_date(request.clock_started_at), []
    for barrier in sorted(_barriers(request, day), key=lambda barrier: barrier.first):
        if barrier.first <= day < barrier.free_from:
            day = barrier.free_from
            delays.append(Message(barrier.rule, f"{barrier.why}, so it cannot take effect before {day}."))
    return day, delays


def _barriers(request: ChangeRequest, day: date) -> list[Barrier]:
    sc, resource = request.sc, request.resources[0]
    known = Timeline(sc, resource)
    before, history = known.on(day), known.history()
    if not before[tables.RESOURCE]:
        return []
    after, barriers = tables.edited(before, edits_of(request)), []
    if notice_rules.changes_structure(before, after):
        noticed = calendar.trade_date(request.submitted_at) + notice_rules.STRUCTURE_NOTICE * calendar.DAY
        why = f"A change of structure needs {notice_rules.STRUCTURE_NOTICE} days' notice"
        barriers.append(Barrier(date.min, noticed, "M5", why))
        for changed in notice_rules.dates_of(notice_rules.changes_structure, history):
            barriers.append(_around(changed, notice_rules.STRUCTURE_HOLD, "M5", "A multi-stage structure holds"))
    if notice_rules.changes_costs(before, after) and not review.moves_to_a_higher_proxy(sc, resource, before, after):
        days = notice_rules.dates_of(notice_rules.changes_costs, history)
        days += [first for first, registration in history[:1] if notice_rules.registered_costs(registration)]
        barriers += [_around(changed, notice_rules.COST_HOLD, "M6", "Registered costs hold") for changed in days]
    return barriers


def _around(changed: date, days: int, rule: str, what: str) -> Barrier:
    why = f"{what} for {days} days either side of the change on {changed}"
    return Barrier(changed - (days - 1) * calendar.DAY, changed + days * calendar.DAY, rule, why)


def approve(request: ChangeRequest, operator: str, day: date | None = None) -> None:
    sc, resource = request.sc, request.resources[0]
    timeline.lock()
    usual = deadlines.earliest_effective_date(request.clock_started_at)
    day = day or earliest_date(request)[0]
    if day < usual:
        raise reject("M4", f"{_why_not_before(request, usual)}, so the earliest date is {usual}.")
    _require_ownership(sc, resource, day)
    for barrier in _barriers(request, day):
        if barrier.first <= day < barrier.free_from:
            raise reject(barrier.rule, f"{barrier.why}, so it cannot take effect on {day}.")

    known, edits = Timeline(sc, resource), edits_of(request)
    current, day_before = known.on(day), known.on(day - calendar.DAY)
    if lost := [edit for edit in edits if edit.column and edit.key not in current[edit.table]]:
        raise reject("M3", f"{lost[0].table} has no row for {' '.join(lost[0].key)} on {day}.")
    versions = known.with_edits(day, edits, _claimed(request))
    # Two changes that are each sound may not be so together, so every later version is checked too.
    for since, after in versions:
        _refuse(since, review.review(sc, resource, known.on(since), after, day).faults)
    _publish(known, versions, operator, f"Request {request}")
    request.trade_date, request.due = day, deadlines.end_of(day - calendar.DAY)
    # A recall goes back to the day before's value, unless a load had set another from this date.
    earlier = {
        edit.place: fallback
        for other in _approved(request)
        if other.trade_date == day
        for edit, fallback in zip(edits_of(other), other.asked["fallbacks"], strict=True)
    }
    edits = [edit._replace(before=tables.value_of(current, edit)) for edit in edits]
    loaded = {edit.place: {"loaded": edit.before} for edit in edits if edit.before != tables.value_of(day_before, edit)}
    request.asked = {"edits": edits, "fallbacks": [(loaded | earlier).get(edit.place, {}) for edit in edits]}
    request.asked["opened"] = _spelled(known.opened(versions))


def _why_not_before(request: ChangeRequest, usual: date) -> str:
    received = calendar.trade_date(request.clock_started_at)
    if usual > calendar.add_business_days(received, deadlines.MASTER_FILE_NOTICE):
        return "Bids for earlier dates have had their Master File update"
    return f"It needs {deadlines.MASTER_FILE_NOTICE} Business Days"


def undo(request: ChangeRequest, sender: str) -> None:
    """Each field goes back to what it would have been, unless something else has set it since."""
    day = request.trade_date
    if day is None:
        return
    timeline.lock()
    known, claimed = Timeline(request.sc, request.resources[0]), _claimed(request)
    current, day_before = known.on(day), known.on(day - calendar.DAY)
    same_day = [other for other in _approved(request) if other.trade_date == day]
    others = {edit.place: edit.after for other in same_day for edit in edits_of(other)}
    reversals = []
    for edit, kept in zip(edits_of(request), request.asked["fallbacks"], strict=True):
        fallback = kept.get("loaded", tables.value_of(day_before, edit))
        if tables.value_of(current, edit) == edit.after or not edit.column:
            reversals.append(edit._replace(after=others.get(edit.place, fallback)))
    versions = known.with_edits(day, reversals, claimed)
    # Another approved change may rest on this one. What was wrong before this one may be so again.
    for since, after in versions:
        _refuse(since, review.new_field_faults(after, known.on(since), day_before))
    try:
        _publish(known, versions, sender, f"Request {request} was recalled")
    except Refused as refusal:
        raise records.unpublishable("M3", refusal) from None
    request.asked["opened"] = _spelled(opened_by(request), known.opened(versions))
    if day < first_open_date(timezone.now()):
        records.tell(request, [Message("M4", f"Bids for {day} have taken the change in, and keep it for that day.")])


def _refuse(since: date, faults: list[Message]) -> None:
    if faults:
        raise Rejected(*(Message(fault.rule, f"From {since}: {fault.text}") for fault in faults))


def _approved(request: ChangeRequest) -> list[ChangeRequest]:
    """The resource's other changes that are still to take effect, in order of approval."""
    found = ChangeRequest.objects.filter(kind=Kind.MASTER_FILE, status=Status.APPROVED, sc=request.sc)
    others = found.filter(resources=request.resources).exclude(pk=request.pk)
    return list(others.annotate(approval=Max("events__pk")).order_by("approval"))


def _claimed(request: ChangeRequest) -> dict[date, set[Place]]:
    claimed: dict[date, set[Place]] = defaultdict(set)
    for other in _approved(request):
        if other.trade_date:
            claimed[other.trade_date] |= {edit.place for edit in edits_of(other)}
    return claimed


def _publish(known: Timeline, versions: Versions, submitter: str, reason: str) -> None:
    refuse_held(known.publish(versions, submitter, reason))


def refuse_held(receipts: list[Receipt]) -> None:
    if any(outcome.status == "held" for receipt in receipts for outcome in receipt.outcomes):
        # The next change would be worked out from rows that leave this one out.
        raise reject("M4", "A Master File load is waiting for release. The operator must release or cancel it first.")
