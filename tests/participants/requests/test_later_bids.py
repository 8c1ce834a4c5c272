"""What an approved request does to the bids that follow it."""

from datetime import time

from publishing import calendar, derive
from publishing.calendar import DAY
from tests.participants.bids.market import bid, listed, send, sweep
from tests.participants.requests.support import (
    CURVE_TO_160,
    EARLIEST,
    act,
    automated,
    change,
    gas_unit,
    manual,
    verdict,
)
from tests.reference_levels.market import TODAY
from tests.support import stored

DERIVED = "fuel-prices da-fuel-prices default-energy-bids default-commitment-costs"


def test_a_changed_pmax_lets_a_bid_reach_further_from_its_date(market, acme_sender, operator):
    gas_unit()
    bids = [bid(day=day, mw=(50, 160)) for day in (EARLIEST - DAY, EARLIEST)]
    assert [outcome["status"] for outcome in send(acme_sender, *bids)] == ["INVALID", "INVALID"]
    act(operator, change(acme_sender, pmax=160, heat_rates=CURVE_TO_160), "approve")
    assert [outcome["status"] == "INVALID" for outcome in send(acme_sender, *bids)] == [True, False]


def test_an_approved_gas_price_lets_a_bid_stand_above_the_soft_cap(market, acme_sender, operator, clock):
    def price_that_stands():
        send(acme_sender, bid(1500, endings=[20], market="RTM", day=TODAY, mw=(50, 100)))
        return listed(acme_sender, TODAY)[-1]["stands"]["energy"][0]["curve"][0][1]

    clock.set(calendar.at(TODAY, time(7)))
    gas_unit()
    derive.catch_up()
    assert price_that_stands() == 1000
    act(operator, manual(acme_sender, fuel_price=150), "approve")
    assert price_that_stands() == 1207.3  # 8 * 150.5 + 3.3


def test_an_accepted_level_reaches_a_standing_bid_and_its_feed_at_once(market, acme_sender, clock):
    def standing():
        [row] = listed(acme_sender, TODAY)
        return row["stands"]["minimum_load"][0]["cost"]

    clock.set(calendar.at(TODAY, time(7)))
    gas_unit()
    derive.catch_up()
    send(acme_sender, bid(endings=[20], market="RTM", day=TODAY, mw=(50, 100), minimum_load=[{"cost": 3500}]))
    assert standing() == 3331.25
    first = automated(acme_sender, min_load=3400)
    assert standing() == 3400
    assert first["id"] in str(automated(acme_sender, min_load=3400)["messages"])

    automated(acme_sender, min_load=3450)
    clock.set(calendar.at(TODAY, time(7, 1)))
    sweep()
    assert "3,450" in stored("sibr-bid-audit", TODAY).sort("status_at")["errors"][-1]


def test_a_manual_request_sent_twice_names_the_first(market, acme_sender):
    gas_unit()
    first, second = manual(acme_sender), manual(acme_sender)
    assert (verdict(second), first["id"] in str(second)) == ("REJECTED R15", True)
    assert verdict(manual(acme_sender, fuel_price=8)) == "SUBMITTED"
