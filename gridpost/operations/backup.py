"""A backup is a zip of every table as of one moment, with a manifest.

Tables are in PostgreSQL's binary COPY form, which any supported server reads. A `pg_dump` from the embedded server
would not load into an older shared one.
"""

import json
import os
import tempfile
import zipfile
import zlib
from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from django.apps import apps
from django.conf import settings
from django.contrib.auth.models import User
from django.contrib.sessions.models import Session
from django.core.management.base import CommandError
from django.core.management.color import no_style
from django.db import connection, transaction
from django.db.migrations.executor import MigrationExecutor
from django.db.migrations.recorder import MigrationRecorder
from django.utils import timezone

from gridpost import __version__, formats
from gridpost.operations.models import Allowance, Tick
from gridpost.operations.verify import snapshot
from publishing import calendar, ledger
from publishing.access.models import Entity
from publishing.api.models import Selection
from publishing.models import DayBlock, RecordBatch, RestatementPart, RunBlock, Submission
from publishing.support import locks
from publishing.web.models import SentForm, UnsentForm

MANIFEST = "manifest.json"
PASSING = {model._meta.db_table for model in (Allowance, Selection, SentForm, Session, Tick, UnsentForm)}
PACKED = {model._meta.db_table for model in (DayBlock, RunBlock, RecordBatch, RestatementPart)}
# A submission that changed nothing in a lane drew an id for it all the same, which no ledger entry shows.
PAST_EVERY_ANCHOR = """
    SELECT setval('publishing_publication_id_seq', greatest(nextval('publishing_publication_id_seq'), max(anchor)))
    FROM publishing_restatement
"""

Progress = Callable[[str], None]


def save(file: Path, progress: Progress) -> dict[str, Any]:
    """The file appears only once it is whole, and only its owner can read it."""
    with tempfile.NamedTemporaryFile(dir=file.parent, prefix=f".{file.name}.") as draft:
        with snapshot(), zipfile.ZipFile(draft, "w") as archive:
            manifest = {
                "gridpost": __version__,
                "format": formats.FORMAT,
                "made_at": calendar.iso(timezone.now()),
                "time_zone": settings.TIME_ZONE,
                "position": ledger.position(),
                "migrations": sorted(MigrationRecorder(connection).applied_migrations()),
                "tables": {table: _columns(table) for table in _tables() if table not in PASSING},
            }
            archive.writestr(MANIFEST, json.dumps(manifest, indent=1), zipfile.ZIP_DEFLATED)
            for table, columns in manifest["tables"].items():  # type: ignore[attr-defined]
                progress(table)
                archive.compression = zipfile.ZIP_STORED if table in PACKED else zipfile.ZIP_DEFLATED
                with (
                    archive.open(table, "w", force_zip64=True) as member,
                    connection.cursor() as cursor,
                    cursor.copy(f"COPY {_target(table, columns)} TO STDOUT BINARY") as copy,
                ):
                    for row in copy:
                        member.write(row)
        draft.flush()
        os.fsync(draft.fileno())
        whole = Path(f"{draft.name}.whole")
        os.link(draft.name, whole)
        whole.replace(file)
    return manifest


def restore(file: Path, progress: Progress) -> dict[str, Any]:
    """In one transaction: make the tables as they were, and fill them. The caller then migrates them forward."""
    try:
        with zipfile.ZipFile(file) as archive, locks.alone("migrate", wait=True), transaction.atomic():
            manifest: dict[str, Any] = json.loads(archive.read(MANIFEST))
            applied = [(app, name) for app, name in manifest["migrations"]]
            formats.require_readable(str(file), manifest["format"], applied, MigrationExecutor(connection).loader)
            formats.require_time_zone(str(file), manifest["time_zone"])
            _make_room()
            _make_tables(applied)
            for table, columns in manifest["tables"].items():
                progress(table)
                with (
                    archive.open(table) as member,
                    connection.cursor() as cursor,
                    connection.wrap_database_errors,
                    cursor.copy(f"COPY {_target(table, columns)} FROM STDIN BINARY") as copy,
                ):
                    while chunk := member.read(1 << 20):
                        copy.write(chunk)
            _finish()
            set_counters(datetime.fromisoformat(manifest["made_at"]))
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, EOFError) as error:
        raise CommandError(f"{file} is not a whole Gridpost backup ({error}). Nothing was restored.") from None
    return manifest


def _tables() -> list[str]:
    return sorted(connection.introspection.django_table_names(only_existing=True, include_views=False))


def _columns(table: str) -> list[str]:
    with connection.cursor() as cursor:
        return [column.name for column in connection.introspection.get_table_description(cursor, table)]


def _target(table: str, columns: list[str]) -> str:
    def quoted(name: str) -> str:
        return '"' + name.replace('"', '""') + '"'

    return f"{quoted(table)} ({', '.join(map(quoted, columns))})"


def _make_room() -> None:
    """A home that has only been started has tables, but nothing that anyone put there."""
    tables = _tables()
    with connection.cursor() as cursor:
        if tables:
            cursor.execute(f"LOCK TABLE {', '.join(tables)}")
        for model in (Submission, User, Entity):
            if model._meta.db_table in tables and model._default_manager.exists():
                raise CommandError(
                    "This installation already holds data. Restore into a new home or an empty database."
                )
        cursor.execute(f"DROP TABLE IF EXISTS {', '.join([*tables, 'django_migrations'])} CASCADE")
        cursor.execute("DROP FUNCTION IF EXISTS publishing_refuse_change CASCADE")


def _make_tables(applied: list[tuple[str, str]]) -> None:
    executor = MigrationExecutor(connection)
    graph = executor.loader.graph
    in_order = (node for leaf in graph.leaf_nodes() for node in graph.forwards_plan(leaf) if node[0] == leaf[0])
    latest_of_app = {node[0]: node for node in in_order if node in applied}
    executor.migrate(list(latest_of_app.values()))
    with connection.cursor() as cursor:
        # Some migrations add rows, which the backup has too.
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL gridpost.allow_truncate = on")
        cursor.execute(f"TRUNCATE {', '.join(_tables())}; SET CONSTRAINTS ALL DEFERRED")


def _finish() -> None:
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET CONSTRAINTS ALL DEFERRED")  # This checks them now.
        cursor.execute(f"ANALYZE {', '.join(_tables())}")


def set_counters(made_at: datetime) -> None:
    """A backup holds rows and no counters. These are set past every number that it, or the time since, could hold."""
    present = set(_tables())
    models = [model for model in apps.get_models(include_auto_created=True) if model._meta.db_table in present]
    with connection.cursor() as cursor:
        for statement in connection.ops.sequence_reset_sql(no_style(), models):
            cursor.execute(statement)
        if RestatementPart._meta.db_table in present:
            cursor.execute(PAST_EVERY_ANCHOR)
    ledger.skip_after_restore(timezone.now() - made_at)
