"""Start-up, minimum load and transition costs, and their default bids (BPM Attachments G and H)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise
from typing import TypeVar

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.units import BTU_PER_KWH, Prices, Unit
from reference_levels.calculations.working import ONE, ZERO, BadInput, Source, Working, need

T = TypeVar("T")
MAX_START_UPS = 3


@dataclass(frozen=True, kw_only=True)
class StartUp:
    cooling_minutes: int
    start_minutes: Decimal
    fuel: Decimal | None = None
    auxiliary_energy: Decimal = ZERO
    fuel_cost: Decimal | None = None
    registered_cost: Decimal | None = None

    @property
    def title(self) -> str:
        return f"start-up after {self.cooling_minutes} min"


def start_up_costs(unit: Unit, starts: Sequence[StartUp], prices: Prices, work: Working) -> list[Decimal]:
    if len(starts) > MAX_START_UPS or any(a.cooling_minutes >= b.cooling_minutes for a, b in pairwise(starts)):
        raise BadInput(f"there may be up to {MAX_START_UPS} start-up segments, in rising order of cooling time")
    if any(min(s.cooling_minutes, s.start_minutes, s.fuel or 0, s.auxiliary_energy) < 0 for s in starts):
        raise BadInput("start-up times, fuel and energy cannot be negative")
    costs = []
    for start in starts:
        step = work.about(start.title).step
        if unit.burns_gas:
            fuel = step("Fuel", "start fuel * gas price", need(start.fuel, "start fuel") * prices.gas, "$", Source.GAS)
        else:
            fuel = step("Fuel", "as registered", need(start.fuel_cost, "start-up fuel_cost"), "$", Source.TERMS)
        power = start.auxiliary_energy * prices.electricity
        step("Auxiliary power", "auxiliary energy * electricity price index", power, "$", Source.POWER)
        charge = unit.pmin * min(s.start_minutes for s in starts) * prices.grid_charge / 120
        step("Grid charge", "pmin * hours of the shortest start * charge / 2", charge, "$", Source.TERMS)
        ghg = prices.ghg_cost(start.fuel or ZERO)
        step("Greenhouse gas", "start fuel * emission rate * allowance price", ghg, "$", Source.GHG)
        om = step("O&M", "as registered, or the technology's default * pmax", unit.start_up_om, "$", Source.TERMS)
        costs.append(step("Cost", "the sum of these", fuel + power + charge + ghg + om, "$"))
    return costs


def minimum_load_cost(unit: Unit, prices: Prices, work: Working) -> Decimal:
    if unit.burns_gas and not unit.has_heat_rates:
        raise BadInput("it burns gas and has no heat rates")
    heat = unit.pmin * unit.heat_rates[0] / BTU_PER_KWH if unit.has_heat_rates else ZERO
    if unit.burns_gas:
        fuel = work.step("Fuel", "pmin * average heat rate * gas price", heat * prices.gas, "$/h", Source.GAS)
    else:
        average = unit.average_costs[0] if unit.points else ZERO
        fuel = work.step("Fuel", "pmin * average cost; 0 with no curve", unit.pmin * average, "$/h", Source.TERMS)
    om = unit.pmin * unit.energy_om + unit.min_load_om
    work.step("O&M", "pmin * energy adder + run-hour adder", om, "$/h", Source.TERMS)
    charge = unit.pmin * prices.grid_charge + (prices.segment_fee if unit.pmin else ZERO)
    work.step("Grid charge", "pmin * charge + segment fee", charge, "$/h", Source.TERMS)
    ghg = prices.ghg_cost(heat)
    work.step("Greenhouse gas", "heat input at pmin * emission rate * allowance price", ghg, "$/h", Source.GHG)
    return work.step("Cost", "the sum of these", fuel + om + charge + ghg, "$/h")


def proxy_bid(cost: Decimal, opportunity_cost: Decimal, constants: Constants, work: Working) -> Decimal:
    scale = constants.commitment_multiplier
    return work.step("Default bid", f"{scale} * cost + opportunity cost", scale * cost + opportunity_cost, "$")


def registered_bid(registered: Decimal, projected_cost: Decimal, constants: Constants, work: Working) -> Decimal:
    scale = constants.registered_multiplier
    limit = work.step("Limit", f"{scale} * cost at the month's projected prices", scale * projected_cost, "$")
    return work.step("Default bid", "the registered cost, within that limit", min(registered, limit), "$")


def within_hard_cap(minimum_load_bid: Decimal, pmin: Decimal, constants: Constants, work: Working) -> Decimal:
    cap = constants.hard_cap * max(pmin, ONE)
    work.step("Hard cap", f"{constants.hard_cap} * pmin, counted as at least 1 MW", cap, "$/h", Source.TERMS)
    return min(minimum_load_bid, cap)


def backfilled(lowest_first: Sequence[Sequence[T]]) -> list[Sequence[T]]:
    """A configuration with no start-up data takes that of the next lower one."""
    filled: list[Sequence[T]] = []
    for own in lowest_first:
        filled.append(own or (filled[-1] if filled else ()))
    return filled


def transition_cost(from_costs: Sequence[Decimal], to_costs: Sequence[Decimal], work: Working) -> Decimal:
    rise = max(to_costs, default=ZERO) - max(from_costs, default=ZERO)
    return work.step("Cost", "rise in the dearest start-up cost, at least 0", max(rise, ZERO), "$")
