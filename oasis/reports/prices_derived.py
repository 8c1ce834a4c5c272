"""Prices that the manual defines by a formula, and OASIS has no report for."""

from publishing.declare import EVENT_DRIVEN, Grain, Report, price, ship
from publishing.declare.vocabulary import BAA

FLEX_RAMP_DERIVED_PRICES = ship(
    Report(
        slug="flex-ramp-derived-prices",
        title="Flexible Ramping Constraint Derived Price",
        group="Prices",
        description="The price paid for upward capacity under the flexible ramping constraint.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("RTUC",),
        keys=(BAA.but(description="Balancing authority area or group. Empty for the whole system.", optional=True),),
        measures=(price("price", "MW", "Derived price, from 0 to 800."),),
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.1",
    )
)
