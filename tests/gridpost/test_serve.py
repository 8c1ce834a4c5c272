"""`gridpost serve` for real: processes, Celery, and what survives them."""

import json
import os
import signal
import socket
import stat
import sys
from contextlib import nullcontext, suppress
from datetime import UTC, datetime, timedelta

import psutil
import pytest

from gridpost.services.postgres import Postgres
from tests.live import ROOT, Redis, installation, wait_until

pytestmark = pytest.mark.slow
CSV = "interval_start,market,node,lmp\n2025-07-15T07:00:00Z,DAM,{},30.5\n"
RABBITMQ = "amqp://guest:guest@127.0.0.1:5672//"


def rows(server):
    return json.load(server.get("/api/v1/oasis/lmp-dam.json"))["rows"]


def load(server, node, *options):
    file = server.home.with_name(f"{node}.csv")
    file.write_text(CSV.format(node))
    return server.run("load", file, "--report", "lmp-dam", *options).stdout


def is_ready(server):
    with suppress(OSError):
        return server.get("/readyz").status == 200
    return False


def children(server, word):
    found = []
    for child in psutil.Process(server.process.pid).children():
        with suppress(psutil.Error):  # one that was just killed
            found += [child] if word in " ".join(child.cmdline()) else []
    return found


@pytest.mark.parametrize("broker", ["embedded", "redis", "rabbitmq"])
def test_a_real_worker_and_beat_release_a_held_publication(broker):
    if broker == "rabbitmq" and "CI" not in os.environ and socket.socket().connect_ex(("127.0.0.1", 5672)):
        pytest.skip("needs RabbitMQ on this machine")
    with Redis() if broker == "redis" else nullcontext() as redis:
        url = {"embedded": "", "redis": redis and redis.url, "rabbitmq": RABBITMQ}[broker]
        with installation(CELERY_BROKER_URL=url) as server:
            server.start()
            server.run("user", "add", "olive", "--operator")
            token = server.run("token", "olive").stdout.strip()
            wait_until(lambda: is_ready(server), what="readiness")
            due = datetime.now(UTC) + timedelta(seconds=3)
            path = f"/api/v1/publications/?report=lmp-dam&release_at={due:%FT%T.%f}Z"
            assert json.load(server.get(path, token, CSV.format("HUB").encode()))["outcomes"][0]["status"] == "held"

            [row] = wait_until(lambda: rows(server), what="the release")

            assert due <= datetime.fromisoformat(row["published_at"]) <= datetime.now(UTC)
            assert len(json.load(server.get("/api/v1/publications/?report=lmp-dam"))["rows"]) == 1


def test_it_restarts_what_dies_survives_sigkill_and_leaves_nothing_behind():
    with installation() as server:
        load(server, "WHILE_DOWN")
        assert server.processes() == []
        server.start()
        load(server, "WHILE_UP")
        for private in ("secret_key", "postgres"):
            assert not stat.S_IMODE((server.home / private).stat().st_mode) & 0o077

        for word in ("gunicorn", "--queues releases", "--scheduler"):
            [child] = children(server, word)
            child.kill()
            wait_until(lambda word=word, child=child: set(children(server, word)) - {child}, what=f"a new {word}")
        postmaster = Postgres(server.home).postmaster()
        postmaster.kill()
        wait_until(lambda: Postgres(server.home).postmaster() not in (None, postmaster), what="a new PostgreSQL")
        wait_until(lambda: is_ready(server), what="readiness")
        load(server, "HELD", "--release-at", f"{datetime.now(UTC) + timedelta(seconds=6):%FT%T}Z")

        everything = server.processes()
        os.killpg(server.process.pid, signal.SIGKILL)
        for process in everything:
            with suppress(psutil.Error):
                process.kill()
        server.process.wait()
        server.start()
        wait_until(lambda: len(rows(server)) == 3, what="the held row")
        assert "All 3 publications" in server.run("verify").stdout

        server.stop()
        assert (server.process.returncode, server.processes()) == (0, [])


def test_its_processes_import_nothing_from_the_working_directory(tmp_path):
    for name in ("publishing", "gridpost", "celery", "gunicorn", "uvicorn", "polars", "gunicorn.conf"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('This came from the working directory.')")
    with installation(program=(sys.executable, ROOT / "manage.py"), cwd=tmp_path) as server:
        server.start(wait=False)
        wait_until(lambda: "working directory" in server.log.read_text() or is_ready(server), 400, "readiness")
        assert "working directory" not in server.log.read_text()


def test_a_long_home_path_gets_a_private_socket_elsewhere(tmp_path):
    with installation() as server:
        server.home = server.home / ("long" * 25)
        server.environment["GRIDPOST_HOME"] = str(server.home)
        server.home.mkdir(parents=True)
        with Postgres(server.home).in_use():
            folder = Postgres(server.home).socket_folder
            assert (folder.parent.name, stat.S_IMODE(folder.stat().st_mode)) == ("tmp", 0o700)
            assert "All 0" in server.run("verify").stdout
        assert not folder.exists()


def test_production_settings_pass_the_deploy_check():
    with installation(GRIDPOST_SITE_URL="https://results.example.org") as server:
        assert "no issues (0 silenced)" in server.run("check", "--deploy", "--fail-level", "WARNING").stdout


@pytest.mark.parametrize(
    ("environment", "message"),
    [
        ({"DATABASE_URL": "sqlite:///x"}, "must start with postgresql://"),
        ({"GRIDPOST_EMAIL_PORT": "x"}, "EMAIL_PORT='x'"),
    ],
)
def test_a_bad_setting_is_a_message_not_a_traceback(environment, message):
    with installation(**environment) as server:
        done = server.run("verify", check=False)
        assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (1, True, False)
