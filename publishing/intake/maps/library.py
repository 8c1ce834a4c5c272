"""The maps that have names: those in the market's own `maps/` folder, and then those that ship."""

import difflib
import re
import tomllib
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from publishing import market
from publishing.intake import encoding
from publishing.market.loading import SHIPPED
from publishing.support.faults import Fault, Refused

FOLDER = "maps"
NAME = re.compile(r"[\w.-]+")


@dataclass(frozen=True)
class NamedMap:
    name: str
    file: Path
    is_shipped: bool

    @property
    def text(self) -> str:
        try:
            data = self.file.read_bytes()
        except OSError as error:
            raise Refused(Fault(f"the map cannot be read: {error.strerror}", self.name)) from None
        return data.decode(encoding.wide(data) or "utf-8", "replace").lstrip("\ufeff")

    @property
    def title(self) -> str:
        """Empty if the map is broken. Its fault is told to whoever uses it."""
        with suppress(Refused, ValueError):
            return str(tomllib.loads(self.text).get("title", ""))
        return ""


def shipped_maps() -> dict[str, NamedMap]:
    return _in(SHIPPED / FOLDER, is_shipped=True)


def named_maps() -> dict[str, NamedMap]:
    """Read afresh each time, so that a new map needs no restart."""
    own = _in(market.current().folder / FOLDER, is_shipped=False)
    return dict(sorted((shipped_maps() | own).items()))


def _in(folder: Path, *, is_shipped: bool) -> dict[str, NamedMap]:
    files = (file for file in folder.glob("*.toml") if NAME.fullmatch(file.stem) and not file.name.startswith("."))
    return {file.stem: NamedMap(file.stem, file, is_shipped) for file in files}


def no_such_map(name: str) -> str:
    near = difflib.get_close_matches(name, named_maps(), cutoff=0.5)
    nearest = f" (the nearest: {', '.join(near)})" if near else ""
    return f"no map is called {name[:80]!r}{nearest}; `gridpost maps` lists them"
