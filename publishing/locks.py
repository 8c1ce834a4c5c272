"""PostgreSQL advisory locks. Each ends with its transaction or connection, so a dead process holds none."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date

from django.db import Error, connection

from publishing import calendar

MANY_DAYS = 8
TAKE_IN_ORDER = """
    SELECT count(CASE WHEN shared THEN pg_advisory_xact_lock_shared(n) ELSE pg_advisory_xact_lock(n) END)
    FROM unnest(%s::bigint[], %s::boolean[]) AS wanted (n, shared)
"""


def _number(name: str) -> int:
    return int.from_bytes(hashlib.blake2b(name.encode(), digest_size=8).digest(), signed=True)


def take(*names: str) -> None:
    """Wait for the locks, always in the same order so that two takers cannot deadlock."""
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT count(pg_advisory_xact_lock(n)) FROM unnest(%s::bigint[]) n", [sorted(set(map(_number, names)))]
        )


def try_take(name: str) -> bool:
    with connection.cursor() as cursor:
        cursor.execute("SELECT pg_try_advisory_xact_lock(%s)", [_number(name)])
        return bool(cursor.fetchone()[0])


def take_days(days: Iterable[tuple[str, date | None]]) -> None:
    """Become the only writer of these (report, trade date) pairs.

    PostgreSQL's lock table is of fixed size, so a backfill locks whole past months, which other writers share.
    """
    months: dict[tuple[str, str], set[str]] = defaultdict(set)
    for slug, day in days:
        months[slug, str(day)[:7]].add(str(day))
    names, shared = [], []
    for (slug, month), dates in sorted(months.items()):
        is_whole = len(dates) >= MANY_DAYS and month < str(calendar.today())[:7]
        names += [f"{slug} month {month}", *(f"{slug} {day}" for day in sorted(() if is_whole else dates))]
        shared += [not is_whole, *[False] * (0 if is_whole else len(dates))]
    with connection.cursor() as cursor:
        cursor.execute(TAKE_IN_ORDER, [list(map(_number, names)), shared])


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
