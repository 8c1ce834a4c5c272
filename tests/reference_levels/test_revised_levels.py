from datetime import date
from decimal import Decimal

import pytest

from publishing import calendar, derive
from publishing.staging import Terms, submit
from reference_levels import revised
from reference_levels.revised import LevelKey, Step, levels, pricing
from tests.reference_levels.market import TODAY, give, quote, register
from tests.support import json_rows

DERIVED = "fuel-prices da-fuel-prices default-energy-bids"
CURVE = LevelKey("ENERGY")


def threshold(day=TODAY):
    derive.catch_up()
    case = pricing.case_of(pricing.snapshot_of(day), "ACME", "ACME_1", "RTM")
    return float(pricing.energy_levels(pricing.at_threshold(case))[CURVE][0].value)


@pytest.mark.parametrize("day", [date(2026, 3, 8), date(2025, 11, 2)])
def test_a_revised_level_replaces_the_default_in_its_own_hour_only(db, clock, acme, rival, day):
    hours = calendar.starts(day)
    curve = dict(market="RTM", sc="ACME", resource="ACME_1", period="ALL", start_mw=50, end_mw=100, price=40)
    give("default-energy-bids", curve, day=day)
    dearer = {hours[2]: {CURVE: [Step(Decimal(55), Decimal(50), Decimal(100))]}}
    submit(levels.as_tables(dearer, dict(market="RTM", sc="ACME", resource="ACME_1")), Terms(submitter="test"))

    in_force = revised.in_force("ACME", "ACME_1", "RTM", day)
    assert [in_force[hour][CURVE][0].value for hour in hours] == [40, 40, 55, *[40] * (len(hours) - 3)]
    url = f"/api/v1/cmri/revised-energy-bids.json?date={day}"
    assert [row["price"] for row in json_rows(acme, url)] == [55]
    assert json_rows(rival, url) == []


def test_a_threshold_scales_the_index_and_not_the_transport(market):
    register()
    assert threshold() == 51.59  # 1.1 * (8 * (1.1 * 4.5 + 0.5) + 3.3)
    give("threshold-multipliers", dict(sc="ACME", resource="ACME_1", multiplier=2))
    assert threshold() == 95.15


def test_a_threshold_is_wider_when_the_price_was_carried_over(market, clock):
    register()
    derive.catch_up()
    assert threshold(TODAY + calendar.DAY) == 57.53  # 1.1 * (8 * (1.25 * 4.5 + 0.5) + 3.3)


def test_a_threshold_is_wider_after_a_day_without_trading(market):
    register()
    monday = date(2026, 7, 20)
    quote(monday, 4.5)
    assert threshold(monday) == 57.53
