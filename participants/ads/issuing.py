"""Making instructions from HASP results, following changes to those, and timing out silence."""

from collections import defaultdict
from datetime import datetime

from django.db import transaction
from django.db.models import Max
from django.utils import timezone

from cmri.reports.real_time import HASP_SCHEDULES
from participants.ads import feed, rules
from participants.ads.models import Instruction, InstructionEvent, save_events
from participants.ads.rules import Status
from participants.ads.targets import Target, targets_in
from publishing import calendar, gate, ledger
from publishing.access.viewers import any_may_submit
from publishing.calendar import Grain
from publishing.declare import SC
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import SYSTEM
from publishing.models import Cursor, Publication
from publishing.support import locks
from publishing.timeline import arrivals
from publishing.timeline.times import periods

CURSOR = "ads"


def run_due(*, wait: bool = False) -> None:
    with locks.alone("ads", wait=wait) as is_alone:
        if not is_alone:
            return
        if any_may_submit():
            follow_results()
        time_out()
        feed.publish_changes()


@transaction.atomic
def follow_results() -> None:
    position = ledger.position()
    cursor, is_first = Cursor.objects.get_or_create(name=CURSOR)
    if cursor.sequence == position:
        return
    entries = gate.ledger_for(SYSTEM).filter(
        report=HASP_SCHEDULES.slug,
        sequence__gt=cursor.sequence,
        sequence__lte=position,
        kind__in=[Publication.Kind.RELEASE, Publication.Kind.WITHDRAWAL],
    )
    if is_first:
        entries = entries.filter(period_end__gt=timezone.now())

    changed_at: dict[datetime, dict[str, datetime]] = defaultdict(dict)
    spans = entries.values_list("owners", "period_start", "period_end").annotate(last=Max("published_at"))
    for owners, start, end, published_at in spans.order_by("last"):
        for hour, _ in periods(start, end, Grain.HOUR):
            changed_at[hour] |= dict.fromkeys(owners, published_at)
    instructed = set(Instruction.objects.filter(interval_start__in=changed_at).values_list("interval_start", flat=True))
    # History, loaded after its hour, instructs nobody.
    with ledger.pinned_at(position):
        for hour, times in sorted(changed_at.items()):
            if hour in instructed or min(times.values()) < hour + calendar.HOUR:
                _refresh(hour, times)
    Cursor.objects.filter(name=CURSOR).update(sequence=position)


def _refresh(hour: datetime, changed_at: dict[str, datetime]) -> None:
    """`changed_at` says when each owner's results last changed."""
    targets = targets_in(hour)
    issued = Instruction.objects.filter(interval_start=hour).exclude(publication=None)
    standing = {(each.sc, each.resource): each for each in issued.select_for_update().order_by("pk")}
    before = Instruction.objects.filter(interval_start=hour - calendar.HOUR).exclude(status=Status.WITHDRAWN)
    previous = {(each.sc, each.resource): each.supplemental for each in before.filter(is_answerable=True)}

    events = []
    for sc, resource in sorted(targets.keys() | standing.keys()):
        at = changed_at.get(owner_right(SC.kind, sc))
        target, instruction = targets.get((sc, resource)), standing.get((sc, resource))
        if at is None:
            continue
        if instruction and instruction.status != Status.WITHDRAWN:
            events += _revise(instruction, target, at)
        elif instruction and target:
            events.append(_issue(instruction, target, at, "Issued again."))
        elif target and target.published_at < hour + calendar.HOUR:
            instruction = Instruction(sc=sc, resource=resource, interval_start=hour)
            instruction.previous_supplemental = previous.get((sc, resource))
            events.append(_issue(instruction, target, target.published_at, "Issued."))
    save_events(events)


def _issue(instruction: Instruction, target: Target, at: datetime, note: str) -> InstructionEvent:
    _aim(instruction, target)
    instruction.scheduled_mw = target.scheduled_mw
    instruction.is_answerable = target.is_answerable
    instruction.issued_at = at
    instruction.answer_by = rules.answer_by(at, instruction.interval_start)
    instruction.clear_answer(Status.OPEN if target.is_answerable else Status.ACKNOWLEDGED)
    return instruction.event(at, note)


def _revise(instruction: Instruction, target: Target | None, at: datetime) -> list[InstructionEvent]:
    if target is None:
        instruction.clear_answer(Status.WITHDRAWN)
        if not gate.ledger_for(SYSTEM).active().filter(sequence=instruction.publication or 0).exists():
            _void(instruction)
        return [instruction.event(at, "Its HASP schedule was withdrawn.")]
    if (target.dot, target.is_answerable) == (instruction.dot, instruction.is_answerable):
        Instruction.objects.filter(pk=instruction.pk).update(publication=target.publication)
        return []
    note = f"HASP results changed its target from {instruction.dot:.15g} to {target.dot:.15g} MW."
    if at <= rules.final_at(instruction.interval_start) or instruction.status not in rules.ANSWERED:
        return [_issue(instruction, target, at, note)]
    # It is too late to ask again, so the MW that were accepted stand.
    _aim(instruction, target)
    instruction.status = rules.status_of(instruction.accepted_mw or 0.0, target.dot, instruction.scheduled_mw).value
    return [instruction.event(at, note)]


def _void(instruction: Instruction) -> None:
    """A withdrawn schedule's figures are shown nowhere again, since they may have been another SC's."""
    instruction.publication = Instruction.VOID
    instruction.dot = instruction.scheduled_mw = 0
    instruction.events.update(dot=0, accepted_mw=None, note="")
    following = {"interval_start": instruction.interval_start + calendar.HOUR, "resource": instruction.resource}
    Instruction.objects.filter(**following, sc=instruction.sc).update(previous_supplemental=None)


def _aim(instruction: Instruction, target: Target) -> None:
    instruction.dot = target.dot
    instruction.follow_dot = target.follow_dot
    instruction.publication = target.publication


@transaction.atomic
def time_out() -> None:
    """A5. It waits for any answer that arrived in time and is still being stored."""
    silent = Instruction.objects.filter(status=Status.OPEN, answer_by__lt=timezone.now())
    passed = [moment for moment in set(silent.values_list("answer_by", flat=True)) if arrivals.are_stored(moment)]
    events = []
    for instruction in silent.filter(answer_by__in=passed).select_for_update().order_by("pk"):
        instruction.status, instruction.accepted_mw = Status.TIMED_OUT.value, instruction.dot
        at = max(instruction.answer_by, instruction.issued_at, instruction.answered_at or instruction.issued_at)
        events.append(instruction.event(at, "With no answer, the whole target is accepted."))
    save_events(events)


@transaction.atomic
def issue_for_practice(sc: str, resource: str, hour: datetime, *, dot: float, scheduled_mw: float) -> None:
    """Issue an instruction that no schedule stands behind, unless the hour has one. It is open until it is final."""
    named, now = {"sc": sc, "resource": resource, "interval_start": hour}, timezone.now()
    if not Instruction.objects.filter(**named).exists():
        terms = {"dot": dot, "scheduled_mw": scheduled_mw, "issued_at": now, "answer_by": rules.final_at(hour)}
        event = Instruction(**named, **terms).event(
            now, "Simulated for practice, with a longer window than a real one."
        )
        save_events([event])
