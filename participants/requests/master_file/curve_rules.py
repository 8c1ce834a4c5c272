"""The rules on the curves and ranges of a plant or a configuration."""

from collections.abc import Iterator, Sequence
from decimal import Decimal
from itertools import pairwise
from typing import Any

from participants.core.messages import Message
from participants.requests.master_file.units import OPERATIONAL, REGULATION, RESERVE, Unit, exceeds

LEAST_RAMP = Decimal("0.1")
MARGIN = Decimal("0.1")
MAX_HEAT_POINTS = 11
MAX_START_UPS = 3
MAX_FORBIDDEN = 4


def faults(unit: Unit) -> Iterator[Message]:
    if not unit.has_range:
        return
    for rule in (_operational_ramp, _service_ramps, _heat, _start_ups, _forbidden_regions, _regulation_ranges):
        yield from rule(unit)


def _rises(values: Sequence[Any]) -> bool:
    return all(low < high for low, high in pairwise(values))


def _listed(values: Sequence[Any]) -> str:
    return ", ".join(map(str, values))


def _gaps(unit: Unit, rule: str, table: str, names: Sequence[str], *rest_of_key: str) -> list[Message]:
    rows = unit.rows(table, *rest_of_key)
    missing = [name for name in names if any(row[name] is None for row in rows)]
    return [unit.fault(rule, f"Each of the {len(rows)} rows of {table} needs {name}.") for name in missing]


def _span(unit: Unit, table: str, mws: Sequence[Decimal]) -> Iterator[Message]:
    if not _rises(mws) or (mws[0], mws[-1]) != (unit["pmin"], unit["pmax"]):
        span = f"from pmin, {unit['pmin']}, to pmax, {unit['pmax']}"
        yield unit.fault("M18", f"The points of {table} must rise {span}. They are at {_listed(mws)} MW.")


def _operational_ramp(unit: Unit) -> Iterator[Message]:
    points = unit.rows("ramp_rates", OPERATIONAL)
    gaps = _gaps(unit, "M19", "ramp_rates", ("mw", "worst_ramp", "best_ramp"), OPERATIONAL)
    if gaps or not points:
        yield from gaps
        return
    yield from _span(unit, "ramp_rates", [point["mw"] for point in points])
    most = 3 if unit.name else 5
    if not 2 <= len(points) <= most:
        yield unit.fault("M19", f"An operational ramp has 2 to {most} points, not {len(points)}.")
    rates = [(point["worst_ramp"], point["best_ramp"]) for point in points]
    for worst, best in rates:
        if not 0 <= worst <= best or (unit.name and not worst):
            least = "above 0" if unit.name else "at least 0"
            yield unit.fault("M19", f"worst_ramp, {worst}, must be {least} and at most best_ramp, {best}.")
        if best < LEAST_RAMP or exceeds(best, unit.plant["tested_ramp"]):
            yield unit.fault("M19", f"best_ramp, {best}, must be at least {LEAST_RAMP} and within any tested rate.")
    if len(set(rates[-2:])) > 1:
        yield unit.fault("M19", "The last two points of an operational ramp must have the same rates.")


def _service_ramps(unit: Unit) -> Iterator[Message]:
    fastest = max(unit.column("ramp_rates", "best_ramp", OPERATIONAL), default=None)
    for kind in (REGULATION, RESERVE):
        rows = unit.rows("ramp_rates", kind)
        gaps = _gaps(unit, "M27", "ramp_rates", ("worst_ramp", "best_ramp"), kind)
        yield from gaps
        if len(rows) > 1:
            yield unit.fault("M27", f"There is one {kind} ramp rate, not {len(rows)}.")
        for row in [] if gaps else rows:
            worst, best = row["worst_ramp"], row["best_ramp"]
            if not 0 < worst <= best:
                yield unit.fault("M27", f"The {kind} worst_ramp, {worst}, must be above 0 and at most {best}.")
            if exceeds(best, fastest) or exceeds(best, unit.plant["tested_ramp"]):
                yield unit.fault("M27", f"The {kind} best_ramp, {best}, is over the operational or tested rate.")
            if unit.name and best <= LEAST_RAMP:
                yield unit.fault("M27", f"The {kind} best_ramp, {best}, must be above {LEAST_RAMP}.")


def _heat(unit: Unit) -> Iterator[Message]:
    points = unit.rows("heat_rates")
    needed = ["mw", "heat_rate" if unit.burns_gas else "average_cost"]
    if not unit.burns_gas and unit.column("heat_rates", "heat_rate"):
        needed.append("heat_rate")
    gaps = _gaps(unit, "M21", "heat_rates", needed[:1] if unit.is_ngr else needed)
    if gaps or not points:
        yield from gaps
        return
    mws = [point["mw"] for point in points]
    yield from _span(unit, "heat_rates", mws)
    if not 2 <= len(points) <= MAX_HEAT_POINTS:
        yield unit.fault("M21", f"heat_rates has 2 to {MAX_HEAT_POINTS} points, not {len(points)}.")
    rates = [] if unit.is_ngr else unit.column("heat_rates", "heat_rate")
    if rates and (min(rates) < 0 or not _rises([mw * rate for mw, rate in zip(mws, rates, strict=True)])):
        yield unit.fault("M21", f"Heat rate times MW must rise at each point. The rates are {_listed(rates)}.")
    for table in ("forbidden_regions", "regulation_ranges"):
        for start, end in unit.ranges(table):
            for mw in (mw for mw in mws if start < mw < end):
                yield unit.fault("M22", f"The heat point at {mw} MW lies inside {start} to {end} MW of {table}.")


def _start_ups(unit: Unit) -> Iterator[Message]:
    steps = unit.rows("start_ups")
    needed = ["cooling_minutes", "start_minutes"]
    if not unit.is_ngr and not unit.is_demand_response:
        needed += ["fuel", "auxiliary_energy"] if unit.burns_gas else ["fuel_cost"]
    yield from _gaps(unit, "M23", "start_ups", needed)
    if len(steps) > MAX_START_UPS:
        yield unit.fault("M23", f"start_ups has at most {MAX_START_UPS} steps, not {len(steps)}.")
    if steps and steps[0]["cooling_minutes"]:
        yield unit.fault("M23", f"The first cooling_minutes must be 0, not {steps[0]['cooling_minutes']}.")
    rising = ["cooling_minutes", "start_minutes", "registered_cost", "fuel_cost", *([] if unit.name else ["fuel"])]
    for name in dict.fromkeys([*rising, "fuel", "auxiliary_energy"]):
        values = unit.column("start_ups", name)
        must_rise = name in rising and (any(values) or name == "cooling_minutes")
        if min(values, default=0) < 0:
            yield unit.fault("M23", f"A start-up's {name} cannot be negative. They are {_listed(values)}.")
        elif must_rise and not _rises(values):
            yield unit.fault("M23", f"{name} must rise from each start-up step to the next: {_listed(values)}.")


def _forbidden_regions(unit: Unit) -> Iterator[Message]:
    yield from _gaps(unit, "M25", "forbidden_regions", ("start_mw", "end_mw", "crossing_minutes"))
    regions = unit.ranges("forbidden_regions")
    edges = [edge for region in regions for edge in region]
    if len(regions) > MAX_FORBIDDEN:
        yield unit.fault("M25", f"There are at most {MAX_FORBIDDEN} forbidden regions, not {len(regions)}.")
    if not _rises(edges):
        yield unit.fault("M25", f"Forbidden regions must be in order and apart. Their edges are {_listed(edges)}.")
    for start, end in regions:
        region = f"The forbidden region from {start} to {end} MW"
        if start < unit["pmin"] + MARGIN or end > unit["pmax"] - MARGIN:
            yield unit.fault("M25", f"{region} must lie {MARGIN} MW inside {unit['pmin']} to {unit['pmax']} MW.")
        if any(low < end and start < high for low, high in unit.ranges("regulation_ranges")):
            yield unit.fault("M25", f"{region} overlaps a regulation range.")
    if min(unit.column("forbidden_regions", "crossing_minutes"), default=1) < 1:
        yield unit.fault("M25", "crossing_minutes must be at least 1.")


def _regulation_ranges(unit: Unit) -> Iterator[Message]:
    yield from _gaps(unit, "M26", "regulation_ranges", ("start_mw", "end_mw"))
    ranges = unit.ranges("regulation_ranges")
    most = 1 if unit.name else 2
    if len(ranges) > most:
        yield unit.fault("M26", f"It may have {most} of regulation_ranges, not {len(ranges)}.")
    for low, high in ranges:
        if not unit["pmin"] <= low < high <= unit["pmax"]:
            span = f"{unit['pmin']} to {unit['pmax']} MW"
            yield unit.fault("M26", f"The regulation range from {low} to {high} MW must rise, within {span}.")
