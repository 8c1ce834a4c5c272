"""A real streaming replica is paused, frozen, killed and promoted under readers, who get no wrong answer."""

import csv
import io
import itertools
import json
import re
import threading
from contextlib import ExitStack, contextmanager
from urllib.parse import quote

import psutil
import pytest

from gridpost.services.postgres import DATABASE, ROLE
from tests.live import installation, wait_until
from tests.record.test_recovery import Operator, Server

pytestmark = pytest.mark.slow
PRICES = "/api/v1/oasis/lmp-dam.csv?date=2025-07-15"
HEADER = "interval_start,market,node,lmp\n"
SCANS = "SELECT sum(seq_scan + idx_scan) FROM pg_stat_user_tables WHERE relname = 'publishing_{}'"
BLOCK_SCANS, RECORD_SCANS = SCANS.format("dayblock"), SCANS.format("recordbatch")
# Without kept replies, every request reads a database.
SETTINGS = {"GRIDPOST_CACHE_BYTES": "0", "GRIDPOST_ANONYMOUS_REQUESTS": "0", "GRIDPOST_WEB_WORKERS": "1"}


def prices(site):
    response = site.get(PRICES)
    assert response.status == 200, response.read()
    return {row["node"]: float(row["lmp"]) for row in csv.DictReader(io.TextIOWrapper(response))}


def metric(site, name):
    found = re.search(rf"^gridpost_{name} (\S+)", site.get("/metrics").read().decode(), re.MULTILINE)
    return float(found[1]) if found else None


class Market:
    """Corrects one price, publishes another in error and withdraws it, and keeps each state that was ever true."""

    def __init__(self, operator):
        self.operator, self.states, self.acknowledged, self.numbers = operator, [{}], 0, itertools.count(1)

    def _change(self, state, path, body, **headers):
        self.states.append(state)
        reply = self.operator.ask(path, body, **headers)
        self.acknowledged = len(self.states) - 1
        return reply

    def publish(self, node):
        price = next(self.numbers)
        row = f"{HEADER}2025-07-15T07:00:00Z,DAM,{node},{price}\n"
        return self._change(self.states[-1] | {node: price}, "publications/?report=lmp-dam&reason=why", row)

    def withdraw_slip(self, receipt):
        body = json.dumps({"publications": [receipt["publications"][0]["sequence"]], "reason": "A slip"})
        self._change({"A": self.states[-1]["A"]}, "timeline/withdraw/", body, **{"Content-Type": "application/json"})

    def go_round(self):
        slip = self.publish("SLIP")
        self.publish("A")
        self.withdraw_slip(slip)
        assert prices(self.operator.site) == self.states[-1]


@contextmanager
def readers(site, market):
    """Each answer must be a true state, no older than any that was acknowledged or read before it was asked for."""
    stop, faults, newest = threading.Event(), [], [0, 0]

    def read(number):
        while not stop.is_set():
            oldest_allowed = max(market.acknowledged, *newest)
            try:
                newest[number] = market.states.index(prices(site), oldest_allowed)
            except Exception as fault:
                faults.append(fault)

    threads = [threading.Thread(target=read, args=[number]) for number in range(2)]
    for thread in threads:
        thread.start()
    try:
        yield
    finally:
        stop.set()
        for thread in threads:
            thread.join()
    assert faults == []
    assert all(newest)


@contextmanager
def frozen(server):
    postmaster = server.postmaster()
    postmaster.suspend()
    processes = postmaster.children()
    for process in processes:
        process.suspend()
    try:
        yield
    finally:
        for process in [*processes, postmaster]:
            process.resume()


def kill(server):
    processes = [server.postmaster(), *server.postmaster().children()]
    for process in processes:
        process.kill()
    wait_until(lambda: all(not each.is_running() or each.status() == psutil.STATUS_ZOMBIE for each in processes))


@pytest.fixture
def pair():
    with ExitStack() as stack:
        primary, standby = Server(stack), Server(stack)
        stack.enter_context(primary.in_use())
        primary.copy_to(standby.home / "base")
        standby.go_back_to(standby.home / "base", "standby.signal", primary_conninfo=primary.url)
        stack.enter_context(standby.in_use())
        yield primary, standby


def catch_up(primary, standby):
    end = primary.ask("SELECT pg_current_wal_lsn()::text")
    wait_until(lambda: standby.ask(f"SELECT pg_last_wal_replay_lsn() >= '{end}'"))


def test_no_wrong_answer_whatever_becomes_of_the_replica(pair):
    primary, standby = pair
    urls = {"DATABASE_URL": primary.url, "DATABASE_REPLICA_URL": standby.url, "GRIDPOST_REPLICA_SECONDS": "2"}
    with installation(**urls, **SETTINGS) as site:
        market = Market(Operator(site))
        site.start("serve", "--role", "web")
        market.publish("A")
        with readers(site, market):
            wait_until(lambda: standby.ask(BLOCK_SCANS), what="reads on the replica")
            market.go_round()
            site.run("timeline", "message", "Records come from the replica too")
            messages = "/api/v1/oasis/system-messages.csv"
            wait_until(lambda: b"replica too" in site.get(messages).read() and standby.ask(RECORD_SCANS))

            # The replica has the slip, and will hear neither of its withdrawal nor of what follows.
            slip = market.publish("SLIP")
            catch_up(primary, standby)
            standby.ask("SELECT pg_wal_replay_pause()")
            wait_until(lambda: standby.ask("SELECT pg_get_wal_replay_pause_state()") == "paused")
            market.withdraw_slip(slip)
            assert "SLIP" not in prices(site)
            market.go_round()
            wait_until(lambda: metric(site, "replica_lag_seconds"))
            standby.ask("SELECT pg_wal_replay_resume()")
            wait_until(lambda: metric(site, "replica_lag_seconds") == 0)

            with frozen(standby):
                market.go_round()
                assert metric(site, "replica_up") == 0
            wait_until(lambda: metric(site, "replica_up"))

            kill(standby)
            market.go_round()
            standby.revive()
            wait_until(lambda: standby.ask(BLOCK_SCANS), what="reads on the replica again")

            # Once it is promoted, it may lose what the primary still has.
            catch_up(primary, standby)
            assert standby.ask("SELECT pg_promote()")
            standby.ask("DELETE FROM publishing_dayblock; DELETE FROM publishing_runblock")
            assert prices(site) == market.states[-1]
            market.go_round()
            assert metric(site, "replica_up") == 0


def test_a_node_is_not_ready_on_a_standby_and_follows_a_failover(pair):
    primary, standby = pair
    hosts = quote(f"{primary.socket_folder},{standby.socket_folder}", safe="")
    either = f"postgresql://{ROLE}@/{DATABASE}?host={hosts}&target_session_attrs=read-write"
    with (
        installation(DATABASE_URL=either, DATABASE_REPLICA_URL=standby.url, **SETTINGS) as site,
        installation(DATABASE_URL=standby.url, GRIDPOST_WEB_WORKERS="1") as misdirected,
    ):
        market = Market(Operator(site))
        site.start("serve", "--role", "web")
        market.publish("A")
        catch_up(primary, standby)
        misdirected.start("serve", "--role", "web")
        for path in ("/readyz", PRICES):
            response = misdirected.get(path)
            assert (response.status, "leads to a standby" in json.load(response)["detail"]) == (503, True)

        kill(primary)
        assert site.get(PRICES).status == 503
        assert standby.ask("SELECT pg_promote()")
        assert prices(site) == prices(misdirected) == {"A": 1}
        assert market.publish("A")["publications"][0]["sequence"] > 1_000_000
        assert prices(site) == {"A": 2}
        assert json.load(misdirected.get("/readyz"))["database"]
