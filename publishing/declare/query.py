"""What a reader asks of a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from typing import Any

from publishing import calendar
from publishing.calendar import BEGINNING, FOREVER


@dataclass(frozen=True, kw_only=True)
class Query:
    start: datetime = BEGINNING
    end: datetime = FOREVER
    """An interval of an hour or less is chosen by its start; anything longer, by overlap. `end` is excluded."""
    filters: Mapping[str, Sequence[Any]] = field(default_factory=dict)
    """Key column to the values wanted."""
    as_of: datetime | None = None
    position: int | None = None
    """Read as of this ledger sequence number."""

    series: tuple[int, ...] | None = None
    """Only these series, numbered as in `Publication.series`."""

    @classmethod
    def days(cls, first: date, last: date | None = None, /, **filters: Sequence[Any]) -> "Query":
        return cls(start=calendar.at(first), end=calendar.at((last or first) + calendar.DAY), filters=filters)
