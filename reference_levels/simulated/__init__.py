"""Simulated inputs for the demo and the tests. No name or figure here comes from a real resource or vendor."""

from cmri.reports import default_bids, dispatch, master_file, reference_inputs
from publishing.declare import Report
from reference_levels.simulated.fleet import standing_inputs
from reference_levels.simulated.trading import daily_inputs, metered_inputs

SUPPLIED = frozenset(
    report.slug
    for report in (
        *vars(master_file).values(),
        *vars(reference_inputs).values(),
        default_bids.OPPORTUNITY_COSTS,
        default_bids.MONTHLY_OPPORTUNITY_COSTS,
        default_bids.REVISED_ENERGY_BIDS,
        default_bids.REVISED_COMMITMENT_COSTS,
        default_bids.SAME_DAY_GAS_PRICES,
        default_bids.THRESHOLD_MULTIPLIERS,
        dispatch.METERED_COMMITMENTS,
        dispatch.MINIMUM_LOAD_BIDS,
    )
    if isinstance(report, Report)
)
"""The reports that feed the calculations. Rows invented for them elsewhere would spoil the results."""

__all__ = ["SUPPLIED", "daily_inputs", "metered_inputs", "standing_inputs"]
