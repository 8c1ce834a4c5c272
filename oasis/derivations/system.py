"""Mitigation status, outages, excess production and commitments."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import date, datetime

import polars as pl

from cmri.reports.aggregate_inputs import BEHIND_THE_METER_VALUES, RESOURCE_OUTAGES
from cmri.reports.day_ahead import DA_MPM_RESULTS
from cmri.reports.post_market import COMMITMENT_COST_DETAILS
from cmri.reports.real_time import FMM_MPM_RESULTS, HASP_MPM_RESULTS
from oasis.derivations.inputs import HOUR_START, MW, RESOURCE_LISTINGS, START, UNIT, derives, resources_on, within_iso
from oasis.derivations.totals import RUN, totals_and_parts
from oasis.formulas import tidy
from oasis.reports.energy_system import AGGREGATED, EBTMP, GENERATION_OUTAGES, MPM_STATUS
from oasis.reports.resource_adequacy import RA_MINIMUM_LOAD
from publishing import calendar, gate
from publishing.declare import Grain
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.derive import Derivation, rows_on, ship
from publishing.models import Publication
from publishing.support.conf import Setting

METER_DEADLINE = Setting(
    "GRIDPOST_METER_DEADLINE", 52, "Business Days after the trade date at whose end meter data is final."
)
FUEL_CATEGORIES = {
    **dict.fromkeys(("GAS", "OIL", "COAL", "NUCLEAR", "BIOMASS", "WASTE"), "Thermal"),
    **dict.fromkeys(("WIND", "SOLAR", "GEOTHERMAL"), "Renewable"),
    "HYDRO": "Hydro",
    "OTHER": "Not Avail",
}
MITIGATED_BIDS = {"DAM": DA_MPM_RESULTS, "HASP": HASP_MPM_RESULTS, "FMM": FMM_MPM_RESULTS}


@derives(MPM_STATUS, *MITIGATED_BIDS.values())
def mitigation_status(day: date) -> pl.DataFrame:
    """Only mitigated bids are handed in, so an interval is known to have none once a later one has some."""
    markets = []
    for market, report in MITIGATED_BIDS.items():
        mitigated = rows_on(report, day)["interval_start"].unique()
        starts = pl.DataFrame({"interval_start": calendar.starts(day, report.finest_grain)})
        status = starts.with_columns(market=pl.lit(market), mitigated=START.is_in(mitigated.implode()))
        has_run = pl.col("mitigated").any() if market == "DAM" else pl.col("mitigated").cum_sum(reverse=True) > 0
        markets.append(status.filter(has_run))
    return pl.concat(markets)


@derives(GENERATION_OUTAGES, RESOURCE_OUTAGES)
def generation_outages(day: date) -> pl.DataFrame:
    by_fuel = pl.col("fuel_type").replace_strict(FUEL_CATEGORIES, return_dtype=pl.String)
    category = pl.when(pl.col("trading_hub") == "ZP26").then(pl.lit(AGGREGATED)).otherwise(by_fuel)
    outages = rows_on(RESOURCE_OUTAGES, day).drop_nulls("mw")
    return outages.group_by("interval_start", "report_date", "trading_hub", fuel_category=category).agg(tidy(MW.sum()))


def meter_deadline(day: date) -> datetime:
    return calendar.at(calendar.add_business_days(day, METER_DEADLINE.get()) + calendar.DAY)


def excess_production(day: date) -> pl.DataFrame:
    in_time = replace(Query.days(day), as_of=meter_deadline(day))
    values = gate.read(SYSTEM, BEHIND_THE_METER_VALUES, in_time).frame().drop_nulls("mwh")
    return values.group_by(HOUR_START, "area").agg(tidy(pl.col("mwh").sum()))


def _until_frozen(publication: Publication) -> Iterable[date | None]:
    day = publication.trade_date
    return [day] if day and publication.published_at < meter_deadline(day) else []


ship(
    Derivation(
        output=EBTMP,
        inputs=(BEHIND_THE_METER_VALUES,),
        compute=excess_production,
        affects=_until_frozen,
        release_at=meter_deadline,
    )
)


@derives(RA_MINIMUM_LOAD, COMMITMENT_COST_DETAILS, context=RESOURCE_LISTINGS, within=Grain.HOUR, withholds=True)
def commitments(day: date) -> pl.DataFrame:
    costs = rows_on(COMMITMENT_COST_DETAILS, day).filter("iso_committed")
    by_hour = costs.group_by(HOUR_START, "market", *UNIT).agg(pl.col("minimum_load_cost", "start_up_cost").sum())
    is_ra = pl.col("resource_adequacy").fill_null(value=False)
    units = within_iso(by_hour, resources_on(day)).with_columns(
        committed_mw="pmax",
        minimum_load_mw="pmin",
        units=1.0,
        scope=pl.when(is_ra).then(pl.lit("RA")).otherwise(pl.lit("OTHER")),
    )
    # One unit of unknown size makes its hour's capacity unknown.
    sizes = (
        pl.when(pl.col(name).is_not_null().all().over(RUN)).then(name) for name in ("committed_mw", "minimum_load_mw")
    )
    shared = ["committed_mw", "units", "minimum_load_cost", "start_up_cost"]
    sums = totals_and_parts(units.with_columns(sizes), [], "scope", "ALL", [*shared, "minimum_load_mw"])
    ra = sums.filter(scope="RA").select(*RUN, pl.col(shared).name.prefix("ra_"))
    markets = sums.filter(scope="ALL").drop("scope").join(ra, on=RUN, how="left")
    return pl.concat([markets, _over_markets(markets, units)], how="diagonal")


def _over_markets(markets: pl.DataFrame, units: pl.DataFrame) -> pl.DataFrame:
    """Totals of what is published, and only where no market's figure is missing."""
    names = RA_MINIMUM_LOAD.measure_names
    every = units.select(RUN).unique().join(markets, on=RUN, how="left")
    sums = every.group_by("interval_start").agg(
        pl.when(pl.col(n).null_count() == 0).then(tidy(pl.col(n).sum())) for n in names
    )
    return sums.drop_nulls("units").with_columns(market=pl.lit("ALL"))
