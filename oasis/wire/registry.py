"""Every layout and group. The modules of `oasis.layouts` fill it at start-up."""

from collections.abc import Iterator

from oasis.wire import columns
from oasis.wire.groups import Group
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
    LOADED_ONLY.append(layout)


def _add(layout: Layout) -> None:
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
