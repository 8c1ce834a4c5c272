"""The timeline as anyone may see it: a date's statuses, what is due next, and the record so far."""

from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from itertools import islice
from typing import TypeVar

from django.db.models import Count
from django.utils import timezone

from publishing import calendar, ledger
from publishing.access.viewers import any_may_submit
from publishing.models import Cursor
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Deadline, Status
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import periods
from publishing.tracking import outcomes
from publishing.tracking.memory import recall
from publishing.tracking.outcomes import Outcome
from publishing.tracking.status import DeadlineStatus, Slot

Entry = TypeVar("Entry", DeadlineStatus, Outcome)

CURSOR = "timeline of today"
SECOND = timedelta(seconds=1)
LOOK_AHEAD = 8
"""Periods of each step to search for one that is not yet met."""


def owed_here(obligations: Iterable[Obligation]) -> list[Obligation]:
    """Without those for senders, if this installation has none."""
    wanted = list(obligations)
    if any(obligation.for_senders for obligation in wanted) and not any_may_submit():
        return [obligation for obligation in wanted if not obligation.for_senders]
    return wanted


def slots(obligations: Iterable[Obligation], start: datetime, end: datetime) -> list[Slot]:
    return [
        Slot(o, step, *period) for o in obligations for step in o.steps for period in periods(start, end, step.period)
    ]


def entries_on(day: date, obligations: Iterable[Obligation] = OBLIGATIONS.values()) -> list[DeadlineStatus]:
    """Every period of a trade date, and the month, quarter and year that it lies in, in order of deadline."""
    owed = owed_here(obligations)
    return _by_deadline(recall(("on", day, *owed), slots(owed, *calendar.day_bounds(day)), Rulebook()))


def falling_due(day: date, obligations: Iterable[Obligation] = OBLIGATIONS.values()) -> list[DeadlineStatus]:
    """The periods whose deadlines fall on a day, whichever trade date they are for."""
    return due_between(*_deadlines_of(day), obligations)


def whole_day(day: date) -> tuple[list[Outcome], list[Outcome]]:
    """Return both `entries_on` and `falling_due`, in brief. Most periods are in both, and are judged once."""
    rules, owed = Rulebook(), owed_here(OBLIGATIONS.values())
    of_date = slots(owed, *calendar.day_bounds(day))
    statuses = outcomes.recall(day, of_date + _slots_due(rules, owed, *_deadlines_of(day)), rules)
    return _by_deadline(statuses[: len(of_date)]), _by_deadline(statuses[len(of_date) :])


def _deadlines_of(day: date) -> tuple[datetime, datetime]:
    start, end = calendar.day_bounds(day)
    # A deadline at the end of a day belongs to that day.
    return start + SECOND, end + SECOND


def prepare_today() -> None:
    """Read the new rows of today and yesterday now, tracked or not, so that the next reader of a page need not."""
    position, rules = ledger.position(), Rulebook()
    cursor, _ = Cursor.objects.get_or_create(name=CURSOR)
    days = [calendar.today(), calendar.today() - calendar.DAY]
    if cursor.sequence != position or (position and not outcomes.are_left(days[0], rules)):
        for day in days:
            whole_day(day)
        outcomes.leave(days, rules)
        next_due()
        Cursor.objects.filter(name=CURSOR).update(sequence=position)


def due_between(
    start: datetime, end: datetime, obligations: Iterable[Obligation] = OBLIGATIONS.values()
) -> list[DeadlineStatus]:
    """The periods whose rules put their deadline from `start` to before `end`, in order of deadline."""
    rules, owed = Rulebook(), owed_here(obligations)
    return _by_deadline(recall(("due", start, end, *owed), _slots_due(rules, owed, start, end), rules))


def _slots_due(rules: Rulebook, obligations: list[Obligation], start: datetime, end: datetime) -> list[Slot]:
    found = []
    for obligation in obligations:
        for step in obligation.steps:
            first, last = (rules.first_period(obligation, step, bound) for bound in (start, end))
            found += [Slot(obligation, step, *period) for period in periods(first, last, step.period)]
    return found


def next_due(obligations: Iterable[Obligation] = OBLIGATIONS.values()) -> list[DeadlineStatus]:
    """Each obligation's next deadline that is not yet met, tracked or not, soonest first."""
    rules, now, owed = Rulebook(), timezone.now(), owed_here(obligations)
    ahead = [
        Slot(obligation, step, *period)
        for obligation in owed
        for step in obligation.steps
        for period in islice(
            periods(rules.first_period(obligation, step, now), calendar.FOREVER, step.period), LOOK_AHEAD
        )
    ]
    found: dict[str, DeadlineStatus] = {}
    for entry in _by_deadline(recall(("next", *owed), ahead, rules)):
        if not entry.met_at and entry.status not in (Status.WAIVED, Status.FAILED_RUN):
            found.setdefault(entry.obligation.id, entry)
    return list(found.values())


def overdue(most: int = 100) -> list[DeadlineStatus]:
    """The oldest deadlines that have passed and are still unmet."""
    rows = Deadline.objects.filter(status=Status.OVERDUE).order_by("due")[:most]
    entries = recall("overdue", list(filter(None, map(slot_of, rows))), Rulebook())
    return [entry for entry in entries if entry.status == Status.OVERDUE]


def slot_of(row: Deadline) -> Slot | None:
    """None if its obligation or step is no longer declared."""
    obligation = OBLIGATIONS.get(row.obligation)
    if obligation is None or row.step not in (step.name for step in obligation.steps):
        return None
    return Slot(obligation, obligation.step(row.step), row.start, row.end)


@dataclass(frozen=True)
class Record:
    obligation: Obligation
    on_time: int = 0
    late: int = 0
    overdue: int = 0
    waived: int = 0
    failed_run: int = 0

    @property
    def share_on_time(self) -> float | None:
        """Of the deadlines that were not excused."""
        owed = self.on_time + self.late + self.overdue
        return self.on_time / owed if owed else None


def record(first: date, last: date) -> list[Record]:
    """How each obligation fared with the tracked deadlines that fell on these dates and have passed."""
    start, end = calendar.at(first), min(calendar.at(last + calendar.DAY), timezone.now())
    settled = (Status.ON_TIME, Status.LATE, Status.OVERDUE, Status.WAIVED, Status.FAILED_RUN)
    # A deadline at the end of a day belongs to that day.
    rows = Deadline.objects.filter(due__gt=start, due__lte=end, status__in=settled)
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    for name, status, count in rows.values_list("obligation", "status").annotate(Count("pk")):
        counts[name][status] = count
    return [Record(obligation, **counts[name]) for name, obligation in OBLIGATIONS.items() if name in counts]


def tracked() -> dict[str, datetime]:
    """The obligations being watched, and since when."""
    return {name: spans[-1].since for name, spans in Rulebook().trackings.items() if not spans[-1].until}


def _by_deadline(entries: list[Entry]) -> list[Entry]:
    return sorted(entries, key=lambda entry: (entry.due, entry.slot.start))
