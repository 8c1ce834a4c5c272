"""Resource Adequacy."""

from oasis.layouts.prices import HOURS
from oasis.reports import resource_adequacy as reports
from oasis.wire import Evidence, Group, Item, Layout, Part, serve
from publishing.declare import Grain

_COMMITMENT_ITEMS = {
    "committed_mw": "TOT_COMM_CAP_MW",
    "units": "TOT_COMM_UNITS_CNT",
    "minimum_load_mw": "MIN_LD_MW",
    "minimum_load_cost": "MIN_LD_MLC_PRC",
    "start_up_cost": "TOT_STRT_CST_PRC",
    "ra_committed_mw": "RA_CAP_COMM_MW",
    "ra_units": "RA_COMM_UNITS_CNT",
    "ra_minimum_load_cost": "RA_MLC_PRC",
    "ra_start_up_cost": "RA_STRT_PRC",
}

serve(
    Layout(
        "CMMT_RA_MLC",
        reports.RA_MINIMUM_LOAD,
        (1,),
        csv=f"{HOURS},MARKET_RUN_ID,RA_MLC_TYPE,UOM,XML_DATA_ITEM,MW,GROUP",
        items=[Item(measure, code, RA_MLC_TYPE=measure.upper()) for measure, code in _COMMITMENT_ITEMS.items()],
        markets=("DAM", "RUC", "RTM"),
        evidence=Evidence.MEASURED,
        note="The values of RA_MLC_TYPE and UOM are unconfirmed.",
    ),
    Layout("PUB_CPM_DESIGNATION", reports.CPM_DESIGNATIONS, (1,), fields={"RESOURCE_ID": "resource"}),
    Layout("AVAIL_IMP_CAP", reports.AVAILABLE_IMPORT_CAPABILITY, (1,), group_only=True),
    Layout("IMP_CAP_USED_RA_PLAN", reports.IMPORT_CAPABILITY_USED, (1,), group_only=True),
    Group("AVAIL_IMP_CAP_GRP", (1,), [Part("AVAIL_IMP_CAP")], Grain.MONTH),
    Group("ANNUAL_IMP_CAP_USED_RA_PLAN_GRP", (1,), [Part("IMP_CAP_USED_RA_PLAN")], Grain.YEAR),
)
