"""From tables to validated rows, sliced and spooled."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

import polars as pl

from publishing import calendar
from publishing.declare import Report
from publishing.declare.columns import KNOWN_SINCE
from publishing.staging import plausibility, validate, vintages
from publishing.staging.combine import combine
from publishing.staging.empty_intervals import EmptyIntervals
from publishing.staging.slices import Slicer
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Spool
from publishing.staging.terms import Observer, Table
from publishing.store import dictionary
from publishing.store.points import Op
from publishing.support.faults import MAX_FAULTS, Fault, OverLimit, Refused


@dataclass
class TableReader:
    slicer: Slicer
    spool: Spool
    op: Op
    lines: SourceLines = field(default_factory=SourceLines)
    faults: list[Fault] = field(default_factory=list)
    warnings: list[Fault] = field(default_factory=list)
    doubts_values: bool = True
    observers: Sequence[Observer] = ()
    empty: EmptyIntervals = field(default_factory=EmptyIntervals)

    def read(self, tables: Iterable[Table]) -> None:
        """Carries on past a fault, so that one refusal can list faults of every kind."""
        try:
            self._read(tables)
        except OverLimit:
            raise
        except Refused as refusal:
            self.faults += refusal.faults
        if self.faults:
            raise Refused(self.faults + self._clashes())

    def _read(self, tables: Iterable[Table]) -> None:
        unprepared: dict[Report, list[pl.DataFrame]] = defaultdict(list)
        for table in tables:
            rows = self.lines.mark(table.rows, table.file)
            if not table.rows.height:
                continue
            rows, faults = self.empty.take_from(table.report, rows, self.lines)
            self.faults += faults
            if not rows.height:
                continue
            rows = self._validated(table.report, rows)
            if len(self.faults) >= MAX_FAULTS:
                return
            if table.report.prepare:
                unprepared[table.report].append(rows)
            else:
                self._keep(table.report, rows)
        for report, frames in unprepared.items():
            if report.prepare and not self.faults:
                self._keep(report, self._validated(report, _prepared(report.prepare, frames)))

    def _validated(self, report: Report, rows: pl.DataFrame) -> pl.DataFrame:
        rows, faults = validate.conform(report, rows, self.lines)
        self.faults += faults
        if KNOWN_SINCE.name in rows:
            name, now = KNOWN_SINCE.name, self.slicer.now
            ahead, ancient = rows.filter(pl.col(name) > now), rows.filter(pl.col(name) < calendar.BEGINNING)
            self.faults += self.lines.faults(ahead, f"{{{name}}} is in the future: it is {calendar.iso(now)}", name)
            self.faults += self.lines.faults(ancient, f"{{{name}}} is before the year 1900", name)
        return rows

    def _keep(self, report: Report, rows: pl.DataFrame) -> None:
        if not rows.height:
            return
        if self.doubts_values and len(self.warnings) < plausibility.MAX_WARNINGS:
            self.warnings += plausibility.of_values(report, rows, self.lines)
        for observer in self.observers:
            observer.see(report, rows)
        self.spool.add(report, dictionary.number(report, self.slicer.assign(report, rows)), self.op)

    def _clashes(self) -> list[Fault]:
        faults: list[Fault] = []
        turns = {part.number: n for n, turn in enumerate(vintages.turns(self.slicer.slices)) for part in turn}
        for batch in self.spool.batches() if len(self.faults) < MAX_FAULTS else ():
            # Two vintages may rightly give two values for one key.
            for _, rows in batch.rows.group_by(pl.col("_slice").replace_strict(turns), maintain_order=True):
                try:
                    combine(batch.report, rows, self.lines)
                except Refused as refusal:
                    faults += refusal.faults
        return faults


def _prepared(prepare: Callable[[pl.DataFrame], pl.DataFrame], frames: list[pl.DataFrame]) -> pl.DataFrame:
    """Each vintage is prepared as a submission of its own would be."""
    rows, name = pl.concat(frames, how="diagonal"), KNOWN_SINCE.name
    if name not in rows:
        return prepare(rows)
    found = rows.partition_by(name, as_dict=True, include_key=False)
    return pl.concat(
        prepare(own).with_columns(pl.lit(time, calendar.INSTANT).alias(name)) for (time,), own in found.items()
    )
