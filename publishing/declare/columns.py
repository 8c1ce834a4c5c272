"""Typed, described columns."""

from dataclasses import dataclass, replace
from enum import StrEnum
from typing import Any

import polars as pl

from publishing.calendar import INSTANT
from publishing.market import current


class Type(StrEnum):
    TEXT = "text"
    NUMBER = "number"
    INTEGER = "integer"
    BOOLEAN = "boolean"
    INSTANT = "instant"
    DATE = "date"


DTYPES: dict[Type, pl.DataType] = {
    Type.TEXT: pl.String(),
    Type.NUMBER: pl.Float64(),
    Type.INTEGER: pl.Int64(),
    Type.BOOLEAN: pl.Boolean(),
    Type.INSTANT: INSTANT,
    Type.DATE: pl.Date(),
}
ADDITIVE_UNITS = {"MWh", "MMcf", "MMBtu", "count"}


@dataclass(frozen=True)
class Column:
    name: str
    type: Type
    description: str
    unit: str = ""
    choices: tuple[str, ...] = ()
    """A closed list: any other value is refused. Leave it out where real files may bring new codes."""
    optional: bool = False
    """A text key that may be empty. Measures may always be null."""
    inferred: bool = False
    """No source confirms this column; the data dictionary says so."""
    is_money: bool = False
    per: str = ""
    """A price is so much money for each of this, such as MWh."""

    @property
    def is_price(self) -> bool:
        return bool(self.per)

    @property
    def dtype(self) -> pl.DataType:
        return DTYPES[self.type]

    @property
    def is_additive(self) -> bool:
        """Energy and money add up over time; prices and MW are averaged."""
        return self.is_money or self.unit in ADDITIVE_UNITS

    def but(self, **changes: Any) -> "Column":
        return replace(self, **changes)


def text(
    name: str, description: str, *, choices: tuple[str, ...] = (), optional: bool = False, inferred: bool = False
) -> Column:
    return Column(name, Type.TEXT, description, choices=choices, optional=optional, inferred=inferred)


def number(name: str, unit: str, description: str, *, inferred: bool = False) -> Column:
    # Reports that were declared before `price` and `money` existed said the same with their unit.
    if unit.partition("/")[0] == "$":
        per = unit.partition("/")[2]
        return Column(name, Type.NUMBER, description, unit, inferred=inferred, is_money=not per, per=per)
    return Column(name, Type.NUMBER, description, unit, inferred=inferred)


def price(name: str, per: str, description: str, *, inferred: bool = False) -> Column:
    """Declare a price in the market's currency, for each MWh or whatever else `per` names."""
    unit = f"{current().currency_sign}/{per}"
    return Column(name, Type.NUMBER, description, unit, inferred=inferred, per=per)


def money(name: str, description: str, *, inferred: bool = False) -> Column:
    """Declare an amount in the market's currency."""
    return Column(name, Type.NUMBER, description, current().currency_sign, inferred=inferred, is_money=True)


def integer(name: str, description: str, *, unit: str = "", inferred: bool = False) -> Column:
    return Column(name, Type.INTEGER, description, unit, inferred=inferred)


def flag(name: str, description: str, *, inferred: bool = False) -> Column:
    return Column(name, Type.BOOLEAN, description, inferred=inferred)


def instant(name: str, description: str, *, inferred: bool = False) -> Column:
    return Column(name, Type.INSTANT, description, inferred=inferred)


def day(name: str, description: str, *, inferred: bool = False) -> Column:
    return Column(name, Type.DATE, description, inferred=inferred)


INTERVAL_START = instant("interval_start", "When the interval or event starts, or the row takes effect.")
INTERVAL_END = instant("interval_end", "When it ends, exclusive. Empty if it has no end.")
TRADE_DATE = day("trade_date", "The market's local date at the start.")
HOUR_ENDING = integer("hour_ending", "Hour of the trade date, 1 to 24; 25 is the repeated hour in autumn.")
OCCURRENCE = text(
    "occurrence", "Tells apart rows with one key and start: empty for the first, then 2, 3 and so on.", optional=True
)
PUBLISHED_AT = instant("published_at", "When this version of the row became visible.")
KNOWN_SINCE = instant("known_since", "When the source first gave this version of the row out.")
KNOWN_UNTIL = instant("known_until", "When it was replaced or removed. Empty if it still stands.")
PUBLICATION = integer("publication", "Ledger sequence number of the publication that last changed the row.")
