"""What an SC reads of its bid is what the close would make of it."""

import random
from datetime import timedelta

import pytest

from participants.bids import revalidation
from participants.trades.tasks import run_trades
from publishing import calendar
from tests.participants.bids.market import (
    DAY,
    SINCE,
    bid,
    default_bid,
    eve,
    hour,
    hourly,
    listed,
    register,
    said,
    send,
    statuses,
    sweep,
)
from tests.participants.trades.steps import Market, phy
from tests.record.steps import do
from tests.support import publish, stored

NEXT_DAY = DAY + calendar.DAY
ENDINGS = [15, 16]
GENERATING_RULES = {"B17", "B21", "B41", "B48", "B63"}


@pytest.fixture(autouse=True)
def units(db, clock, caplog):
    tie = {"resource": "ACME_TIE", "resource_type": "TIE", "pmin": 0.0, "tie": "T"}
    register({"resource": "ACME_1", "node": "N1", "baa": "CISO"}, {"resource": "ACME_2"}, tie)
    yield
    assert [each.getMessage() for each in caplog.get_records("call") if each.name.startswith("participants")] == []


def derate(pmax=100.0, resource="ACME_1"):
    register({"resource": resource, "pmax": pmax}, reason="Derated")


def test_a_pmax_that_is_cut_after_the_days_update_waits_for_the_next_date(acme_sender, rival_sender, clock):
    market = Market({"ACME": acme_sender, "RIVAL": rival_sender})
    clock.set(eve("09:00"))
    send(acme_sender, bid(), bid(day=NEXT_DAY))
    market.agree(phy(interval_start=calendar.iso(hour(1))))
    clock.set(eve("09:30"))
    register({"resource": "ACME_1", "pmax": 100.0, "baa": "ELSEWHERE"}, reason="Derated")
    clock.set(eve("09:45"))
    assert statuses(listed(acme_sender) + listed(acme_sender, NEXT_DAY)) == ["VALID", "REJECTED"]

    clock.set(eve("11:00:01"))
    run_trades()
    assert statuses(listed(acme_sender)) == ["CLEAN"]
    assert [trade["mw_at_close"] for trade in market.trades("RIVAL", DAY)] == [100]
    clock.set(eve("14:00"))
    assert statuses(send(acme_sender, bid(market="RTM"))) == ["VALID"]


def test_a_new_resource_a_new_owner_and_a_withdrawal_do_not_wait(acme_sender, rival_sender, operator, clock):
    row = dict(interval_start=SINCE, sc="ACME", resource="ACME_1", pmax=300.0)
    slip = publish("master-file-resources", [row], reason="Uprated").submission
    clock.set(eve("09:00"))
    register({"resource": "ACME_3"})
    sent = send(acme_sender, bid(mw=(50, 300)), bid(resource="ACME_2"), bid(resource="ACME_3"))
    assert statuses(sent) == ["VALID"] * 3
    register({"resource": "ACME_2", "sc": "RIVAL"}, since=calendar.at(DAY))
    do(operator, "withdraw", submission=slip, reason="A slip")
    assert statuses(listed(acme_sender)) == ["REJECTED", "REJECTED", "VALID"]
    assert statuses(send(rival_sender, bid(resource="ACME_2"), sc="RIVAL")) == ["VALID"]


def test_an_sc_is_warned_when_a_partner_takes_them_over_their_limit(acme_sender, rival_sender):
    entities = [dict(interval_start=SINCE, sc=sc, convergence_bidding_entity="E") for sc in ("ACME", "RIVAL")]
    publish("convergence-bidding-entities", entities)
    publish("virtual-position-limits", [dict(interval_start=SINCE, node="N1", supply_mw=100.0)])

    def warning_after_rival_bids(mw):
        send(rival_sender, bid(resource=None, node="N1", supply_demand="SUPPLY", mw=(0, mw)), sc="RIVAL")
        return said(listed(acme_sender)[0], "B53")

    send(acme_sender, bid(resource=None, node="N1", supply_demand="SUPPLY", mw=(0, 60)))
    assert warning_after_rival_bids(40) == ""
    assert "fails at the close" in warning_after_rival_bids(41)
    assert warning_after_rival_bids(40) == ""


def test_only_the_bids_that_an_input_bears_on_are_judged_again(acme_sender, rival_sender, clock, monkeypatch):
    clock.set(eve("06:00"))
    register({"resource": "RIVAL_1", "sc": "RIVAL"})
    sweep()
    send(acme_sender, bid())
    send(rival_sender, bid(resource="RIVAL_1"), sc="RIVAL")
    judged, validate = [], revalidation.validate
    monkeypatch.setattr(
        revalidation, "validate", lambda bid, facts: judged.append(bid.resource) or validate(bid, facts)
    )
    sweep()
    default_bid(40)
    for _ in range(2):
        sweep()
    assert judged == ["ACME_1"]


class History:
    """Random bids for one market, among random changes to what they are judged by."""

    def __init__(self, seed, market, client):
        self.chance, self.market, self.client = random.Random(seed), market, client

    def keys(self):
        return dict(market=self.market, sc="ACME", resource=self.chance.choice(["ACME_1", "ACME_2"]))

    def send(self, resource=None):
        choice = self.chance.choice
        resource = resource or choice(["ACME_1", "ACME_2", "ACME_TIE"])
        costs = {} if resource == "ACME_TIE" else choice([{}, {"minimum_load": [{"cost": 3000}]}])
        mw = (0 if resource == "ACME_TIE" else 50, choice([90, 180]))
        send(self.client, bid(choice([30, 30, 1400]), ENDINGS, resource, self.market, mw=mw, **costs))

    def change_pmax(self):
        derate(self.chance.choice([100.0, 190.0]), self.keys()["resource"])

    def change_default_bid(self):
        default_bid(self.chance.choice([44, 1200, 1500]), self.keys()["resource"], self.market)

    def change_default_cost(self):
        row = dict(interval_start=calendar.at(DAY), cost_type="MIN_LOAD", segment=1)
        cost = self.chance.choice([2000.0, 2500.0, 4000.0])
        publish("default-commitment-costs", [self.keys() | row | dict(cost=cost)], reason="test")

    def revise_cost(self):
        cost = self.chance.choice([2800.0, 3500.0])
        hourly("revised-commitment-costs", ENDINGS, **self.keys(), cost_type="MIN_LOAD", segment=1, cost=cost)

    def change_opportunity_cost(self):
        row = dict(interval_start=calendar.at(DAY), limitation_type="RUN_HOURS", adder=self.chance.choice([50.0, 90.0]))
        publish("opportunity-costs", [self.keys() | row], reason="test")

    def change_import_price(self):
        hourly("maximum-import-bid-prices", ENDINGS, market=self.market, price=self.chance.choice([80.0, 1300.0]))

    def change_ra_capacity(self):
        resource = self.chance.choice(["ACME_1", "ACME_TIE"])
        hourly("resource-adequacy-capacity", ENDINGS, sc="ACME", resource=resource, mw=self.chance.choice([60.0, 95.0]))

    def play(self):
        steps = [self.send, self.change_pmax, self.change_default_bid, self.change_default_cost, self.revise_cost]
        steps += [self.change_opportunity_cost, self.change_import_price, self.change_ra_capacity]
        self.chance.choice(steps)()


@pytest.mark.parametrize("market", ["DAM", "RTM"])
@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 8))])
def test_with_no_new_input_the_close_changes_a_bid_only_by_generation(acme_sender, clock, market, seed):
    history = History(seed, market, acme_sender)
    times = ("02:00", "04:00", "09:30") if market == "DAM" else ("14:00", "21:00", "23:00")
    clock.set(eve(times[0]))
    history.change_default_cost()
    for resource in ("ACME_1", "ACME_2", "ACME_TIE"):
        history.send(resource)
    for time in times:
        clock.set(eve(time))
        sweep()
        for _ in range(3):
            clock.advance(timedelta(seconds=1))
            history.play()
    if seed % 2:
        sweep()  # With or without a worker.
    before = {row["id"]: row for row in listed(acme_sender)}
    sweep()
    trail = stored("sibr-bid-audit", DAY).sort("status_at", maintain_order=True)
    told = dict(zip(trail["bid_id"], zip(trail["bid_status"], trail["errors"], strict=True), strict=True))
    assert any(row["stands"] for row in before.values())

    clock.set(eve("10:01") if market == "DAM" else hour(ENDINGS[-1]))
    sweep()
    for after in (row for row in listed(acme_sender) if row["id"] in before):
        read = before[after["id"]]
        if not read["stands"]:
            assert after["status"] == read["status"]
            continue
        messages = " ".join(f"{message['rule']}: {message['text']}" for message in read["messages"])
        status, errors = told[str(read["id"])]
        assert (status, errors or "") == (read["status"], messages)
        assert after["status"] == "CLEAN"
        if GENERATING_RULES.isdisjoint(message["rule"] for message in after["messages"]):
            assert after["stands"] == read["stands"]
        else:
            assert_only_extended(read["stands"], after["stands"])


def assert_only_extended(read, clean):
    assert clean.get("minimum_load") == read.get("minimum_load")
    curves = {entry["interval_start"]: entry["curve"] for entry in clean["energy"]}
    for entry in read["energy"]:
        *points, (top, _) = entry["curve"]
        assert curves[entry["interval_start"]][: len(points)] == points
        assert curves[entry["interval_start"]][-1][0] >= top
