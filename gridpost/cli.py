"""The `gridpost` command, which is also `manage.py`."""

import ast
import atexit
import os
import shutil
import signal
import sys
import tempfile
from argparse import ArgumentParser
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured

from gridpost import __version__, home, starting
from publishing.compat import PACKAGES
from publishing.market.definition import FILE
from publishing.market.loading import DEFAULT, MARKET, current, shipped_names

NEEDS_NO_DATABASE = {"check", "collectstatic", "findstatic", "diffsettings", "spectacular", "help"}
LEAVES_SCHEMA = {"makemigrations", "showmigrations", "sqlmigrate", "squashmigrations"}
OWN_APPS = PACKAGES
FEATURES = {"replay": "oasis"}
"""The feature that each of these commands belongs to."""


def main() -> None:
    name = sys.argv[1] if len(sys.argv) > 1 else "--help"
    if name in ("--version", "version"):
        print(__version__)
        return
    if name == "replay":
        _use_scratch_home()
    _choose_market(name, sys.argv[2:])
    if name in ("demo", "dev"):
        os.environ.setdefault(home.HOME.name, _demo_home())
        # Its tables are small, and handing each step to another thread costs more than the step.
        os.environ.setdefault("POLARS_MAX_THREADS", "1")
    os.environ.setdefault("DJANGO_SETTINGS_MODULE", "gridpost.settings")
    # Leave through `finally` blocks, so that an embedded database is stopped.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(128 + signal.SIGTERM))
    try:
        if name in ("--help", "-h") or sys.argv[1:] == ["help"]:
            print(_overview())
        else:
            _start(name)
    except ImproperlyConfigured as error:
        sys.exit(str(error))
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


def _choose_market(name: str, arguments: list[str]) -> None:
    """Django's settings come from the market, so an argument that names one is read before they are."""
    parser = ArgumentParser(add_help=False, allow_abbrev=False)
    parser.add_argument("--market", nargs="?")
    given, words = parser.parse_known_args(arguments)
    chosen = os.environ.get(MARKET.name, "").strip()
    if name == "demo":
        chosen = given.market or chosen
    elif name == "market" and words[:1] == ["check"] and not {"--help", "-h"} & set(words):
        chosen = words[1] if words[1:] else chosen
    elif name == "market":
        chosen = ""
    # The processes that a command starts may have another working directory.
    is_folder = chosen and chosen not in shipped_names() and Path(chosen).expanduser().exists()
    os.environ[MARKET.name] = str(Path(chosen).expanduser().resolve()) if is_folder else chosen


def _demo_home() -> str:
    market = Path(MARKET.get()).name
    return home.DEMO_HOME if market == DEFAULT else f"{home.DEMO_HOME}-{market}"


def _use_scratch_home() -> None:
    """An empty installation that lasts for this command, whatever the environment points at."""
    scratch = tempfile.mkdtemp(prefix="gridpost-scratch-")
    atexit.register(shutil.rmtree, scratch, ignore_errors=True)
    os.environ[home.HOME.name] = scratch
    os.environ.pop(home.DATABASE_URL.name, None)
    os.environ.pop("DATABASE_REPLICA_URL", None)
    os.environ.pop(home.BROKER_URL.name, None)


def _start(name: str) -> None:
    # Django is imported only here, so that the overview comes at once.
    with starting.importing():
        import django
        from django.db import OperationalError

        from publishing.support import locks

        django.setup()
    try:
        _run(name)
    except OperationalError as error:
        sys.exit(locks.BUSY if locks.is_failed_wait(error) else f"The database is not available: {error}")


def _run(name: str) -> None:
    from django.core.management import ManagementUtility, get_commands, load_command_class

    from gridpost.services import database

    with ExitStack() as stack:
        _require_feature(name)
        if name in get_commands() and name not in NEEDS_NO_DATABASE and not {"--help", "-h"} & set(sys.argv):
            command = load_command_class(get_commands()[name], name)
            if getattr(command, "needs_database", True):
                stack.enter_context(database.running())
                if getattr(command, "needs_migrations", name not in LEAVES_SCHEMA):
                    database.migrate()
        ManagementUtility(["gridpost", *sys.argv[1:]]).execute()


def _is_offered(name: str) -> bool:
    return name not in FEATURES or FEATURES[name] in current().features


def _require_feature(name: str) -> None:
    if not _is_offered(name):
        sys.exit(f'{name} needs "{FEATURES[name]}" among the features in {current().folder / FILE}.')


def _overview() -> str:
    packages = [Path(spec.origin).parent for spec in map(find_spec, OWN_APPS) if spec and spec.origin]
    files = {file.stem: file for package in packages for file in package.glob("management/commands/[!_]*.py")}
    lines = [f"  {name:<16}{_help_in(file)}" for name, file in sorted(files.items()) if _is_offered(name)]
    return "\n".join(
        ["Usage: gridpost COMMAND [--help]", "", *lines, "", "Django's commands work too: gridpost help --commands"]
    )


def _help_in(file: Path) -> str:
    """Read a command's `help` from its source, since importing it would need the whole of Django set up."""
    [command] = [node for node in ast.parse(file.read_bytes()).body if getattr(node, "name", "") == "Command"]
    assignments = (node for node in ast.iter_child_nodes(command) if isinstance(node, ast.Assign))
    return next(str(ast.literal_eval(node.value)) for node in assignments if ast.unparse(node.targets[0]) == "help")
