"""What the timeline expects of a period that has no rows."""

from collections.abc import Sequence
from datetime import datetime

from django.utils import timezone

from publishing import calendar
from publishing.declare import Report
from publishing.timeline.holds import hold_under
from publishing.timeline.models import Status
from publishing.timeline.obligations import steps_of
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import period_at
from publishing.tracking.status import DeadlineStatus, Slot, evaluate


def expectation(report: Report, markets: Sequence[str], start: datetime, end: datetime) -> tuple[str, str] | None:
    """Why the first period asked for is empty: a code ("not_yet_due", "late" or "no_match") and a sentence.

    Says no more than the public timeline does, and never depends on what is held.
    """
    if start == calendar.BEGINNING:
        return None
    rules = Rulebook()
    now = timezone.now()
    markets = markets or report.markets or [""]
    deadlines = _deadlines(report, markets, start, rules)
    for deadline in deadlines:
        if reason := _late_or_excused(deadline, report, markets):
            return reason

    upcoming = [deadline for deadline in deadlines if deadline.limit >= now or deadline.waits_for]
    if upcoming:
        sentence = f"This period is not yet due. It is due by {calendar.iso(upcoming[0].due)}"
        embargo = min(hold_under(rules, report, market, start, now).embargo or now for market in markets)
        if embargo > now:
            sentence += f", and is not released before {calendar.iso(embargo)}"
        return "not_yet_due", f"{sentence}."
    if start > now and not deadlines:
        return "not_yet_due", "This period has not begun."
    return None


def _deadlines(report: Report, markets: Sequence[str], start: datetime, rules: Rulebook) -> list[DeadlineStatus]:
    """The deadlines for first publishing the period that holds `start`, earliest first."""
    slots = []
    for market in markets:
        for obligation, step in steps_of(report, market):
            if not step.repeats:
                slots.append(Slot(obligation, step, *period_at(start, step.period)))
    deadlines = evaluate(dict.fromkeys(slots), rules)
    return sorted(deadlines, key=lambda deadline: deadline.due)


def _late_or_excused(deadline: DeadlineStatus, report: Report, markets: Sequence[str]) -> tuple[str, str] | None:
    is_missing = any(gap.report == report.slug and gap.market in markets for gap in deadline.missing)
    if deadline.status == Status.OVERDUE and is_missing:
        return "late", f"This period is late: {deadline.obligation.id} was due by {calendar.iso(deadline.due)}."
    if deadline.status == Status.FAILED_RUN:
        return "no_match", f"The {deadline.obligation.run or 'market'} run for this period failed."
    if report.slug in deadline.nothing_to_report:
        return "no_match", "The operator had nothing to report for this period."
    return None
