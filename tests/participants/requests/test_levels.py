"""Gas is $4.50 at the hub and $0.50 to bring. The default energy bid is $47.63, and its threshold $51.59."""

from datetime import date, time, timedelta

import pytest

from participants.requests import tasks
from publishing import calendar
from publishing.calendar import DAY
from publishing.timeline import arrivals
from reference_levels import revised
from reference_levels.revised import LevelKey
from tests.participants.requests.support import (
    LEVELS,
    QUOTE,
    act,
    automated,
    fetch,
    gas_unit,
    manual,
    post,
    refusal,
    verdict,
)
from tests.reference_levels.conftest import TWO_IN_THE_MORNING
from tests.reference_levels.market import TODAY, TOMORROW, give, quote, register

DERIVED = "fuel-prices da-fuel-prices default-energy-bids default-commitment-costs"
NOON = "2026-07-16T19:00Z"


@pytest.fixture(scope="module")
def seeded(seeding_the_market):
    with seeding_the_market():
        gas_unit()


@pytest.fixture(autouse=True)
def unit(seeded, db, clock):
    clock.set(TWO_IN_THE_MORNING)


def flat(price):
    return [[50, price], [100, price]]


def hourly(kind, day=TODAY, market="RTM", resource="ACME_1", configuration="", to=""):
    levels = revised.in_force("ACME", resource, market, day)
    return [float(hour[LevelKey(kind, configuration, to)][0].value) for hour in levels.values()]


def values(outcome):
    return [row["value"] for row in outcome["levels"]]


def test_each_level_is_revised_for_its_own_period(acme_sender):
    outcome = automated(acme_sender, interval_start=NOON, energy=flat(51.59), min_load=3500, start_up=[[0, 690]])
    assert verdict(outcome) == "ACCEPTED"
    assert hourly("ENERGY") == [47.63] * 12 + [51.59] + [47.63] * 11
    assert hourly("MIN_LOAD") == [3331.25] * 12 + [3500] + [3331.25] * 11
    assert hourly("START_UP") == [640.63] * 4 + [690] * 20


def test_a_value_over_its_threshold_is_cut_and_what_was_asked_is_kept(acme_sender, operator):
    outcome = automated(acme_sender, energy=flat(2200), min_load=3612.51, start_up=[[0, 1]])
    assert verdict(outcome) == "CAPPED R4 R5 R10"
    assert [(row["asked"], row["value"]) for row in outcome["levels"]] == [(2200, 51.59), (1, 1), (3612.51, 3612.5)]
    gas = {who: fetch(who, outcome)["working"][0] for who in (acme_sender, operator)}
    assert [(step["name"], step["value"]) for step in gas.values()] == [("Gas price", None), ("Gas price", 5.45)]


def test_an_automated_request_that_breaks_a_rule_revises_nothing(acme_sender):
    cases = [
        ({}, "R1"),
        (dict(min_load=-1), "R1"),
        (dict(min_load="NaN"), "R1"),
        (dict(min_load=1, transition=1), "R1"),
        (dict(min_load=1, trade_date="9999-12-31"), "R1"),
        (dict(min_load=1, market="DAM"), "R1"),
        (dict(min_load=1, interval_start="2026-07-16T10:00Z"), "R1"),
        (dict(min_load=1, interval_start="2026-07-16T19:00"), "R1"),
        (dict(min_load=1, interval_start=NOON, interval_end=NOON), "R1"),
        (dict(min_load=1, configuration="2X1"), "R1"),
        (dict(energy=[[50, 9], [90, 9]]), "R3"),
        (dict(energy=[[50, 9]]), "R3"),
        (dict(energy=[[50, 9], [100, 8]]), "R3"),
        (dict(start_up=[[5, 9]]), "R3"),
        (dict(min_load=1, trade_date="2026-07-30"), "R3"),
    ]
    for fields, rule in cases:
        assert verdict(automated(acme_sender, **fields)) == f"REJECTED {rule}", fields
    assert not any(revised.revisions("ACME", "ACME_1", "RTM", TODAY).values())


def test_some_levels_cannot_be_revised(acme_sender):
    register("DR", resource_type="PDR")
    register("BATTERY", pmin=-50, points=())
    register("DAM", hydro_rank=1)
    register("FIXED", registered_min_load_cost=9)
    for name in ("DR", "BATTERY", "DAM"):
        assert verdict(automated(acme_sender, resource=name, energy=flat(50))) == "REJECTED R2"
    assert verdict(automated(acme_sender, resource="FIXED", min_load=50)) == "REJECTED R2"


def test_a_deadline_includes_its_own_instant_and_a_dry_run_publishes_nothing(acme_sender, clock):
    clock.set("2026-07-16T15:00Z")
    assert verdict(manual(acme_sender)) == "SUBMITTED"
    clock.advance(timedelta(seconds=1))
    assert verdict(manual(acme_sender)) == "REJECTED R13"
    clock.set("2026-07-16T17:45Z")
    assert verdict(automated(acme_sender, interval_start=NOON, energy=flat(50), dry_run=True)) == "ACCEPTED"
    assert set(hourly("ENERGY")) == {47.63}
    clock.advance(timedelta(seconds=1))
    assert verdict(automated(acme_sender, interval_start=NOON, energy=flat(50))) == "REJECTED R1"


@pytest.mark.parametrize(("day", "hours"), [(date(2026, 11, 1), 25), (date(2027, 3, 14), 23)])
def test_a_day_ahead_minimum_load_is_revised_for_every_hour_of_a_clock_change(caller, clock, day, hours):
    clock.set(calendar.at(day - DAY, time(9, 30)))
    quote(day, 4.5, morning=4.5)
    sender = caller("sam", submits=["sc:ACME"])
    outcome = automated(sender, market="DAM", interval_start=calendar.starts(day)[2], min_load=3400)
    assert verdict(outcome) == "ACCEPTED"
    assert hourly("MIN_LOAD", day, "DAM") == [3400] * hours


def test_a_revised_start_up_moves_the_transitions(acme_sender):
    keys = dict(sc="ACME", resource="MSG")
    register("MSG", points=())
    for name, low, high, fuel in (("A", 50, 70, 100), ("B", 70, 100, 200)):
        own = keys | dict(configuration=name)
        give("master-file-configurations", own | dict(pmin=low, pmax=high))
        give("master-file-heat-rates", *(own | dict(mw=mw, heat_rate=9000) for mw in (low, high)))
        give("master-file-start-ups", own | dict(cooling_minutes=0, start_minutes=60, fuel=fuel))
    give("master-file-transitions", keys | dict(configuration="A", to_configuration="B"))
    automated(acme_sender, resource="MSG", configuration="B", start_up=[[0, 1300]])
    assert hourly("TRANSITION", resource="MSG", configuration="A", to="B")[-1] == 659.37


def test_the_rules_on_a_manual_request(acme_sender):
    cases = [
        (dict(fuel_price=5), "SUBMITTED"),
        (dict(fuel_price=4.99), "REJECTED R14"),
        (dict(evidence=[]), "REJECTED R15"),
        (dict(gas_hub="ELSEWHERE"), "REJECTED R15"),
        (dict(mmbtu=0), "REJECTED R15"),
        (dict(quotes=[[7, 600], [6, 600]]), "SUBMITTED"),
        (dict(quotes=[[7, 600], [6, 1000]]), "REJECTED R15"),
        (dict(market="DAM"), "REJECTED R13"),
    ]
    for fields, expected in cases:
        outcome = manual(acme_sender, **fields)
        assert verdict(outcome) == expected, fields
        assert "4.5" not in str(outcome["messages"])


def test_an_approval_revises_every_level_for_the_hours_left_and_sets_the_thresholds(acme_sender, operator, clock):
    first, second = manual(acme_sender), manual(acme_sender, fuel_price=8)
    assert set(hourly("ENERGY")) == {47.63}
    assert refusal(operator, second, "approve").startswith("R16")
    clock.set("2026-07-16T16:44Z")
    assert values(act(operator, first, "approve")) == [63.3, 3915, 762.5]
    assert hourly("ENERGY") == [47.63] * 11 + [63.3] * 13
    assert values(automated(acme_sender, energy=flat(99))) == [63.3]
    give("same-day-gas-prices", dict(gas_hub="GATE", price=9), day=TODAY)
    assert values(automated(acme_sender, energy=flat(99))) == [95.15]


def test_another_fuel_revises_only_the_energy_bid(acme_sender, operator):
    register("WOOD", fuel_type="WOOD", points=())
    give("master-file-heat-rates", *(dict(sc="ACME", resource="WOOD", mw=mw, average_cost=50) for mw in (50, 100)))
    assert values(automated(acme_sender, resource="WOOD", energy=flat(99))) == [64.13]
    assert verdict(manual(acme_sender, "WOOD", fuel_price=54.99, gas_hub="")) == "REJECTED R14"
    assert values(act(operator, manual(acme_sender, "WOOD", fuel_price=55, gas_hub=""), "approve")) == [58.3]


@pytest.mark.parametrize(("price", "threshold"), [(4.94, 51.59), (4.95, 55.95)])
def test_a_same_day_price_a_tenth_over_the_index_raises_the_threshold(acme_sender, price, threshold):
    give("same-day-gas-prices", dict(gas_hub="GATE", price=price), day=TODAY)
    assert values(automated(acme_sender, energy=flat(99))) == [threshold]


def test_three_verified_requests_raise_the_threshold_of_everyone_at_the_hub(acme_sender, rival_sender, operator):
    thresholds = []
    for name, price, mmbtu in (("R1", 6, 1000), ("R2", 6, 1000), ("R2", 6, 1000), ("R3", 12, 2000)):
        gas_unit(name, "RIVAL")
        act(operator, manual(rival_sender, name, mmbtu, sc="RIVAL", fuel_price=price), "approve")
        thresholds += values(automated(acme_sender, energy=flat(999), dry_run=True))
    assert thresholds == [51.59, 51.59, 51.59, 95.15]


def test_a_hydro_gas_floor_follows_the_hub_and_not_its_own_request(acme_sender, operator):
    register("LAKE", fuel_type="WATER", hydro_rank=1, storage_horizon=1, power_hub="NP15", points=())
    terms = ("DA_ON_PEAK", "BOM", "M1")
    give("vendor-power-prices", *(dict(market="RTM", power_hub="NP15", term=t, price=10) for t in terms), day=TODAY)
    request = manual(acme_sender, "LAKE", fuel_price=20)
    assert verdict(request) == "SUBMITTED R17"
    act(operator, request, "approve")
    tasks.raise_hydro_floors()
    assert set(hourly("ENERGY", resource="LAKE")) == {60.87}
    give("same-day-gas-prices", dict(gas_hub="GATE", price=9.5), day=TODAY)
    tasks.raise_hydro_floors()
    assert hourly("ENERGY", resource="LAKE") == [60.87] * 4 + [121.75] * 20


def audit_of(operator, request):
    return {"id": act(operator, request, "audit", "Show the quote")["followed_by"][-1]}


def bar(client, audit):
    found = fetch(client, audit)
    return found["status"], found["barred_from"], found["barred_through"]


def test_an_audit_waits_for_an_answer_that_arrived_in_time_and_takes_no_later_one(acme_sender, operator, clock):
    audit = audit_of(operator, automated(acme_sender, energy=flat(50)))
    clock.set("2026-07-24T06:59Z")
    with arrivals.arriving():
        clock.set("2026-07-25T09:00Z")
        assert "has passed" in refusal(acme_sender, audit, "answer")
        assert bar(acme_sender, audit)[0] == "AWAITING_CLIENT_RESPONSE"
    assert bar(acme_sender, audit)[0] == "FAILED"


def test_an_unanswered_audit_fails_and_bars_the_sc_until_an_appeal_is_won(acme_sender, operator, clock):
    audit = audit_of(operator, automated(acme_sender, energy=flat(50)))
    clock.set("2026-07-24T06:59Z")
    assert bar(acme_sender, audit) == ("AWAITING_CLIENT_RESPONSE", None, None)
    clock.set("2026-07-25T09:00Z")
    later = dict(trade_date="2026-07-25", energy=flat(50))
    quote(date(2026, 7, 25), 4.5)
    assert verdict(automated(acme_sender, **later)) == "REJECTED R19"
    assert bar(acme_sender, audit) == ("FAILED", "2026-07-25", "2026-09-21")
    act(acme_sender, audit, "appeal", evidence=QUOTE)
    assert verdict(automated(acme_sender, **later)) == "REJECTED R19"
    act(operator, audit, "pass")
    assert verdict(automated(acme_sender, **later)) == "ACCEPTED"


def test_concurrent_failures_count_once_and_a_later_one_bars_for_longer(acme_sender, operator, clock):
    def failed(request):
        audit = audit_of(operator, request)
        act(acme_sender, audit, "answer")
        act(operator, audit, "fail")
        clock.advance(timedelta(hours=1))
        return audit

    first, second = automated(acme_sender, energy=flat(50)), automated(acme_sender, energy=flat(51))
    audits = [failed(first), failed(second), failed(automated(acme_sender, energy=flat(49)))]
    assert [bar(operator, audit)[2] for audit in audits] == ["2026-09-14", "2026-09-14", "2027-01-12"]
    act(acme_sender, audits[0], "appeal")
    act(operator, audits[0], "fail")
    assert refusal(acme_sender, audits[0], "appeal").startswith("R18")
    clock.set("2026-07-24T07:00Z")
    assert refusal(acme_sender, audits[1], "appeal").startswith("R18")


def claim(client, request, price=6):
    purchases = [dict(price=price, mmbtu=1000)]
    return post(client, LEVELS, sc="ACME", kind="claim", request=request["id"], purchases=purchases, evidence=QUOTE)


def test_a_claim_covers_the_actual_cost_up_to_what_was_asked(acme_sender, clock):
    accepted = automated(acme_sender, energy=flat(50))
    capped, undecided = automated(acme_sender, energy=flat(60), min_load=3300), manual(acme_sender)
    assert verdict(claim(acme_sender, capped)) == "REJECTED R20"
    clock.set(calendar.at(TOMORROW))
    assert verdict(claim(acme_sender, accepted)) == "REJECTED R20"
    assert values(claim(acme_sender, capped)) == [55.3, 3300]
    assert verdict(claim(acme_sender, capped)) == "REJECTED R20"
    assert fetch(acme_sender, undecided)["status"] == "NOT_APPROVED"
    clock.set("2026-08-28T06:59Z")
    last_minute = claim(acme_sender, undecided, price=9)
    assert values(last_minute)[0] == 63.3
    act(acme_sender, last_minute, "recall")
    clock.set("2026-08-28T07:00Z")
    assert verdict(claim(acme_sender, undecided)) == "REJECTED R20"
