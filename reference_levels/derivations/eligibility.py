"""Minimum load cost eligibility under the tolerance band (tariff 11.8.2.1.2).

There is a row for every resource and five minutes, so this one is worked in Polars and not in decimals.
"""

from datetime import date

import polars as pl

from cmri.reports import master_file
from cmri.reports.dispatch import METERED_COMMITMENTS, MINIMUM_LOAD_BIDS, MINIMUM_LOAD_ELIGIBILITY
from publishing import calendar, derive, gate, ledger
from publishing.declare.viewers import SYSTEM
from publishing.models import Publication
from reference_levels import conf
from reference_levels.daily import ship
from reference_levels.problems import Problems
from reference_levels.snapshot import Snapshot

INTERVALS_IN_HOUR = 12
RESOURCE = ["sc", "resource"]
INTERVAL = ["interval_start", *RESOURCE]


def eligibility(day: date) -> pl.DataFrame:
    snapshot, problems = Snapshot(day, ledger.position(), conf.constants()), Problems(MINIMUM_LOAD_ELIGIBILITY, day)
    constants = snapshot.constants
    plants = snapshot.in_force(master_file.RESOURCES).drop_nulls("pmax")
    stages = snapshot.in_force(master_file.CONFIGURATIONS)
    single = plants.join(stages, on=RESOURCE, how="anti").with_columns(configuration=pl.lit(""))
    minimums = pl.concat(units.select(*RESOURCE, "configuration", "pmin") for units in (single, stages)).drop_nulls()
    band = pl.max_horizontal(float(constants.tolerance_mw), float(constants.tolerance_share) * pl.col("pmax"))
    bids = snapshot.in_force(MINIMUM_LOAD_BIDS).select(
        *RESOURCE, "configuration", "min_load_cost", hour="interval_start", was_bid=True
    )

    metered = snapshot.in_force(METERED_COMMITMENTS).drop_nulls("meter")
    metered = metered.with_columns(configuration=pl.col("committed_configuration").fill_null(""))
    known = metered.join(minimums, on=[*RESOURCE, "configuration"], how="semi").join(
        plants.select(*RESOURCE, band=band), on=RESOURCE
    )
    for name in metered.join(known, on=INTERVAL, how="anti")["resource"].unique():
        problems.note(name, "not published, because its SC has registered no pmin and pmax for what was committed")
    problems.tell_operator()

    is_committed = pl.col("configuration") == pl.col("committed")
    # Rounded, so that binary noise cannot put a reading on the band's edge outside it.
    margin = (pl.col("meter") * INTERVALS_IN_HOUR - pl.col("pmin") + pl.col("band")).round(9)
    reached = (pl.col("meter") > 0) & (margin >= 0)
    tested = (
        known.rename({"configuration": "committed"})
        .with_columns(hour=calendar.floors(pl.col("interval_start"), calendar.Grain.HOUR))
        .join(minimums, on=RESOURCE)
        .join(bids, on=[*RESOURCE, "configuration", "hour"], how="left")
        .filter(is_committed | pl.col("was_bid").is_not_null())
        .sort("pmin", is_committed, "configuration")
        .group_by(INTERVAL)
        .agg(
            on=reached.any(),
            metered_configuration=pl.col("configuration").filter(reached).last(),
            metered_cost=pl.col("min_load_cost").filter(reached).last(),
            committed_cost=pl.col("min_load_cost").filter(is_committed).first(),
        )
    )
    eligible = pl.col("on") & pl.col("commitment").eq_missing("ISO")
    lower = pl.when(pl.col("metered_cost") < pl.col("committed_cost")).then("metered_cost").otherwise("committed_cost")
    cents = (lower / INTERVALS_IN_HOUR).round(9).round(2, mode="half_away_from_zero")
    rows = known.join(tested, on=INTERVAL).with_columns(
        tolerance_band=(pl.col("band") / INTERVALS_IN_HOUR).round(6),
        eligible=eligible,
        cost=pl.when(eligible).then(cents).otherwise(0.0),
    )
    return rows.select(*MINIMUM_LOAD_ELIGIBILITY.order, *MINIMUM_LOAD_ELIGIBILITY.measure_names)


def _affects(publication: Publication) -> list[date | None]:
    metered = gate.ledger_for(SYSTEM).filter(report=METERED_COMMITMENTS.slug)
    if publication.trade_date:
        metered = metered.filter(trade_date=publication.trade_date)
    else:
        metered = metered.filter(period_end__gt=publication.period_start)
    return list(metered.values_list("trade_date", flat=True).distinct())


ship(
    derive.Derivation(
        output=MINIMUM_LOAD_ELIGIBILITY,
        inputs=(METERED_COMMITMENTS, MINIMUM_LOAD_BIDS, master_file.RESOURCES, master_file.CONFIGURATIONS),
        compute=eligibility,
        affects=_affects,
    )
)
