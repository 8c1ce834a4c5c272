"""Curves and bids that came twice, from downloads joined with no header between them.

A group keeps its repeated rows, so the engine cannot fold these as it does other overlaps.
"""

import polars as pl

from publishing.declare.columns import KNOWN_SINCE
from publishing.staging import Table
from publishing.support.faults import MAX_FAULTS, Fault


class Repeats:
    """Remembers two hashes of each grouped row under one header."""

    def __init__(self) -> None:
        self.rows: list[pl.DataFrame] = []
        self.file = ""

    def note(self, table: Table) -> None:
        rows, self.file = table.rows, table.file
        if table.report.grouped and "_line" in rows and rows.height:
            identity = [name for name in (*table.report.order, KNOWN_SINCE.name) if name in rows]
            group = pl.struct(pl.lit(table.report.slug), *identity).hash()
            self.rows.append(
                rows.select(pl.col("_line").cast(pl.Int64), group=group, row=rows.drop("_line").hash_rows())
            )

    def _doubled(self) -> pl.DataFrame:
        """The groups in which every row is repeated: their `_line`, `distinct` rows, and whether they lie `apart`."""
        rows, self.rows = self.rows, []
        place, count = pl.col("place"), pl.col("count")
        return (
            pl.concat(rows)
            .with_row_index("place")
            .group_by("group", "row")
            .agg(pl.col("_line").min(), first=place.min(), last=place.max(), count=pl.len())
            .group_by("group")
            .agg(
                pl.col("_line").min(),
                distinct=pl.len(),
                fewest=count.min(),
                apart=pl.col("last").max() - pl.col("first").min() >= count.sum(),
            )
            .filter(pl.col("fewest") > 1)
            .sort("_line")
        )

    def findings(self, *, is_own_layout: bool) -> tuple[list[Fault], list[Fault]]:
        """Faults and warnings. Other people's files are shuffled and do repeat rows, so they are only warned of."""
        if not self.rows:
            return [], []
        doubled = self._doubled()
        is_curve, apart = pl.col("distinct") > 1, pl.col("apart")
        refused = doubled.filter(is_curve & apart & is_own_layout)["_line"].head(MAX_FAULTS)
        warned = doubled.filter(is_curve | (apart & is_own_layout))["_line"]
        twice = "every row of the group that starts here comes more than once"
        advice = "if downloads overlap, keep the header between them; if it is meant, put the group's rows together"
        return (
            [Fault(f"{twice}; {advice}", self.file, line) for line in refused],
            [
                Fault(f"{twice}, and all were kept (groups like it: {len(warned)})", self.file, n)
                for n in warned.head(1)
            ],
        )

    judge = findings  # its released name
