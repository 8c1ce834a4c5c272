"""Headers that Gridpost 1.0.0 wrote and has since corrected. Files that have them still load."""

from typing import Any

# Imported so that their layouts are declared first.
from oasis.layouts import (  # noqa: F401
    ancillary_services,
    atlas,
    atlas_log,
    energy_schedules,
    energy_system,
    energy_weim,
    prices,
    prices_constraints,
    system_demand,
)
from oasis.wire import registry

_INTERVALS = f"{prices.HOURS},OPR_INTERVAL"
_MARKET = f"{_INTERVALS},MARKET_RUN_ID"
_ITEM = "XML_DATA_ITEM,VALUE,GROUP"
_LOG = atlas_log.LOG_COLUMNS.replace("INTERVAL_START_GMT,INTERVAL_END_GMT", "PERIOD_START_GMT,PERIOD_END_GMT")
_TIES = f"{_INTERVALS},NODE,TIE,MARKET_RUN_ID,LMP_TYPE,XML_DATA_ITEM,GRP_TYPE,POS,PRC,GROUP"


def _was(query: str, csv: str, **changes: Any) -> None:
    for layout in registry.LAYOUTS.get(query, []):
        registry.accept(layout.but(csv=csv, evidence=layout.evidence, **changes))


_was(
    "AGGR_OUTAGE_SCH",
    f"{prices.HOURS},REPORT_DATE,REPORT_DATE_GMT,FUEL_CATEGORY,TRADING_HUB,XML_DATA_ITEM,MW,GROUP",
)
_was("AS_MILEAGE_CALC", f"{_INTERVALS},ANC_REGION,ANC_TYPE,{_ITEM}")
_was(
    "ATL_CBNODE",
    f"CB_NODE_ID,TIE_NAME,NODE_TYPE,{atlas.EFFECTIVE}",
    xml="CB_NODE_ID,TIE_NAME,NODE_TYPE,START_DATE,END_DATE,START_DATE_GMT,END_DATE_GMT",
    fields={"CB_NODE_ID": "node"},
)
_was(
    "ATL_PUB",
    _LOG,
    xml=_LOG,
    fields={"PERIOD_START_GMT": "period_start", "PERIOD_END_GMT": "period_end", "ATLPUBVERSION": "version"},
)
_was("CB_NODAL_GRP_CNSTR_PRC", f"{_MARKET},NODAL_GROUP_ID,{_ITEM}", fields={"NODAL_GROUP_ID": "constraint"})
_was("ENE_EIM_TRANSFER", f"{_MARKET},BAA_GRP_ID,{_ITEM}")
_was("ENE_FLEX_RAMP_REQT", f"{_MARKET},BAA_GRP_ID,RAMP_TYPE,{_ITEM}")
_was("ENE_WIND_SOLAR_SUMMARY", f"{_MARKET},{_ITEM}")
_was("PRC_CD_SPTIE_LMP", _TIES)
_was("PRC_SPTIE_LMP", _TIES)
_was(
    "PRC_RTM_LAP",
    "INTERVAL_START_GMT,INTERVAL_END_GMT,OPR_DT,OPR_HR,OPR_INTERVAL,RESOURCE_NAME,MARKET_RUN_ID,LMP_TYPE,DATA_ITEM,"
    "VALUE,GROUP",
)
_was("SLD_ADV_FCST", f"{_MARKET},TAC_AREA_NAME,MKT_RUN_START_TIME_GMT,UPD_DATE,XML_DATA_ITEM,MW,GROUP")
