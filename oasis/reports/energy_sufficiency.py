"""Energy: the resource sufficiency tests, and the ramp requirements they apply."""

import polars as pl

from oasis import formulas
from oasis.reports.energy_weim import REAL_TIME
from publishing.declare import (
    EVENT_DRIVEN,
    Check,
    Grain,
    Report,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    BAA,
    RAMP_TYPE,
    SNAPSHOT,
)

GROUP = "Energy / Flexible Ramping"

TEST_STATUS = text("test_status", "Pass or Fail.")
UNCERTAINTY = number("uncertainty", "MW", "Net load uncertainty.")
INSUFFICIENCY = number("insufficiency", "MW", "The shortfall. Negative when there is capacity to spare.")
# A test forgives a shortfall of 1% of its requirement, or 1 MW.
_IS_SHORT = pl.col("insufficiency") > pl.max_horizontal(pl.col("requirement").abs() / 100, 1)
PASS_WITH_SHORTFALL = Check(
    "test_status is {test_status} beside a shortfall of {insufficiency} MW",
    (pl.col("test_status").str.to_uppercase() == "PASS") & _IS_SHORT,
    only_warns=True,
)

FLEX_RAMP_INPUTS_OUTPUTS = ship(
    Report(
        slug="flex-ramp-inputs-outputs",
        title="Flexible Ramp Requirements Input and Outputs",
        first_view=opens_on("requirement", "ramp_capacity", snapshot="T40MIN"),
        group=GROUP,
        description="Inputs and results of each area's ramp sufficiency test, at each snapshot.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=(BAA, RAMP_TYPE, SNAPSHOT),
        measures=(
            number("requirement", "MW", "Ramp required."),
            number("ramp_capacity", "MW", "Ramp available."),
            INSUFFICIENCY,
            number("credit", "MW", "Net exports going up, net imports going down."),
            number("net_import_capability", "MW", "Room for further imports."),
            number("net_export_capability", "MW", "Room for further exports."),
            number("diversity_benefit", "MW", "The area's share of what pooling uncertainty saves."),
            number("load_change", "MW", "Change in forecast load since the last binding interval before the hour."),
            UNCERTAINTY,
            TEST_STATUS,
        ),
        formulas=(formulas.RAMP_INSUFFICIENCY,),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
        checks=(PASS_WITH_SHORTFALL,),
    )
)

EIM_RSE_CAPACITY_TEST = ship(
    Report(
        slug="eim-rse-capacity-test",
        title="EIM RSE Capacity Test Data",
        first_view=opens_on("requirement", "bid_range_capacity"),
        group=GROUP,
        description="Inputs and results of each area's bid range capacity test.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=(BAA, RAMP_TYPE),
        measures=(
            number("requirement", "MW", "Capacity required."),
            number("bid_range_capacity", "MW", "Capacity offered in bids."),
            INSUFFICIENCY,
            number("generation_base", "MW", "Generation base schedule."),
            number("import_base", "MW", "Import base schedule."),
            number("export_base", "MW", "Export base schedule."),
            number("net_base", "MW", "Import less export base schedule."),
            number("net_interchange", "MW", "Net scheduled interchange."),
            number("load_forecast", "MW", "The area's load forecast."),
            UNCERTAINTY,
            TEST_STATUS,
        ),
        formulas=formulas.CAPACITY_TEST,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
        checks=(PASS_WITH_SHORTFALL,),
    )
)

FLEX_RAMP_TEST_GROUPS = ship(
    Report(
        slug="flex-ramp-test-groups",
        title="Flexible Ramp Test Result Groups",
        group=GROUP,
        description="Which areas passed the ramp test, and so share the market-wide requirement.",
        grain=REAL_TIME,
        keys=(BAA, RAMP_TYPE),
        measures=(
            TEST_STATUS.but(inferred=True),
            text("baa_group", "The group whose requirement it shares.", inferred=True),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4",
    )
)

FLEX_RAMP_REQUIREMENTS = ship(
    Report(
        slug="flex-ramp-requirements",
        title="Flexible Ramp Requirements",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description=(
            "Each area's ramp requirement and its parts, before diversity benefit, credits and import capability."
        ),
        grain=REAL_TIME,
        keys=(BAA, RAMP_TYPE),
        measures=(
            number("requirement", "MW", "Sufficiency test requirement: movement so far in the hour, plus uncertainty."),
            number("net_demand_movement", "MW", "Change in load, less that in wind, solar and interchange."),
            UNCERTAINTY,
            number("constraint_requirement", "MW", "Requirement of the ramp constraint, which ended in November 2016."),
        ),
        prepare=formulas.add_ramp_requirement,
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.4. Five-minute RTD rows are inferred",
    )
)
