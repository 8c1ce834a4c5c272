"""The schedule that earns a plant the most at given prices, within its use limits (BPM N.3.2.1 and N.3.2.3).

A plant that is not multi-stage has one stage, with no name. Times are whole hours, and each cost has a figure for every
month of the horizon. The plant begins cold, and the end of the horizon may cut its last run short.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from reference_levels.calculations.limits import ENERGY, RUN_HOURS, START
from reference_levels.calculations.programme import Programme, Term

OFF = -1
Monthly = Sequence[float]


@dataclass(frozen=True, kw_only=True)
class Stage:
    name: str = ""
    pmin: float
    pmax: float
    energy_cost: Monthly
    """For each MWh above pmin."""
    min_load_cost: Monthly
    start_costs: Sequence[tuple[int, Monthly]]
    """From hot to cold, each with the hours off line from which it applies. None is cheaper than the one before."""
    min_on: int = 1
    min_off: int = 1
    can_start: bool = True
    can_stop: bool = True
    implied_starts: int = 1


@dataclass(frozen=True)
class Move:
    """A transition between two stages, which are given by their positions."""

    origin: int
    target: int
    cost: Monthly
    implied_starts: int


@dataclass(frozen=True)
class Cap:
    """The most that the plant, or one stage, may use from one month of the horizon through another."""

    kind: str
    configuration: str
    first: int
    last: int
    allowed: float


@dataclass(frozen=True, kw_only=True)
class Problem:
    prices: Sequence[float]
    months: Sequence[int]
    """The month of each hour, counted from 0."""
    stages: Sequence[Stage]
    caps: Sequence[Cap]
    moves: Sequence[Move] = ()
    min_on: int = 1
    min_off: int = 1


@dataclass(frozen=True)
class Schedule:
    profit: float
    stages: np.ndarray
    """Each hour's stage, or OFF."""
    mw: np.ndarray
    uses: Sequence[float]
    """What it uses of each cap."""


class Commitment:
    """Each stage has four variables an hour: it is on, it starts, it stops, and its MW above pmin. A move has one."""

    def __init__(self, problem: Problem) -> None:
        self.problem, self.programme = problem, Programme()
        self.prices, self.months = np.array(problem.prices), np.array(problem.months)
        self.limits_energy = any(cap.kind == ENERGY for cap in problem.caps)
        stages, add = problem.stages, self.programme.variables

        self.on = [add(self._gain_when_on(stage)) for stage in stages]
        self.starts = [add(-self._hourly(stage.start_costs[-1][1]), stage.can_start) for stage in stages]
        self.stops = [add(np.zeros(len(self.prices)), stage.can_stop) for stage in stages]
        self.moves = [add(-self._hourly(move.cost)) for move in problem.moves]
        self.above = [self._add_output(n) for n in range(len(stages))] if self.limits_energy else []

        self._keep_times(self.on, self.starts, self.stops, problem.min_on, problem.min_off)
        for n in range(len(stages)):
            self._link_hours(n)
        self._add_warm_starts()
        self.counted = [list(self._counted(cap)) for cap in problem.caps]
        self.cap_rows = [self.programme.total(terms) for terms in self.counted]

    def best(self, allowed: Sequence[float], deadline: float) -> Schedule:
        """Return the best schedule with so much allowed under each cap. Raises `Unfinished`."""
        profit, values = self.programme.maximise(dict(zip(self.cap_rows, allowed, strict=True)), deadline)
        stages, mw = np.full(len(self.prices), OFF), np.zeros(len(self.prices))
        for n, stage in enumerate(self.problem.stages):
            is_on = values[self.on[n]] == 1
            above = values[self.above[n]] if self.above else (self._margin(stage) > 0) * (stage.pmax - stage.pmin)
            stages[is_on] = n
            mw[is_on] = stage.pmin + above[is_on]
        uses = [float(sum((values[each] * weight).sum() for each, weight in terms)) for terms in self.counted]
        return Schedule(profit, stages, mw, uses)

    def _hourly(self, monthly: Monthly) -> np.ndarray:
        return np.asarray(np.array(monthly, dtype=float)[self.months])

    def _margin(self, stage: Stage) -> np.ndarray:
        return np.asarray(self.prices - self._hourly(stage.energy_cost))

    def _gain_when_on(self, stage: Stage) -> np.ndarray:
        gain = self.prices * stage.pmin - self._hourly(stage.min_load_cost)
        if not self.limits_energy:
            # Nothing then holds output back, so it is pmax whenever that pays.
            gain += self._margin(stage).clip(0) * (stage.pmax - stage.pmin)
        return np.asarray(gain)

    def _add_output(self, n: int) -> np.ndarray:
        stage = self.problem.stages[n]
        span = stage.pmax - stage.pmin
        above = self.programme.variables(self._margin(stage), span, is_whole=False)
        self.programme.rows([(above, 1), (self.on[n], -span)], upper=0)
        return above

    def _link_hours(self, n: int) -> None:
        """A stage is on if it was on an hour ago or was entered, and was not left."""
        stage, on = self.problem.stages[n], self.on[n]
        moves = list(zip(self.problem.moves, self.moves, strict=True))
        entries = [self.starts[n], *(made for move, made in moves if move.target == n)]
        exits = [self.stops[n], *(made for move, made in moves if move.origin == n)]
        changes = [*((each, -1) for each in entries), *((each, 1) for each in exits)]
        self.programme.rows([(on, 1), (_earlier(on, 1), -1), *changes], lower=0, upper=0)
        if len(self.problem.stages) > 1 or (stage.min_on, stage.min_off) != (1, 1):
            self._keep_times([on], entries, exits, stage.min_on, stage.min_off)

    def _keep_times(
        self, on: list[np.ndarray], entries: list[np.ndarray], exits: list[np.ndarray], min_on: int, min_off: int
    ) -> None:
        """What was entered in the last `min_on` hours is on, and what was left in the last `min_off` is off."""
        self.programme.rows([*self._lately(entries, range(min_on), 1), *((each, -1) for each in on)], upper=0)
        self.programme.rows([*self._lately(exits, range(min_off), 1), *((each, 1) for each in on)], upper=1)

    def _add_warm_starts(self) -> None:
        """A start is charged as cold, and gets the difference back if it is paired with a recent enough stop.

        Each stop is paired at most once. That changes no whole answer, but keeps the relaxation close to one.
        """
        by_stop: list[Term] = []
        for stage, starts in zip(self.problem.stages, self.starts, strict=True):
            cold, by_start = self._hourly(stage.start_costs[-1][1]), []
            for hours_off, cost in self._warm_costs(stage):
                pairs = self.programme.variables(cold - self._hourly(cost))
                by_start.append((pairs, 1.0))
                by_stop.append((_later(pairs, hours_off), 1.0))
                self.programme.rows([(pairs[:hours_off], 1)], upper=0)
            if by_start:
                self.programme.rows([*by_start, (starts, -1)], upper=0)
        if by_stop:
            self.programme.rows([*by_stop, *((stops, -1) for stops in self.stops)], upper=0)

    def _warm_costs(self, stage: Stage) -> Iterator[tuple[int, Monthly]]:
        """Yield each number of hours off line after which a start is not yet cold, with its cost."""
        for position, ((since, cost), (until, _)) in enumerate(pairwise(stage.start_costs if stage.can_start else ())):
            for hours_off in range(max(since if position else 0, self.problem.min_off), until):
                yield hours_off, cost

    def _lately(self, events: Iterable[np.ndarray], hours_ago: range, weight: float) -> list[Term]:
        within = range(hours_ago.start, min(hours_ago.stop, len(self.prices)))
        return [(_earlier(each, hours), weight) for each in events for hours in within]

    def _counted(self, cap: Cap) -> Iterator[Term]:
        hours = (cap.first <= self.months) & (self.months <= cap.last)
        for n, stage in enumerate(self.problem.stages):
            if cap.configuration not in ("", stage.name):
                continue
            if cap.kind == START:
                yield self.starts[n][hours], stage.implied_starts
                moves = zip(self.problem.moves, self.moves, strict=True)
                yield from ((made[hours], move.implied_starts) for move, made in moves if move.target == n)
            elif cap.kind == RUN_HOURS:
                yield self.on[n][hours], 1
            else:
                yield self.on[n][hours], stage.pmin
                yield self.above[n][hours], 1


def _earlier(variables: np.ndarray, hours: int) -> np.ndarray:
    """Return, for each hour, the variable of so many hours before. Before the horizon there is none."""
    return np.concatenate([np.full(hours, -1), variables])[: len(variables)]


def _later(variables: np.ndarray, hours: int) -> np.ndarray:
    return np.concatenate([variables, np.full(hours, -1)])[hours:]
