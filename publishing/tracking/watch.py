"""Watch the tracked deadlines: record what becomes of each, and alert before and after it."""

from collections.abc import Iterable, Iterator
from datetime import datetime, timedelta

from django.db import transaction
from django.db.models import Exists, Max, Min, OuterRef, Q, TextField, Value
from django.db.models.functions import Cast, Concat
from django.utils import timezone

from publishing import calendar, derive, ledger
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.models import Bundle, Cursor, Draft
from publishing.support import locks
from publishing.support.conf import Setting
from publishing.timeline.alerts import raise_alert
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.models import Alert, Deadline, Status, Tracking
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import TICK, periods, when
from publishing.tracking import verdicts
from publishing.tracking.board import slot_of
from publishing.tracking.status import DeadlineStatus, Slot, evaluate

WARNING = Setting(
    "GRIDPOST_WARNING_MINUTES", 30, "How long before a deadline to alert. Never more than a tenth of its period."
)
LOCK = "deadlines"
AT_ONCE = 300
"""Deadlines in one transaction. An operator who changes a time waits for it, so it is kept short."""


def warning_lead(step: Step) -> timedelta:
    lead = min(timedelta(minutes=WARNING.get()), timedelta(seconds=step.period.seconds or 86_400) / 10)
    # Nothing is amiss before a usual time, so its warning falls inside the grace.
    return min(lead, grace(step) / 2) if step.usual else lead


def watch() -> None:
    """Safe to run at any time and from any number of workers. After downtime it works through in order."""
    is_behind = True
    while is_behind:
        with transaction.atomic():
            if not locks.try_take(LOCK):
                return
            rules, now = Rulebook(), timezone.now()
            verdicts.follow_ledger()
            _follow_ledger()
            open_slots(_coming(rules, now), rules)
            rows = list(Deadline.objects.filter(check_at__lte=now).order_by("due", "pk")[:AT_ONCE])
            _check(rows, rules, now)
            is_behind = len(rows) == AT_ONCE


def open_slots(slots: Iterable[Slot], rules: Rulebook) -> None:
    now = timezone.now()
    rows = (
        Deadline(obligation=o.id, step=step.name, start=start, end=end, due=rules.due(o, step, start), check_at=now)
        for o, step, start, end in slots
    )
    Deadline.objects.bulk_create(rows, ignore_conflicts=True, batch_size=1000)


def look_again(obligations: Iterable[str], start: datetime, end: datetime) -> None:
    """Have the next sweep evaluate these periods again, and those that count from them. Call it in a transaction."""
    locks.take(LOCK)
    names = _with_followers(obligations)
    Deadline.objects.filter(obligation__in=names, start__lt=end, end__gt=start).update(check_at=timezone.now())


def look_again_from(obligations: Iterable[str], now: datetime) -> None:
    """Likewise for every deadline that is not yet past, after a change to the rules."""
    locks.take(LOCK)
    unsettled = Q(due__gte=now) | Q(status__in=[Status.UPCOMING, Status.HELD])
    Deadline.objects.filter(unsettled, obligation__in=_with_followers(obligations)).update(check_at=now)


def _with_followers(obligations: Iterable[str]) -> set[str]:
    names = set(obligations)
    return names | {o.id for o in OBLIGATIONS.values() for step in o.steps if when(step.deadline).counts_from in names}


def obligations_resting_on(slug: str) -> set[str]:
    """A report's own and, if it has intervals, those of all that is derived from it."""
    if slug not in REPORTS:
        return set()
    slugs, waiting = {slug}, [slug] if REPORTS[slug].finest_grain.is_fixed else []
    while waiting:
        source = REPORTS[waiting.pop()]
        outputs = {name for name, derivation in derive.DERIVATIONS.items() if source in derivation.inputs} - slugs
        slugs |= outputs
        waiting += outputs
    return {named.obligation for name in slugs for named in REPORTS[name].obligations if not named.optional}


def _follow_ledger() -> None:
    position = ledger.position()
    cursor, _ = Cursor.objects.get_or_create(name=LOCK, defaults={"sequence": position})
    if cursor.sequence == position:
        return
    published = Bundle.objects.filter(sequence__gt=cursor.sequence, sequence__lte=position)
    spans: dict[str, tuple[datetime, datetime]] = {}
    for slug, start, end in published.values_list("report").annotate(Min("period_start"), Max("period_end")):
        for name in obligations_resting_on(slug):
            first, last = spans.get(name, (start, end))
            spans[name] = min(first, start), max(last, end)
    for name, span in spans.items():
        look_again([name], *span)
    Cursor.objects.filter(name=LOCK).update(sequence=position)


def _coming(rules: Rulebook, now: datetime) -> Iterator[Slot]:
    """The tracked periods that have come near since the last sweep."""
    for tracking in [tracking for spans in rules.trackings.values() for tracking in spans]:
        obligation, before = OBLIGATIONS.get(tracking.obligation), dict(tracking.opened)
        if obligation is None:
            continue
        for step in obligation.steps:
            yield from _coming_for(rules, tracking, obligation, step, now)
        if tracking.opened != before:
            Tracking.objects.filter(pk=tracking.pk).update(opened=tracking.opened)


def _coming_for(
    rules: Rulebook, tracking: Tracking, obligation: Obligation, step: Step, now: datetime
) -> Iterator[Slot]:
    # One that counts from a publication comes sooner if that is early.
    notice = calendar.DAY if when(step.deadline).counts_from else warning_lead(step)
    horizon = min(now + notice, (tracking.until or calendar.FOREVER) - TICK)
    if step.name not in tracking.opened:
        tracking.opened[step.name] = calendar.iso(rules.first_period(obligation, step, tracking.since))
    for start, end in periods(datetime.fromisoformat(tracking.opened[step.name]), calendar.FOREVER, step.period):
        if rules.due(obligation, step, start) > horizon:
            return
        tracking.opened[step.name] = calendar.iso(end)
        yield Slot(obligation, step, start, end)


def _check(rows: list[Deadline], rules: Rulebook, now: datetime) -> None:
    slots = {row: slot_of(row) for row in rows}
    entries = {entry.slot: entry for entry in evaluate(filter(None, slots.values()), rules)}
    for row, slot in slots.items():
        row.check_at = None
        if slot:
            entry = entries[slot]
            row.status, row.due, row.met_at = entry.status, entry.due, entry.met_at
            row.check_at = _attend(entry, now)
    fields = ["status", "due", "met_at", "check_at"]
    Deadline.objects.bulk_create(rows, update_conflicts=True, update_fields=fields, unique_fields=["id"])


def _attend(entry: DeadlineStatus, now: datetime) -> datetime | None:
    """Raise whatever alert is owed, and say when to look next."""
    slot, due = entry.slot, calendar.iso(entry.due)
    key = f"{slot.obligation.id}:{slot.step.name}:{calendar.iso(slot.start)}:{due}"
    missing = "Missing: " + "; ".join(map(str, entry.seen_by(SYSTEM).missing))
    if entry.status in (Status.OVERDUE, Status.LATE):
        outcome = f"It was published at {calendar.iso(entry.met_at)}." if entry.met_at else missing
        raise_alert(f"missed:{key}", f"{entry.status.label}: {slot}", f"It was due by {due}. {outcome}")
    if any(progress.is_being_derived for progress in entry.progress.values()):
        return now + TICK
    if entry.status == Status.ON_TIME and now <= entry.limit:
        # Until then, more members may come to be expected.
        return entry.limit + TICK
    if entry.status not in (Status.UPCOMING, Status.HELD) or entry.waits_for:
        return None
    warn_at = entry.limit - warning_lead(slot.step)
    if now < warn_at:
        return warn_at
    if entry.is_assured:
        # Its drafts may yet be held, cancelled or refused.
        return now + TICK
    if not slot.step.optional:
        cause = "It is handed in, but held past that." if entry.status == Status.HELD else missing
        raise_alert(f"near:{key}", f"Due soon: {slot}", f"It is due by {due}. {cause}")
    return entry.limit + TICK


def report_refusals() -> None:
    """A draft refused at release has no submitter waiting for the answer."""
    key = Concat(Value("refused:"), Cast(OuterRef("submission"), TextField()), output_field=TextField())
    untold = Draft.objects.filter(~Exists(Alert.objects.filter(key=key)), status=Draft.Status.REFUSED)
    for submission, refusal in untold.values_list("submission", "refusal").distinct():
        advice = "Its rows were not published. Hand them in again once the cause is fixed."
        raise_alert(f"refused:{submission}", f"Submission {submission} was refused at release", f"{refusal}\n{advice}")
