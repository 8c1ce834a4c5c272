"""Post-Market: what settlement is checked against."""

from cmri import rules
from cmri.audiences import CRR_HOLDER
from cmri.columns import CRN, CRR_HOLDER_ID, REAL_TIME, UNIT, inferred, tab
from publishing.declare import AfterMonthEnd, Grain, due, flag, money, number, price, ship, text
from publishing.declare.vocabulary import AS_TYPE, CONSTRAINT, CONSTRAINT_CAUSE, RESOURCE, SC_ID, SEGMENT

report = tab("Post-Market")

EXPECTED_ENERGY_ALLOCATION = ship(
    report(
        slug="expected-energy-allocation",
        title="Expected Energy Allocation Details",
        description=(
            "Expected energy split into settlement types and bid segments. Each basis covers the same energy, so "
            "choose one."
        ),
        grain=Grain.FIVE_MINUTES,
        markets=("DAM", "FMM", "RTD"),
        keys=inferred(
            *UNIT,
            text("energy_type", "Type of expected energy, such as DASE, OE, SRE, MLE, BASE or MDE."),
            text(
                "basis",
                "The curve it is allocated on: the final BID, or the default energy bid.",
                choices=("BID", "DEB"),
            ),
            SEGMENT,
        ),
        measures=inferred(
            number("mwh", "MWh", "Expected energy."),
            price("residual_price", "MWh", "Price of residual imbalance energy."),
        ),
    )
)

EXPECTED_ENERGY = ship(
    report(
        slug="expected-energy",
        title="Expected Energy",
        description=(
            "Energy that each resource was expected to deliver. Totals not handed in are summed from the allocation "
            "details."
        ),
        grain=Grain.FIVE_MINUTES,
        markets=("DAM", "FMM", "RTD"),
        keys=inferred(*UNIT),
        measures=(
            number("total", "MWh", "Total expected energy."),
            number("instructed", "MWh", "The part that dispatch instructions called for."),
        ),
        obligations=(due("t1-sc"),),
    )
)

COMMITMENT_COST_DETAILS = ship(
    report(
        slug="commitment-cost-details",
        title="ISO Commitment Cost Details",
        description="Commitments and their costs, for checking bid cost recovery.",
        grain=Grain.FIVE_MINUTES,
        markets=("DAM", "RUC", "RTM"),
        keys=inferred(*UNIT),
        measures=inferred(
            money("start_up_cost", "Start-up cost counted in the interval."),
            money("minimum_load_cost", "Minimum load cost counted in the interval."),
            money("transition_cost", "Cost of changing configuration counted in the interval."),
            flag("iso_committed", "The market, not the SC, committed the unit."),
            flag("in_transition", "The unit was changing configuration."),
        ),
    )
)

CONFORMED_DISPATCH_NOTICE = ship(
    report(
        slug="conformed-dispatch-notice",
        title="Conformed Dispatch Notice (CDN)",
        description="The final record of how each must-run unit was scheduled and dispatched.",
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=inferred(SC_ID, RESOURCE),
        measures=(
            number("energy_schedule", "MW", "Energy schedule."),
            number("as_award", "MW", "Ancillary service awards."),
            number("rmr_dispatch", "MW", "Must-run dispatch."),
            number("competitive_run", "MW", "Result of the competitive constraint run."),
        ),
        retention=AfterMonthEnd(39),
    )
)

CRN_SCHEDULES = ship(
    report(
        slug="crn",
        title="CRN",
        description=(
            "Self-schedules under each transmission contract. They feed the balancing of rights and are not the final"
            " rights."
        ),
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=inferred(SC_ID, RESOURCE, CRN),
        measures=(number("mw", "MW", "Self-schedule under the contract."),),
    )
)

NON_DISPATCHABLE_RANGES = ship(
    report(
        slug="non-dispatchable-ranges",
        title="Non-Dispatchable Time Ranges",
        description="Periods in which a resource could not follow dispatch, for checking bid cost recovery.",
        grain=Grain.EVENT,
        markets=("RTM",),
        keys=inferred(*UNIT, text("cause", "COMMITMENT, TRANSITION, FORBIDDEN_REGION or DOP_CORRECTION.")),
    )
)

REGULATION_PERFORMANCE = ship(
    report(
        slug="regulation-performance",
        title="Regulation Pay for Performance",
        description="How well each resource followed regulation signals. Three zeros mean no award or no movement.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("RTM",),
        keys=inferred(SC_ID, RESOURCE, AS_TYPE),
        measures=(
            number("accuracy", "ratio", "Performance accuracy, from 0 to 1."),
            number("instructed_mileage", "MW", "Movement that the signal asked for."),
            number("adjusted_mileage", "MW", "Instructed mileage less under-response."),
        ),
    )
)

RESOURCE_MOVEMENT = ship(
    report(
        slug="resource-movement",
        title="Resource Level Movement",
        description="Forecast and uncertainty movement of each generator and intertie.",
        grain=REAL_TIME,
        keys=inferred(SC_ID, RESOURCE),
        measures=(
            number("forecasted_movement", "MW", "Change expected into the next interval."),
            number("uncertainty_movement", "MW", "Change that was not forecast."),
        ),
        obligations=(due("t1-sc"),),
    )
)

CRR_ADJUSTMENT_DETAILS = ship(
    report(
        slug="crr-adjustment-details",
        title="CRR Revenue Adjustments Details",
        description="How each constraint changed a holder's congestion revenue.",
        audiences=(CRR_HOLDER,),
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(
            CRR_HOLDER_ID,
            CONSTRAINT,
            CONSTRAINT_CAUSE,
            text("crr_id", "An option's identifier. Obligations are netted under 0."),
            text("hedge_type", "OBLIGATION or OPTION."),
            text("crr_type", "AGG for obligations; MT or MT_TOR for options."),
        ),
        measures=(
            money("notional_revenue", "Revenue before adjustments."),
            money("offset_revenue", "Share of the constraint's surplus (positive) or deficit (negative)."),
            money("clawback_revenue", "Revenue taken back because of virtual bidding."),
            money("circular_scheduling", "Revenue taken back because of circular schedules."),
            number("derate_factor", "ratio", "otc / ttc, or 1 with no derate. Computed if left out."),
            number("mw", "MW", "CRR award, netted by source and sink."),
            number("otc", "MW", "Operating transfer capability of the matching tie, if derated.", inferred=True),
            number("ttc", "MW", "Total transfer capability of the matching tie.", inferred=True),
        ),
        formulas=(rules.DERATE_FACTOR,),
        checks=(rules.DERATE_CHECK,),
    )
)

ED_HOLD_SOC = ship(
    report(
        slug="ed-hold-soc",
        title="Exceptional Dispatch Hold State of Charge",
        description=(
            "Orders to keep a storage resource charged, and the dispatch it would have had with and without them."
        ),
        grain=Grain.EVENT,
        markets=("RTM",),
        keys=(*inferred(SC_ID), RESOURCE),
        measures=(
            number("state_of_charge", "MWh", "Charge to be held."),
            number("dispatch_with_hold", "MW", "Counterfactual dispatch with the hold."),
            number("dispatch_without_hold", "MW", "Counterfactual dispatch without it."),
        ),
    )
)
