"""From last year's prices to the adders, the default bids and the working.

Last year the unit's node cost $20, but for one hour of each day: $100 on the 1st, $101 on the 2nd, and so on. Gas was
$5 delivered and power $50. Now gas is $4.50 before $0.50 of transport and power $54, so the conversion factor is
(54 / 4.5) / (50 / 5) = 1.2. An hour at pmax costs 2,665 + 50 * 43.30 = $4,830, and a start $512.50.
"""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import date, timedelta
from threading import Event

import pytest
from django.db import connection

from participants.requests import tasks as request_tasks
from publishing import calendar, derive
from publishing.declare import Grain
from publishing.support import locks
from reference_levels import daily, tasks
from reference_levels.models import OpportunityRun
from reference_levels.opportunity import answers, runs
from tests.participants.requests.support import LEVELS, act, fetch, gas_unit, post, verdict
from tests.record.steps import do
from tests.reference_levels.market import alerts, give, published, quote, rates
from tests.support import json_rows, publish, stored

DERIVED = "monthly-opportunity-costs opportunity-cost-runs opportunity-costs"
JULY, AUGUST, SEPTEMBER = date(2026, 7, 1), date(2026, 8, 1), date(2026, 9, 1)
THE_NINTH, THE_TENTH = "2026-07-09T19:00Z", "2026-07-10T19:00Z"
KEYS = dict(sc="ACME", resource="ACME_1")
ALL_OF_IT = dict(derive.DERIVATIONS), list(daily.DAILY)
WORKING = "working/monthly-opportunity-costs/?date=2026-08-15&market=RTM&resource=ACME_1"


def worth(day):
    """Return the profit of the start on a day of the month."""
    return 100 * 1.2 * (99 + day) - 4830 - 512.5


def last_years_prices(month):
    days = calendar.dates(month, month + timedelta(days=31))
    hours = [(day, start) for day in days if day.month == month.month for start in calendar.starts(day)]
    return [(start, 99.0 + day.day if calendar.hour_ending(start) == 19 else 20.0) for day, start in hours]


def futures(month, price=54.0, day=date(2026, 7, 8), **terms):
    quotes = [(month, price), (month.replace(year=month.year - 1), 50.0)]
    rows = [dict(power_hub="NP15", vendor="V0", delivery_month=delivery, price=each) for delivery, each in quotes]
    gas = [dict(gas_hub="GATE", vendor=f"V{n}", delivery_month=month, price=p) for n, p in enumerate((4.4321, 4.5679))]
    give("vendor-gas-forwards", *gas, day=day)
    return give("vendor-power-futures", *rows, day=day, **terms)


def history(month):
    keys = dict(node="HUB", fuel_region="NORTH", gas_price=5.0)
    publish("historical-prices", [keys | dict(interval_start=s, lmp=lmp) for s, lmp in last_years_prices(month)])


def limit(amount, granularity="MONTHLY", first=date(2026, 1, 1), last=date(2026, 12, 31)):
    row = dict(use_limit_type="START", granularity=granularity, first_date=first, last_date=last, limitation=amount)
    give("master-file-use-limits", KEYS | row, reason="Permit")


@pytest.fixture(scope="module")
def seeded(seeding):
    with seeding(THE_NINTH):
        rates()
        gas_unit(use_limited=True, power_hub="NP15", state="AZ")
        limit(10)
        history(date(2025, 8, 1))
        futures(AUGUST)
        derive.catch_up()


@pytest.fixture(autouse=True)
def unit(seeded, db, clock):
    clock.set(THE_TENTH)


def adders(month=AUGUST):
    tasks.calculate_opportunity_costs()
    return [adder for (adder,) in published("monthly-opportunity-costs", month, "adder", market="RTM")]


def test_nothing_is_calculated_before_the_tenth(clock):
    clock.set(THE_NINTH)
    assert adders() == []


def test_the_adder_is_the_ninth_best_start_and_the_default_bid_follows(clock, monkeypatch):
    assert adders() == [worth(23)]
    best_nine = sum(map(worth, range(23, 32)))
    summary = published("opportunity-cost-runs", AUGUST, "base_limit", "base_use", "base_profit", "limit_profit")
    assert summary == [(9, 9, best_nine, best_nine - worth(23))]

    clock.set(calendar.at(AUGUST))
    wanted = [*DERIVED.split(), "fuel-prices", "default-commitment-costs"]
    monkeypatch.setattr(derive, "DERIVATIONS", {slug: ALL_OF_IT[0][slug] for slug in wanted})
    quote(AUGUST, 4.5)
    daily.run_due()
    assert published("opportunity-costs", AUGUST, "market", "adder") == [("DAM", worth(23)), ("RTM", worth(23))]
    [(cost,)] = published("default-commitment-costs", AUGUST, "cost", market="RTM", cost_type="START_UP")
    assert cost == pytest.approx(1.25 * 512.5 + worth(23), abs=0.01)


def test_the_installations_own_quarter_hours_come_before_loaded_history():
    day = date(2025, 8, 23)
    quarters = [start for start in calendar.starts(day, Grain.FIFTEEN_MINUTES) if calendar.hour_ending(start) == 19]
    publish(
        "lmp-fmm",
        [dict(interval_start=s, node="HUB", lmp=p) for s, p in zip(quarters, (120, 125, 121, 124), strict=True)],
    )
    assert adders() == [worth(23.5)]
    give("fuel-prices", dict(market="RTM", fuel_region="NORTH", price=2.5), day=date(2025, 8, 1))
    # The 1st now implies twice the heat rate, and last year's mean gas price is lower.
    scale = 1.2 * (30 * 5 + 2.5) / 31 / 5
    assert adders() == [pytest.approx(100 * scale * 123 - 5342.5, abs=0.01)]


def test_a_correction_is_followed_until_the_month_begins_but_not_a_later_price_or_limit(clock):
    adders()
    clock.advance(timedelta(days=2))
    futures(AUGUST, 99.0, day=date(2026, 7, 11))
    limit(20)
    assert (adders(), OpportunityRun.objects.count()) == ([worth(23)], 1)
    futures(AUGUST, 45.0, reason="Restated")
    assert adders() == [100 * 122 - 5342.5]
    clock.set(calendar.at(AUGUST))
    futures(AUGUST, 54.0, reason="Restated")
    assert adders() == [100 * 122 - 5342.5]


def test_a_loaded_adder_takes_its_place_until_it_is_withdrawn(operator):
    adders()
    loaded = give(
        "monthly-opportunity-costs",
        KEYS | dict(market="RTM", limitation_type="START", adder=7),
        day=AUGUST,
        reason="Negotiated",
    )
    futures(AUGUST, 45.0, reason="Restated")
    assert adders() == [7]
    do(operator, "withdraw", submission=loaded.submission, reason="Ended")
    assert adders() == [100 * 122 - 5342.5]


@pytest.mark.parametrize("moved_at", [THE_TENTH, "2026-08-02T19:00Z"])
def test_the_adders_go_with_a_resource_that_is_moved_to_its_right_owner(operator, acme, rival, clock, moved_at):
    adders()
    clock.set(moved_at)
    do(operator, "reassign", names=["ACME_1"], wrong=["ACME"], right=["RIVAL"], reason="A slip")

    assert adders() == [worth(23)]
    for slug in ("monthly-opportunity-costs", "opportunity-cost-runs"):
        assert json_rows(acme, f"/api/v1/cmri/{slug}.json?date={AUGUST}") == []
        assert {row["adder"] for row in json_rows(rival, f"/api/v1/cmri/{slug}.json?date={AUGUST}")} == {worth(23)}
    assert acme.get(f"/api/v1/{WORKING}").status_code == 404
    assert rival.get(f"/api/v1/{WORKING}").status_code == 200


def test_a_resource_that_another_worker_has_in_hand_is_passed_by():
    taken, done = Event(), Event()

    def other_worker():
        with closing(connection), locks.alone("opportunity costs of ACME_1"):
            taken.set()
            done.wait(60)

    with ThreadPoolExecutor(1) as thread:
        thread.submit(other_worker)
        assert taken.wait(60)
        meanwhile = adders()
        done.set()
    assert (meanwhile, adders(), OpportunityRun.objects.count()) == ([], [worth(23)], 1)


def test_a_run_that_does_not_finish_leaves_the_last_adder_and_is_tried_again(clock, monkeypatch, acme):
    give("monthly-opportunity-costs", KEYS | dict(market="RTM", limitation_type="START", adder=7), day=JULY)
    with monkeypatch.context() as patch:
        patch.setenv("GRIDPOST_OPPORTUNITY_SECONDS", "0")
        assert adders() == adders() == [7]
    assert len([alert for alert in alerts() if "the solver ran out of time" in alert]) == 1
    assert published("opportunity-cost-runs", AUGUST, "status") == [("LAST_ADDER",)]
    assert acme.get(f"/api/v1/{WORKING}").json()["status"] == "carried"
    clock.advance(timedelta(hours=1))
    assert adders() == [worth(23)]


def test_a_worker_that_dies_in_a_run_is_reported(monkeypatch):
    def die(*_):
        raise SystemExit

    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(answers, "solve", die)
        adders()
    assert adders() == []
    assert runs.INTERRUPTED in alerts()[-1]


def test_missing_prices_are_named_and_a_missed_month_keeps_the_last_adder(clock):
    adders()
    clock.set("2026-08-10T19:00Z")
    assert adders(SEPTEMBER) == [worth(23)]
    assert "hours of 2025-09 lack a price at its node" in alerts()[-1]
    clock.set("2026-10-02T19:00Z")
    assert adders(date(2026, 10, 1)) == [worth(23)]
    assert runs.MISSED in alerts()[-1]


def test_the_hours_of_a_clock_change_go_by_the_clock(clock, acme):
    november = date(2026, 11, 1)
    clock.set("2026-10-10T19:00Z")
    history(date(2025, 11, 1))
    futures(november, day=date(2026, 10, 9))
    assert adders(november) == [worth(22)]
    hours = acme.get(f"/api/v1/{WORKING}".replace("2026-08-15", "2026-11-01")).json()["hours"]
    dear = [(hour["interval_start"], hour["price"]) for hour in hours if hour["price"] > 24]
    assert (len(hours), dear[:2]) == (721, [("2026-11-02T02:00:00Z", 120), ("2026-11-03T02:00:00Z", 121.2)])


def test_the_working_shows_the_runs_and_withholds_the_vendors_prices(acme, rival, operator):
    adders()
    found = acme.get(f"/api/v1/{WORKING}").json()
    assert (found["status"], [limit["binds"] for limit in found["limits"]]) == ("calculated", [True])
    assert [hour["price"] for hour in found["hours"] if hour["mw"]] == pytest.approx([1.2 * n for n in range(122, 131)])
    assert {step["value"] for step in found["steps"]} == {None}
    page = acme.get(f"/{WORKING}").text
    assert "When it would run" in page
    assert "4.4321" not in page + str(found)
    shown = operator.get(f"/api/v1/{WORKING}").json()
    assert {step["name"]: step["value"] for step in shown["steps"]}["Conversion factor"] == 1.2
    assert "4.4321" in str(shown)
    assert rival.get(f"/api/v1/{WORKING}").status_code == 404


def override(client, value=25, **fields):
    usual = dict(kind="override", explanation="We count failed starts", **KEYS)
    return post(
        client, LEVELS, **usual | dict(actuals=[dict(month="2026-06", limitation_type="START", value=value)]) | fields
    )


def test_an_approved_override_takes_the_place_of_the_actual_use(caller, operator, clock):
    sender = caller("sam", submits=["sc:ACME"])
    limit(30, "ANNUALLY", date(2025, 9, 1), date(2026, 8, 31))
    give("actual-limitation-values", KEYS | dict(limitation_type="START", starts=22), day=date(2026, 6, 1))
    assert adders() == [worth(25)]  # 0.9 * (30 - 22) leaves 7

    request = override(sender)
    assert (verdict(request), request["id"] in str(override(sender))) == ("SUBMITTED", True)
    assert b"where the operator has 22" in sender.get(f"/submit/requests/{request['id']}/").content
    clock.advance(timedelta(days=5))
    act(operator, request, "approve")
    assert adders() == [worth(28)]  # 0.9 * (30 - 25) leaves 4
    assert stored("actual-limitation-overrides")["request"].to_list() == [request["id"]]


def test_an_override_comes_by_the_tenth_and_lapses_after_the_twentieth(caller, clock):
    sender = caller("sam", submits=["sc:ACME"])
    give("actual-limitation-values", KEYS | dict(limitation_type="START", starts=22), day=date(2026, 6, 1))
    assert verdict(override(sender, explanation="")) == verdict(override(sender, 1.5)) == "REJECTED R23"
    assert (
        verdict(override(sender, actuals=[dict(month="2026-07", limitation_type="START", value=1)])) == "REJECTED R23"
    )
    assert verdict(override(sender, resource="OTHER")) == "REJECTED R22"
    request = override(sender, 23)
    assert verdict(request) == "SUBMITTED R24"
    clock.set(calendar.at(date(2026, 7, 21)))
    request_tasks.pass_deadlines()
    assert (verdict(override(sender)), fetch(sender, request)["status"]) == ("REJECTED R22", "NOT_APPROVED")
