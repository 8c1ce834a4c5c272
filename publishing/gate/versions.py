"""The ledger rows behind an answer, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta
from typing import Any

import numpy as np

from publishing.support import prepared

POSTGRES_EPOCH = date(2000, 1, 1)
EPOCH_MICROSECONDS = (POSTGRES_EPOCH - date(1970, 1, 1)).days * 86_400_000_000
# A year of five-minute runs is 105,000 ledger rows, so they cross from PostgreSQL as one packed value.
PACKED = np.dtype([("id", ">i8"), ("sequence", ">i8"), ("published_at", ">i8"), ("day", ">i4"), ("rows", ">i4")])
PACKING = """
    SELECT
        string_agg(
            int8send(id) || int8send(sequence) || timestamptz_send(coalesce(effective_at, published_at))
            || date_send(coalesce(trade_date, '1900-01-01')) || int4send(added - removed), ''),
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

    @classmethod
    def of(cls, sql: str, params: Sequence[Any], marks: tuple[str, Sequence[Any]] = ("SELECT null", ())) -> "Versions":
        """`sql` selects publications. `marks` is a query for one JSON array, which rides along to save a round trip."""
        statement = PACKING.format(marks=marks[0], chosen=sql)
        [(packed, anchors, found_marks)] = prepared.run(statement, [*marks[1], *params])
        found = np.frombuffer(packed or b"", PACKED)
        order = found["id"].astype(np.int64).argsort(kind="stable")
        ids, sequences, published_at, days, rows = (found[name].astype(np.int64)[order] for name in PACKED.names or ())
        return cls(
            ids, sequences, published_at + EPOCH_MICROSECONDS, days, rows, dict(anchors or ()), found_marks or []
        )

    def rows_by_date(self) -> dict[date, int]:
        """In order of date. A listing's rows are all under one."""
        days, groups = np.unique(self.days, return_inverse=True)
        totals = np.bincount(groups, self.rows, len(days))
        return {POSTGRES_EPOCH + timedelta(day): int(rows) for day, rows in zip(days.tolist(), totals, strict=True)}

    def ids_between(self, first: date, last: date) -> np.ndarray:
        return self.ids[(self.days >= (first - POSTGRES_EPOCH).days) & (self.days <= (last - POSTGRES_EPOCH).days)]
