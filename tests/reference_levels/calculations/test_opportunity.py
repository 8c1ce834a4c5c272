"""The solver against a search of every schedule, and the manual's worked limits."""

import random
from datetime import date
from decimal import Decimal
from itertools import groupby, product
from math import inf

import numpy as np
import pytest

from reference_levels.calculations import forecast, opportunity
from reference_levels.calculations.limits import Limit, allowances
from reference_levels.calculations.programme import Unfinished
from reference_levels.calculations.unit_commitment import OFF, Cap, Commitment, Move, Problem, Stage

JANUARY, APRIL, DECEMBER = date(2026, 1, 1), date(2026, 4, 1), date(2026, 12, 1)
MARGIN = Decimal("0.9")


def limit(kind, granularity, amount, first=JANUARY, last=DECEMBER):
    return Limit(kind, granularity, first, last, Decimal(amount))


def allowed(limits, month, actuals=()):
    return [each.allowed for each in allowances(limits, month, dict(actuals), MARGIN)]


def test_the_manuals_worked_limits():
    assert allowed([limit("START", "MONTHLY", 30), limit("RUN_HOURS", "MONTHLY", 20)], APRIL) == [27, 18]
    assert allowed([limit("START", "ANNUALLY", 140), limit("START", "MONTHLY", 20)], JANUARY) == [126, *[18] * 12]
    used = {("RUN_HOURS", "", date(2026, month, 1)): Decimal(hours) for month, hours in ((1, 120), (3, 80), (4, 999))}
    assert allowed([limit("RUN_HOURS", "ANNUALLY", 1000)], APRIL, used) == [720]


def test_the_manuals_limit_runs(monkeypatch):
    def runs(*caps):
        asked.clear()
        # Every other hour pays, so each limit binds.
        months = [hour // 100 for hour in range(100 * (caps[0].last + 1))]
        costs = [0.0] * 12
        stage = Stage(pmin=1, pmax=2, energy_cost=costs, min_load_cost=costs, start_costs=[(0, costs)])
        opportunity.adders(Problem(prices=[9, -99] * (len(months) // 2), months=months, stages=[stage], caps=caps), inf)
        return asked

    asked, best = [], Commitment.best
    monkeypatch.setattr(Commitment, "best", lambda self, most, end: asked.append(most) or best(self, most, end))
    # With 18 hours it starts only 18 times, so the run with 26 starts is known to change nothing.
    assert runs(Cap("START", "", 0, 0, 27), Cap("RUN_HOURS", "", 0, 0, 18)) == [[27, 18], [27, 17]]
    nested = runs(Cap("START", "", 0, 11, 126), *(Cap("START", "", month, month, 18) for month in range(12)))
    assert nested == [[126, *[18] * 12], [125, 17, *[18] * 11]]


def test_use_drops_out_of_a_rolling_limit_and_an_annual_one_starts_afresh():
    used = {("START", "", date(2025, 5, 1)): Decimal(50), ("START", "", date(2026, 3, 1)): Decimal(5)}
    span = dict(first=date(2025, 3, 1), last=date(2028, 2, 1))
    assert allowed([limit("START", "ROLL_12", 100, **span)], APRIL, used) == [40, *[85] * 10, 90]
    [year] = allowances([limit("START", "ANNUALLY", 100, **span)], APRIL, used, MARGIN)
    assert (year.first, year.last, year.allowed) == (date(2026, 3, 1), date(2027, 2, 1), 85)
    assert allowed([limit("START", "ANNUALLY", 4)], APRIL, used) == [0]
    assert allowed([limit("ENERGY", "MONTHLY", 5)], APRIL) == [Decimal("4.5")]


def test_last_years_gaps_and_leap_day():
    rates = np.arange(10.0)[:, None].repeat(2, axis=1)
    rates[[0, 9], 1] = np.nan
    assert forecast.filled(rates)[[0, 9], 1].tolist() == [1, 2]
    assert forecast.year_before(date(2028, 2, 29)) == date(2027, 2, 28)


def keeps_times(is_on, min_on, min_off):
    """The last stretch may be cut short, and the plant was off for ever before the first."""
    stretches = [(on, len(list(hours))) for on, hours in groupby(is_on)]
    return all(length >= (min_on if on else min_off) for n, (on, length) in enumerate(stretches[:-1]) if on or n)


def walk(problem, states):
    """Return a schedule's profit at pmin and the starts that each hour uses, or None if it breaks a rule."""
    times = [([state != OFF for state in states], problem.min_on, problem.min_off)]
    times += [([state == n for state in states], each.min_on, each.min_off) for n, each in enumerate(problem.stages)]
    if not all(keeps_times(*each) for each in times):
        return None
    moves = {(move.origin, move.target): move for move in problem.moves}
    profit, starts, before, hours_off = 0, [], OFF, inf
    for state, price, month in zip(states, problem.prices, problem.months, strict=True):
        stage = problem.stages[state]
        starts.append(0)
        if state == OFF:
            if before != OFF and not problem.stages[before].can_stop:
                return None
        elif before == OFF:
            if not stage.can_start:
                return None
            profit -= [cost for since, cost in stage.start_costs if since <= hours_off][-1][month]
            starts[-1] = stage.implied_starts
        elif before != state:
            if (before, state) not in moves:
                return None
            profit -= moves[before, state].cost[month]
            starts[-1] = moves[before, state].implied_starts
        if state != OFF:
            profit += price * stage.pmin - stage.min_load_cost[month]
        before, hours_off = state, hours_off + 1 if state == OFF else 0
    return profit, starts


def profit_within(problem, states, profit, starts, allowed):
    left, running = list(allowed), []
    for state, price, month, started in zip(states, problem.prices, problem.months, starts, strict=True):
        if state == OFF:
            continue
        stage, energy_caps = problem.stages[state], []
        for n, cap in enumerate(problem.caps):
            if cap.first <= month <= cap.last and cap.configuration in ("", stage.name):
                left[n] -= {"START": started, "RUN_HOURS": 1, "ENERGY": stage.pmin}[cap.kind]
                energy_caps += [n] * (cap.kind == "ENERGY")
        running.append((price - stage.energy_cost[month], stage.pmax - stage.pmin, energy_caps))
    if min(left) < 0:
        return -inf
    # The energy caps here nest, so the best hours can simply be filled first.
    for margin, span, energy_caps in sorted(running, reverse=True):
        mw = min([span, *(left[n] for n in energy_caps)]) if margin > 0 else 0
        profit += margin * mw
        for n in energy_caps:
            left[n] -= mw
    return profit


def searched(problem):
    """Return a function from what is allowed to the best profit of all schedules."""
    every = product(range(OFF, len(problem.stages)), repeat=len(problem.prices))
    sound = [(states, *walked) for states in every if (walked := walk(problem, states))]
    return lambda allowed: max(profit_within(problem, *schedule, allowed) for schedule in sound)


SHAPES = {
    "monthly": [(0, 0), (1, 1), (2, 2)],
    "annual": [(0, 2)],
    "rolling": [(0, 0), (0, 1), (0, 2)],
    "nested": [(0, 2), (0, 0), (1, 1), (2, 2)],
}
SIZES = {"START": (1, 2), "RUN_HOURS": (2, 4), "ENERGY": (15, 70)}


def small_problem(seed, kinds, shape, is_multi_stage):
    chance = random.Random(f"{seed} {kinds} {shape}")

    def monthly(low, high):
        return [chance.uniform(low, high) for _ in range(3)]

    def stage(name, pmin, **terms):
        starts = [(0, monthly(0, 40)), (2, monthly(40, 90)), (4, monthly(90, 200))]
        costs = dict(energy_cost=monthly(25, 40), min_load_cost=monthly(30 * pmin, 40 * pmin), start_costs=starts)
        return Stage(name=name, pmin=pmin, pmax=pmin + 20, **costs, **terms)

    stages, moves, hours = [stage("", 10)], [], 9
    if is_multi_stage:
        flags = {name: chance.random() < 0.6 for name in ("can_start", "can_stop")}
        times = {name: chance.randint(1, 2) for name in ("min_on", "min_off")}
        stages, hours = [stage("LOW", 10), stage("HIGH", 25, implied_starts=2, **flags, **times)], 6
        moves = [Move(0, 1, monthly(10, 90), 1), Move(1, 0, [0, 0, 0], 0)]
    caps = [Cap(kind, "", *span, chance.randint(*SIZES[kind])) for kind in kinds for span in SHAPES[shape]]
    if is_multi_stage and kinds[0] != "ENERGY":
        caps.append(Cap(kinds[0], "HIGH", 0, 2, chance.randint(1, 2)))
    return Problem(
        prices=[chance.choice([chance.uniform(-30, 25), chance.uniform(40, 120)]) for _ in range(hours)],
        months=[hour * 3 // hours for hour in range(hours)],
        stages=stages,
        moves=moves,
        caps=caps,
        min_on=chance.randint(1, 3),
        min_off=chance.randint(1, 3),
    )


@pytest.mark.parametrize("is_multi_stage", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("kinds", [["START"], ["RUN_HOURS"], ["ENERGY"], list(SIZES)], ids="+".join)
def test_the_solver_agrees_with_a_search_of_every_schedule(kinds, shape, is_multi_stage):
    values = []
    for seed in range(30):
        # Six cases, and more until one has a limit that binds.
        if seed >= 6 and max(values) > 1:
            break
        problem = small_problem(seed, kinds, shape, is_multi_stage)
        best, most = searched(problem), [cap.allowed for cap in problem.caps]
        base, adders = opportunity.adders(problem, inf)
        assert base.profit == pytest.approx(best(most), abs=1e-3), seed
        states = base.stages.tolist()
        assert profit_within(problem, states, *walk(problem, states), most) == pytest.approx(base.profit, abs=1e-3)
        for adder in adders:
            drawn = [
                (cap.kind, cap.first) == (adder.kind, 0) and cap.configuration in ("", adder.configuration)
                for cap in problem.caps
            ]
            fewer = [each - is_drawn for each, is_drawn in zip(most, drawn, strict=True)]
            assert adder.value == pytest.approx(base.profit - best(fewer), abs=1e-3), seed
            values.append(adder.value)
    assert max(values) > 1


def spiky(*caps):
    stage = Stage(pmin=10, pmax=20, energy_cost=[30], min_load_cost=[300], start_costs=[(0, [100])])
    return Problem(prices=[0, 50, 80, 0, 0, 0, 60, 0], months=[0] * 8, stages=[stage], caps=caps, min_on=2)


@pytest.mark.parametrize(("kind", "adder"), [("START", 1300), ("RUN_HOURS", 650), ("ENERGY", 30)])
def test_a_limit_that_is_used_up_values_the_shortest_run(kind, adder):
    base, [found] = opportunity.adders(spiky(Cap(kind, "", 0, 0, 0)), inf)
    assert (base.profit, found.value) == (0, pytest.approx(adder))


def test_a_run_that_is_out_of_time_gives_no_answer():
    with pytest.raises(Unfinished, match="out of time"):
        opportunity.adders(spiky(Cap("START", "", 0, 0, 1)), -inf)
