"""A resource's levels worked out again at another fuel price: its thresholds, and what an approval gives it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date
from decimal import Decimal

from cmri.reports import default_bids, master_file, reference_inputs
from oasis.reports.price_indices import FUEL_PRICES
from publishing import calendar, ledger
from reference_levels import conf
from reference_levels.bids import commitment, prices
from reference_levels.bids.case import Case, registration
from reference_levels.bids.options import Options
from reference_levels.calculations import curves, fuel, indices
from reference_levels.calculations.fuel import Purchase
from reference_levels.calculations.ranking import Option
from reference_levels.calculations.working import ONE, BadInput, Source, rounded
from reference_levels.derivations.indices import QUOTES
from reference_levels.monthly import transport_of
from reference_levels.revised.levels import ENERGY, MIN_LOAD, START_UP, LevelKey, Levels, Step
from reference_levels.snapshot import Row, Snapshot


@dataclass(frozen=True)
class Gas:
    """The price in a resource's default bids, taken apart."""

    hub: str
    index: Decimal
    transport: Decimal
    is_fresh: bool


def snapshot_of(day: date) -> Snapshot:
    return Snapshot(day, ledger.position(), conf.constants())


def case_of(snapshot: Snapshot, sc: str, resource: str, market: str) -> Case | None:
    """None unless the resource is that SC's on the snapshot's date."""
    rows = snapshot.by(master_file.RESOURCES, "resource").get((resource,), [])
    try:
        registered = registration(rows) if rows else None
    except BadInput:
        return None
    return Case(snapshot, registered, market) if registered and registered["sc"] == sc else None


def gas_of(case: Case) -> Gas:
    delivered = prices.gas(case)
    region = _region(case)
    hub, index = "", delivered
    if region:
        case.cite(reference_inputs.GAS_TRANSPORT_RATES, [region], Source.GAS)
        hub = region["gas_hub"] or ""
        index = rounded(indices.index_within(delivered, transport_of(region)), 4)
    was_traded = calendar.is_business_day(case.snapshot.ago(1))
    return Gas(hub, index, delivered - index, was_traded and _has_own_price(case, hub))


def _region(case: Case) -> Row | None:
    """A balancing area's default region stands for the cheapest of its regions."""
    snapshot, rates = case.snapshot, reference_inputs.GAS_TRANSPORT_RATES
    if named := snapshot.by(rates, "fuel_region").get((case.fuel_region,)):
        return named[0]
    priced = []
    for region in snapshot.by(rates, "baa").get((case.fuel_region,), []):
        there = Case(snapshot, Row(case.resource | {"fuel_region": region["fuel_region"]}), case.market)
        if (price := prices.gas_on(there, snapshot.day)) is not None:
            priced.append((price, region))
    return min(priced, key=lambda pair: pair[0])[1] if priced else None


def _has_own_price(case: Case, hub: str) -> bool:
    """Whether the day's price was quoted or handed in, rather than carried over."""
    quotes = case.snapshot.by(reference_inputs.VENDOR_GAS_PRICES, "gas_hub", "quote")
    if any(quote["price"] is not None for quote in quotes.get((hub, QUOTES[case.market]), [])):
        return True
    report = reference_inputs.DA_FUEL_PRICES if case.market == "DAM" else FUEL_PRICES
    return any(row["fuel_region"] == case.fuel_region for row in case.snapshot.loaded(report))


def updated_index(case: Case, gas: Gas, verified: Sequence[Purchase]) -> Decimal | None:
    """The hub's real-time index after same-day trading and verified requests, if they move it."""
    if case.market != "RTM":
        return None
    report = default_bids.SAME_DAY_GAS_PRICES
    rows = case.cite(report, case.snapshot.by(report, "gas_hub").get((gas.hub,), []), Source.GAS)
    same_day = rows[0].maybe("price") if rows else None
    return fuel.updated_index(gas.index, same_day, verified, case.constants)


def at_threshold(case: Case, index: Decimal | None = None) -> Case:
    """The case at its threshold's fuel price. `index` replaces the hub's."""
    constants = case.constants
    if not case.burns_gas:
        case.work.step("Fuel cost scalar", "a constant", constants.threshold_scalar, "", Source.TERMS)
        return replace(case, fuel_cost_scale=constants.threshold_scalar)
    gas = gas_of(case)
    scalar = constants.threshold_scalar if gas.is_fresh else constants.stale_threshold_scalar
    rows = case.own(default_bids.THRESHOLD_MULTIPLIERS)
    multiplier = (rows[0].maybe("multiplier") if rows else None) or ONE
    price = fuel.threshold_gas_price(gas.index if index is None else index, gas.transport, scalar, multiplier)
    case.work.step("Gas price", f"{scalar} * resource multiplier * index + transport", price, "$/MMBtu", Source.GAS)
    return replace(case, gas_price=price)


def at_cost(case: Case, fuel_price: Decimal) -> Case:
    """The case at a fuel price that an SC pays, with neither multiplier."""
    constants = replace(case.constants, energy_multiplier=ONE, commitment_multiplier=ONE)
    plain = replace(case, snapshot=replace(case.snapshot, constants=constants))
    if not case.burns_gas:
        scale = fuel_price / registered_fuel_cost(case)
        case.work.step("Fuel cost scalar", "fuel price / registered average cost at pmax", scale, "", Source.TERMS)
        return replace(plain, fuel_cost_scale=scale)
    delivered = fuel_price + gas_of(case).transport
    case.work.step("Gas price", "commodity price + transport", delivered, "$/MMBtu", Source.GAS)
    return replace(plain, gas_price=delivered)


def registered_fuel_cost(case: Case) -> Decimal:
    """For another fuel than gas, the average cost at full output."""
    costs = case.unit(list(case.configurations)[-1]).average_costs
    if not costs or costs[-1] <= 0:
        raise BadInput("it has registered no fuel cost")
    return costs[-1]


def energy_levels(case: Case, option: Option = Option.VARIABLE_COST) -> Levels:
    levels = {}
    for configuration in case.configurations:
        options = Options(case, configuration)
        curve = curves.finished(options.curve(option, "ALL", options.work), case.constants)
        levels[LevelKey(ENERGY, configuration)] = [Step(part.price, part.start, part.end) for part in curve]
    return levels


def commitment_levels(case: Case) -> Levels:
    """Those under the proxy option. A registered cost does not follow the fuel price."""
    levels: Levels = {}
    for row in commitment.default_commitment_costs(case):
        key = LevelKey(row["cost_type"], row["configuration"], row.get("to_configuration", ""))
        if not is_registered(case, key):
            levels.setdefault(key, []).append(Step(row["cost"], cooling_minutes=row["cooling_minutes"]))
    return levels


def is_registered(case: Case, key: LevelKey) -> bool:
    if key.kind == MIN_LOAD:
        return case.configurations[key.configuration]["registered_min_load_cost"] is not None
    starts = case.own(master_file.START_UPS, configuration=key.configuration)
    return key.kind == START_UP and any(start["registered_cost"] is not None for start in starts)
