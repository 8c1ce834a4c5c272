"""Ancillary Services."""

from collections.abc import Iterator

import polars as pl

from oasis.layouts.prices import HOURS
from oasis.reports import ancillary_services as reports
from oasis.wire import Evidence, Group, Item, Layout, Part, serve
from oasis.wire.fields import CODE

_SERVICE = {"ANC_TYPE": "as_type", "ANC_REGION": "as_region", "RESOURCE_NAME": "as_region"}
_FILTERS = ("anc_type", "anc_region")
_MARKETS = {"DAM": "DAM", "HASP": "HASP", "FMM": "RTM"}
_LABEL = "AS Regional AS Requirement"


def _items(measure: str, suffix: str, **cells: str | int) -> Iterator[Item]:
    """An item's code starts with its service, but calls the two reserves by other letters."""
    yield Item(measure, f"NS_{suffix}", {"as_type": "NR"}, None, **cells)
    yield Item(measure, f"SP_{suffix}", {"as_type": "SR"}, None, **cells)
    yield Item(measure, f"{{as_type}}_{suffix}", None, None, **cells)


serve(
    Layout(
        "AS_REQ",
        reports.AS_REQUIREMENTS,
        (1,),
        csv="POS,MARKET_RUN_ID,ANC_TYPE,ANC_REGION,LABEL,XML_DATA_ITEM,MW,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,"
        "OPR_DT,OPR_HR,OPR_INTERVAL,GROUP",
        fields=_SERVICE,
        items=[
            *_items("minimum", "REQ_MIN_MW", LABEL=f"{_LABEL} Minimum", POS=1),
            *_items("maximum", "REQ_MAX_MW", LABEL=f"{_LABEL} Maximum", POS=2),
        ],
        markets={"2DA": "2DA", **_MARKETS},
        filters=_FILTERS,
        evidence=Evidence.MEASURED,
    ),
    Layout(
        "AS_RESULTS",
        reports.AS_RESULTS,
        (1,),
        csv=f"{HOURS},OPR_INTERVAL,ANC_TYPE,ANC_REGION,GRP,MARKET_RUN_ID,RESULT_TYPE,UOM,POS,XML_DATA_ITEM,MW,GROUP",
        fields={**_SERVICE, "GRP": "resource_type"},
        items=[
            *_items("procured_mw", "PROC_MW", RESULT_TYPE="AS_BUY_MW", POS=1),
            *_items("self_provided_mw", "SPROC_MW", RESULT_TYPE="AS_SELF_MW", POS=2),
            *_items("total_mw", "TOT_MW", RESULT_TYPE="AS_MW", POS=3),
            *_items("cost", "TOT_CST_PRC", RESULT_TYPE="AS_COST", POS=4),
        ],
        markets=_MARKETS,
        filters=_FILTERS,
        evidence=Evidence.MEASURED,
        note="GRP is taken to be the resource type. UOM names the unit, where OASIS has a number of unknown meaning.",
    ),
    Layout(
        "AS_OP_RSRV",
        reports.ACTUAL_OPERATING_RESERVES,
        (1,),
        csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DATE,OPR_INTERVAL,OPR_HR,MW",
        xml="DATA_ITEM,OPR_DATE,INTERVAL_NUM,INTERVAL_START_GMT,INTERVAL_END_GMT,VALUE",
        items={"reserve_percent": "OP_RSRV_ACT_PCT"},
        evidence=Evidence.MEASURED,
        note="MW is taken to hold the percentage.",
    ),
    Layout(
        "AS_MILEAGE_CALC",
        reports.MILEAGE_COMPONENTS,
        (1,),
        csv=f"{HOURS},OPR_INTERVAL,ANC_REGION,ANC_TYPE,XML_DATA_TYPE,MW,GROUP",
        fields={**_SERVICE, "UOM": pl.lit("MW"), "XML_DATA_TYPE": CODE},
        items={
            "average_mileage": "{as_type}_AVG_MIL",
            "mileage_multiplier": "{as_type}_SYS_MIL_MUL",
            "accuracy": "{as_type}_SYS_PERF_ACC",
        },
        filters=_FILTERS,
        evidence=Evidence.SOME_COLUMNS,
        xml_seen=True,
    ),
    *(
        Group(f"{market}_AS_GRP", (1,), [Part("AS_REQ", market), Part("AS_RESULTS", market)])
        for market in _MARKETS.values()
    ),
)
