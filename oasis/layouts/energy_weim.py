"""Energy: the imbalance market and flexible ramping. Their fields are specified, but no whole file has been seen."""

import polars as pl

from oasis.layouts.prices import HOURS
from oasis.reports import energy_ramping as ramping
from oasis.reports import energy_weim as reports
from oasis.reports.energy_sufficiency import FLEX_RAMP_INPUTS_OUTPUTS, FLEX_RAMP_REQUIREMENTS
from oasis.wire import VALUE, Coded, Evidence, Layout, serve
from oasis.wire.fields import Field

_PERIOD = "INTERVAL_START_GMT,INTERVAL_END_GMT"
_TIE_ELEMENTS = f"DATA_ITEM,VALUE,OPR_DATE,INTERVAL_NUM,BAA_GRP_ID,{_PERIOD},TIE_NAME,DIRECTION,FROM_BAA,TO_BAA"


class _ListedUnder(Field):
    """The area that a tie's row is listed under. It is stored only where it is not the row's FROM_BAA."""

    def written(self) -> pl.Expr:
        return pl.when(pl.col(self.column) == "").then("from_baa").otherwise(self.column)

    def loaded(self, cell: pl.Expr) -> pl.Expr:
        return pl.when(cell != pl.col("from_baa")).then(cell)


BY_GROUP = Layout(
    "ENE_EIM_TRANSFER",
    reports.EIM_TRANSFER,
    (2,),
    fields={"BAA_GRP_ID": "baa"},
    items={"mw": "EIM_XFER_MW"},
    filters=("baa_grp_id",),
)
BY_TIE = Layout(
    "ENE_EIM_TRANSFER_TIE",
    reports.EIM_TRANSFER_BY_TIE,
    (4,),
    csv=f"{_PERIOD},OPR_DT,OPR_HR,OPR_INTERVAL,MARKET_TYPE,BAA_GRP_ID,TIE_NAME,DIRECTION,FROM_BAA,TO_BAA,DATA_ITEM,VALUE,"
    "OASIS_REC_STAT,UPD_DATE,UPD_BY,GROUP",
    xml=_TIE_ELEMENTS,
    fields={
        "TIE_NAME": "tie",
        "BAA_GRP_ID": _ListedUnder("baa"),
        "MARKET_TYPE": Coded("market", {"FMM": "RTPD"}),
        "OASIS_REC_STAT": pl.lit("A"),
        "UPD_DATE": pl.col("published_at"),
        "UPD_BY": pl.lit("GRIDPOST"),
    },
    items={"mw": "EIM_XFER_MW"},
    filters=("baa_grp_id",),
    evidence=Evidence.SOME_COLUMNS,
    note="UPD_DATE is when Gridpost published the row; OASIS_REC_STAT and UPD_BY are constants.",
)
BY_AREA = Layout(
    "ENE_EIM_DYN_NSI",
    reports.EIM_DYNAMIC_NSI,
    (2,),
    fields={"BAA_ID": "baa"},
    items={"mw": "EIM_DYN_NSI_MW"},
    filters=("baa_id",),
)
BASE = BY_AREA.but(
    query="ENE_BASE_NSI",
    report=reports.EIM_BASE_NSI,
    fields={"SNAPSHOT_INDICATOR": "snapshot"},
    items={"mw": "BASE_NSI_MW"},
    filters=("baa_id", "snapshot_indicator"),
)
_RAMP = BY_GROUP.but(versions=(4,))

serve(
    BY_GROUP.but(
        csv=f"{_PERIOD},OPR_DT,OPR_HR,OPR_INTERVAL,MARKET_RUN_ID,BAA_GRP_ID,EIM_XFER_MW,GROUP",
        fields={"EIM_XFER_MW": VALUE},
        evidence=Evidence.SOME_COLUMNS,
    ),
    BY_GROUP.but(query="ENE_EIM_TRANSFER_LIMITS", report=reports.EIM_TRANSFER_LIMITS),
    BY_TIE,
    BY_TIE.but(
        query="ENE_EIM_TRANSFER_LIMITS_TIE",
        report=reports.EIM_TRANSFER_LIMITS_BY_TIE,
        versions=(5,),
        items={"mw": "EIM_XFER_LIMITS_TIE_MW"},
    ),
    BY_AREA,
    BASE,
    BASE.but(
        query="ENE_HRLY_BASE_NSI", report=reports.EIM_HOURLY_BASE_NSI, versions=(2, 4), items={"mw": "HRLY_BASE_NSI_MW"}
    ),
    BASE.but(
        query="ENE_HRLY_BASE_LOSS",
        report=reports.EIM_HOURLY_BASE_LOSS,
        versions=(2, 4),
        items={"mw": "HRLY_BASE_LOSS_MW"},
    ),
    Layout(
        "ENE_BAA_MKT_EVENTS",
        reports.BAA_MARKET_EVENTS,
        (7,),
        fields={"BAA_ID": "baa", "BAA_GRP_ID": "baa", "MKT_EVENT_TYPE": "event_type"},
        filters=("baa_grp_id",),
    ),
    _RAMP.but(
        query="ENE_UNCERTAINTY_MV",
        report=ramping.UNCERTAINTY_MOVEMENT,
        xml=f"DATA_ITEM,OPR_DATE,INTERVAL_NUM,{_PERIOD},VALUE,BAA_GRP_ID,CATEGORY,PRODUCT",
        fields={"PRODUCT": pl.lit("UM")},
        items={"mw": "UNCERTAINTY_MV_MW"},
    ),
    _RAMP.but(
        query="ENE_FLEX_RAMP_REQT",
        report=FLEX_RAMP_REQUIREMENTS,
        csv=f"{HOURS},OPR_INTERVAL,MARKET_RUN_ID,BAA_GRP_ID,RAMP_TYPE,FLEX_RAMP_REQ_MW,NET_DEMAND_MW,UNCERTAINITY,"
        "CONSTRAINT_REQ_MW,GROUP",
        fields={
            "FLEX_RAMP_REQ_MW": "requirement",
            "NET_DEMAND_MW": "net_demand_movement",
            "UNCERTAINITY": "uncertainty",  # OASIS's spelling
            "CONSTRAINT_REQ_MW": "constraint_requirement",
        },
        items={
            "requirement": "FLEX_RAMP_REQ_MW",
            "net_demand_movement": "NET_DEMAND_MW",
            "uncertainty": "UNCERTAINTY_MW",
            "constraint_requirement": "CONSTRAINT_REQ_MW",
        },
        evidence=Evidence.SOME_COLUMNS,
        note="Of the CSV's four values, only the name of UNCERTAINITY is confirmed.",
    ),
    _RAMP.but(query="ENE_AGGR_FLEX_RAMP", report=ramping.FLEX_RAMP_AGGREGATE_AWARDS, items={"mw": "AGGR_FLEX_RAMP_MW"}),
    _RAMP.but(
        query="ENE_FLEX_RAMP_DC",
        report=ramping.FLEX_RAMP_SURPLUS_CURVES,
        fields={"SEGMENT_MW": "mw", "SEGMENT_PRC": "price"},
        items=(),
        note="SEGMENT_MW and SEGMENT_PRC are columns of one row, so that a segment's two values stay together.",
    ),
    Layout(
        "ENE_EIM_FLEX_RAMP_INPUT",
        FLEX_RAMP_INPUTS_OUTPUTS,
        (6,),
        fields={
            "BAA_ID": "baa",
            "BAA_GRP_ID": "baa",
            "SNAPSHOT_INDICATOR": "snapshot",
            "FLEX_RAMP_REQ_MW": "requirement",
            "DIVERSITY_BENEFIT_UC": "diversity_benefit",
            "TEST_INDICATOR": "test_status",
        },
        markets={"FMM": "RTM"},
        filters=("baa_grp_id", "snapshot_indicator"),
    ),
)
