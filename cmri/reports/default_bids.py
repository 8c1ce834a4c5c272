"""Default Bids."""

from dataclasses import replace
from functools import partial

from publishing.declare import (
    EVENT_DRIVEN,
    OPERATORS,
    SC,
    AfterPublication,
    Grain,
    Report,
    due,
    flag,
    integer,
    money,
    number,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import CONFIGURATION, RESOURCE, SC_ID, SEGMENT

PERIOD = text("period", "The hours it applies to: ALL, ON_PEAK or OFF_PEAK.", choices=("ALL", "ON_PEAK", "OFF_PEAK"))
START_MW = number("start_mw", "MW", "Where the segment starts.")
END_MW = number("end_mw", "MW", "Where the segment ends.")
TO_CONFIGURATION = text("to_configuration", "The configuration that a transition leads to.", optional=True)
COOLING_MINUTES = integer("cooling_minutes", "Time off line from which a start-up segment applies.", unit="min")
COST_TYPE = text("cost_type", "What it pays for.", choices=("START_UP", "MIN_LOAD", "TRANSITION"))
LIMITATION_TYPE = text("limitation_type", "What is limited.", choices=("START", "RUN_HOURS", "ENERGY"), inferred=True)
_COST = money("cost", "For one start, one hour at minimum load or one transition.")

_default_bid_report = partial(
    Report,
    group="Default Bids",
    audiences=(SC,),
    grain=Grain.DAY,
    market_result=False,
    retention=AfterPublication(90, business=True),
)

DEFAULT_ENERGY_BIDS = ship(
    _default_bid_report(
        slug="default-energy-bids",
        title="Default Energy Bid Curves",
        description="The curve that replaces a mitigated energy bid: up to 10 segments, never falling in price.",
        markets=("DAM", "RTM"),
        keys=(SC_ID, RESOURCE, CONFIGURATION, PERIOD),
        measures=(
            SEGMENT,
            START_MW,
            END_MW,
            price("price", "MWh", "The segment's price, adders included."),
            text("method", "VARIABLE_COST, RMR, LMP, NEGOTIATED, HYDRO, STORAGE or SUSPENDED."),
        ),
        grouped=True,
        obligations=(due("default-bids"),),
        evidence="BPM 10.1 and Attachment D",
    )
)

DEFAULT_COMMITMENT_COSTS = ship(
    _default_bid_report(
        slug="default-commitment-costs",
        title="Default Commitment Costs",
        description="Default start-up, minimum load and transition bids. A market run uses the latest at its start.",
        markets=("DAM", "RTM"),
        keys=(SC_ID, RESOURCE, CONFIGURATION, TO_CONFIGURATION, COST_TYPE),
        measures=(SEGMENT, COOLING_MINUTES, _COST),
        grouped=True,
        obligations=(due("commitment-costs"),),
        evidence="BPM 10.1 and Attachments G and H",
    )
)

DEFAULT_RMR_COST_CURVES = ship(
    _default_bid_report(
        slug="default-rmr-cost-curves",
        title="Default RMR Minimum Load & Startup Cost Bid Curves",
        description="Start-up and minimum load costs of reliability must-run units, on contract terms.",
        markets=("DAM", "RTM"),
        keys=(SC_ID, RESOURCE, CONFIGURATION, COST_TYPE.but(choices=("START_UP", "MIN_LOAD"))),
        measures=(SEGMENT, COOLING_MINUTES, _COST.but(description="For one start, or one hour at minimum load.")),
        grouped=True,
        obligations=(due("commitment-costs"),),
        evidence="BPM 10.1, which gives no formula or time",
    )
)

GHG_BID_CAP = ship(
    _default_bid_report(
        slug="ghg-bid-cap",
        title="Greenhouse Gas Bid Cap",
        description="The most that a WEIM resource may bid for the greenhouse gas cost of serving California.",
        markets=("RTM",),
        keys=(SC_ID, RESOURCE),
        measures=(price("bid_cap", "MWh", "Maximum greenhouse gas cost."),),
        obligations=(due("default-bids"),),
        evidence="BPM 10.1. The formula is unconfirmed.",
    )
)

ELECTRICITY_PRICE_INDEX = ship(
    _default_bid_report(
        slug="electricity-price-index",
        title="Daily Electricity Price Index (EPI)",
        description="The price of the auxiliary power that a resource uses to start.",
        markets=("DAM", "RTM"),
        keys=(SC_ID, RESOURCE),
        measures=(
            text("region_type", "The kind of electric region.", choices=("WHOLESALE", "RETAIL")),
            price("price", "MWh", "Electricity price index."),
        ),
        obligations=(due("commitment-costs"),),
        evidence="BPM 10.1 and Attachment M",
    )
)

_USES = (
    number("starts", "count", "Starts, multi-stage transitions included."),
    number("run_hours", "h", "Hours run."),
    number("mwh", "MWh", "Energy produced."),
)

ACTUAL_LIMITATION_VALUES = ship(
    _default_bid_report(
        slug="actual-limitation-values",
        title="Actual Limitation Values",
        description="What a use-limited resource has used of its limits in a month.",
        grain=Grain.MONTH,
        keys=(SC_ID, RESOURCE, CONFIGURATION, LIMITATION_TYPE),
        measures=_USES,
        obligations=EVENT_DRIVEN,
        evidence="BPM 10.1 and Attachment N.3.2.4",
    )
)

ACTUAL_LIMITATION_OVERRIDES = ship(
    _default_bid_report(
        slug="actual-limitation-overrides",
        title="Actual Limitation Overrides",
        description="An approved count of a month's use, which takes the place of the actual limitation value.",
        grain=Grain.MONTH,
        keys=(SC_ID, RESOURCE, CONFIGURATION, LIMITATION_TYPE),
        measures=(*_USES, text("request", "The change request that set it.")),
        obligations=EVENT_DRIVEN,
        retention=None,
        evidence="BPM Attachment N.3.2.4. The layout is Gridpost's own.",
    )
)

OPPORTUNITY_COSTS = ship(
    _default_bid_report(
        slug="opportunity-costs",
        title="Resource Opportunity Costs",
        description="A use-limited resource's adders for each trade date, mid-month updates included.",
        markets=("DAM", "RTM"),
        keys=(SC_ID, RESOURCE, CONFIGURATION, LIMITATION_TYPE),
        measures=(
            price("adder", "use", "For one start, run hour or MWh, as the limitation type says."),
            flag("used", "Whether default bids include it. Empty counts as yes."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="BPM 10.1 and Attachment N.4",
    )
)

MONTHLY_OPPORTUNITY_COSTS = ship(
    replace(
        OPPORTUNITY_COSTS,
        slug="monthly-opportunity-costs",
        title="Resource Opportunity Costs, Monthly",
        description="The adders set before a month starts. They apply on each trade date that has none of its own.",
        grain=Grain.MONTH,
        obligations=(due("opportunity-costs"),),
    )
)

OPPORTUNITY_COST_RUNS = ship(
    _default_bid_report(
        slug="opportunity-cost-runs",
        title="Opportunity Cost Model Results",
        description="A summary of the model runs behind each adder that was calculated for a month.",
        grain=Grain.MONTH,
        keys=(SC_ID, RESOURCE, CONFIGURATION, LIMITATION_TYPE),
        measures=(
            text("status", "CALCULATED, or LAST_ADDER if the runs failed and an earlier month's adder stands."),
            integer("months", "Length of the horizon.", unit="months"),
            number("base_limit", "uses", "What the base run may use under the tightest limit on the month."),
            number("base_use", "uses", "What the base run uses of that."),
            money("base_profit", "The base run's profit over the horizon."),
            money("limit_profit", "The limit run's profit."),
            number("uses_forgone", "uses", "How many fewer uses the limit run has: 1, unless the limit is used up."),
            price("adder", "use", "The difference in profit, for each use forgone."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="BPM Attachment N.4. The layout is Gridpost's own.",
    )
)

_REQUEST = text("request", "The change request that set it. Empty if a same-day gas price did.")
_revised_report = partial(
    _default_bid_report,
    grain=Grain.HOUR,
    markets=("DAM", "RTM"),
    grouped=True,
    obligations=EVENT_DRIVEN,
    evidence="BPM Attachment O. The layout is Gridpost's own.",
)

REVISED_ENERGY_BIDS = ship(
    _revised_report(
        slug="revised-energy-bids",
        title="Revised Default Energy Bid Curves",
        description="The curve that takes the place of a default energy bid in an hour, after a change request.",
        keys=(SC_ID, RESOURCE, CONFIGURATION),
        measures=(SEGMENT, START_MW, END_MW, price("price", "MWh", "The segment's revised price."), _REQUEST),
    )
)

REVISED_COMMITMENT_COSTS = ship(
    _revised_report(
        slug="revised-commitment-costs",
        title="Revised Default Commitment Costs",
        description="The costs that take the place of default commitment costs in an hour, after a change request.",
        keys=(SC_ID, RESOURCE, CONFIGURATION, TO_CONFIGURATION, COST_TYPE),
        measures=(SEGMENT, COOLING_MINUTES, _COST, _REQUEST),
    )
)

SAME_DAY_GAS_PRICES = ship(
    _default_bid_report(
        slug="same-day-gas-prices",
        title="Same-Day Gas Prices",
        group="Reference Level Inputs",
        description="Gas traded from 08:00 to 09:00 for flow that day. A high price raises real-time thresholds.",
        audiences=(OPERATORS,),
        keys=(text("gas_hub", "Gas trading hub."),),
        measures=(price("price", "MMBtu", "Volume-weighted commodity price."),),
        obligations=EVENT_DRIVEN,
        retention=None,
        evidence="BPM Attachment O.1.2.4",
    )
)

THRESHOLD_MULTIPLIERS = ship(
    _default_bid_report(
        slug="threshold-multipliers",
        title="Reasonableness Threshold Multipliers",
        group="Reference Level Inputs",
        description="Raises the thresholds of a resource whose gas has persistently cost more than the index.",
        grain=Grain.EFFECTIVE,
        keys=(SC_ID, RESOURCE),
        measures=(number("multiplier", "ratio", "Scales the commodity index in the resource's thresholds."),),
        obligations=EVENT_DRIVEN,
        retention=None,
        evidence="BPM Attachment O.1.2.5",
    )
)
