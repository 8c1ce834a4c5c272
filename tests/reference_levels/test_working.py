import re
from datetime import date, timedelta

import pytest

from publishing import derive, staging
from publishing.access.models import AuditEvent
from publishing.models import Publication
from publishing.repairs import pruning, withdrawal
from reference_levels.tasks import calculate_on_schedule
from tests.reference_levels.conftest import TWO_IN_THE_MORNING
from tests.reference_levels.market import TODAY, TOMORROW, give, quote, register

DERIVED = "fuel-prices da-fuel-prices default-energy-bids"
PAGE = "/working/default-energy-bids/"
API = "/api/v1/working/default-energy-bids/"
ASK = dict(date=TODAY, market="RTM", resource="ACME_1")


@pytest.fixture(scope="module")
def seeded(seeding_the_market):
    with seeding_the_market():
        register(negotiated_rank=1, cost_rank=2)


@pytest.fixture(autouse=True)
def bids(seeded, db, clock):
    clock.set(TWO_IN_THE_MORNING)
    clock.advance(timedelta(minutes=1))


def working(client, **changes):
    derive.catch_up()
    response = client.get(API, ASK | changes)
    assert response.status_code == 200, response.content
    return response.json()


def steps(found):
    return {step["name"]: step["value"] for step in found["steps"]}


def inputs(found):
    return {entry["report"]: entry for entry in found["inputs"]}


def test_an_sc_sees_each_input_each_step_and_why_the_option_was_chosen(acme):
    found = working(acme)
    (gas,) = inputs(found)["fuel-prices"]["rows"]
    assert (gas["price"], [gas["publication"]]) == (5, inputs(found)["fuel-prices"]["publications"])
    assert steps(found).items() >= {"Incremental heat rate": 8, "Fuel": 40, "Default bid": 47.63}.items()
    assert [(choice["option"], choice["chosen"]) for choice in found["choices"]] == [
        ("NEGOTIATED", False),
        ("VARIABLE_COST", True),
    ]
    assert "no negotiated curve is in effect" in found["choices"][0]["why"]


def test_a_day_ahead_gas_price_is_withheld_with_the_steps_that_rest_on_it(acme, operator):
    found = working(acme, market="DAM")
    assert inputs(found)["da-fuel-prices"] == dict(
        report="da-fuel-prices", withheld=True, publications=[], row_count=None, rows=[]
    )
    assert [name for name, value in steps(found).items() if value is None] == ["Fuel", "Price"]
    assert steps(working(operator, market="DAM"))["Fuel"] == 37.0968


def test_vendor_hub_prices_are_withheld_from_a_hydro_resource(acme):
    register("DAM_1", points=(), fuel_type="WATER", hydro_rank=1, storage_horizon=2, power_hub="NP15")
    rows = [dict(market="RTM", power_hub="NP15", term=term, price=33.77) for term in ("BOM", "M1", "M2")]
    give("vendor-power-prices", *rows, day=TODAY)
    found = working(acme, resource="DAM_1")
    assert [name for name, value in steps(found).items() if value] == ["Gas floor", "Default bid"]
    assert "33.77" not in str(found)


def test_a_new_sc_sees_nothing_of_the_old_ones_opportunity_cost(rival, clock):
    clock.set("2026-07-16T12:00Z")
    cost = dict(market="RTM", sc="ACME", resource="ACME_1", limitation_type="ENERGY", adder=25)
    give("monthly-opportunity-costs", cost, day=date(2026, 7, 1))
    register(sc="RIVAL", day=TOMORROW)
    found = working(rival, date=TOMORROW)
    assert (steps(found)["Opportunity cost"], steps(found)["Default bid"]) == (None, 72.63)
    assert "'ACME'" not in str(found)


def test_an_earlier_version_is_explained_by_the_inputs_and_constants_it_had(acme, monkeypatch):
    monkeypatch.setenv("GRIDPOST_REFERENCE_ENERGY_MULTIPLIER", "1")
    quote(TODAY, 5.5, 5.5, reason="Restated")
    now, before = working(acme), working(acme, as_of="2026-07-16T09:00:30Z")
    assert [(steps(working)["Fuel"], steps(working)["Price"]) for working in (before, now)] == [
        (40, 47.63),
        (48, 51.3),
    ]


def test_an_input_that_has_not_been_taken_in_yet_is_not_shown(acme):
    give("fuel-prices", dict(fuel_region="NORTH", price=6), day=TODAY, reason="Wrong tariff")
    assert steps(acme.get(API, ASK).json())["Fuel"] == 40


def test_a_bid_that_was_held_is_explained_once_it_is_released(acme, clock):
    clock.set("2026-07-16T10:00Z")
    calculate_on_schedule()
    clock.set("2026-07-16T12:00Z")
    staging.release_due()
    assert steps(working(acme, date=TOMORROW))["Default bid"] == 47.63


def test_a_withdrawn_input_is_not_brought_back_by_the_working(acme, clock):
    wrong = give("fuel-prices", dict(fuel_region="NORTH", price=6), day=TODAY, reason="Wrong tariff")
    derive.catch_up()
    clock.advance(timedelta(minutes=1))
    withdrawal.withdraw(wrong.publications, reason="Loaded in error", submitter="olive")
    found = working(acme, as_of="2026-07-16T09:01:30Z")
    assert (found["status"], [row["price"] for row in found["rows"]]) == ("calculated", [47.63])
    assert steps(working(acme))["Default bid"] == 47.63
    assert "56.43" not in acme.get("/api/v1/cmri/default-energy-bids.csv?as_of=2026-07-16T09:01:30Z").text


def test_a_withdrawn_vendor_price_takes_the_bids_that_drew_on_it_two_steps_on(acme, clock):
    wrong = quote(TODAY, 5.5, 5.5, reason="Restated")
    assert steps(working(acme))["Default bid"] == 56.43
    clock.advance(timedelta(minutes=1))
    withdrawal.withdraw(wrong.publications, reason="Loaded in error", submitter="olive")
    assert steps(working(acme, as_of="2026-07-16T09:01:30Z"))["Default bid"] == 47.63
    assert steps(working(acme))["Default bid"] == 47.63


def test_a_working_whose_input_was_pruned_is_not_shown(acme):
    pruning.prune(list(Publication.objects.filter(report="master-file-heat-rates")), reason="Old", submitter="olive")
    found = working(acme)
    assert (found["status"], found["steps"], found["inputs"]) == ("not_reproducible", [], [])


def test_a_bid_that_was_handed_in_is_not_passed_off_as_calculated(acme):
    row = dict(market="RTM", sc="ACME", resource="ACME_1", period="ALL", segment=1, start_mw=50, end_mw=100, price=99)
    give("default-energy-bids", row, day=TODAY, reason="Approved change request")
    found = working(acme)
    assert (found["status"], found["rows"][0]["price"], found["steps"]) == ("loaded", 99, [])


def test_a_rivals_resource_is_as_unknown_as_an_invented_one(rival, public, caller):
    outsiders = (public, caller("nina"))
    for url in (API, PAGE):
        real, invented = (rival.get(url, ASK | dict(resource=name)) for name in ("ACME_1", "NOWHERE"))
        assert (real.status_code, masked(real)) == (404, masked(invented))
        assert [client.get(url, ASK).status_code for client in outsiders] == [401, 403]


def masked(response):
    return re.sub(r'csrfmiddlewaretoken" value="\w+', "", response.text)


def test_the_page_shows_the_working_beside_a_chart_and_withholds_what_the_api_does(acme):
    real_time, day_ahead = (acme.get(PAGE, ASK | dict(market=market)).text for market in ("RTM", "DAM"))
    assert '"x": [50.0, 100.0], "y": [47.63, 47.63]' in real_time
    assert "no negotiated curve is in effect" in real_time
    assert ["Withheld" in text for text in (real_time, day_ahead)] == [False, True]
    assert not re.search(r"4\.6371|37\.09", day_ahead)


def test_the_page_offers_only_the_viewers_own_resources(acme, rival):
    assert ["resource=ACME_1" in client.get(PAGE).text for client in (acme, rival)] == [True, False]


def test_the_private_inputs_shown_go_on_the_audit_trail(operator):
    working(operator)
    event = AuditEvent.objects.get(actor="olive", report="master-file-heat-rates")
    assert (event.rows, event.owners) == (2, ["sc:ACME"])


def test_a_bad_parameter_is_named(acme):
    for name, value in dict(date="July", market="", resource="", as_of="noon", colour="red").items():
        response = acme.get(API, ASK | {name: value})
        assert (response.status_code, response.json()["parameter"]) == (400, name)
