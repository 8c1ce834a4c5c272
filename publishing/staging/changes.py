"""Compare rows that are handed in with the published ones, and say what each would do."""

from collections.abc import Collection

import polars as pl

from publishing.declare import Report
from publishing.staging.history import VERSIONS, lane_numbers
from publishing.staging.slices import Slice, not_spared, within
from publishing.store import dictionary, points
from publishing.store.points import Op

ADDED, EXTENDED, CHANGED, REMOVED = range(4)
IS_REMOVAL = pl.col("_op") == Op.DELETE
IS_MERGE = pl.col("_op") == Op.MERGE
EXISTED = pl.col("_op_old").fill_null(Op.DELETE) != Op.DELETE


def compare(report: Report, given: pl.DataFrame, stored: pl.DataFrame, slices: Collection[Slice]) -> pl.DataFrame:
    """The given rows, and a removal for each stored row that a slice clears.

    Each has its stored values as `X_old`, and an `_effect` that is null if it changes nothing.
    """
    identity, values = points.identity(report), list(points.value_schema(report))
    old = stored.select(*identity, *VERSIONS.keys() - {"_publication"}, pl.col("_op", *values).name.suffix("_old"))
    rows = given.join(old, on=identity, how="left")
    if (cleared := _cleared(report, given, stored, slices)) is not None:
        removals = cleared.select(*identity, "_slice", _op=pl.lit(Op.DELETE, pl.Int8))
        rows = pl.concat([rows, removals.join(old, on=identity)], how="diagonal")
    rows = _with_formulas(report, rows)

    altered = [_old(name).is_not_null() & merged(name).ne_missing(_old(name)) for name in values]
    gained = [_old(name).is_null() & pl.col(name).is_not_null() for name in values]
    effect = (
        pl.when(IS_REMOVAL).then(pl.when(EXISTED).then(REMOVED))
        .when(~EXISTED).then(ADDED)
        .when(pl.any_horizontal(False, *altered)).then(CHANGED)
        .when(pl.any_horizontal(False, *gained)).then(EXTENDED)
    )  # fmt: skip
    return rows.with_columns(_effect=effect)


def merged(name: str) -> pl.Expr:
    """A compared row's value once it has been applied."""
    return pl.when(IS_MERGE).then(pl.coalesce(name, _old(name))).otherwise(name).alias(name)


def _old(name: str) -> pl.Expr:
    return pl.col(f"{name}_old")


def _cleared(
    report: Report, given: pl.DataFrame, stored: pl.DataFrame, slices: Collection[Slice]
) -> pl.DataFrame | None:
    own = [part for part in slices if part.report is report and part.clears]
    if not own or stored.is_empty():
        return None
    # `History.beneath` numbered each lane by one of its slices, which need not be one that clears.
    numbers = lane_numbers([part for part in slices if part.report is report])
    spans = [(numbers[part.lane], part.number, *span) for part in own for span in part.cleared]
    left_out = stored.filter(~IS_REMOVAL).join(given, on=points.identity(report), how="anti")
    return not_spared(within(report, left_out, "_lane", spans), own) if left_out.height else None


def _with_formulas(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    if not report.formulas:
        return rows
    keys = dictionary.load(report).name(rows.select(points.identity(report)))
    before = keys.hstack(rows.select("_op", *(_old(name).alias(name) for name in report.measure_names)))
    for formula in report.formulas:
        name = formula.meta.output_name()
        after = keys.hstack(rows.select(merged(measure) for measure in report.measure_names))
        # A stored value that the formula did not give is left alone.
        follows = before.select((pl.col(name).is_null() | (pl.col(name) == formula) | ~IS_MERGE) & ~IS_REMOVAL)
        worked = after.with_columns(formula.cast(report.schema[name]))[name]
        if worked.dtype.is_float():
            worked = worked.set(~worked.is_finite(), None).set(worked == 0, 0.0)
        rows = rows.with_columns(pl.coalesce(name, pl.when(follows.to_series()).then(worked)))
    return rows


def before_and_after(report: Report, compared: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Compared rows as they stand and as they would, with their text keys."""
    identity, values = points.identity(report), list(points.value_schema(report))
    before = compared.filter(EXISTED).select(*identity, *(_old(name).alias(name) for name in values))
    after = compared.filter(~IS_REMOVAL).select(*identity, *map(merged, values))
    names = dictionary.load(report)
    return points.unpack_groups(report, names.name(before)), points.unpack_groups(report, names.name(after))
