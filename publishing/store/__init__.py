"""Stored points. Only the gate, staging and maintenance may import this package."""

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
