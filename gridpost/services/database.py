"""A database that is up and migrated, embedded or shared."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress

from django.conf import settings
from django.core.management import call_command
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor

from gridpost import formats, home
from gridpost.services.postgres import Postgres
from publishing import ledger
from publishing.ledger import recovery, shapes
from publishing.market import current, loading
from publishing.models import Fact, Submission
from publishing.support import locks
from publishing.timeline import holidays

MARK = "ledger-position"


def embedded() -> Postgres | None:
    return Postgres(settings.HOME) if settings.EMBEDDED_DATABASE else None


@contextmanager
def running() -> Iterator[None]:
    postgres = embedded()
    with postgres.in_use() if postgres else nullcontext():
        try:
            yield
        finally:
            connections.close_all()


def migrate() -> None:
    """Refuse newer data, bring older data up to date, and take on the installation's secret key."""
    executor = MigrationExecutor(connection)
    applied = executor.loader.applied_migrations
    stored_format = int(Fact.read("format") or 0) if ("publishing", "0001_initial") in applied else 0
    formats.require_readable("This database", stored_format, applied, executor.loader)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        with locks.alone("migrate", wait=True):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
    if stored_format != formats.FORMAT:
        Fact.write("format", str(formats.FORMAT))
    _require_time_zone()
    shapes.adopt()
    if Fact.read("time zone") != settings.TIME_ZONE:
        Fact.write("time zone", settings.TIME_ZONE)
    holidays.record()
    _share_secret_key()
    recovery.notice(_marked_position())
    mark_position()


def check_market() -> bool:
    """Stop as start-up would if the market's definition misreads what is stored, but record nothing.

    Return False if the data is of an earlier release, which can be checked only once start-up has migrated it.
    """
    postgres = embedded()
    if postgres and not postgres.data.exists():
        return True
    with running():
        executor = MigrationExecutor(connection)
        if executor.migration_plan(executor.loader.graph.leaf_nodes()):
            return not executor.loader.applied_migrations
        _require_time_zone()
        if faults := shapes.faults():
            raise loading.refusal(current().folder, faults)
    return True


def _require_time_zone() -> None:
    stored = Fact.read("time zone")
    if stored != settings.TIME_ZONE and Submission.objects.exists():
        formats.require_time_zone("This database", stored)


def mark_position() -> None:
    """Keep the ledger's position outside the database, since a return to a disk snapshot leaves no sign inside it."""
    mark = f"{recovery.identity()} at {ledger.position()}"
    with suppress(OSError):  # A full disk must not stop the installation from starting.
        if _read_mark() != mark:
            (settings.HOME / MARK).write_text(mark)


def _marked_position() -> int:
    identity, _, position = _read_mark().partition(" at ")
    return int(position) if identity == recovery.identity() and position.isdecimal() else 0


def _read_mark() -> str:
    file = settings.HOME / MARK
    return str(file.read_text()) if file.exists() else ""


def _share_secret_key() -> None:
    """The first node's generated key becomes every node's, and goes into backups. The file is only a copy."""
    if home.SECRET_KEY.get():
        return
    shared = Fact.objects.get_or_create(name="secret:django", defaults={"value": settings.SECRET_KEY})[0].value
    if shared != settings.SECRET_KEY:
        settings.SECRET_KEY = shared
        home.replace_secret(home.SECRET_KEY_FILE, shared)
