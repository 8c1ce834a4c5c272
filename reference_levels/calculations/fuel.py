"""The fuel prices behind thresholds, revised levels and after-market claims (BPM Attachment O)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.working import ONE, ZERO, BadInput


@dataclass(frozen=True)
class Purchase:
    """Gas that was bought or quoted."""

    price: Decimal
    mmbtu: Decimal
    advance: bool = False
    """Bought before the next-day market traded."""
    base_schedule: bool = False
    """Burnt to meet a base schedule, not a dispatch."""


def threshold_gas_price(index: Decimal, transport: Decimal, scalar: Decimal, multiplier: Decimal = ONE) -> Decimal:
    return scalar * multiplier * index + transport


def weighted_price(purchases: Sequence[Purchase]) -> Decimal:
    volume = sum((purchase.mmbtu for purchase in purchases), ZERO)
    if volume <= 0:
        raise BadInput("no gas was bought")
    return sum((purchase.price * purchase.mmbtu for purchase in purchases), ZERO) / volume


def is_well_above(price: Decimal, usual: Decimal, constants: Constants) -> bool:
    return price >= usual + abs(usual) * constants.least_fuel_rise


def justifies_gas_request(price: Decimal, index: Decimal, constants: Constants) -> bool:
    return is_well_above(price, index, constants) and price >= index + constants.least_gas_rise


def updated_index(
    index: Decimal, same_day: Decimal | None, verified: Sequence[Purchase], constants: Constants
) -> Decimal | None:
    """What replaces a hub's index in real-time thresholds, if anything does."""
    candidates = []
    if same_day is not None and is_well_above(same_day, index, constants):
        candidates.append(same_day)
    if len(verified) >= constants.least_verified_requests:
        candidates.append(weighted_price(verified))
    return max(candidates, default=None)


def marginal_price(quotes: Sequence[Purchase], needed: Decimal) -> Decimal:
    """The dearest quote that it takes to buy so much, cheapest first."""
    bought = ZERO
    for quote in sorted(quotes, key=lambda quote: quote.price):
        bought += quote.mmbtu
        if bought >= needed:
            return quote.price
    raise BadInput(f"the quotes cover {bought} of the {needed} MMBtu needed")


def actual_price(purchases: Sequence[Purchase], index: Decimal) -> Decimal:
    """What a claim may recover for each MMBtu."""
    counted = [
        Purchase(min(purchase.price, index) if purchase.advance else purchase.price, purchase.mmbtu)
        for purchase in purchases
        if not purchase.base_schedule
    ]
    return weighted_price(counted)
