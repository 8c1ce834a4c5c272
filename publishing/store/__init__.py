"""How values lie in PostgreSQL. Only the gate, staging and repairs may import this package.

What is stored is *points*. A point is what one publication said about one row: a merge of some values, the whole row,
or its deletion. If publication 7 gave a node's price as 30 and publication 9 corrected it to 31, both points stay. A
read takes the points of the publications that it may see and applies them in order, so reading as of an earlier moment,
or after a withdrawal, only leaves some publications out.
"""

from collections.abc import Iterator

import polars as pl

from publishing.declare import Report
from publishing.store import records, series
from publishing.store.points import Selection


def write(report: Report, points: pl.DataFrame) -> None:
    if points.height:
        (series if report.store == "series" else records).write(report, points)


def read(report: Report, selection: Selection, rows_at_once: int | None = None) -> Iterator[pl.DataFrame]:
    """The selected points, in frames that follow each other in time and never split a row's versions."""
    if report.store == "series":
        return series.read(report, selection, rows_at_once)
    return records.read(report, selection, rows_at_once)


def erase(report: Report, selection: Selection) -> None:
    """Delete the points of the selected publications. The caller holds the locks on their days."""
    (series if report.store == "series" else records).erase(report, selection)
