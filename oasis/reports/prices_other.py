"""Prices: the rest of the tab."""

from publishing.declare import OCCURRENCE, Grain, Report, due, integer, number, opens_on, price, ship, text
from publishing.declare.vocabulary import BAA, NODE, RAMP_TYPE, SNAPSHOT, TIE

REFERENCE_PRICES = ship(
    Report(
        slug="reference-prices",
        title="Reference Prices",
        group="Prices",
        description="The prices that set how much credit a virtual bid needs at each node, fixed for a quarter.",
        grain=Grain.QUARTER,
        keys=(NODE, TIE.but(description="Intertie, where the node is a scheduling point.", optional=True), OCCURRENCE),
        measures=(
            price("supply_price", "MWh", "Reference price for virtual supply."),
            price("demand_price", "MWh", "Reference price for virtual demand."),
        ),
        market_result=False,
        obligations=(due("virtual-ref"),),
        evidence="BPM 12.1; Tariff 6.5.2.3.6",
    )
)

HISTORICAL_ACE = ship(
    Report(
        slug="historical-ace",
        title="Historical ACE Data",
        group="Prices",
        description="Area control error, published a year at a time. `market` gives the averaging period.",
        grain={"1MIN": Grain.MINUTE, "10MIN": Grain.TEN_MINUTES},
        measures=(number("mw", "MW", "Mean area control error.", inferred=True),),
        market_result=False,
        obligations=(due("ace"),),
        evidence="BPM 12.1; FERC Order 784. OASIS shows only the latest year; earlier ones are kept here.",
    )
)

FLEX_RAMP_REQUIREMENT_INPUTS = ship(
    Report(
        slug="flex-ramp-requirement-inputs",
        title="Flexible Ramp Requirements Inputs",
        first_view=opens_on(snapshot="T40MIN"),
        group="Prices",
        description="What went into each area's ramp sufficiency requirement, at each snapshot before the hour.",
        grain=Grain.FIFTEEN_MINUTES,
        markets=("FMM",),
        keys=(BAA, RAMP_TYPE, SNAPSHOT),
        measures=(
            number("requirement", "MW", "Ramp required."),
            number("credit", "MW", "Net exports going up, net imports going down."),
            number("net_import_capability", "MW", "Room for further imports."),
            number("net_export_capability", "MW", "Room for further exports.", inferred=True),
            number("diversity_benefit", "MW", "The area's share of what pooling uncertainty saves."),
        ),
        market_result=False,
        needs_reason=False,
        obligations=(due("base-tests"),),
        evidence="BPM 12.1, which lists net import capability twice; the second is taken to be net export.",
    )
)

CSP_OFFERS = ship(
    Report(
        slug="csp-offers",
        title="Competitive Solicitation Process Offer",
        group="Prices",
        description=(
            "Final offers of backstop capacity for each offer period, five quarters later. Technologies with fewer "
            "than three resources are pooled."
        ),
        grain=Grain.EVENT,
        keys=(
            text("solicitation", "ANNUAL, MONTHLY or INTRAMONTHLY."),
            text("generation_type", "Generation technology."),
            text("capability", "The resource adequacy offered: system, flexible or local."),
            OCCURRENCE,
        ),
        measures=(
            number("mw", "MW", "Capacity offered."),
            price("price", "kW-month", "Offer price.", inferred=True),
            integer("resources", "How many resources the row stands for.", inferred=True),
            text("flexible_category", "Category of flexible capacity."),
            text("local_area", "Local capacity area."),
        ),
        grouped=True,
        market_result=False,
        obligations=(due("capacity-offers"),),
        evidence="BPM 12.1",
    )
)
