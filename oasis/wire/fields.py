"""What an OASIS column holds. A `Field` is written and loaded; a bare Polars expression is only written."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from functools import cache
from typing import Any, ClassVar

import polars as pl

from publishing import calendar
from publishing.declare import Type

SECOND = timedelta(seconds=1)
NO_END = date(2031, 1, 1)

VALUE = pl.col("_value")
"""The value of the line's item."""
GROUP = pl.col("_group")
CODE = pl.col("_code")


@dataclass(frozen=True)
class Field:
    """A report column, spelt by its type: times in GMT, flags as Y or N. Its name alone declares one."""

    column: str
    is_exact: ClassVar[bool] = True
    """Local times are not, so they are loaded only where the layout has nothing better."""

    def written(self) -> pl.Expr:
        return pl.col(self.column)

    def parsed_as(self, stored: Type) -> Type:
        return stored

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        return cell


@dataclass(frozen=True)
class Coded(Field):
    """A text or flag column whose values have other names on the wire. Text not listed passes unchanged."""

    codes: Mapping[Any, str]

    def written(self) -> pl.Expr:
        value = pl.col(self.column)
        return value.replace_strict(dict(self.codes), default=value.cast(pl.String), return_dtype=pl.String)

    def parsed_as(self, stored: Type) -> Type:
        return Type.TEXT

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        """A code shared by several values says nothing, and leaves the answer to another column."""
        uses = Counter(self.codes.values())
        values = {code: None if uses[code] > 1 else value for value, code in self.codes.items()}
        if all(isinstance(value, bool) for value in self.codes):
            return cell.replace_strict(values, default=None, return_dtype=pl.Boolean)
        return cell.replace_strict(values, default=cell, return_dtype=pl.String)


@dataclass(frozen=True)
class Inclusive(Field):
    """An end, written in GMT as its last second."""

    open_ended: bool = False
    """A missing end is written as the last second of 2030, which is how OASIS says "no end"."""

    def written(self) -> pl.Expr:
        end = pl.col(self.column)
        return (end.fill_null(calendar.at(NO_END)) if self.open_ended else end) - SECOND

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        # Excel drops the seconds when it saves a CSV.
        return pl.when(cell.dt.minute() == 59).then(cell.dt.truncate("1m") + 60 * SECOND).otherwise(cell + SECOND)


@dataclass(frozen=True, init=False)
class Local(Field):
    """An instant, or an `Inclusive` end, by the market's clock and with no offset."""

    gmt: Field
    is_exact = False

    def __init__(self, gmt: str | Field) -> None:
        field = Field(gmt) if isinstance(gmt, str) else gmt
        object.__setattr__(self, "column", field.column)
        object.__setattr__(self, "gmt", field)

    def written(self) -> pl.Expr:
        return calendar.local(self.gmt.written()).dt.replace_time_zone(None)

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        return self.gmt.loaded(cell)


@dataclass(frozen=True)
class LocalDate(Field):
    """An instant's trade date. It loads as that date's midnight."""

    suffix: str = ""
    is_exact = False

    def written(self) -> pl.Expr:
        return calendar.trade_dates(pl.col(self.column)).cast(pl.String) + self.suffix

    def parsed_as(self, stored: Type) -> Type:
        return Type.DATE

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        return calendar.day_starts(cell)


@dataclass(frozen=True)
class Midnight(Field):
    """A date, written as the instant at which it starts."""

    def written(self) -> pl.Expr:
        return calendar.day_starts(pl.col(self.column))

    def parsed_as(self, stored: Type) -> Type:
        return Type.INSTANT

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        return calendar.trade_dates(cell)


Content = Field | pl.Expr


def hour_ending() -> pl.Expr:
    return calendar.hours_ending(pl.col("interval_start"))


def _minutes() -> pl.Expr:
    """The length of an interval under an hour; otherwise null."""
    length = (pl.col("interval_end") - pl.col("interval_start")).dt.total_minutes()
    return pl.when(length.is_between(1, 59)).then(length)


def interval_in_hour() -> pl.Expr:
    return (calendar.local(pl.col("interval_start")).dt.minute() // _minutes() + 1).fill_null(0)


def interval_in_day() -> pl.Expr:
    return ((hour_ending() - 1) * (60 // _minutes()) + interval_in_hour()).fill_null(hour_ending())


@cache
def standard() -> Mapping[str, Content]:
    """Columns that mean the same in every layout that has them."""
    start, end = Field("interval_start"), Field("interval_end")
    last_second = Inclusive("interval_end", open_ended=True)
    return {
        **dict.fromkeys(("INTERVALSTARTTIME_GMT", "INTERVAL_START_GMT", "EFF_START_DT_GMT", "START_DATE_GMT"), start),
        **dict.fromkeys(("INTERVALENDTIME_GMT", "INTERVAL_END_GMT"), end),
        **dict.fromkeys(("EFF_END_DT_GMT", "END_DATE_GMT"), last_second),
        **dict.fromkeys(("EFF_START_DT", "START_DATE"), Local(start)),
        **dict.fromkeys(("EFF_END_DT", "END_DATE"), Local(last_second)),
        **dict.fromkeys(("OPR_DT", "OPR_DATE"), LocalDate("interval_start")),
        **dict.fromkeys(("XML_DATA_ITEM", "DATA_ITEM"), CODE),
        "OPR_HR": hour_ending(),
        "OPR_INTERVAL": interval_in_hour(),
        "OPR_TYPE": pl.when(_minutes().is_null()).then(pl.lit("Hourly")).otherwise(pl.lit("Interval")),
        "INTERVAL_NUM": interval_in_day(),
        "GROUP": GROUP,
        "SYSTEM": pl.lit("OASIS"),
        "TZ": pl.lit("PPT"),
    }
