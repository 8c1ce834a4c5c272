"""Transmission: capacity, its use, and outages."""

import polars as pl

from oasis import formulas
from publishing import calendar
from publishing.declare import (
    EVENT_DRIVEN,
    OCCURRENCE,
    Grain,
    Report,
    due,
    instant,
    number,
    opens_on,
    ship,
    text,
)
from publishing.declare.vocabulary import (
    BAA,
    CONSTRAINT,
    DIRECTION,
    INTERFACE,
)

GROUP = "Transmission"

LINE = (INTERFACE, DIRECTION, CONSTRAINT.but(description="The interface's constraint, where named.", optional=True))
BY_MARKET = {"DAM": Grain.HOUR, "HASP": Grain.HOUR, "FMM": Grain.FIFTEEN_MINUTES}
ATC = number("atc", "MW", "Available transfer capability. Negative when the interface is oversubscribed.")
TRM = number("trm", "MW", "Transmission reliability margin.")
USAGE = (
    number("seasonal_ttc", "MW", "Total transfer capability (TTC) for the season."),
    number("derate", "MW", "Capability lost to outages, which OASIS calls the constraint."),
    number("hourly_ttc", "MW", "Seasonal TTC less the derate."),
    number("cbm", "MW", "Capacity benefit margin."),
    number("trm_loop_flow", "MW", "Reliability margin for unscheduled flow."),
    number("trm_topology", "MW", "Reliability margin for forced outages."),
    number("trm_path_interaction", "MW", "Reliability margin for simultaneous flows on other paths."),
    TRM,
    number("market_transfer_capability", "MW", "Seasonal TTC less the reliability margin and the derate."),
    number("as_imports", "MW", "Capacity held for ancillary services from imports."),
    number("scheduled_energy", "MW", "Net energy scheduled in this direction."),
    number("unscheduled_rights", "MW", "Transmission rights reserved but not scheduled."),
    ATC,
)

CURRENT_TRANSMISSION_USAGE = ship(
    Report(
        slug="current-transmission-usage",
        title="Current Transmission Usage",
        first_view=opens_on("scheduled_energy", "atc", "hourly_ttc", direction="I"),
        group=GROUP,
        description=(
            "The latest view of each interface's capacity and use, from seven days ahead. It is revised as outages "
            "and market results arrive."
        ),
        grain=Grain.HOUR,
        keys=LINE,
        measures=(
            *USAGE,
            text("source_market", "The latest market reflected in the row, or PLANNED before any has run."),
        ),
        formulas=formulas.TRANSFER_CAPABILITY,
        market_result=False,
        needs_reason=False,
        obligations=(due("usage-7da"), due("network-2da")),
        evidence="BPM 12.2; tariff 6.5.2.3.2",
    )
)

TRANSMISSION_INTERFACE_USAGE = ship(
    Report(
        slug="transmission-interface-usage",
        title="Transmission Interface Usage",
        first_view=opens_on("scheduled_energy", "atc", "hourly_ttc", market="DAM", direction="I"),
        group=GROUP,
        description="Capacity, margins, rights and schedules on each interface, as each market run left them.",
        grain=BY_MARKET,
        keys=LINE,
        measures=USAGE,
        formulas=formulas.TRANSFER_CAPABILITY,
        obligations=(due("dam-public", "DAM"),),
        evidence="BPM 12.2. The HASP and FMM interval lengths are inferred",
    )
)

MARKET_ATC = ship(
    Report(
        slug="market-atc",
        title="Market Available Transfer Capacity",
        first_view=opens_on(market="DAM", direction="I"),
        group=GROUP,
        description="Transfer capability left on each interface after each market run.",
        grain=BY_MARKET,
        keys=LINE,
        measures=(ATC,),
        obligations=(due("dam-public", "DAM"), due("atc-rt", "HASP")),
        evidence="BPM 12.2; tariff appendix L.2",
    )
)


LISTING_MARK = " ~ listing "


def _number_listings(rows: pl.DataFrame) -> pl.DataFrame:
    """OASIS may list one outage twice from the same start, with different ends. A mark on the name keeps both."""
    end, outage = pl.col("interval_end").fill_null(calendar.FOREVER), pl.col("outage")
    rank = end.rank("dense").over("interval_start", "interface", "direction", "outage")
    return rows.with_columns(pl.when(rank > 1).then(outage + LISTING_MARK + rank.cast(pl.String)).otherwise(outage))


TRANSMISSION_OUTAGES = ship(
    Report(
        slug="transmission-outages",
        title="Transmission Outages",
        group=GROUP,
        description="Planned and actual outages, with the rating each leaves on an interface.",
        grain=Grain.EVENT,
        keys=(
            INTERFACE,
            DIRECTION,
            text("outage", "The outage's reference or equipment.", optional=True),
        ),
        measures=(
            number("curtailed_rating", "MW", "The interface's rating during the outage."),
            text("notes", "What is out, and why."),
            text("audit_type", "The kind of change that OASIS last recorded."),
            instant("updated_at", "When the source last changed the record."),
            text("updated_by", "Who or what changed it."),
            text("record_status", "The record's status at the source."),
        ),
        grouped=True,
        prepare=_number_listings,
        market_result=False,
        needs_reason=False,
        obligations=(due("outages-da"), due("outages-rt")),
        evidence="BPM 12.2; tariff 6.5.4.2.1",
    )
)

NET_WEIM_TRANSFER_LIMITS = ship(
    Report(
        slug="net-weim-transfer-limits",
        title="Net WEIM Transfer Limits",
        first_view=opens_on(market="RTD"),
        group=GROUP,
        description="Caps on an area's net transfer after a failed sufficiency test, a contingency or a manual lock.",
        grain={"FMM": Grain.FIFTEEN_MINUTES, "RTD": Grain.FIVE_MINUTES},
        keys=(BAA, DIRECTION, text("cause", "Why the limit applies.", inferred=True)),
        measures=(number("mw", "MW", "Net transfer limit.", inferred=True),),
        market_result=False,
        needs_reason=False,
        obligations=EVENT_DRIVEN,
        evidence="BPM 12.2",
    )
)


def _end_by_horizon(rows: pl.DataFrame) -> pl.DataFrame:
    day, month = (calendar.ends(pl.col("interval_start"), grain) for grain in (Grain.DAY, Grain.MONTH))
    return rows.with_columns(pl.col("interval_end").fill_null(pl.when(horizon="DAILY").then(day).otherwise(month)))


ATC_PWT = ship(
    Report(
        slug="atc-pwt",
        title="ATC for PWT Requests",
        first_view=opens_on("atc"),
        group=GROUP,
        description=(
            "Capacity open to new priority wheel-through (PWT) awards, by month for a year and by day for a week."
        ),
        grain=Grain.EVENT,
        keys=(
            CONSTRAINT,
            DIRECTION,
            text("horizon", "Whether the row covers a day or a month.", choices=("DAILY", "MONTHLY")),
            OCCURRENCE,
        ),
        measures=(
            number("ttc", "MW", "Total transfer capability."),
            number("etc", "MW", "Existing transmission commitments.", inferred=True),
            number("nln", "MW", "Capacity set aside for native load needs."),
            number("pwt", "MW", "Priority wheel-throughs already awarded."),
            TRM,
            ATC,
        ),
        formulas=(formulas.WHEEL_THROUGH_ATC,),
        prepare=_end_by_horizon,
        market_result=False,
        needs_reason=False,
        obligations=(due("atc-pwt"),),
        evidence="BPM 12.2",
    )
)

PWT_RESALES = ship(
    Report(
        slug="pwt-resales",
        title="PWT Resale Transactions",
        group=GROUP,
        description="Priority wheel-through awards sold on to another party.",
        grain=Grain.EVENT,
        keys=(
            text("transaction", "The resale's reference.", inferred=True),
            CONSTRAINT.but(inferred=True),
            DIRECTION.but(inferred=True),
            OCCURRENCE,
        ),
        measures=(
            text("seller", "Who sold the priority.", inferred=True),
            text("buyer", "Who bought it.", inferred=True),
            number("mw", "MW", "Capacity resold.", inferred=True),
        ),
        market_result=False,
        obligations=EVENT_DRIVEN,
        evidence="Named on the OASIS site only; no file has been seen, so every column is inferred",
    )
)

ETC_TOR_ALLOCATIONS = ship(
    Report(
        slug="etc-tor-allocations",
        title="ETC and TOR Allocation",
        first_view=opens_on(market="DAM", direction="I"),
        group=GROUP,
        description=(
            "Capacity reserved for existing transmission contracts (ETC) and transmission ownership rights (TOR)."
        ),
        grain=Grain.HOUR,
        markets=("DAM", "RTM"),
        keys=(INTERFACE, DIRECTION, text("right_type", "ETC or TOR.", inferred=True)),
        measures=(number("mw", "MW", "Capacity reserved."),),
        market_result=False,
        needs_reason=False,
        obligations=(due("etc-tor"),),
        evidence="Tariff appendix L.1.3 and L.1.4",
    )
)

ATC_DOCUMENTS = ship(
    Report(
        slug="atc-documents",
        title="ATC Implementation Document (ATCID) and TRMID",
        group=GROUP,
        description="The documents that set out how transfer capability and its margins are worked out.",
        grain=Grain.STATIC,
        keys=(
            text("document", "Its name, such as ATCID or TRMID.", inferred=True),
            text("edition", "Its version.", inferred=True),
        ),
        measures=(
            text("url", "Where the original is kept.", inferred=True),
            text("content", "Its text.", inferred=True),
        ),
        market_result=False,
        obligations=EVENT_DRIVEN,
        evidence="Tariff appendix L.2 and L.3",
    )
)
