"""Where what is known of each queryname was seen. A name with a slash is a public repository on GitHub."""

from oasis.wire.layout import Evidence, Layout

SPECIFICATION = "Specification 5.1.8"

# The querynames whose data items or fields the specification lists. It gives no CSV headers.
SPECIFIED = """
    AGGR_OUTAGE_SCH AS_MILEAGE_CALC AS_OP_RSRV AS_REQ AS_RESULTS ATL_BAA_TIE ATL_ISL_TIE ATL_ITC_SP ATL_PRC_CORR_MSG
    ATL_SP ATL_SP_TIE CB_NODAL_GRP_CNSTR_PRC CB_NODAL_LIMITS CMMT_RA_MLC CMMT_RMR CRR_AGG_REV_ADJ CRR_CLEARING
    CRR_INVENTORY ENE_AGGR_FLEX_RAMP ENE_BAA_MKT_EVENTS ENE_BASE_NSI ENE_CB_AWARDS ENE_CB_CLR_AWARDS ENE_CB_MKT_SUM
    ENE_CD_SLRS ENE_DISP ENE_EA ENE_EIM_DYN_NSI ENE_EIM_FLEX_RAMP_INPUT ENE_EIM_TRANSFER ENE_EIM_TRANSFER_LIMITS
    ENE_EIM_TRANSFER_LIMITS_TIE ENE_EIM_TRANSFER_TIE ENE_FLEX_RAMP_DC ENE_FLEX_RAMP_REQT ENE_HRLY_BASE_LOSS
    ENE_HRLY_BASE_NSI ENE_LOSS ENE_MPM ENE_OIC ENE_RES_UPL ENE_SLRS ENE_UNCERTAINTY_MV ENE_WIND_SOLAR_SUMMARY
    ENE_ZNL_UPL PRC_AS PRC_CD_INTVL_LMP PRC_CD_RTM_FLOWGATE PRC_CD_RTM_NOMOGRAM PRC_CD_SPTIE_LMP PRC_CNSTR PRC_CURR_LMP
    PRC_DAM_SCH_CNSTR PRC_DS_REF PRC_EIM_GHG PRC_FLEX_RAMP PRC_FUEL PRC_GHG_ALLOWANCE PRC_HASP_LMP PRC_INTVL_AS
    PRC_INTVL_LMP PRC_LMP PRC_MPM_CNSTR PRC_MPM_CNSTR_CMP PRC_MPM_DEFAULT_CMP PRC_MPM_LMP PRC_MPM_NOMOGRAM
    PRC_MPM_NOMOGRAM_CMP PRC_MPM_REF_BUS PRC_MPM_RTM_FLOWGATE PRC_MPM_RTM_LMP PRC_MPM_RTM_NOMOGRAM
    PRC_MPM_RTM_NOMOGRAM_CMP PRC_MPM_RTM_REF_BUS PRC_NOMOGRAM PRC_RTM_FLOWGATE PRC_RTM_LAP PRC_RTM_NOMOGRAM
    PRC_RTM_SCH_CNSTR PRC_RTPD_LMP PRC_SPTIE_LMP PUB_BID PUB_CB_BID PUB_CRR_BID PUB_CSP_OFFER_SET SLD_ADV_FCST SLD_FCST
    SLD_FCST_PEAK SLD_REN_FCST SLD_SF_EVAL_DMD_FCST TRNS_ATC TRNS_CURR_USAGE TRNS_OUTAGE TRNS_USAGE
"""
# CAISO's specification is older than any version from this one on.
FIRST_UNSPECIFIED_VERSION = 9

SOURCES = {
    "subsetsio/connectors": """
        AS_OP_RSRV AS_RESULTS ATL_APNODE ATL_AS_REGION_MAP ATL_HUB ATL_LAP ATL_LDF ATL_PEAK_ON_OFF ATL_RESOURCE
        ATL_RUC_ZONE_MAP ATL_TI ATL_TIEPOINT CMMT_RA_MLC ENE_CB_AWARDS ENE_CB_CLR_AWARDS ENE_DISP ENE_EA ENE_LOSS
        ENE_MPM PRC_AS PRC_CNSTR PRC_DS_REF PRC_FUEL PRC_INTVL_AS PRC_RTM_FLOWGATE PRC_RTM_NOMOGRAM SLD_FCST_PEAK
        TRNS_ATC TRNS_CURR_USAGE TRNS_OUTAGE TRNS_USAGE
    """,
    "gridstatus/gridstatus": """
        AGGR_OUTAGE_SCH AS_REQ CAP_PRC CAP_REQ_AWRD EDAM_WND_SLR_FORECAST ENE_EIM_TRANSFER_TIE PRC_CORR
        PRC_GHG_ALLOWANCE PRC_HASP_LMP PRC_SPTIE_LMP
    """,
    "MComen9/caiso-market-desk": """
        AGGR_OUTAGE_SCH ATL_CBNODE ATL_PEAK_ON_OFF ATL_PUB CB_NODAL_GRP_CNSTR_PRC ENE_CB_AWARDS PRC_GHG_ALLOWANCE
    """,
    "matsad3547/entelx": """
        ATL_APNODE ATL_CBNODE ATL_HUB ATL_LAP ATL_RUC_ZONE_MAP ATL_TAC_AREA_MAP ATL_TI ATL_TIEPOINT PRC_INTVL_LMP
    """,
    "jessicacohen554-cyber/market-simulator": "AS_REQ ENE_EIM_TRANSFER ENE_EIM_TRANSFER_TIE PRC_AS PUB_BID",
    "GuillaumeGoujard/CAISObids": "ENE_CB_MKT_SUM ENE_SLRS PRC_LMP PUB_BID",
    "jucaleb4/gym-examples": "ATL_PNODE ATL_PNODE_MAP ATL_TAC_AREA_MAP PRC_RTPD_LMP",
    "craigcossairt/clearlane": "EDAM_WND_SLR_FORECAST PRC_INTVL_LMP PRC_LMP",
    "energy-analytics-project/energy-dashboard": "ENE_LOSS ENE_WIND_SOLAR_SUMMARY",
    "energy-analytics-project/energy-dashboard-cli": "AS_MILEAGE_CALC ATL_RUC_ZONE_MAP",
    "electricitymaps/electricitymaps-contrib": "SLD_FCST SLD_REN_FCST",
    "WattTime/pyiso": "ENE_SLRS SLD_FCST SLD_REN_FCST",
    "binghui89/SF2": "ENE_FLEX_RAMP_REQT SLD_ADV_FCST",
    "ice-kora/ca-power-spread-agent": "ATL_OSM SLD_ADV_FCST",
    "dynastygschatz/caiso_atl_pub_scrape": "ATL_PUB",
    "epearse/caiso-price-solver": "PUB_CB_BID",
    "ericschoettle/battery-arbitrage": "PRC_EIM_GHG",
    "haileyhendrickson/CAISOAPI": "PRC_RTM_LAP",
    "JoshEichman/CAISO-Data-Tools": "PRC_AS",
    "LM1LC3N7/gladys-caiso": "PRC_INTVL_LMP",
    "mianakajima/caiso_analysis": "PRC_LMP",
    "nidzae/caiso-congestion-analysis": "PRC_NOMOGRAM",
    "nyurashku/ist_769_crr_project": "CRR_CLEARING",
    "sandialabs/snl-quest": "AS_MILEAGE_CALC",
    "seetler/CAISO_prices": "PRC_HASP_LMP",
    "ToddG/caiso-pnode-locations": "ATL_GEN_CAP_LST",
    # These were seen without the name of their repository, so each is given by a phrase that finds it.
    "a script with `ciso.intertie_shadows`": "PRC_CNSTR PRC_NOMOGRAM PRC_RTM_FLOWGATE",
    "a script with `normalize_wind_solar_summary`": "ENE_WIND_SOLAR_SUMMARY",
    "a script with `RTD_congestion_node_list`": "PRC_CURR_LMP",
    "a script with `CAISO_LAP_UNZIP`": "PRC_RTM_LAP",
    "a script with `outages_by_day`": "AGGR_OUTAGE_SCH",
}


def sources(layout: Layout) -> list[str]:
    """For the queryname as a whole: one source may cover only some of its versions, or one format."""
    found = [source for source, queries in SOURCES.items() if layout.query in queries.split()]
    return [*found, SPECIFICATION] if _is_specified(layout) else found


def csv_grade(layout: Layout) -> Evidence:
    return _at_least_specified(layout, layout.evidence)


def xml_grade(layout: Layout) -> Evidence:
    return Evidence.FILE if layout.xml_seen else _at_least_specified(layout, layout.xml_evidence)


def _at_least_specified(layout: Layout, seen: Evidence) -> Evidence:
    return Evidence.SPECIFICATION if seen is Evidence.NONE and _is_specified(layout) else seen


def _is_specified(layout: Layout) -> bool:
    return layout.query in SPECIFIED.split() and min(layout.versions) < FIRST_UNSPECIFIED_VERSION
