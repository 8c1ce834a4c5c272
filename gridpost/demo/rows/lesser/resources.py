"""Each resource's lesser results, worked out from its dispatch."""

from datetime import timedelta

import polars as pl

from gridpost.demo import fleet
from gridpost.demo.market import Run
from gridpost.demo.rows import private
from gridpost.demo.rows.lesser.recipes import (
    HOURS,
    IS_PEAK,
    MW,
    PRICE,
    START,
    SWING,
    by,
    each,
    later,
    local_start,
    recipe,
    where,
)
from gridpost.demo.rows.lesser.system import IN_CONTINGENCY, MILEAGE_MULTIPLIER, UPLIFT
from gridpost.demo.rows.models import Build
from publishing import calendar
from reference_levels.simulated import fleet as registered

KIND, PMIN, PMAX, RESOURCE = pl.col("kind"), pl.col("pmin"), pl.col("pmax"), pl.col("resource")
GAS = where(private.output, KIND == "GAS")
GAS_PLANTS = where(GAS, pl.col("registered"))
SHIFTERS = pl.DataFrame({"sc": fleet.SCS[:2], "resource": [f"{sc}_PHASE_SHIFTER" for sc in fleet.SCS[:2]]})
RUN_START = START - timedelta(minutes=37.5)
MINIMUM_LOAD_PRICE = 48


def unit(name: str) -> Build:
    return where(private.output, RESOURCE.eq(name))


def _movement(run: Run) -> pl.DataFrame:
    """The change to the next interval's dispatch."""
    step = timedelta(seconds=run.grain.seconds or 0)
    following = Run(run.market, run.grain, run.start + step, run.end + step, run.book)
    rows = private.output(run).with_columns(forecasted_movement=(following.generation - run.generation).ravel())
    # Alone in its area, it would keep that area's total from being published.
    return rows.filter(RESOURCE != "SIM_GAS_WEIM")


recipe(
    "resource-movement",
    _movement,
    uncertainty_movement=pl.when(KIND.is_in(["SOLAR", "WIND"])).then(0.01 * MW * SWING).otherwise(0),
)
recipe(
    "resource-outages",
    each(pl.DataFrame({"sc": fleet.SCS}), trading_hub=["NP15", "SP15"], fuel_type=["GAS", "HYDRO", "SOLAR"]),
    report_date=calendar.local(START).dt.date() - timedelta(days=1),
    resource=pl.format("{}_{}_{}", "sc", "fuel_type", "trading_hub"),
    _day=pl.col("report_date").dt.ordinal_day(),
    mw=(by("fuel_type", GAS=420, HYDRO=160, SOLAR=70) * by("trading_hub", NP15=0.8, SP15=1.1))
    * (1 + 0.25 * (pl.col("_day") / 3).sin()),
)
recipe(
    "da-mpm-results hasp-mpm-results fmm-mpm-results",
    each(where(GAS, pl.col("node").str.starts_with("SIM_BAY")), segment=[1, 2]),
    mw=pl.when(segment=1).then(PMIN).otherwise(PMAX),
    configuration="",
    price=38.0 + 9 * pl.col("segment"),
)
recipe(
    "commitment-cost-details",
    where(GAS, ~pl.col("registered")),
    start_up_cost=0.0,
    minimum_load_cost=PMIN * MINIMUM_LOAD_PRICE * HOURS,
    transition_cost=0.0,
    iso_committed=True,
    in_transition=False,
)
recipe(
    "resource-uplift",
    each(GAS_PLANTS, UPLIFT),
    payment=PMAX * (90 + 60 * SWING),
    resource_name=RESOURCE.str.replace_all("_", " ").str.to_titlecase(),
)
recipe(
    "csp-resource-offers",
    each(where(GAS, ~pl.col("registered")), solicitation=["MONTHLY"], capability=["SYSTEM", "FLEXIBLE"]),
    interval_start=local_start("1mo"),
    interval_end=later("1mo"),
    generation_type="GAS",
    mw=(0.02 * PMAX).round(),
    price=5.2 + SWING,
)
recipe("cpm-designations", unit("SIM_GAS_STEAM"), designation_type="Exceptional Dispatch", mw=PMIN, price=6.31)
recipe(
    "monthly-opportunity-costs",
    each(unit("SIM_GAS_PEAKER"), limitation_type=["RUN_HOURS"]),
    adder=120.0,
    used=True,
)
recipe(
    "actual-limitation-values",
    each(unit("SIM_GAS_PEAKER"), limitation_type=["START", "RUN_HOURS"]),
    starts=by("limitation_type", START=14),
    run_hours=by("limitation_type", RUN_HOURS=96),
)
recipe("actual-limitation-overrides", each(unit("SIM_GAS_PEAKER"), limitation_type=["RUN_HOURS"]), run_hours=110)
recipe("els-instructions", unit("SIM_GAS_STEAM"), start_up_at=START)
recipe("da-instructions", unit("SIM_GAS_PEAKER"), instruction_type="STARTUP", start_up_at=START)
recipe("advisory-shutdown-instructions", unit("SIM_GAS_PEAKER"), binding="N", shutdown_at=START + timedelta(hours=4))
recipe(
    "non-dispatchable-ranges",
    unit(registered.MULTI_STAGE),
    interval_end=START + timedelta(minutes=30),
    cause="TRANSITION",
)
recipe("da-load-following", unit("SIM_HYDRO"), up=0.1 * (PMAX - MW), down=0.1 * (MW - PMIN))
recipe("da-rmr-dispatches", unit("SIM_GAS_RMR"), dispatch_type="MARKET")
recipe(
    "conformed-dispatch-notice",
    unit("SIM_GAS_RMR"),
    energy_schedule=MW,
    as_award=0.0,
    rmr_dispatch=MW,
    competitive_run=PMIN,
)
recipe(
    "da-market-priority rt-market-priority",
    each(private.interchange, priority_type=["DAPT", "DALPT"]),
    mw=MW * by("priority_type", DAPT=0.25, DALPT=0.75),
)
recipe(
    "regulation-performance",
    where(private.reserve_awards, pl.col("product").is_in(["RU", "RD"])),
    as_type=by("product", RU="RMU", RD="RMD"),
    accuracy=0.6 + 0.15 * SWING,
    instructed_mileage=MW * MILEAGE_MULTIPLIER * HOURS,
    adjusted_mileage=pl.col("instructed_mileage") * 0.95,
)
recipe(
    "ed-hold-soc",
    unit("SIM_BATTERY"),
    state_of_charge=0.8 * registered.FLEET["SIM_BATTERY"]["max_energy"],
    dispatch_with_hold=0.0,
    dispatch_without_hold=MW,
)
recipe("active-resource-constraints", unit("SIM_BATTERY"), resource_constraint="ASSOC", active=IS_PEAK)
recipe("fmm-flex-ramp-constraint-capacity", GAS_PLANTS, mw=(PMAX - MW) / 10)
recipe(
    "fmm-flex-ramp-prices rtd-flex-ramp-prices",
    each(GAS_PLANTS, ramp_type=["UP", "DOWN"], baa=["CISO"]),
    total_price=by("ramp_type", UP=(PRICE - 55).clip(0) / 5, DOWN=(-PRICE).clip(0) / 5),
    baa_price=pl.col("total_price"),
)
recipe("ver-forecast-usage", private.plant_forecasts, run_start=RUN_START, binding="Y", forecast_source="ISO")
recipe("resource-operating-limits", unit("SIM_BATTERY"), baa="CISO", lower_limit=PMIN, upper_limit=PMAX)
recipe("tap-position advisory-tap-position", each(SHIFTERS), run_start=RUN_START, tap_position=8 * SWING)
recipe("contingency-tap-position", each(SHIFTERS), only=IN_CONTINGENCY, tap_position=8 * SWING)
recipe(
    "sibr-bid-audit",
    each(GAS_PLANTS, bid_status=["VALID", "CLEAN"]),
    resource_type="GENERATOR",
    status_at=START - pl.duration(hours=by("bid_status", VALID=40, CLEAN=by("market", DAM=32, RTM=1))),
    channel="WEB_SERVICES",
)
recipe(
    "sibr-distribution-locations",
    each(
        fleet.GENERATORS.filter(resource="SIM_HYDRO").select("sc", "resource"),
        node=[fleet.REGISTERED_NODES[0], fleet.REGISTERED_NODES[-1]],
    ),
    gdf=0.5,
)
recipe("resource-adequacy-capacity", GAS_PLANTS, mw=0.75 * PMAX)
recipe("net-benefits-thresholds", each(), on_peak=52.0, off_peak=44.0)
