"""Prices: locational marginal prices, ancillary services and indices."""

import polars as pl

from oasis.reports import price_indices, prices, prices_mitigation, prices_other
from oasis.wire import Evidence, Inclusive, Item, Layout, Local, serve
from oasis.wire.fields import Content, hour_ending

_HAS_COMPONENTS = pl.col("market") != "RUC"
LMP = Item("lmp", "LMP_PRC", LMP_TYPE="LMP")
MCC = Item("congestion", "LMP_CONG_PRC", LMP_TYPE="MCC")
MCE = Item("energy", "LMP_ENE_PRC", LMP_TYPE="MCE")
MCL = Item("loss", "LMP_LOSS_PRC", LMP_TYPE="MCL")
MGHG = Item("ghg", "LMP_GHG_PRC", LMP_TYPE="MGHG")
# Clients of the newest versions fail without this line.
MGHG_OR_ZERO = Item("ghg", "LMP_GHG_PRC", otherwise=pl.when(_HAS_COMPONENTS).then(0.0), LMP_TYPE="MGHG")
FOUR = (LMP, MCC, MCE, MCL)
_LMP_LAST = (MCC, MCE, MCL, LMP)

_IS_AGGREGATE = pl.col("node").str.ends_with("-APND")
NODE_FIELDS: dict[str, str | Content] = {
    **dict.fromkeys(("NODE", "NODE_ID", "NODE_ID_XML", "PNODE_RESMRID", "RESOURCE_NAME"), "node"),
    "GRP_TYPE": pl.when(_IS_AGGREGATE).then(pl.lit("ALL_APNODES")).otherwise(pl.lit("ALL")),
    "POS": (~_IS_AGGREGATE).cast(pl.Int8),
}
_NODE_COLUMNS = "NODE_ID_XML,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS"
HOURS = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR"
IN_GMT = {"TZ": pl.lit("GMT")}
"""For the XML headers that say so, where most say PPT."""


def _interval_header(price: str) -> str:
    return f"{HOURS},{_NODE_COLUMNS},{price},OPR_INTERVAL,GROUP"


DAM = Layout(
    "PRC_LMP",
    prices.LMP_DAM,
    (1, 2),
    csv=f"{HOURS},OPR_INTERVAL,{_NODE_COLUMNS},MW,GROUP",
    fields=NODE_FIELDS,
    items=(*FOUR, MGHG),
    filters=("node", "grp_type"),
    bundled_without=("node",),
    split_by="LMP_TYPE",
    evidence=Evidence.FILE,
    xml_seen=True,
)
HASP = DAM.but(
    query="PRC_HASP_LMP",
    report=prices.LMP_HASP,
    versions=(1,),
    csv=_interval_header("MW"),
    xml_by_code=True,
    fields={"OPR_HR": hour_ending().cast(pl.String).str.zfill(2)},
    items=FOUR,
    split_by="",
    evidence=Evidence.FILE,
)
FMM = HASP.but(query="PRC_RTPD_LMP", report=prices.LMP_FMM, csv=_interval_header("PRC"), evidence=Evidence.FILE)
INTERVAL = HASP.but(
    query="PRC_INTVL_LMP",
    report=prices.LMP_RTD,
    fields={"INTERVAL": pl.lit("BEGINNING")},
    items=_LMP_LAST,
    markets={"RTD": "RTM"},
    evidence=Evidence.FILE,
)
CURRENT = INTERVAL.but(
    query="PRC_CURR_LMP",
    report=prices.LMP_CURRENT,
    bundled_without=(),
    latest=True,
    xml_evidence=Evidence.SOME_COLUMNS,
)
serve(
    DAM,
    DAM.but(versions=(12,), items=(*FOUR, MGHG_OR_ZERO), evidence=Evidence.MEASURED),
    INTERVAL,
    INTERVAL.but(
        versions=(2,), fields=IN_GMT, items=(*FOUR, MGHG), xml_seen=True, note="The price column's name is a guess."
    ),
    INTERVAL.but(
        versions=(3,),
        csv=_interval_header("VALUE"),
        fields=IN_GMT,
        items=(*FOUR, MGHG_OR_ZERO),
        split_by="LMP_TYPE",
        evidence=Evidence.MEASURED,
    ),
    FMM,
    FMM.but(versions=(2,), items=(*FOUR, MGHG), evidence=Evidence.FILE),
    FMM.but(versions=(3,), items=(*FOUR, MGHG_OR_ZERO), split_by="LMP_TYPE", evidence=Evidence.FILE),
    HASP,
    HASP.but(versions=(2,), items=(*FOUR, MGHG), note="Header as at version 1."),
    HASP.but(
        versions=(3,),
        items=(*FOUR, MGHG_OR_ZERO),
        split_by="LMP_TYPE",
        evidence=Evidence.SOME_COLUMNS,
        note="Header as at version 1.",
    ),
    CURRENT,
    CURRENT.but(versions=(2,), items=(*FOUR, MGHG)),
    CURRENT.but(query="PRC_CURR_HUB_LMP", where=pl.col("node").str.starts_with("TH_")),
    HASP.but(query="PRC_CD_INTVL_LMP", report=prices.LMP_RTCD, items=(*FOUR, MGHG)),
    DAM.but(
        query="PRC_RTM_LAP",
        report=prices.HOURLY_RTM_LAP_PRICES,
        versions=(6,),
        csv="INTERVAL_START_GMT,INTERVAL_END_GMT,OPR_DATE,INTERVAL_NUM,RESOURCE_NAME,MARKET_RUN_ID,LMP_TYPE,"
        "DATA_ITEM,VALUE,GROUP",
        xml_by_code=True,
        # Every load aggregation point is an aggregate, whatever its name.
        filters=("node",),
        evidence=Evidence.SOME_COLUMNS,
    ),
)

TIES = DAM.but(
    query="PRC_SPTIE_LMP",
    report=prices.LMP_SCHEDULING_POINTS,
    versions=(3,),
    csv=f"{HOURS},OPR_INTERVAL,NODE_ID,NODE,TIE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,GRP_TYPE,POS,PRC,GROUP",
    xml_by_code=True,
    items=(LMP, MCC),
    markets=("DAM",),
    evidence=Evidence.SOME_COLUMNS,
)
for _versions, _items in (((3,), (LMP, MCC)), ((4,), (*FOUR, MGHG))):
    _ties = TIES.but(versions=_versions, items=_items, evidence=Evidence.SOME_COLUMNS)
    serve(
        _ties,
        _ties.but(markets=("FMM", "RTD"), split_by="", evidence=Evidence.SOME_COLUMNS),
        _ties.but(query="PRC_CD_SPTIE_LMP", markets=("RTCD",), split_by=""),
    )
serve(
    TIES.but(versions=(5,), items=(*FOUR, MGHG_OR_ZERO), markets=("DAM", "FMM", "RTD"), evidence=Evidence.SOME_COLUMNS)
)

_MITIGATED = (
    LMP,
    Item("competitive_congestion", "LMP_CONG_CC_PRC", LMP_TYPE="MCCC"),
    Item("non_competitive_congestion", "LMP_CONG_NC_PRC", LMP_TYPE="MCCNC"),
    MCE,
    MCL,
)
MPM_RTM = FMM.but(query="PRC_MPM_RTM_LMP", report=prices_mitigation.MPM_LMP_RTM, items=_MITIGATED)
serve(
    DAM.but(query="PRC_MPM_LMP", report=prices_mitigation.MPM_LMP_DAM, versions=(1,), items=(*_MITIGATED, MGHG)),
    MPM_RTM,
    MPM_RTM.but(versions=(2,), items=(*_MITIGATED, MGHG)),
)

AS = Layout(
    "PRC_AS",
    prices.AS_PRICES_DAM,
    (1, 12),
    csv=f"{HOURS},OPR_INTERVAL,OPR_TYPE,ANC_TYPE,ANC_REGION,MARKET_RUN_ID,XML_DATA_ITEM,MW,GROUP",
    fields={"ANC_TYPE": "as_type", "ANC_REGION": "as_region", "RESOURCE_NAME": "as_region", "UOM": pl.lit("US$/MWh")},
    items=(
        Item("price", "NS_CLR_PRC", {"as_type": "NR"}),
        Item("price", "SP_CLR_PRC", {"as_type": "SR"}),
        Item("price", "{as_type}_CLR_PRC"),
    ),
    filters=("anc_type", "anc_region"),
    bundled_without=("anc_type", "anc_region"),
    evidence=Evidence.MEASURED,
    xml_seen=True,
)
_QUARTER_END = Inclusive("interval_end")
_QUARTER = "EFF_QTR_START_DT_GMT,EFF_QTR_END_DT_GMT,EFF_QTR_START_DT,EFF_QTR_END_DT"
REFERENCE = Layout(
    "PRC_DS_REF",
    prices_other.REFERENCE_PRICES,
    (1,),
    csv=f"NODE_ID,{_QUARTER},SUPPLY_REF_PRICE,DEMAND_REF_PRICE,MARKET_RUN_ID",
    fields={
        "NODE_ID": "node",
        "RESOURCE_NAME": "node",
        "TIE_NAME": "tie",
        "EFF_QTR_START_DT_GMT": "interval_start",
        "EFF_QTR_END_DT_GMT": _QUARTER_END,
        "EFF_QTR_START_DT": Local("interval_start"),
        "EFF_QTR_END_DT": Local(_QUARTER_END),
        "SUPPLY_REF_PRICE": "supply_price",
        "DEMAND_REF_PRICE": "demand_price",
        "MARKET_RUN_ID": pl.lit("DAM"),
    },
    items={"supply_price": "SPLY_PRC", "demand_price": "DMD_PRC"},
    filters=("node_id",),
    when={"tie": ""},
    evidence=Evidence.MEASURED,
)
serve(
    AS,
    AS.but(
        query="PRC_INTVL_AS",
        report=prices.AS_PRICES_FMM,
        versions=(1,),
        csv=f"{HOURS},OPR_TYPE,ANC_TYPE,XML_DATA_ITEM,MARKET_RUN_ID,MW,ANC_REGION,OPR_INTERVAL,GROUP",
        markets={"FMM": "RTM"},
        bundled_without=(),
        evidence=Evidence.MEASURED,
        note="OPR_TYPE's value is a guess.",
    ),
    REFERENCE,
    REFERENCE.but(versions=(3,), csv=f"{REFERENCE.csv},TIE_NAME", when={}),
    Layout(
        "PRC_FUEL",
        price_indices.FUEL_PRICES,
        (1,),
        csv=f"{HOURS},FUEL_REGION_ID_XML,FUEL_REGION_ID,PRC,GROUP",
        fields=dict.fromkeys(("FUEL_REGION_ID", "FUEL_REGION_ID_XML", "RESOURCE_NAME"), "fuel_region"),
        items={"price": "FUEL_PRC"},
        filters=("fuel_region_id",),
        hourly=True,
        evidence=Evidence.MEASURED,
    ),
    Layout(
        "PRC_GHG_ALLOWANCE",
        price_indices.GHG_ALLOWANCE_PRICES,
        (1,),
        csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,GHG_PRC_IDX,GROUP",
        fields={"GHG_PRC_IDX": "price"},
        items={"price": "GHG_ALLOWANCE_PRC"},
        when={"ghg_area": "CA"},
        evidence=Evidence.SOME_COLUMNS,
        note="California's price only.",
    ),
)
