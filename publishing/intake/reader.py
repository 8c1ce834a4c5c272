"""From one submission's files to typed tables, gathering faults on the way."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import IO, cast

import polars as pl

from publishing.declare import Report
from publishing.declare.catalogue import REPORTS
from publishing.declare.columns import KNOWN_SINCE, PUBLISHED_AT
from publishing.intake import grids, limits, native, sources, typed, xml
from publishing.intake.delimited import Delimited
from publishing.intake.dialects import DIALECTS, Dialect
from publishing.intake.file_locale import FileLocale
from publishing.intake.grids import Framer, NoHeader, Samples, Section
from publishing.intake.json import Json
from publishing.intake.maps import lines
from publishing.intake.maps.column_map import ColumnMap
from publishing.intake.maps.draft import draft
from publishing.intake.maps.mapper import Mapper
from publishing.intake.occurrences import Occurrences
from publishing.intake.repeats import Repeats
from publishing.intake.sheet import Sheet
from publishing.intake.sources import Source, Upload
from publishing.intake.workbook import Workbook
from publishing.staging import Table
from publishing.support.faults import MAX_FAULTS, Fault, OverLimit, Refused

SAMPLE_ROWS = 20
Progress = Callable[[str, float, int], None]
"""Told the file being read, the share of it that is done, and the rows so far. No file means that all are read."""


class Reader:
    """Goes on past a fault with the rows that are sound, so that one refusal lists faults of every kind."""

    def __init__(
        self, report: Report | None = None, progress: Progress | None = None, column_map: ColumnMap | None = None
    ) -> None:
        if column_map and report and report is not column_map.report:
            raise Refused(Fault(f"report: the map is for {column_map.report.slug}, not {report.slug}", column_map.name))
        self.report = column_map.report if column_map else report
        self.progress, self.column_map = progress, column_map
        self.faults: list[Fault] = []
        self.warnings: list[Fault] = []
        self.stamped: list[str] = []
        """The files that have a `published_at` column, which is ignored, and no `known_since`."""
        self.budget = limits.Budget()
        self._names: Counter[str] = Counter()
        self._headers: dict[str, tuple[Sequence[str], Report | None, Samples]] = {}
        self._unrecognised: set[str] = set()

    def tables(self, uploads: Sequence[Upload]) -> Iterator[Table]:
        rows = 0
        for table, share in self._tables(uploads):
            rows += table.rows.height
            if self.progress:
                self.progress(table.file, share, rows)
            yield table
        if self.faults:
            raise self.with_draft(Refused(self.faults))
        if self.progress:
            self.progress("", 1, rows)

    def warn(self, warning: Fault) -> None:
        if warning not in self.warnings:
            self.warnings.append(warning)

    def in_file_terms(self, fault: Fault) -> Fault:
        """The engine knows a column by the report's name for it, and the user by the file's."""
        is_own = fault in self.faults
        return self.column_map.in_file_terms(fault) if self.column_map and not is_own else fault

    def with_draft(self, refusal: Refused) -> Refused:
        """Offers a column map if the fault lies with a file's header, and not with one of its lines."""
        whole = [fault for fault in refusal.faults if fault.line is None and fault.file in self._headers]
        files = [fault.file for fault in whole if fault.column or fault.file in self._unrecognised]
        if files and not self.column_map and not isinstance(refusal, OverLimit):
            refusal.draft_map = draft(*self._headers[files[0]])
        return refusal

    def _fault(self, *faults: Fault) -> None:
        self.faults += [fault for fault in faults if fault not in self.faults]

    @property
    def _has_enough(self) -> bool:
        return len(self.faults) >= MAX_FAULTS

    def _tables(self, uploads: Sequence[Upload]) -> Iterator[tuple[Table, float]]:
        for upload in uploads:
            try:
                for source in sources.unpack(upload, self.budget):
                    yield from self._of_source(source)
                    if self._has_enough:
                        return
            except OverLimit:
                raise
            except Refused as refusal:
                self._fault(*refusal.faults)

    def _of_source(self, source: Source) -> Iterator[tuple[Table, float]]:
        # The engine tells files apart by name, and would run two of one name together.
        name = sources.printable(source.name)
        self._names[name] += 1
        copy = self._names[name]
        streams: list[IO[bytes]] = []

        def reopen() -> IO[bytes]:
            streams[:] = [source.open()]
            return streams[-1]

        watched = replace(source, name=f"{name} ({copy})" if copy > 1 else name, open=reopen)
        read = {"delimited": self._delimited, "xlsx": self._workbook, "xml": self._xml}.get(source.kind, self._typed)
        try:
            with sources.refusing_damage(watched.name):
                for table in read(watched):
                    done = streams[-1].tell() if not streams[-1].closed else source.size
                    yield table, min(done / max(source.size, 1), 1)
        except NoHeader as error:
            self._headers[watched.name] = error.header, self.report, error.samples
            self._unrecognised.add(watched.name)
            self._fault(self._unknown_layout(watched.name, error.names))
        except OverLimit:
            raise
        except Refused as refusal:
            self._fault(*refusal.faults)

    def _is_header(self, cells: Sequence[str]) -> bool:
        names = [grids.snake(cell) for cell in cells]
        if self.column_map:
            return self.column_map.knows_header(names)
        return bool(_dialect(names) or (self.report and native.knows_header(self.report, names)))

    def _framed(self, file: str, read: Callable[[], Iterable[pl.DataFrame]], locale: FileLocale) -> Iterator[Table]:
        def sections(fault: Callable[[Fault], None]) -> Iterator[Section]:
            if not (column_map := self.column_map):
                return Framer(file, self._is_header, fault).sections(read())

            def advised(misfit: Fault) -> None:
                advice = f"if it is not a row at all, name it under [lines] in {column_map.name}"
                fault(replace(misfit, message=f"{misfit.message}; {advice}"))

            framer = Framer(file, self._is_header, advised, partial(lines.is_only_a_title, column_map))
            found = framer.sections(lines.table_lines(column_map, read(), file))
            return (lines.with_titles(column_map, section) for section in found)

        def whole_file() -> Iterator[pl.DataFrame]:
            # Whatever stops this look ahead is met again, and reported, in its turn.
            with suppress(Refused):
                yield from (part.cells for part in sections(lambda _: None))

        locale.whole_file = whole_file
        return self._converted(file, sections(self._fault), locale, self.report)

    def _delimited(self, source: Source) -> Iterator[Table]:
        text = Delimited(source, self._is_header, self.warn)
        return self._framed(source.name, text.grids, FileLocale(separator=text.separator))

    def _workbook(self, source: Source) -> Iterator[Table]:
        book = Workbook(source)
        skipped: dict[str, NoHeader] = {}
        for sheet in book.sheets:
            file = f"{source.name}[{sheet}]" if len(book.sheets) > 1 else source.name
            locale = FileLocale(mark=".", epoch=book.epoch)
            try:
                yield from self._framed(file, partial(book.grids, sheet, file, self.budget), locale)
            except NoHeader as error:
                skipped[sheet] = error
            else:
                for warning in book.warnings(sheet):
                    self.warn(warning)
        if len(skipped) == len(book.sheets):
            raise max(skipped.values(), key=lambda error: len(error.header), default=NoHeader([]))
        for sheet in (sheet for sheet, error in skipped.items() if error.header):
            self.warn(Fault(f"the sheet {sheet!r} has no known header, and was skipped", source.name))
        for sheet in book.hidden:
            self.warn(Fault(f"the sheet {sheet!r} is hidden, and was skipped", source.name))

    def _xml(self, source: Source) -> Iterator[Table]:
        root = xml.root(source.open(), source.name)
        if dialect := next((dialect for dialect in DIALECTS if dialect.knows_xml(root.tag)), None):
            if self.column_map:
                raise Refused(Fault("this XML is not in rows and columns; load it without a map", source.name))
            return Occurrences(self.warn).number(dialect.xml_tables(source.open(), source.name, self.report))
        if xml.local_name(root) not in ("rows", "data"):
            raise Refused(Fault(f"XML whose root is <{xml.local_name(root)}> is not a known layout", source.name))
        return self._typed(source)

    def _typed(self, source: Source) -> Iterator[Table]:
        def read(budget: limits.Budget) -> Iterator[pl.DataFrame | str]:
            if source.kind == "parquet":
                return typed.parquet_batches(source, budget)
            if source.kind != "json":
                return typed.batches(typed.xml_rows(source), source.name)
            text = Json(source, self.column_map.rows_under) if self.column_map else Json(source)
            return typed.batches(text.rows(), source.name)

        def cells(budget: limits.Budget, report: Report | None) -> Iterator[pl.DataFrame]:
            for item in read(budget):
                if not isinstance(item, str):
                    yield item
                elif report and item != report.slug:
                    raise Refused(Fault(f"the file says that it is {item!r}, not {report.slug}", source.name))

        slug = None if self.report else next((item for item in read(limits.Budget()) if isinstance(item, str)), None)
        if slug is not None and slug not in REPORTS:
            raise Refused(Fault(f"the file names the report {slug!r}, and there is none", source.name))
        report = self.report or REPORTS.get(slug or "")
        locale = FileLocale(lambda: cells(limits.Budget(), None), is_typed=True, mark=".")
        return self._converted(source.name, map(Section, cells(self.budget, report)), locale, report)

    def _converted(
        self, file: str, sections: Iterable[Section], locale: FileLocale, report: Report | None
    ) -> Iterator[Table]:
        locale.warn = lambda message: self.warn(Fault(message, file))
        repeats, occurrences, part, dialect = Repeats(), Occurrences(self.warn), 1, None
        mapper = Mapper(self.column_map, file, locale, self.warn) if self.column_map else None
        for section in mapper.sections(sections) if mapper else sections:
            if section.part != part:
                self._judge(repeats, dialect)
                yield from occurrences.finish()
            sheet, part = Sheet(file, section.cells, locale), section.part
            samples = section.cells.head(SAMPLE_ROWS).to_dict(as_series=False)
            self._headers[file] = section.header or sheet.columns, report, samples
            dialect = None if mapper else _dialect(sheet.columns)
            if not (dialect or report):
                raise NoHeader(section.header or sheet.columns, samples)
            for table in self._sound_rows(sheet, dialect, report, mapper):
                repeats.note(table)
                if PUBLISHED_AT.name in sheet.cells and KNOWN_SINCE.name not in table.rows and file not in self.stamped:
                    self.stamped.append(file)
                # The engine takes a group from each file separately, so a pasted download counts as a file.
                named = replace(table, file=f"{file} (part {part})") if table.report.grouped and part > 1 else table
                yield from occurrences.take(named) if dialect else [named]
            if self._has_enough:
                return
        self._judge(repeats, dialect)
        yield from occurrences.finish()

    def _judge(self, repeats: Repeats, dialect: Dialect | None) -> None:
        faults, warnings = repeats.findings(is_own_layout=dialect is None)
        self._fault(*faults)
        self.warnings += warnings

    def _sound_rows(
        self, sheet: Sheet, dialect: Dialect | None, report: Report | None, mapper: Mapper | None
    ) -> list[Table]:
        while sheet.cells.height:
            try:
                if mapper:
                    return [mapper.table(sheet.cells)]
                if dialect:
                    return list(dialect.tables(sheet, report))
                return [native.table(sheet, cast(Report, report), self.warn)]
            except Refused as refusal:
                faulty = [fault.line for fault in refusal.faults if fault.line]
                sound = sheet.cells.filter(~pl.col("_line").is_in(faulty))
                if len(faulty) < len(refusal.faults) or sound.height == sheet.cells.height:
                    self._unrecognised.add(sheet.file)
                    raise
                self._fault(*refusal.faults)
                sheet = replace(sheet, cells=sound.filter(pl.col("_line") < max(faulty)) if self._has_enough else sound)
        return []

    def _unknown_layout(self, file: str, names: list[str]) -> Fault:
        if not names:
            return Fault("there are no rows to load: the file is empty", file)
        if self.column_map:
            wanted = ", ".join([*self.column_map.columns.values(), *self.column_map.unpivoted[:3]])
            found = ", ".join(names[:MAX_FAULTS])
            return Fault(f"no header fits {self.column_map.name}, which reads {wanted}; the file has {found}", file)
        if self.report:
            wanted = ", ".join(native.template_columns(self.report))
            return Fault(f"no header of {self.report.slug} was found; its columns are {wanted}", file)
        fitting = [slug for slug, report in REPORTS.items() if len(native.meanings(report, names)) == len(names)]
        hint = f" (its columns fit {', '.join(fitting[:8])})" if fitting else ""
        return Fault(f"the layout does not say which report it is; name one with --report{hint}", file)


def _dialect(names: Sequence[str]) -> Dialect | None:
    return next((dialect for dialect in DIALECTS if dialect.knows_header(names)), None)
