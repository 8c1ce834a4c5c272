"""A database that is up and migrated, embedded or shared."""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

from django.conf import settings
from django.core.management import call_command
from django.db import connection, connections
from django.db.migrations.executor import MigrationExecutor

from gridpost.services.postgres import Postgres
from publishing import locks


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
    executor = MigrationExecutor(connection)
    if executor.migration_plan(executor.loader.graph.leaf_nodes()):
        with locks.alone("migrate", wait=True):
            call_command("migrate", verbosity=0, interactive=False, skip_checks=True)
