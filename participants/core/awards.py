"""Reading schedules and awards, which come as a cleared figure, as its parts, or as both."""

from collections.abc import Sequence

import polars as pl


def cleared(rows: pl.DataFrame, keys: Sequence[str]) -> pl.DataFrame:
    """One `mw` for each of the keys: the cleared figure, or else the sum of its parts."""
    is_whole = pl.col("schedule_type") == "CLEARED"
    mw = pl.when(is_whole.any()).then(pl.col("mw").filter(is_whole).sum()).otherwise(pl.col("mw").sum())
    return rows.drop_nulls("mw").group_by(keys).agg(mw.round(9).alias("mw"))
