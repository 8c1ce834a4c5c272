"""The `gridpost` command, which is also `manage.py`."""

import atexit
import os
import shutil
import signal
import sys
import tempfile
from contextlib import ExitStack

import django
from django.core.exceptions import ImproperlyConfigured
from django.core.management import ManagementUtility, get_commands, load_command_class
from django.db import OperationalError

from gridpost import __version__, home
from publishing.compat import PACKAGES

NEEDS_NO_DATABASE = {"check", "collectstatic", "findstatic", "diffsettings", "spectacular", "help"}
LEAVES_SCHEMA = {"makemigrations", "showmigrations", "sqlmigrate", "squashmigrations"}
OWN_APPS = PACKAGES


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if name in ("--version", "version"):
        print(__version__)
        return
    if name == "replay":
        _use_scratch_home()
    if name in ("demo", "dev"):
        os.environ.setdefault(home.HOME.name, home.DEMO_HOME)
        # Its tables are small, and handing each step to another thread costs more than the step.
        os.environ.setdefault("POLARS_MAX_THREADS", "1")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridpost.settings")
    # Leave through `finally` blocks, so that an embedded database is stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        django.setup()
        _run(name)
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except OperationalError as error:
        sys.exit(f"The database is not available: {error}")
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _use_scratch_home() -> None:
    """An empty installation that lasts for this command, whatever the environment points at."""
    scratch = tempfile.mkdtemp(prefix="gridpost-scratch-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    os.environ[home.HOME.name] = scratch
    os.environ.pop(home.DATABASE_URL.name, None)
    os.environ.pop(home.BROKER_URL.name, None)


def _run(name: str) -> None:
    from gridpost.services import database

    if name in ("--help", "-h") or sys.argv[1:] == ["help"]:
        print(_overview())
        return
    with ExitStack() as stack:
        if name in get_commands() and name not in NEEDS_NO_DATABASE and not {"--help", "-h"} & set(sys.argv):
            command = load_command_class(get_commands()[name], name)
            if getattr(command, "needs_database", True):
                stack.enter_context(database.running())
                if getattr(command, "needs_migrations", name not in LEAVES_SCHEMA):
                    database.migrate()
        ManagementUtility(["gridpost", *sys.argv[1:]]).execute()


def _overview() -> str:
    own = {name: app for name, app in sorted(get_commands().items()) if app.partition(".")[0] in OWN_APPS}
    lines = [f"  {name:<16}{load_command_class(app, name).help}" for name, app in own.items()]
    return "\n".join(
        ["Usage: gridpost COMMAND [--help]", "", *lines, "", "Django's commands work too: gridpost help --commands"]
    )
