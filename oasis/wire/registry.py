"""Every layout and group. The modules of `oasis.layouts` fill it at start-up."""

from collections.abc import Iterator
from dataclasses import replace

from oasis.wire import columns
from oasis.wire.groups import Group, Part
from oasis.wire.layout import Layout

LAYOUTS: dict[str, list[Layout]] = {}
GROUPS: dict[str, Group] = {}
LOADED_ONLY: list[Layout] = []


def serve(*declarations: Layout | Group) -> None:
    for declared in declarations:
        if isinstance(declared, Layout):
            _add(declared)
        elif GROUPS.setdefault(declared.id, declared) is not declared:
            raise ValueError(f"Two groups are called {declared.id}.")


def accept(layout: Layout) -> None:
    """Load files in a layout that is no longer written."""
    if layout.applies:
        LOADED_ONLY.append(layout)


def trim_groups() -> None:
    """Once all are declared, keep of each group the parts that this market has."""
    for name, group in list(GROUPS.items()):
        parts = [part for part in group.parts if _is_served(part)]
        if not parts:
            del GROUPS[name]
        elif len(parts) < len(group.parts):
            GROUPS[name] = replace(group, parts=parts)


def _is_served(part: Part) -> bool:
    layouts = LAYOUTS.get(part.query, [])
    return any(not (part.market and each.market_names) or part.market in each.market_names.values() for each in layouts)


def _add(layout: Layout) -> None:
    if not layout.applies:
        return
    if problem := columns.problem(layout):
        raise ValueError(f"{layout}: {problem}.")
    for other in LAYOUTS.get(layout.query, []):
        if not set(other.versions) & set(layout.versions):
            continue
        if not layout.market_names or set(other.market_names) & set(layout.market_names):
            raise ValueError(f"{layout} and {other} serve the same version and market.")
        if columns.csv_form(other).names != columns.csv_form(layout).names:
            raise ValueError(f"{layout} and {other} may share a file, so they need the same header.")
    LAYOUTS.setdefault(layout.query, []).append(layout)


def every_layout() -> Iterator[Layout]:
    for layouts in LAYOUTS.values():
        yield from layouts


def versions(query: str) -> list[int]:
    return sorted({version for layout in LAYOUTS[query] for version in layout.versions})


def at_version(query: str, version: int) -> list[Layout]:
    """The layouts of the latest version up to this one, or else of the first."""
    known = versions(query)
    nearest = max((served for served in known if served <= version), default=known[0])
    return [layout for layout in LAYOUTS[query] if nearest in layout.versions]
