"""Applying a column map to one file, a batch at a time.

The cells are first reshaped as text, under the report's names. Then they are parsed as any other file's are.
"""

import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial

import polars as pl

from publishing.calendar import INSTANT
from publishing.declare import Type
from publishing.intake import limits, native
from publishing.intake.file_locale import FileLocale
from publishing.intake.grids import Section, snake
from publishing.intake.maps import intervals
from publishing.intake.maps.column_map import MEASURE_NAME, MEASURE_VALUE, ColumnMap, targets, time_parts
from publishing.intake.maps.intervals import BadPart, IntervalReader, Parts
from publishing.intake.native import DATE, END, LEDGER_COLUMNS, START
from publishing.intake.sheet import Sheet
from publishing.staging import Table
from publishing.support.faults import MAX_FAULTS, Fault, Refused


class Mapper:
    def __init__(self, column_map: ColumnMap, file: str, locale: FileLocale) -> None:
        self.map, self.report, self.file = column_map, column_map.report, file
        self.locale = replace(
            locale,
            whole_file=partial(self._look_ahead, locale.whole_file),
            mark=locale.mark or column_map.decimal,
            day_first=column_map.time.day_first,
        )
        # These stay out of the cells, where their decimal point would pass for the file's.
        self.constant_numbers = {
            measure.name: float(column_map.constants[measure.name])
            for measure in self.report.measures
            if measure.type is Type.NUMBER and column_map.constants.get(measure.name)
        }

    def sections(self, sections: Iterable[Section]) -> Iterator[Section]:
        """Cut small enough that a batch is still of the usual size once it is unpivoted."""
        for section in sections:
            for cells in self._slices(section.cells):
                yield replace(section, cells=cells)

    def table(self, cells: pl.DataFrame) -> Table:
        reshaped = self._reshaped(cells, self._columns(cells))
        # One line may now be many rows, so rows are numbered afresh, and `reshaped` leads back to the file.
        numbered = reshaped.with_columns(_line=pl.int_range(pl.len()))
        try:
            translated, faults = self._translated(numbered)
            if faults:
                raise Refused(faults)
            rows = self._parsed(Sheet(self.file, translated, self.locale))
        except Refused as refusal:
            raise Refused(dict.fromkeys(self._traced(fault, reshaped) for fault in refusal.faults)) from None
        return Table(self.report, rows.with_columns(reshaped["_line"].gather(rows["_line"])), self.file)

    def _slices(self, cells: pl.DataFrame) -> Iterator[pl.DataFrame]:
        return cells.iter_slices(max(1, limits.BATCH_CELLS // max(1, len(self.map.unpivoted))))

    def _look_ahead(self, whole_file: Callable[[], Iterable[pl.DataFrame]] | None) -> Iterator[pl.DataFrame]:
        # Whatever stops this is met again, and reported, in its turn.
        with suppress(Refused):
            for batch in whole_file() if whole_file else ():
                for cells in self._slices(batch):
                    yield self._translated(self._reshaped(cells, self._columns(cells)))[0]

    def _traced(self, fault: Fault, reshaped: pl.DataFrame) -> Fault:
        if fault.line is None:
            return self.map.in_file_terms(fault)
        row = reshaped.row(fault.line, named=True)
        column = row["_header"] if fault.column in self.map.from_unpivots else self.map.source_of(fault.column)
        return replace(fault, line=row["_line"], column=column)

    def _columns(self, cells: pl.DataFrame) -> dict[str, str]:
        """The file's column for each target. One that already has a target's name needs no entry in the map."""
        header = [name for name in cells.columns if name != "_line"]
        columns = {target: snake(name) for target, name in self.map.columns.items()}
        others = [name for name in header if name not in self.map.headers]
        free = set(targets(self.report)) - self.map.filled
        columns |= {name: name for name in others if name in free}

        faults = [
            Fault(f"{self.map.name} reads this column, but the file does not have it", self.file, column=name)
            for name in self.map.columns.values()
            if snake(name) not in header
        ]
        faults += [
            Fault(f"{self.map.name} does not mention this column; map it, or add it to ignore", self.file, column=name)
            for name in others
            if name not in free and name not in LEDGER_COLUMNS
        ]
        faults += [
            Fault(f"it has none of the unpivot.columns of {self.map.name}", self.file, column=unpivot.columns[0])
            for unpivot in self.map.unpivots
            if not any(snake(name) in header for name in unpivot.columns)
        ]
        if faults := faults or [Fault(gap, self.map.name) for gap in self._gaps({*columns, *self.map.filled})]:
            raise Refused(faults)
        return columns

    def _gaps(self, filled: set[str]) -> Iterator[str]:
        report = self.report
        for key in report.key_columns:
            is_implied = key.name == "market" and len(report.markets) == 1
            if key.name not in filled and not key.optional and not is_implied:
                yield f"columns: nothing fills {key.name}; map a column to it, or give constants.{key.name}"
        if report.store == "series" and filled.isdisjoint(report.measure_names):
            yield f"columns: nothing fills any of the measures {', '.join(report.measure_names)}"
        for target in self.map.codes:
            if target not in filled:
                yield f"codes.{target}: nothing fills {target}, so there is nothing to translate"
        parts = [part for part in time_parts(report) if part in filled]
        if problem := intervals.problem_with(parts, report, self.map.time):
            yield problem

    def _reshaped(self, cells: pl.DataFrame, columns: dict[str, str]) -> pl.DataFrame:
        """Text under the targets' names. An unpivoted row has the `_header` that it came from."""
        constants = {
            target: pl.lit(text or None, pl.String)
            for target, text in self.map.constants.items()
            if target not in self.constant_numbers
        }
        named = cells.select("_line", **columns).with_columns(**constants)
        if not self.map.unpivots:
            return named
        pieces = []
        for unpivot in self.map.unpivots:
            spellings = {snake(header): header for header in unpivot.columns if snake(header) in cells}
            wide = cells.select(list(spellings)).with_row_index("_row")
            long = wide.unpivot(index="_row", variable_name="_header", value_name=unpivot.values_to)
            given = long.filter(pl.col(unpivot.values_to).str.strip_chars() != "")
            pieces.append(given.with_columns(pl.col("_header").replace(spellings)))
        values = pl.concat(pieces, how="diagonal").sort("_row", maintain_order=True)
        headers = values["_header"].alias(self.map.unpivots[0].headers_to)
        return named[values["_row"]].hstack(values.drop("_row")).with_columns(headers)

    def _translated(self, cells: pl.DataFrame) -> tuple[pl.DataFrame, list[Fault]]:
        """With codes translated, and a long file's values under their measures."""
        faults = []
        if self.map.pivot:
            measure = _decoded(cells[MEASURE_NAME], self.map.pivot)
            complaint = f"is not in pivot.measures of {self.map.name}"
            faults += Sheet(self.file, cells).faults(measure.is_null(), MEASURE_NAME, complaint)
            values = {name: pl.when(measure == name).then(MEASURE_VALUE) for name in self.map.pivoted}
            cells = cells.with_columns(**values).filter(measure != "")
        for target, codes in self.map.codes.items():
            if target not in cells:
                continue
            meanings = _decoded(cells[target], codes)
            if target not in self.map.keep_unlisted:
                unlisted = meanings.is_null() & (cells[target].str.strip_chars() != "")
                complaint = f"is not in codes.{target} of {self.map.name}; add it, or put {target} in keep_unlisted"
                faults += Sheet(self.file, cells).faults(unlisted, target, complaint)
            cells = cells.with_columns(meanings.fill_null(cells[target]).replace("", None).alias(target))
        if self.map.unpivots:
            # A filler such as "-", in an hour that the day does not have, may have just been emptied.
            measures = self.map.from_unpivots & set(self.report.measure_names)
            cells = cells.filter(pl.any_horizontal(pl.col(measures).is_not_null()))
        return cells, faults

    def _parsed(self, sheet: Sheet) -> pl.DataFrame:
        report = self.report
        given = [column for column in (*report.key_columns, *report.measures) if column.name in sheet.cells]
        instants = [column.name for column in given if column.type is Type.INSTANT]
        dated = [name for name in (START, END, DATE, *instants) if name in sheet.cells]
        self.locale.settle_order(sheet.cells, {name: sheet.cells[name].unique(maintain_order=True) for name in dated})

        types = {column.name: column.type for column in given if column.name not in instants}
        prose = [measure.name for measure in report.measures if not measure.choices]
        rows = sheet.parse(types, verbatim=prose)
        rows = rows.with_columns(native.as_declared(report, column) for column in given if column.choices)
        rows = rows.with_columns(**self.constant_numbers)

        reader = IntervalReader(self.map.time, bool(self.locale.day_first), bool(report.finest_grain.seconds))
        if END in sheet.cells and not reader.has_fixed_length:
            instants.append(END)
        for name in instants:
            read = partial(reader.instant, part=name)
            rows = rows.with_columns(_instants(sheet, [name], read).alias(name))
        if parts := [part for part in time_parts(report) if part in sheet.cells]:
            # A market that the report does not have has no length, and is refused later by name.
            seconds = pl.lit(native.interval_seconds(report, rows)).fill_null(60).cast(pl.String)
            sheet = replace(sheet, cells=sheet.cells.with_columns(_seconds=seconds))
            starts = _instants(sheet, [*parts, "_seconds"], lambda row: reader.start(row, int(row["_seconds"] or 0)))
            rows = rows.with_columns(starts.alias(START))
        return rows


def _decoded(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    """Null where a cell has no listed code. Case and Unicode form count only if the codes differ in nothing else."""
    text = cells.fill_null("").str.strip_chars()
    folded = {unicodedata.normalize("NFKC", code).strip().lower(): meaning for code, meaning in codes.items()}
    if len(folded) == len(codes):
        text, codes = text.str.normalize("NFKC").str.to_lowercase(), folded
    return text.replace_strict(codes, default=None, return_dtype=pl.String)


def _instants(sheet: Sheet, columns: Sequence[str], read: Callable[[Parts], datetime | None]) -> pl.Series:
    """A file repeats few times, so each distinct one is read once."""
    distinct = sheet.cells.select(columns).unique(maintain_order=True)
    found: list[datetime | None] = []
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
    known = distinct.with_columns(_instant=pl.Series(found, dtype=INSTANT))
    return sheet.cells.select(columns).join(known, columns, "left", nulls_equal=True, maintain_order="left")["_instant"]
