"""Arithmetic that private results must obey. A figure left out is computed; one handed in is checked."""

from collections.abc import Sequence

import polars as pl

from publishing import calendar
from publishing.declare import Check, Column
from publishing.declare.vocabulary import beyond
from publishing.support.faults import Refused

ROUNDING_MW = 0.01
RAMP_PRODUCTS = {"FRU": "UP", "FRD": "DOWN"}
UNDISCLOSED = "AGGR_UNDISCLOSED"


def schedule_checks(keys: Sequence[Column]) -> tuple[Check, ...]:
    """Cleared = Market + Self, wherever the parts are there to add."""
    schedule = ["interval_start", "market", *(key.name for key in keys if key.name != "schedule_type")]
    cleared, market, own = (
        pl.when(pl.col("schedule_type") == name).then("mw").max().over(schedule)
        for name in ("CLEARED", "MARKET", "SELF")
    )
    is_ramp = pl.col("product").is_in(list(RAMP_PRODUCTS)) if "product" in schedule else pl.lit(value=False)
    return (
        Check(
            "CLEARED is more than 0.01 MW from MARKET + SELF",
            beyond(cleared - market - pl.when(is_ramp).then(0).otherwise(own), ROUNDING_MW),
            spans_rows=True,
            per_owner=True,
        ),
        # The missing part may come in a later file.
        Check(
            "CLEARED differs from the only one of MARKET and SELF that is given",
            ~is_ramp & (market.is_null() | own.is_null()) & beyond(cleared - pl.coalesce(market, own), ROUNDING_MW),
            only_warns=True,
            spans_rows=True,
            per_owner=True,
        ),
        Check(
            "a ramp product cannot be self-scheduled",
            is_ramp & (pl.col("schedule_type") == "SELF") & (pl.col("mw") != 0),
        ),
    )


_RUNNING = (pl.col("product") == "EN") & (pl.col("mw") != 0) & (pl.col("configuration") != "")
ONE_CONFIGURATION = Check(
    "a multi-stage generator has energy in more than one configuration this hour",
    _RUNNING & (pl.col("configuration").filter(_RUNNING).n_unique().over("interval_start", "market", "resource") > 1),
    only_warns=True,
    spans_rows=True,
)

_IS_INTERTIE = pl.col("effective_intertie") != ""
_MINIMUM_LOAD = pl.coalesce("minimum_load", pl.when(_IS_INTERTIE).then(0.0))
# Not max_horizontal, which skips nulls: an unknown floor must give no answer.
_FLOOR = pl.when(pl.col("da_schedule") < _MINIMUM_LOAD).then(_MINIMUM_LOAD).when(_MINIMUM_LOAD.is_not_null())
_RUC_CAPACITY = (pl.col("ruc_schedule") - _FLOOR.then("da_schedule")).clip(lower_bound=0).round(9)
_INTERTIE_AWARD = pl.when(_IS_INTERTIE).then("ruc_schedule")

RUC_CHECKS = (
    Check(
        "capacity {capacity} is not ruc_schedule {ruc_schedule} less the greater of da_schedule {da_schedule}"
        " and minimum_load {minimum_load}",
        beyond(pl.col("capacity") - _RUC_CAPACITY, ROUNDING_MW),
    ),
    Check(
        "an intertie's award {award} must be its whole ruc_schedule {ruc_schedule}",
        beyond(pl.col("award") - _INTERTIE_AWARD, ROUNDING_MW),
    ),
)
RUC_FORMULAS = (_RUC_CAPACITY.alias("capacity"), _INTERTIE_AWARD.alias("award"))

_DERATE = pl.when(pl.col("ttc") > 0).then(pl.col("otc") / pl.col("ttc"))

DERATE_FACTOR = pl.when(pl.col("otc").is_null()).then(1.0).otherwise(_DERATE).alias("derate_factor")
DERATE_CHECK = Check(
    "derate_factor {derate_factor} is not otc {otc} / ttc {ttc}", beyond(pl.col("derate_factor") - _DERATE, 0.005)
)

_LOAD_AREA = ("interval_start", "market", "dlap")

# Without this, a file with a single withheld node would publish that node's own factor as the pool.
POOL_IS_WHOLE = Check(
    f"the factors of this DLAP do not add up to 1; hand in all the nodes of {UNDISCLOSED} together",
    (pl.col("node") == UNDISCLOSED) & beyond(pl.col("ldf").sum().over(_LOAD_AREA) - 1, 0.005),
    spans_rows=True,
)


def pool_undisclosed(rows: pl.DataFrame) -> pl.DataFrame:
    """Sum each DLAP's withheld nodes into one row, before their names can reach any store.

    A DLAP with no `released` marks at all was pooled at its source. Otherwise only a node marked true is named.
    """
    released, node = pl.col("released"), (*_LOAD_AREA, "node")
    marked = (released.is_not_null() & (pl.col("node") != UNDISCLOSED)).any().over(_LOAD_AREA)
    named = (~marked | released.min().over(node).fill_null(value=False)) & (pl.col("node") != UNDISCLOSED)
    withheld = rows.filter(~named).drop_nulls("ldf").unique([*node, "ldf"], keep="first", maintain_order=True)
    if (clashes := withheld.filter(pl.len().over(node) > 1)).height:
        start, dlap = clashes.select("interval_start", "dlap").row(0)
        raise Refused(f"A withheld node of {dlap} has two different factors at {calendar.iso(start)}.")
    total = pl.when(pl.len() > 1).then(pl.col("ldf").sum().round(12)).otherwise(pl.col("ldf").first())
    pools = withheld.group_by(_LOAD_AREA).agg(pl.col("_place", "interval_end").min(), ldf=total)
    return pl.concat([rows.filter(named), pools.with_columns(node=pl.lit(UNDISCLOSED), released=False)], how="diagonal")
