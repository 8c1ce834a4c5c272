"""Rows that differ, as a table of values before and after."""

from collections.abc import Iterable
from typing import Any

import polars as pl

from gridpost.site import grid
from gridpost.site.grid import Cell, Grid, Heading
from publishing import calendar
from publishing.declare import Column, Report, Type
from publishing.reads.diff import value_names
from publishing.reads.previews import Changes
from publishing.web import wording


def changes_tables(changes: Iterable[Changes]) -> list[tuple[Report, Grid]]:
    return [(each.report, changes_grid(each.report, each.rows)) for each in changes if each.rows.height]


def changes_grid(report: Report, rows: pl.DataFrame) -> Grid:
    """A line for each value that differs, or for each row where it has no values."""
    keys = [report.column(name) for name in report.order]
    headings = _headings(report, keys)
    lines = []
    for row in rows.to_dicts():
        lines += _lines(report, keys, row)
    return Grid(headings, list(lines), kind="changes")


def _headings(report: Report, keys: list[Column]) -> list[Heading]:
    headings = [Heading("Start" if key.name == "interval_start" else wording.heading(key.name)) for key in keys]
    if report.finest_grain.seconds:
        headings.insert(1, Heading("Hour ending", kind="number"))
    headings += [Heading("Change"), Heading("Column")]
    headings += [Heading(label, kind="number") for label in ("Before", "After", "Difference")]
    return headings


def _lines(report: Report, keys: list[Column], row: dict[str, Any]) -> list[list[Cell]]:
    """One row's lines. Only the first repeats its keys."""
    key_cells = [Cell(grid.spelt(key, row[key.name])) for key in keys]
    if report.finest_grain.seconds:
        hour = calendar.hour_ending(row["interval_start"])
        key_cells.insert(1, Cell(str(hour), "number hour"))
    key_cells.append(Cell(row["change"].capitalize()))

    lines = []
    for name in value_names(report):
        before, after = row[f"{name}_before"], row[f"{name}_after"]
        if before != after or (row["change"] == "unchanged" and after is not None):
            lines.append(key_cells + _value_cells(report.column(name), before, after))
            key_cells = [Cell("", "ditto")] * len(key_cells)
    return lines or [key_cells + [Cell("")] * 4]


def _value_cells(column: Column, before: Any, after: Any) -> list[Cell]:
    label = wording.heading(column.name)
    if column.unit and column.unit != label:
        label += f", {column.unit}"
    kind, decimals, difference = "prose", None, ""
    if column.type is Type.NUMBER:
        kind = "number"
        decimals = max(2, wording.places_in(before or 0.0), wording.places_in(after or 0.0))
        if before is not None and after is not None:
            difference = wording.signed(after - before, decimals)
    return [
        Cell(label, "column"),
        Cell(grid.spelt(column, before, decimals), f"{kind} before"),
        Cell(grid.spelt(column, after, decimals), f"{kind} after"),
        Cell(difference, "number minor"),
    ]
