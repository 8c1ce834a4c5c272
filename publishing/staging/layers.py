"""One row for each key and start, from a submission and the drafts that it amends. The last submission wins."""

from collections.abc import Collection, Iterable
from itertools import groupby

import polars as pl

from publishing.declare import Report
from publishing.staging.combine import combine
from publishing.staging.slices import Slice, not_spared, within
from publishing.staging.source_lines import SourceLines
from publishing.staging.spool import Batch
from publishing.store import points
from publishing.store.points import Op


def flatten(batch: Batch, slices: Collection[Slice], lines: SourceLines) -> pl.DataFrame:
    """Each row has `_place`, `_slice`, its identity, its values and `_op`."""
    report = batch.report
    steps = {
        step: pl.concat(
            combine(report, batch.layers[layer], lines).with_columns(_op=pl.lit(layer[1], pl.Int8)) for layer in layers
        )
        for step, layers in groupby(batch.layers, key=lambda layer: layer[0])
    }
    # A replacement may have no rows in this batch, and still clear those of an earlier step.
    amending = [part for part in slices if part.report is report and part.amends]
    order = sorted({*steps, *(step for part in amending for step in part.clears)})
    if len(steps) == 1 and not amending:
        return steps[order[0]]

    given = _no_rows(report)
    for number, step in enumerate(order):
        if (cleared := _cleared(report, given, amending, [step])).height:
            given = given.join(cleared, on=points.identity(report), how="anti")
        if step in steps:
            given = _overlay(report, given, steps[step], amending, order[:number])
    return given


def _no_rows(report: Report) -> pl.DataFrame:
    schema = points.schema(report)
    identity = {name: schema[name] for name in points.identity(report)}
    return pl.DataFrame(
        schema={"_place": pl.Int64, "_slice": pl.Int32, **identity, **points.value_schema(report), "_op": pl.Int8}
    )


def _cleared(report: Report, rows: pl.DataFrame, slices: Collection[Slice], steps: Iterable[int]) -> pl.DataFrame:
    """The identities of the rows that lie in what these steps of their slices replace."""
    spans = [
        (part.number, part.number, *span) for step in steps for part in slices for span in part.clears.get(step, ())
    ]
    found = not_spared(within(report, rows, "_slice", spans), slices) if spans and rows.height else rows.clear()
    return found.select(points.identity(report))


def _overlay(
    report: Report, earlier: pl.DataFrame, later: pl.DataFrame, slices: Collection[Slice], earlier_steps: list[int]
) -> pl.DataFrame:
    identity, values = points.identity(report), list(points.value_schema(report))
    beneath = earlier.select(*identity, pl.col("_op", *values).name.suffix("_earlier"))
    replaced = _cleared(report, later, slices, earlier_steps).with_columns(_replaced=True)
    rows = later.join(beneath, on=identity, how="left").join(replaced, on=identity, how="left")

    merges = pl.col("_op") == Op.MERGE
    # What an earlier step replaced stays replaced: none of the published row shows through.
    is_whole = ~merges | pl.col("_replaced").is_not_null() | (pl.col("_op_earlier").fill_null(Op.MERGE) != Op.MERGE)
    merged = [pl.when(merges).then(pl.coalesce(name, f"{name}_earlier")).otherwise(name).alias(name) for name in values]
    op = pl.when(is_whole).then(Op.RESET).otherwise(Op.MERGE).cast(pl.Int8)
    rows = rows.with_columns(*merged, _op=op).select(earlier.columns)
    return pl.concat([earlier.join(later, on=identity, how="anti"), rows])
