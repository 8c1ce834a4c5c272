"""The rules that one registration must meet by itself. Nothing here reads or writes."""

from collections.abc import Iterator
from decimal import Decimal

from participants.core.messages import Message
from participants.requests.master_file import curve_rules, msg_rules, tables
from participants.requests.master_file.tables import Registration
from participants.requests.master_file.units import OPERATIONAL, REGULATION, RESERVE, Unit, exceeds

LEAST_RANGE = Decimal("0.01")
LEAST_PMIN = Decimal("0.1")
RDRR_MIN_ON = 60
RDRR_RESPONSE = 40
# Negotiated, LMP and price taker.
INTERTIE_RANKS = {(None, None, None), (None, None, 1), (1, None, None), (None, 1, 2), (2, 1, None)}
NEVER_NEGATIVE = (
    *("min_on_minutes", "min_off_minutes", "registered_min_load_cost", "start_ramp_minutes"),
    *tables.CERTIFIED,
    *(name for name in tables.PUMPING if name != "min_pump_cost"),
)


def faults(registration: Registration, price_floor: Decimal) -> list[Message]:
    plant = Unit(registration)
    found = [*_pumping(plant, price_floor), *msg_rules.faults(plant)]
    for rule in (_capacity, _load_shift, _times, _non_generator, _dispatch, _elections, _intertie, _ranks):
        found += rule(plant)
    for unit in (plant, *plant.configurations):
        found += [*_signs(unit), *_reserves(unit), *curve_rules.faults(unit)]
    return list(dict.fromkeys(found))


def _signs(unit: Unit) -> Iterator[Message]:
    for name in tables.MODIFIABLE["configurations" if unit.name else tables.RESOURCE]:
        if name in NEVER_NEGATIVE and exceeds(0, unit[name]):
            yield unit.fault("M3", f"{name} cannot be negative, as {unit[name]} is.")


def _capacity(plant: Unit) -> Iterator[Message]:
    if not plant.has_range:
        yield Message("M7", f"{'pmin' if plant['pmin'] is None else 'pmax'} must be given.")
        return
    pmin, pmax = plant["pmin"], plant["pmax"]
    if pmax - pmin < LEAST_RANGE:
        yield Message("M7", f"pmax, {pmax} MW, must be at least {LEAST_RANGE} MW above pmin, {pmin} MW.")
    if exceeds(pmax, plant["tested_pmax"]):
        yield Message("M7", f"pmax, {pmax} MW, is over the tested {plant['tested_pmax']} MW.")
    may_consume = plant.is_ngr or plant["load_shift"] == "CONSUMPTION"
    if pmin != 0 and pmin < LEAST_PMIN and not may_consume:
        yield Message("M7", f"pmin must be 0, or at least {LEAST_PMIN} MW, not {pmin}.")


def _load_shift(plant: Unit) -> Iterator[Message]:
    if not plant["load_shift"] or not plant.has_range:
        return
    pmin, pmax = plant["pmin"], plant["pmax"]
    if plant["load_shift"] == "CURTAILMENT" and not pmin == 0 < pmax:
        yield Message("M8", f"Load curtailment runs from 0 MW upward, not from {pmin} to {pmax}.")
    if plant["load_shift"] == "CONSUMPTION" and not pmin < 0 == pmax:
        yield Message("M8", f"Load consumption runs from below 0 MW up to 0, not from {pmin} to {pmax}.")
    slowest = min(plant.column("ramp_rates", "worst_ramp", OPERATIONAL), default=None)
    minutes = plant["dispatch_minutes"]
    if slowest is not None and minutes and slowest * minutes < pmax - pmin:
        yield Message("M8", f"At {slowest} MW/min it cannot cross {pmax - pmin} MW in {minutes} minutes.")


def _times(plant: Unit) -> Iterator[Message]:
    min_on, min_off = plant["min_on_minutes"], plant["min_off_minutes"]
    starts = plant.column("start_ups", "start_minutes")
    if plant.burns_gas and min_on is None:
        yield Message("M9", "A gas plant gives min_on_minutes, even if it is 0.")
    if starts and exceeds(starts[0], min_off):
        yield Message("M9", f"min_off_minutes, {min_off}, is under the first start-up time, {starts[0]}.")
    if exceeds(1, plant["max_daily_starts"]):
        yield Message("M9", f"max_daily_starts must be 1 or more, not {plant['max_daily_starts']}.")
    if plant["resource_type"] != "RDRR":
        return
    if exceeds(min_on, RDRR_MIN_ON):
        yield Message("M9", f"An RDRR's min_on_minutes is at most {RDRR_MIN_ON}, not {min_on}.")
    slowest = min(plant.column("ramp_rates", "worst_ramp", OPERATIONAL), default=None)
    if slowest is not None and plant.has_range:
        left = RDRR_RESPONSE - min(starts, default=0)
        if slowest * left < plant["pmax"]:
            reach = f"{plant['pmax']} MW in {RDRR_RESPONSE} minutes"
            yield Message("M20", f"It must reach {reach}, and has {left} minutes at {slowest} MW/min after starting.")


def _non_generator(plant: Unit) -> Iterator[Message]:
    if not plant.is_ngr:
        return
    given = {name: [plant[name]] for name in ("min_on_minutes", "registered_min_load_cost")}
    given["heat_rate"] = plant.column("heat_rates", "heat_rate")
    for name in ("start_minutes", "fuel", "auxiliary_energy", "fuel_cost", "registered_cost"):
        given[name] = plant.column("start_ups", name)
    for name, values in given.items():
        if any(values):
            yield Message("M10", f"A non-generator resource's {name} is 0 or empty, not {max(values, key=abs)}.")


def _pumping(plant: Unit, price_floor: Decimal) -> Iterator[Message]:
    missing = [name for name in tables.PUMPING if plant[name] is None]
    if len(missing) < len(tables.PUMPING):
        yield from (Message("M12", f"A pump must give {name}.") for name in missing)
    if plant["max_pump"] is not None and exceeds(least := price_floor * plant["max_pump"], plant["min_pump_cost"]):
        yield Message(
            "M12", f"min_pump_cost, {plant['min_pump_cost']}, is under the price floor times max_pump, {least}."
        )


def _ranks(plant: Unit) -> Iterator[Message]:
    ranks = {name: plant[name] for name in tables.RANKS if plant[name] is not None}
    if plant["resource_type"] == "TIE":
        return
    if len(set(ranks.values())) < len(ranks) or not set(ranks.values()) <= {1, 2, 3, 4, 5}:
        spelled = ", ".join(f"{name} {rank}" for name, rank in ranks.items())
        yield Message("M13", f"The ranks must be distinct, from 1 to 5. They are {spelled}.")
    if ranks.get("storage_rank", 1) != 1 or ("storage_rank" in ranks and not plant.is_ngr):
        yield Message("M13", "storage_rank is 1 or empty, and only for storage.")
    if exceeds(plant["hydro_rank"], 4):
        yield Message("M13", "hydro_rank is from 1 to 4.")
    horizon = plant["storage_horizon"]
    if ("hydro_rank" in ranks or horizon is not None) and horizon not in range(1, 13):
        yield Message("M13", "The hydro option needs a storage_horizon of 1 to 12 months.")


def _reserves(unit: Unit) -> Iterator[Message]:
    limits = {
        "spin_mw": {"its range": unit["pmax"] - unit["pmin"] if unit.has_range else None},
        "non_spin_mw": {"pmax": unit["pmax"]},
    }
    for name, bounds in limits.items():
        for what, limit in (bounds | {"what was tested": unit[f"tested_{name}"]}).items():
            if unit[name] and exceeds(unit[name], limit):
                yield unit.fault("M14", f"{name}, {unit[name]} MW, is over {what}, {limit} MW.")
    if not unit.name and unit.configurations:
        return  # the curves are its configurations'
    can_regulate = unit.rows("regulation_ranges") and unit.rows("ramp_rates", REGULATION)
    for name in tables.CERTIFIED:
        if unit[name] and name.startswith("regulation") and not can_regulate:
            yield unit.fault("M15", f"{name} needs a regulation range and a {REGULATION} ramp rate.")
        if unit[name] and name.endswith("spin_mw") and not unit.rows("ramp_rates", RESERVE):
            yield unit.fault("M15", f"{name} needs a {RESERVE} ramp rate.")


def _dispatch(plant: Unit) -> Iterator[Message]:
    minutes = plant["dispatch_minutes"]
    allowed: tuple[int | None, ...] = (5, None)
    if plant["load_shift"]:
        allowed = (5, 15)
    elif plant.is_demand_response:
        allowed = (5, 15, 60, None)
    if minutes not in allowed:
        choices = " or ".join(str(choice) for choice in allowed if choice)
        yield Message("M16", f"Its dispatch_minutes must be {choices}, not {minutes or 'empty'}.")


def _elections(plant: Unit) -> Iterator[Message]:
    efficiency = plant["efficiency"]
    if efficiency is not None and not 0 <= efficiency <= 1:
        yield Message("M17", f"efficiency is a ratio from 0 to 1, such as 0.9 for 90%, not {efficiency}.")
    if exceeds(plant["min_energy"], plant["max_energy"]):
        yield Message("M3", f"min_energy, {plant['min_energy']}, is over max_energy, {plant['max_energy']}.")
    if plant["forecast_source"] and not plant["variable_resource"]:
        yield Message("M17", "Only a variable resource chooses a forecast_source.")
    is_barred = plant.is_ngr or plant.is_demand_response or plant["max_pump"] or plant["weim_participant"]
    if plant["export_support"] and is_barred:
        yield Message("M17", "Storage, demand response, pumps and WEIM resources cannot give export_support.")


def _intertie(plant: Unit) -> Iterator[Message]:
    hours = plant["max_block_hours"]
    if plant["resource_type"] != "TIE":
        if hours is not None or plant["price_taker_rank"] is not None:
            yield Message("M34", "Only an intertie resource has max_block_hours or a price_taker_rank.")
        return
    if hours is not None and not 1 <= hours <= 24:
        yield Message("M34", f"max_block_hours is from 1 to 24, not {hours}.")
    ranks = plant["negotiated_rank"], plant["lmp_rank"], plant["price_taker_rank"]
    if ranks not in INTERTIE_RANKS:
        yield Message("M34", "Rank nothing; price taker or negotiated alone as 1; or LMP as 1, with one of them as 2.")
