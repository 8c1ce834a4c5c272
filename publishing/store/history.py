"""Every state that rows have been in, where `points.fold` gives only the last."""

from collections.abc import Mapping

import polars as pl

from publishing.declare import Report
from publishing.store import points
from publishing.store.points import Op


def unfold(report: Report, found: pl.DataFrame, anchors: Mapping[int, int]) -> pl.DataFrame:
    """The whole row as each submission left it, by identity and then oldest first. Deletions are kept.

    Each has `_row`, a number that the versions of one row share.
    """
    identity, values = points.identity(report), list(points.value_schema(report))
    placed = found.with_columns(_anchor=pl.col("_publication").replace(dict(anchors)) if anchors else "_publication")
    ordered = placed.sort(*identity, "_anchor", "_publication").with_columns(_row=pl.struct(identity).rle_id())

    # A point that merges takes what it does not give from those before it, back to the last that is whole.
    starts_afresh = pl.col("_row").ne_missing(pl.col("_row").shift()) | (pl.col("_op") != Op.MERGE)
    runs = ordered.with_columns(_run=starts_afresh.cum_sum())
    whole = runs.with_columns(_filled(name) for name in values if runs[name].has_nulls())

    # A reinstatement completes its submission's publication, and the two are one version.
    is_last = pl.any_horizontal(pl.col(name).ne_missing(pl.col(name).shift(-1)) for name in ("_row", "_anchor"))
    return whole.filter(is_last).drop("_anchor", "_run")


def _filled(name: str) -> pl.Expr:
    """This is `forward_fill().over("_run")`, which is slow when nearly every run is one row."""
    filled_from = pl.when(pl.col(name).is_not_null()).then("_run").forward_fill()
    return pl.when(filled_from == pl.col("_run")).then(pl.col(name).forward_fill()).alias(name)
