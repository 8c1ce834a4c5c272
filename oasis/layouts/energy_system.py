"""Energy: the state of the system, uplift, and the groups that bundle several reports."""

import polars as pl

from oasis.layouts.prices import HOURS
from oasis.reports import energy_system as reports
from oasis.reports import energy_uplift as uplift
from oasis.wire import VALUE, Coded, Evidence, Group, Item, Layout, Part, serve
from oasis.wire.fields import Midnight
from publishing import calendar
from publishing.declare import Grain

_AREA = {"TAC_AREA_NAME": "area", "RESOURCE_NAME": "area"}
_PERIOD = "INTERVAL_START_GMT,INTERVAL_END_GMT"

MITIGATION = Layout(
    "ENE_MPM",
    reports.MPM_STATUS,
    (1,),
    csv=f"{HOURS},OPR_INTERVAL,MARKET_RUN_ID,EXECUTION_TYPE,FLAG,GROUP",
    fields={"EXECUTION_TYPE": Coded("market", {"FMM": "RTPD"}), "FLAG": VALUE},
    items={"mitigated": "MPM_STATUS_FLG"},
    markets={"DAM": "DAM", "HASP": "RTM", "FMM": "RTM", "RTD": "RTM"},
    filters=("execution_type",),
    when={"baa": ""},
    evidence=Evidence.MEASURED,
    note="The status of the whole market; version 2 has each balancing area's.",
)

serve(
    MITIGATION,
    MITIGATION.but(
        versions=(2,),
        csv=MITIGATION.csv.replace("FLAG", "BAA_ID,FLAG"),
        fields={"BAA_ID": "baa"},
        filters=("execution_type", "baa_id"),
        when={},
    ),
    Layout(
        "ENE_DISP",
        reports.EXCEPTIONAL_DISPATCH,
        (1,),
        csv=f"{HOURS},TAC_AREA_NAME,DISP_TYPE,XML_DATA_ITEM,INSTRUCTION_TYPE,MW,GROUP",
        fields=_AREA,
        items=[Item("mwh", "EXPT_DIS_MWH", DISP_TYPE="ENERGY"), Item("price", "EXPT_DIS_PRC", DISP_TYPE="PRICE")],
        evidence=Evidence.MEASURED,
        note="The values of DISP_TYPE are unconfirmed.",
    ),
    Layout(
        "ENE_LOSS",
        reports.MARGINAL_LOSSES,
        (1,),
        csv=f"{HOURS},OPR_INTERVAL,MARKET_RUN_ID,LOSS_TYPE,XML_DATA_ITEM,UOM,VALUE,GROUP",
        items=[
            Item("mwh", "TOT_LOSS_MW", LOSS_TYPE="ENERGY", UOM="MW"),
            Item("cost", "TOT_LOSS_PRC", LOSS_TYPE="COST"),
        ],
        evidence=Evidence.MEASURED,
        xml_seen=True,
        note="The values of LOSS_TYPE are unconfirmed.",
    ),
    Layout(
        "AGGR_OUTAGE_SCH",
        reports.GENERATION_OUTAGES,
        (1,),
        csv=f"{HOURS},REPORT_DATE,REPORT_DATE_GMT,OUTAGE_DATE,OUTAGE_HOUR,FUEL_CATEGORY,TRADING_HUB,XML_DATA_ITEM,"
        "MW,GROUP",
        xml=f"DATA_ITEM,REPORT_DATE,OUTAGE_DATE,OUTAGE_HOUR,{_PERIOD},VALUE,FUEL_CATEGORY,TRADING_HUB",
        fields={
            "REPORT_DATE_GMT": Midnight("report_date"),
            "OUTAGE_DATE": calendar.trade_dates(pl.col("interval_start")),
            "OUTAGE_HOUR": calendar.hours_ending(pl.col("interval_start")),
        },
        items={"mw": "OUTAGE_MW"},
        filters=("fuel_category", "trading_hub"),
        dated_by="report_date",
        evidence=Evidence.SOME_COLUMNS,
        note="The window picks report dates.",
    ),
    Layout("ENE_EBTMP_PERF_DATA", reports.EBTMP, (11,), fields=_AREA, items={"mwh": "EBTMP_MWH"}),
    Group("AGGR_OUTAGE_SCH_GRP", (1,), [Part("AGGR_OUTAGE_SCH")]),
    Group(
        "DAM1_GRP", (1,), [Part(query, "DAM") for query in ("SLD_FCST", "ENE_SLRS", "ENE_MPM", "CMMT_RMR", "ENE_LOSS")]
    ),
    Group(
        "HASP1_GRP",
        (1,),
        [Part(query, "HASP") for query in ("ENE_SLRS", "CMMT_RMR", "ENE_LOSS")],
        note="Has no SLD_FCST member, because that report has no HASP forecast.",
    ),
    Group("RTM1_GRP", (1,), [Part("SLD_FCST", "RTM", filters={"execution_type": "RTD"}), Part("ENE_SLRS", "RTM")]),
    Group("POST1_GRP", (1,), [Part("ENE_EA"), Part("ENE_DISP")]),
)

_RESOURCE_UPLIFT = f"RESOURCE_ID,RESOURCE_NAME,{_PERIOD},UPLIFT_CATEGORY,UPLIFT_PAYMENT"
_ZONAL_UPLIFT = f"{_PERIOD},TAC_AREA,UPLIFT_CATEGORY,UPLIFT_PAYMENT"
_COMMITMENTS = (
    "RESOURCE_ID,TAC_AREA,INTERVAL_START_GMT,START_DATE_TIME_GMT,END_DATE_TIME_GMT,MKT_TYPE,EXECUTION_TYPE,"
    "COMMITMENT_MW,CONSTRAINT_TYPE,REASON,CLARIFIED_REASON"
)
serve(
    Layout(
        "ENE_RES_UPL",
        uplift.RESOURCE_UPLIFT,
        (8,),
        csv=_RESOURCE_UPLIFT,
        xml=_RESOURCE_UPLIFT,
        fields={"RESOURCE_ID": "resource", "UPLIFT_PAYMENT": "payment"},
        group_only=True,
    ),
    Layout(
        "ENE_ZNL_UPL",
        uplift.ZONAL_UPLIFT,
        (8,),
        csv=_ZONAL_UPLIFT,
        xml=_ZONAL_UPLIFT,
        fields={"TAC_AREA": "area", "UPLIFT_PAYMENT": "payment"},
        group_only=True,
    ),
    Layout(
        "ENE_OIC",
        reports.OPERATOR_COMMITMENTS,
        (8,),
        csv=_COMMITMENTS,
        xml=_COMMITMENTS,
        fields={
            "RESOURCE_ID": "resource",
            "TAC_AREA": "area",
            "START_DATE_TIME_GMT": "interval_start",
            "INTERVAL_START_GMT": pl.col("interval_start"),
            "END_DATE_TIME_GMT": "interval_end",
            "COMMITMENT_MW": "mw",
            "REASON": "commitment_reason",
        },
        group_only=True,
    ),
    *(Group(f"{query}_GRP", (8,), [Part(query)], Grain.MONTH) for query in ("ENE_RES_UPL", "ENE_ZNL_UPL", "ENE_OIC")),
)
