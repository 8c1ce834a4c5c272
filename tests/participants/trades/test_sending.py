from datetime import timedelta

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from participants.trades.models import Trade
from publishing import derive
from publishing.access import accounts
from publishing.access.models import AuditEvent, Entity
from tests.participants.trades.steps import (
    DAM_CLOSE,
    DAY,
    HOUR,
    HUB,
    NODE,
    RTM_CLOSE,
    SECOND,
    URL,
    Market,
    apn,
    phy,
    rules,
    sweep,
)  # fmt: skip
from tests.publishing.access.steps import bearer
from tests.support import csv_rows, instant, json_rows

SPIN = apn(market="RTM", trade_type="AST", product="SPT", location=None)
UPLIFT = apn(market="RTM", trade_type="UCT", location=None)
REJECTED = [
    ("T2", "a trade"),
    ("T2", apn(colour="red")),
    ("T2", apn(trade_type="CPT")),
    ("T2", apn(trade_type=["APN"])),
    ("T2", apn(market="HASP")),
    ("T2", apn(to_sc="")),
    ("T2", apn(location=None)),
    ("T2", apn(mw="10")),
    ("T2", apn(mw=True)),
    ("T2", apn(mw=float("nan"))),
    ("T2", apn(mw=10**400)),
    ("T2", apn(cancel="yes")),
    ("T2", apn(interval_start="2026-07-17T19:30Z")),
    ("T2", apn(interval_start="2026-07-17T19:00")),
    ("T2", apn(interval_start=7)),
    ("T2", apn(hour_ending=2)),
    ("T2", apn(interval_start=None, trade_date="2026-07-17", hour_ending=25)),
    ("T2", apn(name="one")),
    ("T2", phy(name="")),
    ("T2", phy(name="two\nlines")),
    ("T2", phy(name="x" * 101)),
    ("T2", phy(location=NODE, depends_on=None)),
    ("T2", SPIN | {"product": "SR"}),
    ("T3", apn(mw=-1)),
    ("T3", apn(to_sc="ACME")),
    ("T3", apn(to_sc="NOBODY")),
    ("T3", apn(from_sc="CORE")),
    ("T4", SPIN | {"market": "DAM"}),
    ("T4", UPLIFT | {"location": HUB}),
    ("T5", apn(location=NODE)),
    ("T5", apn(location="SLAP_PGCC-APND")),
    ("T5", phy(location=HUB)),
    ("T5", phy(location="MALIN")),
    ("T5", phy(location="ACME_TIE")),
    ("T5", phy(location="ACME_FAR")),
    ("T8", apn(location="DLAP_PGAE-APND", cancel=True)),
    ("T10", phy(depends_on="ACME_2")),
]


def statuses(outcomes):
    return [outcome["status"] for outcome in outcomes]


def test_each_bad_item_is_rejected_by_its_rule_and_costs_nothing_that_stood(market, clock):
    clock.set("2026-07-16T08:00Z")
    market.agree(apn(), phy())
    before = market.trades()
    outcomes = market.send("ACME", *(item for _, item in REJECTED))
    assert [(each["id"], each["status"], rules(each)) for each in outcomes] == [
        (None, "REJECTED", [rule]) for rule, _ in REJECTED
    ]
    assert market.trades() == before


def test_every_type_is_taken_beside_a_bad_item(market):
    by_hour_ending = apn(location="DLAP_PGAE-APND", interval_start=None, trade_date=str(DAY), hour_ending=13)
    good = [apn(mw=0), by_hour_ending, phy(), phy("two", location=NODE), phy("three", depends_on=None), SPIN, UPLIFT]
    assert statuses(market.send("ACME", None, *good)) == ["REJECTED", *["ACCEPTED"] * 7]
    assert statuses(market.send("RIVAL", *good)) == ["MATCHED"] * 7
    assert {trade["interval_start"] for trade in market.trades()} == {"2026-07-17T19:00:00Z"}


def test_a_party_that_has_left_the_market_cannot_trade(market):
    Entity.objects.filter(code="RIVAL").update(last_day=DAY - timedelta(days=1))
    assert rules(market.send("ACME", apn())[0]) == ["T3"]


def test_a_location_that_cannot_be_checked_says_so(acme_sender, rival_sender):
    for outcome in Market({"ACME": acme_sender}).send("ACME", apn(), phy()):
        assert outcome["status"] == "ACCEPTED"
        assert "was not checked" in outcome["messages"][0]["text"]


@pytest.mark.parametrize(
    ("name", "opens", "closes"),
    [("DAM", instant("2026-07-10T07:00Z"), DAM_CLOSE), ("RTM", instant("2026-07-16T07:00Z"), RTM_CLOSE)],
)
def test_the_window_includes_both_its_ends(market, clock, name, opens, closes):
    found = []
    for arrival in (opens - SECOND, opens, closes, closes + SECOND):
        clock.set(arrival)
        found += map(rules, market.send("ACME", apn(market=name)))
    assert found == [["T1"], ["T7"], ["T7"], ["T1"]]


def test_both_are_told_until_the_sides_match(market):
    market.send("ACME", apn())
    market.send("RIVAL", apn(mw=90.5))
    for sc in ("ACME", "RIVAL"):
        [trade] = market.trades(sc)
        assert trade["status"] == "ACCEPTED"
        assert trade["messages"][0]["text"] == (
            f"It is not matched: ACME has sent 100 MW at {HUB}, and RIVAL has sent 90.5 MW at {HUB}."
        )
    assert statuses(market.send("RIVAL", apn())) == ["MATCHED"]
    assert market.trades("CORE") == []


@pytest.mark.parametrize(
    "difference", [{"name": "two"}, {"location": NODE}, {"market": "RTM"}, {"hour": HOUR + timedelta(hours=1)}]
)
def test_any_difference_prevents_a_match(market, difference):
    market.send("ACME", phy())
    assert statuses(market.send("RIVAL", phy(**difference))) == ["ACCEPTED"]


def test_a_change_makes_a_match_obsolete_and_a_repeat_does_not(market):
    market.agree(apn())
    assert statuses(market.send("ACME", apn(), apn(mw=50), apn(mw=60), apn())) == [
        "MATCHED", "OBSOLETE", "OBSOLETE", "MATCHED",
    ]  # fmt: skip


def test_a_pair_has_one_trade_for_a_hub_and_hour_whichever_the_direction(market):
    market.agree(apn())
    turned = apn(from_sc="RIVAL", to_sc="ACME")
    assert rules(market.send("ACME", turned)[0]) == ["T6", "T7"]
    assert statuses(market.trades()) == ["OBSOLETE", "ACCEPTED"]
    market.send("RIVAL", turned)
    assert statuses(market.trades()) == ["CANCELLED", "MATCHED"]


def test_a_party_cancels_only_its_own_side(market):
    market.agree(phy())
    assert statuses(market.send("RIVAL", phy(cancel=True), phy(cancel=True))) == ["CANCELLED", "REJECTED"]
    [trade] = market.trades()
    assert (trade["status"], [side["sc"] for side in trade["sides"]]) == ("OBSOLETE", ["ACME"])


def test_a_request_that_was_overtaken_does_not_undo_the_later_one(market, clock):
    market.send("ACME", apn(mw=70))
    clock.advance(-SECOND)
    assert rules(market.send("ACME", apn(mw=60))[0]) == ["T8"]
    assert market.trades()[0]["mw"] == 70


def test_a_dry_run_answers_alike_and_stores_nothing(market):
    market.send("ACME", apn())
    outcomes = market.send("RIVAL", apn(), phy(), dry_run=True)
    assert [(each["id"], each["status"]) for each in outcomes] == [(None, "MATCHED"), (None, "ACCEPTED")]
    assert statuses(market.trades()) == ["ACCEPTED"]


def test_a_file_gets_an_outcome_for_each_row(market):
    lines = [
        "market,trade_type,from_sc,to_sc,location,trade_date,hour_ending,mw",
        f"DAM,APN,ACME,RIVAL,{HUB},2026-07-17,13,100",
        f"DAM,APN,ACME,RIVAL,{HUB},2026-07-17,14,lots",
    ]
    file = SimpleUploadedFile("trades.csv", "\n".join(lines).encode())
    good, bad = market.clients["ACME"].post(URL, {"sc": "ACME", "file": file}).json()["rows"]
    assert statuses([good, bad]) == ["ACCEPTED", "REJECTED"]
    assert "trades.csv, line 3, column mw" in bad["messages"][0]["text"]
    assert statuses(market.send("RIVAL", apn())) == ["MATCHED"]


def test_only_a_token_made_to_submit_for_that_sc_can_send(market, public, acme, operator):
    read_only = bearer(accounts.new_token(market.clients["ACME"].user))
    body = {"sc": "ACME", "trades": [apn()]}
    clients = [public, acme, read_only, operator, market.clients["RIVAL"]]
    assert [client.post(URL, body, "application/json").status_code for client in clients] == [401, 403, 403, 403, 403]
    assert not Trade.objects.exists()


def test_the_list_is_private_paged_and_audited(market, public, acme, operator):
    market.send("ACME", *(phy(name) for name in "abc"))
    assert public.get(URL).status_code == 401
    assert acme.get(f"{URL}?sc=RIVAL").status_code == acme.get(f"{URL}?sc=NOBODY").status_code == 403
    assert acme.get(f"{URL}?colour=red").status_code == 400
    for client in (acme, operator):
        assert [trade["name"] for trade in json_rows(client, f"{URL}?date={DAY}&limit=2")] == ["a", "b", "c"]
    assert AuditEvent.objects.get(action="send trades").owners == ["sc:ACME"]
    assert AuditEvent.objects.filter(actor="alice", detail=f"trades for {DAY}").count() == 2


def test_statuses_reach_both_parties_reports_and_feeds(market):
    market.send("ACME", apn())
    sweep()
    market.send("RIVAL", apn())
    sweep()
    derive.catch_up(only=["sibr-trade-status"])
    for sc, count in {"ACME": 1, "RIVAL": 1, "CORE": 0}.items():
        client = market.clients[sc]
        trail = csv_rows(client.get(f"/api/v1/cmri/sibr-trade-audit.csv?date={DAY}"))
        assert [(row["sender"], row["trade_status"]) for row in trail] == [
            ("ACME", "ACCEPTED"), ("RIVAL", "MATCHED"),
        ] * count  # fmt: skip
        latest = csv_rows(client.get(f"/api/v1/cmri/sibr-trade-status.csv?date={DAY}"))
        assert [(row["trade_status"], row["location"], row["agreed_mw"]) for row in latest] == [
            ("MATCHED", HUB, "100")
        ] * count
        assert len(json_rows(client, "/api/v1/publications/?report=sibr-trade-audit")) == 2 * count


def test_names_do_not_collide_between_pairs(market):
    market.send("ACME", phy("x"), phy("x", to_sc="CORE"), phy("a/b"), phy("a%2Fb"))
    assert len({trade["trade"] for trade in market.trades()}) == 4
