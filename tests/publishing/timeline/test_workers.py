"""Two workers and two beats on a Redis of the test's own."""

import os
import subprocess
from contextlib import ExitStack, closing
from datetime import timedelta
from shutil import which
from urllib.parse import quote

import pytest
import time_machine
from django.db import connection, connections
from django.test import Client
from django.utils import timezone

from gridpost.services import roles
from publishing import calendar
from publishing.models import Draft
from publishing.support import locks
from publishing.support.sweeps import RELEASES
from tests.live import free_port, wait_until
from tests.support import DAY, ROOT, json_rows, prices, publish, stored

DRAFTS = 30


def database_url():
    options = connection.settings_dict
    host = quote(options["HOST"], safe="")
    account = f"{options['USER']}:{quote(options['PASSWORD'] or '')}"
    return f"postgresql://{account}@{host}:{options['PORT'] or 5432}/{options['NAME']}"


@pytest.fixture
def start(transactional_db, tmp_path):
    """Starts a process on the test database and the test's broker, and ends it afterwards."""
    port = free_port()
    environment = os.environ | {
        "DJANGO_SETTINGS_MODULE": "gridpost.settings",
        "GRIDPOST_HOME": str(tmp_path / "home"),
        "DATABASE_URL": database_url(),
        "CELERY_BROKER_URL": f"redis://127.0.0.1:{port}/0",
    }
    with ExitStack() as stack:

        def launch(command, name=""):
            process = subprocess.Popen(
                command, env=environment | {"PGAPPNAME": name}, cwd=ROOT, stdin=subprocess.DEVNULL
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        launch(["redis-server", "--bind", "127.0.0.1", "--port", str(port), "--save", "", "--dir", str(tmp_path)])
        yield launch


def ask(sql):
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_stat_clear_snapshot()")
        cursor.execute(sql)
        return {row[0] for row in cursor.fetchall()}


@pytest.mark.slow
@pytest.mark.skipif(not which("redis-server"), reason="needs redis-server")
def test_a_worker_killed_during_a_release_loses_and_repeats_nothing(start):
    workers = {name: start(roles.worker(RELEASES), name) for name in ("worker-1", "worker-2")}
    beats = [start(roles.beat()) for _ in range(2)]
    wait_until(lambda: ask("SELECT application_name FROM pg_stat_activity") >= workers.keys(), 300, "both workers")

    days, seen, reader = [DAY.replace(year=2020) + calendar.DAY * n for n in range(DRAFTS)], [], Client()

    def poll():
        after = seen[-1]["sequence"] if seen else 0
        seen.extend(json_rows(reader, f"/api/v1/publications/?after={after}"))
        return len(seen)

    def hand_in(batch):
        """Each is due a little after the one before, however slow this machine is."""
        now = timezone.now()
        with time_machine.travel(now, tick=False):
            for n, day in enumerate(batch, 1):
                publish("lmp-dam", prices(day, nodes=["A", "B"]), release_at=now + timedelta(seconds=n / 10))

    hand_in(days[:10])
    wait_until(lambda: poll() == 10, what="the first releases")

    # A release takes the ledger's lock last, so whoever waits for it has written its rows and not yet committed.
    with closing(connections.create_connection("default")) as blocker, blocker.cursor() as cursor:
        cursor.execute("SELECT pg_advisory_lock(%s)", [locks._number("ledger")])
        hand_in(days[10:])
        waiting = (
            "SELECT application_name FROM pg_stat_activity WHERE wait_event = 'advisory' AND backend_xid IS NOT NULL"
        )
        name = min(wait_until(lambda: ask(waiting) & workers.keys(), what="a release under way"))
        victim = workers.pop(name)
        victim.kill()
        victim.wait()
        assert poll() == 10

    wait_until(lambda: poll() >= DRAFTS and not Draft.objects.filter(status="waiting").exists(), what="the rest")
    poll()
    assert [row["sequence"] for row in seen] == list(range(1, DRAFTS + 1))
    # No date waits for another (D4), so the second worker may overtake the first.
    assert sorted(row["trade_date"] for row in seen) == [str(day) for day in days]
    assert all(d.publication.published_at >= d.release_at for d in Draft.objects.select_related("publication"))
    assert stored("lmp-dam").height == sum(len(calendar.starts(day)) * 2 for day in days)
    assert [process.poll() for process in (*workers.values(), *beats)] == [None] * 3
