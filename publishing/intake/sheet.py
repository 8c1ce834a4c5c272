"""A batch of a file's cells as text, and their conversion to values. Every layout's tolerance is here."""

import re
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import polars as pl

from publishing.calendar import INSTANT
from publishing.declare import Type
from publishing.declare.columns import DTYPES
from publishing.intake import numbers, times, unusable
from publishing.intake.file_locale import FileLocale
from publishing.render.cells import FORMULA
from publishing.support.faults import MAX_FAULTS, Fault, Refused

YES, NO = ("true", "t", "yes", "y", "1", "1.0"), ("false", "f", "no", "n", "0", "0.0")
TRUTHS = dict.fromkeys(YES, True) | dict.fromkeys(NO, False)
NEUTRALISED = f"^'{FORMULA.removeprefix('^')}"
UTC_SUFFIXES = ("gmt", "utc")
DAY_COUNT = re.compile("2[0-9]{4}")
"""The years 2024 to 2052 to a program, and 1954 to 1982 to a spreadsheet."""
SHOWN_LETTERS = 60
FEW_SPELLINGS = 50
"""So few are read sooner one by one than Polars can set up its parser."""

Parsed = tuple[pl.Series, list[Fault]]


@dataclass
class Sheet:
    file: str
    cells: pl.DataFrame
    """Text columns under lower snake case headers, an empty cell being null; and `_line`."""
    habits: FileLocale = field(default_factory=FileLocale)
    """The released name of `locale`."""

    @property
    def locale(self) -> FileLocale:
        return self.habits

    @property
    def columns(self) -> list[str]:
        return [name for name in self.cells.columns if name != "_line"]

    def parse(self, types: dict[str, Type], *, verbatim: Collection[str] = ()) -> pl.DataFrame:
        """`_line` and these columns as values. Raises `Refused` with the line and column of each bad cell.

        Text loses stray padding, except in the `verbatim` columns.
        """
        if missing := [name for name in types if name not in self.cells]:
            raise Refused(Fault("this column is missing", self.file, column=name) for name in missing)
        spellings = {
            n: self.cells[n].unique(maintain_order=True).drop_nulls()
            for n, t in types.items()
            if t in (Type.INSTANT, Type.DATE)
        }
        self.locale.settle_order(self.cells, spellings)
        self.locale.settle_mark(self.cells, [name for name, t in types.items() if t in (Type.NUMBER, Type.INTEGER)])
        parsed = []
        for name, kind in types.items():
            if kind is Type.TEXT:
                parsed.append(self._text(name, verbatim=name in verbatim))
            elif kind is Type.BOOLEAN:
                parsed.append(self._truths(name))
            else:
                parsed.append(
                    self._times(name, kind, spellings[name]) if name in spellings else self._numbers(name, kind)
                )
        if faults := [fault for _, found in parsed for fault in found]:
            raise Refused(faults)
        return pl.DataFrame([self.cells["_line"], *(values for values, _ in parsed)])

    def starts(self, date: str, hour: str, interval: str | None, seconds: int | pl.Series) -> pl.Series:
        """Interval starts, from the columns with the trade date, hour ending and interval number in the hour."""
        given = self.parse({date: Type.DATE, hour: Type.INTEGER} | ({interval: Type.INTEGER} if interval else {}))
        found, faults = [], []
        for day, ending in given.select(date, hour).drop_nulls().unique(maintain_order=True).iter_rows():
            try:
                found.append((day, ending, times.hour_start(day, ending)))
            except times.Unreadable as error:
                faults += self.faults((given[date] == day) & (given[hour] == ending), hour, str(error))
                if len(faults) >= MAX_FAULTS:
                    break
        hours = pl.DataFrame(found, {date: pl.Date, hour: pl.Int64, "_hour": INSTANT}, orient="row")
        number = pl.col(interval) if interval else pl.lit(None, pl.Int64)
        rows = given.join(hours, on=[date, hour], how="left", maintain_order="left").with_columns(_seconds=seconds)
        rows = rows.with_columns(_n=pl.when(_seconds=3600).then(number.fill_null(1).replace(0, 1)).otherwise(number))
        fits = pl.col("_n").is_between(1, 3600 // pl.col("_seconds")).fill_null(value=False)
        misfits = rows.select(pl.col("_hour").is_not_null() & pl.col("_seconds").is_not_null() & ~fits).to_series()
        if interval:
            length = rows["_seconds"].filter(misfits).first() if misfits.any() else 3600
            faults += self.faults(misfits, interval, f"is not an interval of the hour: {_numbered(length)}")
        elif misfits.any():
            faults.append(Fault("intervals shorter than an hour need their number", self.file, column="interval"))
        if faults:
            raise Refused(faults)
        offset = pl.duration(seconds=(pl.col("_n") - 1) * pl.col("_seconds"))
        return rows.select(interval_start=(pl.col("_hour") + offset).cast(INSTANT)).to_series()

    def faults(self, failing: pl.Series | pl.Expr, column: str, complaint: str) -> list[Fault]:
        rows = self.cells.select("_line", column).filter(self.cells.select(failing).to_series()).head(MAX_FAULTS)
        return [
            Fault(unusable.message(value) or f"{_shown(value)} {complaint}", self.file, line, column)
            for line, value in rows.iter_rows()
        ]

    def _unread(self, values: pl.Series) -> pl.Series:
        cells = self.cells[values.name]
        return values.is_null() & cells.str.contains(r"\S").fill_null(value=False)

    def _text(self, name: str, *, verbatim: bool) -> Parsed:
        text = self.cells[name]
        spellings = _without_repeats(text)
        if spellings.str.starts_with(unusable.MARK).any():
            return text, self.faults(text.str.starts_with(unusable.MARK), name, "")
        if self.locale.is_typed or not spellings.str.contains(r"^[' #]| $|[^\x00-\x7f]").any():
            return text, []
        for word in spellings.filter(spellings.str.contains(unusable.ERROR_WORDS)).unique():
            self.locale.warn(
                f"the column {name} holds {word}, which looks like a spreadsheet's error; it was read as text"
            )
        if not verbatim:
            text = text.str.normalize("NFC").str.replace_all("\u00a0", " ", literal=True)
            # Real names of several words do end in a space. A code never does, and no name starts with one.
            text = text.str.replace(r"^ +(.*?) *$|^([^ ]+) +$", "${1}${2}").replace("", None)
        return text.str.replace(NEUTRALISED, "${1}"), []

    def _truths(self, name: str) -> Parsed:
        words = self.cells[name].str.strip_chars().str.to_lowercase()
        values = words.replace_strict(TRUTHS, default=None, return_dtype=pl.Boolean)
        return values, self.faults(self._unread(values), name, "is not true or false")

    def _numbers(self, name: str, kind: Type) -> Parsed:
        cells, mark = self.cells[name], self.locale.mark
        convert = numbers.floats if kind is Type.NUMBER else numbers.integers
        values = numbers.floats(cells) if kind is Type.NUMBER else cells.cast(pl.Int64, strict=False)
        if values.null_count() == cells.null_count() and (mark == "." or not cells.str.contains(r"\.").any()):
            return values, []
        text = numbers.bare(cells)
        values = convert(numbers.plain(text, mark or "."))
        unread = self._unread(values)
        if mark is None:
            doubtful = text.str.contains(numbers.AMBIGUOUS).fill_null(value=False)
            complaint = "may be thousands or decimals, and nothing in the file tells; save it without thousands marks"
        else:
            doubtful = unread & convert(numbers.plain(text, "," if mark == "." else ".")).is_not_null()
            complaint = (
                f"does not fit the file's other numbers, which have a decimal {'point' if mark == '.' else 'comma'}"
            )
        wrong = "is not a number" if kind is Type.NUMBER else "is not a whole number"
        return values, self.faults(doubtful, name, complaint) + self.faults(unread & ~doubtful, name, wrong)

    def _times(self, name: str, kind: Type, spellings: pl.Series) -> Parsed:
        day_first, epoch, dtype = bool(self.locale.day_first), self.locale.epoch, DTYPES[kind]
        read: Callable[[str], Any] = partial(times.day, day_first=day_first, epoch=epoch)
        if kind is Type.INSTANT:
            read = partial(times.instant, day_first=day_first, is_utc=name.endswith(UTC_SUFFIXES), epoch=epoch)
        known = pl.repeat(None, len(spellings), dtype=dtype, eager=True)
        if len(spellings) > FEW_SPELLINGS:
            known = times.iso_dates(spellings) if kind is Type.DATE else times.iso_instants(spellings)
        others, complaints = {}, {}
        for position in known.is_null().arg_true():
            text = spellings[position]
            try:
                if self.locale.is_typed and DAY_COUNT.fullmatch(text):
                    raise times.Unreadable("may count days from 1970 or from 1900; store it as a date")
                others[position] = read(text) if text.strip() else None
            except times.Unreadable as error:
                complaints[text] = str(error)
                if len(complaints) >= MAX_FAULTS:
                    break
        if others:
            known.scatter(list(others), pl.Series(list(others.values()), dtype=dtype))
        faults = [fault for text, why in complaints.items() for fault in self.faults(pl.col(name) == text, name, why)]
        return known.gather(self.cells[name].cast(pl.Enum(spellings)).to_physical()).alias(name), faults


def _without_repeats(text: pl.Series) -> pl.Series:
    """Names come in long runs, and comparing neighbours costs far less than a regular expression."""
    return text.filter(text.ne_missing(text.shift())) if len(text) > 1000 else text


def _shown(value: str | None) -> str:
    if value is None:
        return "an empty cell"
    return repr(value) if len(value) <= SHOWN_LETTERS else f"{value[:SHOWN_LETTERS]!r}..."


def _numbered(seconds: Any) -> str:
    if seconds == 3600:
        return "on that date the market's intervals are whole hours"
    return f"1 to {3600 // seconds} of {seconds // 60} minutes"
