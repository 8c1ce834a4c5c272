import pytest

from publishing.support.faults import Refused
from tests.oasis.derivations.market import give, minutes, shown
from tests.support import instant

AREA = dict(market="FMM", baa="PACE", ramp_type="UP")


def movements(starts, values, **terms):
    rows = [dict(interval_start=at, net_demand_movement=mw) for at, mw in zip(starts, values, strict=True)]
    give("flex-ramp-requirements", rows, uncertainty=100, **AREA, **terms)


def test_ramp_insufficiency(public):
    give("flex-ramp-inputs-outputs", [dict(snapshot="T40MIN", requirement=500, ramp_capacity=420)], **AREA)
    assert shown(public, "flex-ramp-inputs-outputs", "insufficiency") == [80]


def test_capacity_insufficiency(public):
    row = dict(bid_range_capacity=300, generation_base=4000, import_base=500, export_base=200, load_forecast=4700)
    give("eim-rse-capacity-test", [row], **AREA)
    assert shown(public, "eim-rse-capacity-test", "net_base", "insufficiency") == [(300, 100)]


def test_the_ramp_requirement_accumulates_within_each_hour(public):
    movements(minutes(*range(0, 120, 15)), [10, 20, -5, 15, 7, 0, 0, 0])
    assert shown(public, "flex-ramp-requirements", "requirement") == [110, 130, 125, 140] + [107] * 4


def test_the_repeated_autumn_hour_starts_afresh(public):
    movements(minutes(*range(0, 120, 15), after=instant("2025-11-02T08:00Z")), [10] * 4 + [1] * 4)
    assert shown(public, "flex-ramp-requirements", "hour_ending", "requirement", day="2025-11-02")[3:5] == [
        (2, 140),
        (25, 101),
    ]


def test_a_correction_to_movement_takes_the_whole_hour(public):
    movements(minutes(0, 15, 30, 45), [10, 20, -5, 15])
    with pytest.raises(Refused, match="2026-07-15T19:15Z PACE UP: give the requirement"):
        movements(minutes(15), [50])
    movements(minutes(0, 15, 30, 45), [10, 50, -5, 15])
    assert shown(public, "flex-ramp-requirements", "requirement") == [110, 160, 155, 170]


def test_a_loaded_requirement_stands(public):
    give("flex-ramp-requirements", [dict(requirement=1, net_demand_movement=10, uncertainty=100)], **AREA)
    assert shown(public, "flex-ramp-requirements", "requirement") == [1]
