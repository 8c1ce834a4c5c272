"""A resource's rows of `default-commitment-costs` and `default-rmr-cost-curves`."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal

from cmri.reports import master_file
from reference_levels.bids import prices
from reference_levels.bids.case import Case, Result
from reference_levels.bids.options import Options
from reference_levels.calculations import commitment
from reference_levels.calculations.commitment import StartUp
from reference_levels.calculations.units import Prices, Unit, check_points
from reference_levels.calculations.working import ONE, ZERO, BadInput, Source, Working, rounded


@dataclass(frozen=True)
class Start:
    """One start-up segment, costed at the day's prices, and at the month's if its cost is registered."""

    data: StartUp
    cost: Decimal
    projected_cost: Decimal | None


def default_commitment_costs(case: Case) -> list[Result]:
    units = {name: case.unit(name) for name in case.configurations}
    if any(unit.pmin < 0 for unit in units.values()):
        return []  # storage is never committed
    costed = commitment.backfilled([_starts(case, name, unit) for name, unit in units.items()])
    starts = dict(zip(units, costed, strict=True))
    rows = [_row(name, "MIN_LOAD", _minimum_load(case, name, unit)) for name, unit in units.items()]
    rows += [row for name in units for row in _start_up_bids(case, name, starts[name])]
    for move in case.own(master_file.TRANSITIONS):
        origin, target = move["configuration"], move["to_configuration"]
        if origin not in units or target not in units:
            raise BadInput(f"the transition from {origin} to {target} names an unregistered configuration")
        rows.append(
            _row(origin, "TRANSITION", _transition(case, origin, target, starts)) | {"to_configuration": target}
        )
    return rows


def rmr_costs(case: Case) -> list[Result]:
    rows = []
    for name in case.configurations if case.resource["rmr_capacity"] is not None else ():
        if contract := Options(case, name).contract:
            check_points(*contract)
            unit, work = contract[0], case.work.about(name)
            work.choose("RMR", "Its costs are on its must-run contract's terms, with no multiplier.")
            cost = commitment.minimum_load_cost(unit, prices.daily(case), work.about("minimum load"))
            data = start_up_data(case, name)
            costs = commitment.start_up_costs(unit, data, _with_power(case, prices.daily(case), data), work)
            rows.append(_row(name, "MIN_LOAD", cost))
            rows += [_row(name, "START_UP", cost, n + 1, data[n].cooling_minutes) for n, cost in enumerate(costs)]
    return rows


def _row(configuration: str, cost_type: str, cost: Decimal, segment: int = 1, cooling: int | None = None) -> Result:
    return {
        "configuration": configuration,
        "cost_type": cost_type,
        "segment": segment,
        "cooling_minutes": cooling,
        "cost": rounded(cost),
    }


def start_up_data(case: Case, configuration: str) -> list[StartUp]:
    return [
        StartUp(
            cooling_minutes=row["cooling_minutes"] or 0,
            start_minutes=row.number("start_minutes"),
            fuel=row.maybe("fuel"),
            auxiliary_energy=row.or_zero("auxiliary_energy"),
            fuel_cost=case.fuel_cost(row, "fuel_cost"),
            registered_cost=row.maybe("registered_cost"),
        )
        for row in case.own(master_file.START_UPS, configuration=configuration)
    ]


def _with_power(case: Case, others: Prices, data: Sequence[StartUp]) -> Prices:
    return replace(others, electricity=prices.electricity(case)) if any(s.auxiliary_energy for s in data) else others


def _starts(case: Case, configuration: str, unit: Unit) -> list[Start]:
    data, work = start_up_data(case, configuration), case.work.about(configuration)
    costs = commitment.start_up_costs(unit, data, _with_power(case, prices.daily(case), data), work)
    projected: Sequence[Decimal | None] = [None] * len(data)
    if any(start.registered_cost is not None for start in data):
        monthly = _with_power(case, prices.projected(case), data)
        projected = commitment.start_up_costs(unit, data, monthly, work.about("projected"))
    return [Start(*parts) for parts in zip(data, costs, projected, strict=True)]


def _opportunity(case: Case, configuration: str, limitation: str, uses: Decimal, work: Working) -> Decimal:
    cost = prices.opportunity_cost(case, configuration, limitation) * uses
    formula = "as published, times any implied starts; 0 with none"
    return work.step("Opportunity cost", formula, cost, "$", Source.OPPORTUNITY)


def _start_up_bids(case: Case, configuration: str, starts: Sequence[Start]) -> Iterator[Result]:
    terms = case.configurations[configuration]
    if terms.get("startable") is False:
        return
    if configuration and not starts:
        case.work.about(configuration).choose("PROXY", "Neither it nor a lower one has start-up data, so that is 0.")
        starts = [Start(StartUp(cooling_minutes=0, start_minutes=ZERO), ZERO, None)]
    implied = terms.get("implied_starts")
    for number, start in enumerate(starts, 1):
        work = case.work.about(configuration).about(start.data.title)
        if start.data.registered_cost is not None and start.projected_cost is not None:
            work.choose("REGISTERED", "It has registered a cost.")
            bid = commitment.registered_bid(start.data.registered_cost, start.projected_cost, case.constants, work)
        else:
            is_copied = not case.own(master_file.START_UPS, configuration=configuration)
            work.choose("PROXY", "It takes the next lower one's cost." if is_copied else "It has no registered cost.")
            adder = _opportunity(case, configuration, "START", ONE if implied is None else Decimal(implied), work)
            bid = commitment.proxy_bid(start.cost, adder, case.constants, work)
        yield _row(configuration, "START_UP", bid, number, start.data.cooling_minutes)


def _minimum_load(case: Case, configuration: str, unit: Unit) -> Decimal:
    work = case.work.about(configuration).about("minimum load")
    if unit.points:
        check_points(unit)
    registered = case.configurations[configuration].maybe("registered_min_load_cost")
    if registered is None:
        work.choose("PROXY", "It has no registered cost.")
        cost = commitment.minimum_load_cost(unit, prices.daily(case), work)
        bid = commitment.proxy_bid(
            cost, _opportunity(case, configuration, "RUN_HOURS", ONE, work), case.constants, work
        )
    else:
        work.choose("REGISTERED", "It has registered a cost.")
        cost = commitment.minimum_load_cost(unit, prices.projected(case), work)
        bid = commitment.registered_bid(registered, cost, case.constants, work)
    return commitment.within_hard_cap(bid, unit.pmin, case.constants, work)


def _transition(case: Case, origin: str, target: str, starts: dict[str, Sequence[Start]]) -> Decimal:
    work = case.work.about(f"transition from {origin} to {target}")
    before, after = case.configurations[origin], case.configurations[target]
    if after.number("pmax") <= before.number("pmax"):
        work.choose("NONE", "Only a move to a higher pmax has a cost.")
        return ZERO
    if case.resource["rates_suspended"]:
        work.choose("SUSPENDED", "Its market-based rates are suspended.")
        return ZERO
    cost = commitment.transition_cost([s.cost for s in starts[origin]], [s.cost for s in starts[target]], work)
    implied = before["implied_starts"], after["implied_starts"]
    uses = ONE if None in implied else Decimal(max(0, implied[1] - implied[0]))
    return commitment.proxy_bid(cost, _opportunity(case, target, "START", uses, work), case.constants, work)
