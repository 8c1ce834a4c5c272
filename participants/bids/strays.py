"""A file's rows that cannot be placed in a bid.

A bid replaces the one that stood, whole. So none goes in while a stray row may be one of its own.
"""

import re
from collections import Counter
from collections.abc import Mapping
from datetime import date
from functools import cache
from typing import Any, NamedTuple

from rest_framework.exceptions import ValidationError

from participants.bids import parsing
from participants.bids.parsing import Unreadable
from participants.core.fields import YEARS, shown
from participants.core.reference import Reference
from participants.core.tables import Row

CHOICES = ("market", "supply_demand", "direction", "energy_product_type")
INCOMPLETE = (
    "each row needs its market, its trade date, and a resource, a tie and direction, or a node and supply_demand"
)


class Identity(NamedTuple):
    """What the rows of one bid share. None is an empty cell."""

    market: Any
    trade_date: Any
    resource: Any
    node: Any
    supply_demand: Any
    tie: Any
    direction: Any
    energy_product_type: Any


class Strays:
    def __init__(self, first_rows: Mapping[Identity, Row], sc: str) -> None:
        self.sc = sc
        self.reference = cache(Reference)
        self.spellings = Counter(map(_loosely, first_rows))
        # By the positions of what is known of a row, and then by those values.
        self.causes: dict[tuple[int, ...], dict[tuple[Any, ...], str]] = {}
        for key, row in first_rows.items():
            if doubt := self._doubt(key):
                known, why = doubt
                positions = tuple(n for n, value in enumerate(known) if value is not None)
                values = tuple(value for value in _loosely(known) if value is not None)
                cause = str(row.faults[0]) if row.faults else f"{row.file}, line {row.line}: {why}"
                self.causes.setdefault(positions, {}).setdefault(values, cause)

    def refuse_bid(self, key: Identity) -> None:
        loose = _loosely(key)
        for positions, causes in self.causes.items():
            if cause := causes.get(tuple(loose[n] for n in positions)):
                raise Unreadable(f"{cause}. No bid that this row may belong to is taken.")

    def _doubt(self, key: Identity) -> tuple[Identity, str] | None:
        """What is known of the rows' bid, and why the rest is not. None if they can be placed."""
        if not (key.resource or key.node or key.tie):
            return key, INCOMPLETE
        unread = _unread_choices(key)
        if unread:
            return key._replace(**dict.fromkeys(unread)), "; ".join(unread.values())
        is_named = key.resource or (key.tie and key.direction) or (key.node and key.supply_demand)
        if not (key.market and key.trade_date and is_named):
            return key, INCOMPLETE
        if key.resource and not key.tie and any(key[3:]):
            plain = Identity(key.market, key.trade_date, key.resource, None, None, None, None, None)
            return plain, "a resource's row has no supply_demand, direction or energy_product_type"
        if key.resource and self.spellings[_loosely(key)] > 1 and not self._is_own(key.trade_date, key.resource):
            return key, f"{shown(key.resource)} is not registered to you, and other rows spell it differently"
        return None

    def _is_own(self, day: date, resource: str) -> bool:
        unit = self.reference(day).resource(resource) if day.year in YEARS else None
        return unit is not None and unit["sc"] == self.sc


def _unread_choices(key: Identity) -> dict[str, str]:
    unread = {}
    for name in CHOICES:
        try:
            if value := getattr(key, name):
                parsing.EVERY_FIELD[name].to_internal_value(value)
        except ValidationError as error:
            unread[name] = str(error.detail[0]).removesuffix(".")  # type: ignore[index]
    return unread


def _loosely(key: Identity) -> Identity:
    """Without the case and punctuation of its resource."""
    return key._replace(resource=re.sub(r"[\W_]", "", key.resource).casefold()) if key.resource else key
