"""Limits on how long one SQL statement may take."""

from typing import Any

from django.conf import settings

from publishing.support.conf import Setting

WEB_STATEMENT_SECONDS = Setting("GRIDPOST_WEB_STATEMENT_SECONDS", 60, "The longest SQL statement in a request.")
TASK_STATEMENT_SECONDS = Setting("GRIDPOST_TASK_STATEMENT_SECONDS", 600, "The longest SQL statement in a task.")


def limit_statements(seconds: Setting[int]) -> None:
    """For every connection that this process opens from now on. Servers call it, and so they also refuse a standby."""
    database: dict[str, Any] = settings.DATABASES["default"]
    database["NEEDS_PRIMARY"] = True
    database["SESSION"] |= {
        "statement_timeout": f"{seconds.get()}s",
        # A wait for a lock ends a little sooner, so that it is known for what it is.
        "lock_timeout": f"{seconds.get() * 900}ms",
        # On a long ledger the planner overrates quick queries, and would spend longer compiling than running them.
        "jit": "off",
    }
