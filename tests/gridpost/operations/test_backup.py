"""Backup and restore, through the real commands and servers."""

import os
import stat
import threading
import uuid
from contextlib import contextmanager
from datetime import UTC, datetime
from urllib.parse import quote

import psycopg
import pytest

from gridpost.services.postgres import DATABASE, ROLE, Postgres
from tests.live import installation

pytestmark = pytest.mark.slow
PRICES = "interval_start,market,node,lmp\n2025-07-15T07:00:00Z,DAM,{},{}\n"
AWARDS = "interval_start,market,sc,resource,product,schedule_type,mw\n2025-07-15T07:00:00Z,DAM,ACME,U1,EN,CLEARED,5\n"
WINDOW = "startdatetime=20250715T07:00-0000&resultformat=6"


@contextmanager
def shared_database():
    """An empty database on this machine's own PostgreSQL if it has one, else on a second embedded server."""
    name = f"gridpost_{uuid.uuid4().hex}"
    try:
        server = psycopg.connect("postgresql://postgres@127.0.0.1/postgres", autocommit=True, connect_timeout=5)
    except psycopg.OperationalError:
        with installation() as other:
            other.home.mkdir()
            with (postgres := Postgres(other.home)).in_use():
                yield f"postgresql://{ROLE}@{quote(str(postgres.socket_folder), safe='')}:5432/{DATABASE}"
        return
    with server:
        server.execute(f"CREATE DATABASE {name} ENCODING 'UTF8' TEMPLATE template0")
        try:
            yield f"postgresql://postgres@127.0.0.1/{name}"
        finally:
            server.execute(f"DROP DATABASE {name} WITH (FORCE)")


def test_a_backup_made_while_publishing_restores_to_a_shared_server_byte_for_byte(tmp_path):
    file = tmp_path / "backup.zip"
    with installation() as old:
        old.start("serve", "--role", "web")
        old.run("user", "add", "olive", "--operator")
        token = old.run("token", "olive").stdout.strip()

        def post(server, report, text):
            response = server.get(f"/api/v1/publications/?report={report}&reason=why", token, text.encode())
            assert response.status == 201, response.read()

        post(old, "lmp-dam", PRICES.format("HUB", 30))
        before = f"{datetime.now(UTC):%FT%T.%f}Z"
        post(old, "lmp-dam", PRICES.format("HUB", 31))
        post(old, "da-generation-results", AWARDS)
        paths = [
            f"/api/v1/{report}.{extension}{query}"
            for report in ("oasis/lmp-dam", "cmri/da-generation-results")
            for extension in ("csv", "json", "xml", "parquet")
            for query in ("", f"?as_of={before}")
        ]
        paths += [f"/oasisapi/GroupZip?groupid=DAM_LMP_GRP&version=12&{WINDOW}", "/api/v1/publications/?report=lmp-dam"]
        downloads = [old.get(path, token).read() for path in paths]
        assert b",HUB,31," in downloads[0]
        assert b",HUB,30," in downloads[1]

        done = threading.Event()

        def keep_publishing():
            while not done.wait(0.1):
                post(old, "lmp-rtd", PRICES.replace("DAM", "RTD").format(uuid.uuid4().hex, 1))

        writer = threading.Thread(target=keep_publishing)
        writer.start()
        try:
            old.run("backup", file)
        finally:
            done.set()
            writer.join()
        assert stat.S_IMODE(file.stat().st_mode) == 0o600
        assert "already holds data" in old.run("restore", file, check=False).stderr
        secret_key = (old.home / "secret_key").read_text()

    with shared_database() as url, installation(DATABASE_URL=url) as new:
        damaged = bytearray(file.read_bytes())
        damaged[damaged.index(b"pco1") + 30] ^= 1
        (tmp_path / "damaged.zip").write_bytes(damaged)
        assert "Nothing was restored" in new.run("restore", tmp_path / "damaged.zip", check=False).stderr

        new.run("restore", file)
        new.start("serve", "--role", "web")
        assert [new.get(path, token).read() for path in paths] == downloads
        assert (new.home / "secret_key").read_text() == secret_key
        assert not os.path.lexists(new.home / "postgres")
        post(new, "lmp-dam", PRICES.format("HUB", 32))
        assert "are as they were published" in new.run("verify").stdout
