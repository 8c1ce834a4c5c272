"""Gridpost behind a real PgBouncer, in front of a server whose defaults are unsafe."""

import json
import os
import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

import psycopg
import pytest

from gridpost.services import sessions
from gridpost.services.postgres import ACCOUNT_FOR_ROOT, DATABASE, ROLE
from tests.live import free_port, installation, wait_until
from tests.record.test_recovery import Operator, Server

SHOW = """
from django.db import connection
for name in ("transaction_isolation", "synchronous_commit", "DateStyle", "work_mem"):
    print(connection.cursor().execute(f"SHOW {name}").fetchone()[0])
"""
POOLS = {
    "session": "pool_mode=session",
    "single": "pool_mode=session pool_size=1",
    "transaction": "pool_mode=transaction",
    "statement": "pool_mode=statement",
}


def answers(url):
    with suppress(psycopg.OperationalError), psycopg.connect(url):
        return True


@pytest.fixture(scope="module")
def pooler():
    """Gives the start of a URL, which each pool's name completes."""
    with ExitStack() as stack:
        server, port = Server(stack), free_port()
        stack.enter_context(server.in_use())
        for default in (
            "default_transaction_isolation = serializable",
            "synchronous_commit = off",
            "DateStyle = German",
        ):
            server.ask(f"ALTER DATABASE {DATABASE} SET {default}")
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        folder.chmod(0o755)
        (folder / "users").write_text(f'"{ROLE}" ""\n')
        lines = ["[databases]"]
        lines += [f"{name} = host={server.socket_folder} dbname={DATABASE} {pool}" for name, pool in POOLS.items()]
        lines += ["[pgbouncer]", "listen_addr = 127.0.0.1", f"listen_port = {port}", "unix_socket_dir ="]
        lines += ["auth_type = trust", f"auth_file = {folder}/users", "default_pool_size = 40"]
        (folder / "pgbouncer.ini").write_text("\n".join(lines) + "\n")
        program = shutil.which("pgbouncer", path=f"{os.environ['PATH']}:/usr/sbin")
        account = ["--user", ACCOUNT_FOR_ROOT] if os.geteuid() == 0 else []
        process = stack.enter_context(subprocess.Popen([program, "--quiet", *account, folder / "pgbouncer.ini"]))
        stack.callback(process.kill)
        url = f"postgresql://{ROLE}@127.0.0.1:{port}/"
        wait_until(lambda: answers(f"{url}session"), what="PgBouncer")
        yield url


@pytest.mark.slow
def test_session_mode_serves_submissions_at_once(pooler):
    with installation(DATABASE_URL=f"{pooler}session", GRIDPOST_WEB_WORKERS="1") as site:
        operator = Operator(site)
        site.start("serve", "--role", "web")
        with ThreadPoolExecutor(6) as threads:
            sequences = list(threads.map(lambda number: operator.publish([number])[0], range(18)))
        assert sorted(sequences) == list(range(1, 19))
        assert len(json.load(site.get("/api/v1/oasis/lmp-dam.json"))["rows"]) == 18


@pytest.mark.slow
def test_the_settings_reach_the_server_even_from_a_pool_with_nothing_to_spare(pooler):
    with installation(DATABASE_URL=f"{pooler}single?options=-c%20work_mem%3D7MB") as site:
        shown = site.run("shell", "--no-imports", "-c", SHOW).stdout.splitlines()
    assert shown == ["read committed", "on", "ISO, DMY", "7MB"]


@pytest.mark.slow
@pytest.mark.parametrize("mode", ["transaction", "statement"])
def test_an_unsafe_mode_stops_the_start_and_says_what_to_set(pooler, mode):
    with installation(DATABASE_URL=pooler + mode) as site:
        done = site.run("user", "list", check=False)
    assert done.returncode == 1
    assert "Set pool_mode = session" in done.stderr
    assert "Traceback" not in done.stderr


def test_options_may_choose_the_commit_mode_but_not_the_isolation():
    text = r"-c synchronous_commit=remote_apply --search-path=a,\ b endpoint=x"
    text += " -cdefault_transaction_isolation=serializable"
    session, rest = sessions.split_options(text)
    assert session == {"synchronous_commit": "remote_apply", "search_path": "a, b", **sessions.REQUIRED}
    assert rest == "endpoint=x"
