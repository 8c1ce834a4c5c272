"""A resource as the solver sees it: its stages and moves, with their costs in each month (BPM N.3.1.1, N.3.1.2)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal
from itertools import accumulate
from math import ceil

from cmri.reports import master_file
from cmri.reports.reference_inputs import RETAIL_ELECTRICITY_RATES
from reference_levels.bids import prices
from reference_levels.bids.case import Case
from reference_levels.bids.commitment import start_up_data
from reference_levels.calculations import commitment
from reference_levels.calculations.commitment import StartUp
from reference_levels.calculations.unit_commitment import Move, Stage
from reference_levels.calculations.units import Prices, Unit
from reference_levels.calculations.variable_cost import Markup, variable_cost
from reference_levels.calculations.working import ONE, ZERO, BadInput, Source, Working
from reference_levels.opportunity.outlook import Outlook
from reference_levels.snapshot import Row

LONGEST_HOURS = 168
"""The solver's problem grows with each of these times."""


@dataclass(frozen=True)
class Costs:
    """What one configuration costs in one month."""

    energy: Decimal
    min_load: Decimal
    starts: Sequence[Decimal]


def whole_hours(minutes: int | None) -> int:
    if (minutes or 0) > LONGEST_HOURS * 60:
        raise BadInput(f"a cooling time or a minimum on or off time is over {LONGEST_HOURS} hours")
    return max(ceil((minutes or 0) / 60), 1)


def stages_of(case: Case, outlook: Outlook) -> list[Stage]:
    units = {name: case.unit(name) for name in case.configurations}
    if any(unit.pmin < 0 for unit in units.values()):
        raise BadInput("it can charge or pump, which the model does not cover")
    own = [(unit, start_up_data(case, name)) for name, unit in units.items()]
    # A configuration with no start-up data takes the costs of the next lower one.
    starters = commitment.backfilled([[each] if each[1] else [] for each in own])
    uses_power = any(start.auxiliary_energy for _, data in own for start in data)
    monthly = {month: _prices(case, outlook, month, uses_power=uses_power) for month in outlook.months}

    stages = []
    for (name, unit), starter in zip(units.items(), starters, strict=True):
        started_as, data = starter[0] if starter else (unit, [])
        costs = [
            _costs(case, unit, started_as, data, at, case.work.about(f"{month:%B %Y}").about(name))
            for month, at in monthly.items()
        ]
        stages.append(_stage(name, case.configurations[name], data, costs))
    return stages


def _prices(case: Case, outlook: Outlook, month: date, *, uses_power: bool) -> Prices:
    area, (_, gas) = prices.ghg_area(case), outlook.gas(month)
    found = replace(prices.charges(case), gas=gas, allowance=outlook.latest_allowance(area) if area else ZERO)
    if not uses_power:
        return found
    region = case.resource["electric_region"]
    if not region:
        return replace(found, electricity=case.constants.epi_heat_rate * gas)
    rates = outlook.known.by(RETAIL_ELECTRICITY_RATES, "electric_region").get((region,))
    if not rates:
        raise BadInput(f"electric region {region} has no retail rates")
    return replace(found, electricity=case.cite(RETAIL_ELECTRICITY_RATES, rates, Source.POWER)[0].number("on_peak"))


def _costs(case: Case, unit: Unit, started_as: Unit, data: Sequence[StartUp], at: Prices, work: Working) -> Costs:
    """The formulas are those of the default bids, whose own working has their steps."""
    energy = unit.energy_om + at.grid_charge
    if unit.points:
        curve = variable_cost(unit, at, Markup(ONE), case.constants, Working())
        energy = sum((each.price * (each.end - each.start) for each in curve), ZERO) / (unit.pmax - unit.pmin)
    work.step("Variable energy cost", "mean variable cost from pmin to pmax, with no multiplier", energy, "$/MWh")
    min_load = commitment.minimum_load_cost(unit, at, Working())
    work.step("Minimum load cost", "proxy cost, with no multiplier", min_load, "$/h")
    starts = list(accumulate(commitment.start_up_costs(started_as, data, at, Working()), max))
    for start, cost in zip(data, starts, strict=True):
        work.step(f"Cost of a {start.title}", "proxy cost, with no multiplier", cost, "$")
    return Costs(energy, min_load, starts or [ZERO])


def _stage(name: str, terms: Row, data: Sequence[StartUp], costs: Sequence[Costs]) -> Stage:
    hours_off = [whole_hours(start.cooling_minutes) for start in data] or [0]
    implied = terms.get("implied_starts")
    return Stage(
        name=name,
        pmin=terms["pmin"],
        pmax=terms["pmax"],
        energy_cost=[float(each.energy) for each in costs],
        min_load_cost=[float(each.min_load) for each in costs],
        start_costs=[(hours, [float(each.starts[n]) for each in costs]) for n, hours in enumerate(hours_off)],
        # The plant's own times are kept apart from its configurations'.
        min_on=whole_hours(terms["min_on_minutes"]) if name else 1,
        min_off=whole_hours(terms["min_off_minutes"]) if name else 1,
        can_start=terms.get("startable") is not False,
        can_stop=terms.get("can_shut_down") is not False,
        implied_starts=1 if implied is None else implied,
    )


def moves_of(case: Case, stages: Sequence[Stage]) -> list[Move]:
    """Only a move to a higher pmax costs money or uses starts, as in the default bids."""
    names, moves = [stage.name for stage in stages], []
    for row in case.own(master_file.TRANSITIONS):
        pair = row["configuration"], row["to_configuration"]
        if not set(pair) <= set(names) or pair[0] == pair[1]:
            raise BadInput(f"the transition from {pair[0]} to {pair[1]} is not between two registered configurations")
        origin, target = map(names.index, pair)
        low, high = stages[origin], stages[target]
        is_up = high.pmax > low.pmax
        cold_starts = zip(low.start_costs[-1][1], high.start_costs[-1][1], strict=True)
        cost = [max(after - before, 0.0) if is_up else 0.0 for before, after in cold_starts]
        implied = [case.configurations[name]["implied_starts"] for name in pair]
        uses = 1 if None in implied else max(implied[1] - implied[0], 0)
        moves.append(Move(origin, target, cost, uses if is_up else 0))
    return sorted(moves, key=lambda move: (move.origin, move.target))
