"""Numbers for the rows that another system's file gives under one key and start, so that all of them are kept."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import polars as pl

from publishing.declare import OCCURRENCE, Report
from publishing.staging import Table
from publishing.support.faults import Fault

LINE_MEASURE = "_measure"
"""For such a report, a dialect adds this column if a row is spread over lines: the measure that each line gives."""


class Occurrences:
    """Holds back one download's tables of the reports that declare `OCCURRENCE`, because repeats may lie far apart."""

    def __init__(self, warn: Callable[[Fault], None]) -> None:
        self._warn = warn
        self._held: dict[Report, list[Table]] = defaultdict(list)

    def number(self, tables: Iterable[Table]) -> Iterator[Table]:
        """For a file that is one download."""
        for table in tables:
            yield from self.take(table)
        yield from self.finish()

    def take(self, table: Table) -> Iterator[Table]:
        """The table, unless it has to wait for `finish`."""
        if OCCURRENCE in table.report.keys and OCCURRENCE.name not in table.rows:
            self._held[table.report].append(table)
        else:
            yield table

    def finish(self) -> Iterator[Table]:
        held, self._held = self._held, defaultdict(list)
        for report, tables in held.items():
            rows = _numbered(report, pl.concat([table.rows for table in tables], how="diagonal_relaxed"))
            repeats = rows.filter(pl.col(OCCURRENCE.name) != "")
            if repeats.height:
                message = "this line has the key and start of another; both were kept, told apart by occurrence"
                self._warn(Fault(f"{message} (lines like it: {repeats.height})", tables[0].file, repeats["_line"][0]))
            yield replace(tables[0], rows=rows)


def _numbered(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    """The same rows get the same numbers in every download, as far as the lines allow.

    The latest end comes first, because a download for a later date leaves out the rows that have ended.
    """
    identity = [name for name in (*report.order, LINE_MEASURE) if name in rows]
    ends = ["interval_end"] if "interval_end" in rows else []
    # Only their order in the file says which of a spread row's lines belong together.
    values = [] if LINE_MEASURE in rows else [name for name in report.measure_names if name in rows]
    ranked = rows.with_row_index("_position").sort(
        *ends, *values, "_position", descending=[True] * len(ends) + [False] * (len(values) + 1)
    )
    if not report.grouped:
        earlier = pl.int_range(pl.len()).over(identity)
    elif ends:
        # A group holds its own repeats, but has only one end.
        earlier = pl.col("interval_end").rle_id().over(identity)
    else:
        earlier = pl.lit(0)
    occurrence = pl.when(earlier > 0).then((earlier + 1).cast(pl.String)).otherwise(pl.lit(""))
    numbered = ranked.with_columns(occurrence.alias(OCCURRENCE.name))
    return numbered.sort("_position").drop("_position", LINE_MEASURE, strict=False)
