"""Bids from a CSV or xlsx file. A row is one curve point, or one entry of another component."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from participants.bids import parsing
from participants.bids.bid import RTM, Component
from participants.bids.parsing import Unreadable
from participants.bids.strays import CHOICES, Identity, Strays
from participants.core import limits, tables
from participants.core.bodies import Body
from participants.core.fields import shown
from participants.core.tables import Row
from publishing import calendar
from publishing.declare import Type
from publishing.intake import times

COLUMNS = {
    "component": Type.TEXT,
    "hour_ending": Type.INTEGER,
    "sc": Type.TEXT,
    **tables.columns_of({name: field for name, field in parsing.EVERY_FIELD.items() if name != "curve"}),
}
IDENTITY = Identity._fields
NAMED_IN_OUTCOMES = ("market", "trade_date", "resource", "node")


def read(body: Body, sc: str) -> list[dict[str, Any] | Unreadable]:
    """An item for each market, date and resource or node, in the order of their first rows."""
    groups: dict[Identity, list[Row]] = defaultdict(list)
    for row in tables.read(body, COLUMNS):
        groups[_identity(row)].append(row)
    limits.check(limits.SEND_ITEMS, len(groups), "bids")
    strays = Strays({key: rows[0] for key, rows in groups.items()}, sc)
    items: list[dict[str, Any] | Unreadable] = []
    for key, found in groups.items():
        try:
            strays.refuse_bid(key)
            items.append(_item(key, found, sc))
        except Unreadable as error:
            error.details = {name: value for name in NAMED_IN_OUTCOMES if (value := getattr(key, name))}
            items.append(error)
    return items


def _identity(row: Row) -> Identity:
    known = dict(row.values)
    if "trade_date" not in known and "interval_start" in known:
        known["trade_date"] = calendar.trade_date(known["interval_start"])
    if "resource" in known and "supply_demand" not in known:
        known.pop("node", None)  # it is a distribution factor's
    if "tie" in known:
        known.setdefault("energy_product_type", "FIRM")
    for name in CHOICES:
        if name in known:
            known[name] = known[name].upper()
    return Identity(*map(known.get, IDENTITY))


def _item(key: Identity, rows: Sequence[Row], sc: str) -> dict[str, Any]:
    item = {name: value for name, value in zip(IDENTITY, key, strict=True) if value is not None}
    curves: dict[tuple[Any, ...], dict[str, Any]] = {}
    for row in rows:
        if row.faults:
            raise Unreadable(f"{row.faults[0]}.")
        try:
            _add_row(item, curves, dict(row.values), sc)
        except Unreadable as error:
            raise Unreadable(f"{row.file}, line {row.line}: {error.message.text}") from None
    return item


def _add_row(item: dict[str, Any], curves: dict[tuple[Any, ...], Any], values: dict[str, Any], sc: str) -> None:
    if values.pop("sc", sc) != sc:
        raise Unreadable(f"sc is not {sc}, which is sending.")
    name = values.pop("component", "energy").lower()
    if name not in parsing.COMPONENTS:
        raise Unreadable(f"component {shown(name)} is not one of {', '.join(parsing.COMPONENTS)}.")
    _settle_hour(item, values)
    _move_terms(item, values, keeps_node=name == Component.DISTRIBUTION)
    is_ramp_curve = name == Component.RAMP and "mw" in values
    if name != Component.ENERGY and not is_ramp_curve:
        item.setdefault(name, []).append(values)
        return
    measure = "rate" if is_ramp_curve else "price"
    if "mw" not in values or measure not in values:
        raise Unreadable(f"a point of a curve needs mw and {measure}.")
    point = [values.pop("mw"), values.pop(measure)]
    curve_key = (name, *sorted(values.items()))
    if curve_key not in curves:
        curves[curve_key] = values | {"curve": []}
        item.setdefault(name, []).append(curves[curve_key])
    curves[curve_key]["curve"].append(point)


def _settle_hour(item: dict[str, Any], values: dict[str, Any]) -> None:
    ending = values.pop("hour_ending", None)
    if ending is not None:
        try:
            start = times.hour_start(item["trade_date"], ending)
        except times.Unreadable as error:
            raise Unreadable(f"hour_ending {ending} {error}.") from None
        if values.setdefault("interval_start", start) != start:
            raise Unreadable(f"hour_ending {ending} contradicts interval_start.")


def _move_terms(item: dict[str, Any], values: dict[str, Any], *, keeps_node: bool) -> None:
    """What holds for the whole bid may be on any of its rows."""
    for name in parsing.TERMS:
        if name not in values or name == "interval_start" or (name == "node" and keeps_node):
            continue
        value = values.pop(name)
        if name not in IDENTITY and item.setdefault(name, value) != value:
            whole = "the resource's hours in this file" if item["market"] == RTM else "the bid"
            raise Unreadable(f"{name} differs from an earlier row's, and holds for all of {whole}.")
