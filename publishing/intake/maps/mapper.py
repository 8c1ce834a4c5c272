"""Applying a column map to one file, a batch at a time.

The cells are first reshaped as text, under the report's names. Then they are parsed as any other file's are.
"""

import unicodedata
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial

import polars as pl

from publishing.declare import Type
from publishing.declare.columns import KNOWN_SINCE
from publishing.intake import limits, native
from publishing.intake.file_locale import FileLocale
from publishing.intake.grids import Section
from publishing.intake.maps.column_map import MEASURE_NAME, MEASURE_VALUE, ZONE, ColumnMap, time_parts
from publishing.intake.maps.fitting import Fit, is_one_of
from publishing.intake.maps.intervals import IntervalReader
from publishing.intake.maps.placing import Placer, each_distinct
from publishing.intake.native import DATE, END, START
from publishing.intake.sheet import Sheet
from publishing.staging import Table
from publishing.support.faults import Fault, Refused

EXACT_DIGITS = 15


class Mapper:
    def __init__(
        self, column_map: ColumnMap, file: str, locale: FileLocale, warn: Callable[[Fault], None] = lambda _: None
    ) -> None:
        self.map, self.report, self.file, self.warn = column_map, column_map.report, file, warn
        self.placer = Placer(column_map, file)
        self._is_by_order = column_map.time.autumn == "order"
        self.left_out: Counter[str] = Counter()
        """How many rows the map has left out, by the cause."""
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
        part = 1
        for section in sections:
            if section.part != part:
                self._finish_part()
                part = section.part
            for cells in self._slices(section.cells):
                yield replace(section, cells=cells)
        self._finish_part()
        for cause, count in self.left_out.items():
            self.warn(Fault(f"{count:,} {'row was' if count == 1 else 'rows were'} left out {cause}", self.file))

    def _finish_part(self) -> None:
        """Each pasted download has its own two passes through the repeated hour."""
        for doubt in self.placer.doubts():
            self.warn(doubt)
        self.placer = Placer(self.map, self.file)

    def table(self, cells: pl.DataFrame) -> Table:
        fit = Fit(self.map, cells.columns, self.file)
        left_out: Counter[str] = Counter()
        reshaped = self._reshaped(self._chosen(cells, fit, left_out), fit)
        # One line may now be many rows, so rows are numbered afresh, and `reshaped` leads back to the file.
        numbered = reshaped.with_columns(_line=pl.int_range(pl.len()), _file_line="_line")
        try:
            translated, faults = self._translated(numbered)
            if faults:
                raise Refused(faults)
            marked = translated.with_columns(_is_empty=self._is_empty(translated))
            # An empty row still has its place in the order of the repeated hour.
            wanted = marked if self._is_by_order else marked.filter(~pl.col("_is_empty"))
            rows = self._parsed(Sheet(self.file, wanted, self.locale))
        except Refused as refusal:
            raise Refused(dict.fromkeys(self._traced(fault, reshaped, fit) for fault in refusal.faults)) from None
        empty = int(marked["_is_empty"].sum())
        left_out["for having no value"] = 0 if self.map.unpivots else empty
        left_out["for lying between the starts of intervals (time.off_grid)"] = marked.height - empty - rows.height
        # Only now are they counted, because a batch with a fault is read again.
        self.left_out += left_out
        return Table(self.report, rows.with_columns(reshaped["_line"].gather(rows["_line"])), self.file)

    def _slices(self, cells: pl.DataFrame) -> Iterator[pl.DataFrame]:
        return cells.iter_slices(max(1, limits.BATCH_CELLS // max(1, len(self.map.unpivoted))))

    def _look_ahead(self, whole_file: Callable[[], Iterable[pl.DataFrame]] | None) -> Iterator[pl.DataFrame]:
        # Whatever stops this is met again, and reported, in its turn.
        with suppress(Refused):
            for batch in whole_file() if whole_file else ():
                for cells in self._slices(batch):
                    fit = Fit(self.map, cells.columns, self.file)
                    yield self._translated(self._reshaped(self._chosen(cells, fit, Counter()), fit))[0]

    def _traced(self, fault: Fault, reshaped: pl.DataFrame, fit: Fit) -> Fault:
        if fault.line is None:
            return self.map.in_file_terms(fault)
        row = reshaped.row(fault.line, named=True)
        source = fit.sources.get(fault.column) or self.map.source_of(fault.column)
        column = row["_header"] if fault.column in self.map.from_unpivots else source
        return replace(fault, line=row["_line"], column=column)

    def _chosen(self, cells: pl.DataFrame, fit: Fit, left_out: Counter[str]) -> pl.DataFrame:
        for key, test in fit.filters.items():
            passing = cells.filter(test)
            left_out[f"by {key} of {self.map.name}"] = cells.height - passing.height
            cells = passing
        return cells

    def _reshaped(self, cells: pl.DataFrame, fit: Fit) -> pl.DataFrame:
        """Text under the targets' names. An unpivoted row has the `_header` that it came from."""
        constants = {
            target: pl.lit(text or None, pl.String)
            for target, text in self.map.constants.items()
            if target not in self.constant_numbers
        }
        named = cells.select("_line", **fit.cells).with_columns(**constants)
        if not self.map.unpivots:
            return named
        pieces = []
        for unpivot, spellings in zip(self.map.unpivots, fit.unpivots, strict=True):
            wide = cells.select(list(spellings)).with_row_index("_row")
            long = wide.unpivot(index="_row", variable_name="_header", value_name=unpivot.values_to)
            has_text = pl.col(unpivot.values_to).str.strip_chars() != ""
            given = (
                long.with_columns(pl.when(has_text).then(unpivot.values_to))
                if self._is_by_order
                else long.filter(has_text)
            )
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
        if self.map.missing:
            given = [name for name in self.report.measure_names if name in cells]
            cells = cells.with_columns(pl.when(~is_one_of(name, ["", *self.map.missing])).then(name) for name in given)
        for target, codes in self.map.codes.items():
            if target not in cells:
                continue
            meanings = _decoded(cells[target], codes)
            if target not in self.map.keep_unlisted:
                unlisted = meanings.is_null() & (cells[target].str.strip_chars() != "")
                complaint = f"is not in codes.{target} of {self.map.name}; add it, or put {target} in keep_unlisted"
                faults += Sheet(self.file, cells).faults(unlisted, target, complaint)
            cells = cells.with_columns(meanings.fill_null(cells[target]).replace("", None).alias(target))
        return cells, faults

    def _is_empty(self, cells: pl.DataFrame) -> pl.Expr:
        """The rows that are not stored. A file may have a filler, such as "-", even for an hour that the day lacks."""
        if self.map.unpivots:
            measures = [name for name in self.report.measure_names if name in self.map.from_unpivots]
        else:
            measures = [name for name in self.report.measure_names if name in cells and self.map.missing]
        return pl.all_horizontal(pl.col(measures).is_null()) if measures else pl.lit(value=False)

    def _parsed(self, sheet: Sheet) -> pl.DataFrame:
        report = self.report
        columns = (*report.key_columns, *report.measures, KNOWN_SINCE)
        given = [column for column in columns if column.name in sheet.cells]
        instants = [column.name for column in given if column.type is Type.INSTANT]
        dated = [name for name in (START, END, DATE, *instants) if name in sheet.cells]
        self.locale.settle_order(sheet.cells, {name: sheet.cells[name].unique(maintain_order=True) for name in dated})

        types = {column.name: column.type for column in given if column.name not in instants}
        prose = [measure.name for measure in report.measures if not measure.choices]
        rows = sheet.parse(types, verbatim=prose)
        rows = rows.with_columns(native.as_declared(report, column) for column in given if column.choices)
        rows = rows.with_columns(**self.constant_numbers)

        for name, factor in self.map.scale.items():
            scaled = pl.col(name) * factor
            # A product has binary noise in its last digits, which a change of sign does not.
            rows = rows.with_columns(scaled if abs(factor) == 1 else scaled.round_sig_figs(EXACT_DIGITS))

        has_fixed_length = bool(report.finest_grain.seconds)
        reader = IntervalReader(self.map.time, bool(self.locale.day_first), has_fixed_length, self.locale.epoch)
        if END in sheet.cells and not has_fixed_length:
            instants.append(END)
        zone = [ZONE] if ZONE in time_parts(report) and ZONE in sheet.cells else []
        for name in instants:
            read = partial(reader.instant, part=name)
            rows = rows.with_columns(each_distinct(sheet, [name, *zone], read).alias(name))
        if any(part in sheet.cells for part in time_parts(report)):
            rows = rows.with_columns(self.placer.starts(sheet, rows, reader))
            rows = rows.filter(~sheet.cells["_is_empty"]).drop_nulls(START)
        return rows


def _decoded(cells: pl.Series, codes: Mapping[str, str]) -> pl.Series:
    """Null where a cell has no listed code. Case and Unicode form count only if the codes differ in nothing else."""
    text = cells.fill_null("").str.strip_chars()
    folded = {unicodedata.normalize("NFKC", code).strip().lower(): meaning for code, meaning in codes.items()}
    if len(folded) == len(codes):
        text, codes = text.str.normalize("NFKC").str.to_lowercase(), folded
    return text.replace_strict(codes, default=None, return_dtype=pl.String)
