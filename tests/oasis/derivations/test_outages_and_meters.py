from datetime import timedelta

import pytest

from publishing.staging import release_due
from publishing.support.faults import Refused
from tests.oasis.derivations.market import NOON, give, minutes, shown
from tests.support import DAY, instant

# The end of 28 September: 52 Business Days after 15 July, with Labor Day between.
METER_DEADLINE = instant("2026-09-29T07:00Z")


def test_outages_are_grouped_by_fuel_except_in_zp26(public):
    rows = [
        dict(resource=f"{hub}_{fuel}", trading_hub=hub, fuel_type=fuel, mw=mw)
        for hub in ("NP15", "ZP26")
        for fuel, mw in (("GAS", 100), ("BIOMASS", 20), ("HYDRO", 30))
    ]
    give("resource-outages", rows, sc="ACME", report_date=DAY - timedelta(days=1))
    assert shown(public, "generation-outages", "trading_hub", "fuel_category", "mw") == [
        ("NP15", "Hydro", 30),
        ("NP15", "Thermal", 120),
        ("ZP26", "Aggregated", 150),
    ]


def meter(resource, length, mwh, *, first=NOON, **terms):
    starts = minutes(*range(0, 60, length), after=first)
    rows = [dict(interval_start=at, interval_end=at + timedelta(minutes=length)) for at in starts]
    give("behind-the-meter-values", rows, sc="ACME", resource=resource, area="PGE-TAC", mwh=mwh, **terms)


def test_excess_production_appears_at_the_meter_deadline_and_never_changes(public, clock):
    meter("A", 5, 0.5)
    meter("B", 15, 2.0)
    assert shown(public, "ebtmp", "mwh") == []
    clock.set(METER_DEADLINE - timedelta(seconds=1))
    meter("C", 60, 3.0)
    release_due()
    assert shown(public, "ebtmp", "mwh") == []
    clock.set(METER_DEADLINE)
    release_due()
    assert shown(public, "ebtmp", "area", "mwh") == [("PGE-TAC", 17)]
    clock.advance(timedelta(seconds=1))
    meter("C", 60, 30.0, reason="meter fault")
    meter("D", 60, 1.0)
    assert shown(public, "ebtmp", "mwh") == [17]


def test_late_meter_data_is_left_out_even_if_the_worker_was_down(public, clock):
    meter("A", 60, 3.0)
    clock.set(METER_DEADLINE + timedelta(hours=1))
    meter("B", 60, 4.0)
    assert shown(public, "ebtmp", "mwh") == [3]


@pytest.mark.parametrize(("length", "offset"), [(30, 0), (60, 15)])
def test_a_meter_value_of_another_shape_is_refused(public, length, offset):
    with pytest.raises(Refused, match="not one meter interval"):
        meter("A", length, 1.0, first=minutes(offset)[0])
