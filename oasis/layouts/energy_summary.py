"""Energy: the day-ahead market summary. Its CSV has a line for each measure and a column for each kind of bid."""

from dataclasses import replace

import polars as pl

from oasis.reports.energy_system import DAM_SUMMARY
from oasis.wire import Evidence, Item, Layout, Reshaped, serve
from publishing.declare import number, text
from publishing.support.faults import Refused

# Each in the order of its ..._ORDER column.
_CATEGORIES = {"DEMAND": "DMD", "SUPPLY": "SPLY", "EXPORTS": "EXP", "IMPORTS": "IMP"}
_LABELS = {
    "submitted_mwh": "Energy Submitted (MWh)",
    "submitted_cost": "Dollars Submitted ($)",
    "cleared_mwh": "Energy Cleared (MWh)",
    "cleared_cost": "Dollars Cleared ($)",
}
_KINDS = {"SELF_SCHEDULE": "SLF_", "ENERGY_BID": "", "VIRTUAL_BID": "VIR_", "TOTAL": "TOT_"}
_CODES = {
    "submitted_mwh": "{kind}ENE_SUB_MW",
    "submitted_cost": "{kind_or_energy}SUB_CST",
    "cleared_mwh": "{kind}ENE_CLR_MW",
    "cleared_cost": "{kind_or_energy}CLR_CST",
}
_DAY = ("interval_start", "interval_end", "market", "category")

_LINES = replace(
    DAM_SUMMARY,
    keys=(DAM_SUMMARY.column("category"), text("summary", "The measure.", choices=tuple(_LABELS.values()))),
    measures=tuple(number(kind.lower(), "", "The measure for this kind of bid.") for kind in _KINDS),
)


def _written(rows: pl.DataFrame) -> pl.DataFrame:
    cells = rows.unpivot(list(_LABELS), index=[*_DAY, "bid_kind"], variable_name="summary").drop_nulls("value")
    kinds = {kind.lower(): pl.col("value").filter(pl.col("bid_kind") == kind).first() for kind in _KINDS}
    return cells.group_by(*_DAY, pl.col("summary").replace_strict(_LABELS)).agg(**kinds).sort(*_DAY, "summary")


def _loaded(lines: pl.DataFrame) -> pl.DataFrame:
    known = {label: measure for measure, label in _LABELS.items()}
    if strange := lines.filter(~pl.col("summary").is_in(list(known)).fill_null(value=False)).head(1).to_dicts():
        raise Refused(
            f"Line {strange[0]['_line']}: SUMMARY_CAT {strange[0]['summary']!r} is not one of {', '.join(known)}."
        )
    kinds = [name for name in _LINES.measure_names if name in lines]
    cells = lines.unpivot(kinds, index=[name for name in lines.columns if name not in kinds], variable_name="bid_kind")
    measures = {measure: pl.when(pl.col("summary") == label).then("value") for label, measure in known.items()}
    return (
        cells.drop_nulls("value")
        .with_columns(pl.col("bid_kind").str.to_uppercase(), **measures)
        .drop("summary", "value")
    )


def _rank(column: str, values: list[str]) -> pl.Expr:
    return pl.col(column).replace_strict(values, range(1, len(values) + 1), default=len(values) + 1)


_CSV = Layout(
    "ENE_CB_MKT_SUM",
    _LINES,
    (1,),
    csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,MARKET_RUN_ID,PRODUCT_TYPE,PRODUCT_TYPE_ORDER,SUMMARY_CAT,"
    "SUMMARY_CAT_ORDER,SELF_SCHEDULE,ENERGY_BID,VIRTUAL_BID,TOTAL,GROUP",
    fields={
        "PRODUCT_TYPE": "category",
        "PRODUCT_TYPE_ORDER": _rank("category", list(_CATEGORIES)),
        "SUMMARY_CAT": "summary",
        "SUMMARY_CAT_ORDER": _rank("summary", list(_LABELS.values())),
    },
    evidence=Evidence.FILE,
)

serve(
    Layout(
        "ENE_CB_MKT_SUM",
        DAM_SUMMARY,
        (1,),
        csv_reshaped=Reshaped(_CSV, _written, _loaded),
        items=[
            Item(
                measure,
                f"{prefix}_{code.format(kind=infix, kind_or_energy=infix or 'ENE_')}",
                {"category": category, "bid_kind": kind},
            )
            for category, prefix in _CATEGORIES.items()
            for kind, infix in _KINDS.items()
            for measure, code in _CODES.items()
        ],
        evidence=Evidence.FILE,
    )
)
