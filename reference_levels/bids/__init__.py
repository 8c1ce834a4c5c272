"""One resource's default bids: its inputs are gathered, cited and handed to the formulas."""

from collections.abc import Callable

from cmri.reports import default_bids
from publishing.declare import Report
from reference_levels.bids import commitment, energy
from reference_levels.bids.case import Case, Result

CALCULATORS: dict[Report, Callable[[Case], list[Result]]] = {
    default_bids.DEFAULT_ENERGY_BIDS: energy.default_energy_bids,
    default_bids.DEFAULT_COMMITMENT_COSTS: commitment.default_commitment_costs,
    default_bids.DEFAULT_RMR_COST_CURVES: commitment.rmr_costs,
    default_bids.GHG_BID_CAP: energy.ghg_cap,
}
