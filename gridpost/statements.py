"""Limits on how long one SQL statement may take."""

from django.conf import settings

from publishing.support.conf import Setting

WEB_STATEMENT_SECONDS = Setting("GRIDPOST_WEB_STATEMENT_SECONDS", 60, "The longest SQL statement in a request.")
TASK_STATEMENT_SECONDS = Setting("GRIDPOST_TASK_STATEMENT_SECONDS", 600, "The longest SQL statement in a task.")


def limit_statements(seconds: Setting[int]) -> None:
    """For every connection that this process opens from now on."""
    options = settings.DATABASES["default"]["OPTIONS"]
    assert isinstance(options, dict)
    # On a long ledger the planner overrates quick queries, and would spend longer compiling them than running them.
    options["options"] = f"{options.get('options', '')} -c statement_timeout={seconds.get()}s -c jit=off".strip()
