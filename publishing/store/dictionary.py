"""Numbers for each report's series. A number says nothing of whether the series was ever published."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import polars as pl
from django.db import connection, transaction

from publishing.declare import Report
from publishing.support import locks, prepared

SEPARATOR = "\x1f"  # validation keeps control characters out of keys
LATEST = "SELECT id, number, key FROM publishing_series WHERE report = %s ORDER BY number DESC LIMIT 1"


@dataclass(frozen=True)
class Dictionary:
    report: Report
    labels: pl.Series
    """Each series' keys, joined. Its position is its number."""
    last_id: int | None

    def __len__(self) -> int:
        return len(self.labels)

    @cached_property
    def names(self) -> pl.DataFrame:
        """`_series` and the text keys. Keys declared after a series was stored are empty."""
        parts = pl.col("label").str.split(SEPARATOR)
        keys = [
            parts.list.get(position, null_on_oob=True).fill_null("").alias(key.name)
            for position, key in enumerate(self.report.text_keys)
        ]
        numbered = self.labels.to_frame("label").with_row_index("_series")
        return numbered.select(pl.col("_series").cast(pl.Int32), *keys)

    @cached_property
    def ranks(self) -> np.ndarray:
        """Each series' place when sorted by key."""
        return np.argsort(self.labels.arg_sort().to_numpy())

    @cached_property
    def _index(self) -> dict[str, dict[str, list[int]]]:
        return {
            key.name: dict(self.names.group_by(key.name).agg("_series").iter_rows()) for key in self.report.text_keys
        }

    def with_value(self, column: str, value: str) -> list[int]:
        return self._index[column].get(value, [])

    def matching(self, filters: Mapping[str, Sequence[str]]) -> np.ndarray | None:
        """The series that pass the filters on text keys, in rising order. None if all do."""
        chosen = None
        for key in self.report.text_keys:
            if key.name in filters and not set(key.choices or [None]) <= set(filters[key.name]):
                passing = {number for value in filters[key.name] for number in self.with_value(key.name, value)}
                chosen = passing if chosen is None else chosen & passing
        return None if chosen is None or len(chosen) == len(self) else np.array(sorted(chosen), dtype=np.int32)

    def name(self, rows: pl.DataFrame) -> pl.DataFrame:
        """Add the text keys to rows that have `_series`."""
        numbers = rows["_series"]
        return rows.hstack([self.names[key.name].gather(numbers) for key in self.report.text_keys])

    def labels_of(self, numbers: pl.Series) -> bytes:
        return (self.labels.gather(numbers) + "\n").str.join("").item().encode()  # type: ignore[no-any-return]


_cache: dict[str, Dictionary] = {}


def forget() -> None:
    _cache.clear()


def load(report: Report) -> Dictionary:
    last = prepared.run(LATEST, [report.slug])
    if not last:
        return Dictionary(report, pl.Series(dtype=pl.String), None)
    [(last_id, number, key)] = last
    cached = _cache.get(report.slug)
    # Row ids are never reused, so this also notices entries that were rolled back.
    if cached and cached.report is report and (cached.last_id, cached.labels[-1]) == (last_id, SEPARATOR.join(key)):
        return cached
    with connection.cursor() as cursor:
        cursor.execute(
            "SELECT string_agg(array_to_string(key, %s), E'\\n' ORDER BY number) FROM publishing_series"
            " WHERE report = %s AND number <= %s",
            [SEPARATOR, report.slug, number],
        )
        labels = pl.Series(cursor.fetchone()[0].split("\n"), dtype=pl.String)
    _cache[report.slug] = Dictionary(report, labels, last_id)
    return _cache[report.slug]


def number(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    """Add `_series` to rows that have the text keys, numbering any new series."""
    keys = [key.name for key in report.text_keys]
    if not keys:
        if not len(load(report)):
            _add(report, pl.DataFrame())
        return rows.with_columns(_series=pl.lit(0, pl.Int32))
    numbered = rows.join(load(report).names, on=keys, how="left", maintain_order="left")
    if numbered["_series"].has_nulls():
        _add(report, numbered.filter(pl.col("_series").is_null()).select(keys).unique())
        return rows.join(load(report).names, on=keys, how="left", maintain_order="left")
    return numbered


@transaction.atomic
def _add(report: Report, keys: pl.DataFrame) -> None:
    locks.take(f"dictionary {report.slug}")
    known = load(report)
    if keys.width:
        new = keys.join(known.names, on=keys.columns, how="anti").sort(keys.columns).rows()
    else:
        new = [] if len(known) else [()]
    statement = "COPY publishing_series (report, number, key) FROM STDIN"
    with connection.cursor() as cursor, connection.wrap_database_errors, cursor.copy(statement) as copy:
        for position, key in enumerate(new, start=len(known)):
            copy.write_row((report.slug, position, list(key)))
