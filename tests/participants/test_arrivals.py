"""What arrived in time is in time, however long it waits for a thread, and the close waits for it on every node."""

import json
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from datetime import UTC, datetime, timedelta
from http.client import HTTPConnection

import psycopg
import pytest
from django.db import connection
from django.urls import reverse

from gridpost.services.postgres import Postgres
from participants.bids import tasks as bid_tasks
from participants.core import submissions
from publishing import calendar
from publishing.timeline import arrivals
from publishing.timeline.models import Webhook
from tests.live import Installation, installation, wait_until
from tests.participants.test_contract import HOUR, post, schedule, send_bid, send_trade, sweep
from tests.support import instant, json_rows, publish

SECOND = timedelta(seconds=1)
BID_CLOSE, TRADE_CLOSE = instant("2026-07-16T17:00Z"), instant("2026-07-16T18:00Z")


class WebProcess:
    """A watermark on a database connection of its own, which moves only when the test says."""

    def __init__(self, thread):
        self.thread, self.watermark = thread, arrivals.Watermark()
        self.advance()

    def advance(self):
        self.thread.submit(self.watermark.advance).result()

    def receive_from(self, client):
        """The client's next requests carry the present time as their stamp."""
        stamp = client.defaults[arrivals.STAMP] = self.watermark.stamp()
        return stamp

    def lose_connection(self):
        pid = self.thread.submit(lambda: connection.connection.info.backend_pid).result()
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_terminate_backend(%s, 60000)", [pid])


@pytest.fixture
def web(db, clock):
    clock.set("2026-07-16T13:10Z")
    with ThreadPoolExecutor(1) as thread:
        made = WebProcess(thread)
        yield made
        made.lose_connection()
        thread.submit(lambda: connection.close()).result()


def bids(client):
    return [row["status"] for row in json_rows(client, "/api/v1/sibr/bids/")]


def test_a_queued_bid_is_in_time_and_the_close_waits_for_it(web, acme_sender, acme, clock):
    send_bid(acme_sender, "ACME", "EARLY")
    clock.set(BID_CLOSE)
    stamp = web.receive_from(acme_sender)
    clock.advance(90 * SECOND)
    web.advance()
    bid_tasks.run_bid_timetable()
    assert bids(acme) == ["VALID"]

    assert send_bid(acme_sender, "ACME", "QUEUED")["status"] == "VALID"
    stamp.release()
    web.advance()
    bid_tasks.run_bid_timetable()
    assert bids(acme) == ["CLEAN", "CLEAN"]


def test_a_late_request_is_late_and_holds_up_no_close(web, acme_sender, clock):
    clock.set(BID_CLOSE + SECOND / 1000)
    web.receive_from(acme_sender)
    web.advance()
    assert arrivals.are_stored(BID_CLOSE)
    assert send_bid(acme_sender, "ACME", "LATE")["status"] == "REJECTED"


def test_a_queued_trade_is_in_time(web, acme_sender, caller, clock):
    caller("cora", submits=["sc:CORE"])
    clock.set(TRADE_CLOSE - SECOND)
    web.receive_from(acme_sender)
    clock.advance(90 * SECOND)
    assert send_trade(acme_sender, "ACME", "HUB")["status"] != "REJECTED"
    web.receive_from(acme_sender)
    assert send_trade(acme_sender, "ACME", "HUB")["status"] == "REJECTED"


def test_a_queued_answer_is_in_time_and_its_instruction_does_not_time_out(web, acme_sender, acme, clock):
    publish("hasp-schedules", schedule("ACME", "UNIT"))
    sweep()
    listing = "/api/v1/ads/instructions/?date=2026-07-16"
    clock.set(json_rows(acme, listing)[0]["answer_by"])
    stamp = web.receive_from(acme_sender)
    clock.advance(90 * SECOND)
    web.advance()
    sweep()
    answer = {"resource": "UNIT", "interval_start": calendar.iso(HOUR), "action": "DECLINE"}
    post(acme_sender, "ads/instructions/", {"sc": "ACME", "answers": [answer]})
    stamp.release()
    web.advance()
    sweep()
    assert json_rows(acme, listing)[0]["status"] == "DECLINED"


@pytest.mark.parametrize("reconnects", ["never", "before the close", "after the close"])
def test_no_bid_is_accepted_behind_a_close_that_could_not_wait(web, acme_sender, clock, reconnects):
    clock.set(BID_CLOSE - 10 * SECOND)
    web.receive_from(acme_sender)
    web.lose_connection()
    if reconnects != "never":
        clock.set(BID_CLOSE + (SECOND if reconnects == "after the close" else -SECOND))
        web.thread.submit(web.watermark.disconnect).result()
        web.advance()
    clock.set(BID_CLOSE + 10 * SECOND)
    expected = "VALID" if reconnects == "before the close" else "REJECTED"
    assert send_bid(acme_sender, "ACME", "QUEUED")["status"] == expected


def test_a_frozen_web_process_holds_up_a_close_only_for_a_time(web, clock, monkeypatch):
    clock.set(BID_CLOSE + SECOND)
    assert not arrivals.are_stored(BID_CLOSE)
    monkeypatch.setattr(arrivals, "SILENT_SECONDS", 0.05)
    clock.set(BID_CLOSE - SECOND)
    web.thread.submit(web.watermark.disconnect).result()
    web.advance()
    clock.set(BID_CLOSE + SECOND)
    wait_until(lambda: arrivals.are_stored(BID_CLOSE), what="the silent session to be ended")


def test_participants_posts_are_stamped_and_no_upload_or_download_is():
    routes = ["sibr/bids/", "sibr/bids/cancel/", "sibr/trades/", "ads/instructions/", "requests/master-file/"]
    pages = ["bids/send/", "bids/1/cancel/", "trades/upload/", "dispatch/1/answer/", "requests/manual/"]
    for path in [*(f"/api/v1/{route}" for route in routes), *(f"/submit/{page}" for page in pages)]:
        assert (submissions.is_submission("POST", path), submissions.is_submission("GET", path)) == (True, False)
    for path in ("/api/v1/publications/", "/api/v1/oasis/lmp-dam.csv", reverse("desk-upload"), "/nowhere"):
        assert not submissions.is_submission("POST", path)


@pytest.mark.slow
def test_behind_16_stuck_reads_a_bid_is_in_time_and_another_node_waits_for_it():
    day = calendar.today() + 3 * calendar.DAY
    self_schedule = {"interval_start": calendar.iso(calendar.at(day)), "mw": 10}
    clean_bids = f"/api/v1/sibr/clean-bids/?market=DAM&date={day}"

    def send(node, token, method, path, body=None):
        client = HTTPConnection("127.0.0.1", node.port, timeout=120)
        client.request(method, path, body, {"Authorization": f"Bearer {token}", "Content-Type": "application/json"})
        return client

    def bid(name):
        item = {"market": "DAM", "trade_date": str(day), "resource": name, "self_schedules": [self_schedule]}
        return json.dumps({"sc": "ACME", "bids": [item]})

    def status(client):
        with closing(client):
            return json.load(client.getresponse())["rows"][0]["status"]

    with installation(GRIDPOST_WEB_WORKERS="1") as busy:
        busy.start("serve", "--role", "web")
        other = Installation(busy.home, GRIDPOST_WEB_WORKERS="1")
        other.start("serve", "--role", "web")
        busy.run("user", "add", "olive", "--operator")
        busy.run("user", "add", "alice", "--submit", "sc:ACME")
        olive, alice = busy.run("token", "olive").stdout.strip(), busy.run("token", "alice", "--submit").stdout.strip()
        assert status(send(busy, alice, "POST", "/api/v1/sibr/bids/", bid("EARLY"))) != "REJECTED"

        found = Postgres(busy.home).django_settings()
        with psycopg.connect(host=found["HOST"], user=found["USER"], dbname=found["NAME"]) as database:
            database.execute(f"LOCK TABLE {Webhook._meta.db_table}")
            reads = [send(busy, alice, "GET", "/api/v1/webhooks/") for _ in range(20)]
            waiting = "SELECT count(*) FROM pg_locks WHERE NOT granted"
            wait_until(lambda: database.execute(waiting).fetchone()[0] == 16, what="every thread to be stuck")
            close = datetime.now(UTC).replace(microsecond=0) + 8 * SECOND
            move = dict(obligation="bid-close", step="day-ahead", date=str(day), to=calendar.iso(close), reason="Test")
            assert send(other, olive, "POST", "/api/v1/timeline/move/", json.dumps(move)).getresponse().status == 200
            small = send(busy, alice, "POST", "/api/v1/sibr/bids/", bid("SMALL"))
            # Django is asked about a body of this size before it has all come.
            large = send(busy, alice, "POST", "/api/v1/sibr/bids/", bid("LARGE") + " " * (30 << 20))
            wait_until(lambda: datetime.now(UTC) > close + 2 * SECOND)
            late = send(busy, alice, "POST", "/api/v1/sibr/bids/", bid("LATE"))
            assert other.get(clean_bids, olive).status == 409

        assert [status(client) == "REJECTED" for client in (small, large, late)] == [False, False, True]
        assert [client.getresponse().status for client in reads] == [200] * 20
        wait_until(lambda: other.get(clean_bids, olive).status == 200, what="the close")
        assert {row["resource"] for row in json.load(other.get(clean_bids, olive))["rows"]} == {
            "EARLY",
            "SMALL",
            "LARGE",
        }
        other.stop()
