"""A group id names an archive: one period of one or more queries."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from publishing.declare import Grain


@dataclass(frozen=True)
class Part:
    query: str
    market: str = ""
    """As in market_run_id. Empty means all, and N in the member's name."""
    stem: str = ""
    """What stands for the query in the member's name, where that differs."""
    filters: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Group:
    """Each part is written at the group's version, or else the nearest that its query has."""

    id: str
    versions: tuple[int, ...]
    parts: Sequence[Part]
    period: Grain = Grain.DAY
    """One request covers the period of this length that holds its start."""
    note: str = ""
