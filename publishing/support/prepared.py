"""The statements that every request or submission runs. Compiling and planning one costs more than running it.

PostgreSQL may keep one plan for all values, so write a statement that has one index to choose. Answers come in binary
form, which spares payloads a trip through hexadecimal.
"""

from collections.abc import Sequence
from typing import Any, TypeVar

import psycopg
from django.db import connection
from django.db.backends.utils import CursorWrapper
from django.db.models import Model

M = TypeVar("M", bound=Model)


class PreparedCursor(psycopg.Cursor[Any]):
    def execute(self, query: Any, params: Any = None, **options: Any) -> "PreparedCursor":
        # Only for now, or psycopg would forget every statement whenever a savepoint is rolled back.
        self.connection.prepare_threshold = 0
        try:
            return super().execute(query, params, binary=True, prepare=True)
        finally:
            self.connection.prepare_threshold = None


def run(sql: str, params: Any = None) -> list[Any]:
    """The statement's rows, if it gives any."""
    connection.close_if_health_check_failed()
    connection.ensure_connection()
    # Django's wrappers translate errors, and count the query when a test is counting.
    wrap = connection.make_debug_cursor if connection.queries_logged else connection.make_cursor
    with connection.wrap_database_errors:
        raw = PreparedCursor(connection.connection)
        cursor: CursorWrapper = wrap(raw)  # type: ignore[arg-type]
        with cursor:
            cursor.execute(sql, params)
            if connection.queries_logged:
                connection.queries_log[-1]["sql"] = sql  # psycopg does not give Django a prepared statement's text
            return raw.fetchall() if raw.rownumber is not None else []


def value(sql: str, params: Any = None) -> Any:
    """The first column of the first row, or None."""
    rows = run(sql, params)
    return rows[0][0] if rows else None


def run_for_each(sql: str, keys: Sequence[Any], *params: Any) -> list[Any]:
    """Run a statement with `= {keys}` before its other parameters. One key alone gets a plan that can be kept."""
    if len(keys) == 1:
        return run(sql.format(keys="%s"), [keys[0], *params])
    return run(sql.format(keys="ANY(%s)"), [list(keys), *params]) if keys else []


def columns(model: type[Model]) -> str:
    """What `instance` needs to be selected."""
    return ", ".join(f"{field.model._meta.db_table}.{field.column}" for field in model._meta.concrete_fields)


def instance(model: type[M], values: Sequence[Any]) -> M:
    return model.from_db(connection.alias, [field.attname for field in model._meta.concrete_fields], values)


def instances(model: type[M], where: str = "true", params: Any = None) -> list[M]:
    """In order of primary key. For a model whose fields need no converting."""
    sql = f"SELECT {columns(model)} FROM {model._meta.db_table} WHERE {where} ORDER BY {model._meta.pk.column}"
    return [instance(model, values) for values in run(sql, params)]
