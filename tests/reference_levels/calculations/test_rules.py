"""Rules for which the manual works no example."""

from datetime import date
from decimal import Decimal

import pytest

from reference_levels.calculations import indices, ranking, shaping
from reference_levels.calculations.constants import Constants
from reference_levels.calculations.curves import Segment
from reference_levels.calculations.lmp_option import Dispatch, lmp_option
from reference_levels.calculations.ranking import Option
from reference_levels.calculations.working import BadInput, Unavailable, Working, rounded
from tests.reference_levels.calculations.worked import exact

USUAL = Constants()
COSTS = [Segment(*exact(segment), "VARIABLE_COST") for segment in ([0, 10, 30], [10, 20, 35], [20, 30, 40])]


def test_transport_takes_in_reimbursed_fuel_and_tax():
    transport = indices.Transport(*exact([0.5, -0.1, 0.1, 0.2, 0.1]))
    assert indices.delivered_price(Decimal(4), transport) == Decimal("6.05")


@pytest.mark.parametrize(("trades", "volumes", "index"), [(5, [30000, 20000], 9), (4, [30000], 4), (5, [24999], 4)])
def test_a_monday_index_counts_only_if_it_is_liquid(trades, volumes, index):
    assert indices.commodity_index(exact([3, 5]), indices.MondayIndex(*exact([9, trades, volumes])), USUAL) == index


def test_a_half_cent_rounds_up():
    assert rounded(Decimal("2.665")) == Decimal("2.67")


def test_a_resource_with_no_state_in_a_californian_area_is_californian():
    assert indices.ghg_area(["CA"], None, None, in_ca_baa=True) == "CA"


@pytest.mark.parametrize(
    ("ranks", "order"),
    [
        ({}, "VARIABLE_COST NEGOTIATED"),
        (dict(LMP=1, NEGOTIATED=2, VARIABLE_COST=3), "LMP VARIABLE_COST NEGOTIATED"),
        (dict(NEGOTIATED=1, LMP=2, VARIABLE_COST=3), "NEGOTIATED VARIABLE_COST"),
        (dict(HYDRO=1, NEGOTIATED=2), "HYDRO NEGOTIATED VARIABLE_COST"),
    ],
)
def test_options_are_tried_by_rank(ranks, order):
    assert ranking.preference({Option(name): rank for name, rank in ranks.items()}) == order.split()


def test_equal_ranks_are_refused():
    with pytest.raises(BadInput, match="distinct"):
        ranking.preference({Option.LMP: 1, Option.VARIABLE_COST: 1})


def lmp_prices(history, forbidden=()):
    curve = lmp_option(COSTS, exact(forbidden), [Dispatch(*exact(d)) for d in history], 2, USUAL, Working())
    return [(segment.end, segment.price, segment.method[0]) for segment in curve]


def test_the_lmp_option_weighs_the_lowest_quarter_by_energy():
    assert lmp_prices([(2, 10), (8, 20), (10, 50), (10, 60), (10, 70), (15, 1)]) == [
        (10, 18, "L"),
        (20, 35, "V"),
        (30, 40, "V"),
    ]


def test_an_lmp_segment_is_lowered_to_the_next_lmp_segment_across_a_cost_one():
    assert [price for _, price, _ in lmp_prices([(5, 60), (5, 61), (25, 45), (25, 46)])] == [45, 35, 45]


def test_a_forbidden_region_is_a_segment_of_its_own():
    assert [end for end, _, _ in lmp_prices([(5, 9), (5, 9)], forbidden=[(8, 12)])] == [8, 12, 20, 30]


def test_a_mostly_mitigated_resource_cannot_use_the_lmp_option():
    with pytest.raises(Unavailable, match="competitive"):
        lmp_prices([(10, 50, 10), (10, 50, 1)])


def priced(day, spike_hour, spike, has_peak=True, hours=range(1, 25)):
    costs = {hour: Decimal(spike if hour == spike_hour else 100) for hour in hours}
    return shaping.PricedDay(date.fromisoformat(day), has_peak, costs)


def spikes(*history):
    factors = shaping.shaping_factors(date(2026, 7, 15), range(1, 25), history, USUAL)
    return [hour for hour, factor in factors.items() if factor > 1]


def test_the_latest_high_priced_day_of_the_season_shapes_the_day():
    assert spikes(priced("2026-06-01", 8, 900), priced("2026-06-02", 9, 201), priced("2026-06-03", 10, 200)) == [9]


def test_the_same_season_is_searched_three_years_back():
    assert spikes(priced("2023-04-01", 8, 300), priced("2026-03-31", 9, 300), priced("2026-06-03", 10, 150)) == [8]


def test_with_no_high_priced_day_the_seasons_dearest_is_used():
    assert spikes(priced("2022-10-31", 8, 300), priced("2026-06-02", 9, 180), priced("2026-06-03", 10, 150)) == [9]


def test_an_off_peak_model_day_leaves_the_peak_hours_to_an_earlier_one():
    assert spikes(priced("2026-06-06", 18, 300), priced("2026-06-07", 23, 300, has_peak=False)) == [18, 23]


def test_hours_are_matched_by_the_clock_when_it_changes():
    short = priced("2026-03-08", 2, 300, has_peak=False, hours=[1, 2, *range(4, 25)])
    factors = shaping.shaping_factors(date(2026, 11, 1), [1, 2, 25, 3, 4], [short], USUAL)
    assert [hour for hour, factor in factors.items() if factor > 1] == [2, 25, 3]
