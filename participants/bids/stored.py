"""Reading back a bid that `parsing.to_json` wrote. It needs no checking."""

from collections.abc import Mapping
from datetime import date, datetime
from functools import lru_cache
from typing import Any

from participants.bids.bid import Bid, Component, Part

COMPONENTS = {component.value: component for component in Component}

_instant = lru_cache(maxsize=2048)(datetime.fromisoformat)


def from_json(stored: Mapping[str, Any]) -> Bid:
    terms = _typed({name: value for name, value in stored.items() if name not in COMPONENTS})
    parts = [
        Part(component, **_typed(entry)) for name, component in COMPONENTS.items() for entry in stored.get(name, ())
    ]
    return Bid(**terms, parts=tuple(parts))


def _typed(stored: Mapping[str, Any]) -> dict[str, Any]:
    values = dict(stored)
    if "interval_start" in values:
        values["interval_start"] = _instant(values["interval_start"])
    if "trade_date" in values:
        values["trade_date"] = date.fromisoformat(values["trade_date"])
    if "curve" in values:
        values["curve"] = tuple(map(tuple, values["curve"]))
    if "inadmissible" in values:
        values["inadmissible"] = tuple(map(_instant, values["inadmissible"]))
    return values
