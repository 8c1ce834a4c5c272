"""PostgreSQL advisory locks. Each ends with its transaction or connection, so a dead process holds none."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date

from django.db import Error, OperationalError, connection
from django.utils import timezone
from psycopg import errors

from publishing.support import prepared

MANY_DAYS = 8
TAKE = "SELECT count(pg_advisory_xact_lock(n)) FROM unnest(%s::bigint[]) n"
TAKE_IN_ORDER = """
    SELECT count(CASE WHEN shared THEN pg_advisory_xact_lock_shared(n) ELSE pg_advisory_xact_lock(n) END)
    FROM unnest(%s::bigint[], %s::boolean[]) AS wanted (n, shared)
"""
TRY_EACH = """
    SELECT CASE WHEN pg_try_advisory_xact_lock_shared(month) THEN pg_try_advisory_xact_lock(day) ELSE false END
    FROM unnest(%s::bigint[], %s::bigint[]) AS wanted (month, day)
"""
REPAIRING = "repairing"
"""Repairs and their previews take turns by this. Nothing else waits for it."""
DERIVING = "deriving"
"""Shared by whatever publishes derived rows. A withdrawal takes it alone, so that none of its own slips past."""
BUSY = "Other work, such as a backfill or a repair, is holding what this needs. Try again when it has finished."

Day = tuple[str, date | None]
"""A report and trade date."""


class GaveUpWaiting(OperationalError):
    """A statement that was taking locks ran out of time."""


def is_failed_wait(failure: BaseException | None) -> bool:
    """Whether a failure came of waiting for other work. The database itself is then well."""
    cause = failure.__cause__ if failure else None
    return isinstance(failure, GaveUpWaiting) or isinstance(cause, errors.LockNotAvailable | errors.DeadlockDetected)


@contextmanager
def _waiting() -> Iterator[None]:
    """`lock_timeout` is for each lock, so a statement that waits for several can reach `statement_timeout` first."""
    try:
        yield
    except OperationalError as error:
        if isinstance(error.__cause__, errors.QueryCanceled):
            raise GaveUpWaiting(*error.args) from error
        raise


def _number(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)


@_waiting()
def take(*names: str) -> None:
    """Wait for the locks, always in the same order so that two takers cannot deadlock."""
    prepared.run(TAKE, [sorted(set(map(_number, names)))])


def try_take(name: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_number(name)])
        return bool(cursor.fetchone()[0])


def take_shared(name: str, *, wait: bool = True) -> bool:
    """Any number may hold it at once, but not while someone has taken it with `take`."""
    taking = (
        "SELECT true FROM pg_advisory_xact_lock_shared(%s)" if wait else "SELECT pg_try_advisory_xact_lock_shared(%s)"
    )
    with connection.cursor() as cursor:
        cursor.execute(taking, [_number(name)])
        return bool(cursor.fetchone()[0])


def try_take_days(days: Iterable[Day]) -> set[Day]:
    """Like `take_days`, but it takes only those that are free, and returns them."""
    wanted = list(days)
    months = [_number(f"{slug} month {str(day)[:7]}") for slug, day in wanted]
    dates = [_number(f"{slug} {day}") for slug, day in wanted]
    with connection.cursor() as cursor:
        cursor.execute(TRY_EACH, [months, dates])
        return {day for day, (is_taken,) in zip(wanted, cursor.fetchall(), strict=True) if is_taken}


@_waiting()
def take_days(days: Iterable[Day]) -> None:
    """Become the only writer of these (report, trade date) pairs.

    PostgreSQL's lock table is of fixed size, so a backfill locks whole past months, which other writers share.
    """
    months: dict[tuple[str, str], set[str]] = defaultdict(set)
    for slug, day in days:
        months[slug, str(day)[:7]].add(str(day))
    this_month = f"{timezone.localtime(timezone=timezone.get_default_timezone()):%Y-%m}"
    names, shared = [], []
    for (slug, month), dates in sorted(months.items()):
        is_whole = len(dates) >= MANY_DAYS and month < this_month
        names += [f"{slug} month {month}", *(f"{slug} {day}" for day in sorted(() if is_whole else dates))]
        shared += [not is_whole, *[False] * (0 if is_whole else len(dates))]
    prepared.run(TAKE_IN_ORDER, [list(map(_number, names)), shared])


@contextmanager
def alone(name: str, *, wait: bool = False) -> Iterator[bool]:
    """True for one process at a time, across transactions. Lets a doubled sweep step aside."""
    with _closing_on_error(), connection.cursor() as cursor:
        taking = "SELECT true FROM pg_advisory_lock(%s)" if wait else "SELECT pg_try_advisory_lock(%s)"
        cursor.execute(taking, [_number(name)])
        first = bool(cursor.fetchone()[0])
    try:
        yield first
    finally:
        if first:
            with suppress(Error), _closing_on_error(), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_number(name)])


@contextmanager
def _closing_on_error() -> Iterator[None]:
    """A cancelled statement may leave a session's lock held, and only the end of the session is sure to free it."""
    try:
        yield
    except Error:
        connection.close()
        raise
