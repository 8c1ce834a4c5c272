"""Sums of private rows that are safe to publish: complete, and made of enough participants to hide each."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

import polars as pl

from oasis.formulas import tidy
from publishing.derive import withheld
from publishing.support.conf import Setting

FEWEST_OWNERS = Setting(
    "GRIDPOST_FEWEST_OWNERS", 3, "A total of private rows is derived only if this many participants add to it."
)
RUN = ("interval_start", "market")


def totals(
    rows: pl.DataFrame, by: Sequence[str], measures: Sequence[str] = ("mw",), *, owner: str = "sc"
) -> pl.DataFrame:
    """A sum for each interval, market and `by`. A null `by` could belong to any, so its interval has none."""
    run = [name for name in RUN if name in rows]
    cells = _cells(_classified(rows, run, by), [*run, *by], measures, owner)
    return _published(cells, [*run, *by], measures, withheld.exempt(cells))


def totals_and_parts(
    rows: pl.DataFrame, by: Sequence[str], part: str, whole: str, measures: Sequence[str] = ("mw",)
) -> pl.DataFrame:
    """Totals, named `whole` in the column `part`, and their breakdown by that column."""
    cell = [*RUN, *by]
    rows = _classified(rows, RUN, by)
    wholes = _cells(rows, cell, measures, "sc").with_columns(pl.lit(whole).alias(part))
    placed = rows.filter(pl.col(part).is_not_null().all().over(cell))
    parts = _cells(placed, [*cell, part], measures, "sc")
    is_exempt = withheld.exempt(parts)
    for name in measures:
        parts = _with_companions(parts, placed, cell, part, name, is_exempt)
    cells = pl.concat([parts.filter(pl.col(part) != whole), wholes], how="diagonal")
    return _published(cells, [*cell, part], measures, is_exempt)


def _with_companions(
    parts: pl.DataFrame, rows: pl.DataFrame, cell: list[str], part: str, measure: str, is_exempt: pl.Expr
) -> pl.DataFrame:
    """The total less the published parts is the sum of the withheld ones, so that has to be safe too.

    Where it is not, the smallest other part is withheld with them. That part is safe by itself, so one is enough.
    """
    is_safe, value = pl.col(f"_safe_{measure}"), pl.col(measure)
    is_shown = is_safe | is_exempt
    unsafe = parts.filter(~is_shown, value.is_not_null())
    if unsafe.is_empty():
        return parts
    remainders = _cells(rows.join(unsafe, on=[*cell, part], how="semi"), cell, [measure], "sc")
    # Parts that are all zero hide nobody.
    others = parts.filter(is_safe, ~is_exempt, pl.col(f"_adding_{measure}") > 0).join(
        remainders.filter(~is_safe), on=cell, how="semi"
    )
    smallest = others.sort(value.abs(), part).unique(cell, keep="first").select(*cell, part, _companion=True)
    marked = parts.join(smallest, on=[*cell, part], how="left")
    return marked.with_columns(is_safe & pl.col("_companion").is_null()).drop("_companion")


def without_exposed(subtotals: pl.DataFrame, rows: pl.DataFrame, measure: str) -> pl.DataFrame:
    """Withhold each subtotal that, set against another report's totals, would give away a participant.

    `rows` has `interval_start`, `market`, `sc` and `mw` for everything in those totals. `_inside` says whether a row is
    in the subtotal too. `_block` names the finest published total that it is in, or is null if there is none.
    """
    shares = rows.group_by(*RUN, "_block", "_inside", "sc").agg(tidy(pl.col("mw").sum())).filter(pl.col("mw") != 0)
    sides = shares.group_by(*RUN, "_block", "_inside").agg("sc")
    blocks: dict[tuple[Any, ...], dict[str | None, list[frozenset[str]]]] = defaultdict(dict)
    for start, market, block, is_inside, owners in sides.iter_rows():
        blocks[start, market].setdefault(block, [frozenset(), frozenset()])[is_inside] = frozenset(owners)
    exposed = [run for run, found in blocks.items() if _exposes(found)]
    if not exposed:
        return subtotals
    runs = pl.DataFrame(exposed, subtotals.select(RUN).schema, orient="row")
    left_out = subtotals.join(runs, on=RUN, how="semi")
    left_out = left_out.filter(~withheld.exempt(left_out))
    withheld.note(left_out, measure)
    return subtotals.join(left_out, on=RUN, how="anti")


def _exposes(blocks: Mapping[str | None, Sequence[frozenset[str]]]) -> bool:
    """Each block has the owners outside the subtotal, and those inside.

    Taking a block's total from the subtotal swaps its inside for its outside. A reader may do that for any blocks.
    """
    reachable = {blocks[None][1] if None in blocks else frozenset[str]()}
    for block, sides in blocks.items():
        if block is not None:
            joined = (owners | side for owners in reachable for side in sides)
            reachable = {owners for owners in joined if len(owners) < FEWEST_OWNERS.get()}
    return any(0 < len(owners) < FEWEST_OWNERS.get() for owners in reachable)


def _classified(rows: pl.DataFrame, run: Sequence[str], by: Sequence[str]) -> pl.DataFrame:
    unclassified = [name for name in by if rows[name].has_nulls()]
    return rows.filter(pl.col(name).is_not_null().all().over(run) for name in unclassified) if unclassified else rows


def _published(cells: pl.DataFrame, keys: Sequence[str], measures: Sequence[str], is_exempt: pl.Expr) -> pl.DataFrame:
    is_shown = {name: pl.col(f"_safe_{name}") | is_exempt for name in measures}
    for name in measures:
        withheld.note(cells.filter(~is_shown[name], pl.col(name).is_not_null()), name)
    shown = cells.select(*keys, *(pl.when(is_shown[name]).then(name).alias(name) for name in measures))
    return shown.filter(pl.any_horizontal(pl.col(measures).is_not_null()))


def _cells(rows: pl.DataFrame, cell: Sequence[str], measures: Sequence[str], owner: str) -> pl.DataFrame:
    sums = [pl.when(pl.col(name).count() > 0).then(tidy(pl.col(name).sum())) for name in measures]
    adding = [(pl.col(name) != 0).sum().alias(f"_adding_{name}") for name in measures]
    safe = [_hides_each(pl.col(name)).alias(f"_safe_{name}") for name in measures]
    return rows.group_by(*cell, owner).agg(sums).group_by(cell).agg(*sums, *adding, *safe)


def _hides_each(share: pl.Expr) -> pl.Expr:
    """Owners with nothing in a total hide nobody, unless all have nothing."""
    adding = (share != 0).sum()
    return pl.when(adding > 0).then(adding).otherwise(share.count()) >= FEWEST_OWNERS.get()
