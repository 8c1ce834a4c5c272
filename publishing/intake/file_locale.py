"""How one file writes its numbers and dates.

Each is settled once for the whole file. When a batch leaves it open, the rest of the file is searched first.
"""

import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta

import polars as pl

from publishing.intake import numbers, times

PLAIN_DECIMAL = re.compile(r"-?[0-9]+\.(?:[0-9]{1,2}|[0-9]{4,})")
TRADE_DATES = ("trade_date", "opr_dt", "opr_date", "date")
# What 1.234 and 1,234 are taken for when nothing else in the file tells, by separator. The others are refused.
USUAL_MARK = {(",", "."): ".", (",", ","): ".", (";", ","): ",", ("\t", "."): ".", ("|", "."): ".", ("", "."): "."}


@dataclass
class FileLocale:
    whole_file: Callable[[], Iterable[pl.DataFrame]] | None = None
    """Reads the file's cells again from its start."""
    warn: Callable[[str], None] = lambda _: None
    separator: str = ""
    is_typed: bool = False
    """Written by a program in a format with types, so that text is exactly as it was meant."""
    mark: str | None = None
    day_first: bool | None = None
    _number_columns: set[str] = field(default_factory=set)
    epoch: datetime = times.SPREADSHEET_EPOCH
    """The day that a date written as a number counts from. A workbook may count from 1904."""

    def _batches(self, cells: pl.DataFrame) -> Iterator[pl.DataFrame]:
        yield cells
        if self.whole_file:
            yield from self.whole_file()

    def settle_mark(self, cells: pl.DataFrame, columns: Sequence[str]) -> None:
        """Leaves the mark open if these cells read the same either way, or if nothing tells."""
        self._number_columns |= set(columns)
        if self.mark or not columns:
            return
        # The top of a clean file settles it, which spares the rest the patterns.
        if any(PLAIN_DECIMAL.fullmatch(cell or "") for name in columns for cell in cells[name].head(50)):
            self.mark = "."
            return
        text = self._numbers(cells)
        doubtful = text.filter(text.str.contains(numbers.AMBIGUOUS))
        for batch in self._batches(cells) if len(doubtful) else [cells]:
            if shown := numbers.marks_shown(self._numbers(batch)):
                self.mark = max(shown)
                return
        used = [mark for mark in ".," if doubtful.str.contains(mark, literal=True).any()]
        if len(used) == 1:
            self.mark = USUAL_MARK.get((self.separator, used[0]))
        if self.mark and used == [","]:
            meaning = "a decimal comma" if self.mark == "," else "a thousands separator"
            self.warn(f"the comma in numbers such as {doubtful[0]} was read as {meaning}")

    def _numbers(self, cells: pl.DataFrame) -> pl.Series:
        columns = [cells[name] for name in self._number_columns if name in cells]
        text = pl.concat([pl.Series(dtype=pl.String), *columns])
        return numbers.bare(text.filter(text.str.contains("[.,．，]")))  # noqa: RUF001

    def settle_order(self, cells: pl.DataFrame, spellings: dict[str, pl.Series]) -> None:
        """`spellings` has the distinct values of the columns that are being read as dates."""
        if self.day_first is not None:
            return
        slashed = [text for values in spellings.values() for text in values.filter(_is_slashed(values)).head(1)]
        if not slashed:
            return
        hints: set[bool] = set()
        for batch in self._batches(cells):
            columns = [name for name in batch.columns if name in spellings or name in TRADE_DATES or _is_time(name)]
            if (shown := _order_shown(batch, columns)) is not None:
                self.day_first = shown
                return
            hints |= _orders_that_cohere(batch, columns)
        self.day_first = hints == {True}
        if len(hints) != 1:
            self.warn(f"dates such as {slashed[0]} were read month first")


def _is_time(name: str) -> bool:
    return name.endswith(("_gmt", "_utc", "_start", "_end", "_at", "_date", "_dt"))


def _is_slashed(values: pl.Series) -> pl.Series:
    return values.str.contains(times.EITHER_ORDER)


def _order_shown(cells: pl.DataFrame, columns: list[str]) -> bool | None:
    """Whether the first date that can be read only one way is day first."""
    for name in columns:
        parts = cells[name].unique(maintain_order=True).str.extract_groups(times.EITHER_ORDER).struct.unnest()
        first, second = (column.cast(pl.Int64, strict=False) > 12 for column in parts)
        if len(telling := first.filter(first != second)):
            return bool(telling[0])
    return None


def _orders_that_cohere(cells: pl.DataFrame, columns: list[str]) -> set[bool]:
    """The one order, if there is one, that keeps each interval's start near its end and its trade date."""
    start = next((name for name in columns if name.startswith("interval") and "start" in name), "")
    reach = {start.replace("start", "end"): timedelta(hours=1)} | dict.fromkeys(TRADE_DATES, timedelta(days=2))
    found = set()
    for other in (name for name in reach if start and name in columns):
        pairs = cells.select(start, other).drop_nulls().unique().rows()
        # A single row may be an event that really lasts a month.
        if len(pairs) > 1 or other in TRADE_DATES:
            fitting = [order for order in (False, True) if all(_near(pair, order, reach[other]) for pair in pairs)]
            found |= set(fitting) if len(fitting) == 1 else set()
    return found


def _near(pair: tuple[str, ...], day_first: bool, reach: timedelta) -> bool:
    try:
        first, second = (times.written(text, day_first=day_first).replace(tzinfo=None) for text in pair)
    except times.Unreadable:
        return True
    return abs(first - second) <= reach
