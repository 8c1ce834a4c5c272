"""The import paths and names of earlier releases, which keep working. `compat.toml` lists them.

An old path gives the same module object as the new one, so nothing is declared or registered twice. A module
that has neither moved nor lost a name is imported in the ordinary way.
"""

import sys
import tomllib
from collections.abc import Callable, Sequence
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from pathlib import Path
from types import ModuleType

PACKAGES = ("gridpost", "markets", "participants", "reference_levels", "oasis", "cmri", "publishing")

_TABLES = tomllib.loads(Path(__file__).with_suffix(".toml").read_text())
MOVED: dict[str, str] = _TABLES["moved"]
RENAMED: dict[str, dict[str, str]] = _TABLES["renamed"]


def present_path(path: str) -> str:
    for old in sorted(MOVED, key=len, reverse=True):
        if path == old or path.startswith(f"{old}."):
            return MOVED[old] + path.removeprefix(old)
    return path


def _old_names(module: ModuleType) -> Callable[[str], object]:
    """A module's `__getattr__`, which Python asks only for names that the module does not have."""

    def find(name: str) -> object:
        new = RENAMED[module.__name__].get(name, name)
        if ":" in new:
            path, _, attribute = new.partition(":")
            return _follow(import_module(path), attribute)
        if new.partition(".")[0] in vars(module):
            return _follow(module, new)
        raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}", name=name, obj=module)

    return find


def _follow(found: object, steps: str) -> object:
    for step in filter(None, steps.split(".")):
        found = found[step] if isinstance(found, dict) else getattr(found, step)
    return found


class _AliasLoader(Loader):
    def exec_module(self, module: ModuleType) -> None:
        sys.modules[module.__name__] = import_module(present_path(module.__name__))


class _SourceLoader(SourceFileLoader):
    def exec_module(self, module: ModuleType) -> None:
        vars(module)["__getattr__"] = _old_names(module)
        super().exec_module(module)


class _Finder(MetaPathFinder):
    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if path is None or name.partition(".")[0] not in PACKAGES:
            return None
        if present_path(name) != name:
            return ModuleSpec(name, _AliasLoader())
        if name not in RENAMED:
            return None
        spec = PathFinder.find_spec(name, path)
        if spec and spec.origin and type(spec.loader) is SourceFileLoader:
            spec.loader = _SourceLoader(name, spec.origin)
        return spec


def install() -> None:
    if not any(isinstance(finder, _Finder) for finder in sys.meta_path):
        sys.meta_path.insert(0, _Finder())
