"""When a submission arrived, and whether everything that arrived by a deadline has been stored.

A request holds a shared advisory lock, named for the minute it came in, from just before its time is taken until it is
stored. A close looks for such locks and leaves its work for the next sweep, so it never makes a sender wait.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime

from django.db import Error, connection
from django.utils import timezone

LOCK_SPACE = 0x53494252
UNDER_WAY = """
    SELECT EXISTS (
        SELECT FROM pg_locks
        WHERE locktype = 'advisory' AND classid = %s AND objid::bigint <= %s AND objsubid = 2
            AND database = (SELECT oid FROM pg_database WHERE datname = current_database())
    )
"""


@contextmanager
def arriving() -> Iterator[datetime]:
    """Gives the time of arrival. Enter it once the whole body is in, and commit before leaving it."""
    key = [LOCK_SPACE, _minute(timezone.now())]
    try:
        with connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_lock_shared(%s, %s)", key)
        yield timezone.now()
    finally:
        # A connection that is lost has let go of its locks.
        with suppress(Error), connection.cursor() as cursor:
            cursor.execute("SELECT pg_advisory_unlock_shared(%s, %s)", key)


def are_stored(deadline: datetime) -> bool:
    """True once the deadline, which includes its own instant, is past and nothing that met it is still under way."""
    if timezone.now() <= deadline:
        return False
    with connection.cursor() as cursor:
        return not cursor.execute(UNDER_WAY, [LOCK_SPACE, _minute(deadline)]).fetchone()[0]


def _minute(instant: datetime) -> int:
    return math.ceil(instant.timestamp() / 60)
