from datetime import date

import pytest

from publishing import calendar, derive
from publishing.models import Publication
from reference_levels.tasks import calculate_on_schedule
from tests.reference_levels.market import TODAY, TOMORROW, alerts, give, published, quote
from tests.support import json_rows, prices, publish


def fuel(day, slug="fuel-prices"):
    return dict(published(slug, day, "fuel_region", "price"))


def test_a_region_pays_the_vendors_mean_plus_transport_and_the_default_region_the_lowest(market):
    assert fuel(TODAY) == {"CISO": 5, "NORTH": 5, "SOUTH": 5.25}


def test_day_ahead_and_vendor_prices_are_for_operators_alone(market, public, acme, operator):
    derive.catch_up()
    assert {row["market"] for row in json_rows(public, "/api/v1/oasis/fuel-prices.json")} == {"RTM"}
    assert json_rows(operator, "/api/v1/cmri/da-fuel-prices.json?fuel_region=NORTH")[0]["price"] == 4.6371
    for slug in ("da-fuel-prices", "vendor-gas-prices"):
        assert [client.get(f"/api/v1/cmri/{slug}.json").status_code for client in (public, acme)] == [401, 403]


def test_missing_prices_fall_back_at_each_markets_cutoff_and_not_before(market, clock):
    seen = []
    for moment in ("16T15:59", "16T16:00", "17T04:59", "17T05:00"):
        clock.set(f"2026-07-{moment}Z")
        calculate_on_schedule()
        seen.append([fuel(TOMORROW, slug).get("NORTH") for slug in ("da-fuel-prices", "fuel-prices")])
    assert seen == [[None, None], [5, None], [5, None], [5, 5]]
    assert "NORTH, SOUTH: no vendor price came in" in alerts()[0]


def test_days_missed_while_the_worker_was_down_are_made_up(market, clock):
    calculate_on_schedule()
    clock.set("2026-07-19T12:00Z")
    calculate_on_schedule()
    assert [fuel(day)["NORTH"] for day in calendar.dates(TODAY, date(2026, 7, 19))] == [5] * 4


def test_one_old_vendor_price_is_not_carried_forward_to_the_present(market, settings):
    settings.GRIDPOST_REFERENCE_RECOMPUTE_DAYS = 0
    quote(date(2026, 7, 1), 3)
    assert [fuel(date(2026, 7, day)).get("NORTH") for day in (1, 2)] == [3.5, None]


def test_a_price_loaded_directly_stands_and_moves_the_default_region(market):
    derive.catch_up()
    give("fuel-prices", dict(fuel_region="SOUTH", price=3), day=TODAY, reason="Pipeline rebate")
    quote(TODAY, 6, 6, reason="Restated")
    assert fuel(TODAY) == {"CISO": 3, "NORTH": 6.5, "SOUTH": 3}


def test_a_liquid_monday_index_prices_both_markets(market):
    monday = date(2026, 7, 20)
    quote(monday, 4, morning=4)
    index = dict(gas_hub="GATE", vendor="V0", quote="MONDAY_ONLY", price=7, volume=30000, trades=5)
    give("vendor-gas-prices", index, day=monday)
    assert [fuel(monday, slug)["NORTH"] for slug in ("fuel-prices", "da-fuel-prices")] == [7.5, 7.5]


def test_a_late_allowance_vendor_contributes_its_latest_price_at_the_cutoff(db, clock):
    first, second = dict(ghg_area="CA", vendor="A"), dict(ghg_area="CA", vendor="B")
    give("vendor-allowance-prices", first | dict(price=30), second | dict(low=31, high=33), day=TODAY)
    give("vendor-allowance-prices", first | dict(price=36), day=TOMORROW)
    assert [published("ghg-allowance-prices", day, "price") for day in (TODAY, TOMORROW)] == [[(31,)], []]
    clock.set("2026-07-17T05:00Z")
    calculate_on_schedule()
    assert published("ghg-allowance-prices", TOMORROW, "price") == [(34,)]


def test_a_mirror_publishes_nothing_of_its_own_and_raises_no_alarm(db, clock):
    publish("lmp-dam", prices())
    give("fuel-prices", dict(fuel_region="NORTH", price=3), day=TODAY)
    clock.set("2026-07-17T05:00Z")
    calculate_on_schedule()
    assert (Publication.objects.filter(origin="derived").count(), alerts()) == (0, [])


def hub_prices(day, price):
    rows = [
        dict(market=market, power_hub=hub, term=term, price=hub_price)
        for market in ("DAM", "RTM")
        for hub, hub_price in (("MID_C", price), ("PALO_VERDE", 50))
        for term in ("DA_ON_PEAK", "DA_OFF_PEAK")
    ]
    give("vendor-power-prices", *rows, day=day)


def raised_hours(day):
    return [hour for hour, cap in published("market-bid-caps", day, "hour_ending", "bid_cap") if cap == 2000]


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 3, 8), 23), (date(2026, 11, 1), 25)])
def test_import_prices_raise_the_cap_in_the_right_hours_when_the_clock_changes(db, clock, day, hours):
    clock.set(calendar.at(day))
    publish("lmp-dam", prices(date(2026, 1, 7), energy=200))  # from 200 in the first hour to 223 in the last
    hub_prices(day, 880)
    factors = published("price-shaping-factor", day, "hour_ending", "factor", market="DAM")
    assert (len(factors), dict(factors)[22]) == (hours, round(221 / 213.5, 4))
    assert raised_hours(day) == [22, 23, 24]


def test_a_verified_day_ahead_bid_raises_the_real_time_cap_until_it_is_lowered(db, clock):
    bid = dict(interval_start="2026-07-17T21:00Z", market="DAM", sc="ACME", resource="ACME_1")
    publish("cost-verified-bids", [bid | dict(price=1200)])
    assert raised_hours(TOMORROW) == [15]
    publish("cost-verified-bids", [bid | dict(price=1000)])
    assert raised_hours(TOMORROW) == []


def test_import_prices_that_cannot_be_calculated_repeat_the_latest(db, clock):
    earlier = [dict(interval_start=start, market="RTM", price=1500) for start in calendar.starts(date(2026, 7, 14))]
    publish("maximum-import-bid-prices", earlier)
    hub_prices(TODAY, 40)
    assert len(raised_hours(TODAY)) == 24
    assert any("the latest prices were reused" in alert for alert in alerts())
