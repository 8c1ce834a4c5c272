"""One row for each key and start, from however many lines gave its measures."""

import numpy as np
import polars as pl

from publishing.declare import Report
from publishing.staging.source_lines import LINES_PER_FILE, SourceLines
from publishing.store import points
from publishing.support.faults import MAX_FAULTS, Fault, Refused


def combine(report: Report, rows: pl.DataFrame, places: SourceLines) -> pl.DataFrame:
    """Lines that repeat each other are harmless; two values for one thing refuse the submission."""
    identity, values = points.identity(report), list(points.value_schema(report))
    if report.grouped:
        rows = _pack_groups(report, rows)
    if report.store == "series" and rows.height and (pivoted := _pivot(rows, values)) is not None:
        return pivoted
    if rows.select(identity).n_unique() == rows.height:
        return rows.select("_place", "_slice", *identity, *values)
    # A row is placed at the line of its leading measure, such as the LMP among its components.
    leading = pl.when(pl.col(values[0]).is_not_null()).then("_place") if values else pl.col("_place")
    combined = (
        rows.with_columns(_leading=leading)
        .group_by(identity)
        .agg(
            pl.col("_place", "_leading", "_slice", *values).min(),
            *(pl.col(name).max().alias(f"_most_{name}") for name in values),
        )
    )
    faults = []
    for name in values:
        clashes = combined.filter(pl.col(name) != pl.col(f"_most_{name}")).sort("_place").head(MAX_FAULTS)
        if clashes.height:
            faults += _clashes(rows.join(clashes.select(identity), on=identity), identity, name, places)
    if faults:
        raise Refused(faults)
    return combined.select(pl.coalesce("_leading", "_place").alias("_place"), "_slice", *identity, *values)


def _pivot(rows: pl.DataFrame, measures: list[str]) -> pl.DataFrame | None:
    """The same for series, by one sort and no hashing. None if two values clash, which the general way then names."""
    minutes = rows["interval_start"].to_physical().to_numpy() // 60_000_000
    codes = rows["_series"].to_numpy().astype(np.int64) << 32 | minutes - minutes.min()
    order = codes.argsort(kind="stable")
    opens = np.concatenate(([True], np.diff(codes[order]) != 0))
    if opens.all():
        return rows.select("_place", "_slice", "_series", "interval_start", *measures)
    row_of = np.empty(len(order), np.intp)
    row_of[order] = opens.cumsum() - 1
    lines, columns = order[opens], []
    for name in measures:
        given = np.flatnonzero(rows[name].is_not_null().to_numpy())[::-1]  # backwards, so that the first line wins
        values, merged = rows[name].drop_nulls().to_numpy()[::-1], np.full(len(lines), np.nan)
        merged[row_of[given]] = values
        if (merged[row_of[given]] != values).any():
            return None
        if name == measures[0]:
            lines[row_of[given]] = given
        columns.append(pl.Series(name, merged, nan_to_null=True))
    return pl.DataFrame([*(rows[n].gather(lines) for n in ("_place", "_slice", "_series", "interval_start")), *columns])


def _pack_groups(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    """A group is taken from each file separately, so that overlapping files do not double its rows."""
    apart = [name for name in ("_slice", "interval_end") if name in rows]
    return (
        rows.sort("_place", maintain_order=True)
        .group_by(*points.identity(report), *apart, _file=pl.col("_place") // LINES_PER_FILE)
        .agg(pl.col("_place").min(), points.packed_group(report))
    )


def _clashes(rows: pl.DataFrame, identity: list[str], name: str, places: SourceLines) -> list[Fault]:
    faults = []
    for lines in rows.drop_nulls(name).sort("_place").partition_by(identity):
        (first_place, first), (place, other) = (
            lines.select("_place", name).unique(name, keep="first", maintain_order=True).head(2).rows()
        )
        earlier = places.fault(first_place, "")
        where = f"line {earlier.line}" + (f" of {earlier.file}" if earlier.file else "")
        if name == "_group":
            faults.append(places.fault(place, f"this group of rows differs from the one at {where}, with the same key"))
        else:
            faults.append(places.fault(place, f"two values for one key: {other} here, and {first} at {where}", name))
    return faults
