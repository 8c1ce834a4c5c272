"""A bid from JSON, and back."""

import dataclasses
from collections.abc import Mapping
from dataclasses import replace
from datetime import date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from participants.bids import bid as names
from participants.bids import shapes
from participants.bids.bid import Bid, Component, Part
from participants.bids.stored import COMPONENTS as COMPONENTS
from participants.core import fields
from participants.core.fields import Item
from participants.core.messages import Message, Rejected
from publishing import calendar

MAX_PARTS = 5000


class Unreadable(Rejected):
    def __init__(self, text: str, rule: str = "B2") -> None:
        self.message = Message(rule, text)
        super().__init__(self.message)
        self.details: dict[str, Any] = {}
        """What is known of the bid, for its outcome."""


class Fields(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    rule: str = "B2"
    """The rule that asks for the required ones."""


HOUR, CONFIGURATION = "interval_start", "configuration"
_WHOLE_BID: dict[str, Any] = shapes.WholeBid().writable


def _fields_of(part: shapes.Part) -> Fields:
    required = tuple(name for name, field in part.writable.items() if field.required)
    optional = tuple(name for name in part.writable if name not in required)
    return Fields(required, optional, part.missing_rule or "B2")


FIELDS = {component: _fields_of(_WHOLE_BID[component].child) for component in Component}
EVERY_FIELD = shapes.BidTerms().writable | {
    name: field for component in Component for name, field in _WHOLE_BID[component].child.writable.items()
}
"""A name has one type wherever in a bid it stands."""
TERMS = [field.name for field in dataclasses.fields(Bid) if field.name not in ("parts", "inadmissible")]
PART_DEFAULTS = {field.name: field.default for field in dataclasses.fields(Part)}


def _read(shape: type[Item], item: object) -> dict[str, Any]:
    try:
        return fields.read(shape, item, "B2")
    except Rejected as rejection:
        first = rejection.messages[0]
        raise Unreadable(first.text, first.rule) from None


def read_terms(item: object) -> Bid:
    """Return the bid without its components. Raises `Unreadable`."""
    if not isinstance(item, dict):
        raise Unreadable(f"A bid is an object, not {fields.shown(item)}.")
    values = _read(shapes.WholeBid, {name: value for name, value in item.items() if name not in COMPONENTS})
    return Bid(**values)


def read_parts(item: Mapping[str, Any]) -> tuple[Part, ...]:
    entries = 0
    for name in COMPONENTS:
        given = [] if item.get(name) is None else item[name]
        if not isinstance(given, list) or (entries := entries + len(given)) > MAX_PARTS:
            raise Unreadable(f"{name} must be a list, and a bid has at most {MAX_PARTS:,} entries in all.")
    values = _read(shapes.WholeBid, item)
    return tuple(Part(component, **entry) for component in Component for entry in values.get(component, ()))


def by_period(bid: Bid) -> list[Bid]:
    """A real-time item is a bid for each hour that it names, and each gets the daily components."""
    if bid.market == names.DAM or bid.interval_start or not bid.hours:
        return [bid]
    if len(bid.hours) > 25:
        raise Unreadable(f"It names {len(bid.hours):,} hours, which is more than a day has.", "B1")
    return [
        replace(bid, interval_start=hour, parts=tuple(p for p in bid.parts if p.interval_start in (hour, None)))
        for hour in bid.hours
    ]


def to_json(bid: Bid) -> dict[str, Any]:
    """In the shape that is sent, with `generated` and `inadmissible` besides."""
    found = {name: _plain(value) for name in TERMS if (value := getattr(bid, name)) is not None and value != ""}
    for part in bid.parts:
        wanted = FIELDS[part.component]
        entry = {name: _plain(getattr(part, name)) for name in wanted.required}
        for name in (*wanted.optional, "generated"):
            if (value := getattr(part, name)) != PART_DEFAULTS[name]:
                entry[name] = _plain(value)
        found.setdefault(part.component.value, []).append(entry)
    if bid.inadmissible:
        found["inadmissible"] = [_plain(hour) for hour in bid.inadmissible]
    return found


_iso = lru_cache(maxsize=2048)(calendar.iso)


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return _iso(value)
    return value.isoformat() if isinstance(value, date) else value
