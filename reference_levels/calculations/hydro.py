"""The hydro option: what stored water could earn later or elsewhere (BPM Attachment D.8)."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from decimal import Decimal

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.working import ONE, ZERO, BadInput, Source, Working

DAY_AHEAD = "DA_ON_PEAK"
SHORT_TERMS = (DAY_AHEAD, "BOM", "M1")


@dataclass(frozen=True)
class Hub:
    weight: Decimal
    prices: Mapping[str, Decimal]


def terms(horizon: int) -> list[str]:
    if not 1 <= horizon <= 12:
        raise BadInput("storage_horizon must be from 1 to 12 months")
    return [*SHORT_TERMS, *(f"M{month}" for month in range(2, horizon + 1))]


def hub_weight(firm_mw: Decimal, pmax: Decimal) -> Decimal:
    if firm_mw < 0 or pmax <= 0:
        raise BadInput("firm_mw cannot be negative, and pmax must be positive")
    return min(ONE, firm_mw / pmax)


def blend(offers: Iterable[tuple[Decimal, Decimal]], default_price: Decimal) -> Decimal:
    """Sell at the dearest hubs first, as far as each (price, weight) allows, and the rest at the default hub."""
    total, left = ZERO, ONE
    for price, weight in sorted(offers, reverse=True):
        total += price * min(weight, left)
        left -= min(weight, left)
    return total + left * default_price


def hydro_price(
    gas: Decimal, horizon: int, home: Mapping[str, Decimal], hubs: Sequence[Hub], constants: Constants, work: Working
) -> Decimal:
    # Only a day-ahead price may be done without.
    wanted = [term for term in terms(horizon) if term != DAY_AHEAD or term in home]
    for term in wanted:
        if term != DAY_AHEAD and not all(term in prices for prices in (home, *(hub.prices for hub in hubs))):
            raise BadInput(f"one of its power hubs has no {term} price")
    later = [home[term] for term in wanted if term not in SHORT_TERMS]
    for term in wanted if hubs else ():
        price = blend([(hub.prices[term], hub.weight) for hub in hubs if term in hub.prices], home[term])
        later.append(work.step(f"Blend, {term}", "dearest hubs first, by firm rights", price, "$/MWh", Source.POWER))
    floor = work.step(
        "Gas floor",
        f"{constants.hydro_floor_multiplier} * {constants.hydro_heat_rate} * gas price",
        constants.hydro_floor_multiplier * constants.hydro_heat_rate * gas,
        "$/MWh",
        Source.GAS,
    )
    short = work.step(
        "Short term",
        f"{constants.hydro_short_multiplier} * the default hub's highest price up to a month ahead",
        constants.hydro_short_multiplier * max(home[term] for term in wanted if term in SHORT_TERMS),
        "$/MWh",
        Source.POWER,
    )
    long = work.step(
        "Long term",
        f"{constants.hydro_long_multiplier} * the highest of its later months and the blends",
        constants.hydro_long_multiplier * max(later, default=ZERO),
        "$/MWh",
        Source.POWER,
    )
    return work.step("Price", "the highest of the three", max(floor, short, long), "$/MWh")
