"""The ledger rows behind an answer, as arrays."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime, timedelta
from typing import Any

import numpy as np

from publishing.support import prepared

POSTGRES_EPOCH = date(2000, 1, 1)
UNIX_EPOCH, MICROSECOND = datetime(1970, 1, 1, tzinfo=UTC), timedelta(microseconds=1)
EPOCH_MICROSECONDS = (POSTGRES_EPOCH - date(1970, 1, 1)).days * 86_400_000_000
# A year of five-minute runs is 105,000 ledger rows, so they cross from PostgreSQL as one packed value.
PACKED = np.dtype(
    [
        ("id", ">i8"),
        ("sequence", ">i8"),
        ("published_at", ">i8"),
        ("day", ">i4"),
        ("rows", ">i4"),
        ("known_since", ">i8"),
        ("points", ">i4"),
    ]
)
PACKING = """
    SELECT
        string_agg(
            int8send(id) || int8send(sequence) || timestamptz_send(coalesce(effective_at, published_at))
            || date_send(coalesce(trade_date, '1900-01-01')) || int4send(added - removed)
            || timestamptz_send(coalesce(known_since, effective_at, published_at))
            || int4send(added + extended + changed + removed), ''),
        array_agg(ARRAY[id, anchor]) FILTER (WHERE anchor IS NOT NULL),
        ({marks})
    FROM ({chosen}) AS chosen
"""


@dataclass(frozen=True)
class Versions:
    """In order of id."""

    ids: np.ndarray
    sequences: np.ndarray
    published_at: np.ndarray
    """Microseconds since 1970."""
    days: np.ndarray
    rows: np.ndarray
    anchors: dict[int, int] = field(default_factory=dict)
    """For each reinstatement, the id that it follows."""
    marks: list[Any] = field(default_factory=list)
    known_since: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    points: np.ndarray = field(default_factory=lambda: np.empty(0, np.int64))
    """How many rows each wrote, where `rows` is how many it made the report grow by."""

    @classmethod
    def of(cls, sql: str, params: Sequence[Any], marks: tuple[str, Sequence[Any]] = ("SELECT null", ())) -> "Versions":
        """`sql` selects publications. `marks` is a query for one JSON array, which rides along to save a round trip."""
        statement = PACKING.format(marks=marks[0], chosen=sql)
        [(packed, anchors, found_marks)] = prepared.run(statement, [*marks[1], *params])
        found = np.frombuffer(packed or b"", PACKED)
        order = found["id"].astype(np.int64).argsort(kind="stable")
        column = {name: found[name].astype(np.int64)[order] for name in PACKED.names or ()}
        return cls(
            ids=column["id"],
            sequences=column["sequence"],
            published_at=column["published_at"] + EPOCH_MICROSECONDS,
            days=column["day"],
            rows=column["rows"],
            anchors=dict(anchors or ()),
            marks=found_marks or [],
            known_since=column["known_since"] + EPOCH_MICROSECONDS,
            points=column["points"],
        )

    def known_by(self, moment: Callable[[date], datetime]) -> "Versions":
        """Those that had been issued by a moment, which depends on their trade date."""
        days, groups = np.unique(self.days, return_inverse=True)
        limits = [(moment(POSTGRES_EPOCH + timedelta(day)) - UNIX_EPOCH) // MICROSECOND for day in days.tolist()]
        kept = self.known_since <= np.array(limits, np.int64)[groups]
        arrays: dict[str, Any] = {
            name: value[kept] for name, value in vars(self).items() if isinstance(value, np.ndarray)
        }
        return replace(self, **arrays)

    def rows_by_date(self) -> dict[date, int]:
        """In order of date. A listing's rows are all under one."""
        return self._by_date(self.rows)

    def points_by_date(self) -> dict[date, int]:
        return self._by_date(self.points)

    def releases_by_date(self) -> dict[date, int]:
        return self._by_date(np.ones(len(self.ids), np.int64))

    def _by_date(self, counts: np.ndarray) -> dict[date, int]:
        days, groups = np.unique(self.days, return_inverse=True)
        totals = np.bincount(groups, counts, len(days))
        return {POSTGRES_EPOCH + timedelta(day): int(rows) for day, rows in zip(days.tolist(), totals, strict=True)}

    def ids_between(self, first: date, last: date) -> np.ndarray:
        return self.ids[(self.days >= (first - POSTGRES_EPOCH).days) & (self.days <= (last - POSTGRES_EPOCH).days)]
