"""A trade date's inputs, as they stood at one ledger position."""

from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime
from decimal import Decimal
from functools import lru_cache
from typing import Any, TypeVar, cast

import polars as pl

from publishing import calendar, gate, ledger
from publishing.declare import Report
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.models import Origin
from reference_levels.calculations.constants import Constants
from reference_levels.calculations.working import ZERO, need

T = TypeVar("T")
Filters = tuple[tuple[str, tuple[str, ...]], ...]


def decimal(value: float) -> Decimal:
    """The digits that were loaded, not the binary fraction nearest to them."""
    return Decimal(repr(value).removesuffix(".0"))


class Row(dict[str, Any]):
    def maybe(self, name: str) -> Decimal | None:
        return None if self[name] is None else decimal(self[name])

    def number(self, name: str) -> Decimal:
        return need(self.maybe(name), name)

    def or_zero(self, name: str) -> Decimal:
        return self.maybe(name) or ZERO


def rows_of(frame: pl.DataFrame) -> list[Row]:
    return [Row(row) for row in frame.iter_rows(named=True)]


def grouped(rows: Sequence[Row], *names: str) -> dict[tuple[Any, ...], list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[tuple(row[name] for name in names)].append(row)
    return dict(groups)


@lru_cache(maxsize=64)
def _read(report: Report, start: datetime, end: datetime, filters: Filters, position: int, _: bytes) -> pl.DataFrame:
    return gate.read(SYSTEM, report, Query(start=start, end=end, filters=dict(filters), position=position)).frame()


@dataclass
class Snapshot:
    day: date
    position: int
    constants: Constants
    _kept: dict[Hashable, Any] = field(default_factory=dict)

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        if key not in self._kept:
            self._kept[key] = make()
        return cast(T, self._kept[key])

    def ago(self, days: int) -> date:
        return self.day - days * calendar.DAY

    def between(self, report: Report, first: date, last: date, **filters: Sequence[str]) -> pl.DataFrame:
        wanted = tuple((name, tuple(values)) for name, values in filters.items())
        return self._frame(report, calendar.at(first), calendar.at(last + calendar.DAY), wanted)

    def _frame(self, report: Report, start: datetime, end: datetime, filters: Filters = ()) -> pl.DataFrame:
        # Every calculation reads the Master File. A report's last ledger row says whether a kept copy is still good.
        gate.note_read(report, start, end)
        sequence, state = ledger.last_of(report.slug)
        if not sequence:
            return pl.DataFrame(schema=report.schema)
        return _read(report, start, end, filters, min(self.position, sequence), state)

    def in_force(self, report: Report) -> pl.DataFrame:
        """The trade date's rows. Of a listing's rows for one key, the last to take effect by the day's start."""
        if not report.finest_grain.is_listing:
            return self.between(report, self.day, self.day)
        start, end, midnight = pl.col("interval_start"), pl.col("interval_end"), calendar.at(self.day)
        rows = self._frame(report, calendar.BEGINNING, calendar.FOREVER)
        rows = rows.filter(start <= midnight, end.is_null() | (end > midnight))
        return rows.filter(start == (start.max().over(report.key_names) if report.key_names else start.max()))

    def by(self, report: Report, *names: str) -> dict[tuple[Any, ...], list[Row]]:
        return self.once((report, names), lambda: grouped(rows_of(self.in_force(report)), *names))

    def recent(self, report: Report, days: int = 0) -> dict[tuple[Any, ...], list[Row]]:
        """Each key's rows, oldest first, from far enough back to stand in on any of so many earlier days."""
        first = self.ago(days + self.constants.lookback_days)
        return self.once(
            (report, first), lambda: grouped(rows_of(self.between(report, first, self.day)), *report.key_names)
        )

    def latest_price(self, report: Report, key: tuple[str, ...], day: date, days: int = 0) -> Row | None:
        earliest = day - self.constants.lookback_days * calendar.DAY
        rows = reversed(self.recent(report, days).get(key, []))
        return next((r for r in rows if earliest <= r["trade_date"] <= day and r["price"] is not None), None)

    def loaded(self, report: Report) -> list[Row]:
        """The trade date's rows that were handed in, and so take the place of calculated ones."""
        releases = gate.releases(SYSTEM, report).filter(trade_date=self.day).exclude(origin=Origin.DERIVED)
        sequences = list(releases.values_list("sequence", flat=True))
        return rows_of(self.in_force(report).filter(pl.col("publication").is_in(sequences))) if sequences else []
