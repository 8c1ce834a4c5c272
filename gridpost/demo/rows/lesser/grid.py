"""Constraints, outages and transfer capability."""

from datetime import timedelta

import polars as pl

from gridpost.demo import fleet, network
from gridpost.demo.rows import public
from gridpost.demo.rows.lesser.recipes import (
    MW,
    START,
    SWING,
    by,
    each,
    later,
    local_start,
    recipe,
)
from gridpost.demo.rows.lesser.system import IN_CONTINGENCY

KIND, TTC = pl.col("constraint_class"), pl.col("ttc")
FLOWGATES = public.LIMITS.filter(KIND == "FLOWGATE")
NOMOGRAMS = public.LIMITS.filter(KIND == "NOMOGRAM").with_columns(
    nomogram="constraint", curve_id=pl.lit("1"), segment_id=pl.lit("1")
)
TIES = network.TIES.select("tie", "interface", "ttc", constraint="interface")
IS_COMPETITIVE = KIND != "NOMOGRAM"

recipe(
    "flowgate-constraints",
    each(FLOWGATES),
    flowgate=pl.col("constraint"),
    flowgate_type="TCOR",
    enforced=True,
    competitive=IS_COMPETITIVE,
)
recipe(
    "corridor-constraints",
    each(FLOWGATES, circuit=["A", "B"]),
    corridor=pl.col("constraint"),
    equipment=pl.format("{}_500KV_{}", "constraint", "circuit"),
    equipment_type="LINE",
    from_station=by("constraint", SIM_PATH15_S2N="SIM_VALLEY", SIM_PATH26_N2S="SIM_VALLEY"),
    to_station=by("constraint", SIM_PATH15_S2N="SIM_BAY", SIM_PATH26_N2S="SIM_BASIN"),
)
recipe(
    "nomogram-enforcements",
    each(NOMOGRAMS),
    enforced=True,
    competitive=IS_COMPETITIVE,
    constraint_type="LE",
    effective_start=START,
    effective_end=later("1d"),
)
recipe(
    "nomogram-definitions",
    each(NOMOGRAMS, variable=FLOWGATES["constraint"].to_list()),
    variable_type="TCR",
    coefficient=by("variable", SIM_PATH15_S2N=1.0, SIM_PATH26_N2S=-0.35),
)
recipe(
    "transmission-contingencies",
    each(contingency=[network.CONSTRAINTS[1].cause], equipment=["SIM_PATH26_N2S_500KV_A"]),
    enforced=True,
    area="PGE-TAC",
    station="SIM_VALLEY",
    voltage=500,
)
recipe(
    "constraint-adjustments",
    each(FLOWGATES),
    normal_limit=(MW / 0.95).round(),
    adjusted_limit=MW,
    reason="Simulated: a margin for unscheduled flow",
)
recipe(
    "transmission-outages",
    each(TIES.tail(2), direction=["E"]),
    interval_start=START - timedelta(hours=10),
    interval_end=START + timedelta(hours=6),
    outage=pl.format("SIM_{}_{}", "tie", START.dt.strftime("%m%d")),
    curtailed_rating=TTC * 0.8,
    notes="Simulated line maintenance",
    audit_type="INSERT",
    updated_at=START - timedelta(days=10),
    updated_by="SIM_OUTAGE_DESK",
    record_status="ACTIVE",
)
recipe(
    "atc-pwt",
    each(TIES, direction=["I"], horizon=["DAILY"]),
    interval_start=local_start("1d"),
    interval_end=later("1d"),
    etc=(TTC * 0.08).round(),
    nln=(TTC * (0.55 + 0.05 * SWING)).round(),
    pwt=100.0,
    trm=(TTC * 0.06).round(),
)
recipe(
    "pwt-resales",
    each(TIES.head(1), direction=["I"]),
    transaction=pl.format("SIM_RESALE_{}", START.dt.strftime("%Y%m%d")),
    seller=fleet.SCS[0],
    buyer=fleet.SCS[1],
    mw=25.0,
)
recipe(
    "available-import-capability import-capability-used",
    each(TIES, pl.DataFrame({"sc": fleet.SCS[:2], "jurisdiction": ["CPUC", "non-CPUC"], "part": fleet.SC_SHARES[:2]})),
    lse=pl.col("sc") + "_LSE",
    lse_name=pl.col("sc").str.to_titlecase() + " Energy (simulated)",
    submittal_type="Monthly",
    allocation_mw=(0.6 * TTC * pl.col("part")).round(),
    reserved_mw=(pl.col("allocation_mw") * (0.75 + 0.15 * SWING)).round(),
    shown_mw=pl.col("reserved_mw"),
    tradable_mw=pl.col("allocation_mw") - pl.col("reserved_mw"),
)

recipe("nomogram-shadow-prices-rtcd", public.branch_shadow_prices, only=IN_CONTINGENCY)
recipe("intertie-shadow-prices-rtcd", public.intertie_shadow_prices, only=IN_CONTINGENCY)
recipe(
    "mpm-nomogram-shadow-prices mpm-nomogram-competitive-paths", public.branch_shadow_prices, competitive=IS_COMPETITIVE
)
recipe(
    "mpm-intertie-shadow-prices mpm-intertie-competitive-paths",
    public.intertie_shadow_prices,
    competitive=IS_COMPETITIVE,
)
recipe("mpm-default-competitive-paths", each(public.LIMITS), competitive=IS_COMPETITIVE)
