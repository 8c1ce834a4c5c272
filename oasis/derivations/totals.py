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
    safe = cells.select(*run, *by, *(pl.when(f"_safe_{name}").then(name) for name in measures))
    return safe.filter(pl.any_horizontal(pl.col(measures).is_not_null()))


def totals_and_parts(
    rows: pl.DataFrame, by: Sequence[str], part: str, whole: str, measures: Sequence[str] = ("mw",)
) -> pl.DataFrame:
    """Totals, named `whole` in the column `part`, and their breakdown by that column."""
    cell = [*RUN, *by]
    wholes = totals(rows, by, measures)
    placed = rows.join(wholes, on=cell, how="semi").filter(pl.col(part).is_not_null().all().over(cell))
    parts = totals(placed, [*by, part], measures)
    # The total less the published parts is the sum of the withheld ones, so that has to be safe too.
    for name in measures:
        withheld = placed.join(parts.drop_nulls(name), on=[*cell, part], how="anti")
        exposed = _cells(withheld, cell, [name], "sc").filter(~pl.col(f"_safe_{name}"), pl.col(name).is_not_null())
        parts = parts.join(exposed.select(*cell, _exposed=True), on=cell, how="left")
        parts = parts.with_columns(pl.when(pl.col("_exposed").is_null()).then(name)).drop("_exposed")
    parts = parts.filter(pl.any_horizontal(pl.col(measures).is_not_null()))
    return pl.concat(
        [parts.filter(pl.col(part) != whole), wholes.with_columns(pl.lit(whole).alias(part))], how="diagonal"
    )


def _cells(rows: pl.DataFrame, cell: Sequence[str], measures: Sequence[str], owner: str) -> pl.DataFrame:
    sums = [pl.when(pl.col(name).count() > 0).then(tidy(pl.col(name).sum())) for name in measures]
    shares = rows.group_by(*cell, owner).agg(sums)
    return shares.group_by(cell).agg(*sums, *(_hides_each(pl.col(name)).alias(f"_safe_{name}") for name in measures))


def _hides_each(share: pl.Expr) -> pl.Expr:
    """Owners with nothing in a total hide nobody, unless all have nothing."""
    adding = (share != 0).sum()
    return pl.when(adding > 0).then(adding).otherwise(share.count()) >= FEWEST_OWNERS.get()
