"""The nodes with the highest and lowest average price and congestion, from a stream of any length."""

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


def rankings(reading: gate.Reading) -> list[Ranking]:
    """Each node is averaged over the intervals that it has, by their length."""
    totals = None
    for batch in reading.batches():
        values = pl.col(list(MEASURES))
        weights = values.is_not_null() * MINUTES
        found = batch.group_by("node").agg((values * MINUTES).sum(), weights.sum().name.suffix("_count"))
        totals = found if totals is None else pl.concat([totals, found]).group_by("node").sum()
    if totals is None:
        return []

    result = []
    for measure, noun in MEASURES.items():
        count = pl.col(f"{measure}_count")
        means = totals.filter(count > 0).select("node", mean=(pl.col(measure) / count).round(9))
        if means.height:
            for end, descending in (("Highest", True), ("Lowest", False)):
                ordered = means.sort("mean", "node", descending=[descending, False])
                result.append(Ranking(f"{end} {noun}", ordered.head(LISTED).rows()))
    return result
