"""Going back to an earlier state never gives a number out twice.

Say that the ledger reached 15, and the database was then recovered to 9. A follower may hold entries up to 15, so the
next entry skips far past them. A follower that asks for what came after 13 is told that only 9 were kept.

`restore` knows that it went back. Point-in-time recovery and promotion start a new PostgreSQL timeline, and a dump is
loaded into another database, so the ledger keeps the identity of the one that it was last written in.
"""

import logging
from datetime import timedelta

from django.db import connection, transaction
from django.utils import timezone

from publishing.models import Fact
from publishing.support import locks, prepared

log = logging.getLogger(__name__)

NEXT_SEQUENCE = "ledger:next sequence"
WRITTEN_IN = "ledger:database"
LEAST_GAP, MAX_ENTRIES_A_SECOND = 1_000_000, 1000

IDENTITY = """
    CASE WHEN NOT pg_is_in_recovery() THEN concat_ws(
        ' ',
        (SELECT system_identifier FROM pg_control_system()),
        (SELECT oid FROM pg_database WHERE datname = current_database()),
        left(pg_walfile_name(pg_current_wal_lsn()), 8)
    ) END
"""
STATE = f"""
    SELECT
        (SELECT value::bigint FROM publishing_fact WHERE name = '{NEXT_SEQUENCE}'),
        (SELECT value <> {IDENTITY} FROM publishing_fact WHERE name = '{WRITTEN_IN}')
"""
LAST_ENTRY = "SELECT sequence, published_at FROM publishing_publication ORDER BY sequence DESC LIMIT 1"
LAST_UP_TO = "SELECT coalesce(max(sequence), 0) FROM publishing_share WHERE sequence <= %s"
NUMBERED = ("publishing_publication", "publishing_submission", "publishing_draft")
"""Stored rows carry the ids of the first of these tables, and operators name the rows of the others by number."""


def identity() -> str | None:
    """A standby has none yet."""
    found: str | None = prepared.value(f"SELECT {IDENTITY}")
    return found


@transaction.atomic
def notice(known_position: int = 0) -> None:
    """Leave a gap if the database has gone back. `known_position` is one that this machine has seen it reach."""
    if (here := identity()) is None:
        return
    [(position, written_at)] = prepared.run(LAST_ENTRY) or [(0, None)]
    is_short = position < known_position
    if Fact.read(WRITTEN_IN) == here and not is_short:
        return
    locks.take("ledger")
    if Fact.read(WRITTEN_IN) not in (None, here) or is_short:
        log.warning("The database has gone back to ledger entry %s, so the next entry will leave a gap.", position)
        skip_after_restore(timezone.now() - written_at if written_at else timedelta(0))
    Fact.write(WRITTEN_IN, here)


def first_after_gap() -> int:
    """Return the least number that the next entry may have. A promotion under a running server is noticed here."""
    [(first, has_moved)] = prepared.run(STATE)
    if has_moved:
        notice()
        return first_after_gap()
    return int(first or 0)


def skip_after_restore(since_backup: timedelta) -> None:
    """Leave a gap that is wider than anything that could have been published in the time that was lost."""
    gap = LEAST_GAP + MAX_ENTRIES_A_SECOND * max(int(since_backup.total_seconds()), 0)
    [(position, _)] = prepared.run(LAST_ENTRY) or [(0, None)]
    Fact.write(NEXT_SEQUENCE, str(max(position, int(Fact.read(NEXT_SEQUENCE) or 0)) + gap))
    Fact.objects.filter(name=WRITTEN_IN).delete()
    with connection.cursor() as cursor:
        for table in NUMBERED:
            counter = f"pg_get_serial_sequence('{table}', 'id')"
            cursor.execute(f"SELECT setval({counter}, nextval({counter}) + %s)", [gap])


def kept_by_restore(sequence: int) -> int | None:
    """If a follower's sequence number was lost in going back, return the last entry that was kept before it."""
    kept = int(prepared.value(LAST_UP_TO, [sequence]))
    if kept == sequence:
        return None
    [(first, has_moved)] = prepared.run(STATE)
    return kept if first or has_moved else None
