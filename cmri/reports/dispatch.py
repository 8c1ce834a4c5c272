"""Dispatch instructions, and whether a committed resource ran well enough to be paid its minimum load cost."""

from functools import partial

import polars as pl

from publishing.declare import (
    EVENT_DRIVEN,
    SC,
    AfterPublication,
    Check,
    Grain,
    Report,
    due,
    flag,
    instant,
    money,
    number,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import CONFIGURATION, RESOURCE, SC_ID, beyond

_SUPPLEMENTAL = pl.col("dot") - pl.col("scheduled_mw")
_MARKET_ENERGY = _SUPPLEMENTAL - pl.sum_horizontal("spin", "non_spin", "load_following")
_COMMITMENT = text(
    "commitment",
    "Who committed it in real time. TEST is for a test of the unit.",
    choices=("ISO", "SELF", "RMR", "TEST"),
)
_COMMITTED = text("committed_configuration", "The configuration of that commitment, if it is multi-stage.")
_DAY_AHEAD = (
    text("ifm_commitment", "Who committed it in the day-ahead market, if anyone did.", choices=("ISO", "SELF", "RMR")),
    text("ifm_configuration", "The configuration of that commitment."),
    text("ruc_commitment", "Who committed it in residual unit commitment, if anyone did.", choices=("ISO", "RMR")),
    text("ruc_configuration", "The configuration of that commitment."),
)
_METER = number("meter", "MWh", "Metered energy.")

_dispatch_report = partial(
    Report,
    group="Post-Market",
    audiences=(SC,),
    grain=Grain.FIVE_MINUTES,
    markets=("RTM",),
    obligations=EVENT_DRIVEN,
    retention=AfterPublication(90, business=True),
)

DISPATCH_INSTRUCTIONS = ship(
    _dispatch_report(
        slug="dispatch-instructions",
        title="Dispatch Instructions",
        group="Real-Time",
        description="Each dispatch operating target and its parts. The two remainders are worked out if left empty.",
        markets=("RTD",),
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(
            number("dot", "MW", "Dispatch operating target."),
            number("scheduled_mw", "MW", "The part that was already scheduled (SCHED)."),
            number("supplemental", "MW", "The target less the schedule (SUPP). It includes the four that follow."),
            number("spin", "MW", "Energy from spinning reserve (SPIN)."),
            number("non_spin", "MW", "Energy from non-spinning reserve (NSPN)."),
            number("load_following", "MW", "Metered subsystem load following (MSSLF)."),
            number("market_energy", "MW", "What remains of the supplemental energy."),
        ),
        # Rounded, so that binary noise from the subtraction is not published.
        formulas=(_SUPPLEMENTAL.round(9).alias("supplemental"), _MARKET_ENERGY.round(9).alias("market_energy")),
        checks=(
            Check(
                "supplemental {supplemental} is not dot {dot} - scheduled_mw {scheduled_mw}",
                beyond(pl.col("supplemental") - _SUPPLEMENTAL, 0.01),
            ),
            Check(
                "market_energy {market_energy} is not dot {dot} - scheduled_mw {scheduled_mw} - spin {spin} "
                "- non_spin {non_spin} - load_following {load_following}",
                beyond(pl.col("market_energy") - _MARKET_ENERGY, 0.01),
            ),
        ),
        obligations=(due("rtd-sc"),),
        evidence="BPM 11.3",
    )
)

INTERTIE_INSTRUCTIONS = ship(
    _dispatch_report(
        slug="intertie-instructions",
        title="Hour-Ahead Intertie Instructions",
        group="Real-Time",
        description="Each intertie resource's target from HASP, and the answer that stands. A row is replaced whole.",
        grain=Grain.HOUR,
        markets=("HASP",),
        keys=(SC_ID, RESOURCE),
        measures=(
            text("status", "OPEN, ACCEPTED, PARTIALLY_ACCEPTED, DECLINED, TIMED_OUT, ACKNOWLEDGED or WITHDRAWN."),
            number("dot", "MW", "Dispatch operating target."),
            number("scheduled_mw", "MW", "The part that was already scheduled (SCHED). No answer changes it."),
            number("supplemental", "MW", "The target less the schedule (SUPP)."),
            number("supplemental_delta", "MW", "SUPP less that of the hour before, if that had a binding instruction."),
            flag("follow_dot", "The target is below the resource's forecast."),
            number("threshold_mw", "MW", "The most that may be accepted."),
            number("accepted_mw", "MW", "What was accepted, by an answer or by silence."),
            instant("issued_at", "When the target was released."),
            instant("answer_by", "The last moment for the SC's answer. Empty if it takes none."),
            text("answered_by", "The account that last answered, or ISO for an operator."),
            instant("answered_at", "When that answer arrived."),
        ),
        grouped=True,
        market_result=False,
        needs_reason=False,
        evidence="BPM 11.1. The layout is Gridpost's own.",
    )
)

METERED_COMMITMENTS = ship(
    _dispatch_report(
        slug="metered-commitments",
        title="Metered Commitments",
        description="Each interval that a resource was committed in, with what its meter read.",
        keys=(SC_ID, RESOURCE),
        measures=(_COMMITMENT, _COMMITTED, _METER, *_DAY_AHEAD),
        evidence="Tariff 11.8.2.1.2. The layout is Gridpost's own.",
    )
)

MINIMUM_LOAD_BIDS = ship(
    _dispatch_report(
        slug="minimum-load-bids",
        title="Minimum Load Bids",
        description="The minimum load cost of each resource or configuration that was bid in an hour.",
        grain=Grain.HOUR,
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(
            price("min_load_cost", "h", "Cost of an hour at minimum load."),
            price("da_min_load_cost", "h", "The same as bid day-ahead. An hour with none takes the real-time bids."),
        ),
        evidence="Tariff 11.8.2.1.2. The layout is Gridpost's own.",
    )
)

MINIMUM_LOAD_ELIGIBILITY = ship(
    _dispatch_report(
        slug="minimum-load-eligibility",
        title="Minimum Load Cost Eligibility",
        description="Whether a committed resource reached its minimum load, within the tolerance band.",
        keys=(SC_ID, RESOURCE),
        measures=(
            _COMMITMENT,
            _COMMITTED,
            text("metered_configuration", "Of the configurations bid, the one with the highest pmin that it reached."),
            _METER,
            number("tolerance_band", "MWh", "How far below minimum load the meter may read."),
            flag("on", "The meter was above zero and within the band."),
            flag("eligible", "It was on, in a commitment by the ISO that was not reliability must-run."),
            money("cost", "Minimum load cost that counts for the interval. Empty if it has no bid."),
            *_DAY_AHEAD,
            text(
                "commitment_period", "The commitment that it is settled under: IFM, RUC or RTM. Empty if none counts."
            ),
            money("ifm_cost", "The part of the cost that counts in the day-ahead market."),
            money("ruc_cost", "The part that counts in residual unit commitment."),
            money(
                "rtm_cost", "The part that counts in real time. It is negative after a move to a cheaper configuration."
            ),
        ),
        evidence="Tariff 11.8.1.3, 11.8.2.1.2, 11.8.3.1.2, 11.8.4.1.2 and Appendix A",
    )
)
