"""Every constant in the formulas. Each becomes a setting, so each has help text."""

from dataclasses import dataclass, field
from decimal import Decimal
from typing import TypeVar

T = TypeVar("T")


def _described(default: T, help: str) -> T:
    return field(default=default, metadata={"help": help})


def _number(default: str, help: str) -> Decimal:
    return _described(Decimal(default), help)


def _list(default: str, help: str) -> tuple[str, ...]:
    return _described(tuple(default.split()), help)


# ruff: noqa: RUF009
@dataclass(frozen=True, kw_only=True)
class Constants:
    lookback_days: int = _described(30, "How old a price may be and still stand in for a missing one.")
    monday_volume: Decimal = _number("25000", "Mean MMBtu that a hub's Monday-only index must trade to be used.")
    monday_days: int = _described(90, "Days over which that mean is taken.")
    monday_trades: int = _described(5, "Trades that a Monday-only index needs on the day.")
    henry_hub: str = _described("HENRY_HUB", "The gas hub whose futures price the other hubs' basis is added to.")
    epi_heat_rate: Decimal = _number("10", "MMBtu/MWh that turn a monthly gas price into the wholesale EPI.")
    epi_cutoff_days: int = _described(2, "Business Days at a month's end whose futures are left out of the EPI.")
    california_baas: tuple[str, ...] = _list(
        "CISO BANC IID LDWP TIDC", "Balancing areas in which a resource with no state counts as Californian."
    )

    energy_multiplier: Decimal = _number("1.1", "Scales variable cost into a default energy bid.")
    heat_rate_limit_share: Decimal = _number("0.8", "Share of pmax below which incremental rates are limited.")
    fmu_adder: Decimal = _number("24", "$/MWh added for a frequently mitigated unit with no RA contract.")
    energy_om_adders: tuple[str, ...] = _list(
        "COAL=3.19 STEAM=0.39 COMBINED_CYCLE=0.70 FRAME_TURBINE=1.15 AERODERIVATIVE=2.55 RECIPROCATING=1.31 "
        "NUCLEAR=1.28 BIOMASS=1.96 GEOTHERMAL=1.38 LANDFILL_GAS=1.44 WIND=0.33",
        "Default O&M cost of energy by technology, in $/MWh.",
    )
    min_load_om_adders: tuple[str, ...] = _list(
        "COMBINED_CYCLE=2.07 AERODERIVATIVE=5.20 HYDRO=0.77", "Default O&M cost of a run hour, in $ a MW of pmax."
    )
    start_up_om_adders: tuple[str, ...] = _list(
        "FRAME_TURBINE=61.89", "Default O&M cost of a start, in $ a MW of pmax."
    )

    lmp_days: int = _described(90, "Days of dispatch that the LMP option looks at.")
    lmp_competitive_share: Decimal = _number("0.5", "Share of that energy that must have been competitive.")
    lmp_lowest_share: Decimal = _number("0.25", "Share of a segment's dispatches, cheapest first, that price it.")
    lmp_least_dispatches: tuple[str, ...] = _list(
        "DAM_ON_PEAK=29 DAM_OFF_PEAK=15 RTM_ON_PEAK=173 RTM_OFF_PEAK=87",
        "Dispatches that a segment needs to be priced by the LMP option.",
    )

    hydro_heat_rate: Decimal = _number("11.068", "MMBtu/MWh of the peaker that sets the hydro option's floor.")
    hydro_floor_multiplier: Decimal = _number("1.1", "Scales the hydro option's gas floor.")
    hydro_short_multiplier: Decimal = _number("1.4", "Scales the hydro option's short-term price.")
    hydro_long_multiplier: Decimal = _number("1.1", "Scales the hydro option's long-term price.")
    storage_multiplier: Decimal = _number("1.1", "Scales the storage option's costs.")

    commitment_multiplier: Decimal = _number("1.25", "Scales proxy start-up, minimum load and transition costs.")
    registered_multiplier: Decimal = _number("1.5", "Limits a registered cost, as a multiple of the projected one.")
    registered_gas_days: int = _described(21, "Days of the month before whose futures project a registered cost.")
    registered_ghg_days: int = _described(20, "Days of the month before whose allowance prices do so.")
    ghg_cap_multiplier: Decimal = _number("1.1", "Scales the greenhouse gas bid cap. Unconfirmed.")

    use_limit_margin: Decimal = _number("0.9", "Share of what is left of a use limit that the base run may use.")
    gas_emission_rate: Decimal = _number("0.0531148", "tCO2e in an MMBtu of gas, for the forecast of prices.")
    history_gap_share: Decimal = _number("0.1", "Share of a past month's hours that may lack prices in that forecast.")

    threshold_scalar: Decimal = _number("1.1", "Scales the fuel price in a reasonableness threshold.")
    stale_threshold_scalar: Decimal = _number("1.25", "Scales the gas index instead, on a day with no fresh one.")
    least_fuel_rise: Decimal = _number("0.1", "Share by which a same-day or requested fuel price must be higher.")
    least_gas_rise: Decimal = _number("0.5", "$/MMBtu by which a manual request's gas price must be higher too.")
    least_verified_requests: int = _described(3, "Approved manual requests at a hub that raise its thresholds.")

    soft_cap: Decimal = _number("1000", "The usual energy bid cap, in $/MWh.")
    hard_cap: Decimal = _number("2000", "The raised energy bid cap, and the limit on default bids, in $/MWh.")
    high_price: Decimal = _number("200", "The energy cost, in $/MWh, above which an hour makes a high-priced day.")
    high_price_years: int = _described(3, "Earlier years searched for a high-priced day.")
    import_multiplier: Decimal = _number("1.1", "Scales the maximum import bid price.")
    import_hubs: tuple[str, ...] = _list("MID_C PALO_VERDE", "Power hubs that set the maximum import bid price.")
    energy_cost_node: str = _described(
        "TH_SP15_GEN-APND", "The node whose energy component stands for the system's. If unknown, the first by name."
    )

    tolerance_mw: Decimal = _number("5", "The least tolerance band below minimum load, in MW.")
    tolerance_share: Decimal = _number("0.03", "The tolerance band as a share of pmax, where that is more.")


def table(entries: tuple[str, ...]) -> dict[str, Decimal]:
    """A constant written as NAME=number pairs."""
    return {name.strip(): Decimal(value) for name, _, value in (entry.partition("=") for entry in entries)}
