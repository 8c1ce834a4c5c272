"""`wait=`, where the request is held on its own thread. `tests/gridpost/test_waiters.py` has Gridpost's web server."""

from types import SimpleNamespace

import pytest

from publishing.access import accounts, tokens
from publishing.api import waiting
from publishing.declare.viewers import SYSTEM
from tests.record.steps import AWARDS, load, withdraw
from tests.support import awards, prices, publish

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
