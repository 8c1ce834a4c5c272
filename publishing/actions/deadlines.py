"""Actions on particular periods. Each takes every period that overlaps `start` to `end`, or else the one at `start`."""

from collections.abc import Collection, Sequence
from datetime import datetime, timedelta

from django.utils import timezone

from publishing import calendar, gate
from publishing.actions import notices
from publishing.actions.base import acting, among, find_obligation, find_step, find_steps, words
from publishing.actions.rules import replanning
from publishing.calendar import iso
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Draft
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.timeline import arrivals
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.holds import UNFILLED_RUNS, has_prices, market_close, refuse_backfill
from publishing.timeline.models import Ruling, Status
from publishing.timeline.obligations import OBLIGATIONS, RUNS, feeds_timed_by
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at, periods
from publishing.tracking import verdicts, watch
from publishing.tracking.status import DeadlineStatus, Slot, evaluate

MAX_PERIODS = 10_000


def post_message(viewer: Viewer, text: str, severity: str = "Normal") -> str:
    """Post a public system message."""
    with acting(viewer, "message", f"{severity!r}: {text!r}"):
        among("severity", severity, notices.SEVERITIES)
        if not notices.has(notices.Board.MESSAGES):
            raise Refused(f"Messages need {notices.BOARDS[notices.Board.MESSAGES].slug} among the market's reports.")
        number = notices.post(viewer, notices.Board.MESSAGES, severity=severity, message=words("message", text))
        return f"Posted message {number}."


def waive(
    viewer: Viewer, obligation: str, start: datetime, end: datetime | None = None, *,
    reason: str, duration: str = "", step: str = "",
) -> str:  # fmt: skip
    """Waive deadlines, and post the notice to participants."""
    with acting(viewer, "waive", f"{obligation!r} {step!r} {_span(start, end)}: {reason!r}"):
        found = find_obligation(obligation)
        slots = slots_between(found, find_steps(found, step), start, end)
        was = min(entry.due for entry in evaluate(slots))
        _rule(slots, [_ruling(Ruling.Kind.WAIVED, slot) for slot in slots])
        number = _give_notice(viewer, slots, "WAIVED", was, None, reason, duration)
        return f"Waived {_name(slots)}{_posted('notice', number)}."


def move(
    viewer: Viewer, obligation: str, start: datetime, end: datetime | None = None, *,
    reason: str, to: datetime | None = None, minutes: int | None = None, duration: str = "", step: str = "",
) -> str:  # fmt: skip
    """Move deadlines to an instant or by some minutes, and post the notice to participants."""
    change = f"to {iso(to)}" if to else f"by {minutes} minutes"
    detail = f"{obligation!r} {step!r} {_span(start, end)} {change}: {reason!r}"
    # A close that is due this instant waits to see whether it was moved.
    with arrivals.arriving(), acting(viewer, "move", detail):
        found = find_obligation(obligation)
        slots = slots_between(found, [find_step(found, step)], start, end)
        entries = evaluate(slots)
        dues = new_deadlines(entries, to, minutes)
        moves = [_ruling(Ruling.Kind.MOVED, slot, due=due) for slot, due in zip(slots, dues, strict=True)]
        with replanning(feeds_timed_by(found) if found.sets_close else []):
            _rule(slots, moves)
        number = _give_notice(viewer, slots, "MOVED", entries[0].due, dues[0], reason, duration, change)
        done = f"Moved {_name(slots)} {change}{_posted('notice', number)}."
        if any(entry.status in (Status.OVERDUE, Status.LATE) for entry in entries):
            done += " A deadline that was already missed still counts as missed."
        return done


def new_deadlines(entries: Sequence[DeadlineStatus], to: datetime | None, minutes: int | None) -> list[datetime]:
    """Where a move would put each deadline. Raises `Refused` if any cannot go there."""
    if (to is None) == (minutes is None) or abs(minutes or 0) > 366 * 24 * 60:
        raise Refused("Give either the new deadline, or the minutes to move it by, up to a year.")
    dues = [to or entry.due + timedelta(minutes=minutes or 0) for entry in entries]
    for entry, due in zip(entries, dues, strict=True):
        if due <= max(timezone.now(), entry.earliest or calendar.BEGINNING):
            raise Refused(f"{entry.slot} cannot be due at {iso(due)}: that is past, or under its embargo.")
        if entry.obligation.is_enforced and entry.due < timezone.now():
            raise Refused(f"{entry.slot} was enforced at {iso(entry.due)}, and cannot be opened again.")
    return dues


def nothing_to_report(
    viewer: Viewer, obligation: str, start: datetime, end: datetime | None = None, *, reports: Collection[str]
) -> str:
    """State that reports have no more rows for these periods, so that what they lack is rightly missing."""
    with acting(viewer, "nothing to report", f"{obligation!r} {_span(start, end)}: {sorted(reports)}"):
        found = find_obligation(obligation)
        slugs = sorted({feed.report.slug for feed in found.feeds()})
        if not reports:
            raise Refused(f"Name the reports. Choices: {', '.join(slugs)}.")
        slots = slots_between(found, [shortest_step(found)], start, end)
        said = {"obligation": found.id, "start": slots[0].start, "end": slots[-1].end, "made_at": timezone.now()}
        rulings = [Ruling(kind=Ruling.Kind.NOTHING, report=among("report", r, slugs), **said) for r in reports]
        verdicts.reconsider_after(reports, slots[-1].end)
        _rule(slots, rulings)
        resting = {name for slug in reports for name in watch.obligations_resting_on(slug)}
        watch.look_again(resting, slots[0].start, slots[-1].end)
        return f"Recorded nothing more to report for {_name(slots)}."


def shortest_step(obligation: Obligation) -> Step:
    """Nothing to report is said of this step's periods, so that a word on one run is not taken for the whole day."""
    return min(find_steps(obligation, ""), key=lambda step: step.period.seconds or float("inf"))


def fail_run(viewer: Viewer, market: str, start: datetime, end: datetime | None = None, *, reason: str) -> str:
    """Record that market runs failed, and post a system message. It cannot be undone."""
    with acting(viewer, "failed run", f"{market!r} {_span(start, end)}: {reason!r}"):
        first, finish = failed_span(market, start, end)
        Ruling.objects.create(kind=Ruling.Kind.FAILED, market=market, start=first, end=finish, made_at=timezone.now())
        if market in UNFILLED_RUNS:
            _stop_backfill(first, finish)
        watch.look_again(OBLIGATIONS, first, finish)
        text = f"The {market} run for {_span(first, finish)} failed: {words('reason', reason)}"
        number = notices.post(viewer, notices.Board.MESSAGES, severity="Urgent", message=text)
        return f"Recorded the failed {market} run for {_span(first, finish)}{_posted('message', number)}."


def failed_span(market: str, start: datetime, end: datetime | None) -> tuple[datetime, datetime]:
    """The whole periods of these runs. Raises `Refused` if they cannot have failed."""
    grain = RUNS[among("market", market, RUNS)]
    first, _ = period_at(start, grain)
    last, finish = period_at(_end(start, end) - TICK, grain)
    if finish - first > 25 * calendar.HOUR:
        raise Refused("Record at most one day of failed runs at a time.")
    close = market_close(market, last)
    if close and close > timezone.now():
        raise Refused(f"{market} has not run for {iso(last)}: its market closes at {iso(close)}.")
    return first, finish


def _stop_backfill(start: datetime, end: datetime) -> None:
    slugs = [slug for slug, report in REPORTS.items() if has_prices(report)]
    days = calendar.dates(calendar.trade_date(start), calendar.trade_date(end - TICK))
    locks.take_days((slug, day) for slug in slugs for day in days)
    inside = {"report__in": slugs, "trade_date__in": days, "covers__overlaps": [(start, end)]}
    for slug, market in gate.ledger_for(SYSTEM).active().filter(**inside).values_list("report", "market").distinct():
        try:
            refuse_backfill(REPORTS[slug], market, [(start, end)])
        except Refused:
            raise Refused(f"{slug} has prices published for this run. Withdraw them first.") from None
    for draft in Draft.objects.filter(**inside, status__in=Draft.PENDING).select_for_update():
        try:
            refuse_backfill(REPORTS[draft.report], draft.market, draft.covers)
        except Refused as refusal:
            Draft.objects.filter(pk=draft.pk).update(status=Draft.Status.REFUSED, refusal=str(refusal))


def _end(start: datetime, end: datetime | None) -> datetime:
    if end and end <= start:
        raise Refused("The end is not after the start.")
    return end or start + TICK


def slots_between(obligation: Obligation, steps: Sequence[Step], start: datetime, end: datetime | None) -> list[Slot]:
    found = []
    for step in steps:
        for period in periods(start, _end(start, end), step.period):
            found.append(Slot(obligation, step, *period))
            if len(found) > MAX_PERIODS:
                raise Refused(f"That is more than {MAX_PERIODS:,} periods. Take fewer at a time.")
    return sorted(found, key=lambda slot: slot.start)


def _ruling(kind: str, slot: Slot, due: datetime | None = None) -> Ruling:
    place = {"obligation": slot.obligation.id, "step": slot.step.name, "start": slot.start, "end": slot.end}
    return Ruling(kind=kind, due=due, made_at=timezone.now(), **place)


def _rule(slots: Sequence[Slot], rulings: Sequence[Ruling]) -> None:
    Ruling.objects.bulk_create(rulings)
    watch.look_again([slots[0].obligation.id], slots[0].start, max(slot.end for slot in slots))
    if any(ruling.due for ruling in rulings):
        # A deadline brought forward is near sooner than its rule says.
        watch.open_slots(slots, Rulebook())


def _give_notice(
    viewer: Viewer, slots: Sequence[Slot], action: str, was: datetime, now: datetime | None,
    reason: str, duration: str, change: str = "",
) -> int | None:  # fmt: skip
    """A notice gives the deadlines affected, what replaces them, the expected duration and the reason."""
    start, end = slots[0].start, max(slot.end for slot in slots)
    return notices.post(
        viewer,
        notices.Board.WAIVERS,
        obligation=slots[0].obligation.id,
        action=action,
        clause=slots[0].obligation.clause,
        period_start=start,
        period_end=end,
        original_due=was,
        new_due=now,
        timing=f"{_name(slots)}: {action.lower()} {change}".strip(),
        expected_duration=words("duration", duration) if duration else f"For the periods from {_span(start, end)}",
        reason=words("reason", reason),
    )


def _posted(what: str, number: int | None) -> str:
    return "" if number is None else f", and posted {what} {number}"


def _span(start: datetime, end: datetime | None) -> str:
    return f"{iso(start)} to {iso(end)}" if end else iso(start)


def _name(slots: Sequence[Slot]) -> str:
    return f"{slots[0]}" + (f" and {len(slots) - 1} more" if len(slots) > 1 else "")
