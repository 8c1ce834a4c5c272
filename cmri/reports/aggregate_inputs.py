"""Resource-level facts that public totals are made from, and that no report of the manual holds."""

from functools import partial

import polars as pl

from cmri.columns import CRN, inferred, tab
from publishing import calendar
from publishing.declare import OPERATORS, Check, Grain, day, flag, number, price, ship, text
from publishing.declare.vocabulary import AREA, AS_REGION, CONSTRAINT, DIRECTION, INTERFACE, RESOURCE, SC_ID

report = partial(
    tab("Inputs to Public Totals"), market_result=False, retention=None, evidence="The layout is Gridpost's own"
)

TRADING_HUB = text("trading_hub", "Trading hub.", choices=("NP15", "ZP26", "SP15"))
FUELS = ("GAS", "OIL", "COAL", "NUCLEAR", "BIOMASS", "WASTE", "HYDRO", "WIND", "SOLAR", "GEOTHERMAL", "OTHER")

RESOURCE_LOCATIONS = ship(
    report(
        slug="resource-locations",
        title="Resource Locations",
        description="Where each resource is counted in public totals. Of rows that overlap, the later one applies.",
        grain=Grain.EFFECTIVE,
        keys=inferred(SC_ID, RESOURCE),
        measures=inferred(
            AREA.but(description="Its area in System Load and Resource Schedules, such as TAC_NORTH."),
            TRADING_HUB,
            AS_REGION.but(description="The one sub-region that its ancillary services are totalled under."),
            DIRECTION.but(description="I for an import, E for an export; otherwise empty.", choices=("I", "E")),
            flag("resource_adequacy", "It supplies resource adequacy capacity."),
        ),
    )
)

RESOURCE_OUTAGES = ship(
    report(
        slug="resource-outages",
        title="Resource Outages",
        description="Capacity that each generator will have out of service, as known on each report date.",
        grain=Grain.HOUR,
        keys=inferred(
            day("report_date", "The date of the snapshot."),
            SC_ID,
            RESOURCE,
            TRADING_HUB,
            text("fuel_type", "What it runs on.", choices=FUELS),
        ),
        measures=inferred(number("mw", "MW", "Capacity lost to outages and derates.")),
        needs_reason=False,
    )
)

_START, _END = pl.col("interval_start"), pl.col("interval_end")
_MINUTES = (_END - _START).dt.total_seconds() / 60

BEHIND_THE_METER_VALUES = ship(
    report(
        slug="behind-the-meter-values",
        title="Excess Behind the Meter Values",
        description="Metered energy that a load's customers sent to the grid, for 5, 15 or 60 minutes at a time.",
        grain=Grain.EVENT,
        keys=inferred(SC_ID, RESOURCE, AREA),
        measures=inferred(number("mwh", "MWh", "Excess production.")),
        checks=(
            Check(
                "it is not one meter interval of 5, 15 or 60 minutes",
                _END.is_null()
                | ~_MINUTES.is_in([5.0, 15.0, 60.0])
                | (calendar.local(_START).dt.minute() % _MINUTES != 0),
            ),
        ),
    )
)

INTERFACE_RATINGS = ship(
    report(
        slug="interface-ratings",
        title="Planned Interface Ratings",
        description="Each interface's capability and margins for coming hours, before outages and market results.",
        audiences=(OPERATORS,),
        grain=Grain.HOUR,
        keys=inferred(INTERFACE, DIRECTION, CONSTRAINT.but(optional=True)),
        measures=inferred(
            number("seasonal_ttc", "MW", "Total transfer capability for the season."),
            number("cbm", "MW", "Capacity benefit margin."),
            number("trm", "MW", "Transmission reliability margin."),
            number("unscheduled_rights", "MW", "Capacity reserved for transmission rights. Empty means none."),
        ),
        needs_reason=False,
    )
)

CSP_RESOURCE_OFFERS = ship(
    report(
        slug="csp-resource-offers",
        title="Competitive Solicitation Offers by Resource",
        description="Each resource's final offer of backstop capacity. A row's period is the offer period.",
        grain=Grain.EVENT,
        keys=inferred(
            SC_ID,
            RESOURCE,
            text("solicitation", "Which solicitation.", choices=("ANNUAL", "MONTHLY", "INTRAMONTHLY")),
            text("generation_type", "Generation technology."),
            text("capability", "The resource adequacy offered: system, flexible or local."),
        ),
        measures=inferred(number("mw", "MW", "Capacity offered."), price("price", "kW-month", "Offer price.")),
        grouped=True,
    )
)

TRANSMISSION_RIGHTS = ship(
    report(
        slug="transmission-rights",
        title="Transmission Rights",
        description="The terms of each existing contract (ETC) or ownership right (TOR): a percentage, or MW.",
        grain=Grain.EFFECTIVE,
        keys=inferred(SC_ID, CRN, INTERFACE, DIRECTION, text("right_type", "Kind of right.", choices=("ETC", "TOR"))),
        measures=inferred(
            number("percent", "%", "Its share of the hour's total transfer capability (TTC)."),
            number("mw", "MW", "Its full size, if it is not a share."),
            number("full_at_ttc", "MW", "The TTC below which that size shrinks in proportion. Empty if it is fixed."),
        ),
        checks=(Check("give either percent or mw", pl.col("percent").is_null() == pl.col("mw").is_null()),),
    )
)
