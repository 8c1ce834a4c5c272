"""Gas, allowance and electricity price indices (BPM Attachments C, K and M)."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.working import ZERO, BadInput, mean


@dataclass(frozen=True)
class Transport:
    rate: Decimal = ZERO
    credit: Decimal = ZERO
    other_charges: Decimal = ZERO
    reimbursement: Decimal = ZERO
    tax: Decimal = ZERO


@dataclass(frozen=True)
class MondayIndex:
    price: Decimal
    trades: Decimal
    recent_volumes: Sequence[Decimal]


def delivered_price(index: Decimal, transport: Transport) -> Decimal:
    """A commodity index plus the cost of bringing the gas to a fuel region."""
    if not 0 <= transport.reimbursement < 1:
        raise BadInput("fuel_reimbursement_rate must be at least 0 and below 1")
    reimbursed = index * transport.reimbursement / (1 - transport.reimbursement)
    return (index + transport.rate + transport.credit + reimbursed + transport.other_charges) * (1 + transport.tax)


def index_within(delivered: Decimal, transport: Transport) -> Decimal:
    """The commodity index that gives a delivered price."""
    charges = transport.rate + transport.credit + transport.other_charges
    return (delivered / (1 + transport.tax) - charges) * (1 - transport.reimbursement)


def commodity_index(quotes: Sequence[Decimal], monday: MondayIndex | None, constants: Constants) -> Decimal | None:
    """A liquid Monday-only index, else the mean of the vendors' quotes, if there are any."""
    if (
        monday
        and monday.trades >= constants.monday_trades
        and monday.recent_volumes
        and mean(monday.recent_volumes) >= constants.monday_volume
    ):
        return monday.price
    return mean(quotes) if quotes else None


def default_region_prices(prices: Mapping[str, Decimal], baas: Mapping[str, str]) -> dict[str, Decimal]:
    """Each balancing area's default region takes the lowest price among the area's regions."""
    lowest: dict[str, Decimal] = {}
    for region, baa in baas.items():
        if region in prices:
            lowest[baa] = min(prices[region], lowest.get(baa, prices[region]))
    return lowest


def monthly_gas_price(closes: Iterable[tuple[Decimal, Decimal]]) -> Decimal:
    """From each trading day's Henry Hub close and basis swap."""
    return mean(henry_hub + basis for henry_hub, basis in closes)


def wholesale_epi(monthly_price: Decimal, transport: Transport, constants: Constants) -> Decimal:
    return constants.epi_heat_rate * delivered_price(monthly_price, transport)


def allowance_quote(price: Decimal | None, low: Decimal | None, high: Decimal | None) -> Decimal | None:
    """One vendor's price: its weighted mean, else the middle of its range."""
    if price is None and low is not None and high is not None:
        return mean([low, high])
    return price


def ghg_area(obligations: Collection[str], state: str | None, attaining: str | None, *, in_ca_baa: bool) -> str | None:
    """The regulation area whose allowances a resource must buy, if any."""
    home = state or ("CA" if in_ca_baa else None)
    return next((area for area in (home, attaining) if area in obligations), None)
