"""Ancillary Services."""

import polars as pl

from oasis.formulas import AS_TOTAL
from publishing.declare import (
    EVENT_DRIVEN,
    Check,
    Grain,
    Report,
    due,
    money,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    AS_REGION,
    AS_TYPE,
    RAMP_TYPE,
)

GROUP = "Ancillary Services"

MILEAGE_TYPE = AS_TYPE.but(description="RMU for regulation mileage up, RMD for down.")

AS_REQUIREMENTS = ship(
    Report(
        slug="as-requirements",
        title="AS Requirements",
        first_view=opens_on(market="DAM", as_region="AS_CAISO_EXP"),
        group=GROUP,
        description=(
            "The least and most of each service to be bought in a region. Two days ahead, the upward services share "
            "one maximum, under the type AS."
        ),
        grain={"2DA": Grain.HOUR, "DAM": Grain.HOUR, "HASP": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES},
        keys=(AS_REGION, AS_TYPE),
        measures=(
            number("minimum", "MW", "The least to be bought."),
            number("maximum", "MW", "The most. Zero means no limit."),
        ),
        checks=(
            Check(
                "minimum {minimum} is above maximum {maximum}",
                (pl.col("maximum") != 0) & (pl.col("minimum") > pl.col("maximum")),
                only_warns=True,
            ),
        ),
        market_result=False,
        needs_reason=False,
        obligations=(
            due("as-req-2da", "2DA"),
            due("dam-public", "DAM"),
            due("as-limits-rt", "HASP"),
            due("fmm-public", "FMM", optional=True),
        ),
        evidence="BPM 12.5; tariff 8.3.3.3. Fifteen-minute FMM rows follow a client of the real files",
    )
)

AS_RESULTS = ship(
    Report(
        slug="as-results",
        title="AS Results",
        first_view=opens_on("procured_mw", market="DAM", as_region="AS_CAISO_EXP"),
        group=GROUP,
        description="Capacity bought and self-provided for each service and region, and its cost.",
        grain={"DAM": Grain.HOUR, "HASP": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES},
        keys=(
            AS_REGION,
            AS_TYPE,
            text("resource_type", "Kind of resource; empty for all kinds together.", optional=True),
        ),
        measures=(
            number("procured_mw", "MW", "Capacity bought in the market."),
            number("self_provided_mw", "MW", "Capacity self-provided."),
            number("total_mw", "MW", "The two together."),
            money("cost", "Cost of the capacity bought."),
        ),
        formulas=(AS_TOTAL,),
        obligations=(due("dam-public", "DAM"), due("fmm-public", "FMM")),
        evidence="BPM 12.5",
    )
)

ACTUAL_OPERATING_RESERVES = ship(
    Report(
        slug="actual-operating-reserves",
        title="Actual Operating Reserves",
        group=GROUP,
        description="Reserves actually held, against demand.",
        grain=Grain.FIVE_MINUTES,
        markets=("ACTUAL",),
        measures=(
            number("reserve_percent", "%", "Operating reserves as a share of demand."),
            number("demand_mw", "MW", "Actual demand."),
            number("reserve_mw", "MW", "Ancillary services held."),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.5. Five-minute rows are inferred from the interval column of the OASIS file",
    )
)

MILEAGE_COMPONENTS = ship(
    Report(
        slug="mileage-components",
        title="Mileage Calculation Components",
        group=GROUP,
        description=(
            "Regulation mileage averaged over the same hour of the seven days before, and the factors applied to it."
        ),
        grain=Grain.HOUR,
        keys=(AS_REGION, MILEAGE_TYPE),
        measures=(
            number("average_mileage", "MW", "Mean instructed mileage."),
            number("mileage_multiplier", "ratio", "System mileage for each MW of regulation."),
            number("accuracy", "ratio", "System performance accuracy."),
        ),
        market_result=False,
        needs_reason=False,
        obligations=(due("mileage"),),
        evidence="BPM 12.5; tariff 8.2.3.1",
    )
)

REGULATION_MILEAGE_REQUIREMENTS = ship(
    Report(
        slug="regulation-mileage-requirements",
        title="Regulation and Mileage Requirements",
        first_view=opens_on(market="DAM"),
        group=GROUP,
        description="The regulation capacity and mileage that the system needs in each direction.",
        grain={"DAM": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES},
        keys=(RAMP_TYPE.but(description="UP or DOWN.", inferred=True),),
        measures=(
            number("regulation_mw", "MW", "Regulation required."),
            number("regulation_percent", "%", "The share of demand that sets it, where one does."),
            number("mileage_mw", "MW", "Mileage required."),
        ),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="Tariff 8.2.3.1",
    )
)
