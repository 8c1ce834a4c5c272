"""Energy: schedule totals and virtual awards."""

import polars as pl

from oasis.layouts.prices import HOURS
from oasis.reports import energy_convergence as virtual
from oasis.reports import energy_schedules as reports
from oasis.wire import Evidence, Group, Item, Layout, Part, serve

# Schedule, item and SLRS_TYPE, in the order of POS.
_SCHEDULES = (
    ("Export", "EXP", "ETIE"),
    ("Import", "IMP", "ITIE"),
    ("Generation", "GEN", "GEN"),
    ("Load", "LOAD", "LOAD"),
)

SCHEDULES = Layout(
    "ENE_SLRS",
    reports.LOAD_RESOURCE_SCHEDULES,
    (1,),
    csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,SLRS_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,MARKET_RUN_ID,TAC_ZONE_NAME,"
    "SCHEDULE,XML_DATA_ITEM,POS,MW,GROUP",
    xml="DATA_ITEM,RESOURCE_NAME,OPR_DATE,INTERVAL_NUM,INTERVAL_START_GMT,INTERVAL_END_GMT,VALUE",
    fields={"TAC_ZONE_NAME": "area", "RESOURCE_NAME": "area"},
    items=[
        *(
            Item("mw", f"ISO_TOT_{code}_MW", {"area": reports.SYSTEM_TOTAL, "schedule": name}, SLRS_TYPE="ALL", POS=n)
            for n, (name, code, _) in enumerate(_SCHEDULES, start=1)
        ),
        *(
            Item("mw", f"TOT_{code}_MW", {"schedule": name}, SLRS_TYPE=kind, POS=n)
            for n, (name, code, kind) in enumerate(_SCHEDULES, start=5)
        ),
    ],
    markets={"DAM": "DAM", "RUC": "RUC", "HASP": "HASP", "RTD": "RTM"},
    filters=("tac_zone_name", "schedule"),
    evidence=Evidence.FILE,
    xml_seen=True,
)
EXPECTED = Layout(
    "ENE_EA",
    reports.SYSTEM_EXPECTED_ENERGY,
    (1,),
    csv=f"{HOURS},OPR_INTERVAL,ENERGY_TYPE,XML_DATA_ITEM,POS,MW,GROUP",
    items=[Item("mwh", "{energy_type}_MWH", POS=1)],
    filters=("energy_type", "opr_interval"),
    where=~pl.col("energy_type").is_in(["BASE", "MDE"]),
    evidence=Evidence.MEASURED,
    note="Leaves out BASE and MDE.",
)

serve(
    SCHEDULES,
    SCHEDULES.but(query="ENE_CD_SLRS", report=reports.RESOURCE_SCHEDULES_RTCD, markets=()),
    EXPECTED,
    EXPECTED.but(versions=(2,), where=None),
    Layout(
        "CMMT_RMR",
        reports.RMR,
        (1,),
        items={"manual_mw": "DISPATCH_MW", "available_mw": "TOT_AVAIL_MW", "determined_mw": "DETER_MW"},
    ),
    Layout(
        "ENE_WIND_SOLAR_SUMMARY",
        reports.WIND_SOLAR_SUMMARY,
        (5,),
        csv=f"{HOURS},OPR_INTERVAL,MARKET_RUN_ID,DATA_ITEM,VALUE,GROUP",
        items=[
            Item("scheduled_mw", "{market}_SCHEDULE"),
            Item("net_virtual_mw", "{market}_NET_VIRTUAL"),
            Item("forecast_mw", "{market}_FORECAST"),
        ],
        markets={"DAM": "DAM", "RTM": "RTD"},
        evidence=Evidence.SOME_COLUMNS,
        xml_evidence=Evidence.SOME_COLUMNS,
        note="OASIS's XML has no INTERVAL_NUM, and says 300 seconds above its hourly RTD rows.",
    ),
    Layout("ENE_SCH_BY_TIE", reports.SCHEDULES_BY_TIE, (12,), fields={"TIE_NAME": "tie"}, group_only=True),
    *(
        Group(f"{market}_ENE_SCH_BY_TIE_GRP", (12,), [Part("ENE_SCH_BY_TIE", market)])
        for market in ("DAM", "RUC", "RTPD", "RTD")
    ),
)

serve(
    Layout(
        "ENE_CB_AWARDS",
        virtual.CONVERGENCE_AGGREGATE_AWARDS,
        (1,),
        csv=f"{HOURS},MARKET_RUN_ID,VIRTUALBID_TYPE,XML_DATA_ITEM,MW,GROUP",
        items=[
            Item("mw", "ISO_TOT_SPLY_MW", {"supply_demand": "SUPPLY"}, VIRTUALBID_TYPE="CAISO Total Supply Awards"),
            Item("mw", "ISO_TOT_DMD_MW", {"supply_demand": "DEMAND"}, VIRTUALBID_TYPE="CAISO Total Demand Awards"),
        ],
        evidence=Evidence.MEASURED,
        note="The VIRTUALBID_TYPE of supply follows that of demand, which is confirmed.",
    ),
    Layout(
        "ENE_CB_CLR_AWARDS",
        virtual.CONVERGENCE_NET_CLEARED,
        (1,),
        csv=f"{HOURS},MARKET_RUN_ID,NODE_ID,XML_DATA_ITEM,MW,GROUP",
        fields={"NODE_ID": "node", "RESOURCE_NAME": "node"},
        items={"mw": "ENE_CB_CLR_MW"},
        filters=("node_id",),
        evidence=Evidence.MEASURED,
    ),
    Layout(
        "CB_NODAL_LIMITS",
        virtual.CONVERGENCE_NODAL_LIMITS,
        (1,),
        xml="DATA_ITEM,RESOURCE_NAME,OPR_DATE,INTERVAL_NUM,INTERVAL_START_GMT,INTERVAL_END_GMT,VALUE,PHYSICAL_TYPE",
        fields={"NODE_ID": "node", "RESOURCE_NAME": "node"},
        items=[
            Item("upper_limit", "CB_NODAL_LIMITS", PHYSICAL_TYPE="Supply"),
            Item("lower_limit", "CB_NODAL_LIMITS", PHYSICAL_TYPE="Demand"),
        ],
        filters=("node_id",),
    ),
    Group("ENE_CB_AWARDS_GRP", (1,), [Part("ENE_CB_AWARDS")]),
    Group("CB_CLR_DAM_GRP", (1,), [Part("ENE_CB_CLR_AWARDS")]),
    Group("CB_NODAL_LMT_GRP", (1,), [Part("CB_NODAL_LIMITS")]),
)
