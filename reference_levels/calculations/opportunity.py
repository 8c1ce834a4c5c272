"""Opportunity cost adders: the profit that one use fewer would forgo (BPM N.3.2).

Say that a unit may start 140 times a year and 20 a month. The base run allows 90% of each: 126 and 18. The limit run
allows 125 in the year and 17 in the month in hand, and still 18 in the others. The adder is the difference in profit.
"""

from collections.abc import Sequence
from dataclasses import dataclass

from reference_levels.calculations.limits import RUN_HOURS, START
from reference_levels.calculations.unit_commitment import Cap, Commitment, Problem, Schedule

NOISE = 1e-6


@dataclass(frozen=True)
class Adder:
    kind: str
    configuration: str
    base_profit: float
    limit_profit: float
    uses: float = 1
    """How many fewer uses the limit run had."""

    @property
    def value(self) -> float:
        return max(self.base_profit - self.limit_profit, 0) / self.uses


def drawn_on(caps: Sequence[Cap], kind: str, configuration: str) -> list[int]:
    """Return the positions of the caps that a use in the first month counts against: its own, and the plant's."""
    return [
        n
        for n, cap in enumerate(caps)
        if (cap.kind, cap.first) == (kind, 0) and cap.configuration in ("", configuration)
    ]


def adders(problem: Problem, deadline: float) -> tuple[Schedule, list[Adder]]:
    """Return the base run's schedule, and an adder for each thing limited in the first month. Raises `Unfinished`."""
    model, allowed = Commitment(problem), [cap.allowed for cap in problem.caps]
    base = model.best(allowed, deadline)
    found = []
    for kind, configuration in sorted({(cap.kind, cap.configuration) for cap in problem.caps if cap.first == 0}):
        chosen = drawn_on(problem.caps, kind, configuration)
        before, more, step = base, allowed, 1.0
        if any(allowed[n] < 1 for n in chosen):
            # There is no use left to take away, so the last one that it could have had is valued.
            step = _least_use(problem, kind, configuration)
            more = [max(most, step) if n in chosen else most for n, most in enumerate(allowed)]
            before = model.best(more, deadline)
        fewer = [most - step if n in chosen else most for n, most in enumerate(more)]
        # A schedule that is the best with more, and fits within fewer, is the best there too.
        fits = all(before.uses[n] <= fewer[n] + NOISE for n in chosen)
        after = before if fits else model.best(fewer, deadline)
        found.append(Adder(kind, configuration, before.profit, after.profit, step))
    return base, found


def _least_use(problem: Problem, kind: str, configuration: str) -> float:
    """Return what the shortest possible run uses."""
    stages = [stage for stage in problem.stages if configuration in ("", stage.name)]
    if kind == START:
        return max(min(stage.implied_starts for stage in stages), 1)
    hours = [max(stage.min_on, 1 if configuration else problem.min_on) for stage in stages]
    if kind == RUN_HOURS:
        return min(hours)
    return max(min(stage.pmin * least for stage, least in zip(stages, hours, strict=True)), 1)
