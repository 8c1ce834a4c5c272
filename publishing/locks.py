"""PostgreSQL advisory locks. Each ends with its transaction or connection, so a dead process holds none."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from datetime import date

from django.db import Error, connection

# Bounds the locks that one backfill takes, since PostgreSQL's lock table is of fixed size.
DAY_SLOTS = 512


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
    """Become the only writer of these (report, trade date) pairs."""
    take(*(f"day {slug} {day.toordinal() % DAY_SLOTS if day else ''}" for slug, day in days))


@contextmanager
def alone(name: str, *, wait: bool = False) -> Iterator[bool]:
    """True for one process at a time, across transactions. Lets a doubled sweep step aside."""
    with connection.cursor() as cursor:
        taking = "SELECT true FROM pg_advisory_lock(%s)" if wait else "SELECT pg_try_advisory_lock(%s)"
        cursor.execute(taking, [_number(name)])
        first = bool(cursor.fetchone()[0])
    try:
        yield first
    finally:
        if first:
            # If the connection is gone, so is the lock.
            with suppress(Error), connection.cursor() as cursor:
                cursor.execute("SELECT pg_advisory_unlock(%s)", [_number(name)])
