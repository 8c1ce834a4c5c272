"""The steps that a request can take once it is in: who may take each, from which statuses, and what it does."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import date, datetime

from django.db import transaction
from django.db.models import Q
from django.utils import timezone

from participants.requests import deadlines, evidence, records
from participants.requests.levels import audits, manual, overrides
from participants.requests.master_file import decisions, handover
from participants.requests.models import ChangeRequest
from participants.requests.records import reject
from participants.requests.statuses import OPEN, UNDECIDED, Kind, Status
from publishing import calendar
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.support.faults import BadParameter
from publishing.timeline import arrivals


@dataclass(frozen=True)
class Act:
    by: Viewer
    text: str = ""
    day: date | None = None
    files: Sequence[evidence.File] = ()
    arrived_at: datetime | None = None

    def is_past(self, due: datetime) -> bool:
        return (self.arrived_at or timezone.now()) > due


Effect = Callable[[ChangeRequest, Act], None]


@dataclass(frozen=True)
class Step:
    name: str
    label: str
    sources: tuple[Status, ...]
    target: Status | None
    """None leaves the status as it is."""
    effect: Effect | None = None
    by_operator: bool = True
    needs_text: bool = True


def _close(request: ChangeRequest, act: Act) -> None:
    request.due = None


def _due_in(business_days: int) -> Effect:
    def restart_clock(request: ChangeRequest, act: Act) -> None:
        request.clock_started_at = timezone.now()
        request.due = deadlines.business_days_after(request.clock_started_at, business_days)

    return restart_clock


def _approve_master_file(request: ChangeRequest, act: Act) -> None:
    decisions.approve(request, act.by.name, act.day)


def _recall_master_file(request: ChangeRequest, act: Act) -> None:
    if request.status == Status.APPROVED:
        decisions.undo(request, act.by.name)
    request.due = None


def _approve_manual(request: ChangeRequest, act: Act) -> None:
    manual.approve(request, act.by.name)
    request.due = None


def _approve_override(request: ChangeRequest, act: Act) -> None:
    overrides.approve(request, act.by.name)
    request.due = None


def _audit(request: ChangeRequest, act: Act) -> None:
    audits.begin(request, act.by, act.text)


def _pass_audit(request: ChangeRequest, act: Act) -> None:
    request.due = request.barred_from = request.barred_through = None


def _fail_audit(request: ChangeRequest, act: Act) -> None:
    audits.fail(request, timezone.now(), act.day)


def _appeal(request: ChangeRequest, act: Act) -> None:
    if request.due is None or act.is_past(request.due):
        raise reject("R18", f"A failure can be appealed once, within {deadlines.APPEAL} Business Days.")
    request.due = None


AUDITING = (Status.AWAITING_CLIENT_RESPONSE, Status.IN_REVIEW)
TO_JUDGE = (Status.IN_REVIEW, Status.APPEALED)


def _answer(sources: tuple[Status, ...], target: Status, effect: Effect | None = None) -> Step:
    return Step("answer", "Answer", sources, target, effect, by_operator=False)


def _recall(sources: tuple[Status, ...], effect: Effect) -> Step:
    return Step("recall", "Recall", sources, Status.RECALLED, effect, by_operator=False, needs_text=False)


STEPS: dict[str, tuple[Step, ...]] = {
    Kind.MASTER_FILE: (
        Step("review", "Start review", (Status.SUBMITTED,), Status.IN_REVIEW, needs_text=False),
        Step("ask", "Ask", UNDECIDED, Status.AWAITING_SC, _close),
        Step("approve", "Approve", UNDECIDED, Status.APPROVED, _approve_master_file, needs_text=False),
        Step("reject", "Reject", OPEN, Status.REJECTED, _close),
        _answer((Status.AWAITING_SC,), Status.IN_REVIEW, _due_in(deadlines.MASTER_FILE_QUESTIONS)),
        _recall((*OPEN, Status.APPROVED), _recall_master_file),
    ),
    Kind.AUTOMATED: (Step("audit", "Open an audit", (Status.ACCEPTED, Status.CAPPED), None, _audit),),
    Kind.MANUAL: (
        Step("ask", "Ask", UNDECIDED, Status.AWAITING_SC),
        Step("approve", "Approve", UNDECIDED, Status.APPROVED, _approve_manual, needs_text=False),
        Step("reject", "Do not approve", OPEN, Status.NOT_APPROVED, _close),
        _answer((Status.AWAITING_SC,), Status.SUBMITTED),
        _recall(OPEN, _close),
    ),
    Kind.AUDIT: (
        Step("ask", "Ask", (Status.IN_REVIEW,), Status.AWAITING_CLIENT_RESPONSE, _due_in(deadlines.AUDIT_ANSWER)),
        Step("pass", "Pass", (*AUDITING, Status.APPEALED), Status.PASSED, _pass_audit, needs_text=False),
        Step("fail", "Fail", TO_JUDGE, Status.FAILED, _fail_audit),
        _answer(AUDITING, Status.IN_REVIEW, _due_in(deadlines.AUDIT_REVIEW)),
        Step("appeal", "Appeal", (Status.FAILED,), Status.APPEALED, _appeal, by_operator=False),
    ),
    Kind.OVERRIDE: (
        Step("ask", "Ask", UNDECIDED, Status.AWAITING_SC),
        Step("approve", "Approve", UNDECIDED, Status.APPROVED, _approve_override, needs_text=False),
        Step("reject", "Do not approve", OPEN, Status.NOT_APPROVED, _close),
        _answer((Status.AWAITING_SC,), Status.SUBMITTED),
        _recall(OPEN, _close),
    ),
    Kind.CLAIM: (
        Step("ask", "Ask", UNDECIDED, Status.AWAITING_SC),
        Step("approve", "Approve", UNDECIDED, Status.APPROVED, _close, needs_text=False),
        Step("reject", "Do not approve", OPEN, Status.NOT_APPROVED, _close),
        _answer((Status.AWAITING_SC,), Status.SUBMITTED),
        _recall(OPEN, _close),
    ),
}


def steps_for(request: ChangeRequest, *, is_operator: bool, may_send: bool) -> list[Step]:
    possible = [step for step in STEPS[request.kind] if request.status in step.sources]
    return [step for step in possible if (is_operator if step.by_operator else may_send)]


def step_named(request: ChangeRequest, name: str) -> Step:
    steps = {step.name: step for step in STEPS[request.kind]}
    if name not in steps:
        raise BadParameter("action", f"action must be one of {', '.join(steps)}.", list(steps))
    return steps[name]


def take(request: ChangeRequest, step: Step, act: Act) -> ChangeRequest:
    """The caller has checked the actor's right. Raises `Rejected`, `BadParameter` or `Refused`, and changes nothing."""
    pass_deadlines()
    with transaction.atomic():
        records.lock(request.sc)
        request = ChangeRequest.objects.get(pk=request.pk)
        if request.status not in step.sources:
            raise BadParameter("action", f"{request} is {request.status}, so you cannot {step.name} it.")
        # The audit may not have failed yet, since that waits for other requests.
        if request.status == Status.AWAITING_CLIENT_RESPONSE and request.due and act.is_past(request.due):
            raise BadParameter("action", f"The time to answer {request} has passed, so you cannot {step.name} it.")
        if step.needs_text and not act.text.strip():
            raise BadParameter("text", f"Write a message to {step.name}.")
        if step.effect:
            step.effect(request, act)
        request.status = step.target or request.status
        records.save(request, act.by, step.name, act.text)
        evidence.attach(request, act.files)
    return request


def pass_deadlines() -> None:
    """Take the steps that time or a new owner takes. Every reader calls this too, so none waits for a worker."""
    handover.follow_owners()
    waits = (
        Q(kind=Kind.MASTER_FILE, status=Status.APPROVED)
        | Q(kind__in=[Kind.MANUAL, Kind.OVERRIDE], status__in=OPEN)
        | Q(kind=Kind.AUDIT, status=Status.AWAITING_CLIENT_RESPONSE)
    )
    lapsed = ChangeRequest.objects.filter(waits, due__lt=timezone.now())
    for number, sc, kind, due in lapsed.order_by("due", "pk").values_list("pk", "sc", "kind", "due"):
        # An answer that arrived in time may still be waiting for a thread.
        if kind == Kind.AUDIT and due and not arrivals.are_stored(due):
            continue
        with transaction.atomic():
            records.lock(sc)
            if request := lapsed.filter(pk=number).first():
                _lapse(request)


def _lapse(request: ChangeRequest) -> None:
    at = request.due or timezone.now()
    if request.kind == Kind.MANUAL and request.trade_date:
        # An operator may have moved the close since the request came.
        at = request.due = deadlines.close_of(request.market, calendar.starts(request.trade_date)[-1])
        if at >= timezone.now():
            request.save(update_fields=["due"])
            return
    request.due = None
    if request.kind == Kind.MASTER_FILE:
        request.status, text = Status.EFFECTIVE, f"It is in effect from {request.trade_date}."
    elif request.kind == Kind.MANUAL:
        request.status, text = Status.NOT_APPROVED, "The market closed before it was decided."
    elif request.kind == Kind.OVERRIDE:
        request.status, text = Status.NOT_APPROVED, f"It was not settled by day {deadlines.OVERRIDE_DECISION_DAY}."
    else:
        request.status, text = Status.FAILED, f"No answer came within {deadlines.AUDIT_ANSWER} Business Days."
        audits.fail(request, at)
    records.save(request, SYSTEM, "deadline", text, at)
