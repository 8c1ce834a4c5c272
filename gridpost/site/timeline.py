"""/timeline/: a day's deadlines along its clock, a trade date's obligations, and the on-time record."""

from collections import Counter, defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

from django.http import HttpRequest, HttpResponse, QueryDict
from django.shortcuts import render
from django.utils import timezone
from django.views.decorators.http import require_safe

from publishing import calendar
from publishing.api import params
from publishing.declare.viewers import Viewer
from publishing.models import Fact
from publishing.timeline.declare import Obligation
from publishing.timeline.models import Deadline, Status
from publishing.timeline.obligations import OBLIGATIONS, SECTIONS, optional_feeds
from publishing.tracking import board
from publishing.tracking.outcomes import Outcome
from publishing.tracking.status import DeadlineStatus, evaluate
from publishing.web import links, wording
from publishing.web.pages import page

RECORD_DAYS = 30
SECOND = timedelta(seconds=1)
MISSED = (Status.LATE, Status.OVERDUE)
MAX_MISSED = 200
LISTS = {"": "For this trade date", "due": "Due on this day", "missed": f"Late in {RECORD_DAYS} days"}


class Mark(NamedTuple):
    status: str
    left: str
    width: str
    """Empty for a single deadline."""
    title: str


@dataclass
class Axis:
    """Elapsed time through a day, so a 25-hour day has both its 01:00 hours."""

    start: datetime
    end: datetime

    def at(self, instant: datetime) -> float:
        return min(max((instant - self.start) / (self.end - self.start), 0), 1) * 100

    @cached_property
    def ticks(self) -> list[tuple[str, str]]:
        hours = calendar.starts(calendar.trade_date(self.start))
        marked = [hour for hour in hours if timezone.localtime(hour).hour % 3 == 0]
        return [(f"{self.at(hour):.2f}", f"{timezone.localtime(hour):%H:%M}") for hour in marked]

    @cached_property
    def now(self) -> str | None:
        return f"{self.at(timezone.now()):.2f}" if self.start <= timezone.now() < self.end else None

    def marks(self, entries: list[Outcome]) -> list[Mark]:
        """Runs of an hour or less that fared alike are drawn as one bar."""
        found = []
        by_step = sorted(entries, key=lambda entry: entry.slot.step.name)
        for (status, _, seconds, _), alike in groupby(by_step, key=_likeness):
            first, *rest = alike
            last = rest[-1] if rest else first
            left = self.at(first.due)
            width = f"{self.at(last.due + seconds * SECOND) - left:.2f}" if seconds else ""
            due = wording.clock(first.due) + (f" to {wording.clock(last.due)}" if rest else "")
            title = f"{status.label}: due {due}"
            if status == Status.LATE:
                worst = max((entry.met_at or entry.due) - entry.due for entry in (first, *rest))
                title += f", {'up to ' if rest else ''}{wording.exact_duration(worst)} late"
            found.append(Mark(status.value, f"{left:.2f}", width, title))
        return found


def _likeness(entry: Outcome) -> tuple[Status, str, int, datetime | None]:
    seconds = entry.slot.step.period.seconds or 0
    return entry.status, entry.slot.step.name, seconds, None if seconds else entry.due


@dataclass
class ObligationRow:
    obligation: Obligation
    entries: list[Outcome]
    marks: list[Mark]

    @property
    def tally(self) -> list[tuple[Status, int]]:
        counts = Counter(entry.status for entry in self.entries)
        return [(status, counts[status]) for status in Status if counts[status]]

    @property
    def last(self) -> Outcome:
        return self.entries[-1]


@require_safe
@page
def timeline_page(request: HttpRequest, viewer: Viewer) -> HttpResponse:
    given = request.GET
    params.refuse_unknown(given, ["date", "obligation", "status", "show", "tz"])
    text = params.single(given, "date")
    replayed = _replayed_day()
    day = params.parse_date("date", text) if text else _opening_day(replayed, given)
    context: dict[str, object] = {
        "day": day,
        "replayed": replayed,
        "viewer": viewer,
        "earlier": links.changed(given, date=day - calendar.DAY),
        "later": links.changed(given, date=day + calendar.DAY),
        "carried": links.carried(given, ["obligation", "status", "show", "tz"]),
    }
    names, statuses = _listed(given, "obligation", OBLIGATIONS), _listed(given, "status", Status.values)
    show = params.one_of(given, "show", ["due", "missed"])
    if not (names or statuses or show):
        return render(request, "site/timeline.html", context | _overview(day))
    obligations = [OBLIGATIONS[name] for name in names or OBLIGATIONS]
    entries = _entries(day, obligations, show)
    here = links.merged(given, date=day)
    context["lists"] = links.choices(here, "show", LISTS, show)
    if show == "missed":
        context["is_cut_short"] = len(entries) == MAX_MISSED
    else:
        labels = {"": "All", ",".join(MISSED): "Late or overdue"}
        context["filters"] = links.choices(here, "status", labels, ",".join(statuses))
    context["entries"] = [entry.seen_by(viewer) for entry in entries if not statuses or entry.status in statuses]
    context["is_mixed"] = len(obligations) > 1
    if len(obligations) == 1:
        context["obligation"] = obligations[0]
        context["reports"] = list(dict.fromkeys(feed.report for feed in obligations[0].feeds()))
        context["optional"] = list(dict.fromkeys(feed.report for feed in optional_feeds(obligations[0])))
    return render(request, "site/obligation.html", context)


def _entries(day: date, obligations: list[Obligation], show: str) -> list[DeadlineStatus]:
    if show == "due":
        return board.falling_due(day, obligations)
    if show == "missed":
        return _missed(day, obligations)
    return board.entries_on(day, obligations)


def _missed(day: date, obligations: list[Obligation]) -> list[DeadlineStatus]:
    """Return the deadlines that the on-time record counts as late or overdue, latest first."""
    start, end = calendar.at(day - timedelta(days=RECORD_DAYS - 1)), calendar.at(day + calendar.DAY)
    names = [obligation.id for obligation in obligations]
    rows = Deadline.objects.filter(due__gt=start, due__lte=end, status__in=MISSED, obligation__in=names)
    return evaluate(filter(None, map(board.slot_of, rows.order_by("-due")[:MAX_MISSED])))


def _replayed_day() -> date | None:
    """The day that a demo ran under a simulated clock."""
    text = Fact.read("demo:replayed")
    return date.fromisoformat(text) if text else None


def _opening_day(replayed: date | None, given: QueryDict) -> date:
    """On a demo's first day, yesterday is the one with a whole record. A link to an obligation still means today."""
    today = calendar.today()
    return replayed if replayed and set(given) <= {"tz"} and replayed == today - calendar.DAY else today


def _listed(given: QueryDict, name: str, choices: Collection[str]) -> list[str]:
    values = list(dict.fromkeys(part.strip() for text in given.getlist(name) for part in text.split(",") if part))
    return [params.one_of(links.merged(**{name: value}), name, choices) for value in values if value]


def _overview(day: date) -> dict[str, object]:
    axis = Axis(*calendar.day_bounds(day))
    owed, falling_due = board.whole_day(day)
    counts = Counter(entry.status for entry in falling_due)
    records = board.record(day - timedelta(days=RECORD_DAYS - 1), day)
    return {
        "axis": axis,
        "statuses": [status for status in Status if counts[status]],
        "falling_due": _sections(falling_due, axis),
        "owed": _sections(owed, None),
        "records": records,
        "missed_that_day": sum(counts[status] for status in MISSED),
        "missed_lately": sum(record.late + record.overdue for record in records),
        "record_days": RECORD_DAYS,
        "is_tracking": bool(board.tracked()),
    }


def _sections(entries: list[Outcome], axis: Axis | None) -> list[tuple[str, list[ObligationRow]]]:
    by_obligation: dict[str, list[Outcome]] = defaultdict(list)
    for entry in entries:
        by_obligation[entry.obligation.id].append(entry)

    rows = []
    for name, deadlines in by_obligation.items():
        marks = axis.marks(deadlines) if axis else []
        rows.append(ObligationRow(OBLIGATIONS[name], deadlines, marks))

    sections = []
    for title, obligations in SECTIONS.items():
        section_rows = [row for row in rows if row.obligation in obligations]
        if section_rows:
            sections.append((title, section_rows))
    return sections
