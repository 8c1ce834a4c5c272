"""The neighbouring balancing areas: transfers, ramping needs and sufficiency tests."""

from datetime import timedelta

import polars as pl

from gridpost.demo import fleet
from gridpost.demo.rows.lesser.recipes import (
    DEMAND,
    HOUR_ENDING,
    HOURS,
    IS_PEAK,
    LOSS_SHARE,
    PRICE,
    START,
    SUN,
    SWING,
    WIND,
    by,
    each,
    recipe,
)

AREAS = pl.DataFrame({"baa": fleet.WEIM_AREAS, "size": (0.12, 0.12, 0.09, 0.06)})
TIES = AREAS.select("size", from_baa="baa", to_baa=pl.lit("CISO"), tie=pl.col("baa") + "_TIE")
SNAPSHOTS = ["T75MIN", "T55MIN", "T40MIN"]
RAMPS, BOTH_WAYS, PERCENTILES = ["UP", "DOWN"], ["I", "E"], ["HIGH", "LOW"]
TECHNOLOGIES = ["Demand", "Solar", "Wind"]

SIZE = pl.col("size")
LOAD = DEMAND * SIZE
SOLAR_MW, WIND_MW = SUN * 9_000 * SIZE, WIND * 7_000 * SIZE
BASE_EXPORT = LOAD / 6
TRANSFER_LIMIT = 5_000 * SIZE
NET_EXPORT = TRANSFER_LIMIT * (0.35 + 0.3 * SWING - 0.9 * SUN)
"""The areas take the midday surplus, and send power back in the evening. It stays within the limit."""
TRANSFER = by("direction", E=NET_EXPORT, I=-NET_EXPORT).clip(0)
UNCERTAINTY = 0.025 * LOAD + 0.06 * SOLAR_MW
LOAD_CHANGE = 0.02 * LOAD * SWING * by("ramp_type", UP=1, DOWN=-1)
DIVERSITY = 0.3 * UNCERTAINTY
IS_SHORT = (pl.col("baa") == fleet.WEIM_AREAS[0]) & (HOUR_ENDING == 19)
FAILS = IS_SHORT & (pl.col("ramp_type") == "UP")
"""One area is short of upward ramp in the evening peak. Every report that could show it does."""
STATUS = pl.when(FAILS).then(pl.lit("Fail")).otherwise(pl.lit("Pass"))
SIGN = by("percentile", HIGH=1, LOW=-1)
TYPICAL_ERROR = SIZE * by("technology", Demand=600, Solar=900 * SUN, Wind=450)
CONFORMING = (0.02 * LOAD / 5).round() * 5

recipe("eim-hourly-base-loss", each(AREAS, snapshot=SNAPSHOTS), mw=LOAD * LOSS_SHARE)
recipe("transmission-loss", each(AREAS), mw=LOAD * LOSS_SHARE)
recipe("eim-base-nsi", each(AREAS), snapshot=by("market", DAM="DA").fill_null(""), mw=BASE_EXPORT)
recipe("eim-dynamic-nsi", each(AREAS), mw=BASE_EXPORT + NET_EXPORT)
recipe("eim-transfer-limits", each(AREAS, limit_type=PERCENTILES), mw=TRANSFER_LIMIT * by("limit_type", HIGH=1, LOW=-1))
recipe("eim-transfer-limits-by-tie", each(TIES, direction=BOTH_WAYS), mw=TRANSFER_LIMIT)
recipe("eim-transfer-by-tie", each(TIES, direction=BOTH_WAYS), mw=TRANSFER)
recipe("baa-ties", each(TIES), weim_transfer=True)
recipe(
    "net-weim-transfer-limits",
    each(AREAS, direction=["I"], cause=["Failed ramp test"]),
    only=IS_SHORT,
    mw=(-NET_EXPORT).clip(0),
)
recipe("baa-market-events", each(AREAS), only=IS_SHORT & (START.dt.minute() < 20), event_type="Contingency")
recipe(
    "scheduling-constraint-shadow-prices",
    each(AREAS),
    only=IS_SHORT,
    constraint=pl.col("baa"),
    constraint_type="BAA TRANSFER LOWER LIMIT",
    shadow_price=0.2 * PRICE.abs(),
)
recipe("constraint-relaxation-threshold", each(AREAS), mw=(250 * SIZE).round())
recipe("infeasibility", each(AREAS), only=IS_SHORT, mw=12 + 6 * SWING)
recipe("available-balance-capacity", each(AREAS), up=pl.when(IS_SHORT).then(200 * SIZE).otherwise(0), down=0.0)
recipe(
    "load-conforming advisory-load-conforming",
    each(AREAS),
    run_start=START - timedelta(minutes=37.5),
    mw=pl.when(IS_PEAK).then(CONFORMING).otherwise(0),
)
recipe("sufficiency-demand-forecast", each(AREAS), issued_at=START.dt.truncate("1h") - timedelta(minutes=80), mw=LOAD)
recipe(
    "load-base-schedules",
    each(AREAS),
    sc=pl.col("baa") + "_SC",
    resource=pl.col("baa") + "_LOAD",
    mw=LOAD * (1 - LOSS_SHARE),
)
recipe(
    "eim-after-the-fact-interchange",
    each(AREAS),
    resource=pl.col("baa") + "_INTERCHANGE",
    mwh=-BASE_EXPORT * HOURS,
)
recipe(
    "balancing-test-results",
    each(AREAS, snapshot=SNAPSHOTS),
    imbalance=LOAD * SWING * by("snapshot", T75MIN=0.018, T55MIN=0.009, T40MIN=0.004),
    passed=pl.col("imbalance").abs() <= 0.01 * LOAD,
)
recipe(
    "transmission-violation-tests",
    each(AREAS, snapshot=SNAPSHOTS),
    constraint=pl.col("baa") + "_MAIN_LINE",
    violation=pl.when(IS_SHORT, snapshot="T75MIN").then(18 + 6 * SWING).otherwise(0),
    passed=pl.col("violation") == 0,
)
recipe(
    "eim-bid-capacity",
    each(AREAS, hour_of_day=range(1, 25)),
    high_percentile=4 + (pl.col("hour_of_day") / 4 + SWING).sin(),
    low_percentile=-0.8 * pl.col("high_percentile"),
    bid_capacity=pl.col("high_percentile"),
)
recipe(
    "resource-bid-range-capacity",
    each(AREAS, ramp_type=RAMPS),
    sc=pl.col("baa") + "_SC",
    resource=pl.col("baa") + "_GENERATION",
    mw=0.2 * LOAD,
)

recipe(
    "flex-ramp-inputs-outputs flex-ramp-requirement-inputs",
    each(AREAS, ramp_type=RAMPS, snapshot=SNAPSHOTS),
    load_change=LOAD_CHANGE,
    uncertainty=UNCERTAINTY,
    diversity_benefit=DIVERSITY,
    credit=0.0,
    net_import_capability=TRANSFER_LIMIT + NET_EXPORT,
    net_export_capability=TRANSFER_LIMIT - NET_EXPORT,
    requirement=(LOAD_CHANGE + UNCERTAINTY - DIVERSITY).clip(0),
    ramp_capacity=pl.when(FAILS).then((pl.col("requirement") - 15).clip(0)).otherwise(0.12 * LOAD),
    test_status=STATUS,
)
recipe(
    "eim-rse-capacity-test",
    each(AREAS, ramp_type=RAMPS),
    load_forecast=LOAD,
    generation_base=LOAD + BASE_EXPORT,
    import_base=0.05 * LOAD,
    export_base=0.05 * LOAD + BASE_EXPORT,
    net_interchange=-BASE_EXPORT,
    uncertainty=UNCERTAINTY,
    requirement=UNCERTAINTY,
    bid_range_capacity=0.2 * LOAD,
    test_status="Pass",
)
recipe(
    "flex-ramp-test-groups",
    each(AREAS, ramp_type=RAMPS),
    test_status=STATUS,
    baa_group=pl.when(FAILS).then("baa").otherwise(pl.lit("EIM_AREA")),
)
recipe(
    "flex-ramp-requirements",
    each(AREAS, ramp_type=RAMPS),
    net_demand_movement=LOAD_CHANGE,
    uncertainty=UNCERTAINTY,
    requirement=LOAD_CHANGE + UNCERTAINTY,
)
recipe(
    "flex-ramp-constraint-results",
    each(AREAS),
    up_requirement=UNCERTAINTY,
    up_shadow_price=pl.when(IS_SHORT).then(0.2 * PRICE.abs()).otherwise(0),
    down_requirement=0.8 * UNCERTAINTY,
    down_shadow_price=0.0,
    run_start=START - timedelta(minutes=37.5),
)
recipe(
    "flex-ramp-forecasts",
    each(AREAS, technology=TECHNOLOGIES),
    mw=by("technology", Demand=LOAD, Solar=SOLAR_MW, Wind=WIND_MW),
)
recipe(
    "flex-ramp-thresholds",
    each(AREAS, method=["HISTOGRAM", "MOSAIC"], percentile=PERCENTILES),
    mw=SIGN * SIZE * by("method", HISTOGRAM=1_800, MOSAIC=2_400),
)
recipe("uncertainty-movement", each(AREAS, category=["Supply"]), mw=0.01 * (SOLAR_MW + WIND_MW) * SWING)
recipe("flex-ramp-histograms", each(AREAS, technology=TECHNOLOGIES, percentile=PERCENTILES), mw=SIGN * TYPICAL_ERROR)
recipe(
    "flex-ramp-polynomials",
    each(AREAS, technology=TECHNOLOGIES, percentile=PERCENTILES),
    quadratic=-SIGN * 1e-6 * (2 + SWING),
    linear=SIGN * (0.02 + 0.005 * SWING),
    intercept=SIGN * TYPICAL_ERROR / 2,
)
recipe(
    "flex-ramp-surplus-curves",
    each(AREAS, ramp_type=RAMPS, segment=[1, 2, 3]),
    mw=UNCERTAINTY * pl.col("segment") / 3,
    price=pl.col("segment") ** 2 * by("ramp_type", UP=25.0, DOWN=4.0),
)

recipe("edam-baa-composition", each(AREAS), baa_group="EDAM_AREA")
recipe("edam-wind-solar-forecast", each(AREAS), solar_mw=SOLAR_MW, wind_mw=WIND_MW)
recipe("edam-net-export-constraints", each(AREAS), confidence_factor=0.95, reliability_margin=0.03 * LOAD)
recipe(
    "edam-sufficiency-tests",
    each(AREAS, ramp_type=RAMPS),
    requirement=LOAD + UNCERTAINTY * by("ramp_type", UP=2, DOWN=-2),
    insufficiency=0.0,
    test_status="Pass",
)
recipe(
    "edam-tagged-energy",
    each(AREAS, direction=BOTH_WAYS),
    scheduled_mw=0.05 * LOAD + by("direction", I=0, E=BASE_EXPORT),
    tagged_mw=pl.col("scheduled_mw") * (0.98 + 0.02 * SWING),
)
recipe(
    "edam-transfers",
    each(AREAS, product=["EN", "IRU"], direction=BOTH_WAYS),
    mw=TRANSFER * by("product", EN=1.0, IRU=0.1),
)
recipe(
    "imbalance-reserve-awards",
    each(AREAS, product=["IRU", "IRD"]),
    requirement=UNCERTAINTY * by("product", IRU=2.0, IRD=1.6),
    award_mw=pl.col("requirement"),
)
