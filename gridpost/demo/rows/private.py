"""Each participant's bids, schedules and prices."""

from datetime import timedelta

import numpy as np
import polars as pl

from gridpost.demo import fleet, network, offers
from gridpost.demo.fleet import GENERATORS, INTERTIES, LOADS
from gridpost.demo.market import RESERVES, Run, shared
from gridpost.demo.rows.models import models
from gridpost.demo.rows.public import prices_at
from publishing import calendar
from publishing.declare import Grain

START, MW, KIND = pl.col("interval_start"), pl.col("mw"), pl.col("kind")
ENERGY = {"product": pl.lit("EN")}
UNITS = GENERATORS.select("sc", "resource", "kind", "node", "pmin", "pmax", "registered", effective_intertie=pl.lit(""))
TIES = INTERTIES.select("sc", "resource", "node", "effective_intertie", "scheduling_point", "direction")
IS_RESERVE = (KIND == "GAS") & ~pl.col("registered")
VIRTUALS = pl.DataFrame(
    [
        (sc, node, side)
        for sc in fleet.SCS
        for node, side in ((network.HUBS["SP15"], "SUPPLY"), (network.HUBS["NP15"], "DEMAND"))
    ],
    schema=["sc", "node", "supply_demand"],
    orient="row",
)
MMCF_PER_MWH = 0.0073


def output(run: Run) -> pl.DataFrame:
    return _awarded(run, UNITS).with_columns(configuration=fleet.configuration(MW))


def interchange(run: Run) -> pl.DataFrame:
    return _awarded(run, TIES)


def _awarded(run: Run, resources: pl.DataFrame) -> pl.DataFrame:
    figures = {"mw": run.of(resources, run.awards), "self_scheduled": run.of(resources, run.self_scheduled)}
    return run.table(resources, **figures).with_columns(**ENERGY)


def with_parts(cleared: pl.DataFrame, own: pl.Expr) -> pl.DataFrame:
    """CLEARED rows with their MARKET and SELF parts, and no SELF row where nothing was self-scheduled."""
    rows = cleared.with_columns(_own=own.fill_null(0).round(2))
    return pl.concat(
        [
            rows.with_columns(schedule_type=pl.lit("CLEARED")),
            rows.with_columns(schedule_type=pl.lit("MARKET"), mw=(MW - pl.col("_own")).round(2)),
            rows.filter(pl.col("_own") != 0).with_columns(schedule_type=pl.lit("SELF"), mw="_own"),
        ]
    )


MUST_RUN = pl.when(pl.col("product") == "EN").then("self_scheduled")


def reserve_awards(run: Run) -> pl.DataFrame:
    needs = run.table(pl.DataFrame({"product": list(RESERVES)}), need=run.reserves, capacity_price=run.reserve_prices)
    holders = UNITS.filter(IS_RESERVE).with_columns(share=pl.col("pmax") / pl.col("pmax").sum())
    return needs.join(holders, how="cross").with_columns(mw=(pl.col("need") * pl.col("share")).round(2))


def ramp_awards(energy: pl.DataFrame) -> list[pl.DataFrame]:
    batteries = energy.filter(KIND == "STORAGE", ~pl.col("registered"))
    room = {"FRU": pl.col("pmax") - MW, "FRD": MW - pl.col("pmin")}
    return [batteries.with_columns(product=pl.lit(name), mw=(mw / 10).round(2)) for name, mw in room.items()]


def _together(*frames: pl.DataFrame) -> pl.DataFrame:
    return pl.concat(frames, how="diagonal")


@models("da-generation-results", "DAM")
def generation_results(run: Run) -> pl.DataFrame:
    return with_parts(_together(output(run), reserve_awards(run)), MUST_RUN)


@models("da-demand-results")
def demand_results(run: Run) -> pl.DataFrame:
    return with_parts(_awarded(run, LOADS), MUST_RUN)


@models("da-import-export-schedules")
def intertie_results(run: Run) -> pl.DataFrame:
    return with_parts(interchange(run), MUST_RUN)


@models("da-ruc-capacity", days=1)
@models("2da-ruc-advisory", days=1)
def ruc_capacity(run: Run) -> pl.DataFrame:
    held = (pl.col("pmax") - MW) * 0.04
    rows = output(run).filter(KIND == "GAS", MW > 0).with_columns(ruc_schedule=(MW + held).round(2))
    return rows.with_columns(da_schedule=MW, minimum_load="pmin", award=((pl.col("ruc_schedule") - MW) / 2).round(2))


@models("da-generation-results", "RUC", days=1)
def ruc_results(run: Run) -> pl.DataFrame:
    capacity = (pl.col("ruc_schedule") - MW).round(2)
    return ruc_capacity(run).with_columns(product=pl.lit("RC"), schedule_type=pl.lit("CLEARED"), mw=capacity)


@models("da-unit-commitments", "DAM", days=1)
def commitments(run: Run) -> pl.DataFrame:
    by = pl.when(KIND == "GAS").then(pl.lit("ISO")).otherwise(pl.lit("SELF"))
    return output(run).filter(KIND.is_in(["GAS", "HYDRO"]), MW > 0).with_columns(commitment_type=by)


@models("hasp-schedules", days=1)
def hour_ahead_schedules(run: Run) -> pl.DataFrame:
    advisory, blocks = output(run).with_columns(binding=pl.lit("N")), interchange(run).with_columns(binding=pl.lit("Y"))
    return _together(advisory, blocks).with_columns(schedule_type=pl.lit("CLEARED"))


@models("fmm-schedules")
def fmm_schedules(run: Run) -> pl.DataFrame:
    energy = output(run)
    cleared = _together(energy, interchange(run), reserve_awards(run), *ramp_awards(energy))
    return with_parts(cleared, MUST_RUN).with_columns(binding=pl.lit("Y"))


@models("rtd-schedules")
def rtd_schedules(run: Run) -> pl.DataFrame:
    energy = output(run)
    return _together(energy, interchange(run), *ramp_awards(energy)).with_columns(schedule_type=pl.lit("CLEARED"))


@models("rtuc-advisory-schedules", days=0)
@models("rtd-advisory-schedules", days=0)
def advisory_schedules(run: Run) -> pl.DataFrame:
    hasp = START.dt.truncate("1h") - timedelta(minutes=45)
    started = hasp if run.market == "RTUC" else START - timedelta(minutes=12.5)
    return output(run).with_columns(run_start=started, schedule_type=pl.lit("CLEARED"), binding=pl.lit("N"))


@models("da-generation-prices", "DAM")
@models("hasp-schedule-prices", days=1)
@models("fmm-schedule-prices")
@models("rtd-schedule-prices")
def resource_prices(run: Run) -> pl.DataFrame:
    energy = output(run).hstack(prices_at(run, UNITS).select(list(run.prices)))
    if run.market != "DAM":
        energy = _together(energy, intertie_prices(run).with_columns(configuration=pl.lit("")))
    return _together(energy, reserve_awards(run)) if run.market in ("DAM", "FMM") else energy


@models("da-demand-prices")
def demand_prices(run: Run) -> pl.DataFrame:
    return prices_at(run, LOADS).with_columns(**ENERGY)


@models("da-import-export-prices", "DAM")
def intertie_prices(run: Run) -> pl.DataFrame:
    return prices_at(run, TIES).with_columns(**ENERGY)


@models("dispatch-instructions", days=0)
def instructions(run: Run) -> pl.DataFrame:
    return _against_day_ahead(run).with_columns(
        dot=MW, schedule="scheduled", spin=0.0, non_spin=0.0, load_following=0.0
    )


def _against_day_ahead(run: Run) -> pl.DataFrame:
    day_ahead = shared(Run("DAM", Grain.HOUR, run.start.replace(minute=0), run.end, run.book))
    hours = output(day_ahead).select("resource", hour=START, scheduled=MW)
    rows = output(run).filter("registered").with_columns(hour=START.dt.truncate("1h"))
    return rows.join(hours, on=["resource", "hour"])


@models("ver-forecast", "DAM", days=0)
@models("ver-forecast-interval", days=0)
def plant_forecasts(run: Run) -> pl.DataFrame:
    plants = UNITS.filter(KIND.is_in(["SOLAR", "WIND"])).with_columns(forecast_type=pl.lit("DAY_AHEAD"))
    share = np.where(plants["kind"] == "SOLAR", run.sun, run.wind)
    return run.table(plants, mw=(share * plants["pmax"].to_numpy()).round(2))


@models("behind-the-meter-values", days=0, also_with=("t1-sc",))
def rooftop_solar(run: Run) -> pl.DataFrame:
    rows = run.table(LOADS.with_columns(area="tac_zone"), mwh=(900 * run.sun * LOADS["share"].to_numpy()).round(3))
    return rows.with_columns(interval_end=START + timedelta(hours=1))


@models("cost-verified-bids", "DAM", days=0)
def costly_bids(run: Run) -> pl.DataFrame:
    """One plant has costs above the soft cap in the evening peak."""
    rows = run.table(UNITS.filter("registered", KIND == "GAS").head(1), price=1_150.0)
    return rows.filter(calendar.hours_ending(START) == 19)


@models("da-convergence-awards", days=1)
def virtual_awards(run: Run) -> pl.DataFrame:
    """Each SC bids a spread between two hubs, so virtual awards net to nothing."""
    sizes = np.hstack([150 + 100 * run.wave(f"virtual {sc}", 11) for sc in VIRTUALS["sc"]])
    return run.table(VIRTUALS, mw=sizes.clip(5).round())


@models("sibr-transactions", days=0, also_with=("dam-sc", "bids"))
def bids(run: Run) -> pl.DataFrame:
    """The bids that nobody sends. Those that are sent reach this report by themselves."""
    points = run.usual_bids.join(fleet.RESOURCES.filter(KIND.is_in(UNITS["kind"].implode())), on="resource")
    if run.book:
        missed = pl.Series(run.book.were_missed(run.bid_market, run.hours), dtype=offers.POINTS["hour"])
        points = points.filter(~pl.col("follows_bids") | pl.col("hour").is_in(missed.implode()))
    is_curve = pl.col("price").is_not_null()
    generators = points.sort(*offers.CURVE, is_curve, MW).select(
        *("sc", "resource", "configuration"),
        interval_start="hour",
        market=pl.lit(run.market),
        resource_type=pl.lit("GENERATOR"),
        segment=pl.when(is_curve).then(is_curve.cum_sum().over(offers.CURVE)),
        mw=pl.when(is_curve).then(MW),
        price=pl.col("price").clip(upper_bound=offers.HIGHEST_PRICE),
        self_schedule_mw=pl.when(~is_curve).then(MW),
    )
    kinds = [generators]
    if run.market == "DAM":
        spread = virtual_awards(run).join(pl.DataFrame({"segment": [1, 2]}), how="cross")
        limit = pl.when(pl.col("supply_demand") == "SUPPLY").then(-30.0).otherwise(500.0)
        kinds.append(spread.with_columns(resource_type=pl.lit("VIRTUAL"), mw=MW * (pl.col("segment") - 1), price=limit))
    rows = pl.concat(kinds, how="diagonal_relaxed").sort("segment", maintain_order=True)
    rows = rows.with_columns(pl.col("configuration").fill_null(""))
    received = START.dt.truncate("1h") - timedelta(hours=40)
    return rows.with_columns(bid_status=pl.lit("CLEAN"), submitted_by=pl.lit("SC"), received_at=received, **ENERGY)


@models("expected-energy-allocation", days=1, also_with=("t1-sc",))
def expected_energy(run: Run) -> pl.DataFrame:
    """The day-ahead schedule, and then each later market's departure from the one before."""
    fifteen_minute = shared(Run("FMM", Grain.FIFTEEN_MINUTES, run.start, run.end, run.book))
    quarters = output(fifteen_minute).select("resource", quarter=START, fmm=MW)
    rows = _against_day_ahead(run).with_columns(quarter=START.dt.truncate("15m"))
    scheduled, fmm = pl.col("scheduled"), pl.col("fmm")
    kind, mw = {"DAM": ("DASE", scheduled), "FMM": ("OE", fmm - scheduled), "RTD": ("OE", MW - fmm)}[run.market]
    return rows.join(quarters, on=["resource", "quarter"]).with_columns(
        configuration=fleet.configuration(scheduled),
        energy_type=pl.lit(kind),
        basis=pl.lit("BID"),
        segment=1,
        mwh=(mw / 12).round(4),
    )


@models("gas-burn-detail", days=0)
def gas_burn(run: Run) -> pl.DataFrame:
    north, south = (pl.lit(company) for company in fleet.GAS_COMPANIES)
    district = pl.col("node").str.extract(r"^(SIM_[A-Z]+)")
    return (
        output(run)
        .filter(KIND == "GAS")
        .with_columns(
            gas_company=pl.when(district.is_in(["SIM_BAY", "SIM_SIERRA", "SIM_VALLEY"])).then(north).otherwise(south),
            service_area=district,
            gas_meter=pl.col("resource") + "_METER",
            gas_burn=(MW * MMCF_PER_MWH * (run.grain.seconds or 0) / 3600).round(4),
        )
    )


@models("base-schedules", days=0, also_with=("base-tests",))
def base_schedules(run: Run) -> pl.DataFrame:
    snapshots = ["DA"] if run.market == "DAM" else ["T75MIN", "T55MIN", "T40MIN"]
    keys = pl.DataFrame(
        [
            (baa, f"{baa}_SC", f"{baa}_{kind}", kind, snapshot, size)
            for baa in fleet.WEIM_AREAS[:2]
            for kind, size in (("GENERATION", 0.14), ("INTERCHANGE", -0.02))
            for snapshot in snapshots
        ],
        schema=["baa", "sc", "resource", "schedule_kind", "snapshot", "size"],
        orient="row",
    )
    drift = np.hstack([1 + 0.03 * run.wave(f"{name} {when}", 6) for name, when in keys["resource", "snapshot"].rows()])
    return run.table(keys, mw=(run.demand * keys["size"].to_numpy() * drift).round(1))
