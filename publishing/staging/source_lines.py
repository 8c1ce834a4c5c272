"""Where each row came from, so that a fault found late can still name its file and line."""

from collections import defaultdict

import polars as pl

from publishing.support.faults import MAX_FAULTS, Fault

LINES_PER_FILE = 1 << 40


class SourceLines:
    """A row's `_place` is its file and line as one number, rising through the submission."""

    def __init__(self) -> None:
        self.files: list[str] = []
        self._unnumbered: dict[str, int] = defaultdict(int)

    def mark(self, rows: pl.DataFrame, file: str) -> pl.DataFrame:
        if not self.files or self.files[-1] != file:
            self.files.append(file)
        line = pl.col("_line").cast(pl.Int64)
        if "_line" not in rows:
            line = pl.int_range(1, rows.height + 1, dtype=pl.Int64) + self._unnumbered[file]
            self._unnumbered[file] += rows.height
        return rows.with_columns(_place=line + (len(self.files) - 1) * LINES_PER_FILE).drop("_line", strict=False)

    def fault(self, place: int | None, message: str, column: str = "") -> Fault:
        if place is None or not self.files:
            return Fault(message, column=column)
        file, line = divmod(place, LINES_PER_FILE)
        return Fault(message, self.files[file], line, column)

    def faults(self, rows: pl.DataFrame, message: str, column: str = "") -> list[Fault]:
        """A fault for each of the first rows. `message` is a format string over their columns."""
        first = rows.sort("_place", nulls_last=True).head(MAX_FAULTS)
        instants = pl.selectors.datetime().dt.to_string("%Y-%m-%dT%H:%M:%SZ")
        return [
            self.fault(row["_place"], message.format(**row), column)
            for row in first.with_columns(instants).iter_rows(named=True)
        ]
