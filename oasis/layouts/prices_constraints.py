"""Prices: shadow prices, and the mitigation runs' findings."""

from oasis.layouts.prices import HOURS
from oasis.reports import prices_constraints as constraints
from oasis.reports import prices_mitigation as mitigation
from oasis.wire import VALUE, Evidence, Layout, serve

SCHEDULING_RUNS = {"DAM": "DAM", "HASP": "HASP", "FMM": "RTM"}
_WITH_RUC = {**SCHEDULING_RUNS, "RUC": "RUC"}
_MARKET_FIRST = "MKT_TYPE,INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"
SHADOW = {"shadow_price": "SHADOW_PRC"}
CAUSE = {"REASON": "constraint_cause"}

INTERTIE = Layout(
    "PRC_CNSTR",
    constraints.INTERTIE_SHADOW_PRICES,
    (1,),
    csv=f"{HOURS},OPR_INTERVAL,OPR_TYPE,MARKET_RUN_ID,TI_ID_XML,TI_ID,TI_DIRECTION,CONSTRAINT_CAUSE,MW,GROUP",
    fields={**dict.fromkeys(("TI_ID", "TI_ID_XML", "RESOURCE_NAME"), "interface"), "TI_DIRECTION": "direction"} | CAUSE,
    items=SHADOW,
    markets=SCHEDULING_RUNS,
    filters=("ti_id",),
    omits=("limit_type", "product"),
    evidence=Evidence.MEASURED,
)
FLOWGATE = INTERTIE.but(
    query="PRC_RTM_FLOWGATE",
    report=constraints.INTERTIE_SHADOW_PRICES_RTD,
    csv=f"{HOURS},OPR_INTERVAL,TI_ID,TI_DIRECTION,MARKET_RUN_ID,CONSTRAINT_CAUSE,PRC,GROUP",
    markets={"RTD": "RTM"},
    omits=("limit_type",),
    evidence=Evidence.MEASURED,
)
NOMOGRAM = Layout(
    "PRC_NOMOGRAM",
    constraints.NOMOGRAM_SHADOW_PRICES,
    (1, 12),
    csv=f"{HOURS},OPR_INTERVAL,OPR_TYPE,MARKET_RUN_ID,NOMOGRAM_ID_XML,NOMOGRAM_ID,CONSTRAINT_CAUSE,PRC,GROUP",
    fields=dict.fromkeys(("NOMOGRAM_ID", "NOMOGRAM_ID_XML", "RESOURCE_NAME"), "constraint") | CAUSE,
    items=SHADOW,
    markets=SCHEDULING_RUNS,
    filters=("nomogram_id",),
    omits=("product",),
    evidence=Evidence.FILE,
)
RTD_NOMOGRAM = NOMOGRAM.but(
    query="PRC_RTM_NOMOGRAM",
    report=constraints.NOMOGRAM_SHADOW_PRICES_RTD,
    versions=(1,),
    csv=f"{HOURS},OPR_INTERVAL,NOMOGRAM_ID,MARKET_RUN_ID,CONSTRAINT_CAUSE,PRC,GROUP",
    markets={"RTD": "RTM"},
    omits=(),
    evidence=Evidence.MEASURED,
)
SCHEDULING = Layout(
    "PRC_DAM_SCH_CNSTR",
    constraints.SCHEDULING_CONSTRAINT_SHADOW_PRICES,
    (8,),
    fields={"CNSTR_NAME": "constraint", "RESOURCE_NAME": "constraint", "CNSTR_TYPE": "constraint_type"},
    items=SHADOW,
    markets=("DAM",),
    filters=("constraint_type",),
)
RAMPING = Layout(
    "PRC_FLEX_RAMP",
    constraints.FLEX_RAMP_CONSTRAINT_RESULTS,
    (1,),
    fields={"BAA_GRP_ID": "baa", "MKT_RUN_START_TIME": "run_start"},
    items={
        "up_requirement": "RAMP_UP_CAP_REQ",
        "up_shadow_price": "RAMP_UP_SHADOW_PRC",
        "down_requirement": "RAMP_DOWN_CAP_REQ",
        "down_shadow_price": "RAMP_DOWN_SHADOW_PRC",
    },
    when={"baa": ""},
    csv=f"{HOURS},OPR_INTERVAL,MARKET_RUN_ID,MKT_RUN_START_TIME,XML_DATA_ITEM,VALUE,GROUP",
    xml="DATA_ITEM,OPR_DATE,INTERVAL_NUM,INTERVAL_START_GMT,INTERVAL_END_GMT,VALUE,MKT_RUN_START_TIME",
)
serve(
    INTERTIE,
    INTERTIE.but(
        versions=(13,),
        csv=f"{_MARKET_FIRST},TRANSMISSION_INTERFACE_ID,DIRECTION,LIMIT_TYPE,CONSTRAINT_CAUSE,PRODUCT,PRICE,GROUP",
        fields={"TRANSMISSION_INTERFACE_ID": "interface", "PRICE": VALUE},
        markets=_WITH_RUC,
        filters=("ti_id", "ti_direction"),
        omits=(),
        evidence=Evidence.MEASURED,
    ),
    FLOWGATE,
    FLOWGATE.but(
        versions=(12,),
        csv=FLOWGATE.csv.replace("TI_DIRECTION", "TI_DIRECTION,LIMIT_TYPE"),
        filters=("ti_id", "ti_direction"),
        omits=(),
        evidence=Evidence.SOME_COLUMNS,
    ),
    FLOWGATE.but(query="PRC_CD_RTM_FLOWGATE", report=constraints.INTERTIE_SHADOW_PRICES_RTCD, markets=(), omits=()),
    NOMOGRAM,
    NOMOGRAM.but(
        versions=(13,),
        csv=f"{_MARKET_FIRST},NOMOGRAM_ID,CONSTRAINT_CAUSE,PRODUCT,PRICE,GROUP",
        fields={"PRICE": VALUE},
        markets=_WITH_RUC,
        omits=(),
        evidence=Evidence.MEASURED,
    ),
    RTD_NOMOGRAM,
    RTD_NOMOGRAM.but(query="PRC_CD_RTM_NOMOGRAM", report=constraints.NOMOGRAM_SHADOW_PRICES_RTCD, markets=()),
    SCHEDULING,
    SCHEDULING.but(query="PRC_RTM_SCH_CNSTR", versions=(4,), markets=("FMM", "RTD")),
    RAMPING,
    RAMPING.but(
        versions=(2,),
        csv=RAMPING.csv.replace("MARKET_RUN_ID", "MARKET_RUN_ID,BAA_GRP_ID"),
        xml=f"{RAMPING.xml},BAA_GRP_ID",
        when={},
        filters=("baa_grp_id",),
    ),
    Layout(
        "PRC_EIM_GHG",
        constraints.GHG_SHADOW_PRICES,
        (2,),
        csv="MARKET_RUN_ID,PRC_SHADOW,XML_DATA_ITEM,INTERVAL_START_GMT,INTERVAL_END_GMT,GROUP",
        fields={"PRC_SHADOW": VALUE},
        items={"shadow_price": "PRC_SHADOW"},
        evidence=Evidence.FILE,
    ),
    Layout(
        "CB_NODAL_GRP_CNSTR_PRC",
        constraints.NODAL_GROUP_SHADOW_PRICES,
        (1,),
        csv=f"{HOURS},CONSTRAINT_GROUP_NAME,NODE_ID,LIMIT_TYPE,SHADOW_PRC,CLEARED_MW,MAXIMUM_LIMIT,MINIMUM_LIMIT",
        fields={
            "CONSTRAINT_GROUP_NAME": "constraint",
            "RESOURCE_NAME": "constraint",
            "NODE_ID": "node",
            "SHADOW_PRC": "shadow_price",
            "MAXIMUM_LIMIT": "upper_limit",
            "MINIMUM_LIMIT": "lower_limit",
        },
        items={
            "shadow_price": "SHADOW_PRC",
            "cleared_mw": "CLEARED_MW",
            "upper_limit": "MAXIMUM_LIMIT",
            "lower_limit": "MINIMUM_LIMIT",
        },
        evidence=Evidence.MEASURED,
        note="The order of the columns is a guess.",
    ),
)

MPM_NOMOGRAM = NOMOGRAM.but(
    query="PRC_MPM_NOMOGRAM", report=mitigation.MPM_NOMOGRAM_SHADOW_PRICES, versions=(1,), markets=("DAM",), omits=()
)
MPM_INTERTIE = INTERTIE.but(
    query="PRC_MPM_CNSTR", report=mitigation.MPM_INTERTIE_SHADOW_PRICES, markets=("DAM",), omits=()
)
NOMOGRAM_PATHS = Layout(
    "PRC_MPM_NOMOGRAM_CMP",
    mitigation.MPM_NOMOGRAM_COMPETITIVE_PATHS,
    (1,),
    fields={"NOMOGRAM_ID": "constraint", "RESOURCE_NAME": "constraint"},
    items={"competitive": "MPM_CMP_STATUS_FLG"},
    markets=("DAM",),
)
REFERENCE_BUS = Layout(
    "PRC_MPM_REF_BUS", mitigation.MPM_REFERENCE_BUS, (1,), items={"reference_bus": "REFERENCE_BUS_ID"}, markets=("DAM",)
)
serve(
    MPM_NOMOGRAM,
    MPM_NOMOGRAM.but(query="PRC_MPM_RTM_NOMOGRAM", markets=("HASP", "FMM")),
    MPM_INTERTIE,
    MPM_INTERTIE.but(query="PRC_MPM_RTM_FLOWGATE", markets=("HASP", "FMM")),
    NOMOGRAM_PATHS,
    NOMOGRAM_PATHS.but(query="PRC_MPM_RTM_NOMOGRAM_CMP", markets=("HASP", "FMM", "RTD")),
    Layout(
        "PRC_MPM_CNSTR_CMP",
        mitigation.MPM_INTERTIE_COMPETITIVE_PATHS,
        (1,),
        fields={"TI_ID": "constraint", "RESOURCE_NAME": "constraint"},
        items=NOMOGRAM_PATHS.items,
    ),
    REFERENCE_BUS,
    REFERENCE_BUS.but(query="PRC_MPM_RTM_REF_BUS", markets=("HASP", "FMM")),
    REFERENCE_BUS.but(query="PRC_MPM_RTM_REF_BUS", report=mitigation.MPM_REFERENCE_BUS_RTD, markets=()),
    Layout(
        "PRC_MPM_DEFAULT_CMP",
        mitigation.MPM_DEFAULT_COMPETITIVE_PATHS,
        (5,),
        csv="INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,MARKET_RUN_ID,CONSTRAINT_GROUP_NAME,XML_DATA_ITEM,"
        "COMPETITIVE_FLAG,GROUP",
        xml="DATA_ITEM,OPR_DATE,CONSTRAINT_GROUP_NAME,COMPETITIVE_FLAG",
        fields={"CONSTRAINT_GROUP_NAME": "constraint", "COMPETITIVE_FLAG": VALUE},
        items={"competitive": "PRC_MPM_DEFAULT_CMP"},
    ),
)
