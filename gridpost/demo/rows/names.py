"""Values for the text columns of the long tail. A column that is not here gets numbered placeholders."""

from collections.abc import Sequence
from typing import Any

from gridpost.demo import fleet, network
from gridpost.demo.network import LOAD_AREAS, PNODES, TIES

_NODES = PNODES["node"].gather_every(60).to_list()
_BRANCHES = [constraint.name for constraint in network.CONSTRAINTS[:2]]
_REMARK = ["Simulated"]

OWNERS: dict[str, Sequence[Any]] = {
    "sc": fleet.PLANTS["sc"].to_list(),
    "resource": fleet.PLANTS["resource"].to_list(),
    "resource_name": fleet.PLANTS["resource"].to_list(),
    "from_sc": fleet.SCS,
    "to_sc": [*fleet.SCS[1:], fleet.SCS[0]],
    "crr_holder": fleet.CRR_HOLDERS,
    "convergence_bidding_entity": fleet.SCS,
    "baa": fleet.WEIM_AREAS,
    "from_baa": fleet.WEIM_AREAS,
    "gas_company": fleet.GAS_COMPANIES,
}
"""These go together, the first of each with the first of the others."""

OTHERS: dict[str, Sequence[Any]] = {
    **dict.fromkeys(("node", "source", "reference_bus"), _NODES),
    **dict.fromkeys(("constraint", "flowgate", "corridor", "primary_flowgate"), _BRANCHES),
    **dict.fromkeys(("comments", "description", "notes", "reason", "justification", "content"), _REMARK),
    **dict.fromkeys(("configuration", "revision", "errors", "url", "contact", "parent_resource"), ("",)),
    **dict.fromkeys(("aggregate_node", "apnode", "sink"), network.AGGREGATES),
    **dict.fromkeys(("tie", "effective_intertie"), TIES["tie"].to_list()),
    **dict.fromkeys(("priority", "priority_type"), ("DAPT", "DALPT")),
    **dict.fromkeys(("contract_type", "right_type"), ("ETC", "TOR")),
    **dict.fromkeys(("generation_type", "energy_source"), ("GAS", "WATER")),
    "area": LOAD_AREAS["area"].to_list(),
    "as_region": ["AS_CAISO_EXP"],
    "as_type": ["RMU", "RMD"],
    "auction": ["SIM_AUCTION"],
    "baa_group": ["EIM_AREA"],
    "bid_status": ["VALID", "CLEAN"],
    "capability": ["SYSTEM", "FLEXIBLE"],
    "channel": ["WEB_SERVICES"],
    "constraint_cause": ["Base Case"],
    "constraint_type": ["LE"],
    "direction": ["I", "E"],
    "dispatch_type": ["MARKET", "MANUAL"],
    "equipment_type": ["LINE", "XFMR"],
    "flowgate_type": ["TCOR"],
    "forecast_source": ["ISO"],
    "ghg_area": ["CA", "WA"],
    "hedge_type": ["OBLIGATION"],
    "crr_type": ["AGG"],
    "crr_id": ["0"],
    "instruction_type": ["STARTUP"],
    "interface": TIES["interface"].to_list(),
    "iso_committed": [True],
    "limit_type": ["HIGH", "LOW"],
    "market_term": ["Monthly"],
    "node_type": ["GEN"],
    "nomogram": [network.CONSTRAINTS[2].name],
    "owner": fleet.CRR_HOLDERS,
    "percentile": ["HIGH", "LOW"],
    "product": ["EN"],
    "ramp_type": ["UP", "DOWN"],
    "resource_constraint": ["ASSOC"],
    "resource_type": ["GENERATOR"],
    "scheduling_point": TIES["node"].to_list(),
    "snapshot": ["T75MIN", "T55MIN", "T40MIN"],
    "technology": ["Solar", "Wind"],
    "test_status": ["PASS"],
    "time_of_use": ["ON", "OFF"],
    "to_baa": ["CISO"],
    "trade_status": ["MATCHED", "VALID"],
    "trade_type": ["PHY"],
}
