"""Long series reduced for drawing, without losing a spike or a gap."""

from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from publishing.web import wording

BUCKETS = 700
"""About one for every two pixels of the widest chart."""


def bucket_for(span: timedelta) -> timedelta:
    return max(span / BUCKETS, timedelta(seconds=1))


def thin(rows: pl.DataFrame, series: Sequence[str], values: Sequence[str], bucket: timedelta) -> pl.DataFrame:
    """The rows that hold a series' lowest or highest value in their bucket of time, in the order given.

    Thinning batches and then their concatenation keeps the same extremes as thinning all rows at once.
    """
    slot = pl.col("interval_start").dt.epoch("us") // (bucket // timedelta(microseconds=1))
    row = pl.col("_row")
    extremes = [
        row.get(position).alias(f"_{side}_{name}")
        for name in values
        for side, position in (("low", pl.col(name).arg_min()), ("high", pl.col(name).arg_max()))
    ]
    found = rows.with_row_index("_row").group_by(*series, _slot=slot).agg(extremes).drop(*series, "_slot")
    return rows[pl.concat(found.get_columns()).drop_nulls().unique().sort()]


def note(bucket: timedelta) -> str:
    return f"Drawn from the lowest and highest value in every {wording.duration(bucket)}."
