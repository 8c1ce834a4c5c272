"""What a reader asks of a report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, time
from typing import Any

from publishing import calendar
from publishing.calendar import BEGINNING, FOREVER


@dataclass(frozen=True)
class FromTradeDate:
    """A time on the market's clock, counted from each row's own trade date: D-1 10:00 is (-1, 10:00)."""

    days: int
    clock: time

    def on(self, trade_date: date) -> datetime:
        return calendar.at(trade_date + calendar.DAY * self.days, self.clock)

    def __str__(self) -> str:
        return f"D{self.days:+} {self.clock:%H:%M}" if self.days else f"D {self.clock:%H:%M}"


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
    known_at: datetime | FromTradeDate | None = None
    """Each row as its source had issued it by then. This goes by `known_since`, and `as_of` by `published_at`."""
    versions: bool = False
    """Every version of each row, oldest first, with `known_since` and `known_until`."""

    series: tuple[int, ...] | None = None
    """Only these series, numbered as in `Publication.series`."""

    @property
    def spelt_known_at(self) -> str:
        return calendar.iso(self.known_at) if isinstance(self.known_at, datetime) else str(self.known_at or "")

    @classmethod
    def days(cls, first: date, last: date | None = None, /, **filters: Sequence[Any]) -> "Query":
        return cls(start=calendar.at(first), end=calendar.at((last or first) + calendar.DAY), filters=filters)
