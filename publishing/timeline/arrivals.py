"""When a submission arrived, and whether everything that arrived by a deadline has been stored.

Whoever may still store something that arrived at 09:59:50 holds a shared advisory lock named for that second. A close
looks for such locks and leaves its work for the next sweep, so it never makes a sender wait.

A request takes its own lock once it has a thread. Until then it has no database connection, so its web process covers
for it with a `Watermark`: one lock that is always held, named for its oldest unfinished submission or else the present.
"""

import logging
import math
import secrets
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime

from django.db import Error, connection
from django.utils import timezone

log = logging.getLogger(__name__)

STAMP = "gridpost.arrival"
"""Where a request has its `Stamp`, if Gridpost's own web server received it."""
LOCK_SPACE = 0x53494252
# A web process that is frozen or cut off holds up closes for no longer than this.
SILENT_SECONDS = 30
UNDER_WAY = """
    SELECT EXISTS (
        SELECT FROM pg_locks
        WHERE locktype = 'advisory' AND classid = %s AND objid::bigint <= %s AND objsubid = 1
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    )
"""
TAKE_OVER = "SELECT NOT pg_try_advisory_xact_lock_shared(%(token)s) FROM pg_advisory_lock_shared(%(key)s)"
MOVE = "SELECT pg_advisory_unlock_shared(%(old)s) FROM pg_advisory_lock_shared(%(new)s)"


@dataclass(frozen=True)
class Cover:
    """One unbroken session of a watermark."""

    since: datetime
    token: int
    """A lock that the session holds alone, by which others can tell that it is alive."""


@dataclass(frozen=True, eq=False)
class Stamp:
    at: datetime
    watermark: "Watermark"

    def release(self) -> None:
        """Call it once the request has been stored or refused."""
        self.watermark.forget(self)


class Watermark:
    """Holds back the closes that a web process may still have submissions for. It takes one database connection."""

    def __init__(self) -> None:
        self.cover: Cover | None = None
        self._unfinished: set[Stamp] = set()
        self._lock = threading.Lock()
        self._held = 0

    def stamp(self) -> Stamp:
        """Note that a submission has just arrived. This never waits for the database."""
        with self._lock:
            stamp = Stamp(timezone.now(), self)
            self._unfinished.add(stamp)
        return stamp

    def forget(self, stamp: Stamp) -> None:
        with self._lock:
            self._unfinished.discard(stamp)

    def start(self) -> None:
        threading.Thread(target=self._keep_up, name="watermark", daemon=True).start()

    def advance(self) -> None:
        """Move the lock up to the oldest unfinished submission. Always call it on the same thread."""
        with self._lock:
            key = _key(min((stamp.at for stamp in self._unfinished), default=timezone.now()))
        with connection.cursor() as cursor:
            if self.cover:
                cursor.execute(MOVE, {"old": self._held, "new": key})
            else:
                token = secrets.randbits(63)
                cursor.execute(f"SET idle_session_timeout = '{SILENT_SECONDS}s'")
                cursor.execute("SELECT pg_advisory_lock(%s), pg_advisory_lock_shared(%s)", [token, key])
                self.cover = Cover(timezone.now(), token)
        self._held = key

    def disconnect(self) -> None:
        """The next `advance` starts a new session."""
        self.cover = None
        with suppress(Error):
            connection.close()

    def _keep_up(self) -> None:
        while True:
            try:
                self.advance()
            except Exception as error:
                was_covered = self.cover is not None
                self.disconnect()
                if was_covered:
                    log.warning("Closes cannot wait for this web process until it has reconnected: %s", error)
                    continue
            # Closes fall on whole seconds, so the lock moves just after each.
            time.sleep(1.01 - time.time() % 1)


@contextmanager
def arriving(stamp: Stamp | None = None) -> Iterator[datetime]:
    """Gives the time of arrival. Enter it once the whole body is in, and commit before leaving it."""
    key = _key(stamp.at if stamp else timezone.now())
    try:
        yield _hold(key, stamp)
    finally:
        # A connection that is lost has let go of its locks.
        with suppress(Error), connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock_shared(%s)", [key])


def _hold(key: int, stamp: Stamp | None) -> datetime:
    """Take the lock, and return the earliest time since which closes have been waiting for this request.

    That is its stamp, unless the watermark lost its connection meanwhile. A close may then have run, and a bid that
    was accepted after it would never reach the market.
    """
    cover = stamp.watermark.cover if stamp else None
    with connection.cursor() as cursor:
        if not (stamp and cover):
            cursor.execute("SELECT pg_advisory_lock_shared(%s)", [key])
        elif cursor.execute(TAKE_OVER, {"key": key, "token": cover.token}).fetchone()[0]:
            return max(stamp.at, cover.since)
    return timezone.now()


def are_stored(deadline: datetime) -> bool:
    """True once the deadline, which includes its own instant, is past and nothing that met it is still under way."""
    if timezone.now() <= deadline:
        return False
    with connection.cursor() as cursor:
        return not cursor.execute(UNDER_WAY, [LOCK_SPACE, _second(deadline)]).fetchone()[0]


def _key(instant: datetime) -> int:
    """`pg_locks` shows the two halves as `classid` and `objid`."""
    return LOCK_SPACE << 32 | _second(instant)


def _second(instant: datetime) -> int:
    return math.ceil(instant.timestamp())
