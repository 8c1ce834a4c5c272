"""A small invented market for the clients to read. Each market's values start at a figure of its own."""

from datetime import date
from itertools import product

import polars as pl

from publishing import calendar
from publishing.declare.catalogue import REPORTS

DAY = date(2025, 1, 2)
LONG_DAY = date(2024, 11, 3)
HUB, PLAIN_NODE = "TH_NP15_GEN-APND", "PLANT_7_N001"
FIRST_VALUE = {"": 5, "DAM": 10, "RUC": 20, "HASP": 30, "FMM": 40, "RTUC": 40, "RTD": 50, "RTM": 60, "ACTUAL": 70}
FIRST_VALUE |= {"2DA": 80, "3DA": 85, "7DA": 90}
VALUE = pl.col("value")
START = pl.col("interval_start")

PRICES = dict(lmp=VALUE + 1.25, energy=VALUE, congestion=2.0, loss=-0.75)
NODES = dict(node=[HUB, PLAIN_NODE])
SERVICES = dict(as_region=["AS_CAISO"], as_type=["SR", "RU"])
NOMOGRAM = dict(constraint=["A  _115_B _115"], constraint_cause=["Base Case"])
PATH = dict(tie=["MALIN"], from_baa=["CISO"], to_baa=["PACW"], direction=["I"])
BID = dict(resource_type=["GENERATOR"], pseudo_sc=["111"], pseudo_resource=["222"], product=["EN"])

# Slug to the values of each key, and each measure.
CONTENT = {
    **dict.fromkeys(("lmp-dam", "lmp-hasp", "lmp-fmm", "lmp-rtd"), (NODES, PRICES)),
    "lmp-scheduling-points": (dict(node=["MALIN_5_N101"], tie=["MALIN500"]), PRICES),
    "demand-forecast": (dict(area=["CA ISO-TAC", "PGE-TAC"]), dict(mw=VALUE)),
    "wind-solar-forecast": (dict(trading_hub=["NP15", "SP15"], renewable_type=["Solar", "Wind"]), dict(mw=VALUE)),
    **dict.fromkeys(("as-prices-dam", "as-prices-fmm"), (SERVICES, dict(price=VALUE))),
    "as-results": (SERVICES, dict(procured_mw=VALUE, self_provided_mw=1.0, total_mw=VALUE + 1, cost=7.5)),
    "as-requirements": (SERVICES, dict(minimum=VALUE)),
    "fuel-prices": (dict(fuel_region=["FRPGE1", "FRSCE1"]), dict(price=VALUE)),
    "ghg-allowance-prices": (dict(ghg_area=["CA"]), dict(price=VALUE)),
    **dict.fromkeys(("nomogram-shadow-prices", "nomogram-shadow-prices-rtd"), (NOMOGRAM, dict(shadow_price=VALUE))),
    "intertie-shadow-prices-rtd": (
        dict(interface=["MALIN500_ISL"], direction=["I"], constraint_cause=["Base Case"]),
        dict(shadow_price=VALUE),
    ),
    "load-resource-schedules": (dict(area=["Caiso_Totals"], schedule=["Generation", "Import"]), dict(mw=VALUE)),
    "eim-transfer-by-tie": (PATH, dict(mw=VALUE)),
    "generation-outages": (
        dict(report_date=[DAY], trading_hub=["NP15"], fuel_category=["Hydro", "Thermal"]),
        dict(mw=VALUE),
    ),
    "imbalance-reserve-prices": (
        dict(node=[HUB], product=["IRU"]),
        dict(price=VALUE + 1, capacity_price=VALUE, congestion_price=0.75, loss_price=0.25),
    ),
    "imbalance-reserve-awards": (dict(baa=["CISO"], product=["IRU"]), dict(requirement=VALUE + 1, award_mw=VALUE)),
    "edam-wind-solar-forecast": (dict(baa=["PACE"]), dict(solar_mw=VALUE, wind_mw=VALUE + 1)),
    "transmission-interface-usage": (dict(interface=["MALIN500_ISL"], direction=["I"]), dict(seasonal_ttc=VALUE)),
    "ebtmp": (dict(area=["PGE-TAC"]), dict(mwh=VALUE)),
    "schedules-by-tie": (dict(tie=["MALIN500"], direction=["I"]), dict(mw=VALUE)),
    "public-bids": (BID, dict(bid_start=START, bid_end=START + calendar.HOUR, mw=100.0, price=VALUE)),
    "hub-pnode-map": (dict(aggregate_node=[HUB], node=[PLAIN_NODE]), {}),
    "pnodes": (dict(node=[PLAIN_NODE]), dict(virtual_limit_mw=VALUE)),
    "peak-demand-forecast": (
        dict(area=["VEA-TAC"]),
        dict(mw=VALUE, peak_hour=18, peak_start=START + calendar.HOUR * 17),
    ),
}


def table(slug, day=DAY, intervals=2):
    """The day's first intervals in every market. The value goes up by one with each."""
    report, (keys, measures) = REPORTS[slug], CONTENT[slug]
    rows = pl.DataFrame(
        {"interval_start": start, "market": market, **dict(zip(keys, key, strict=True))}
        | {"value": float(FIRST_VALUE[market] + n)}
        for market in report.markets or [""]
        if market in FIRST_VALUE
        for n, start in enumerate(calendar.starts(day, report.grain_of(market))[:intervals])
        for key in product(*keys.values())
    )
    rows = rows.with_columns(**measures).drop("value", *([] if report.markets else ["market"]))
    if slug == "lmp-dam":
        rows = rows.with_columns(pl.when(pl.col("market") == "DAM").then(pl.col("energy", "congestion", "loss")))
    return rows
