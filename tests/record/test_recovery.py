"""R1, on real PostgreSQL: going back never reuses a number, and followers are told, with no step to remember."""

import json
import os
import shutil
import subprocess
from contextlib import ExitStack
from urllib.parse import quote

import psycopg
import pytest

from gridpost.services.postgres import DATABASE, ROLE, Postgres, binary
from tests.live import installation, wait_until
from tests.record.steps import NINE

pytestmark = pytest.mark.slow
PRICE = "interval_start,market,node,lmp\n2025-07-15T07:00:00Z,DAM,N{0},{0}\n"
AWARD = "2025-07-15T07:00:00Z,DAM,{0},{0}_1,EN,CLEARED,{1}\n"


class Operator:
    def __init__(self, site):
        self.site = site
        site.run("user", "add", "olive", "--operator")
        self.token = site.run("token", "olive").stdout.strip()

    def ask(self, path, body=None, **headers):
        response = self.site.get(f"/api/v1/{path}", self.token, body and body.encode(), headers)
        assert response.status in (200, 201), response.read()
        return json.load(response)

    def publish(self, numbers):
        """Each number is one node's price, and so one entry. Return the entries' sequence numbers."""
        receipts = [self.ask("publications/?report=lmp-dam", PRICE.format(number)) for number in numbers]
        return [receipt["publications"][0]["sequence"] for receipt in receipts]

    def award(self, **mw):
        header = "interval_start,market,sc,resource,product,schedule_type,mw\n"
        rows = "".join(AWARD.format(*pair) for pair in mw.items())
        return self.ask("publications/?report=da-generation-results&reason=why", header + rows)

    def check_that_it_went_back_to_nine(self):
        assert self.ask("publications/?after=13")["restored"] == {"kept_up_to": 9}
        assert min(self.publish(range(21, 26))) > 15
        followed = self.ask("publications/?after=13")
        assert (followed["restored"], len(followed["rows"])) == ({"kept_up_to": 9}, 5)
        assert "restored" not in self.ask("publications/?after=9")
        assert {row["lmp"] for row in self.ask("oasis/lmp-dam.json")["rows"]} == {*range(1, 10), *range(21, 26)}
        assert "are as they were published" in self.site.run("verify").stdout


class Server(Postgres):
    """A PostgreSQL of the test's own, which Gridpost knows only by its URL."""

    def __init__(self, stack):
        super().__init__(stack.enter_context(installation()).home)
        self.home.mkdir()
        self.url = f"postgresql://{ROLE}@{quote(str(self.socket_folder), safe='')}:5432/{DATABASE}"

    def ask(self, sql):
        with psycopg.connect(self.url, autocommit=True) as session:
            cursor = session.execute(sql)
            return cursor.fetchone()[0] if cursor.description else None

    def copy_to(self, folder):
        command = [binary("pg_basebackup"), "--dbname", self.url, "--pgdata", folder, "--checkpoint=fast"]
        subprocess.run([*command, "--no-sync"], check=True)

    def go_back_to(self, folder, signal, **options):
        """The server is stopped. It will start from that copy."""
        shutil.rmtree(self.data, ignore_errors=True)
        self.folder.mkdir(exist_ok=True)
        shutil.move(folder, self.data)
        (self.data / signal).touch()
        lines = "".join(f"{name} = '{value}'\n" for name, value in options.items())
        (self.data / "postgresql.auto.conf").write_text(lines)


@pytest.fixture
def stack():
    with ExitStack() as opened:
        yield opened


def test_point_in_time_recovery_under_a_running_web_server(stack):
    server = Server(stack)
    archive, base = server.folder / "archive", server.home / "base"
    with server.in_use():
        archive.mkdir()
        os.chown(archive, server.data.stat().st_uid, -1)
        server.ask("ALTER SYSTEM SET archive_mode = on")
        server.ask(f"ALTER SYSTEM SET archive_command = 'cp %p {archive}/%f'")
    with server.in_use():
        site = stack.enter_context(installation(DATABASE_URL=server.url))
        operator = Operator(site)
        site.start("serve", "--role", "web")
        server.copy_to(base)
        operator.publish(range(1, 10))
        server.ask("SELECT pg_create_restore_point('nine')")
        assert operator.publish(range(10, 16))[-1] == 15
        segment = server.ask("SELECT pg_walfile_name(pg_switch_wal())")
        wait_until(lambda: server.ask("SELECT last_archived_wal FROM pg_stat_archiver") == segment)

    recovery = dict(restore_command=f"cp {archive}/%f %p", recovery_target_name="nine")
    server.go_back_to(base, "recovery.signal", recovery_target_action="promote", **recovery)
    with server.in_use():
        wait_until(lambda: not server.ask("SELECT pg_is_in_recovery()"))
        operator.check_that_it_went_back_to_nine()


def test_promoting_a_standby_that_lagged(stack):
    primary, standby = Server(stack), Server(stack)
    with primary.in_use(), installation(DATABASE_URL=primary.url) as site:
        operator = Operator(site)
        site.start("serve", "--role", "web")
        primary.copy_to(standby.home / "base")
        standby.go_back_to(standby.home / "base", "standby.signal", primary_conninfo=primary.url)
        with standby.in_use():
            operator.publish(range(1, 10))
            wait_until(lambda: standby.ask("SELECT count(*) FROM publishing_entry") == 9)
        assert operator.publish(range(10, 16))[-1] == 15

    with standby.in_use(), installation(DATABASE_URL=standby.url) as operator.site:
        assert standby.ask("SELECT pg_promote()")
        operator.site.start("serve", "--role", "web")
        operator.check_that_it_went_back_to_nine()


def test_a_disk_snapshot_of_the_database_alone():
    with installation() as site:
        operator, data, snapshot = Operator(site), Postgres(site.home).data, site.home / "snapshot"
        for numbers in (range(1, 10), range(10, 16)):
            shutil.rmtree(snapshot, ignore_errors=True)
            shutil.copytree(data, snapshot)
            site.start("serve", "--role", "web")
            operator.publish(numbers)
            site.stop()
        site.run("verify")  # Any command notes the ledger's position in the home, as a sweep does.
        shutil.rmtree(data)
        snapshot.rename(data)

        site.start("serve", "--role", "web")
        operator.check_that_it_went_back_to_nine()


def test_a_correction_after_a_restore_outlasts_the_withdrawal_of_an_older_file(tmp_path):
    with installation() as lost, installation() as restored:
        operator = Operator(lost)
        lost.start("serve", "--role", "web")
        first = operator.award(**dict.fromkeys(NINE, 10))
        operator.award(**dict.fromkeys(NINE, 10) | {NINE[0]: 11})
        lost.run("backup", tmp_path / "backup.zip")
        restored.run("restore", tmp_path / "backup.zip")
        restored.start("serve", "--role", "web")
        operator.site = restored

        operator.award(**{NINE[7]: 777})
        restored.run("timeline", "withdraw", "--submission", first["submission"], "--reason", "The older file")

        standing = {row["sc"]: row["mw"] for row in operator.ask("cmri/da-generation-results.json")["rows"]}
        assert standing == dict.fromkeys(NINE, 10) | {NINE[0]: 11, NINE[7]: 777}
        assert "are as they were published" in restored.run("verify").stdout
