"""Whatever the option, a curve never falls, has at most 10 segments and covers the resource's range."""

from dataclasses import replace
from decimal import Decimal
from itertools import accumulate, pairwise

from hypothesis import given
from hypothesis import strategies as st

from reference_levels.calculations import curves, hydro, storage
from reference_levels.calculations.constants import Constants
from reference_levels.calculations.curves import Segment
from reference_levels.calculations.lmp_option import Dispatch, lmp_option
from reference_levels.calculations.units import Point, Prices, Unit
from reference_levels.calculations.variable_cost import Markup, rmr_cost, variable_cost
from reference_levels.calculations.working import ZERO, Working, rounded

USUAL = Constants()


def numbers(least, most):
    return st.integers(least * 100, most * 100).map(lambda hundredths: Decimal(hundredths) / 100)


@st.composite
def units(draw):
    rises = draw(st.lists(st.tuples(numbers(1, 90), numbers(1, 25), numbers(0, 300)), min_size=2, max_size=11))
    mws, heats = accumulate(mw for mw, _, _ in rises), accumulate(mw * rate * 1000 for mw, rate, _ in rises)
    points = [Point(mw, heat / mw, rise[2]) for mw, heat, rise in zip(mws, heats, rises, strict=True)]
    return Unit(pmin=points[0].mw, pmax=points[-1].mw, burns_gas=draw(st.booleans()), points=points)


PRICES = st.builds(
    Prices, gas=numbers(-5, 300), emission_rate=numbers(0, 1), allowance=numbers(0, 90), segment_fee=numbers(0, 1)
)
MARKUPS = st.builds(Markup, st.just(USUAL.energy_multiplier), numbers(0, 24), numbers(0, 100))


def sound(segments, pmin, pmax):
    curve = curves.finished(segments, USUAL)
    assert 1 <= len(curve) <= 10
    assert (curve[0].start, curve[-1].end) == (pmin, pmax)
    assert all(segment.start < segment.end and segment.price <= 2000 for segment in curve)
    assert all(left.end == right.start and left.price < right.price for left, right in pairwise(curve))
    for segment in segments:
        bid = next(step.price for step in curve if step.start <= segment.start < step.end)
        assert bid >= min(rounded(segment.price), 2000)
    return curve


@given(units(), PRICES, MARKUPS)
def test_variable_cost(unit, prices, markup):
    sound(variable_cost(unit, prices, markup, USUAL, Working()), unit.pmin, unit.pmax)


@given(units(), PRICES, MARKUPS, st.integers(2, 11))
def test_a_must_run_contract_joined_to_variable_cost(unit, prices, markup, count):
    top = unit.points[-1]
    capacity = (unit.pmin + top.mw * 2) / 3
    mws = [unit.pmin + (capacity - unit.pmin) * n / (count - 1) for n in range(count - 1)] + [capacity]
    contract = replace(unit, points=[Point(mw, 1000 + mw, mw) for mw in mws])
    below = rmr_cost(contract, capacity, prices, ZERO, USUAL, Working())
    above = curves.clipped(variable_cost(unit, prices, markup, USUAL, Working()), capacity, unit.pmax)
    sound([*below, *above], unit.pmin, unit.pmax)


@given(
    units(),
    PRICES,
    st.lists(st.tuples(st.integers(1, 100), numbers(-150, 2500)), min_size=1, max_size=40),
    st.sets(st.integers(-10, 110), max_size=8),
)
def test_the_lmp_option_with_forbidden_regions(unit, prices, runs, edges):
    def at(percent):
        return unit.pmin + (unit.pmax - unit.pmin) * percent / 100

    costs = variable_cost(unit, prices, Markup(USUAL.energy_multiplier), USUAL, Working())
    forbidden = list(pairwise(map(at, sorted(edges))))[::2]
    history = [Dispatch(at(percent), lmp) for percent, lmp in runs]
    sound(lmp_option(costs, forbidden, history, 1, USUAL, Working()), unit.pmin, unit.pmax)


@given(
    st.builds(
        storage.Battery,
        pmin=numbers(-500, -1),
        pmax=numbers(1, 500),
        energy=numbers(1, 9000),
        efficiency=st.sampled_from([Decimal("0.01"), Decimal("0.85"), Decimal(1)]),
        variable_cost=numbers(0, 200),
    ),
    st.lists(numbers(-150, 2500), min_size=23, max_size=25),
)
def test_storage_on_days_of_any_length(battery, lmps):
    sound(storage.storage_curve(battery, lmps, USUAL, Working()), battery.pmin, battery.pmax)


@given(numbers(0, 300), st.lists(numbers(-50, 2500), min_size=3, max_size=14), numbers(0, 1))
def test_hydro(gas, quotes, weight):
    horizon = len(quotes) - 2
    home, away = (dict(zip(hydro.terms(horizon), prices, strict=True)) for prices in (quotes, reversed(quotes)))
    price = hydro.hydro_price(gas, horizon, home, [hydro.Hub(weight, away)], USUAL, Working())
    sound([Segment(ZERO, Decimal(90), price, "HYDRO")], 0, 90)


@given(st.lists(numbers(1, 50), min_size=11, max_size=25))
def test_a_rising_curve_that_is_too_long_is_cut_to_ten_segments(rises):
    segments = [Segment(Decimal(n), Decimal(n + 1), price, "") for n, price in enumerate(accumulate(rises))]
    assert len(sound(segments, 0, len(rises))) == 10
