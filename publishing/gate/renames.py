"""The other names of something that has been renamed, from the public listings that have `FORMER_NAMES`.

If a listing gives NEW the former name OLD, a request for either is a request for both. Rows keep the name that they
were published under. Requests are widened, and `read` is not, so a listing never changes what is derived or stored.
"""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import lru_cache

from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import ANONYMOUS
from publishing.declare.vocabulary import FORMER_NAMES
from publishing.gate.reading import read
from publishing.support import prepared

# Any release, withdrawal or pruning of a listing changes this.
LISTINGS_STATE = (
    "SELECT count(*), max(id), max(published_at) FROM publishing_publication WHERE report = ANY(%s::text[])"
)

Links = Mapping[str, set[str]]


def every_name(column: str, values: Sequence[str]) -> dict[str, list[str]]:
    """For each value of a key, that name first, and then those that it had before and has had since."""
    listings = _listings(tuple(REPORTS.values()), column)
    if not (listings and values):
        return {value: [value] for value in values}
    [state] = prepared.run(LISTINGS_STATE, [[listing.slug for listing in listings]])
    earlier, later = _links(listings, column, tuple(state)) if state[0] else ({}, {})
    # Each direction is followed by itself, so two nodes that were split from one do not become each other's names.
    return {value: [value, *sorted((_reached(value, earlier) | _reached(value, later)) - {value})] for value in values}


def flattened(names: Mapping[str, Iterable[str]]) -> list[str]:
    """The names that were asked for, and then the others."""
    return list(dict.fromkeys([*names, *(name for others in names.values() for name in others)]))


@lru_cache(maxsize=64)
def _listings(reports: tuple[Report, ...], column: str) -> tuple[Report, ...]:
    return tuple(report for report in reports if _renames(report, column))


def _renames(report: Report, column: str) -> bool:
    """A listing renames the things that its first key names."""
    return FORMER_NAMES.name in report.measure_names and report.is_public and report.key_names[:1] == [column]


@lru_cache(maxsize=8)
def _links(listings: tuple[Report, ...], column: str, state: object) -> tuple[Links, Links]:
    """Each name's former names, and each former name's successors. `state` only keeps the cache true."""
    earlier: dict[str, set[str]] = defaultdict(set)
    later: dict[str, set[str]] = defaultdict(set)
    for listing in listings:
        rows = read(ANONYMOUS, listing).frame().select(column, FORMER_NAMES.name).drop_nulls()
        for name, text in rows.iter_rows():
            for part in text.split(";" if ";" in text else ","):
                if former := part.strip():
                    earlier[name].add(former)
                    later[former].add(name)
    return earlier, later


def _reached(name: str, links: Links) -> set[str]:
    found: set[str] = set()
    waiting = [name]
    while waiting:
        new = links.get(waiting.pop(), set()) - found
        found |= new
        waiting += new
    return found
