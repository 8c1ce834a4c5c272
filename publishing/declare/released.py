"""Where each report's columns stood in the last release. Scripts read by position, so later columns go after them."""

from collections.abc import Sequence
from functools import cache
from pathlib import Path

from publishing.declare.columns import Column

FILE = Path(__file__).with_name("released_columns.txt")
"""A line for each report: its slug, then its columns. `tests.upgrades.make` writes it."""


@cache
def _places() -> dict[str, dict[str, int]]:
    lines = (line.split() for line in FILE.read_text().splitlines())
    return {slug: {name: place for place, name in enumerate(names)} for slug, *names in lines}


def in_released_order(slug: str, columns: Sequence[Column]) -> tuple[Column, ...]:
    places = _places().get(slug, {})
    return tuple(sorted(columns, key=lambda column: places.get(column.name, len(places))))
