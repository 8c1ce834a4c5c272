"""Requests with `wait=`, held by the real web server in front of the real Django, in this process."""

import gzip
import http.client
import json
import socket
import threading
from contextlib import ExitStack, closing

import pytest
import uvicorn
from django.core.handlers.wsgi import WSGIHandler
from django.db import connection

from gridpost.web import listener, waiters
from gridpost.web.connection import Connection
from gridpost.web.exchange import Application
from publishing import ledger
from publishing.access import accounts, tokens
from publishing.access.models import AuditEvent
from publishing.api import waiting
from publishing.declare.viewers import SYSTEM
from tests.live import wait_until
from tests.support import awards, prices, publish

pytestmark = pytest.mark.slow
FEED = "/api/v1/publications/?wait=300"
AWARDS = "da-generation-results"
OTHER_SESSIONS = "FROM pg_stat_activity WHERE datname = current_database() AND pid <> pg_backend_pid()"


class Site:
    def __init__(self, stack):
        self.stack, self.django, self.repeats = stack, WSGIHandler(), []
        self.application = Application(self.answer, 4, 1000)
        self.waiters = self.application.waiters
        config = uvicorn.Config(self.application, http=Connection, ws="none", lifespan="off", log_config=None)
        self.server = uvicorn.Server(config)
        self.socket = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
        self.port = self.socket.getsockname()[1]
        self.meanwhile = lambda: None

    def answer(self, environ, start_response):
        if waiting.REPEATED in environ:
            self.repeats.append(environ.get("HTTP_AUTHORIZATION"))
        reply = self.django(environ, start_response)
        self.meanwhile()
        return reply

    def ask(self, path, token=None, **headers):
        client = self.stack.enter_context(closing(http.client.HTTPConnection("127.0.0.1", self.port, timeout=90)))
        client.request("GET", path, headers=headers | ({"Authorization": f"Bearer {token}"} if token else {}))
        return client

    def hold(self, path, token=None, **headers):
        count = self.waiters.count
        client = self.ask(path, token, **headers)
        wait_until(lambda: self.waiters.count > count, what="the request to be held")
        return client

    def settle(self):
        """Every entry has been heard of, and every group that it woke has been answered."""
        held = self.waiters

        def is_idle():
            heard = held._recent[-1].position if held._recent else held._listening_since
            busy = [group for group in list(held._groups.values()) if group.asking and not group.asking.done()]
            return held._listener._is_listening and heard == ledger.position() and not busy

        wait_until(is_idle)


@pytest.fixture
def site(transactional_db, clock, monkeypatch):
    monkeypatch.setitem(connection.settings_dict, "CONN_MAX_AGE", 0)
    monkeypatch.setattr(listener, "CHECK_SECONDS", 0.3)
    with ExitStack() as stack:
        made = Site(stack)
        thread = threading.Thread(target=made.server.run, args=[[made.socket]])
        thread.start()
        yield made
        made.server.should_exit = True
        thread.join()
        made.waiters.close()


def account(name, **options):
    user = accounts.add_user(name, password="a-test-password", **options)
    return user, accounts.new_token(user)


def revoke(secret):
    tokens.revoke(SYSTEM, tokens.check(secret))


def rows(client):
    reply = client.getresponse()
    assert reply.status == 200, reply.read()
    return json.load(reply)["rows"]


def test_more_waiters_than_threads_delay_nobody_and_share_one_answer(site, settings):
    settings.GRIDPOST_ANONYMOUS_REQUESTS = 41
    clients = [site.ask(f"/api/v1/publications/?report=lmp-dam&wait={200 + n}") for n in range(40)]
    wait_until(lambda: site.waiters.count == 40)
    site.settle()
    assert rows(site.ask("/api/v1/publications/")) == []
    site.repeats.clear()

    publish("lmp-dam", prices())

    replies = [client.getresponse() for client in clients]
    assert {json.load(reply)["rows"][0]["report"] for reply in replies} == {"lmp-dam"}
    assert len({reply.headers["X-Request-ID"] for reply in replies}) == 40
    assert len(site.repeats) == 1


def test_a_rivals_publication_does_not_disturb_a_waiter(site):
    (_, alice), (_, rob) = account("alice", grants=["sc:ACME"]), account("rob", grants=["sc:RIVAL"])
    mine, theirs = site.hold(FEED, alice), site.hold(FEED, rob)
    for other in (FEED, "/pulse/?after=0&wait=300"):
        site.hold(other)
    site.hold(f"{FEED}&date=2026-07-01", rob)
    site.hold(f"{FEED}&report=lmp-dam", rob)
    site.settle()
    site.repeats.clear()

    publish(AWARDS, awards("RIVAL", "RIVAL_1"))
    assert [row["owners"] for row in rows(theirs)] == [["sc:RIVAL"]]
    site.settle()
    assert site.repeats == [f"Bearer {rob}"]

    publish(AWARDS, awards())
    assert [row["owners"] for row in rows(mine)] == [["sc:ACME"]]
    assert AuditEvent.objects.filter(actor="alice", detail="the ledger").count() == 1


@pytest.mark.parametrize("changed", [0, 1, 2])
def test_tokens_share_a_public_answer_only_while_their_rights_stand(site, changed):
    """Each change of rights befalls each waiter in turn, since any may be the one that Django is asked as."""
    people = [account(f"person{n}") for n in range(5)]
    clients = [site.hold(f"{FEED}&report=lmp-dam", secret) for _, secret in people]
    site.settle()
    [group] = site.waiters._groups.values()
    order = [[f"Bearer {secret}" for _, secret in people].index(each.ticket.caller[0]) for each in group.waiters]
    revoked, promoted, closed = (order[(changed + n) % 3] for n in range(3))
    revoke(people[revoked][1])
    accounts.set_operator(SYSTEM, people[promoted][0], operator=True)
    accounts.set_active(SYSTEM, people[closed][0], is_active=False)

    publish("lmp-dam", prices())

    assert [clients[n].getresponse().status for n in (revoked, closed)] == [401, 401]
    assert "submitter" in rows(clients[promoted])[0]
    assert ["submitter" in rows(clients[n])[0] for n in order[3:]] == [False, False]


def test_tokens_whose_rights_stand_cost_one_answer_between_them(site):
    clients = [site.hold(f"{FEED}&report=lmp-dam", account(f"user{n}", grants=[f"sc:SC{n}"])[1]) for n in range(4)]
    site.settle()
    site.repeats.clear()
    publish("lmp-dam", prices())
    assert ([len(rows(client)) for client in clients], len(site.repeats)) == ([1, 1, 1, 1], 1)


def test_a_grant_removed_during_the_wait_counts(site):
    user, secret = account("alice", grants=["sc:ACME"])
    named, everything = site.hold(f"{FEED}&report={AWARDS}", secret), site.hold(FEED, secret)
    accounts.revoke(SYSTEM, user.grants.get())

    publish(AWARDS, awards())
    assert named.getresponse().status == 403
    publish("lmp-dam", prices())
    assert [row["report"] for row in rows(everything)] == ["lmp-dam"]


def test_the_end_of_the_wait_gives_the_position_and_checks_the_token(site):
    publish("lmp-dam", prices())
    reply = site.ask("/api/v1/publications/?after=latest&wait=1").getresponse()
    assert (json.load(reply)["rows"], reply.headers["Gridpost-Sequence"]) == ([], "1")

    _, secret = account("alice")
    client = site.hold(f"{FEED}&after=1", secret)
    site.settle()
    revoke(secret)
    # A client that hangs up ends its wait early.
    client.sock.shutdown(socket.SHUT_WR)
    assert client.getresponse().status == 401


def test_an_entry_that_comes_while_the_empty_answer_is_made_is_not_missed(site):
    site.hold(f"{FEED}&report=lmp-rtd")
    site.settle()
    made, go_on = threading.Event(), threading.Event()
    site.meanwhile = lambda: (made.set(), go_on.wait())
    client = site.ask(f"{FEED}&report=lmp-dam&after=latest")
    made.wait()
    publish("lmp-dam", prices())
    site.settle()
    go_on.set()
    assert len(rows(client)) == 1


def test_waiters_hear_again_after_the_listener_has_lost_its_connection(site):
    client = site.hold(FEED)
    site.settle()
    with connection.cursor() as cursor:
        assert cursor.execute(f"SELECT count(pg_terminate_backend(pid)) {OTHER_SESSIONS}").fetchone()[0]
    publish("lmp-dam", prices())
    assert len(rows(client)) == 1


def test_a_commit_is_heard_without_looking_for_it(site, monkeypatch):
    client = site.hold(FEED)
    site.settle()
    monkeypatch.setattr(listener, "CHECK_SECONDS", 600)
    publish("lmp-dam", prices())
    assert len(rows(client)) == 1
    client = site.hold(f"{FEED}&after=1")
    monkeypatch.setattr(listener, "CHECK_SECONDS", 0.3)
    publish("lmp-dam", prices(nodes=["OTHER"]))
    assert len(rows(client)) == 1


def test_an_answer_too_large_to_share_is_made_for_each(site, monkeypatch):
    monkeypatch.setattr(waiters, "MAX_SHARED_BYTES", 100)
    clients = [site.hold(FEED) for _ in range(2)]
    publish("lmp-dam", prices())
    assert [len(rows(client)) for client in clients] == [1, 1]


def test_a_full_house_is_refused_and_a_client_that_leaves_makes_room(site, settings):
    settings.GRIDPOST_WEB_WAITERS = 1
    first = site.hold(FEED)
    refusal = site.ask(FEED).getresponse()
    assert (refusal.status, refusal.headers["Retry-After"]) == (503, "5")
    first.close()
    wait_until(lambda: not site.waiters.count)
    assert not site.waiters._groups


def test_a_server_that_stops_answers_its_waiters(site):
    client = site.hold(FEED)
    site.server.should_exit = True
    assert rows(client) == []


def test_an_alert_is_held_through_releases_that_do_not_pass_and_is_sent_as_each_asked(site):
    publish("lmp-dam", prices(nodes=["SP15", "NP15"]))
    alert = "/api/v1/changes/lmp-dam.json?after=latest&node=SP15&lmp__gt=500&wait=300"
    plain, packed = site.hold(alert), site.hold(alert, **{"Accept-Encoding": "gzip"})
    publish("lmp-dam", prices(nodes=["NP15"], energy=600.0), reason="Scarcity")
    site.settle()
    assert site.waiters.count == 2

    publish("lmp-dam", prices(nodes=["SP15"], energy=600.0), reason="Scarcity")

    found = rows(plain)
    assert (len(found), {row["node"] for row in found}) == (24, {"SP15"})
    assert json.loads(gzip.decompress(packed.getresponse().read()))["rows"] == found
