from datetime import date, timedelta

import pytest

from publishing import calendar, derive, staging
from publishing.models import Publication
from reference_levels.tasks import calculate_on_schedule
from tests.reference_levels.market import (
    TODAY,
    TOMORROW,
    YESTERDAY,
    alerts,
    bid_prices,
    give,
    published,
    quote,
    register,
)
from tests.support import json_rows, prices, publish

pytestmark = pytest.mark.usefixtures("market")
DERIVED = "fuel-prices da-fuel-prices default-energy-bids"
KEYS = dict(sc="ACME", resource="ACME_1")
URL = "/api/v1/cmri/default-energy-bids.json?market=RTM"


def curve(market="RTM", **filters):
    return published("default-energy-bids", TODAY, "start_mw", "end_mw", "price", "method", market=market, **filters)


def reason():
    return Publication.objects.filter(report="default-energy-bids", market="RTM", trade_date=TODAY).last().reason


def test_each_market_uses_its_own_gas_and_allowance_price():
    register(ca_obligation=True, ca_emission_rate=0.053165)
    give("ghg-allowance-prices", dict(ghg_area="CA", price=10), day=YESTERDAY)
    give("ghg-allowance-prices", dict(ghg_area="CA", price=15.34), day=TODAY)
    assert (bid_prices(), bid_prices(market="DAM")) == ([54.81], [49.12])


def test_a_corrected_vendor_price_republishes_the_bid_and_names_the_cause(clock, acme):
    register()
    derive.catch_up()
    clock.advance(timedelta(minutes=1))
    quote(TODAY, 5.5, 5.5, reason="Vendor V1 restated to 5.5")
    assert bid_prices() == [56.43]
    assert "fuel-prices was corrected" in reason()
    assert "vendor-gas-prices was corrected" in reason()
    assert "V1" not in reason()
    assert [row["price"] for row in json_rows(acme, f"{URL}&date={TODAY}&as_of=2026-07-16T09:00:30Z")] == [47.63]


def test_a_fuel_price_loaded_directly_republishes_the_bid():
    register()
    derive.catch_up()
    give("fuel-prices", dict(fuel_region="NORTH", price=6), day=TODAY, reason="Wrong tariff")
    assert bid_prices() == [56.43]
    assert "Wrong tariff" in reason()


@pytest.mark.parametrize(
    ("terms", "cause"),
    [
        (dict(points=((50, 10000), (90, 9000))), "run from 50 to 90 MW, not from 50 to 100"),
        (dict(points=((50, 10000), (100, 4000))), "heat input must be positive and rise"),
        (dict(points=()), "no option is available"),
        (dict(fuel_region="NOWHERE"), "NOWHERE has no gas price"),
        (dict(pmax=None), "pmax is missing"),
        (dict(energy_om_adder=-1e300), "out of range"),
    ],
)
def test_a_resource_with_bad_inputs_is_reported_once_and_the_rest_are_published(terms, cause):
    register()
    register("BROKEN", **terms)
    calculate_on_schedule()
    assert published("default-energy-bids", TODAY, "resource", market="RTM") == [("ACME_1",)]
    (alert,) = [alert for alert in alerts() if alert.startswith(f"default-energy-bids for {TODAY}")]
    assert "BROKEN (RTM)" in alert
    assert cause in alert


def test_a_back_dated_master_file_reaches_back_only_as_far_as_is_set(settings):
    settings.GRIDPOST_REFERENCE_RECOMPUTE_DAYS = 2
    give("fuel-prices", dict(fuel_region="NORTH", price=4), day=date(2026, 7, 1))
    derive.catch_up()
    register()
    derive.catch_up()
    days = Publication.objects.filter(report="default-energy-bids").values_list("trade_date", flat=True)
    assert set(days) == set(calendar.dates(date(2026, 7, 14), TODAY))


def test_tomorrows_bids_come_out_at_five_and_follow_the_evenings_prices(clock):
    register()
    derive.catch_up()
    day, seen = TOMORROW, []
    for moment in ("16T11:59", "16T12:00"):
        clock.set(f"2026-07-{moment}Z")
        calculate_on_schedule()
        staging.release_due()
        seen.append(bid_prices(day))
    quote(day, 5.5)
    assert [*seen, bid_prices(day)] == [[], [47.63], [56.43]]


def test_a_resource_that_changes_sc_leaves_its_history_behind(acme, rival, clock):
    clock.set("2026-07-16T12:00Z")
    register()
    derive.catch_up()
    register(sc="RIVAL", day=TOMORROW)
    derive.catch_up()
    assert [[row["trade_date"] for row in json_rows(sc, URL)] for sc in (acme, rival)] == [
        [str(TODAY)],
        [str(TOMORROW)],
    ]
    assert [row["sc"] for row in json_rows(rival, "/api/v1/cmri/master-file-resources.json")] == ["RIVAL"]


def test_the_mitigation_adder_and_opportunity_cost_are_added_after_the_multiplier(clock):
    clock.set("2026-07-16T12:00Z")
    register()
    give("frequently-mitigated-units", KEYS | dict(ra_share=0.75), day=date(2026, 7, 1))
    cost = KEYS | dict(market="RTM", limitation_type="ENERGY")
    give("monthly-opportunity-costs", cost | dict(adder=25), day=date(2026, 7, 1))
    give("opportunity-costs", cost | dict(adder=40, used=False), day=TOMORROW)
    assert (bid_prices(), bid_prices(TOMORROW)) == ([78.63], [53.63])


def test_each_configuration_has_its_own_curve():
    register(points=(), pmax=200)
    for n, name in enumerate(("C1", "C2"), 1):
        stage = KEYS | dict(configuration=name)
        give("master-file-configurations", stage | dict(pmin=50 * n, pmax=100 * n))
        give("master-file-heat-rates", *(stage | dict(mw=mw * n, heat_rate=7000 + 1000 * n) for mw in (50, 100)))
    assert curve() == [(50, 100, 47.63, "VARIABLE_COST"), (100, 200, 53.13, "VARIABLE_COST")]


def test_a_must_run_contract_is_at_cost_up_to_its_capacity():
    register(rmr_capacity=70, rmr_om_adder=1)
    give("master-file-rmr-heat-rates", KEYS | dict(mw=50, heat_rate=8000), KEYS | dict(mw=70, heat_rate=8000))
    assert curve() == [(50, 70, 41.5, "RMR"), (70, 100, 47.63, "VARIABLE_COST")]


@pytest.mark.parametrize(
    ("status", "suspended", "expected"),
    [
        ("APPROVED", False, (33, "NEGOTIATED")),
        ("TEMPORARY", False, (33, "NEGOTIATED")),
        ("PENDING", False, (47.63, "VARIABLE_COST")),
        ("APPROVED", True, (0, "SUSPENDED")),
    ],
)
def test_a_negotiated_curve_is_used_if_it_ranks_first_and_is_in_force(status, suspended, expected):
    register(negotiated_rank=1, cost_rank=2, rates_suspended=suspended)
    agreed = dict(market="RTM", period="ALL", status=status, start_mw=0, end_mw=120, price=33)
    give("negotiated-energy-bids", KEYS | agreed)
    assert curve() == [(50, 100, *expected)]


def test_the_lmp_option_scales_past_prices_to_todays_gas_and_splits_by_period():
    register(lmp_rank=1)
    past = date(2026, 7, 14)
    give("fuel-prices", dict(fuel_region="NORTH", price=4), day=past)
    starts = calendar.starts(past, calendar.Grain.FIVE_MINUTES)[12:-12]  # 192 on peak, and too few off it
    publish("lmp-option-dispatches", [KEYS | dict(interval_start=s, market="RTM", mw=90, lmp=32) for s in starts])
    assert (curve(period="ON_PEAK"), bid_prices(period="OFF_PEAK")) == ([(50, 100, 40, "LMP")], [47.63])


def test_storage_waits_quietly_for_its_day_ahead_prices(clock):
    clock.set("2026-07-16T12:00Z")
    terms = dict(fuel_type="STORAGE", pmin=-10, pmax=10, max_energy=40, efficiency=1, storage_variable_cost=30)
    register(points=(), storage_rank=1, **terms)
    publish("lmp-dam", prices(TODAY))  # from 31.5 to 54.5
    assert curve() == [(-10, 0, 56.65, "STORAGE"), (0, 10, 69.3, "STORAGE")]
    assert (bid_prices(TOMORROW), alerts()) == ([], [])
    clock.set("2026-07-17T05:00Z")
    calculate_on_schedule()
    assert "day-ahead prices at its node are not all published" in alerts()[-1]


def test_hydro_goes_by_the_prices_known_to_each_market():
    register(points=(), fuel_type="WATER", hydro_rank=1, storage_horizon=1, power_hub="NP15")
    for day, price in ((YESTERDAY, 50), (TODAY, 60)):
        rows = [dict(market="RTM", power_hub="NP15", term=term, price=price) for term in ("BOM", "M1")]
        give("vendor-power-prices", *rows, day=day)
    assert (bid_prices(market="DAM"), bid_prices()) == ([70], [84])


def test_constants_are_settings(monkeypatch):
    monkeypatch.setenv("GRIDPOST_REFERENCE_ENERGY_MULTIPLIER", "1")
    monkeypatch.setenv("GRIDPOST_REFERENCE_ENERGY_OM_ADDERS", "STEAM=1.5,COAL=9")
    register(technology="STEAM", energy_om_adder=None)
    assert bid_prices() == [42]
