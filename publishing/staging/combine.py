"""One row for each key and start, from however many lines gave its measures."""

import polars as pl

from publishing.declare import Report
from publishing.faults import MOST_FAULTS, Fault, Refused
from publishing.staging.places import LINES_PER_FILE, Places
from publishing.store import points


def combine(report: Report, rows: pl.DataFrame, places: Places) -> pl.DataFrame:
    """Lines that repeat each other are harmless; two values for one thing refuse the submission."""
    identity, values = points.identity(report), list(points.value_schema(report))
    if report.grouped:
        rows = _pack_groups(report, rows)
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
        clashes = combined.filter(pl.col(name) != pl.col(f"_most_{name}")).sort("_place").head(MOST_FAULTS)
        if clashes.height:
            faults += _clashes(rows.join(clashes.select(identity), on=identity), identity, name, places)
    if faults:
        raise Refused(faults)
    return combined.select(pl.coalesce("_leading", "_place").alias("_place"), "_slice", *identity, *values)


def _pack_groups(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    """A group is taken from each file separately, so that overlapping files do not double its rows."""
    apart = [name for name in ("_slice", "interval_end") if name in rows]
    return (
        rows.sort("_place", maintain_order=True)
        .group_by(*points.identity(report), *apart, _file=pl.col("_place") // LINES_PER_FILE)
        .agg(pl.col("_place").min(), points.packed_group(report))
    )


def _clashes(rows: pl.DataFrame, identity: list[str], name: str, places: Places) -> list[Fault]:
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
