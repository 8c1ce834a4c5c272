"""The shaping factor, the maximum import bid price and the market bid cap."""

from collections.abc import Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Any

import polars as pl

from cmri.reports.reference_inputs import COST_VERIFIED_BIDS, MAXIMUM_IMPORT_BID_PRICES, VENDOR_POWER_PRICES
from oasis.reports.price_indices import MARKET_BID_CAPS, PRICE_SHAPING_FACTOR
from oasis.reports.prices import LMP_DAM
from publishing import calendar, gate
from publishing.declare.viewers import SYSTEM
from reference_levels import timetable
from reference_levels.calculations import shaping
from reference_levels.calculations.working import BadInput, rounded
from reference_levels.daily import ONWARD, SAME_DAY, Daily, daily
from reference_levels.hubs import hub_quote
from reference_levels.problems import Problems
from reference_levels.snapshot import Snapshot, decimal, rows_of

Hourly = dict[datetime, Decimal]


def _history(snapshot: Snapshot) -> list[shaping.PricedDay]:
    """Whole days of the system marginal energy cost, which is the energy component at any one node."""
    nodes = [snapshot.constants.energy_cost_node]
    if gate.unknown(SYSTEM, LMP_DAM, "node", nodes):
        nodes = gate.choices(SYSTEM, LMP_DAM).filter(market="DAM")["node"].head(1).to_list()
    first = date(snapshot.day.year - snapshot.constants.high_price_years - 1, 1, 1)
    frame = snapshot.between(LMP_DAM, first, snapshot.day, market=["DAM"], node=nodes).drop_nulls("energy")
    return [
        shaping.PricedDay(day, calendar.is_peak_day(day), dict(zip(hours, map(decimal, costs), strict=True)))
        for day, hours, costs in frame.group_by("trade_date").agg("hour_ending", "energy").iter_rows()
        if len(hours) == len(calendar.starts(day))
    ]


def _factors(snapshot: Snapshot, market: str) -> Hourly:
    known = snapshot.ago(market == "DAM")
    history = [past for past in snapshot.once("energy costs", lambda: _history(snapshot)) if past.day <= known]
    hours = {start: calendar.hour_ending(start) for start in calendar.starts(snapshot.day)}
    factors = shaping.shaping_factors(snapshot.day, list(hours.values()), history, snapshot.constants)
    return {start: factors[hour] for start, hour in hours.items()}


def _rows(market: str, measure: str, values: Hourly, places: int) -> list[dict[str, Any]]:
    return [{"interval_start": start, "market": market, measure: rounded(v, places)} for start, v in values.items()]


def shaping_factors(snapshot: Snapshot, problems: Problems) -> Iterator[dict[str, Any]]:
    for market in PRICE_SHAPING_FACTOR.markets:
        with problems.sparing_the_rest(market):
            yield from _rows(market, "factor", _factors(snapshot, market), 4)


def import_prices(snapshot: Snapshot, problems: Problems) -> Iterator[dict[str, Any]]:
    quoted = snapshot.in_force(VENDOR_POWER_PRICES)["market"]
    for market in MAXIMUM_IMPORT_BID_PRICES.markets:
        if market in quoted or timetable.is_past_cutoff(snapshot.day, market):
            with problems.sparing_the_rest(market):
                try:
                    prices = _import_prices(snapshot, market)
                except BadInput as error:
                    prices = _latest_import_prices(snapshot, market, error)
                    problems.note(market, f"the latest prices were reused, because {error}")
                yield from _rows(market, "price", prices, 2)


def _import_prices(snapshot: Snapshot, market: str) -> Hourly:
    loaded = [r for r in snapshot.loaded(PRICE_SHAPING_FACTOR) if r["market"] == market and r["factor"] is not None]
    factors = {row["interval_start"]: row.number("factor") for row in loaded}
    if len(factors) < len(calendar.starts(snapshot.day)):
        factors = _factors(snapshot, market) | factors
    prices, hubs = {}, snapshot.constants.import_hubs
    for start, factor in factors.items():
        term = "DA_ON_PEAK" if calendar.is_on_peak(start) else "DA_OFF_PEAK"
        quotes = [quote.number("price") for hub in hubs if (quote := hub_quote(snapshot, market, hub, term))]
        if not quotes:
            raise BadInput(f"there is no {term} price at {' or '.join(hubs)}")
        prices[start] = shaping.maximum_import_bid_price(factor, quotes, snapshot.constants)
    return prices


def _latest_import_prices(snapshot: Snapshot, market: str, cause: BadInput) -> Hourly:
    first = snapshot.ago(snapshot.constants.lookback_days)
    earlier = snapshot.between(MAXIMUM_IMPORT_BID_PRICES, first, snapshot.ago(1), market=[market]).drop_nulls("price")
    by_hour = {row["hour_ending"]: row.number("price") for row in rows_of(earlier)}
    try:
        return {
            start: by_hour[hour if (hour := calendar.hour_ending(start)) in by_hour else shaping.STAND_INS[hour]]
            for start in calendar.starts(snapshot.day)
        }
    except KeyError:
        raise cause from None


def bid_caps(snapshot: Snapshot, problems: Problems) -> list[dict[str, Any]]:
    """Both markets' import prices and verified bids count, since a day-ahead raise carries into real time."""
    reports = (MAXIMUM_IMPORT_BID_PRICES, COST_VERIFIED_BIDS)
    triggers = pl.concat(snapshot.in_force(report).select("interval_start", "price") for report in reports).drop_nulls()
    caps = {
        start: shaping.bid_cap(map(decimal, triggers.filter(interval_start=start)["price"]), snapshot.constants)
        for start in calendar.starts(snapshot.day)
    }
    return _rows("RTM", "bid_cap", caps, 2)


daily(
    Daily(
        output=PRICE_SHAPING_FACTOR,
        calculate=shaping_factors,
        inputs={LMP_DAM: ONWARD, VENDOR_POWER_PRICES: SAME_DAY},
        needs=(VENDOR_POWER_PRICES,),
    )
)
daily(
    Daily(
        output=MAXIMUM_IMPORT_BID_PRICES,
        calculate=import_prices,
        inputs={LMP_DAM: ONWARD, VENDOR_POWER_PRICES: ONWARD, PRICE_SHAPING_FACTOR: SAME_DAY},
        needs=(VENDOR_POWER_PRICES,),
    )
)
daily(
    Daily(
        output=MARKET_BID_CAPS,
        calculate=bid_caps,
        inputs={MAXIMUM_IMPORT_BID_PRICES: SAME_DAY, COST_VERIFIED_BIDS: SAME_DAY},
        needs=(VENDOR_POWER_PRICES, MAXIMUM_IMPORT_BID_PRICES, COST_VERIFIED_BIDS),
    )
)
