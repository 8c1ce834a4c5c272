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
from publishing.timeline.status import Slot, evaluate
from publishing.timeline.times import period_at


def expectation(report: Report, markets: Sequence[str], start: datetime, end: datetime) -> tuple[str, str] | None:
    """("not_yet_due", "late" or "no_match", a sentence), judged by the first period asked for.

    Says no more than the public timeline does, and never depends on what is held.
    """
    if start == calendar.BEGINNING:
        return None
    rules, now = Rulebook(), timezone.now()
    wanted = markets or report.markets or [""]
    steps = dict.fromkeys(pair for market in wanted for pair in steps_of(report, market) if not pair[1].repeats)
    entries = evaluate((Slot(o, step, *period_at(start, step.period)) for o, step in steps), rules)
    entries.sort(key=lambda entry: entry.due)
    for entry in entries:
        owed = f"{entry.obligation.id} was due by {calendar.iso(entry.due)}"
        if entry.status == Status.OVERDUE and any(
            m.report == report.slug and m.market in wanted for m in entry.missing
        ):
            return "late", f"This period is late: {owed}."
        if entry.status == Status.FAILED_RUN:
            return "no_match", f"The {entry.obligation.run} run for this period failed."
        if report.slug in entry.nothing_to_report:
            return "no_match", "The operator had nothing to report for this period."
    if ahead := [entry for entry in entries if entry.limit >= now or entry.waits_for]:
        embargoes = [hold_under(rules, report, market, start, now).embargo or now for market in wanted]
        opens = f", and is not released before {calendar.iso(min(embargoes))}" if min(embargoes) > now else ""
        return "not_yet_due", f"This period is not yet due. It is due by {calendar.iso(ahead[0].due)}{opens}."
    return ("not_yet_due", "This period has not begun.") if start > now and not entries else None
