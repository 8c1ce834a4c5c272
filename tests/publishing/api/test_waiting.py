"""`wait=`, where the request is held on its own thread. `tests/gridpost/test_waiters.py` has Gridpost's web server."""

from datetime import timedelta
from types import SimpleNamespace

import pytest

from publishing import calendar
from publishing.access import accounts, tokens
from publishing.api import waiting
from publishing.declare.viewers import SYSTEM
from tests.record.steps import AWARDS, load, withdraw
from tests.support import DAY, awards, csv_rows, prices, publish

FEED = "/api/v1/publications/?wait=10"


@pytest.fixture
def meanwhile(monkeypatch):
    """A list of steps. Each pause in a wait takes the next one, and lasts a second."""
    steps, seconds = [], [0]

    def sleep(_):
        seconds[0] += 1
        if steps:
            steps.pop(0)()

    clock = SimpleNamespace(sleep=sleep, monotonic=lambda: seconds[0])
    monkeypatch.setattr(waiting, "time", clock)
    return SimpleNamespace(then=steps.append, waited=clock.monotonic)


def test_what_is_already_new_is_given_at_once(public, meanwhile):
    publish("lmp-dam", prices())
    reply = public.get(FEED)
    assert (len(reply.json()["rows"]), reply["Gridpost-Sequence"], meanwhile.waited()) == (1, "1", 0)


def test_the_feed_waits_for_an_entry_that_matches(public, meanwhile):
    publish("lmp-dam", prices())
    meanwhile.then(lambda: publish("lmp-rtd", prices(market="RTD")[:1]))
    meanwhile.then(lambda: publish("lmp-dam", prices(nodes=["OTHER"])))
    reply = public.get(f"{FEED}&report=lmp-dam&after=latest")
    assert ([row["sequence"] for row in reply.json()["rows"]], meanwhile.waited()) == ([3], 2)


def test_a_rivals_entry_changes_neither_the_answer_nor_its_time(acme, meanwhile):
    publish(AWARDS, awards())
    meanwhile.then(lambda: publish(AWARDS, awards("RIVAL", "RIVAL_1")))
    reply = acme.get(f"{FEED}&after=latest")
    assert (reply.json()["rows"], reply["Gridpost-Sequence"], meanwhile.waited()) == ([], "1", 10)


def test_a_withdrawal_ends_a_wait(acme, operator, meanwhile):
    receipt = load(operator, AWARDS, awards())
    meanwhile.then(lambda: withdraw(operator, receipt))
    assert [row["kind"] for row in acme.get(f"{FEED}&after=latest").json()["rows"]] == ["withdrawal"]
    assert meanwhile.waited() == 1


def test_a_token_revoked_during_the_wait_is_refused(acme, meanwhile):
    meanwhile.then(lambda: tokens.revoke(SYSTEM, tokens.in_date().get()))
    meanwhile.then(lambda: publish(AWARDS, awards()))
    assert acme.get(FEED).status_code == 401


def test_a_grant_removed_during_the_wait_counts(acme, meanwhile):
    meanwhile.then(lambda: accounts.revoke(SYSTEM, acme.user.grants.get()))
    meanwhile.then(lambda: publish(AWARDS, awards()))
    assert acme.get(FEED).json()["rows"] == []


def test_the_pulse_waits_too(public, meanwhile):
    meanwhile.then(lambda: publish("lmp-dam", prices()))
    assert public.get("/pulse/?after=0&wait=10").json() == {"sequence": 1}


def test_a_thread_is_not_held_for_the_longest_wait(public, meanwhile):
    assert public.get("/api/v1/publications/?wait=300").json()["rows"] == []
    assert meanwhile.waited() == waiting.LONGEST_ON_A_THREAD


@pytest.mark.parametrize("query", ["wait=301", "wait=-1", "wait=soon", "wait=1&wait=2", "after=now"])
def test_a_bad_wait_is_refused(public, query):
    reply = public.get(f"/api/v1/publications/?{query}")
    assert (reply.status_code, reply.json()["parameter"]) == (400, query.partition("=")[0])


def run(minutes, **lmp):
    start = calendar.at(DAY) + timedelta(minutes=minutes)
    rows = [{"interval_start": start, "market": "RTD", "node": node, "lmp": price} for node, price in lmp.items()]
    return publish("lmp-rtd", rows)


def test_a_price_alert_is_one_request_in_a_loop(public, meanwhile):
    alert = "/api/v1/changes/lmp-rtd.csv?node=SP15&lmp__gt=500&columns=node,lmp_after&wait=10&after="
    run(0, SP15=900.0, NP15=30.0)
    meanwhile.then(lambda: run(5, SP15=499.0, NP15=800.0))
    meanwhile.then(lambda: run(10, SP15=501.0, NP15=800.0))
    meanwhile.then(lambda: run(15, SP15=40.0))

    first = public.get(f"{alert}latest")
    assert (csv_rows(first), meanwhile.waited()) == ([{"node": "SP15", "lmp_after": "501"}], 2)
    second = public.get(alert + first["Gridpost-Sequence"])
    assert (csv_rows(second), second["Gridpost-Sequence"], meanwhile.waited()) == ([], "4", 12)


def test_changes_wait_for_ones_own_rows_and_for_a_date_that_is_yet_to_be_the_latest(acme, meanwhile):
    publish(AWARDS, awards(day=DAY - calendar.DAY))
    meanwhile.then(lambda: publish(AWARDS, awards("RIVAL", "RIVAL_1")))
    meanwhile.then(lambda: publish(AWARDS, awards()))
    rows = csv_rows(acme.get(f"/api/v1/changes/{AWARDS}.csv?after=latest&date=latest&wait=10"))
    assert ({(row["sc"], row["trade_date"]) for row in rows}, meanwhile.waited()) == ({("ACME", str(DAY))}, 2)


def test_a_date_that_has_expired_does_not_end_every_wait(acme, clock, meanwhile):
    publish(AWARDS, awards())
    clock.advance(timedelta(days=5000))
    fresh = {"Authorization": f"Bearer {accounts.new_token(acme.user)}"}
    rows = csv_rows(acme.get(f"/api/v1/changes/{AWARDS}.csv?after=1&wait=10", headers=fresh))
    assert ([row["change"] for row in rows], meanwhile.waited()) == (["reset"], 10)


def test_a_wait_cannot_have_a_last_entry(public):
    assert public.get("/api/v1/changes/lmp-dam.csv?after=0&until=5&wait=1").json()["parameter"] == "wait"
