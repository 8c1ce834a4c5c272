"""Energy: the Extended Day-Ahead Market. All are groups with no queryname, so most members' names are our own."""

import polars as pl

from oasis.layouts.prices import IN_GMT
from oasis.reports import energy_edam as reports
from oasis.wire import Evidence, Group, Layout, Part, Schema, serve

_BAA = {"BAA_GRP_ID": "baa"}
_UNSEEN = {
    "DAM_TOTAL_NET_GHG_IMP_TRNSFR": reports.EDAM_GHG_TRANSFERS,
    "DAM_AGG_BAA_LVL_FINAL_BIND": reports.EDAM_SUFFICIENCY_TESTS,
    "EDAM_NET_EXP_TRNS_CNSTR_INP_PRM": reports.EDAM_NET_EXPORT_CONSTRAINTS,
    "DAM_TAG_TRANS_ENE_STATUS": reports.EDAM_TAGGED_ENERGY,
    "DAM_MKT_BA_COMP": reports.EDAM_BAA_COMPOSITION,
    "DAM_BAA_AGG_TRNSFR": reports.EDAM_TRANSFERS,
}

serve(
    Layout(
        "CAP_PRC",
        reports.IMBALANCE_RESERVE_PRICES,
        (1,),
        fields={"MARGINAL_CLEARING_PRICE": "price"},
        evidence=Evidence.SOME_COLUMNS,
        group_only=True,
    ),
    Layout(
        "CAP_REQ_AWRD",
        reports.IMBALANCE_RESERVE_AWARDS,
        (1,),
        fields={**_BAA, "PRODUCT_TYPE": "product", "REQ_MW": "requirement", "AGG_AWD_MW": "award_mw"},
        evidence=Evidence.SOME_COLUMNS,
        group_only=True,
    ),
    Layout(
        "EDAM_WND_SLR_FORECAST",
        reports.EDAM_WIND_SOLAR_FORECAST,
        (1,),
        xml="INTERVAL_START_GMT,INTERVAL_END_GMT,BAA_GRP_ID,SOLAR,WIND",
        xml_header="SYSTEM,TZ,REPORT,MKT_TYPE,UOM",
        fields={**_BAA, **IN_GMT, "UOM": pl.lit("MW"), "SOLAR": "solar_mw", "WIND": "wind_mw"},
        schema=Schema("EDAMWindAndSolarForecast", ("20251001",), root="OASISEDAMWindAndSolarForecast"),
        xml_seen=True,
        group_only=True,
    ),
    *(
        Layout(query, report, (1,), fields=_BAA if "baa" in report.key_names else {}, group_only=True)
        for query, report in _UNSEEN.items()
    ),
    Group("DAM_CAP_PRC_GRP", (1,), [Part("CAP_PRC", "DAM")]),
    *(Group(f"{market}_CAP_REQ_AWRD_GRP", (1,), [Part("CAP_REQ_AWRD", market)]) for market in ("DAM", "2DA", "3DA")),
    Group("EDAM_WND_SLR_FORECAST_GRP", (1,), [Part("EDAM_WND_SLR_FORECAST", stem="EDAM_WND_SLR_FORECAST_GRP")]),
    *(Group(f"{query}_GRP", (1,), [Part(query)]) for query in _UNSEEN),
)
