"""What Gridpost must show, worked out from the rules alone. It keeps whole hand-ins, and imports nothing of the engine.

A lane here is an SC's awards, or TOTAL for totals that are loaded by hand. Its rows map (hour, unit) to two values.
"""

from dataclasses import dataclass, field
from datetime import datetime

TOTAL = "total"
HOURS, UNITS, SCS = (0, 1), ("U1", "U2"), ("X", "Y")


@dataclass
class Step:
    """What one hand-in gave for one lane."""

    rows: dict
    cleared: frozenset

    def apply(self, before):
        after = {key: values for key, values in before.items() if key[0] not in self.cleared}
        for key, values in self.rows.items():
            old = after.get(key, (None, None))
            after[key] = tuple(was if new is None else new for new, was in zip(values, old, strict=True))
        return after


@dataclass(eq=False)
class Part:
    """A hand-in's share of a lane, with the later hand-ins that amended it while it waited."""

    name: str
    lane: str
    steps: list
    requested: datetime
    released_at: datetime | None = None
    changed_lane: bool = False
    is_held: bool = False

    @property
    def hours(self):
        return {hour for step in self.steps for hour in (*step.cleared, *(key[0] for key in step.rows))}

    def apply(self, rows):
        for step in self.steps:
            rows = step.apply(rows)
        return rows

    @property
    def meaning(self):
        """Two parts with the same meaning do the same to any rows, at the same time."""
        anything = {(hour, unit): ("a", "b") for hour in HOURS for unit in (*UNITS, "other")}
        return self.apply({}), self.apply(anything), self.requested


@dataclass
class Record:
    embargo: datetime
    set_time: datetime | None = None
    released: list = field(default_factory=list)
    waiting: list = field(default_factory=list)

    def rows(self, lane, as_of=None, before=None):
        """W1: the released, unwithdrawn hand-ins, applied in order as they were given."""
        rows = {}
        for part in self.released:
            if part is before:
                break
            if part.lane == lane and (as_of is None or part.released_at <= as_of):
                rows = part.apply(rows)
        return rows

    def sums(self, sc, as_of=None):
        """The first derivation: an SC's first value, summed by hour."""
        sums = {}
        for (hour, _), (value, _) in self.rows(sc, as_of).items():
            if value is not None:
                sums[hour] = sums.get(hour, 0) + value
        return sums

    def totals(self, as_of=None):
        """W3: the second derivation, over all SCs, except where a loaded row stands in."""
        totals = {}
        for sc in SCS:
            for hour, value in self.sums(sc, as_of).items():
                totals[hour] = totals.get(hour, 0) + value
        return totals | {hour: value for (hour, _), (value, _) in self.rows(TOTAL, as_of).items()}

    def names(self, sc):
        """Those in any version that can still be read."""
        return {unit for part in self.released if part.lane == sc for _, unit in part.apply({})}

    def due(self, part):
        """D2: every reason to wait stands by itself."""
        return (
            part.requested if part.lane == TOTAL else max(part.requested, self.embargo, self.set_time or self.embargo)
        )

    def changes(self, part):
        if part.lane == TOTAL:
            return any(self.totals().get(hour) != value for (hour, _), (value, _) in part.apply({}).items())
        return part.apply(self.rows(part.lane)) != self.rows(part.lane)

    def hand_in(self, name, lanes, now, *, replace=False, requested=None):
        parts, is_news = [], False
        for lane, rows in lanes.items():
            step = Step(rows, frozenset(hour for hour, _ in rows) if replace else frozenset())
            part = Part(name, lane, [step], requested or datetime.min.replace(tzinfo=now.tzinfo))
            part.is_held = any(draft.is_held for draft in self.waiting if draft.lane == lane)
            amended = [draft for draft in self.waiting if draft.lane == lane and draft.hours & part.hours]
            if amended:  # D1
                part.name, part.steps = amended[0].name, [*(s for draft in amended for s in draft.steps), step]
                part.requested = max(draft.requested for draft in [part, *amended])
            is_news |= len(amended) > 1 or (amended[0].meaning != part.meaning if amended else self.changes(part))
            parts.append((part, amended))
        if not is_news:
            return  # a duplicate
        for part, amended in parts:
            if amended:
                self.waiting[self.waiting.index(amended[0])] = part
                self.waiting = [draft for draft in self.waiting if draft not in amended]
            elif part.is_held or self.due(part) > now:
                self.waiting.append(part)
            else:
                self._release(part, now)

    def _release(self, part, now):
        part.released_at, part.changed_lane = now, self.changes(part)
        self.released.append(part)

    def release_due(self, now):
        while due := [part for part in self.waiting if not part.is_held and self.due(part) <= now]:
            first = min(map(self.due, due))
            self.release([part for part in due if self.due(part) == first], now)

    def release(self, parts, now):
        self.waiting = [part for part in self.waiting if part not in parts]
        for part in parts:
            self._release(part, now)
        self.released = [part for part in self.released if part not in parts or self._stands(part.name)]

    def _stands(self, name):
        """A hand-in that changes nothing anywhere is a duplicate."""
        changed = any(part.name == name and part.changed_lane for part in self.released)
        return changed or any(part.name == name for part in self.waiting)

    def hold(self, lane, *, is_held):
        for part in self.waiting:
            if part.lane == lane:
                part.is_held = is_held

    def withdraw(self, name, lanes):
        self.released = [part for part in self.released if not (part.name == name and part.lane in lanes)]
        if not self._stands(name):
            self.released = [part for part in self.released if part.name != name]

    def move(self, unit, wrong, right, now):
        """O1: as if the unit had never been handed in under the wrong owner."""
        moved = {key: values for key, values in self.rows(wrong).items() if key[1] == unit}
        for part in self.released:
            if part.lane == wrong:
                rows = {key: values for key, values in part.apply({}).items() if key[1] != unit}
                cleared = frozenset(hour for step in part.steps for hour in step.cleared if rows)
                part.steps = [Step(rows, cleared)]
        if lacking := {key: values for key, values in moved.items() if key not in self.rows(right)}:
            self.hand_in(f"moved at {now}", {right: lacking}, now)
