"""From the first bid to the clean set and the reports, under a controlled clock."""

from datetime import date, timedelta

import pytest

from participants.bids import tasks
from participants.bids.models import BidRecord, Window
from participants.trades.tasks import run_trades
from publishing import actions, calendar, derive
from publishing.declare.viewers import SYSTEM
from publishing.models import Publication
from publishing.staging import release_due
from publishing.timeline import arrivals
from tests.participants.bids.market import (
    DAY,
    SINCE,
    bid,
    clean,
    default_bid,
    eve,
    hour,
    hourly,
    listed,
    post,
    register,
    said,
    send,
    statuses,
    sweep,
)
from tests.participants.trades.steps import Market, figures, phy
from tests.support import csv_rows, publish, stored

CLEARED = dict(market="DAM", sc="ACME", product="EN", schedule_type="CLEARED")


@pytest.fixture(autouse=True)
def units(db, clock, caplog):
    tie = {"resource": "RIVAL_TIE", "sc": "RIVAL", "resource_type": "TIE", "pmin": 0.0}
    register({"resource": "ACME_1", "node": "N1", "baa": "CISO"}, {"resource": "ACME_2"}, tie)
    yield
    assert [
        record.getMessage() for record in caplog.get_records("call") if record.name.startswith("participants")
    ] == []


def own_rows(client, slug, day=DAY, **filters):
    return csv_rows(client.get(f"/api/v1/cmri/{slug}.csv", {"date": day, **filters}))


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (date(2026, 11, 1), 25), (date(2027, 3, 14), 23)])
@pytest.mark.slow
def test_a_day_runs_from_the_first_bid_to_the_public_bids(acme_sender, operator, public, clock, day, hours):
    endings = [calendar.hour_ending(start) for start in calendar.starts(day)]
    clock.set(eve("03:00", day))
    actions.track(SYSTEM, ["bid-revalidation", "bid-close"])
    assert statuses(send(acme_sender, bid(endings=endings, day=day, minimum_load=[{"cost": 900}]))) == [
        "CONDITIONALLY_VALID"
    ]
    for time in ("03:00:05", "03:10:01", "09:10:01", "10:00:01"):
        assert operator.get("/api/v1/sibr/clean-bids/", {"date": day}).status_code == 409
        clock.set(eve(time, day))
        sweep()
    [whole] = clean(operator, day=day)
    assert len(whole["energy"]) == hours
    trail = own_rows(acme_sender, "sibr-bid-audit", day)
    assert [row["bid_status"] for row in trail] == ["CONDITIONALLY_VALID", "VALID", "CLEAN"]
    timeline = public.get("/api/v1/timeline/", {"date": day}).json()["rows"]
    kept = [row["status"] for row in timeline if row["obligation"].startswith("bid-") and row["status"] != "upcoming"]
    assert kept == ["on_time"] * 3

    clock.set(eve("14:00", day))
    hourly("da-generation-results", endings[2:3], day, resource="ACME_2", mw=70.0, **CLEARED)
    assert statuses(send(acme_sender, bid(35, endings, market="RTM", day=day))) == ["MODIFIED"]
    clock.set(calendar.at(day + timedelta(days=1)))
    sweep()
    real_time = clean(operator, "RTM", day)
    assert [row["minimum_load"][0]["cost"] for row in real_time if not row["generated"]] == [900] * hours
    [generated] = [row for row in real_time if row["generated"]]
    assert (generated["interval_start"], generated["self_schedules"][0]["mw"]) == (
        calendar.iso(calendar.starts(day)[2]),
        70,
    )

    derive.catch_up()
    assert stored("public-bids", day).is_empty()
    clock.advance(timedelta(days=90))
    release_due()
    rows = csv_rows(public.get("/api/v1/oasis/public-bids.csv", {"date": day, "market": "DAM"}))
    assert (len(rows), {row["product"] for row in rows}) == (2 * hours, {"EN"})


def test_an_acknowledged_bid_is_in_though_the_worker_was_down_and_the_master_file_has_since_changed(
    acme_sender, operator, clock
):
    clock.set(eve("10:00"))
    send(acme_sender, bid())
    clock.set(eve("10:30"))
    register({"resource": "ACME_1", "pmax": 100.0}, reason="Derated")
    assert statuses(send(acme_sender, bid(31, mw=(50, 100)))) == ["REJECTED"]
    assert [row["energy"][0]["curve"] for row in clean(operator)] == [[[50, 30], [200, 30]]]
    assert acme_sender.get("/api/v1/sibr/clean-bids/", {"date": DAY}).status_code == 403


def test_a_close_waits_for_a_request_that_arrived_in_time(acme_sender, clock):
    send(acme_sender, bid())
    clock.set(eve("09:59:59"))
    with arrivals.arriving():
        clock.set(eve("10:00:30"))
        sweep()
        assert statuses(listed(acme_sender)) == ["CONDITIONALLY_VALID"]
    sweep()
    assert statuses(listed(acme_sender)) == ["CLEAN"]


@pytest.mark.parametrize("day", [DAY, date(2026, 11, 1), date(2027, 3, 14)])
def test_a_day_runs_from_the_first_bid_to_converted_trades(acme_sender, rival_sender, clock, day):
    market, hours = Market({"ACME": acme_sender, "RIVAL": rival_sender}), calendar.starts(day)
    endings = list(map(calendar.hour_ending, hours))
    clock.set(eve("09:59", day))
    send(acme_sender, bid(endings=endings, day=day, mw=(50, 80)))
    market.agree(*(phy(interval_start=calendar.iso(start)) for start in hours))

    clock.set(eve("11:00:01", day))
    run_trades()
    assert statuses(listed(acme_sender, day)) == ["CLEAN"]
    clock.set(eve("13:00", day))
    hourly("da-generation-results", endings, day, resource="ACME_1", mw=50.0, **CLEARED)
    run_trades()
    assert list(map(figures, market.trades("RIVAL", day))) == [("MODIFIED", 80, 50, 30)] * len(hours)


def test_a_doubled_sweep_publishes_nothing_more(acme_sender, clock):
    send(acme_sender, bid())
    clock.set(eve("10:01"))
    sweep()
    count = Publication.objects.count()
    sweep()
    assert Publication.objects.count() == count


def test_an_installation_that_only_publishes_is_left_alone(acme, operator, clock):
    hourly("resource-adequacy-capacity", [1], sc="ACME", resource="ACME_1", mw=100.0)
    count = Publication.objects.count()
    for time in ("03:11", "10:01"):
        clock.set(eve(time))
        sweep()
    assert operator.get("/api/v1/sibr/clean-bids/", {"date": DAY}).status_code == 409
    assert (Publication.objects.count(), Window.objects.count()) == (count, 0)
    assert b"/submit/" not in acme.get("/timeline/").content


def test_the_report_follows_a_replacement_and_a_cancellation(acme_sender):
    def shown():
        sweep()
        rows = own_rows(acme_sender, "sibr-transactions")
        return [
            (row["hour_ending"], row["bid_status"], row["price"], row["sent_price"])
            for row in rows
            if row["segment"] != "2"
        ]

    send(acme_sender, bid(30, [1, 2]))
    assert len(shown()) == 2
    [outcome] = send(acme_sender, bid(1500, [2]))
    assert shown() == [("1", "OBSOLETE", "", ""), ("2", "CONDITIONALLY_MODIFIED", "1000", "1500")]
    post(acme_sender, {"sc": "ACME", "ids": [outcome["id"]]}, "cancel/")
    assert shown() == [("1", "OBSOLETE", "", ""), ("2", "CANCELLED", "", "")]
    assert len(own_rows(acme_sender, "sibr-bid-audit")) == 4
    assert len(acme_sender.get("/api/v1/publications/?report=sibr-bid-audit").json()["rows"]) == 3


def test_revalidation_rejects_the_bid_of_a_resource_that_has_changed_hands(acme_sender, clock):
    send(acme_sender, bid(), bid(resource="ACME_2"))
    sweep()
    register({"resource": "ACME_1", "sc": "RIVAL"}, since=calendar.at(DAY))
    clock.set(eve("03:10"))
    sweep()
    assert statuses(listed(acme_sender)) == ["REJECTED", "VALID"]
    assert set(stored("sibr-transactions")["resource"]) == {"ACME_2"}


def test_a_verified_bid_raises_the_cap_and_lowering_it_undoes_what_relied_on_it(acme_sender, rival_sender, clock):
    def cap():
        sweep()
        derive.catch_up()
        return stored("market-bid-caps", DAY).filter(hour_ending=15)["bid_cap"].item()

    dear_import = bid(1900, [15], "RIVAL_TIE", mw=(0, 100))
    clock.set(eve("04:00"))
    assert statuses(send(acme_sender, bid(1200, [15]))) == ["MODIFIED"]
    assert statuses(send(rival_sender, dear_import, sc="RIVAL")) == ["INVALID"]
    clock.set(eve("06:00"))
    default_bid(1234)
    assert (cap(), statuses(listed(acme_sender))) == (2000, ["VALID"])
    [outcome] = send(rival_sender, dear_import, sc="RIVAL")
    assert (outcome["status"], "1,200" in str(outcome)) == ("VALID", False)
    assert "raised to $2,000" in said(outcome, "B13")

    send(acme_sender, bid(900, [15]))
    assert cap() == 1000
    fallen = listed(rival_sender)[-1]
    assert fallen["status"] == "INVALID"
    assert "must be sent again" in said(fallen, "B18")


def test_ra_capacity_that_nobody_bid_is_generated_with_its_costs(acme_sender, operator, clock):
    clock.set(eve("06:00"))
    sweep()
    hourly("resource-adequacy-capacity", [18], sc="ACME", resource="ACME_1", mw=120.0)
    default_bid(44)
    keys = dict(interval_start=calendar.at(DAY), market="DAM", sc="ACME", resource="ACME_1")
    publish("default-commitment-costs", [keys | dict(cost_type="MIN_LOAD", segment=1, cost=1350.0)])
    publish("opportunity-costs", [keys | dict(limitation_type="RUN_HOURS", adder=100.0)])
    clock.set(eve("10:01"))
    sweep()
    [row] = clean(operator)
    assert (row["generated"], row["energy"][0]["curve"], row["minimum_load"][0]["cost"]) == (
        True,
        [[50, 44], [120, 44]],
        1100,
    )
    assert {each["submitted_by"] for each in own_rows(acme_sender, "sibr-transactions")} == {"ISO"}


def test_an_entitys_scs_all_fail_at_a_node_where_together_they_exceed_its_limit(acme_sender, rival_sender, clock):
    publish(
        "convergence-bidding-entities",
        [dict(interval_start=SINCE, sc=sc, convergence_bidding_entity="E") for sc in ("ACME", "RIVAL")],
    )
    publish("virtual-position-limits", [dict(interval_start=SINCE, node="N1", supply_mw=100.0, demand_mw=100.0)])
    supply, demand = (bid(resource=None, node="N1", supply_demand=side, mw=(0, 60)) for side in ("SUPPLY", "DEMAND"))
    send(acme_sender, supply, demand)
    [outcome] = send(rival_sender, supply, sc="RIVAL")
    assert (outcome["status"], "over the limit of 100 MW" in said(outcome, "B53")) == ("CONDITIONALLY_VALID", True)
    clock.set(eve("10:01"))
    sweep()
    assert statuses(listed(acme_sender) + listed(rival_sender)) == ["INVALID", "CLEAN", "INVALID"]


def test_a_suspension_that_began_earlier_stops_a_virtual_bid(acme_sender):
    notice = dict(interval_start="2026-07-01T07:00Z", interval_end="2026-08-01T07:00Z", sc="ACME", action="SUSPENSION")
    publish("virtual-bid-suspension-notices", [notice | dict(convergence_bidding_entity="E")])
    [outcome] = send(acme_sender, bid(resource=None, node="N1", supply_demand="SUPPLY", mw=(0, 60)))
    assert (outcome["status"], "suspended" in said(outcome, "B53")) == ("INVALID", True)


def test_a_committed_extremely_long_start_bid_is_frozen(acme_sender):
    send(acme_sender, bid())
    publish("els-instructions", [dict(interval_start=hour(5), sc="ACME", resource="ACME_1", start_up_at=hour(5))])
    [outcome] = send(acme_sender, bid(31))
    assert (outcome["status"], "frozen" in said(outcome, "B4")) == ("REJECTED", True)


def test_old_bids_are_forgotten(acme_sender, clock):
    send(acme_sender, bid())
    clock.set(eve("10:01"))
    sweep()
    for days, left in ((91, 1), (1, 0)):
        clock.advance(timedelta(days=days))
        tasks.forget_old_bids()
        assert BidRecord.objects.count() == left
