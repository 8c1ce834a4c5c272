"""T3: the time that the timeline shows is the time that is enforced."""

from datetime import timedelta

import pytest

from participants.bids import tasks as bid_tasks
from participants.trades import tasks as trade_tasks
from publishing import calendar
from tests.participants.test_contract import DAY, send_bid, send_trade
from tests.record.steps import do, load, work
from tests.support import instant, json_rows, prices, stored

TEN, NOON = instant("2026-07-16T17:00Z"), instant("2026-07-16T19:00Z")
SECOND = timedelta(seconds=1)


def move(operator, how, obligation, step):
    if how == "by rule":
        do(operator, "set", obligation=obligation, time="deadline", rule="D-1 12:00", step=step)
    else:
        do(operator, "move", obligation=obligation, step=step, date=str(DAY), to=calendar.iso(NOON), reason="An outage")


def shown(public, obligation, step):
    rows = json_rows(public, f"/api/v1/timeline/?date={DAY}&obligation={obligation}")
    return next(row["due"] for row in rows if row["step"] == step)


@pytest.mark.parametrize("how", ["by rule", "for one day"])
def test_moving_the_bid_close_moves_it_for_the_timeline_the_bids_and_the_embargo(
    operator, public, acme_sender, clock, how
):
    send_bid(acme_sender, "ACME", "EARLY")
    load(operator, "lmp-dam", prices(DAY))

    move(operator, how, "bid-close", "day-ahead")

    assert shown(public, "bid-close", "day-ahead") == calendar.iso(NOON)
    work(clock, NOON - SECOND)
    bid_tasks.run_bid_timetable()
    assert send_bid(acme_sender, "ACME", "IN_TIME")["status"] == "VALID"
    assert {(bid["status"], bid["closes_at"]) for bid in json_rows(acme_sender, "/api/v1/sibr/bids/")} == {
        ("VALID", calendar.iso(NOON))
    }
    assert stored("lmp-dam").is_empty()

    work(clock, NOON + SECOND)
    bid_tasks.run_bid_timetable()
    assert send_bid(acme_sender, "ACME", "LATE")["status"] == "REJECTED"
    assert [bid["status"] for bid in json_rows(acme_sender, "/api/v1/sibr/bids/")] == ["CLEAN", "CLEAN", "REJECTED"]
    assert stored("lmp-dam").height == 24


@pytest.mark.parametrize("how", ["by rule", "for one day"])
def test_moving_the_last_check_of_trades_moves_their_close(operator, acme_sender, caller, clock, how):
    caller("cora", submits=["sc:CORE"])
    send_trade(acme_sender, "ACME", "EARLY")
    move(operator, how, "trades-da", "11:00")

    def statuses(at):
        clock.set(at)
        trade_tasks.run_trades()
        return [trade["status"] for trade in json_rows(acme_sender, f"/api/v1/sibr/trades/?date={DAY}")]

    assert statuses(NOON - SECOND) == ["ACCEPTED"]
    assert send_trade(acme_sender, "ACME", "IN_TIME")["status"] == "ACCEPTED"
    assert statuses(NOON + SECOND) == ["INVALID", "INVALID"]


def test_a_close_cannot_be_put_after_its_results_or_opened_again(operator, clock):
    late = do(operator, "set", 400, obligation="bid-close", time="deadline", rule="D-1 14:00", step="day-ahead")
    assert "would be due before its embargo ends or its market closes" in late["detail"]

    clock.set(TEN + SECOND)
    terms = dict(obligation="bid-close", step="day-ahead", date=str(DAY), to=calendar.iso(NOON), reason="Too late")
    assert "cannot be opened again" in do(operator, "move", 400, **terms)["detail"]
