"""The status of an obligation in a period. It is public, so it says nothing of whose rows met a private one."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime
from typing import NamedTuple

from django.utils import timezone

from publishing import calendar
from publishing.calendar import BEGINNING, Grain
from publishing.fields import Span, union
from publishing.timeline.declare import Feed, Obligation, Step
from publishing.timeline.evidence import Evidence, Progress
from publishing.timeline.holds import market_close
from publishing.timeline.models import Ruling, Status
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import period_at, when


class Slot(NamedTuple):
    obligation: Obligation
    step: Step
    start: datetime
    end: datetime

    def __str__(self) -> str:
        day = calendar.trade_date(self.start)
        if self.step.period.seconds:
            period = f"{day} HE{calendar.hour_ending(self.start)} ({calendar.iso(self.start)})"
        else:
            last = calendar.trade_date(self.end) - calendar.DAY
            period = str(day) if self.step.period is Grain.DAY else f"{day} to {last}"
        return " ".join(filter(None, [self.obligation.id, self.step.name, "for", period]))


@dataclass(frozen=True)
class Missing:
    report: str
    market: str
    intervals: list[Span]
    """Empty for a private report."""
    measures: list[str]

    def __str__(self) -> str:
        spans = [f"{calendar.iso(start)} to {calendar.iso(end)}" for start, end in self.intervals[:3]]
        more = [f"and {len(self.intervals) - 3} more"] if len(self.intervals) > 3 else []
        detail = ", ".join([*self.measures, *spans, *more])
        return f"{self.report} {self.market}".strip() + (f" ({detail})" if detail else "")


@dataclass(frozen=True, kw_only=True)
class DeadlineStatus:
    slot: Slot
    status: Status
    due: datetime
    moved_from: datetime | None
    waits_for: str | None
    """The obligation whose publication the deadline will count from. Until then `due` is provisional."""
    earliest: datetime | None
    release_at: datetime | None
    """The operator's set release time."""
    met_at: datetime | None
    missing: list[Missing]
    is_partial: bool
    is_assured: bool
    """All that is missing has been handed in, and is set to go out in time."""
    nothing_to_report: list[str]
    """Public reports that the operator said were rightly empty."""

    @property
    def obligation(self) -> Obligation:
        return self.slot.obligation

    @property
    def limit(self) -> datetime:
        """The last moment that is on time."""
        return self.due + grace(self.slot.step)


def evaluate(slots: Iterable[Slot], rules: Rulebook | None = None) -> list[DeadlineStatus]:
    """The slots' entries, in the same order."""
    slots, evaluator = list(slots), StatusEvaluator(rules or Rulebook(), timezone.now())
    found: dict[Slot, DeadlineStatus] = {}
    for period in {slot.step.period for slot in slots}:
        alike = [slot for slot in slots if slot.step.period is period]
        for start, end in union((slot.start, slot.end) for slot in alike):
            near = [slot for slot in alike if start <= slot.start < end]
            steps = {(slot.obligation, slot.step) for slot in near}
            steps |= {(leader, leader.steps[0]) for _, step in steps if (leader := _leader(step))}
            evidence = Evidence({feed for pair in steps for feed in evaluator.feeds(*pair)}, start, end)
            found |= {slot: evaluator.entry(slot, evidence) for slot in near}
    return [found[slot] for slot in slots]


def _leader(step: Step) -> Obligation | None:
    return OBLIGATIONS.get(when(step.deadline).counts_from or "")


class StatusEvaluator:
    def __init__(self, rules: Rulebook, now: datetime) -> None:
        self.rules, self.now = rules, now
        self._feeds: dict[tuple[str, str], list[Feed]] = {}

    def feeds(self, obligation: Obligation, step: Step) -> list[Feed]:
        if (key := (obligation.id, step.name)) not in self._feeds:
            self._feeds[key] = obligation.feeds(step)
        return self._feeds[key]

    def entry(self, slot: Slot, evidence: Evidence) -> DeadlineStatus:
        obligation, step, period = slot.obligation, slot.step, (slot.start, slot.end)
        scheduled, waits_for = self._scheduled(slot, evidence)
        # By the rules alone, so that neither a move nor a late leader takes a period in or out of tracking.
        tracking = self.rules.tracking(obligation, self.rules.due(obligation, step, slot.start))
        feeds = [feed for feed in self.feeds(obligation, step) if not (tracking and feed[0].slug in tracking.without)]
        since = BEGINNING
        if step.repeats:
            before = obligation.step(step.repeats)
            since = self.rules.due(obligation, before, slot.start) + grace(before)
        progress = {feed: evidence.progress(obligation, feed, period, since=since) for feed in feeds}
        unmet = [feed for feed in feeds if not progress[feed].met_at]
        met_at = _last(progress.values())
        set_for = _last(evidence.progress(obligation, feed, period, since=since, drafts=True) for feed in unmet)

        def rulings(kind: str, **facts: str) -> list[Ruling]:
            """Nothing said after a publication can make it any less late."""
            return [r for r in evidence.ruled(kind, period, **facts) if not met_at or r.made_at <= met_at]

        moves = rulings(Ruling.Kind.MOVED, obligation=obligation.id, step=step.name)
        due = (moves and moves[-1].due) or scheduled
        limit, waits_for = due + grace(step), None if moves else waits_for
        if not (tracking and feeds):
            status = Status.UNTRACKED
        elif obligation.run and rulings(Ruling.Kind.FAILED, market=obligation.run):
            status = Status.FAILED_RUN
        elif met_at and (met_at <= limit or waits_for):
            status = Status.ON_TIME
        elif rulings(Ruling.Kind.WAIVED, obligation=obligation.id, step=step.name):
            status = Status.WAIVED
        elif self.now <= limit or waits_for:
            status = Status.HELD if set_for else Status.UPCOMING
        else:
            status = Status.UNTRACKED if step.optional else Status.LATE if met_at else Status.OVERDUE
        missing = [_missing(feed, progress[feed]) for feed in unmet]
        return DeadlineStatus(
            slot=slot,
            status=status,
            due=due,
            moved_from=scheduled if moves else None,
            waits_for=waits_for,
            earliest=self.rules.embargo(obligation, slot.start),
            release_at=self.rules.release_at(obligation, step, slot.start),
            met_at=met_at,
            missing=missing,
            is_partial=bool(unmet) and (len(unmet) < len(feeds) or any(_is_begun(gap, period) for gap in missing)),
            is_assured=bool(set_for and set_for <= limit),
            nothing_to_report=sorted({r.slug for (r, _), done in progress.items() if done.is_empty and r.is_public}),
        )

    def _scheduled(self, slot: Slot, evidence: Evidence) -> tuple[datetime, str | None]:
        leader = _leader(slot.step)
        if leader is None:
            return self.rules.due(slot.obligation, slot.step, slot.start), None
        first = self.entry(Slot(leader, leader.steps[0], *period_at(slot.start, leader.steps[0].period)), evidence)
        # A leader tracked only for its inputs can be met before its market closes, when results are still embargoed.
        origin = max(first.met_at or first.due, market_close(leader.run, slot.start) or BEGINNING)
        due = self.rules.due(slot.obligation, slot.step, slot.start, origin)
        return due, leader.id if first.status in (Status.UPCOMING, Status.HELD, Status.OVERDUE) else None


def _last(progress: Iterable[Progress]) -> datetime | None:
    """When the last of them was met, if all were."""
    times = []
    for done in progress:
        if not done.met_at:
            return None
        times.append(done.met_at)
    return max(times, default=None)


def _missing(feed: Feed, progress: Progress) -> Missing:
    detail = (progress.gaps, progress.measures) if feed.report.is_public else ([], [])
    return Missing(feed.report.slug, feed.market, *detail)


def _is_begun(missing: Missing, period: Span) -> bool:
    return bool(missing.measures) or missing.intervals not in ([], [period])
