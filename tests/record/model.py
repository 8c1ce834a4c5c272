"""What Gridpost must show, worked out from the rules alone. It imports nothing of the engine.

A lane here is an SC's awards, or TOTAL for totals that are loaded by hand. Its rows map (hour, unit) to two values.
"""

from dataclasses import dataclass, field
from datetime import datetime

TOTAL = "total"
HOURS, UNITS, SCS = (0, 1), ("U1", "U2"), ("X", "Y")


@dataclass
class Step:
    """What one submission gave for one lane."""

    rows: dict
    cleared: frozenset = frozenset()
    """The hours that it replaces."""
    replaced: frozenset = frozenset()
    """The single rows that it replaces, or removes if it does not give them."""
    spared: frozenset = frozenset()
    """O3: the units that were reassigned here while it waited."""

    def apply(self, before):
        spared = {key for key in before if key[1] in self.spared and key not in self.rows}
        cleared = {key for key in before if key[0] in self.cleared} - spared
        after = {key: values for key, values in before.items() if key not in cleared | self.replaced}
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
    held_with: "Part | None" = None
    """O3: its rows were reassigned out of this draft, whose hold they stay under."""
    first_hours: frozenset = frozenset()
    """It stays a draft for the hours of rows that have been reassigned out of it."""

    @property
    def hours(self):
        return self.first_hours | {
            hour for step in self.steps for hour in (*step.cleared, *(key[0] for key in step.rows))
        }

    def take(self, unit, removed=()):
        """Remove a unit's rows, and return them as a step for another lane."""
        given, cleared = self.apply({}), frozenset(hour for step in self.steps for hour in step.cleared)
        whole = {key for key in given if key[0] in cleared}.union(*(step.replaced for step in self.steps))
        taken = Step(
            {key: given[key] for key in given if key[1] == unit},
            replaced=frozenset(key for key in {*whole, *removed} if key[1] == unit),
        )
        if taken.rows or taken.replaced:
            rest = {key: given[key] for key in given if key[1] != unit}
            spared = frozenset().union(*(step.spared for step in self.steps if step.cleared))
            self.first_hours = self.hours
            self.steps = [
                Step(rest, cleared if rest else frozenset(), frozenset(key for key in whole if key[1] != unit), spared)
            ]
        return taken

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
    is_run_held: bool = False
    frozen: dict | None = None
    """W4: what had been derived when the awards were pruned."""
    bids: dict = field(default_factory=dict)
    """The MW of each SC's standing bid for each unit."""

    def rows(self, lane, as_of=None, before=None):
        """W1: the released, unwithdrawn hand-ins, applied in order as they were given."""
        rows = {}
        for part in self.released:
            if part is before:
                break
            if part.lane == lane and (as_of is None or part.released_at <= as_of):
                rows = part.apply(rows)
        return rows

    def views(self, sc, as_of=None):
        """The first derivation: each of an SC's first values."""
        if self.frozen:
            return self.frozen[sc]
        return {key: value for key, (value, _) in self.rows(sc, as_of).items() if value is not None}

    def totals(self, as_of=None):
        """W3: the second derivation, over all SCs, except where a loaded row stands in."""
        totals = {}
        for sc in SCS:
            for (hour, _), value in self.views(sc, as_of).items():
                totals[hour] = totals.get(hour, 0) + value
        return totals | {hour: value for (hour, _), (value, _) in self.rows(TOTAL, as_of).items()}

    def names(self, sc):
        """Those in any version that can still be read."""
        return {unit for part in self.released if part.lane == sc for _, unit in part.apply({})}

    def due(self, part):
        """D2: every reason to wait stands by itself."""
        if part.lane == TOTAL:
            return part.requested
        if self.is_run_held:
            return datetime.max.replace(tzinfo=self.embargo.tzinfo)
        return max(part.requested, self.embargo, self.set_time or self.embargo)

    def changes(self, part):
        if part.lane == TOTAL:
            return any(self.totals().get(hour) != value for (hour, _), (value, _) in part.apply({}).items())
        return part.apply(self.rows(part.lane)) != self.rows(part.lane)

    def hand_in(self, name, lanes, now, *, replace=False, requested=None):
        parts, is_news = [], False
        for lane, rows in lanes.items():
            step = Step(rows, frozenset(hour for hour, _ in rows) if replace else frozenset())
            part = Part(name, lane, [step], requested or datetime.min.replace(tzinfo=now.tzinfo))
            part.is_held = self.is_held(lane)
            amended = [draft for draft in self.waiting if draft.lane == lane and draft.hours & part.hours]
            units = {unit for _, unit in rows}
            # D4: another lane's hold delays it only if it would change the rows that are held.
            amended = [d for d in amended if not d.held_with or replace or units & {u for _, u in d.apply({})}]
            if not part.is_held:
                part.held_with = next((draft.held_with for draft in amended if draft.held_with), None)
                part.is_held = part.held_with is not None
            if amended:  # D1
                part.name, part.steps = amended[0].name, [*(s for draft in amended for s in draft.steps), step]
                part.first_hours = frozenset().union(*(draft.first_hours for draft in amended))
                part.requested = max(draft.requested for draft in [part, *amended])
            is_news |= len(amended) > 1 or (amended[0].meaning != part.meaning if amended else self.changes(part))
            parts.append((part, amended))
        if not is_news:
            return  # a duplicate
        for part, amended in parts:
            if amended:
                self.waiting[self.waiting.index(amended[0])] = part
                self.waiting = [draft for draft in self.waiting if draft not in amended]
                for draft in self.waiting:
                    draft.held_with = part if draft.held_with in amended else draft.held_with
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

    def is_held(self, lane):
        return any(part.is_held and not part.held_with for part in self.waiting if part.lane == lane)

    def hold(self, lane):
        for part in self.waiting:
            part.is_held |= part.lane == lane

    def resume(self, named):
        own = [part for part in self.waiting if part.lane == named.lane and (part is named or not part.held_with)]
        for part in own:
            part.is_held, part.held_with = False, None
        self.free(own)

    def free(self, drafts):
        for part in self.waiting:
            if part.held_with in drafts:
                part.is_held, part.held_with = self.is_held(part.lane), None

    def prune(self):
        self.frozen = {sc: self.views(sc) for sc in SCS}
        self.released = [part for part in self.released if part.lane == TOTAL]

    def status(self, hour, now, deadline, was_met):
        """T1 and T2: the statuses that an hour's total may have, given whether it was there at its deadline."""
        if hour not in self.totals():
            return {"upcoming"} if now <= deadline else {"overdue"}
        if now <= deadline:
            return {"on_time"}
        return {"on_time", "late"} if was_met else {"late"}

    def withdraw(self, name, lanes):
        self.released = [part for part in self.released if not (part.name == name and part.lane in lanes)]
        if not self._stands(name):
            self.released = [part for part in self.released if part.name != name]

    def move(self, unit, wrong, right, now):
        """O3: the owner changes and nothing else. Where the right owner has rows of its own, they win."""
        published = set(self.rows(right))
        theirs = published.union(*(part.apply({}) for part in self.waiting if part.lane == right))
        befores = {part: self.rows(wrong, before=part) for part in self.released if part.lane == wrong}
        for part, before in befores.items():
            taken = part.take(unit, before.keys() - part.apply(before).keys())
            if step := _without(taken, published):
                self.released.append(Part(part.name, right, [step], part.requested, now, part.changed_lane))
        for draft in self.waiting:
            for step in draft.steps if draft.lane == right else ():
                step.spared |= {unit}
        for draft in [draft for draft in self.waiting if draft.lane == wrong]:
            self._move_draft(draft, _without(draft.take(unit), theirs), right)
        if (wrong, unit) in self.bids:
            self.bids.setdefault((right, unit), self.bids.pop((wrong, unit)))

    def _move_draft(self, draft, step, right):
        others = [d for d in self.waiting if d.lane == draft.lane and d is not draft and d.is_held and not d.held_with]
        is_empty = not draft.apply({})
        hold = draft.held_with or (draft if draft.is_held else None)
        if is_empty and hold is draft and others:
            hold = others[0]
        if step and is_empty:
            draft.lane, draft.steps, draft.held_with, draft.first_hours = right, [step], hold, frozenset()
        elif step:
            self.waiting.append(Part(draft.name, right, [step], draft.requested, is_held=draft.is_held, held_with=hold))
        elif is_empty:
            self.waiting.remove(draft)


def _without(step, keys):
    rest = Step({key: values for key, values in step.rows.items() if key not in keys}, replaced=step.replaced - keys)
    return rest if rest.rows or rest.replaced else None
