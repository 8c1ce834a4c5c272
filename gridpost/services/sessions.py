"""What each new database connection is checked for, and set to.

Settings are made by SQL once connected. PgBouncer refuses them as start-up options, or else drops them in silence.
"""

import re
import time
from contextlib import closing
from typing import Any

import psycopg
from django.db import OperationalError
from django.db.backends.base.base import BaseDatabaseWrapper

from publishing.support.impatience import cut_off_after

# A writer that has waited for a lock must see what the lock's last holder committed.
REQUIRED = {"default_transaction_isolation": "read committed", "DateStyle": "ISO", "extra_float_digits": "1"}
OPTION = re.compile(r"(?:^|(?<=\s))(?:-c\s*|--)([\w.-]+)=((?:\\.|[^\s\\])*)")
APPLY = "SELECT count(set_config(name, value, false)) FROM unnest(%s::text[], %s::text[]) AS wanted (name, value)"
PROBE_EVERY_SECONDS, PROBE_SECONDS, PROBE_ROUNDS = 60, 2, 5
UNSAFE_POOLER = (
    "DATABASE_URL leads to a pooler that shares server connections between clients, as PgBouncer does in transaction"
    " and statement mode. Gridpost's locks and settings last for a session."
    " Set pool_mode = session, or connect directly."
)
STANDBY = "DATABASE_URL leads to a standby. Point it at the primary, and DATABASE_REPLICA_URL at the standby."

_next_probe = 0.0


class Unsuitable(OperationalError):
    """The database answers, but Gridpost must not use it. The message is fit for anyone to see."""


def split_options(options: str) -> tuple[dict[str, str], str]:
    """Return the settings for each session, with those in libpq's `options`, and whatever else that text holds."""
    given = {name.replace("-", "_"): re.sub(r"\\(.)", r"\1", value) for name, value in OPTION.findall(options)}
    # An acknowledged submission must outlive a crash, whatever the server's default, unless the URL asks otherwise.
    return {"synchronous_commit": "on", **given, **REQUIRED}, OPTION.sub("", options).strip()


def prepare(connection: BaseDatabaseWrapper, **_: Any) -> None:
    """Receives `connection_created`. A connection that fails here is never used."""
    raw, wanted = connection.connection, connection.settings_dict.get("SESSION", {})
    try:
        with connection.wrap_database_errors:
            [(process, is_standby)] = raw.execute("SELECT pg_backend_pid(), pg_is_in_recovery()").fetchall()
            # A standby may lag, and would then serve what has been withdrawn or revoked.
            if is_standby and connection.settings_dict.get("NEEDS_PRIMARY"):
                raise Unsuitable(STANDBY)
            # A pooler invents the process id that it announces.
            if process != raw.info.backend_pid:
                _require_session_mode(connection, process)
            raw.execute(APPLY, [list(wanted), list(wanted.values())])
    except BaseException:
        raw.close()
        connection.connection = None
        raise


def _require_session_mode(connection: BaseDatabaseWrapper, process: int) -> None:
    global _next_probe
    if time.monotonic() >= _next_probe:
        is_shared = _is_shared(connection, process)
        if is_shared:
            raise Unsuitable(UNSAFE_POOLER)
        if is_shared is not None:
            _next_probe = time.monotonic() + PROBE_EVERY_SECONDS


def _is_shared(connection: BaseDatabaseWrapper, process: int) -> bool | None:
    """A pooler does not tell its clients its mode. But in session mode, no second client can get or move our server.

    Return None if the pool had no server for a second client although ours was idle. That is session mode, or a very
    busy moment in another.
    """
    with (
        closing(psycopg.connect(**connection.get_connection_params())) as other,
        cut_off_after(other, PROBE_SECONDS) as was_cut,
    ):
        try:
            for _ in range(PROBE_ROUNDS):
                # This begins a transaction, which keeps its server. Statement mode refuses that.
                is_shared = _process_of(other) == process or _process_of(connection.connection) != process
                other.rollback()
                if is_shared:
                    return True
        except psycopg.Error as error:
            if "statement pooling" in str(error):
                return True
            if was_cut.is_set():
                return None
            raise
    return False


def _process_of(session: psycopg.Connection[Any]) -> int:
    return int(session.execute("SELECT pg_backend_pid()").fetchall()[0][0])
