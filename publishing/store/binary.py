"""Queries answered in PostgreSQL's binary form, which spares payloads a trip through hexadecimal."""

from typing import Any

import psycopg
from django.db import connection
from django.db.backends.utils import CursorWrapper


class BinaryCursor(psycopg.Cursor[Any]):
    def execute(self, query: Any, params: Any = None, **options: Any) -> "BinaryCursor":
        # Never prepared: the best plan depends on how many dates and series are asked for.
        return super().execute(query, params, binary=True, prepare=False)


def fetch_binary(sql: str, params: Any) -> list[Any]:
    connection.ensure_connection()
    # Django's wrappers translate errors, and count the query when a test is counting.
    wrap = connection.make_debug_cursor if connection.queries_logged else connection.make_cursor
    cursor: CursorWrapper = wrap(BinaryCursor(connection.connection))  # type: ignore[arg-type]
    with cursor:
        cursor.execute(sql, params)
        return list(cursor.fetchall())
