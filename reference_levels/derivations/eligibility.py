"""Minimum load cost eligibility under the tolerance band (tariff 11.8.2.1.2, 11.8.3.1.2 and 11.8.4.1.2).

The day-ahead (IFM), RUC and real-time commitments are each tested against their own market's bids. The first of them
that holds the interval takes its cost, unless a later one puts a multi-stage plant in another configuration (11.8.1.3).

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
HOUR = ["hour", *RESOURCE]
COMMITMENTS = {
    "IFM": ("ifm_commitment", "ifm_configuration"),
    "RUC": ("ruc_commitment", "ruc_configuration"),
    "RTM": ("commitment", "committed_configuration"),
}


def eligibility(day: date) -> pl.DataFrame:
    snapshot, problems = Snapshot(day, ledger.position(), conf.constants()), Problems(MINIMUM_LOAD_ELIGIBILITY, day)
    constants = snapshot.constants
    plants = snapshot.in_force(master_file.RESOURCES).drop_nulls("pmax")
    stages = snapshot.in_force(master_file.CONFIGURATIONS)
    single = plants.join(stages, on=RESOURCE, how="anti").with_columns(configuration=pl.lit(""))
    minimums = pl.concat(units.select(*RESOURCE, "configuration", "pmin") for units in (single, stages)).drop_nulls()
    band = pl.max_horizontal(float(constants.tolerance_mw), float(constants.tolerance_share) * pl.col("pmax"))
    bands = plants.select(*RESOURCE, band=band)

    metered = snapshot.in_force(METERED_COMMITMENTS).drop_nulls("meter")
    committed = _each_commitment(metered)
    registered = minimums.join(bands, on=RESOURCE).rename({"configuration": "committed"})
    unknown = committed.join(registered, on=[*RESOURCE, "committed"], how="anti")
    for name in unknown["resource"].unique():
        problems.note(name, "not published, because its SC has registered no pmin and pmax for what was committed")
    problems.tell_operator()

    rows = metered.join(unknown, on=INTERVAL, how="anti").join(bands, on=RESOURCE)
    tested = _tested(committed.join(bands, on=RESOURCE), minimums, _bids(snapshot))
    for period in COMMITMENTS:
        results = pl.col("on", "metered_configuration", "cost").name.prefix(f"{period}_")
        rows = rows.join(tested.filter(period=period).select(*INTERVAL, results), on=INTERVAL, how="left")
    rows = _settled(rows.with_columns(commitment_period=_period()))
    rows = rows.with_columns(tolerance_band=(pl.col("band") / INTERVALS_IN_HOUR).round(6))
    return rows.select(*MINIMUM_LOAD_ELIGIBILITY.order, *MINIMUM_LOAD_ELIGIBILITY.measure_names)


def _each_commitment(metered: pl.DataFrame) -> pl.DataFrame:
    """Return a row for each commitment in each interval. A reading with none is tested as a real-time one."""
    has_none = pl.all_horizontal(pl.col(who).is_null() for who, _ in COMMITMENTS.values())
    return pl.concat(
        metered.filter(pl.col(who).is_not_null() | (has_none & (period == "RTM"))).select(
            *INTERVAL, "meter", period=pl.lit(period), committed=pl.col(configuration).fill_null("")
        )
        for period, (who, configuration) in COMMITMENTS.items()
    )


def _bids(snapshot: Snapshot) -> pl.DataFrame:
    """Return the configurations that were bid for each kind of commitment, with their costs."""
    bids = snapshot.in_force(MINIMUM_LOAD_BIDS).rename({"interval_start": "hour"})
    is_day_ahead = pl.col("da_min_load_cost").is_not_null()
    real_time = bids.filter(pl.col("min_load_cost").is_not_null() | ~is_day_ahead)
    day_ahead = bids.filter(is_day_ahead | ~is_day_ahead.any().over(HOUR))
    day_ahead = day_ahead.with_columns(min_load_cost=pl.coalesce("da_min_load_cost", "min_load_cost"))
    return pl.concat(
        rows.select(*HOUR, "configuration", "min_load_cost", period=pl.lit(period), was_bid=True)
        for period, rows in (("IFM", day_ahead), ("RUC", day_ahead), ("RTM", real_time))
    )


def _tested(committed: pl.DataFrame, minimums: pl.DataFrame, bids: pl.DataFrame) -> pl.DataFrame:
    """Return whether each commitment was met, in which configuration, and what it would then be paid."""
    is_committed = pl.col("configuration") == pl.col("committed")
    # Rounded, so that binary noise cannot put a reading on the band's edge outside it.
    margin = (pl.col("meter") * INTERVALS_IN_HOUR - pl.col("pmin") + pl.col("band")).round(9)
    reached = (pl.col("meter") > 0) & (margin >= 0)
    tested = (
        committed.with_columns(hour=calendar.floors(pl.col("interval_start"), calendar.Grain.HOUR))
        .join(minimums, on=RESOURCE)
        .join(bids, on=[*HOUR, "configuration", "period"], how="left")
        .filter(is_committed | pl.col("was_bid").is_not_null())
        .sort("pmin", is_committed, "configuration")
        .group_by(*INTERVAL, "period")
        .agg(
            on=reached.any(),
            metered_configuration=pl.col("configuration").filter(reached).last(),
            metered_cost=pl.col("min_load_cost").filter(reached).last(),
            committed_cost=pl.col("min_load_cost").filter(is_committed).first(),
        )
    )
    lower = pl.when(pl.col("metered_cost") < pl.col("committed_cost")).then("metered_cost").otherwise("committed_cost")
    cents = (lower / INTERVALS_IN_HOUR).round(9).round(2, mode="half_away_from_zero")
    return tested.with_columns(cost=pl.when("on").then(cents).otherwise(0.0))


def _period() -> pl.Expr:
    """Return the commitment by the ISO that an interval is settled under, if any."""
    ifm, ruc, rtm = (pl.col(who).fill_null("") for who, _ in COMMITMENTS.values())
    ifm_stage, ruc_stage, rtm_stage = (pl.col(stage).fill_null("") for _, stage in COMMITMENTS.values())
    is_ruc = (ruc == "ISO") & (ifm != "RMR") & ((ifm == "") | (ruc_stage != ifm_stage))
    day_ahead = pl.when(is_ruc).then(pl.lit("RUC")).when(ifm == "ISO").then(pl.lit("IFM"))
    day_ahead_stage = pl.when(is_ruc).then(ruc_stage).otherwise(ifm_stage)

    is_multi_stage = rtm_stage != ""
    is_only_real_time = (ifm == "") & (ruc == "")
    goes_further = is_multi_stage & (day_ahead.is_null() | (rtm_stage != day_ahead_stage))
    is_rtm = (rtm == "ISO") & (ifm != "RMR") & (ruc != "RMR") & (is_only_real_time | goes_further)
    return pl.when(is_rtm).then(pl.lit("RTM")).otherwise(day_ahead)


def _settled(rows: pl.DataFrame) -> pl.DataFrame:
    period = pl.col("commitment_period").fill_null("")

    def of_the_period(name: str) -> pl.Expr:
        """Where no commitment counts, the test of the latest is shown."""
        latest = pl.coalesce(
            pl.when(pl.col(f"{each}_on").is_not_null()).then(pl.lit(each)) for each in reversed(COMMITMENTS)
        )
        shown = pl.coalesce("commitment_period", latest)
        return pl.coalesce(pl.when(shown == each).then(f"{each}_{name}") for each in COMMITMENTS)

    # If real time moves a plant that the ISO committed day-ahead, that cost stands and real time has the difference.
    keeps_ifm = pl.col("ifm_commitment").eq_missing("ISO") & period.is_in(["IFM", "RTM"])
    ifm_cost = pl.when(keeps_ifm).then("IFM_cost").otherwise(0.0)
    ruc_cost = pl.when(period == "RUC").then("RUC_cost").otherwise(0.0)
    rtm_cost = pl.when((period == "RTM") & pl.col("RTM_on")).then(pl.col("RTM_cost") - ifm_cost).otherwise(0.0)
    return rows.with_columns(
        on=of_the_period("on"),
        metered_configuration=of_the_period("metered_configuration"),
        eligible=of_the_period("on") & (period != ""),
        ifm_cost=ifm_cost,
        ruc_cost=ruc_cost,
        rtm_cost=rtm_cost.round(2),
        cost=(ifm_cost + ruc_cost + rtm_cost).round(2),
    )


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
