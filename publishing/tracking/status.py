"""The status of an obligation in a period. It is public, until `seen_by` adds what one viewer may know."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from typing import NamedTuple

from django.utils import timezone

from publishing import calendar
from publishing.calendar import BEGINNING, Grain
from publishing.declare.audiences import owner_right
from publishing.declare.viewers import Viewer
from publishing.support.fields import Span, union
from publishing.timeline.declare import Feed, Obligation, Step
from publishing.timeline.models import Deadline, Ruling, Status
from publishing.timeline.obligations import OBLIGATIONS, RUN_OF_MARKET, RUNS
from publishing.timeline.rules import Rulebook, grace
from publishing.timeline.times import period_at, when
from publishing.tracking.coverage import owner_kinds
from publishing.tracking.evidence import Evidence, Grounds, Progress
from publishing.tracking.verdicts import Part, Verdicts

MAX_NAMED = 200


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
    names: list[str] = field(default_factory=list)
    """The first of the nodes, areas or owners that are lacking. This and the rest are for operators only."""
    lacking: int | None = None
    expected: int | None = None
    inputs: list[str] = field(default_factory=list)
    """Those of a derived report that are short."""
    is_handed_in: bool | None = None
    """Waiting drafts have all that it lacks."""

    def __str__(self) -> str:
        return self.in_words([f"{calendar.iso(start)} to {calendar.iso(end)}" for start, end in self.intervals])

    def in_words(self, spans: list[str]) -> str:
        """`spans` are its intervals, as the caller writes times."""
        details = [", ".join([*self.measures, *first_few(spans)])]
        if self.lacking:
            named = f": {', '.join(first_few(self.names, self.lacking))}" if self.names else ""
            details.append(f"{self.lacking:,} of {self.expected:,}{named}")
        if self.inputs:
            details.append(f"waits for {', '.join(self.inputs)}")
        if self.is_handed_in:
            details.append("handed in, not yet released")
        detail = "; ".join(filter(None, details))
        return f"{self.report} {self.market}".strip() + (f" ({detail})" if detail else "")


def first_few(names: list[str], count: int | None = None, most: int = 5) -> list[str]:
    more = (count or len(names)) - most
    return [*names[:most], f"and {more:,} more"] if more > 0 else names


@dataclass(frozen=True)
class OwnResult:
    """Whether an owner's own rows are all in."""

    owner: str
    report: str
    market: str
    is_in: bool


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
    """Some has come. That a private report has some owners' rows and not all is shown only through `seen_by`."""
    is_assured: bool
    """All that is missing has been handed in, and is set to go out in time."""
    nothing_to_report: list[str]
    """Public reports that the operator said were rightly empty."""
    shortfall_accepted: list[str] = field(default_factory=list)
    """Reports that have fewer rows than expected, which the operator said was right."""
    own_results: list[OwnResult] = field(default_factory=list)
    progress: dict[Feed, Progress] = field(default_factory=dict, repr=False, compare=False)
    """Names every owner, so it is shown only through `seen_by`."""
    handed_in: list[Feed] = field(default_factory=list, repr=False, compare=False)
    """The unmet feeds that waiting drafts would complete. This too is shown only through `seen_by`."""

    def seen_by(self, viewer: Viewer) -> "DeadlineStatus":
        """An operator sees who and what is missing, and an owner whether its own results are in."""
        if viewer.reads_all:
            unmet = [(feed, found) for feed, found in self.progress.items() if not found.met_at]
            is_begun = any(_is_begun(found, (self.slot.start, self.slot.end)) for _, found in unmet)
            missing = [missing_in_full(feed, found, is_handed_in=feed in self.handed_in) for feed, found in unmet]
            return replace(self, missing=missing, is_partial=self.is_partial or is_begun)
        own = [result for feed, found in self.progress.items() for result in _own_results(viewer, feed, found)]
        return replace(self, own_results=own)

    @property
    def obligation(self) -> Obligation:
        return self.slot.obligation

    @property
    def tells_missing(self) -> bool:
        """Whether to list what is missing. Nobody awaits an untracked or excused period that has not begun to come."""
        return self.is_partial or self.status in (Status.UPCOMING, Status.HELD, Status.OVERDUE)

    @property
    def is_untouched(self) -> bool:
        """Nothing has come and nothing is late, as far as this viewer knows."""
        is_begun = self.is_partial or any(missing.is_handed_in for missing in self.missing)
        return self.status != Status.OVERDUE and not is_begun

    @property
    def limit(self) -> datetime:
        """The last moment that is on time."""
        return self.due + grace(self.slot.step)


def evaluate(slots: Iterable[Slot], rules: Rulebook | None = None) -> list[DeadlineStatus]:
    """The status of each slot, in the same order."""
    slots = list(slots)
    statuses = {status.slot: status for status, _ in judge(slots, rules or Rulebook())}
    return [statuses[slot] for slot in slots]


def judge(slots: list[Slot], rules: Rulebook) -> Iterator[tuple[DeadlineStatus, Grounds]]:
    """Yield the status of each slot, in any order, with what it rests on."""
    evaluator = StatusEvaluator(rules, timezone.now())
    verdicts = Verdicts(evaluator.rules)
    for grain in {slot.step.period for slot in slots}:
        of_grain = [slot for slot in slots if slot.step.period is grain]
        # Adjoining periods share one read of the ledger.
        for start, end in union((slot.start, slot.end) for slot in of_grain):
            adjoining = [slot for slot in of_grain if start <= slot.start < end]
            evidence = Evidence(_feeds_needed(evaluator, adjoining), start, end, verdicts)
            verdicts.fetch(part for slot in adjoining for part in evaluator.parts(slot))
            for slot in adjoining:
                evidence.grounds = Grounds()
                yield evaluator.entry(slot, evidence), evidence.grounds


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

    def parts(self, slot: Slot) -> list[Part]:
        """The verdicts that the slot's status rests on."""
        feeds, _ = self._feeds_owed(slot)
        period = (slot.start, slot.end)
        return [Part(feed, slot.step.period, period) for feed in feeds if feed.report.finest_grain.is_fixed]

    def entry(self, slot: Slot, evidence: Evidence) -> DeadlineStatus:
        obligation, step = slot.obligation, slot.step
        period = (slot.start, slot.end)
        feeds, is_tracked = self._feeds_owed(slot)
        since = self._counts_since(slot)
        progress = {feed: evidence.progress(obligation, feed, period, since=since, step=step) for feed in feeds}
        met_at = _last(progress.values())

        unmet = [feed for feed in feeds if not progress[feed].met_at]
        missing = [_missing(feed, progress[feed]) for feed in unmet]
        public = [feed for feed in unmet if feed.report.is_public]
        is_begun = len(unmet) < len(feeds) or any(_is_begun(progress[feed], period) for feed in public)
        with_drafts = partial(evidence.progress, obligation, period=period, since=since, drafts=True, step=step)
        drafted = {feed: with_drafts(feed) for feed in unmet if evidence.has_drafts(feed, period)}
        held_until = _last(drafted.get(feed) or with_drafts(feed) for feed in unmet)

        scheduled, waits_for = self._scheduled(slot, evidence)
        due = scheduled
        for move in _rulings(evidence, slot, met_at, Ruling.Kind.MOVED, obligation=obligation.id, step=step.name):
            # A deadline that has been missed stays missed.
            if move.due and (waits_for or move.made_at <= due + grace(step)):
                due, waits_for = move.due, None
        limit = due + grace(step)

        empty = [feed for feed in feeds if progress[feed].is_empty]
        status = Status.UNTRACKED
        if is_tracked and _is_excused_by_failure(evidence, slot, met_at, empty):
            status = Status.FAILED_RUN
        elif is_tracked:
            status = self._status(slot, evidence, met_at, None if waits_for else limit, is_held=bool(held_until))

        return DeadlineStatus(
            slot=slot,
            status=status,
            due=due,
            moved_from=scheduled if due != scheduled else None,
            waits_for=waits_for,
            earliest=self.rules.embargo(obligation, slot.start),
            release_at=self.rules.release_at(obligation, step, slot.start),
            met_at=met_at,
            missing=missing,
            is_partial=bool(unmet) and is_begun,
            is_assured=bool(held_until and held_until <= limit),
            nothing_to_report=sorted({feed.report.slug for feed in empty if feed.report.is_public}),
            shortfall_accepted=sorted({feed.report.slug for feed in feeds if progress[feed].is_accepted}),
            progress=progress,
            handed_in=[feed for feed, found in drafted.items() if found.met_at],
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
        if met_at and (limit is None or met_at <= limit):
            return Status.ON_TIME
        if _rulings(evidence, slot, met_at, Ruling.Kind.WAIVED, obligation=obligation.id, step=step.name):
            return Status.WAIVED
        if limit is None or self.now <= limit:
            evidence.grounds.end_at(limit or calendar.FOREVER)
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
        origin = max(first.met_at or first.due, self.rules.close(leader.run, slot.start) or BEGINNING)
        due = self.rules.due(slot.obligation, slot.step, slot.start, origin)
        # Publishing the leader afresh does not put off a deadline that has been missed.
        missed = Deadline.objects.filter(obligation=slot.obligation.id, step=slot.step.name, start=slot.start)
        missed_at = missed.filter(status__in=[Status.LATE, Status.OVERDUE]).values_list("due", flat=True).first()
        if missed_at:
            return min(due, missed_at), None
        return due, leader.id if first.status in (Status.UPCOMING, Status.HELD, Status.OVERDUE) else None


def _is_excused_by_failure(evidence: Evidence, slot: Slot, met_at: datetime | None, empty: list[Feed]) -> bool:
    """Its own run failed, or a report has no rows because the run for this very period did."""
    behind_empty = {RUN_OF_MARKET[feed.market] for feed in empty if feed.market in RUN_OF_MARKET}
    runs = {run for run in behind_empty if RUNS[run] is slot.step.period}
    if slot.obligation.run:
        runs.add(slot.obligation.run)
    return any(_rulings(evidence, slot, met_at, Ruling.Kind.FAILED, market=run) for run in runs)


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


def missing_in_full(feed: Feed, progress: Progress, *, is_handed_in: bool | None = None) -> Missing:
    slug, inputs = feed.report.slug, progress.short_inputs
    missing = Missing(slug, feed.market, progress.gaps, progress.measures, inputs=inputs, is_handed_in=is_handed_in)
    verdict = progress.verdict
    if not (verdict and verdict.absent):
        return missing
    return replace(missing, names=verdict.absent[:MAX_NAMED], lacking=len(verdict.absent), expected=verdict.expected)


def _own_results(viewer: Viewer, feed: Feed, progress: Progress) -> list[OwnResult]:
    """Depends on no other owner's rows, beyond what the public status shows."""
    kinds, verdict = owner_kinds(feed), progress.verdict
    results = []
    for owner in (owner for kind in kinds for owner in viewer.entities(kind)):
        served = verdict.owners_served.splitlines() if verdict else []
        is_in = any(owner_right(kind, owner) in served for kind in kinds)
        if is_in or (feed.report.finest_grain.is_fixed and not progress.met_at):
            results.append(OwnResult(owner, feed.report.slug, feed.market, is_in))
    return results


def _is_begun(progress: Progress, period: Span) -> bool:
    return bool(progress.verdict and progress.verdict.has_values) or progress.gaps not in ([], [period])
