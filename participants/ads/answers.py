"""An SC's answers, and an operator's changes to them (A1 to A4, A6)."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import partial
from typing import Any

from django.db import transaction
from django.db.models import Q

from participants.ads import rules, shapes
from participants.ads.models import Instruction, InstructionEvent, save_events
from participants.ads.rules import Status
from participants.core import senders, submissions
from participants.core.fields import read
from participants.core.messages import REJECTED, Message, Outcome, Rejected
from participants.core.senders import Sender
from publishing import calendar
from publishing.access import audit
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import Viewer

OPERATOR = "ISO"
NAMING = set(shapes.InstructionName().fields)
MAX_REASON = 1000


@dataclass(frozen=True)
class Answer:
    instruction: int | tuple[str, datetime]
    """Its id, or its resource and hour."""
    action: str | None
    accepted_mw: float | None


def take(sender: Sender, items: Sequence[object], arrived_at: datetime, *, dry_run: bool = False) -> list[Outcome]:
    """Return an outcome for each item, in order. One that is rejected leaves the answer that stood."""
    work = partial(_take, sender, [_read(item) for item in items], arrived_at)
    return submissions.process(sender, work, action="answer instructions", checking="check answers", dry_run=dry_run)


SENDING = submissions.Route(shapes.DispatchAnswersSerializer, "answers", take)


def _take(sender: Sender, answers: Sequence[Answer | Rejected], arrived_at: datetime) -> list[Outcome]:
    found = _locked(sender.sc, [answer for answer in answers if isinstance(answer, Answer)])
    outcomes, events = [], []
    for answer in answers:
        try:
            if isinstance(answer, Rejected):
                raise answer
            instruction = _answerable(found.get(answer.instruction))
            _require_in_time(instruction, arrived_at, instruction.answer_by, "A4")
            events.append(_apply(instruction, answer, arrived_at, sender.name, ""))
            outcomes.append(_outcome(instruction, arrived_at))
        except Rejected as rejection:
            outcomes.append(Outcome(None, REJECTED, rejection.messages))
    save_events(events)
    return outcomes


def change(viewer: Viewer, number: int, fields: dict[str, Any], reason: object, arrived_at: datetime) -> Outcome:
    """A6: an operator answers at the SC's request."""
    senders.require_operator(viewer, "change an answer")
    try:
        if not isinstance(reason, str) or not 0 < len(reason.strip()) <= MAX_REASON or not reason.isprintable():
            raise Rejected(Message("A6", f"reason must say who asked, in one line of up to {MAX_REASON:,} characters."))
        answer = _parse({**fields, "id": number})
        with transaction.atomic():
            instruction = _answerable(Instruction.objects.select_for_update().filter(pk=number).first())
            _require_in_time(instruction, arrived_at, rules.final_at(instruction.interval_start), "A6")
            save_events([_apply(instruction, answer, arrived_at, OPERATOR, reason.strip())])
            detail = f"{instruction.resource}, {calendar.iso(instruction.interval_start)}: {instruction.status}"
            audit.record(viewer, "change answer", f"{detail}: {reason}", owners=[owner_right(SC.kind, instruction.sc)])
    except Rejected as rejection:
        return Outcome(None, REJECTED, rejection.messages)
    return _outcome(instruction, arrived_at)


def _read(item: object) -> Answer | Rejected:
    try:
        return _parse(item)
    except Rejected as rejection:
        return rejection


def _parse(item: object) -> Answer:
    if isinstance(item, dict):
        name = {field: value for field, value in item.items() if field in NAMING}
        read(shapes.InstructionName, name, "A1")
    given = read(shapes.DispatchAnswerSerializer, item, "A3")
    action, mw = given.get("action"), given.get("accepted_mw")
    if (action is None) == (mw is None):
        raise Rejected(Message("A3", f"Give either accepted_mw, a number, or an action: {', '.join(shapes.ACTIONS)}."))
    named = given.keys() & NAMING
    if named == {"id"}:
        return Answer(given["id"], action, mw)
    if named == {"resource", "interval_start"}:
        return Answer((given["resource"], given["interval_start"]), action, mw)
    raise Rejected(Message("A1", "Name the instruction either by id, or by resource and interval_start."))


def _locked(sc: str, answers: Sequence[Answer]) -> dict[int | tuple[str, datetime], Instruction]:
    """The SC's own instructions, under both of their names."""
    numbers = [answer.instruction for answer in answers if isinstance(answer.instruction, int)]
    hours = {answer.instruction[1] for answer in answers if isinstance(answer.instruction, tuple)}
    own = Instruction.objects.filter(Q(pk__in=numbers) | Q(interval_start__in=hours), sc=sc)
    found: dict[int | tuple[str, datetime], Instruction] = {}
    for instruction in own.select_for_update().order_by("pk"):
        found[instruction.pk] = found[instruction.resource, instruction.interval_start] = instruction
    return found


def _answerable(instruction: Instruction | None) -> Instruction:
    if instruction is None:
        raise Rejected(Message("A1", "You have no such hour-ahead intertie instruction."))
    if instruction.status == Status.WITHDRAWN:
        raise Rejected(Message("A1", "The instruction was withdrawn."))
    if not instruction.is_answerable:
        raise Rejected(Message("A1", "It is advisory, or for a dynamic or variable resource, so it takes no answer."))
    return instruction


def _require_in_time(instruction: Instruction, arrived_at: datetime, deadline: datetime, rule: str) -> None:
    arrival = f"This arrived at {calendar.iso(arrived_at)}."
    if arrived_at > deadline:
        raise Rejected(Message(rule, f"The last moment for it was {calendar.iso(deadline)}. {arrival}"))
    # It was under way while the target changed, or while a later answer was stored.
    latest = max(instruction.issued_at, instruction.answered_at or instruction.issued_at)
    if arrived_at < latest:
        raise Rejected(Message(rule, f"The instruction changed at {calendar.iso(latest)}. {arrival}"))


def _apply(instruction: Instruction, answer: Answer, at: datetime, by: str, note: str) -> InstructionEvent:
    if answer.action == "UNDO":
        instruction.clear_answer(Status.OPEN)
    else:
        mw = instruction.dot if answer.action == "ACCEPT" else answer.accepted_mw or 0.0
        if not 0 <= mw <= instruction.threshold:
            raise Rejected(
                Message("A3", f"accepted_mw is {mw:.15g}, and must be from 0 to {instruction.threshold:.15g}.")
            )
        instruction.accepted_mw = mw
        instruction.status = rules.status_of(mw, instruction.dot, instruction.scheduled_mw).value
    instruction.answered_by, instruction.answered_at = by, at
    return instruction.event(at, note, by)


def _outcome(instruction: Instruction, now: datetime) -> Outcome:
    status, accepted_mw = instruction.standing_at(now)
    return Outcome(instruction.pk, status, [], {"accepted_mw": accepted_mw})
