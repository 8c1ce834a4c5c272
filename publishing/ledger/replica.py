"""A hot standby that serves the stored values of public reports.

The primary always says which entries make up an answer, so corrections and withdrawals hold at once however far the
replica lags. What an entry published never changes, so any copy that has the entry has the same values. Say that an
answer is drawn from entries 7 and 12. If the replica has entry 12, with the primary's hash, it has all that came
before, and the values are fetched from it. If it has not, or does not answer, they are fetched from the primary.
"""

import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import psycopg
from django.core.exceptions import ImproperlyConfigured
from django.utils import timezone

from publishing.support import prepared
from publishing.support.conf import Setting
from publishing.support.impatience import cut_off_after

URL = Setting("DATABASE_REPLICA_URL", "", "A hot standby of DATABASE_URL, which takes the public reads.")
PATIENCE = Setting("GRIDPOST_REPLICA_SECONDS", 5.0, "How long to wait for the replica before asking the primary.")
REST_SECONDS = 10
"""After a failure, this process leaves the replica alone for so long."""
HASH = "SELECT chain_hash FROM publishing_share WHERE sequence = %s"
LAST_ENTRY = "SELECT sequence, chain_hash FROM publishing_share ORDER BY sequence DESC LIMIT 1"
OLDEST_AFTER = "SELECT published_at FROM publishing_publication WHERE sequence > %s ORDER BY sequence LIMIT 1"
# A standby that has been promoted goes its own way, and may prune what the primary still has.
BEGIN = "SELECT pg_is_in_recovery(), set_config('TimeZone', 'UTC', true), set_config('jit', 'off', true)"

log = logging.getLogger(__name__)
_of_thread = threading.local()
_resting_until = 0.0


class Unusable(Exception):
    pass


def url() -> str:
    text = URL.get()
    try:
        if not text or (text.startswith(("postgres://", "postgresql://")) and psycopg.conninfo.conninfo_to_dict(text)):
            return text
    except psycopg.Error:
        pass
    raise ImproperlyConfigured(f"{URL.name} is not like postgresql://user:password@host:5432/name.")


@dataclass(frozen=True)
class Source:
    """Runs queries for values that were published by a given entry, or before it."""

    sequence: int
    chain_hash: bytes

    @classmethod
    def up_to(cls, sequence: int) -> "Source":
        return cls(sequence, prepared.value(HASH, [sequence]))

    def run(self, sql: str, params: Any = None) -> list[Any]:
        try:
            with _transaction() as standby:
                if standby.execute(HASH, [self.sequence]).fetchone() == (self.chain_hash,):
                    return standby.execute(sql, params, binary=True).fetchall()
        except Unusable:
            pass
        return prepared.run(sql, params)


def lag() -> timedelta | None:
    """Return the age of the oldest entry that the replica lacks. None if it is down, promoted or another database's."""
    try:
        with _transaction() as standby:
            sequence, chain_hash = standby.execute(LAST_ENTRY).fetchone() or (0, None)
    except Unusable:
        return None
    if prepared.value(HASH, [sequence]) != chain_hash:
        return None
    oldest: datetime | None = prepared.value(OLDEST_AFTER, [sequence])
    return timezone.now() - oldest if oldest else timedelta(0)


@contextmanager
def _transaction() -> Iterator[psycopg.Connection[Any]]:
    """All that is asked inside goes to one server, and leaves nothing behind, so any pooler may stand between."""
    global _resting_until
    if time.monotonic() < _resting_until:
        raise Unusable
    standby = getattr(_of_thread, "connection", None)
    try:
        if standby is None or standby.closed:
            standby = _of_thread.connection = psycopg.connect(url(), connect_timeout=2, prepare_threshold=None)
        with cut_off_after(standby, PATIENCE.get()):
            if not standby.execute(BEGIN).fetchall()[0][0]:
                raise Unusable("it is not a standby")
            yield standby
            standby.rollback()
    except (psycopg.Error, Unusable) as error:
        if standby is not None:
            standby.close()
        _resting_until = time.monotonic() + REST_SECONDS
        log.warning("The primary is taking the replica's reads: %s", error)
        raise Unusable from error
