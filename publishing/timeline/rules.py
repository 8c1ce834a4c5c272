"""The times in force: the declared ones, with the operator's changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from datetime import datetime, time, timedelta
from functools import cached_property

from publishing import calendar, market
from publishing.calendar import FOREVER
from publishing.support import prepared
from publishing.support.conf import Setting
from publishing.support.fields import Span
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.models import RuleChange, Ruling, Tracking
from publishing.timeline.obligations import CLOSES, OBLIGATIONS
from publishing.timeline.times import CLOCK, period_at, when

GRACE = Setting("GRIDPOST_USUAL_TIME_GRACE", 300, 'Seconds after a usual ("at") time that still count as on time.')
Time = RuleChange.Time


def grace(step: Step) -> timedelta:
    return timedelta(seconds=GRACE.get() if step.usual else 0)


class Rulebook:
    """Reads the database once, so make one for each piece of work."""

    @cached_property
    def _changes(self) -> dict[tuple[str, str, str], list[RuleChange]]:
        found = defaultdict(list)
        for change in prepared.instances(RuleChange):
            found[change.obligation, change.step, change.time].append(change)
        return found

    @cached_property
    def _moves(self) -> dict[tuple[str, str], list[Ruling]]:
        """Moves of single periods, for the obligations whose times participants are held to."""
        enforced = [obligation.id for obligation in OBLIGATIONS.values() if obligation.is_enforced]
        found = defaultdict(list)
        for move in prepared.instances(Ruling, "kind = 'moved' AND obligation = ANY(%s::text[])", [enforced]):
            found[move.obligation, move.step].append(move)
        return found

    @property
    def revision(self) -> int:
        """This rises whenever an operator changes a time that participants are held to."""
        return sum(map(len, self._changes.values())) + sum(map(len, self._moves.values()))

    @property
    def state(self) -> object:
        """Two rulebooks with equal states give the same times, and track the same periods."""
        changes = [(c.pk, c.rule, c.made_at) for own in self._changes.values() for c in own]
        moves = [move.pk for own in self._moves.values() for move in own]
        trackings = [(t.pk, t.since, t.until, t.without) for own in self.trackings.values() for t in own]
        return sorted(changes), sorted(moves), sorted(trackings)

    @cached_property
    def trackings(self) -> dict[str, list[Tracking]]:
        found = defaultdict(list)
        for tracking in Tracking.objects.order_by("pk"):
            found[tracking.obligation].append(tracking)
        return found

    @cached_property
    def has_release_times(self) -> bool:
        return any(changes and which == Time.RELEASE for (_, _, which), changes in self._changes.items())

    @cached_property
    def _held_runs(self) -> list[Ruling]:
        return prepared.instances(Ruling, "kind = 'held'")

    def is_held(self, run: str, spans: Sequence[Span]) -> bool:
        held = [(ruling.start, ruling.end) for ruling in self._held_runs if ruling.market == run] if run else []
        return any(start < last and end > first for first, last in held for start, end in spans)

    def tracking(self, obligation: Obligation, due: datetime) -> Tracking | None:
        return next((t for t in self.trackings[obligation.id] if t.since <= due < (t.until or FOREVER)), None)

    def text(self, obligation: Obligation, which: str, step: str = "") -> str:
        """The rule as it stands now. Only a deadline belongs to a step."""
        if changes := self._changes[obligation.id, step, which]:
            return changes[-1].rule
        if which == Time.DEADLINE:
            return obligation.step(step).deadline
        return obligation.earliest if which == Time.EARLIEST else ""

    def basis(self, obligation: Obligation, step: Step) -> str:
        return step.basis if self.text(obligation, Time.DEADLINE, step.name) == step.deadline else "operator"

    def due(self, obligation: Obligation, step: Step, start: datetime, origin: datetime | None = None) -> datetime:
        """A period's deadline. One that counts from another publication does so from `origin`, or from its deadline."""
        if leader := when(step.deadline).counts_from:
            start = origin or self.due(OBLIGATIONS[leader], OBLIGATIONS[leader].steps[0], start)
        due = when(step.deadline).closing(start)
        for change in self._changes[obligation.id, step.name, Time.DEADLINE]:
            changed = when(change.rule).closing(start)
            # A new rule neither excuses a deadline that has passed nor sets one in the past.
            if change.made_at < min(due, changed):
                due = changed
        return due

    def enforced(self, obligation: Obligation, step: Step, instant: datetime) -> datetime:
        """Return the time that participants are held to, in the period of an instant. The timeline shows the same."""
        start, end = period_at(instant, step.period)
        due = self.due(obligation, step, start)
        for move in self._moves[obligation.id, step.name]:
            if move.due and move.start < end and move.end > start and move.made_at <= due + grace(step):
                due = move.due
        return due

    def close(self, name: str, instant: datetime) -> datetime | None:
        """Return when a market closes for the interval at an instant. Bids, embargoes and the timeline all ask here."""
        definition = market.current()
        if shown := CLOSES.get(definition.closer_of(name)):
            return self.enforced(*shown, instant)
        rule = definition.close_of(name)
        return when(rule).closing(instant) if rule else None

    def embargo(self, obligation: Obligation, instant: datetime) -> datetime | None:
        rule = self.text(obligation, Time.EARLIEST)
        if not rule:
            return None
        return when(rule).opening(period_at(instant, obligation.steps[0].period)[0] if obligation.steps else instant)

    def release_at(self, obligation: Obligation, step: Step, start: datetime) -> datetime | None:
        """The operator's set release time for a period. A bare clock time is on the day of the deadline."""
        rule = self.text(obligation, Time.RELEASE)
        if not rule:
            return None
        if not CLOCK.fullmatch(rule):
            return when(rule).opening(start)
        day = calendar.trade_date(self.due(obligation, step, start) - timedelta(seconds=1))
        return calendar.at(day, time.fromisoformat(rule))

    def first_period(self, obligation: Obligation, step: Step, due_from: datetime) -> datetime:
        """The start of the first period whose deadline is not before an instant."""
        lag = self.due(obligation, step, period_at(due_from, step.period)[0]) - due_from
        start = period_at(due_from - lag, step.period)[0]
        while self.due(obligation, step, start) >= due_from:
            start = period_at(start - timedelta(seconds=1), step.period)[0]
        while self.due(obligation, step, start) < due_from:
            start = period_at(start, step.period)[1]
        return start


_shared: ContextVar[Rulebook | None] = ContextVar("rulebook", default=None)


def in_force() -> Rulebook:
    return _shared.get() or Rulebook()


@contextmanager
def read_once() -> Iterator[None]:
    """Have `in_force` give one rulebook for a whole piece of work, such as a request with a thousand bids."""
    token = _shared.set(Rulebook())
    try:
        yield
    finally:
        _shared.reset(token)
