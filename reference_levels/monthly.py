"""Prices projected for a month from the trading of the month before."""

from dataclasses import dataclass
from datetime import date
from decimal import Decimal

from cmri.reports.reference_inputs import GAS_TRANSPORT_RATES, VENDOR_GAS_FUTURES
from publishing import calendar
from reference_levels.calculations.indices import Transport, monthly_gas_price
from reference_levels.calculations.working import ZERO, BadInput
from reference_levels.snapshot import Row, Snapshot, grouped, rows_of


@dataclass(frozen=True)
class Projection:
    price: Decimal
    transport: Transport
    region: Row
    closes: list[Row]


def transport_of(region: Row) -> Transport:
    names = ("transport_rate", "cap_and_trade_credit", "other_charges", "fuel_reimbursement_rate", "tax_rate")
    return Transport(*map(region.or_zero, names))


def month_before(day: date, days: int = 31) -> tuple[date, date]:
    """Its first so many days."""
    last = day.replace(day=1) - calendar.DAY
    return last.replace(day=1), last.replace(day=min(days, last.day))


def regions_of(snapshot: Snapshot, fuel_region: str) -> list[Row]:
    """Return a fuel region's transport rates. A balancing area's default region has those of each region in it."""
    regions = snapshot.by(GAS_TRANSPORT_RATES, "fuel_region").get((fuel_region,))
    regions = regions or snapshot.by(GAS_TRANSPORT_RATES, "baa").get((fuel_region,))
    if not regions:
        raise BadInput(f"fuel region {fuel_region} has no transport rates")
    return regions


def projections(snapshot: Snapshot, fuel_region: str, through: date) -> list[Projection]:
    """One for each of `regions_of`."""
    regions = regions_of(snapshot, fuel_region)
    closes = snapshot.once(
        (VENDOR_GAS_FUTURES, "through", through),
        lambda: grouped(
            rows_of(snapshot.between(VENDOR_GAS_FUTURES, through.replace(day=1), through).drop_nulls("price")),
            "gas_hub",
        ),
    )
    henry_hub = closes.get((snapshot.constants.henry_hub,))
    if not henry_hub:
        raise BadInput(f"there are no {snapshot.constants.henry_hub} futures for {through:%Y-%m}")
    found = []
    for region in regions:
        swaps = [] if region["gas_hub"] == snapshot.constants.henry_hub else closes.get((region["gas_hub"],), [])
        basis = {swap["trade_date"]: swap.number("price") for swap in swaps}
        days = [close for close in henry_hub if close["trade_date"] in basis] or henry_hub
        price = monthly_gas_price((close.number("price"), basis.get(close["trade_date"], ZERO)) for close in days)
        found.append(Projection(price, transport_of(region), region, [*days, *swaps]))
    return found
