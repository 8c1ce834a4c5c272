"""What CAISO's server wants in a request, where Gridpost's own is more lenient. From its 2019 specification."""

ASKED_AS_ALL = {
    "APnode_type": ("ATL_APNODE", "ATL_LAP"),
    "anc_region": ("PRC_AS", "PRC_INTVL_AS", "AS_REQ", "AS_RESULTS"),
    "anc_type": ("PRC_AS", "PRC_INTVL_AS", "AS_REQ", "AS_RESULTS", "AS_MILEAGE_CALC"),
    "atlpubversion": ("ATL_PUB",),
    "baa_grp_id": (
        "ENE_EIM_TRANSFER",
        "ENE_EIM_TRANSFER_LIMITS",
        "ENE_EIM_TRANSFER_TIE",
        "ENE_EIM_TRANSFER_LIMITS_TIE",
        "ENE_UNCERTAINTY_MV",
        "ENE_FLEX_RAMP_REQT",
        "ENE_AGGR_FLEX_RAMP",
        "ENE_FLEX_RAMP_DC",
        "ENE_EIM_FLEX_RAMP_INPUT",
        "ENE_BAA_MKT_EVENTS",
    ),
    "baa_id": ("ENE_MPM", "ENE_EIM_DYN_NSI", "ENE_BASE_NSI", "ENE_HRLY_BASE_NSI", "ENE_HRLY_BASE_LOSS"),
    "energy_type": ("ENE_EA",),
    "fuel_region_id": ("PRC_FUEL",),
    "market_name": ("CRR_CLEARING",),
    "market_term": ("CRR_CLEARING", "CRR_INVENTORY"),
    "msg_severity": ("ATL_OSM",),
    "node_id": ("PRC_DS_REF",),
    "nomogram_id": ("PRC_CD_RTM_NOMOGRAM", "PRC_MPM_NOMOGRAM", "PRC_MPM_RTM_NOMOGRAM"),
    "oasis_section": ("ATL_PUB", "ATL_PUB_SCHED"),
    "opr_interval": ("ENE_EA",),
    "publication_type": ("ATL_PUB_SCHED",),
    "schedule": ("ENE_CD_SLRS",),
    "snapshot_indicator": ("ENE_HRLY_BASE_NSI", "ENE_HRLY_BASE_LOSS", "ENE_EIM_FLEX_RAMP_INPUT"),
    "status": ("ATL_PUB",),
    "tac_zone_name": ("ENE_CD_SLRS",),
    "ti_direction": ("TRNS_CURR_USAGE", "TRNS_USAGE", "TRNS_ATC", "TRNS_OUTAGE"),
    "ti_id": (
        "PRC_CNSTR",
        "PRC_CD_RTM_FLOWGATE",
        "PRC_MPM_CNSTR",
        "PRC_MPM_RTM_FLOWGATE",
        "TRNS_CURR_USAGE",
        "TRNS_USAGE",
        "TRNS_ATC",
        "TRNS_OUTAGE",
    ),
    "time_of_use": ("CRR_CLEARING", "CRR_INVENTORY"),
    "trans_cnstr_id": ("CRR_AGG_REV_ADJ",),
}
"""Filters that the specification does not call optional, and the queries that have them."""
AGGREGATES_ONLY = ("PRC_CD_INTVL_LMP", "PRC_CD_SPTIE_LMP", "PRC_RTM_LAP")
"""These take grp_type=ALL_APNODES, and not ALL."""
ASKED_UNDER = {("CMMT_RA_MLC", "RUC"): "DAM"}
"""Runs that a query cannot be asked for by name, and the market that they are part of."""
MARKET_PARAMETERS = {"SLD_SF_EVAL_DMD_FCST": "granularity"}
"""Where it is not market_run_id."""
FIXED = {"PRC_DS_REF": {"market_run_id": "DAM"}, "PRC_FLEX_RAMP": {"grp_type": "ALL"}}


def for_everything(query: str) -> dict[str, str]:
    """The parameters that ask for all of a query's rows."""
    filters = {name: "ALL" for name, queries in ASKED_AS_ALL.items() if query in queries}
    return filters | FIXED.get(query, {})
