"""Gridpost among other people's containers, database servers, brokers and proxies."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext
from pathlib import Path
from urllib.parse import quote

import psycopg
import pytest
import yaml
from celery import Celery
from django.core.exceptions import ImproperlyConfigured

from gridpost.services import beat, postgres
from gridpost.services.postgres import DATABASE, ROLE, Postgres
from tests.live import ROOT, Redis, installation, wait_until

CSV = "interval_start,market,node,lmp\n2025-07-15T07:00:00Z,DAM,{},30.5\n"
CONTAINER = ["unshare", "--pid", "--fork", "--kill-child", "--mount-proc"]


@pytest.fixture
def can_unshare():
    if not shutil.which("unshare") or subprocess.run([*CONTAINER, "true"], capture_output=True).returncode:
        pytest.skip("needs the right to make a process namespace")


def connect(server):
    return psycopg.connect(host=str(server.socket_folder), port=5432, user=ROLE, dbname=DATABASE, autocommit=True)


@contextmanager
def running():
    with installation() as site:
        site.home.mkdir()
        with (server := Postgres(site.home)).in_use():
            yield site, server


@pytest.mark.slow
def test_a_command_in_another_container_uses_the_running_database(can_unshare):
    with running() as (site, server), connect(server) as session:
        pid_file = (server.data / "postmaster.pid").read_text()
        (file := site.home / "prices.csv").write_text(CSV.format("HUB"))
        site.program = [*CONTAINER, *site.program]

        site.run("load", file, "--report", "lmp-dam")

        assert (server.data / "postmaster.pid").read_text() == pid_file
        assert session.execute("SELECT count(*) FROM publishing_publication").fetchone() == (1,)
        assert server.log.read_text().count("starting PostgreSQL") == 1


@pytest.mark.slow
def test_a_containers_database_is_shared_while_it_lives_and_recovered_after(can_unshare):
    program = (
        "import pathlib, sys; from gridpost.services.postgres import Postgres\n"
        "with Postgres(pathlib.Path(sys.argv[1])).in_use(): print(flush=True); input()"
    )
    with installation() as site:
        site.home.mkdir()
        server, command = Postgres(site.home), [*CONTAINER, sys.executable, "-c", program, site.home]
        with subprocess.Popen(command, cwd=ROOT, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as container:
            container.stdout.readline()
            with server.in_use():
                with connect(server) as session:
                    session.execute("CREATE TABLE kept AS SELECT 1")
                assert (server.postmaster(), server.revive()) == (None, False)

                container.kill()
                wait_until(server.revive, what="a restart")

                with connect(server) as session:
                    assert session.execute("TABLE kept").fetchall() == [(1,)]


@pytest.mark.slow
def test_a_database_that_can_be_neither_seen_nor_reached_is_left_alone(monkeypatch):
    monkeypatch.setattr(postgres, "OUT_OF_REACH_SECONDS", 0.2)
    with running() as (_, server), connect(server) as session, monkeypatch.context() as elsewhere:
        elsewhere.setattr(Postgres, "postmaster", lambda _: None)
        elsewhere.setattr(Postgres, "socket_folder", server.home / "another tmp")

        with pytest.raises(ImproperlyConfigured, match="Another PostgreSQL is using"), server.in_use():
            pass

        assert (server.data / "postmaster.pid").exists()
        assert session.execute("SELECT 1").fetchone() == (1,)


@pytest.mark.slow
def test_the_databases_log_is_rotated_while_it_runs(monkeypatch):
    with running() as (_, server), connect(server) as session:
        monkeypatch.setattr(postgres, "MAX_LOG_BYTES", 5000)
        session.execute("DO $$ BEGIN RAISE LOG '%', repeat('old', 2000); END $$")
        server.revive()
        session.execute("DO $$ BEGIN RAISE LOG 'new'; END $$")

        assert "oldold" in (server.home / "postgres.log.1").read_text()
        assert "new\n" in server.log.read_text()
        assert server.log.stat().st_size < 1000


@pytest.mark.slow
def test_submissions_at_once_succeed_on_a_server_with_other_defaults_and_an_awkward_password():
    password = "a/b#c?d@e%f"
    with running() as (_, server), connect(server) as session:
        session.execute("ALTER DATABASE postgres SET default_transaction_isolation = 'repeatable read'")
        session.execute("ALTER DATABASE postgres SET DateStyle = 'German'")
        session.execute(f"CREATE ROLE shared SUPERUSER LOGIN PASSWORD '{password}'")
        (server.data / "pg_hba.conf").write_text("local all shared scram-sha-256\nlocal all all trust\n")
        session.execute("SELECT pg_reload_conf()")
        url = f"postgresql://shared@{quote(str(server.socket_folder), safe='')}:5432/{DATABASE}"
        with installation(DATABASE_URL=url, PGPASSWORD=password, GRIDPOST_WEB_WORKERS="1") as site:
            site.run("user", "add", "olive", "--operator")
            token = site.run("token", "olive").stdout.strip()
            site.start("serve", "--role", "web")

            def submit(number):
                return site.get("/api/v1/publications/?report=lmp-dam", token, CSV.format(f"N{number}").encode()).status

            with ThreadPoolExecutor(8) as threads:
                assert list(threads.map(submit, range(24))) == [201] * 24
            assert len(json.load(site.get("/api/v1/oasis/lmp-dam.json"))["rows"]) == 24


@pytest.mark.parametrize("broker", ["embedded", pytest.param("redis", marks=pytest.mark.slow)])
def test_sweeps_do_not_pile_up_without_a_worker_and_resume_with_one(broker, monkeypatch, tmp_path):
    monkeypatch.setattr(beat, "MAX_WAITING", 5)
    with Redis() if broker == "redis" else nullcontext() as redis:
        app = Celery(broker=redis.url if redis else "filesystem://localhost//", set_as_current=False, fixups=[])
        if not redis:
            folders = dict.fromkeys(("data_folder_in", "data_folder_out", "control_folder"), str(tmp_path))
            app.conf.update(broker_transport="gridpost.services.broker:Transport", broker_transport_options=folders)
        app.conf.beat_schedule = {"sweep": {"task": "sweep", "schedule": 1, "options": {"queue": "work"}}}
        scheduler = beat.Scheduler(app)

        for _ in range(2):
            for _ in range(12):
                scheduler.apply_entry(scheduler.schedule["sweep"], scheduler.producer)
            assert scheduler.connection.default_channel.queue_purge("work") == 5


def test_compose_keeps_the_password_out_of_the_url_and_gives_postgres_shared_memory():
    services = yaml.safe_load((ROOT / "deploy" / "compose.yaml").read_text())["services"]
    password = services["postgres"]["environment"]["POSTGRES_PASSWORD"]
    for service in (service for service in services.values() if "build" in service):
        assert [name for name, value in service["environment"].items() if password in value] == ["PGPASSWORD"]
    assert services["postgres"]["shm_size"]


def test_the_image_takes_only_the_wheel_and_its_requirements():
    last_stage = (ROOT / "Dockerfile").read_text().rpartition("\nFROM ")[2]
    copied = [line.split()[-2] for line in last_stage.splitlines() if line.startswith(("COPY", "ADD"))]
    assert copied == ["requirements.txt", "/wheel"]
    assert "deploy" in (ROOT / ".dockerignore").read_text().split()


def test_the_market_time_zone_needs_no_system_files():
    with tempfile.TemporaryDirectory() as empty:
        program = "import zoneinfo; zoneinfo.ZoneInfo('America/Los_Angeles')"
        subprocess.run([sys.executable, "-c", program], env=os.environ | {"PYTHONTZPATH": empty}, check=True)
    assert "\ntzdata==" in Path(ROOT, "requirements.txt").read_text()
