import random
from datetime import date, time, timedelta

import pytest
from django.db import transaction

from participants.trades.models import TradingHour
from publishing import actions, calendar, derive, ledger
from publishing.declare.viewers import SYSTEM
from publishing.repairs import withdrawal
from publishing.timeline import arrivals
from publishing.timeline.models import Alert, Deadline, Tracking
from publishing.tracking import watch
from tests.participants.trades.steps import (
    DAM_CLOSE,
    DAY,
    HOUR,
    HUB,
    RTM_CLOSE,
    SECOND,
    UNIT,
    advise,
    apn,
    figures,
    phy,
    rules,
    schedule,
    sweep,
)  # fmt: skip
from tests.support import body, csv_rows, instant, publish, stored

RESULTS_DUE = instant("2026-07-16T20:00Z")
ONWARD = dict(from_sc="RIVAL", to_sc="CORE")


@pytest.fixture
def closed(market, clock):
    """The manual's example: 100 MW traded on a unit that bids 80."""
    market.bid(80)
    market.agree(phy())
    sweep(clock, DAM_CLOSE + SECOND)
    return market


def test_the_manuals_day_ahead_example(closed):
    assert figures(closed.trades()[0]) == ("CONDITIONALLY_VALID", 80, 80, None)
    schedule(50)
    sweep()
    [trade] = closed.trades("RIVAL")
    assert (figures(trade), trade["cpt_hub"], rules(trade)) == (("MODIFIED", 80, 50, 30), HUB, ["T13", "T15"])


@pytest.mark.parametrize(("reserves", "mw_at_close"), [({}, 30), ({"SR": 4.0, "RU": 6.0, "RD": 15.0}, 20)])
def test_the_manuals_real_time_example(closed, clock, reserves, mw_at_close):
    clock.set(RESULTS_DUE)
    schedule(50)
    award = dict(interval_start=HOUR, market="DAM", sc="ACME", resource=UNIT, schedule_type="CLEARED")
    for service, mw in reserves.items():
        publish("da-as-results", [award | dict(as_type=service, mw=mw)])
    closed.bid(80, "RTM")
    closed.agree(phy(market="RTM", mw=50))
    sweep(clock, RTM_CLOSE + SECOND)
    assert figures(closed.named(market="RTM")["one"]) == ("CONDITIONALLY_VALID", mw_at_close, mw_at_close, None)
    assert figures(closed.named()["one"]) == ("MODIFIED", 80, 50, 30)

    advise(60, 60, 70, 70)
    sweep()
    assert figures(closed.named(market="RTM")["one"]) == ("MODIFIED", mw_at_close, 15, mw_at_close - 15)

    schedule(60, reason="Corrected")
    sweep()
    assert figures(closed.named(market="RTM")["one"]) == ("MODIFIED", mw_at_close, 5, mw_at_close - 5)


def test_checks_run_every_twenty_minutes_and_only_warn(market, clock):
    market.agree(phy())
    seen = []
    for moment in ("12:59", "13:00", "13:19", "13:20"):
        sweep(clock, f"2026-07-16T{moment}Z")
        seen.append(figures(market.trades()[0]))
        if moment == "13:00":
            market.bid(100)
    statuses = ["MATCHED", "CONDITIONALLY_MODIFIED", "CONDITIONALLY_MODIFIED", "CONDITIONALLY_VALID"]
    assert seen == [(status, None, 100, None) for status in statuses]


def test_the_close_keeps_what_matched_in_time_even_if_the_worker_was_down(market, clock):
    market.send("ACME", apn(), apn(to_sc="CORE"), phy("late"), phy("dropped"), phy("dropped", cancel=True))
    market.agree(phy("broken"))
    market.send("RIVAL", phy("broken", mw=5))
    clock.set(DAM_CLOSE)
    sweep()
    market.send("RIVAL", apn())
    clock.advance(SECOND)
    market.send("RIVAL", phy("late"))
    sweep(clock, "2026-07-18T00:00Z")
    assert [(trade["status"], trade["mw"], rules(trade)[:1]) for trade in market.trades()] == [
        ("VALID", 100, []),
        ("INVALID", 0, ["T9"]),
        ("INVALID", 0, ["T9"]),
        ("CANCELLED", 0, []),
        ("INVALID", 0, ["T9"]),
    ]


def test_the_close_waits_for_a_request_that_is_under_way(market, clock):
    market.agree(apn())
    clock.set(DAM_CLOSE)
    with arrivals.arriving():
        sweep(clock, DAM_CLOSE + SECOND)
        assert market.trades()[0]["status"] == "MATCHED"
    sweep()
    assert market.trades()[0]["status"] == "VALID"


def test_a_unit_with_no_bid_supports_nothing(market, clock):
    market.bid(100, resource="ACME_2")
    market.agree(phy())
    sweep(clock, DAM_CLOSE + SECOND)
    assert figures(market.trades()[0]) == ("CONDITIONALLY_VALID", 0, 0, None)


def test_cuts_and_conversions_run_down_a_chain(market, clock):
    market.bid(100)
    market.agree(phy("on", depends_on="a", mw=90, **ONWARD))
    market.agree(phy("a", mw=90), phy("b", mw=60), phy("small", depends_on="ACME/RIVAL/PHY/b", mw=10, **ONWARD))
    sweep(clock, DAM_CLOSE + SECOND)
    schedule(50)
    sweep()
    assert {name: figures(trade) for name, trade in market.named("RIVAL").items()} == {
        "a": ("MODIFIED", 60, 30, 30),
        "b": ("MODIFIED", 40, 20, 20),
        "on": ("MODIFIED", 60, 30, 30),
        "small": ("VALID", 10, 10, 0),
    }


def test_cycles_and_trades_without_a_source_are_invalid(market, clock):
    market.bid(100)
    back = dict(from_sc="RIVAL", to_sc="ACME")
    market.agree(
        phy("out", depends_on="back"),
        phy("back", depends_on="out", **back),
        phy("hanging", depends_on="out", **ONWARD),
        phy("not its unit", **ONWARD),
        phy("sold to another", to_sc="CORE"),
        phy("not bought", depends_on="sold to another", **ONWARD),
        phy("here"),
        phy("elsewhere", depends_on="here", location="ACME_2", **ONWARD),
        phy("on the unmatched", depends_on="unmatched", **ONWARD),
    )
    market.send("ACME", phy("unmatched"))
    sweep(clock, DAM_CLOSE - SECOND)
    assert market.named()["out"]["status"] == "CONDITIONALLY_INVALID"
    sweep(clock, DAM_CLOSE + SECOND)
    invalid = {name: rules(trade)[0] for name, trade in market.named("RIVAL").items() if trade["status"] == "INVALID"}
    without_source = ["hanging", "not its unit", "not bought", "elsewhere", "on the unmatched"]
    assert invalid == {"out": "T11", "back": "T11", "unmatched": "T9", **dict.fromkeys(without_source, "T10")}


def test_corrections_and_withdrawals_of_results_reach_converted_trades(closed, clock):
    def reported():
        sweep(clock, clock.now + SECOND)
        derive.catch_up(only=["sibr-trade-status"])
        [row] = csv_rows(closed.clients["RIVAL"].get(f"/api/v1/cmri/sibr-trade-status.csv?date={DAY}"))
        return row["trade_status"], row["mw"], row["cpt_mw"], row["cpt_hub"]

    clock.set(RESULTS_DUE)
    schedule(10, sc="RIVAL", resource="RIVAL_1")
    first = schedule(50)
    assert reported() == ("MODIFIED", "50", "30", HUB)
    correction = schedule(90, reason="Corrected")
    assert reported() == ("MODIFIED", "80", "0", "")
    withdrawal.withdraw(correction.publications, reason="Wrong", submitter="test")
    assert reported() == ("MODIFIED", "50", "30", HUB)
    withdrawal.withdraw(first.publications, reason="Wrong", submitter="test")
    assert reported() == ("CONDITIONALLY_VALID", "80", "", "")


def test_held_results_convert_nothing(closed, clock):
    schedule(10, sc="RIVAL", resource="RIVAL_1")
    schedule(50, release_at=RESULTS_DUE + timedelta(hours=2))
    sweep(clock, RESULTS_DUE + timedelta(hours=1))
    assert figures(closed.trades()[0]) == ("CONDITIONALLY_VALID", 80, 80, None)


def test_a_unit_left_out_of_its_sc_s_results_has_no_schedule(closed):
    schedule(10, resource="ACME_2", hours=[HOUR + timedelta(hours=3)])
    sweep()
    assert figures(closed.trades()[0]) == ("MODIFIED", 80, 0, 80)


def test_an_sc_with_no_results_at_all_is_awaited_until_they_are_due(closed, clock):
    schedule(10, sc="RIVAL", resource="RIVAL_1")
    sweep(clock, RESULTS_DUE - SECOND)
    assert closed.trades()[0]["cpt_mw"] is None
    sweep(clock, RESULTS_DUE)
    assert closed.trades()[0]["cpt_mw"] == 80


def test_hasp_results_wait_for_the_close_and_its_failure_converts_nothing(market, clock, operator):
    later = HOUR + calendar.HOUR
    clock.set(RESULTS_DUE)
    schedule(0)
    market.bid(80, "RTM", [HOUR, later])
    market.agree(phy(market="RTM", mw=60), phy(market="RTM", hour=later))
    clock.set(RTM_CLOSE - timedelta(minutes=2))
    advise(60, 60, 60, 60)
    sweep()
    assert figures(market.trades()[0]) == ("CONDITIONALLY_VALID", None, 60, None)
    sweep(clock, RTM_CLOSE + calendar.HOUR + SECOND)
    actions.fail_run(SYSTEM, "HASP", later, reason="It did not solve")
    sweep()
    assert [figures(trade) for trade in market.trades()] == [("VALID", 60, 60, 0), ("MODIFIED", 80, 80, 0)]


def test_a_buyer_learns_nothing_of_the_bid_or_of_trades_further_up(market, clock):
    market.bid(437.37)
    market.agree(phy("zqx", mw=237.37), phy("on", depends_on="ACME/RIVAL/PHY/zqx", mw=10, **ONWARD))
    sweep(clock, DAM_CLOSE + SECOND)
    schedule(337.37)
    sweep()
    derive.catch_up(only=["sibr-trade-status"])

    def told(sc):
        routes = ["/api/v1/sibr/trades/", "/submit/trades/", "/api/v1/cmri/sibr-trade-audit.csv"]
        pages = [f"/submit/trades/{trade['id']}/" for trade in market.trades("RIVAL")]
        urls = [*(f"{route}?date={DAY}" for route in routes), *pages]
        return "".join(body(market.clients[sc].get(url)).decode() for url in urls)

    marks = ["zqx", "237.37", "337.37", "437.37"]
    assert [mark for mark in marks if mark in told("RIVAL")] == ["zqx", "237.37"]
    assert [mark for mark in marks if mark in told("CORE")] == []
    assert figures(market.trades("CORE")[0]) == ("VALID", 10, 10, 0)


def test_the_order_of_arrival_changes_nothing(market, clock):
    market.bid(100)
    chance = random.Random(19)
    trades = [apn(), apn(to_sc="CORE"), phy("a", mw=70), phy("b", mw=65.5), phy("c", to_sc="CORE", mw=33)]
    trades += [phy(f"on {n}", depends_on=name, mw=40, **ONWARD) for n, name in enumerate("aabc")]
    sides = [(trade[party], trade) for trade in trades for party in ("from_sc", "to_sc")][1:]
    endings = []
    for _ in range(3):
        with transaction.atomic():
            clock.set("2026-07-16T12:00Z")
            for sc, trade in chance.sample(sides, len(sides)):
                market.send(sc, trade)
            sweep(clock, DAM_CLOSE + SECOND)
            seen = [trade for sc in market.clients for trade in market.trades(sc)]
            endings.append({trade["trade"]: (figures(trade), trade["messages"]) for trade in seen})
            transaction.set_rollback(True)
    assert endings == [endings[0]] * 3
    assert {ending[0][0] for ending in endings[0].values()} == {"VALID", "INVALID", "CONDITIONALLY_VALID"}


@pytest.mark.parametrize(("day", "count"), [(DAY, 24), (date(2026, 11, 1), 25), (date(2027, 3, 14), 23)])
@pytest.mark.slow
def test_a_whole_day_from_the_first_bid_to_converted_trades(market, clock, day, count):
    eve, hours = day - calendar.DAY, calendar.starts(day)
    clock.set(calendar.at(day - 7 * calendar.DAY))
    market.bid(80, hours=hours)
    market.agree(*(phy(hour=hour) for hour in hours))
    sweep(clock, calendar.at(eve, time(11)) + SECOND)
    clock.set(calendar.at(eve, time(13)))
    for n, hour in enumerate(hours):
        schedule(40 + n, [hour])
    market.bid(100, "RTM", hours)
    market.agree(*(phy(hour=hour, market="RTM") for hour in hours))
    for n, hour in enumerate(hours[:4]):
        clock.set(hour - timedelta(minutes=45) + SECOND)
        advise(*[50 + 2 * n] * 4, hour=hour)
        sweep()
        assert sum(trade["mw_at_close"] is not None for trade in market.trades(day=day, market="RTM")) == n + 1
    clock.set(hours[-1])
    advise(*(50 + 2 * n for n in range(4, count) for _ in range(4)), hour=hours[4])
    sweep()
    derive.catch_up(only=["sibr-trade-status"])

    rows = csv_rows(market.clients["RIVAL"].get(f"/api/v1/cmri/sibr-trade-status.csv?date={day}"))
    found = [(row["market"], *(float(row[name]) for name in ("mw_at_close", "mw", "cpt_mw"))) for row in rows]
    assert found[::2] == [("DAM", 80, 40 + n, 40 - n) for n in range(count)]
    assert found[1::2] == [("RTM", 60 - n, 10 + n, 50 - 2 * n) for n in range(count)]


def test_the_checks_are_obligations_that_a_stopped_worker_misses(acme_sender, clock):
    clock.set("2026-07-16T12:58Z")
    sweep()
    actions.track(SYSTEM, ["trades-da", "trades-screening", "trades-validation"])
    for minutes in (0, 15, 20, 40):
        sweep(clock, instant("2026-07-16T13:00:01Z") + timedelta(minutes=minutes))
    watch.watch()
    assert set(Deadline.objects.filter(due__lt=clock.now).values_list("status", flat=True)) == {"on_time"}
    assert not Alert.objects.exists()

    clock.set("2026-07-16T14:06Z")
    watch.watch()
    overdue = Deadline.objects.filter(status="overdue").values_list("obligation", "step")
    assert {("trades-da", "07:00"), ("trades-validation", "H-60")} <= set(overdue)
    sweep()
    watch.watch()
    assert not Deadline.objects.filter(status="overdue").exists()
    assert stored("sibr-trade-checks", DAY, market=["DAM"]).height == 24


def test_an_installation_that_only_publishes_gains_nothing(acme, clock):
    actions.track(SYSTEM, ["all"])
    sweep(clock, DAM_CLOSE + SECOND)
    assert not Tracking.objects.filter(obligation__startswith="trades").exists()
    assert (ledger.position(), TradingHour.objects.count()) == (0, 0)
    assert b"trades-" not in acme.get(f"/api/v1/timeline/?date={DAY}").content
