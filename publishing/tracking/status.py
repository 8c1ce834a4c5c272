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
from publishing.timeline.holds import market_close
from publishing.timeline.models import Ruling, Status
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import period_at, when
from publishing.tracking.evidence import Evidence, Progress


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
    """The status of each slot, in the same order."""
    slots = list(slots)
    evaluator = StatusEvaluator(rules or Rulebook(), timezone.now())
    statuses: dict[Slot, DeadlineStatus] = {}
    for grain in {slot.step.period for slot in slots}:
        of_grain = [slot for slot in slots if slot.step.period is grain]
        # Adjoining periods share one read of the ledger.
        for start, end in union((slot.start, slot.end) for slot in of_grain):
            adjoining = [slot for slot in of_grain if start <= slot.start < end]
            evidence = Evidence(_feeds_needed(evaluator, adjoining), start, end)
            for slot in adjoining:
                statuses[slot] = evaluator.entry(slot, evidence)
    return [statuses[slot] for slot in slots]


def _feeds_needed(evaluator: "StatusEvaluator", slots: Iterable[Slot]) -> set[Feed]:
    """The slots' own feeds, and those of the obligations that their deadlines count from."""
    feeds: set[Feed] = set()
    for obligation, step in {(slot.obligation, slot.step) for slot in slots}:
        feeds.update(evaluator.feeds(obligation, step))
        if leader := _leader(step):
            feeds.update(evaluator.feeds(leader, leader.steps[0]))
    return feeds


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
        obligation, step = slot.obligation, slot.step
        period = (slot.start, slot.end)
        feeds, is_tracked = self._feeds_owed(slot)
        since = self._counts_since(slot)
        progress = {feed: evidence.progress(obligation, feed, period, since=since) for feed in feeds}
        met_at = _last(progress.values())

        unmet = [feed for feed in feeds if not progress[feed].met_at]
        missing = [_missing(feed, progress[feed]) for feed in unmet]
        is_begun = len(unmet) < len(feeds) or any(_is_begun(gap, period) for gap in missing)
        held_until = _last(evidence.progress(obligation, feed, period, since=since, drafts=True) for feed in unmet)

        scheduled, waits_for = self._scheduled(slot, evidence)
        due = scheduled
        moves = _rulings(evidence, slot, met_at, Ruling.Kind.MOVED, obligation=obligation.id, step=step.name)
        if moves:
            due = moves[-1].due or scheduled
            waits_for = None
        limit = due + grace(step)

        status = Status.UNTRACKED
        if is_tracked:
            status = self._status(slot, evidence, met_at, None if waits_for else limit, is_held=bool(held_until))

        empty_reports = {feed.report for feed in feeds if progress[feed].is_empty}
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
            is_partial=bool(unmet) and is_begun,
            is_assured=bool(held_until and held_until <= limit),
            nothing_to_report=sorted(report.slug for report in empty_reports if report.is_public),
        )

    def _feeds_owed(self, slot: Slot) -> tuple[list[Feed], bool]:
        """The feeds that count towards the slot, and whether it is tracked."""
        feeds = self.feeds(slot.obligation, slot.step)
        # By the rules alone, so that neither a move nor a late leader takes a period in or out of tracking.
        due = self.rules.due(slot.obligation, slot.step, slot.start)
        tracking = self.rules.tracking(slot.obligation, due)
        if not tracking:
            return feeds, False
        owed = [feed for feed in feeds if feed.report.slug not in tracking.without]
        return owed, bool(owed)

    def _counts_since(self, slot: Slot) -> datetime:
        """A step that repeats another is met only by what comes after that one's deadline."""
        if not slot.step.repeats:
            return BEGINNING
        earlier_step = slot.obligation.step(slot.step.repeats)
        return self.rules.due(slot.obligation, earlier_step, slot.start) + grace(earlier_step)

    def _status(
        self, slot: Slot, evidence: Evidence, met_at: datetime | None, limit: datetime | None, *, is_held: bool
    ) -> Status:
        """`limit` is None while the deadline waits for its leader, and so cannot be missed."""
        obligation, step = slot.obligation, slot.step
        if obligation.run and _rulings(evidence, slot, met_at, Ruling.Kind.FAILED, market=obligation.run):
            return Status.FAILED_RUN
        if met_at and (limit is None or met_at <= limit):
            return Status.ON_TIME
        if _rulings(evidence, slot, met_at, Ruling.Kind.WAIVED, obligation=obligation.id, step=step.name):
            return Status.WAIVED
        if limit is None or self.now <= limit:
            return Status.HELD if is_held else Status.UPCOMING
        if step.optional:
            return Status.UNTRACKED
        return Status.LATE if met_at else Status.OVERDUE

    def _scheduled(self, slot: Slot, evidence: Evidence) -> tuple[datetime, str | None]:
        leader = _leader(slot.step)
        if leader is None:
            return self.rules.due(slot.obligation, slot.step, slot.start), None
        first = self.entry(Slot(leader, leader.steps[0], *period_at(slot.start, leader.steps[0].period)), evidence)
        # A leader tracked only for its inputs can be met before its market closes, when results are still embargoed.
        origin = max(first.met_at or first.due, market_close(leader.run, slot.start) or BEGINNING)
        due = self.rules.due(slot.obligation, slot.step, slot.start, origin)
        return due, leader.id if first.status in (Status.UPCOMING, Status.HELD, Status.OVERDUE) else None


def _rulings(evidence: Evidence, slot: Slot, met_at: datetime | None, kind: str, **facts: str) -> list[Ruling]:
    """Rulings made after the publication are left out: they cannot make it any less late."""
    rulings = evidence.ruled(kind, (slot.start, slot.end), **facts)
    return [ruling for ruling in rulings if not met_at or ruling.made_at <= met_at]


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
