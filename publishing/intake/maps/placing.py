"""Placing one mapped file's rows in time, a batch at a time, and doubting what only the whole file shows."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from typing import Any

import polars as pl

from publishing import calendar
from publishing.calendar import INSTANT, ChangingGrain, Grain
from publishing.intake.maps.column_map import INTERVAL_OF_DAY, MEASURE_NAME, ColumnMap, time_parts
from publishing.intake.maps.intervals import WHOLE_NUMBER, BadPart, IntervalReader, Parts
from publishing.intake.maps.passes import Passes
from publishing.intake.native import INTERVAL, START
from publishing.intake.sheet import Sheet
from publishing.intake.times import Unreadable
from publishing.staging import plausibility
from publishing.support.faults import MAX_FAULTS, Fault, Refused
from publishing.support.fields import Span, union

COUNTS_OF_A_DAY = {23: 60, 24: 60, 25: 60, 46: 30, 48: 30, 50: 30, 92: 15, 96: 15, 100: 15}
COUNTS_OF_AN_HOUR = {2: 30, 4: 15}
"""These two give the minutes of an interval, by how many there are."""


class Placer:
    def __init__(self, column_map: ColumnMap, file: str) -> None:
        self.map, self.report, self.file = column_map, column_map.report, file
        self._any_market = ChangingGrain(self.report.finest_grain, ())
        self._passes = Passes()
        self._spans: set[Span] = set()
        self._numbers: dict[str, set[int]] = {INTERVAL: set(), INTERVAL_OF_DAY: set()}

    def starts(self, sheet: Sheet, rows: pl.DataFrame, reader: IntervalReader) -> pl.Series:
        """Each row's start. It is null for a row that the map leaves out as off the grid."""
        parts = [part for part in time_parts(self.report) if part in sheet.cells]
        market = rows["market"].replace(self.report.market_synonyms) if "market" in rows else pl.lit(None, pl.String)
        sheet = replace(sheet, cells=sheet.cells.with_columns(_market=market))

        def place(row: Parts) -> tuple[datetime | None, list[datetime] | None]:
            """The likeliest start, and all that are possible if the row's order must decide."""
            grains = self._grains(row["_market"])
            try:
                choices = _starts(reader, row, grains)
            except BadPart:
                if not row["_is_empty"]:
                    raise
                choices = []
            if choices and reader.has_fixed_length and not row["_is_empty"]:
                self._note(row, choices, _length(grains.at(choices[0])))
            if choices and self.map.time.autumn == "order" and reader.goes_back_near(row, choices[0]):
                return choices[0], choices
            return (choices[0] if choices else None), None

        found, places = _distinct(sheet, [*parts, "_market", "_is_empty"], place)
        starts = pl.Series(START, [start for start, _ in found], INSTANT).gather(places)
        if any(choices for _, choices in found):
            near_a_change = pl.Series("_choices", [choices for _, choices in found], pl.List(INSTANT))
            return self._in_order(sheet, rows, near_a_change.gather(places), starts)
        return starts

    def _grains(self, market: str | None) -> ChangingGrain:
        """A market that the report does not have is refused later, by name."""
        market = self.report.markets[0] if len(self.report.markets) == 1 else market
        return self.report.grains_of(market) if market and market in self.report.markets else self._any_market

    def _in_order(self, sheet: Sheet, rows: pl.DataFrame, possible: pl.Series, starts: pl.Series) -> pl.Series:
        # A row that is spread over lines has a line for each measure in each pass.
        spread = [sheet.cells[name] for name in (MEASURE_NAME, "_header") if name in sheet.cells]
        keys = [rows[name] for name in self.report.key_names if name in rows]
        table = pl.DataFrame([sheet.cells["_line"], sheet.cells["_file_line"], possible, *keys, *spread])
        near = table.with_row_index("_position").drop_nulls("_choices")
        chosen, faults = [], []
        for _, row, line, choices, *key in near.iter_rows():
            try:
                chosen.append(self._passes.choose(tuple(key), line, choices))
            except Unreadable as error:
                faults.append(Fault(f"the time {error}", self.file, row, self.map.time_part(sheet.columns)))
                if len(faults) >= MAX_FAULTS:
                    break
        if faults:
            raise Refused(faults)
        for start, market in set(zip(chosen, sheet.cells["_market"].gather(near["_position"]), strict=True)):
            self._spans.add((start, start + _length(self._grains(market).at(start))))
        return starts.scatter(near["_position"], pl.Series(chosen, dtype=INSTANT))

    def _note(self, row: Parts, choices: Sequence[datetime], length: timedelta) -> None:
        if len(choices) == 1:
            self._spans.add((choices[0], choices[0] + length))
        for part, numbers in self._numbers.items():
            if number := WHOLE_NUMBER.fullmatch((row.get(part) or "").strip()):
                numbers.add(int(number[1]))

    def doubts(self) -> Iterator[Fault]:
        """What to warn of, once every row under a header has been placed."""
        if lines := self._passes.lone_lines():
            message = "this time happens twice but comes only once for its key, and was taken as the first"
            yield Fault(f"{message} (lines like it: {len(lines):,})", self.file, lines[0])
        zone = self.map.time.zone
        # The engine looks at the market's own days.
        if zone and zone != calendar.zone():
            for doubt in plausibility.short_autumn_days(union(self._spans), zone):
                yield Fault(doubt, self.file)
        if not self.map.time.seconds and self._spans:
            yield from self._miscounted()

    def _miscounted(self) -> Iterator[Fault]:
        """Half hours numbered 1 to 48 would pass for the quarter hours of a morning."""
        minutes = max(end - start for start, end in self._spans).seconds // 60
        for part, counts in ((INTERVAL, COUNTS_OF_AN_HOUR), (INTERVAL_OF_DAY, COUNTS_OF_A_DAY)):
            numbers = self._numbers[part]
            highest = max(numbers, default=0)
            # The first few intervals of one hour are what a feed sends as the hour goes on.
            is_telling = len(numbers) == highest and (part == INTERVAL_OF_DAY or len(self._spans) > highest)
            if is_telling and counts.get(highest, 0) > minutes:
                message = (
                    f"intervals numbered 1 to {highest} look {counts[highest]} minutes long, "
                    f"but were read as {minutes}. Check the report, or give time.interval in the map."
                )
                yield Fault(message, self.file, column=self.map.source_of(part))


def _length(grain: Grain) -> timedelta:
    return timedelta(seconds=grain.seconds or 3600)


def _starts(reader: IntervalReader, row: Parts, grains: ChangingGrain) -> list[datetime]:
    """Where the length changes on a date, the right one is that which puts the row on a date of that length."""
    refusals, misplaced = [], []
    for grain in reversed(grains.grains):
        try:
            choices = reader.starts(row, _length(grain).seconds)
        except BadPart as refusal:
            refusals.append(refusal)
            continue
        if choices and grains.at(choices[0]) is grain:
            return list(choices)
        misplaced.append(list(choices))
    if refusals:
        raise refusals[0]
    # It is off the grid. Unless the map leaves such rows out, validation refuses it.
    return min(misplaced, key=len)


def each_distinct(sheet: Sheet, columns: Sequence[str], read: Callable[[Parts], datetime | None]) -> pl.Series:
    found, places = _distinct(sheet, columns, read)
    return pl.Series(found, dtype=INSTANT).gather(places)


def _distinct(sheet: Sheet, columns: Sequence[str], read: Callable[[Parts], Any]) -> tuple[list[Any], pl.Series]:
    """A file repeats few times, so each distinct one is read once. Returns those, and each row's place among them."""
    distinct = sheet.cells.select(columns).unique(maintain_order=True)
    found = []
    faults: list[Fault] = []
    for parts in distinct.iter_rows(named=True):
        try:
            found.append(read(parts))
        except BadPart as error:
            same = pl.all_horizontal(pl.col(name).eq_missing(text) for name, text in parts.items())
            faults += sheet.faults(same, error.part, error.complaint)
            if len(faults) >= MAX_FAULTS:
                break
    if faults:
        raise Refused(faults)
    numbered = distinct.with_row_index("_distinct")
    places = sheet.cells.select(columns).join(numbered, columns, "left", nulls_equal=True, maintain_order="left")
    return found, places["_distinct"]
