"""Finding and reading a market's folder."""

import tomllib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib import import_module, resources
from pathlib import Path
from typing import Any

from django.core.exceptions import ImproperlyConfigured
from pydantic import ValidationError

from publishing.market import references
from publishing.market.definition import FILE, Definition, Fault
from publishing.support.conf import Setting

SHIPPED = Path(str(resources.files("markets")))
"""The folder of the definitions that ship. The engine takes only data from it."""
DEFAULT: str = import_module("markets").DEFAULT

MARKET: Setting[str] = Setting("GRIDPOST_MARKET", DEFAULT, "A market's folder, or the name of a market that ships.")

STAND_INS = {"name": "Unnamed", "time_zone": "UTC", "currency": "XXX", "title": "Untitled"}
"""Each takes the place of a required key that has a fault."""
NOT_KEYS = ("folder", "faults")
CAUSES = {
    "missing": "This key is required.",
    "extra_forbidden": "There is no such key here.",
    "tuple_type": "It must be a list, in square brackets.",
    "string_type": "It must be text, in quotes.",
    "model_type": "It must be a table.",
    "dict_type": "It must be a table.",
}


@cache
def current() -> Definition:
    return read(find(MARKET.get()))


@cache
def default() -> Definition:
    """Return the market that the shipped reports are declared for."""
    return current() if current().folder == find(DEFAULT) else read(find(DEFAULT))


def shipped_names() -> list[str]:
    return sorted(file.parent.name for file in SHIPPED.glob(f"*/{FILE}"))


def find(name: str) -> Path:
    folder = SHIPPED / name if name in shipped_names() else Path(name).expanduser()
    if folder.name == FILE:
        folder = folder.parent
    if not (folder / FILE).is_file():
        raise ImproperlyConfigured(
            f"{MARKET.name}={name!r} is neither a folder with a {FILE} nor a market that ships"
            f" ({', '.join(shipped_names())}). `gridpost market new FOLDER` makes one."
        )
    return folder.resolve()


def read(folder: Path) -> Definition:
    """Read as much as is sound. Start-up stops later, with these faults and those of the catalogue together."""
    try:
        keys = tomllib.loads((folder / FILE).read_text(encoding="utf-8-sig"))
    except UnicodeDecodeError:
        raise refusal(folder, [Fault((), "It must be saved as UTF-8.")]) from None
    except (OSError, ValueError) as error:
        raise refusal(folder, [Fault((), str(error))]) from None
    faults = [Fault((name,), CAUSES["extra_forbidden"]) for name in NOT_KEYS if keys.pop(name, None) is not None]
    while True:
        try:
            definition = Definition.model_validate(keys | {"folder": folder})
            found = list(references.faults(definition))
        except ValidationError as error:
            found = list(_faults_of(error))
        if not found:
            return definition.model_copy(update={"faults": tuple(faults)})
        faults += [fault for fault in found if not _follows_from(fault, faults)]
        # From the last, so that taking an item out of a list does not move the others.
        for key in reversed(dict.fromkeys(fault.key for fault in found)):
            _leave_out(keys, key)


def refusal(folder: Path, faults: Iterable[Fault]) -> ImproperlyConfigured:
    return ImproperlyConfigured("\n".join(dict.fromkeys(fault.at(folder) for fault in faults)))


def _faults_of(error: ValidationError) -> Iterator[Fault]:
    for found in error.errors():
        key = tuple(part for part in found["loc"] if part != "[key]")
        cause = CAUSES.get(found["type"]) or found["msg"].removeprefix("Value error, ")
        if found["type"] == "extra_forbidden" and len(key) > 1 and key[-1] in Definition.model_fields:
            cause += " It belongs above the first table."
        yield Fault(key, cause)


def _follows_from(fault: Fault, earlier: list[Fault]) -> bool:
    """Leaving a key out can make its table incomplete, which is no fault of the author's."""
    return len(fault.key) > 1 and any(other.key[:2] == fault.key[:2] for other in earlier)


def _leave_out(keys: dict[str, Any], key: tuple[str | int, ...]) -> None:
    """Take out a key, or else the nearest table around it."""
    for depth in range(len(key), 0, -1):
        *path, last = key[:depth]
        table: Any = keys
        with suppress(KeyError, IndexError, TypeError):
            for part in path:
                table = table[part]
            if _is_required(key[:depth]):
                table[last] = STAND_INS[str(last)]
            else:
                del table[last]
            return


def _is_required(key: tuple[str | int, ...]) -> bool:
    match key:
        case ("name",) | ("time_zone",) | ("currency",) | ("obligations", _, "title"):
            return True
    return False
