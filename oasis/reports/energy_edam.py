"""Energy: the Extended Day-Ahead Market (EDAM). The manual predates it, so little here is confirmed."""

from oasis.reports.energy_sufficiency import INSUFFICIENCY, PASS_WITH_SHORTFALL, TEST_STATUS
from publishing.declare import (
    EVENT_DRIVEN,
    Grain,
    Report,
    number,
    opens_on,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    BAA,
    DIRECTION,
    NODE,
    PRODUCT,
    RAMP_TYPE,
)

GROUP = "Energy / Extended Day-Ahead Market"

UNSEEN = "Named on the OASIS site only; no file has been seen, so every column is inferred"
RESERVE = PRODUCT.but(description="IRU and IRD imbalance reserve, or RCU and RCD reliability capacity.")
LIKELY_BAA = BAA.but(inferred=True)

IMBALANCE_RESERVE_PRICES = ship(
    Report(
        slug="imbalance-reserve-prices",
        title="Imbalance Reserve and Reliability Capacity Prices",
        group=GROUP,
        description="Day-ahead prices of imbalance reserve and reliability capacity at each node.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(NODE, RESERVE),
        measures=(
            price("price", "MW", "Marginal clearing price."),
            price("capacity_price", "MW", "Its capacity component."),
            price("congestion_price", "MW", "Its congestion component."),
            price("loss_price", "MW", "Its loss component."),
        ),
        obligations=EVENT_DRIVEN,
        evidence="Known from the gridstatus client",
    )
)

IMBALANCE_RESERVE_AWARDS = ship(
    Report(
        slug="imbalance-reserve-awards",
        title="Imbalance Reserve and Reliability Capacity Requirements and Awards",
        first_view=opens_on("award_mw", market="DAM"),
        group=GROUP,
        description="What each area needed and was awarded, in the day-ahead market and the advisory runs before it.",
        grain=Grain.HOUR,
        markets=("3DA", "2DA", "DAM"),
        keys=(BAA, RESERVE),
        measures=(number("requirement", "MW", "Capacity required."), number("award_mw", "MW", "Capacity awarded.")),
        obligations=EVENT_DRIVEN,
        evidence="Known from the gridstatus client",
    )
)

EDAM_WIND_SOLAR_FORECAST = ship(
    Report(
        slug="edam-wind-solar-forecast",
        title="EDAM Wind and Solar Forecast",
        first_view=opens_on("solar_mw", "wind_mw"),
        group=GROUP,
        description="Day-ahead wind and solar forecasts for each balancing area.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(BAA,),
        measures=(number("solar_mw", "MW", "Solar forecast."), number("wind_mw", "MW", "Wind forecast.")),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="Known from the gridstatus client",
    )
)

EDAM_GHG_TRANSFERS = ship(
    Report(
        slug="edam-ghg-transfers",
        title="EDAM GHG Import Transfers",
        group=GROUP,
        description="Net energy imported into each greenhouse gas regulation area.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(text("ghg_area", "Greenhouse gas regulation area.", inferred=True),),
        measures=(number("mw", "MW", "Net import transfer.", inferred=True),),
        obligations=EVENT_DRIVEN,
        evidence=UNSEEN,
    )
)

EDAM_SUFFICIENCY_TESTS = ship(
    Report(
        slug="edam-sufficiency-tests",
        title="EDAM Resource Sufficiency Tests by BAA",
        group=GROUP,
        description="Each area's final, binding day-ahead resource sufficiency test.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(LIKELY_BAA, RAMP_TYPE.but(inferred=True)),
        measures=(
            number("requirement", "MW", "Capacity required.", inferred=True),
            INSUFFICIENCY.but(inferred=True),
            TEST_STATUS.but(inferred=True),
        ),
        obligations=EVENT_DRIVEN,
        evidence=UNSEEN,
        checks=(PASS_WITH_SHORTFALL,),
    )
)

EDAM_NET_EXPORT_CONSTRAINTS = ship(
    Report(
        slug="edam-net-export-constraints",
        title="EDAM Net Export Constraints",
        first_view=opens_on("reliability_margin"),
        group=GROUP,
        description="Inputs to the limit on each area's net day-ahead exports.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(LIKELY_BAA,),
        measures=(
            number("confidence_factor", "ratio", "Share of non-firm supply counted on.", inferred=True),
            number("reliability_margin", "MW", "Capacity held back.", inferred=True),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence=UNSEEN,
    )
)

EDAM_TAGGED_ENERGY = ship(
    Report(
        slug="edam-tagged-energy",
        title="EDAM Tagged Energy Profiles",
        first_view=opens_on("scheduled_mw", "tagged_mw"),
        group=GROUP,
        description="Day-ahead interchange schedules, and how much of them is tagged.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(LIKELY_BAA, DIRECTION.but(inferred=True)),
        measures=(
            number("scheduled_mw", "MW", "Energy scheduled.", inferred=True),
            number("tagged_mw", "MW", "Energy tagged.", inferred=True),
        ),
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence=UNSEEN,
    )
)

EDAM_BAA_COMPOSITION = ship(
    Report(
        slug="edam-baa-composition",
        title="EDAM Market BA Composition",
        group=GROUP,
        description="Which balancing areas take part in each day-ahead market, and in which group.",
        grain=Grain.DAY,
        markets=("DAM",),
        keys=(LIKELY_BAA,),
        measures=(text("baa_group", "The group it belongs to.", inferred=True),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence=UNSEEN,
    )
)

EDAM_TRANSFERS = ship(
    Report(
        slug="edam-transfers",
        title="EDAM Aggregated Transfers by BAA",
        group=GROUP,
        description="Day-ahead transfers into and out of each area, by product.",
        grain=Grain.HOUR,
        markets=("DAM",),
        keys=(LIKELY_BAA, PRODUCT.but(inferred=True), DIRECTION.but(inferred=True)),
        measures=(number("mw", "MW", "Total transfer.", inferred=True),),
        obligations=EVENT_DRIVEN,
        evidence=UNSEEN,
    )
)
