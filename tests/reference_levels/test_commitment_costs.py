from datetime import date

import pytest

from publishing import derive
from reference_levels import daily, tasks
from tests.reference_levels.market import TODAY, alerts, give, published, register

pytestmark = pytest.mark.usefixtures("market")
DERIVED = "fuel-prices electricity-price-index default-commitment-costs default-rmr-cost-curves ghg-bid-cap"
KEYS = dict(sc="ACME", resource="ACME_1")
START = KEYS | dict(cooling_minutes=0, start_minutes=120, fuel=100, auxiliary_energy=2)


def costs(*columns, **filters):
    return published("default-commitment-costs", TODAY, *columns, "cost", market="RTM", **filters)


def futures(day, close, basis):
    give("vendor-gas-futures", dict(gas_hub="HENRY_HUB", price=close), dict(gas_hub="GATE", price=basis), day=day)


def test_start_up_and_minimum_load_bids_are_a_quarter_above_cost():
    register(start_up_adder=2, start_up_adder_type="D", min_load_adder=35)
    give("master-file-start-ups", START)
    # 50 * (50 + 2.8 + 0.5) + 35 = 2,700, and 500 + 160 + 25 + 200 = 885.
    assert costs("cost_type") == [("MIN_LOAD", 3375), ("START_UP", 1106.25)]


def test_the_wholesale_index_leaves_out_the_months_last_two_trading_days():
    register(electric_region=None)
    for day, close in ((1, 3), (26, 4), (29, 90)):
        futures(date(2026, 6, day), close, 0.25)
    assert published("electricity-price-index", TODAY, "region_type", "price", market="DAM") == [("WHOLESALE", 42.5)]


def test_a_registered_cost_is_limited_by_the_months_projected_prices():
    register(registered_min_load_cost=9000)
    give("master-file-start-ups", START | dict(registered_cost=700))
    futures(date(2026, 6, 19), 3, 0.5)
    futures(date(2026, 6, 22), 90, 0.5)
    assert costs("cost_type") == [("MIN_LOAD", 1.5 * 50 * (40 + 2.8 + 0.5)), ("START_UP", 700)]


def test_a_multi_stage_plant_has_bids_for_each_configuration_and_move():
    register(points=(), pmax=300)
    for n, name in enumerate(("C1", "C2", "C3"), 1):
        stage = KEYS | dict(configuration=name)
        give("master-file-configurations", stage | dict(pmin=50 * n, pmax=100 * n, startable=n < 3, implied_starts=n))
        give("master-file-heat-rates", *(stage | dict(mw=mw * n, heat_rate=7000 + 1000 * n) for mw in (50, 100)))
    give("master-file-start-ups", START | dict(configuration="C1"), START | dict(configuration="C3", fuel=300))
    moves = (("C1", "C2"), ("C1", "C3"), ("C3", "C1"))
    give("master-file-transitions", *(KEYS | dict(configuration=a, to_configuration=b) for a, b in moves))
    give("opportunity-costs", KEYS | dict(market="RTM", limitation_type="START", adder=10), day=TODAY)

    assert costs("configuration", cost_type="START_UP") == [("C1", 866.25), ("C2", 876.25)]
    assert costs("to_configuration", cost_type="TRANSITION") == [("C2", 10), ("C3", 1332.5), ("C1", 0)]


def test_must_run_costs_are_on_contract_terms_with_no_multiplier():
    register(rmr_capacity=70, rmr_om_adder=1)
    give("master-file-rmr-heat-rates", KEYS | dict(mw=50, heat_rate=8000), KEYS | dict(mw=70, heat_rate=8000))
    give("master-file-start-ups", START)
    assert published("default-rmr-cost-curves", TODAY, "cost", market="RTM") == [(2075,), (685,)]


def test_only_weim_resources_have_a_greenhouse_gas_bid_cap():
    register()
    register("DESERT", weim_participant=True, state="AZ", ca_emission_rate=0.05)
    give("ghg-allowance-prices", dict(ghg_area="CA", price=30), day=TODAY)
    assert published("ghg-bid-cap", TODAY, "resource", "bid_cap") == [("DESERT", 13.2)]


def test_a_minimum_load_bid_stays_within_the_hard_cap():
    register(min_load_adder=1e6)
    assert costs() == [(100_000,)]


def test_an_input_that_waited_through_downtime_raises_no_alert_about_the_index(clock):
    register()
    give("master-file-start-ups", START)
    derive.catch_up()
    daily.run_due()
    clock.set("2026-07-19T12:00Z")
    give("grid-management-charges", dict(market_services=0.2, system_operations=0.35), reason="New rate")
    tasks.calculate_on_schedule()
    assert [alert for alert in alerts() if "electricity price index" in alert] == []
    assert ("START_UP",) in published("default-commitment-costs", date(2026, 7, 20), "cost_type", market="RTM")


def test_an_index_that_cannot_be_calculated_is_still_alerted():
    register(electric_region="NOWHERE")
    give("master-file-start-ups", START)
    assert any("has no electricity price index" in alert for alert in alerts())
