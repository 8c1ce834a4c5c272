"""The nodes with the highest and lowest average price and congestion, from a stream of any length."""

from collections.abc import Iterator
from dataclasses import dataclass

import polars as pl

from publishing import gate
from publishing.calendar import MINUTES

LISTED = 8
MEASURES = {"lmp": "price", "congestion": "congestion"}


@dataclass
class Ranking:
    title: str
    nodes: list[tuple[str, float]]


def _weighted(reading: gate.Reading) -> Iterator[pl.DataFrame]:
    """Yield each node's values times their minutes, and those minutes. Subtotals spare naming millions of rows."""
    if reading.has_subtotals:
        batches = reading.subtotals(gate.Subtotals(dict.fromkeys(MEASURES, "sum")))
        minutes, counts = pl.col(gate.ROW_MINUTES), {name: pl.col(gate.count_of(name)) for name in MEASURES}
    else:
        batches = reading.batches()
        minutes, counts = MINUTES, {name: pl.col(name).is_not_null() for name in MEASURES}
    values = {name: pl.col(name) * minutes for name in MEASURES}
    weights = {f"{name}_count": count * minutes for name, count in counts.items()}
    for batch in batches:
        yield batch.select("node", **values, **weights)


def rankings(reading: gate.Reading) -> list[Ranking]:
    ranked = gate.kept(reading, _ranked).partition_by("title", as_dict=True, include_key=False)
    return [Ranking(title, rows.rows()) for (title,), rows in ranked.items()]


def _ranked(reading: gate.Reading) -> pl.DataFrame:
    """Each node is averaged over the intervals that it has, by their length."""
    totals = None
    for batch in _weighted(reading):
        found = batch.group_by("node").sum()
        totals = found if totals is None else pl.concat([totals, found]).group_by("node").sum()
    if totals is None:
        return pl.DataFrame(schema=["node", "mean", "title"])

    lists = []
    for measure, noun in MEASURES.items():
        count = pl.col(f"{measure}_count")
        means = totals.filter(count > 0).select("node", mean=(pl.col(measure) / count).round(9))
        for end, descending in (("Highest", True), ("Lowest", False)):
            ordered = means.sort("mean", "node", descending=[descending, False])
            lists.append(ordered.head(LISTED).with_columns(title=pl.lit(f"{end} {noun}")))
    return pl.concat(lists)
