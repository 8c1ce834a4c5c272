"""Reports that are part of another, or its plain total."""

from datetime import date

import polars as pl

from cmri.reports.post_market import CRR_ADJUSTMENT_DETAILS
from oasis.derivations.inputs import derives
from oasis.derivations.totals import totals
from oasis.reports.atlas import APNODES, LAPS, TRADING_HUBS
from oasis.reports.crr import CRR_AGGREGATE_ADJUSTMENTS
from oasis.reports.energy_sufficiency import FLEX_RAMP_INPUTS_OUTPUTS
from oasis.reports.prices_other import FLEX_RAMP_REQUIREMENT_INPUTS
from publishing import gate
from publishing.declare import Grain, Report
from publishing.declare.viewers import SYSTEM
from publishing.derive import rows_on

NODE, NODE_TYPE = pl.col("node"), pl.col("node_type")


def _as(report: Report, rows: pl.DataFrame) -> pl.DataFrame:
    return rows.select("interval_start", "interval_end", *report.key_names, *report.measure_names)


@derives(LAPS, APNODES)
def load_aggregation_points(_: date) -> pl.DataFrame:
    is_lap = NODE_TYPE.str.contains(r"^([A-Z]?LAP|[CDE]PZ)$") | NODE.str.contains(r"^[A-Z]?LAP_")
    return _as(LAPS, gate.read(SYSTEM, APNODES).frame().filter(is_lap))


@derives(TRADING_HUBS, APNODES)
def trading_hubs(_: date) -> pl.DataFrame:
    is_hub = NODE_TYPE.is_in(["TH", "HUB"]) | NODE.str.starts_with("TH_")
    return _as(TRADING_HUBS, gate.read(SYSTEM, APNODES).frame().filter(is_hub))


@derives(FLEX_RAMP_REQUIREMENT_INPUTS, FLEX_RAMP_INPUTS_OUTPUTS, within=Grain.HOUR)
def ramp_requirement_inputs(day: date) -> pl.DataFrame:
    return _as(FLEX_RAMP_REQUIREMENT_INPUTS, rows_on(FLEX_RAMP_INPUTS_OUTPUTS, day))


@derives(CRR_AGGREGATE_ADJUSTMENTS, CRR_ADJUSTMENT_DETAILS, withholds=True)
def crr_adjustments(day: date) -> pl.DataFrame:
    details = rows_on(CRR_ADJUSTMENT_DETAILS, day)
    return totals(
        details, ["constraint", "constraint_cause"], CRR_AGGREGATE_ADJUSTMENTS.measure_names, owner="crr_holder"
    )
