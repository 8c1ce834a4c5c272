"""A bid from JSON, and back."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import fields, replace
from datetime import UTC, date, datetime
from functools import lru_cache
from typing import Any, NamedTuple

from participants.bids import bid as names
from participants.bids.bid import Bid, Component, Curve, Part
from participants.messages import Message
from participants.values import is_number
from publishing import calendar

MAX_PARTS = 5000
MAX_POINTS = 100
MAX_NAME = 100
YEARS = range(2000, 2200)


class Unreadable(Exception):
    def __init__(self, text: str, rule: str = "B2") -> None:
        super().__init__(text)
        self.message = Message(rule, text)
        self.details: dict[str, Any] = {}
        """What is known of the bid, for its outcome."""


class Fields(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    rule: str = "B2"
    """The rule that asks for the required ones."""


HOUR, CONFIGURATION = "interval_start", "configuration"
SERVICE_TERMS = ("price", "self_provided", "contingent", "mileage_price", "opportunity_price")
FIELDS = {
    Component.ENERGY: Fields((HOUR, "curve"), (CONFIGURATION,)),
    Component.SELF_SCHEDULE: Fields(
        (HOUR, "mw"), (CONFIGURATION, "type", "contract", "reference", "supporting_resource", "price")
    ),
    Component.SERVICE: Fields((HOUR, "product", "mw"), (CONFIGURATION, *SERVICE_TERMS), "B43"),
    Component.RUC: Fields((HOUR, "mw"), (CONFIGURATION, "price"), "B50"),
    Component.START_UP: Fields(("cost",), (CONFIGURATION, "cooling_minutes", "minutes"), "B22"),
    Component.MINIMUM_LOAD: Fields(("cost",), (CONFIGURATION, HOUR), "B22"),
    Component.TRANSITION: Fields((CONFIGURATION, "to_configuration", "cost"), ("minutes",), "B22"),
    Component.RAMP: Fields(("type",), (CONFIGURATION, "curve", "rate"), "B28"),
    Component.PUMPING: Fields((HOUR, "mw", "cost", "shut_down_cost"), (), "B32"),
    Component.CAPACITY_LIMIT: Fields((HOUR,), ("mw", "limit_to_ra"), "B33"),
    Component.END_OF_HOUR_CHARGE: Fields((HOUR, "min_state_of_charge", "max_state_of_charge"), (), "B61"),
    Component.DISTRIBUTION: Fields(("node", "factor"), (), "B31"),
}
TERMS = [field.name for field in fields(Bid) if field.name not in ("parts", "inadmissible")]
PART_DEFAULTS = {field.name: field.default for field in fields(Part)}
COMPONENTS = {component.value: component for component in Component}


def shown(value: object) -> str:
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:60]}…"


def _name(value: object) -> str:
    if not isinstance(value, str) or len(value) > MAX_NAME or not value.isprintable():
        raise ValueError(f"is not a name of at most {MAX_NAME} characters")
    return value


def _one_of(*choices: str) -> Callable[[object], str]:
    def read(value: object) -> str:
        if not isinstance(value, str) or value.upper() not in choices:
            raise ValueError(f"is not one of {', '.join(choices)}")
        return value.upper()

    return read


def _number(value: Any) -> float:
    if not is_number(value):
        raise ValueError("is not a number")
    return float(value)


def _whole(value: object) -> int:
    number = _number(value)
    if not number.is_integer() or abs(number) > 1e6:
        raise ValueError("is not a whole number below a million")
    return int(number)


def _flag(value: object) -> bool:
    if not isinstance(value, bool):
        raise ValueError("is not true or false")
    return value


def read_date(value: object) -> date:
    day = value if isinstance(value, date) else None
    if isinstance(value, str):
        with suppress(ValueError):
            day = date.fromisoformat(value)
    if day is None or day.year not in YEARS:
        raise ValueError("is not a date such as 2026-07-15")
    return day


def _hour(value: object) -> datetime:
    if isinstance(value, str) and len(value) < 50:
        return _written_hour(value)
    if not isinstance(value, datetime) or value.tzinfo is None or value.year not in YEARS:
        raise ValueError("is not an instant with its offset, such as 2026-07-15T07:00:00Z")
    return value.astimezone(UTC)


@lru_cache(maxsize=2048)
def _written_hour(text: str) -> datetime:
    try:
        instant = datetime.fromisoformat(text)
    except ValueError:
        instant = None
    return _hour(instant)


def _curve(value: object) -> Curve:
    if not isinstance(value, list | tuple) or len(value) > MAX_POINTS:
        raise ValueError("is not a short list of points")
    for point in value:
        if not (isinstance(point, (list, tuple)) and len(point) == 2 and is_number(point[0]) and is_number(point[1])):
            raise ValueError(f"has the point {shown(point)}, which is not two numbers")
    return tuple([(float(mw), float(price)) for mw, price in value])


NAMES = ("resource", "node", "tie", "wheel", CONFIGURATION, "to_configuration", "contract", "reference")
NUMBERS = (
    *("mw", "price", "mileage_price", "opportunity_price", "cost", "shut_down_cost", "rate", "factor"),
    *("min_state_of_charge", "max_state_of_charge", "min_daily_energy", "max_daily_energy"),
    *("min_charge", "max_charge", "initial_charge"),
)
WHOLE_NUMBERS = ("cooling_minutes", "minutes", "min_block_hours")
FLAGS = ("self_provided", "contingent", "limit_to_ra")
RAMP_TYPES = (names.OPERATIONAL_RAMP, names.REGULATION_RAMP, names.RESERVE_RAMP)
READERS: dict[str, Callable[[object], Any]] = {
    "market": _one_of(*names.MARKETS),
    "trade_date": read_date,
    HOUR: _hour,
    **dict.fromkeys((*NAMES, "supporting_resource"), _name),
    "supply_demand": _one_of("SUPPLY", "DEMAND"),
    "direction": _one_of("I", "E"),
    "energy_product_type": _one_of(*names.ENERGY_PRODUCT_TYPES),
    "intertie_option": _one_of(*names.INTERTIE_OPTIONS),
    "type": _one_of(*names.SELF_SCHEDULE_TYPES, *RAMP_TYPES),
    "product": _one_of(*names.REGULATION, *names.RESERVES, *names.LOAD_FOLLOWING),
    "curve": _curve,
    **dict.fromkeys(NUMBERS, _number),
    **dict.fromkeys(WHOLE_NUMBERS, _whole),
    **dict.fromkeys(FLAGS, _flag),
}


def _values(given: Mapping[str, Any], wanted: Fields, place: str) -> dict[str, Any]:
    values = {}
    for name, value in given.items():
        if name not in wanted.required and name not in wanted.optional:
            allowed = ", ".join([*wanted.required, *wanted.optional])
            raise Unreadable(f"{place}there is no field {shown(name)}. Use {allowed}.")
        try:
            if value is not None and value != "":
                values[name] = READERS[name](value)
        except ValueError as error:
            raise Unreadable(f"{place}{name} {shown(value)} {error}.") from None
    if missing := [name for name in wanted.required if name not in values]:
        raise Unreadable(f"{place}{' and '.join(missing)} must be given.", wanted.rule)
    return values


def read_terms(item: object) -> Bid:
    """The bid without its components. Raises `Unreadable`."""
    if not isinstance(item, dict):
        raise Unreadable(f"A bid is an object, not {shown(item)}.")
    given = {name: value for name, value in item.items() if name not in COMPONENTS}
    return Bid(**_values(given, Fields(("market", "trade_date"), (*TERMS[2:], *COMPONENTS)), ""))


def read_parts(item: Mapping[str, Any]) -> tuple[Part, ...]:
    parts: list[Part] = []
    for name, component in COMPONENTS.items():
        entries = item.get(name)
        if entries is None:
            continue
        if not isinstance(entries, list) or len(parts) + len(entries) > MAX_PARTS:
            raise Unreadable(f"{name} must be a list, and a bid has at most {MAX_PARTS:,} entries in all.")
        for number, entry in enumerate(entries):
            if not isinstance(entry, dict):
                raise Unreadable(f"{name}[{number}] must be an object, not {shown(entry)}.")
            values = _values(entry, FIELDS[component], f"{name}[{number}]: ")
            if component is Component.SELF_SCHEDULE:
                values.setdefault("type", "PT")
            parts.append(Part(component, **values))
    return tuple(parts)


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


def from_json(stored: Mapping[str, Any]) -> Bid:
    """What `to_json` wrote, which needs no checking."""
    parts = []
    for name, component in COMPONENTS.items():
        for entry in stored.get(name, ()):
            values = dict(entry)
            if HOUR in values:
                values[HOUR] = _written_hour(values[HOUR])
            if "curve" in values:
                values["curve"] = tuple(map(tuple, values["curve"]))
            parts.append(Part(component, **values))
    terms = {name: READERS[name](stored[name]) for name in TERMS if name in stored}
    return Bid(**terms, parts=tuple(parts), inadmissible=tuple(map(_written_hour, stored.get("inadmissible", ()))))


_iso = lru_cache(maxsize=2048)(calendar.iso)


def _plain(value: Any) -> Any:
    if isinstance(value, datetime):
        return _iso(value)
    return value.isoformat() if isinstance(value, date) else value
