"""Atlas: the listings and maps."""

from collections.abc import Mapping
from functools import partial

from oasis.layouts.prices import IN_GMT
from oasis.reports import atlas, atlas_maps
from oasis.wire import Evidence, Inclusive, Layout, Local, schemas, serve
from oasis.wire.fields import Content
from publishing.declare import Report

master = partial(Layout, schema=schemas.MASTER)

EFFECTIVE = "EFF_START_DT_GMT,EFF_END_DT_GMT,EFF_START_DT,EFF_END_DT"
LOCAL_FIRST = "EFF_START_DT,EFF_END_DT,EFF_START_DT_GMT,EFF_END_DT_GMT"
REMARKS = "DESCRIPTION,COMMENTS"
_LAST_SECOND = Inclusive("interval_end", open_ended=True)
VIRTUAL_COLUMNS = (
    "CB_NODE_FLAG,MAX_CB_MW,MAX_CB_MW_EFF_START_DT,MAX_CB_MW_EFF_END_DT,MAX_CB_MW_EFF_START_DT_GMT,"
    "MAX_CB_MW_EFF_END_DT_GMT"
)
VIRTUAL_FIELDS: dict[str, str | Content] = {
    "CB_NODE_FLAG": "virtual_bidding",
    "MAX_CB_MW": "virtual_limit_mw",
    "MAX_CB_MW_EFF_START_DT_GMT": "virtual_limit_start",
    "MAX_CB_MW_EFF_END_DT_GMT": Inclusive("virtual_limit_end"),
    "MAX_CB_MW_EFF_START_DT": Local("virtual_limit_start"),
    "MAX_CB_MW_EFF_END_DT": Local(Inclusive("virtual_limit_end")),
}


def named(**columns: str) -> dict[str, str]:
    """XML says X_NAME where CSV says X_ID."""
    return {f"{stem}_{suffix}": column for suffix in ("NAME", "ID") for stem, column in columns.items()}


def node_map(
    query: str,
    report: Report,
    whole: Mapping[str, str],
    filters: tuple[str, ...] = (),
    dates: str = EFFECTIVE,
    evidence: Evidence = Evidence.MEASURED,
    xml_evidence: Evidence = Evidence.NONE,
) -> Layout:
    csv = f"{next(iter(whole))}_ID,PNODE_ID,{REMARKS},{dates}"
    return master(
        query,
        report,
        (1,),
        csv=csv,
        fields=named(**whole, PNODE="node"),
        filters=filters,
        evidence=evidence,
        xml_evidence=xml_evidence,
    )


serve(
    master(
        "ATL_PNODE",
        atlas.PNODES,
        (1,),
        csv=f"PNODE_ID,PNODE_TYPE,{REMARKS},{LOCAL_FIRST},{VIRTUAL_COLUMNS}",
        fields={**named(PNODE="node"), "PNODE_TYPE": "node_type", **VIRTUAL_FIELDS},
        filters=("pnode_id", "pnode_type"),
        evidence=Evidence.FILE,
    ),
    master(
        "ATL_APNODE",
        atlas.APNODES,
        (1,),
        csv=f"APNODE_ID,APNODE_TYPE,CRR_SOURCE_SINK,{REMARKS},{VIRTUAL_COLUMNS},{EFFECTIVE}",
        fields={**named(APNODE="node"), "APNODE_TYPE": "node_type", **VIRTUAL_FIELDS},
        filters=("apnode_id", "apnode_type"),
        xml_evidence=Evidence.SOME_COLUMNS,
        evidence=Evidence.MEASURED,
    ),
    master(
        "ATL_LDF",
        atlas.TYPICAL_LDFS,
        (1,),
        csv=f"{EFFECTIVE},APNODE_ID,PNODE_ID,DIST_FACTOR,SEASON,TIME_OF_USE,{REMARKS},GROUP",
        fields={**named(APNODE="aggregate_node", PNODE="node"), "DIST_FACTOR": "factor"},
        filters=("apnode_id",),
        evidence=Evidence.MEASURED,
    ),
    master(
        "ATL_LAP",
        atlas.LAPS,
        (1,),
        csv=f"APNODE_ID,APNODE_TYPE,{REMARKS},{EFFECTIVE}",
        fields={**named(APNODE="node"), "APNODE_TYPE": "node_type"},
        filters=("apnode_type",),
        xml_evidence=Evidence.SOME_COLUMNS,
        evidence=Evidence.MEASURED,
    ),
    master(
        "ATL_HUB",
        atlas.TRADING_HUBS,
        (1,),
        csv=f"APNODE_ID,{REMARKS},{EFFECTIVE}",
        fields=named(APNODE="node"),
        xml_evidence=Evidence.SOME_COLUMNS,
        evidence=Evidence.MEASURED,
    ),
    master(
        "ATL_RESOURCE",
        atlas.MARKET_RESOURCES,
        (1,),
        csv=f"RESOURCE_ID,GENERATION_UNIT_ID,NODE_ID,AGGE_TYPE,RESOURCE_TYPE,COMMENTS,{EFFECTIVE}",
        fields={
            "RESOURCE_ID": "resource",
            "GENERATION_UNIT_ID": "generating_unit",
            "NODE_ID": "node",
            "AGGE_TYPE": "aggregation_type",
        },
        filters=("resource_id", "agge_type", "resource_type"),
        evidence=Evidence.MEASURED,
    ),
    master(
        "ATL_GEN_CAP_LST",
        atlas.GENERATING_CAPABILITY,
        (4,),
        csv="CLASSIFICATION,QF,RESOURCE_AGG_TYPE,PARENT_RESOURCE_ID,RESOURCE_ID,RESOURCE_TYPE,GEN_UNIT_NAME,"
        "NET_DEPENDABLE_CAPACITY,NAMEPLATE_CAPACITY,PTO_AREA,OWNER_OR_QF,UNIT_TYPE,ENERGY_SOURCE,ZONE,COD,"
        "RIVER_SYSTEM,BAA_ID,UDC",
        fields={
            "QF": "qualifying_facility",
            "RESOURCE_AGG_TYPE": "aggregation_type",
            "AGGE_TYPE": "aggregation_type",
            "PARENT_RESOURCE_ID": "parent_resource",
            "RESOURCE_ID": "resource",
            "GEN_UNIT_NAME": "name",
            "NET_DEPENDABLE_CAPACITY": "net_dependable_mw",
            "NAMEPLATE_CAPACITY": "nameplate_mw",
            "OWNER_OR_QF": "owner",
            "COD": "commercial_operation",
            "BAA_ID": "baa",
        },
        filters=("resource_id", "agge_type", "resource_type"),
        evidence=Evidence.FILE,
        note="The list has no dates, so the window is ignored.",
    ),
    master(
        "ATL_TI",
        atlas.TRANSMISSION_INTERFACES,
        (1,),
        csv=f"TI_ID,TI_TYPE,WECC_PATH,ORIENTATION,{REMARKS},{EFFECTIVE}",
        fields={
            **named(TI="interface"),
            "TI_TYPE": "interface_type",
            **dict.fromkeys(("TI_WECC", "WECC_PATH"), "wecc_path"),
            **dict.fromkeys(("TI_DIRECTION", "ORIENTATION"), "orientation"),
        },
        xml_evidence=Evidence.SOME_COLUMNS,
        filters=("ti_type", "wecc_path"),
        evidence=Evidence.MEASURED,
    ),
    master(
        "ATL_TIEPOINT",
        atlas_maps.INTERTIE_CONSTRAINT_MAP,
        (1,),
        csv=f"TI_ID,TIEPOINT_ID,TSIN,{REMARKS},{EFFECTIVE}",
        fields={**named(TI="interface", TIEPOINT="constraint"), **dict.fromkeys(("TSIN_NAME", "TSIN"), "tsin")},
        xml_evidence=Evidence.SOME_COLUMNS,
        evidence=Evidence.MEASURED,
    ),
    node_map(
        "ATL_PNODE_MAP", atlas_maps.HUB_PNODE_MAP, {"APNODE": "aggregate_node"}, ("pnode_id",), evidence=Evidence.FILE
    ),
    node_map("ATL_AS_REGION_MAP", atlas_maps.AS_REGION_PNODE_MAP, {"AS_REGION": "as_region"}, ("as_region_id",)),
    node_map(
        "ATL_RUC_ZONE_MAP", atlas_maps.RUC_ZONE_PNODE_MAP, {"RUC_ZONE": "ruc_zone"}, xml_evidence=Evidence.SOME_COLUMNS
    ),
    node_map(
        "ATL_TAC_AREA_MAP",
        atlas_maps.TAC_AREA_PNODE_MAP,
        {"TAC_AREA": "area"},
        (),
        LOCAL_FIRST,
        Evidence.FILE,
        Evidence.SOME_COLUMNS,
    ),
    master(
        "ATL_CBNODE",
        atlas.CONVERGENCE_NODES,
        (2,),
        csv="NODE_ID,TIE,CB_START_EFFECTIVE_DATE,CB_END_EFFECTIVE_DATE,CB_START_EFFECTIVE_DATE_GMT,"
        "CB_END_EFFECTIVE_DATE_GMT",
        xml="NODE_NAME,TIE_NAME,START_DATE_GMT,END_DATE_GMT",
        fields={
            **named(NODE="node"),
            **IN_GMT,
            "TIE_NAME": "tie",
            "CB_START_EFFECTIVE_DATE": Local("interval_start"),
            "CB_END_EFFECTIVE_DATE": Local(_LAST_SECOND),
            "CB_START_EFFECTIVE_DATE_GMT": "interval_start",
            "CB_END_EFFECTIVE_DATE_GMT": _LAST_SECOND,
        },
        release="20150501",
        evidence=Evidence.MEASURED,
        xml_seen=True,
    ),
    master(
        "ATL_SP",
        atlas_maps.SCHEDULING_POINTS,
        (3,),
        fields={"BAA_ID": "baa", "SCHEDULING_POINT": "node", "TI_DIRECTION": "direction", "ALLOW_BID": "bids_allowed"},
        filters=("baa_id",),
    ),
    master(
        "ATL_BAA_TIE",
        atlas_maps.BAA_TIES,
        (3,),
        fields={
            "TIE_NAME": "tie",
            **dict.fromkeys(("FROM_BAA", "FROM_BAA_ID"), "from_baa"),
            **dict.fromkeys(("TO_BAA", "TO_BAA_ID"), "to_baa"),
            "EIM_TRANSFER_FLAG": "weim_transfer",
        },
        filters=("from_baa_id", "to_baa_id"),
    ),
    master(
        "ATL_SP_TIE",
        atlas_maps.SCHEDULING_POINT_TIES,
        (3,),
        fields={"TIE_NAME": "tie", "SCHEDULING_POINT": "node"},
        filters=("tie_name",),
    ),
    master(
        "ATL_ITC_SP",
        atlas_maps.INTERTIE_CONSTRAINT_POINT_MAP,
        (3,),
        fields={"TIEPOINT_NAME": "constraint", "SCHEDULING_POINT": "node"},
        filters=("tiepoint_name",),
    ),
    master(
        "ATL_ISL_TIE",
        atlas_maps.INTERTIE_LIMIT_TIE_MAP,
        (3,),
        fields={"TIE_NAME": "tie", "ITIE_SCHEDULING_LIMIT": "scheduling_limit"},
        filters=("tie_name",),
    ),
)
