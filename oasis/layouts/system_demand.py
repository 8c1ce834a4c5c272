"""System Demand."""

import polars as pl

from oasis.reports import system_demand as reports
from oasis.wire import Coded, Evidence, Item, Layout, serve
from publishing import calendar

# Market, item, label and LOAD_TYPE, in the order of POS.
_DEMAND = (
    ("7DA", "7DA", "Demand Forecast 7-Day Ahead", 0),
    ("2DA", "2DA", "Demand Forecast 2-Day Ahead", 2),
    ("DAM", "DA", "Demand Forecast Day Ahead", 1),
    ("ACTUAL", "ACT", "Total Actual Hourly Integrated Load", 0),
    ("RTUC", "15MIN", "RTM 15Min Load Forecast", 0),
    ("RTD", "5MIN", "RTM 5Min Load Forecast", 0),
)
_MARKET_RANK = pl.col("market").replace_strict({market: n for n, (market, *_) in enumerate(_DEMAND)})
_AREAS = ("CA ISO-TAC", "PGE-TAC", "SCE-TAC", "MWD-TAC", "SDGE-TAC", "VEA-TAC")
_AREA_RANK = pl.col("area").replace_strict({area: n for n, area in enumerate(_AREAS)}, default=8)
_AREA = {"TAC_AREA_NAME": "area", "RESOURCE_NAME": "area"}

_RENEWABLES = (
    ("DAM", "DA", "Day Ahead"),
    ("HASP", "HASP", "HASP"),
    ("ACTUAL", "ACT", "Actual Generation"),
    ("FMM", "15MIN", "RTPD"),
    ("RTD", "5MIN", "RTD"),
)

serve(
    Layout(
        "SLD_FCST",
        reports.DEMAND_FORECAST,
        (1,),
        csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,LOAD_TYPE,OPR_DT,OPR_HR,OPR_INTERVAL,MARKET_RUN_ID,"
        "TAC_AREA_NAME,LABEL,XML_DATA_ITEM,POS,MW,EXECUTION_TYPE,GROUP",
        fields={
            **_AREA,
            "EXECUTION_TYPE": Coded("market", {"RTUC": "RTPD"}),
            "POS": (_MARKET_RANK + _AREA_RANK / 10).round(1),
        },
        items=[
            Item("mw", f"SYS_FCST_{code}_MW", {"market": market}, LABEL=label, LOAD_TYPE=load_type)
            for market, code, label, load_type in _DEMAND
        ],
        markets={"7DA": "7DA", "2DA": "2DA", "DAM": "DAM", "ACTUAL": "ACTUAL", "RTUC": "RTM", "RTD": "RTM"},
        filters=("execution_type", "tac_area_name"),
        release="20140401",
        evidence=Evidence.FILE,
        xml_seen=True,
    ),
    Layout(
        "SLD_FCST_PEAK",
        reports.PEAK_DEMAND_FORECAST,
        (1,),
        csv="OPR_DT,OPR_HR,TAC_AREA_NAME,LOAD_MW,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT",
        xml="DATA_ITEM,RESOURCE_NAME,OPR_DATE,INTERVAL_NUM,INTERVAL_START_GMT,INTERVAL_END_GMT,VALUE",
        fields={
            **_AREA,
            "LOAD_MW": "mw",
            **dict.fromkeys(("OPR_HR", "INTERVAL_NUM"), "peak_hour"),
            **dict.fromkeys(("INTERVALSTARTTIME_GMT", "INTERVAL_START_GMT"), "peak_start"),
            **dict.fromkeys(("INTERVALENDTIME_GMT", "INTERVAL_END_GMT"), pl.col("peak_start") + calendar.HOUR),
        },
        items={"mw": "SYS_PEAK_MW"},
        evidence=Evidence.MEASURED,
        note="The GMT columns are taken to be the peak hour's.",
    ),
    Layout(
        "SLD_REN_FCST",
        reports.WIND_SOLAR_FORECAST,
        (1,),
        csv="OPR_DT,OPR_HR,OPR_INTERVAL,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,TRADING_HUB,RENEWABLE_TYPE,LABEL,"
        "XML_DATA_ITEM,MARKET_RUN_ID_POS,RENEW_POS,MW,MARKET_RUN_ID,GROUP",
        fields={
            "RENEW_POS": pl.when(pl.col("renewable_type") == "Wind")
            .then(1)
            .when(pl.col("market") == "ACTUAL")
            .then(3)
            .otherwise(2)
        },
        items=[
            Item(
                "mw",
                f"RENEW_FCST_{code}_MW",
                {"market": market},
                LABEL=f"Renewable Forecast {label}",
                MARKET_RUN_ID_POS=n,
            )
            for n, (market, code, label) in enumerate(_RENEWABLES, start=1)
        ],
        release="20140401",
        evidence=Evidence.FILE,
        xml_seen=True,
    ),
    Layout(
        "SLD_ADV_FCST",
        reports.ADVISORY_DEMAND_FORECAST,
        (4,),
        csv="INTERVAL_START_GMT,INTERVAL_END_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,MKT_TYPE,BAA_GRP_ID,"
        "MKT_RUN_START_TIME_GMT,UPD_DATE,DATA_ITEM,VALUE,GROUP",
        fields={
            **_AREA,
            "BAA_GRP_ID": "area",
            "MKT_RUN_START_TIME_GMT": "run_start",
            "UPD_DATE": pl.col("published_at"),
        },
        items={"mw": "SYS_ADV_FCST_MW"},
        evidence=Evidence.SOME_COLUMNS,
    ),
    Layout(
        "SLD_SF_EVAL_DMD_FCST",
        reports.SUFFICIENCY_DEMAND_FORECAST,
        (4,),
        csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,BAA_ID,GRANULARITY,"
        "FCST_PUBLICATION_GMT,FCST_MW,GROUP",
        xml="BAA_ID,GRANULARITY,FCST_PUBLICATION_GMT,INTERVAL_START_GMT,FCST_MW",
        fields={"BAA_ID": "baa", "GRANULARITY": "market", "FCST_PUBLICATION_GMT": "issued_at", "FCST_MW": "mw"},
        filters=("granularity",),
        note="Kept for 7 days.",
    ),
    Layout("LOAD_ADJUSTMENT", reports.LOAD_ADJUSTMENTS, (13,), fields={"ADJUSTMENT_MW": "mw"}, group_only=True),
)
