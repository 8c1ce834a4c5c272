"""Fuel region prices and allowance prices, from the vendors'."""

from collections.abc import Iterator
from decimal import Decimal
from functools import partial
from typing import Any

from cmri.reports.reference_inputs import (
    DA_FUEL_PRICES,
    GAS_TRANSPORT_RATES,
    VENDOR_ALLOWANCE_PRICES,
    VENDOR_GAS_PRICES,
)
from oasis.reports.price_indices import FUEL_PRICES, GHG_ALLOWANCE_PRICES
from publishing.declare import Report
from reference_levels import timetable
from reference_levels.calculations import indices
from reference_levels.calculations.working import BadInput, mean, rounded
from reference_levels.daily import ONWARD, Daily, daily
from reference_levels.monthly import transport_of
from reference_levels.problems import Problems
from reference_levels.snapshot import Row, Snapshot, rows_of

QUOTES = {"DAM": "MORNING", "RTM": "NEXT_DAY"}
MONDAY = 0


def fuel_prices(report: Report, snapshot: Snapshot, problems: Problems) -> Iterator[dict[str, Any]]:
    (market,) = report.markets
    regions = rows_of(snapshot.in_force(GAS_TRANSPORT_RATES))
    if not regions:
        problems.note("every fuel region", "not published, because no gas transport rates are in effect")
    prices = {row["fuel_region"]: row.number("price") for row in snapshot.loaded(report) if row["price"] is not None}
    for region in regions:
        name = region["fuel_region"]
        with problems.sparing_the_rest(name):
            if name not in prices and (price := _region_price(snapshot, market, region, problems)) is not None:
                prices[name] = rounded(price, 4)
    baas = {region["fuel_region"]: region["baa"] for region in regions if region["baa"]}
    for name, price in (indices.default_region_prices(prices, baas) | prices).items():
        yield {"market": market, "fuel_region": name, "price": price}


def _region_price(snapshot: Snapshot, market: str, region: Row, problems: Problems) -> Decimal | None:
    hub, name = region["gas_hub"], region["fuel_region"]
    if not hub:
        raise BadInput("gas_hub is missing")
    quotes = snapshot.by(VENDOR_GAS_PRICES, "gas_hub", "quote").get((hub, QUOTES[market]), [])
    quoted = [quote.number("price") for quote in quotes if quote["price"] is not None]
    index = indices.commodity_index(quoted, _monday_index(snapshot, hub), snapshot.constants)
    if index is not None:
        return indices.delivered_price(index, transport_of(region))
    if not timetable.is_past_cutoff(snapshot.day, market):
        return None
    latest = snapshot.latest_price(FUEL_PRICES, ("RTM", name), snapshot.ago(1))
    if latest is None:
        raise BadInput("there is no vendor price, and no earlier price to reuse")
    if market == "RTM":
        problems.note(name, "no vendor price came in, so the previous price was reused")
    return latest.number("price")


def _monday_index(snapshot: Snapshot, hub: str) -> indices.MondayIndex | None:
    if snapshot.day.weekday() != MONDAY:
        return None
    first = snapshot.ago(snapshot.constants.monday_days)
    frame = snapshot.between(VENDOR_GAS_PRICES, first, snapshot.day, quote=["MONDAY_ONLY"]).filter(gas_hub=hub)
    today = rows_of(frame.filter(trade_date=snapshot.day).drop_nulls("price"))
    if not today:
        return None
    volumes = [row.or_zero("volume") for row in rows_of(frame.filter(vendor=today[0]["vendor"]))]
    return indices.MondayIndex(today[0].number("price"), today[0].or_zero("trades"), volumes)


def allowance_prices(snapshot: Snapshot, problems: Problems) -> Iterator[dict[str, Any]]:
    latest: dict[str, dict[str, tuple[Row, Decimal]]] = {}
    for (area, vendor), rows in snapshot.recent(VENDOR_ALLOWANCE_PRICES).items():
        for row in rows:
            if (price := indices.allowance_quote(*map(row.maybe, ("price", "low", "high")))) is not None:
                latest.setdefault(area, {})[vendor] = row, price
    for area, vendors in latest.items():
        stale = [row["trade_date"] < snapshot.day for row, _ in vendors.values()]
        if any(stale) and not timetable.is_past_cutoff(snapshot.day, "RTM"):
            continue
        if all(stale):
            problems.note(area, "no vendor price came in, so the latest ones were reused")
        with problems.sparing_the_rest(area):
            yield {"ghg_area": area, "price": rounded(mean(price for _, price in vendors.values()))}


for _report in (FUEL_PRICES, DA_FUEL_PRICES):
    daily(
        Daily(
            output=_report,
            calculate=partial(fuel_prices, _report),
            # It follows itself too: a price loaded directly moves the default region's, and the next day's fallback.
            inputs=dict.fromkeys((VENDOR_GAS_PRICES, GAS_TRANSPORT_RATES, FUEL_PRICES, _report), ONWARD),
            needs=(VENDOR_GAS_PRICES,),
            runs_ahead=True,
        )
    )

daily(
    Daily(
        output=GHG_ALLOWANCE_PRICES,
        calculate=allowance_prices,
        inputs={VENDOR_ALLOWANCE_PRICES: ONWARD},
        needs=(VENDOR_ALLOWANCE_PRICES,),
        runs_ahead=True,
    )
)
