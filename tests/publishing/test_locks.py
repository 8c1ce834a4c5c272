from concurrent.futures import ThreadPoolExecutor
from datetime import date

import pytest
from django.db import OperationalError, connection, transaction

from publishing import calendar
from publishing.support import locks
from tests.live import wait_until


def is_free(slug, day):
    try:
        with transaction.atomic(), connection.cursor() as cursor:
            cursor.execute("SET LOCAL lock_timeout = 50")
            locks.take_days([(slug, day)])
        return True
    except OperationalError:
        return False
    finally:
        connection.close()


@pytest.mark.parametrize(
    ("slug", "day", "expected"),
    [
        ("lmp-rtd", date(2024, 2, 29), False),
        ("lmp-rtd", date(2026, 7, 15), False),
        ("lmp-rtd", date(2026, 7, 16), True),
        ("lmp-rtd", None, True),
        ("lmp-dam", date(2024, 2, 29), True),
    ],
)
def test_a_backfill_of_years_locks_its_own_days_and_leaves_today_free(public, slug, day, expected):
    locks.take_days(("lmp-rtd", past) for past in calendar.dates(date(2020, 1, 1), date(2026, 7, 15)))
    with ThreadPoolExecutor(1) as other:
        assert other.submit(is_free, slug, day).result() is expected


def test_a_session_lock_is_freed_even_if_its_unlocking_is_cancelled(public):
    def cancel_unlocking(execute, sql, params, many, context):
        if "unlock" in sql:
            sql = "SELECT pg_cancel_backend(pg_backend_pid()), pg_sleep(5), %s"
        return execute(sql, params, many, context)

    def sweep():
        with connection.execute_wrapper(cancel_unlocking), locks.alone("sweep") as first:
            return first

    def is_free_now():
        with locks.alone("sweep") as first:
            return first

    with ThreadPoolExecutor(1) as worker:
        assert worker.submit(sweep).result()
        wait_until(is_free_now, 5, "the lock")
