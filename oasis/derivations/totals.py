"""Sums of private rows that are safe to publish: complete, and made of enough participants to hide each."""

from collections.abc import Sequence

import polars as pl

from oasis.formulas import tidy
from publishing.conf import Setting

FEWEST_OWNERS = Setting(
    "GRIDPOST_FEWEST_OWNERS", 3, "A total of private rows is derived only if this many participants add to it."
)
RUN = ("interval_start", "market")


def totals(
    rows: pl.DataFrame, by: Sequence[str], measures: Sequence[str] = ("mw",), *, owner: str = "sc"
) -> pl.DataFrame:
    """A sum for each interval, market and `by`. A null `by` could belong to any, so its interval has none."""
    run = [name for name in RUN if name in rows]
    classified = pl.all_horizontal(True, *(pl.col(name).is_not_null().all().over(run) for name in by))
    cells = _cells(rows.filter(classified) if by else rows, [*run, *by], measures, owner)
    return cells.filter("_safe").drop("_safe")


def totals_and_parts(
    rows: pl.DataFrame, by: Sequence[str], part: str, whole: str, measures: Sequence[str] = ("mw",)
) -> pl.DataFrame:
    """Totals, named `whole` in the column `part`, and their breakdown by that column."""
    cell = [*RUN, *by]
    wholes = totals(rows, by, measures)
    placed = rows.join(wholes, on=cell, how="semi").filter(pl.col(part).is_not_null().all().over(cell))
    parts = totals(placed, [*by, part], measures)
    # The total less the published parts is the sum of the withheld ones, so that has to be safe too.
    withheld = _cells(placed.join(parts, on=[*cell, part], how="anti"), cell, measures, "sc")
    parts = parts.join(withheld.filter(~pl.col("_safe")), on=cell, how="anti")
    return pl.concat(
        [parts.filter(pl.col(part) != whole), wholes.with_columns(pl.lit(whole).alias(part))], how="diagonal"
    )


def _cells(rows: pl.DataFrame, cell: Sequence[str], measures: Sequence[str], owner: str) -> pl.DataFrame:
    sums = [pl.when(pl.col(name).count() > 0).then(tidy(pl.col(name).sum())) for name in measures]
    shares = rows.group_by(*cell, owner).agg(sums)
    # Owners with nothing in a total hide nobody, unless all have nothing.
    adding = pl.any_horizontal(pl.col(measures).fill_null(0) != 0).sum()
    hiding = pl.when(adding > 0).then(adding).otherwise(pl.len())
    return shares.group_by(cell).agg(*sums, _safe=hiding >= FEWEST_OWNERS.get())
