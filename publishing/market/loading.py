"""Finding and reading a market's folder."""

import runpy
import tomllib
from datetime import date
from functools import cache
from importlib import import_module, resources
from pathlib import Path

from django.core.exceptions import ImproperlyConfigured
from pydantic import ValidationError

from publishing.market.definition import Definition
from publishing.support.conf import Setting

FILE = "market.toml"
SHIPPED = "markets"
"""The package that holds the definitions that ship. The engine takes only data from it."""

MARKET: Setting[str] = Setting(
    "GRIDPOST_MARKET", import_module(SHIPPED).DEFAULT, "A market's folder, or the name of a market that ships."
)


@cache
def current() -> Definition:
    return read(find(MARKET.get()))


def find(name: str) -> Path:
    for folder in (Path(str(resources.files(SHIPPED))) / name, Path(name).expanduser()):
        if (folder / FILE).is_file():
            return folder.resolve()
    raise ImproperlyConfigured(f"{MARKET.name}={name!r} is neither a folder with a {FILE} nor a market that ships.")


def read(folder: Path) -> Definition:
    file = folder / FILE
    try:
        keys = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        return Definition.model_validate(keys | {"folder": folder})
    except ValidationError as error:
        faults = [f"{file}: {'.'.join(map(str, fault['loc']))}: {fault['msg']}" for fault in error.errors()]
        raise ImproperlyConfigured("\n".join(faults)) from None
    except (OSError, ValueError) as error:
        raise ImproperlyConfigured(f"{file}: {error}") from None


@cache
def holidays(source: str, year: int) -> frozenset[date]:
    """Return a year's dates from a source such as `holidays.py:federal`, a function in the market's folder."""
    if not source:
        return frozenset()
    file, _, function = source.partition(":")
    return frozenset(runpy.run_path(str(current().folder / file))[function](year))
