"""Prices: results of the market power mitigation (MPM) runs."""

from functools import partial

import polars as pl

from oasis.reports.prices_constraints import INTERTIE_KEYS, NOMOGRAM_KEYS, SHADOW_PRICE
from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    TABLE_ONLY,
    Check,
    Grain,
    Report,
    flag,
    opens_on,
    price,
    ship,
    text,
)
from publishing.declare.vocabulary import CONSTRAINT, ENERGY, GHG, LMP, LOSS, NODE, beyond

mitigation = partial(Report, group="Prices", obligations=EVENT_DRIVEN, evidence="BPM 12.1")

RUNS = {"DAM": Grain.HOUR, "HASP": Grain.FIFTEEN_MINUTES, "FMM": Grain.FIFTEEN_MINUTES}
RTD = {"RTD": Grain.FIVE_MINUTES}
COMPETITIVE = flag("competitive", "Whether supply to relieve the constraint was found competitive.")
REFERENCE_BUS = text("reference_bus", "The bus that the run's components are measured from.")

MPM_LMP_MEASURES = (
    LMP.but(description="Locational marginal price: the sum of the components."),
    ENERGY,
    price("competitive_congestion", "MWh", "Congestion on competitive constraints."),
    price("non_competitive_congestion", "MWh", "Congestion on the others."),
    LOSS,
    GHG,
)
_GAP = (
    pl.col("lmp")
    - pl.col("energy")
    - pl.col("competitive_congestion")
    - pl.col("non_competitive_congestion")
    - pl.col("loss")
)
MPM_LMP_CHECKS = (
    Check("lmp {lmp} is more than $0.01 from the sum of its components", beyond(_GAP - pl.col("ghg"), 0.01)),
    Check(
        "lmp {lmp} is more than $0.01 from the sum of its components, and has no ghg",
        pl.col("ghg").is_null() & beyond(_GAP, 0.01),
        only_warns=True,
    ),
)

MPM_LMP_DAM = ship(
    mitigation(
        slug="mpm-lmp-dam",
        title="MPM DA Locational Marginal Prices (LMP)",
        description="Prices of the day-ahead mitigation run, at nodes with physical bids.",
        grain={"DAM": Grain.HOUR},
        keys=(NODE,),
        measures=MPM_LMP_MEASURES,
        checks=MPM_LMP_CHECKS,
    )
)

MPM_LMP_RTM = ship(
    mitigation(
        slug="mpm-lmp-rtm",
        title="MPM RTM Locational Marginal Prices (LMP)",
        first_view=opens_on(market="FMM"),
        description="Prices of the real-time mitigation runs, at nodes with physical bids.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("HASP", "FMM"),
        keys=(NODE,),
        measures=MPM_LMP_MEASURES,
        checks=MPM_LMP_CHECKS,
    )
)

MPM_NOMOGRAM_SHADOW_PRICES = ship(
    mitigation(
        slug="mpm-nomogram-shadow-prices",
        title="MPM Nomogram/Branch Group Shadow Prices",
        first_view=opens_on(market="DAM"),
        description="Shadow prices of the nomograms and branch groups binding in a mitigation run. Rows can repeat.",
        grain=RUNS,
        keys=NOMOGRAM_KEYS,
        measures=(SHADOW_PRICE,),
        grouped=True,
    )
)

MPM_NOMOGRAM_COMPETITIVE_PATHS = ship(
    mitigation(
        slug="mpm-nomogram-competitive-paths",
        title="MPM Nomogram/Branch Group Competitive Paths",
        first_view=opens_on(market="DAM"),
        description="Whether each binding nomogram or branch passed the competitive path assessment.",
        grain=RUNS | RTD,
        keys=(CONSTRAINT, OCCURRENCE),
        measures=(COMPETITIVE,),
    )
)

MPM_INTERTIE_SHADOW_PRICES = ship(
    mitigation(
        slug="mpm-intertie-shadow-prices",
        title="MPM Intertie Constraint Shadow Prices",
        first_view=opens_on(market="DAM"),
        description="Shadow prices of transmission interfaces and intertie constraints in a mitigation run.",
        grain=RUNS,
        keys=(*INTERTIE_KEYS, OCCURRENCE),
        measures=(SHADOW_PRICE,),
    )
)

MPM_INTERTIE_COMPETITIVE_PATHS = ship(
    mitigation(
        slug="mpm-intertie-competitive-paths",
        title="MPM Intertie Constraint Competitive Paths",
        first_view=opens_on(market="DAM"),
        description="Whether each binding interchange, scheduling limit or branch group was found competitive.",
        grain=RUNS | RTD,
        keys=(CONSTRAINT, OCCURRENCE),
        measures=(COMPETITIVE,),
    )
)

MPM_DEFAULT_COMPETITIVE_PATHS = ship(
    mitigation(
        slug="mpm-default-competitive-paths",
        title="MPM Default Competitive Path Assessment List",
        first_view=TABLE_ONLY,
        description="The finding used for each group of constraints when a run cannot make its own assessment.",
        grain=Grain.DAY,
        markets=("DAM", "RTM"),
        keys=(CONSTRAINT.but(description="Group of constraints."), OCCURRENCE),
        measures=(COMPETITIVE,),
        market_result=False,
        evidence="OASIS interface specification 5.1.8. The daily grain is inferred.",
    )
)

MPM_REFERENCE_BUS = ship(
    mitigation(
        slug="mpm-reference-bus",
        title="MPM Reference Bus",
        description="The reference bus of each mitigation run. Other runs spread theirs over the load.",
        grain=RUNS,
        measures=(REFERENCE_BUS,),
    )
)

MPM_REFERENCE_BUS_RTD = ship(
    mitigation(
        slug="mpm-reference-bus-rtd",
        title="MPM Interval Reference Bus",
        description="The reference bus of each five-minute mitigation run.",
        grain=RTD,
        measures=(REFERENCE_BUS,),
    )
)
