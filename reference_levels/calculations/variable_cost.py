"""The variable cost option, and the greenhouse gas bid cap (BPM Attachments D.5, D.7, E and K)."""

from collections.abc import Sequence
from dataclasses import dataclass
from decimal import Decimal
from itertools import pairwise

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.curves import Curve, Segment, increments
from reference_levels.calculations.units import BTU_PER_KWH, Prices, Unit, check_points
from reference_levels.calculations.working import ONE, ZERO, BadInput, Source, Working


@dataclass(frozen=True)
class Markup:
    multiplier: Decimal
    fmu_adder: Decimal = ZERO
    opportunity_cost: Decimal = ZERO


def fmu_adder(base: Decimal, ra_share: Decimal) -> Decimal:
    if not 0 <= ra_share <= 1:
        raise BadInput("ra_share must be from 0 to 1")
    return base * (1 - ra_share)


def variable_cost(unit: Unit, prices: Prices, markup: Markup, constants: Constants, work: Working) -> Curve:
    """A segment between each two operating points, not yet made to rise."""
    check_points(unit)
    return _segments(unit, prices, markup, "VARIABLE_COST", constants, work)


def rmr_cost(
    contract: Unit, capacity: Decimal, prices: Prices, opportunity_cost: Decimal, constants: Constants, work: Working
) -> Curve:
    """The part up to a must-run contract's capacity, at cost."""
    check_points(contract, capacity)
    return _segments(contract, prices, Markup(ONE, ZERO, opportunity_cost), "RMR", constants, work)


def _segments(unit: Unit, prices: Prices, markup: Markup, method: str, constants: Constants, work: Working) -> Curve:
    limit = f"at most the higher average if it starts below {constants.heat_rate_limit_share:%} of pmax"
    nothing = [ZERO] * (len(unit.points) - 1)
    heat_rates = _adjusted(unit, unit.heat_rates, constants) if unit.has_heat_rates else nothing
    costs = nothing if unit.burns_gas else _adjusted(unit, unit.average_costs, constants)
    curve = []
    for (start, end), heat_rate, cost in zip(pairwise(unit.mws), heat_rates, costs, strict=True):
        step = work.about(f"{start} to {end} MW").step
        heat = heat_rate / BTU_PER_KWH
        if unit.has_heat_rates:
            step("Incremental heat rate", f"rise in heat input / rise in MW, {limit}", heat, "MMBtu/MWh", Source.TERMS)
        if unit.burns_gas:
            fuel = step("Fuel", "incremental heat rate * gas price", heat * prices.gas, "$/MWh", Source.GAS)
        else:
            fuel = step("Fuel", f"rise in hourly cost / rise in MW, {limit}", cost, "$/MWh", Source.TERMS)
        om = step("O&M", "as registered, or the technology's default", unit.energy_om, "$/MWh", Source.TERMS)
        charge = prices.grid_charge + prices.segment_fee / (end - start)
        step("Grid charge", "market services + system operations + fee / segment MW", charge, "$/MWh", Source.TERMS)
        ghg = prices.ghg_cost(heat)
        step("Greenhouse gas", "incremental heat rate * emission rate * allowance price", ghg, "$/MWh", Source.GHG)
        price = step(
            "Price",
            f"{markup.multiplier} * (fuel + O&M + grid charge + greenhouse gas) + FMU adder + opportunity cost",
            markup.multiplier * (fuel + om + charge + ghg) + markup.fmu_adder + markup.opportunity_cost,
            "$/MWh",
        )
        curve.append(Segment(start, end, price, method))
    return curve


def _adjusted(unit: Unit, averages: Sequence[Decimal], constants: Constants) -> list[Decimal]:
    return [increment.adjusted for increment in increments(unit.mws, averages, unit.pmax, constants)]


def ghg_bid_cap(units: Sequence[Unit], prices: Prices, constants: Constants, work: Working) -> Decimal:
    """No source gives this formula."""
    rates = [ZERO]
    for unit in units:
        if unit.has_heat_rates:
            check_points(unit)
            rates += _adjusted(unit, unit.heat_rates, constants)
    heat = max(rates) / BTU_PER_KWH
    work.step("Highest incremental heat rate", "over all segments; 0 with none", heat, "MMBtu/MWh", Source.TERMS)
    return work.step(
        "Bid cap",
        f"{constants.ghg_cap_multiplier} * heat rate * California emission rate * allowance price (unconfirmed)",
        constants.ghg_cap_multiplier * prices.ghg_cost(heat),
        "$/MWh",
        Source.GHG,
    )
