"""The rules that hold a multi-stage generator's configurations together."""

from collections import Counter
from collections.abc import Iterator
from decimal import Decimal

from participants.core.messages import Message
from participants.requests.master_file import tables
from participants.requests.master_file.units import Unit, exceeds

MAX_CONFIGURATIONS = 10
FAST_START = 10
RA_STEP = Decimal("0.01")
MAX_NOTIFICATION = 240
MANY_CONFIGURATIONS = 7
MAX_MOVES = 2


def faults(plant: Unit) -> Iterator[Message]:
    yield from _strays(plant)
    stages = plant.configurations
    if not stages:
        return
    if not 2 <= len(stages) <= MAX_CONFIGURATIONS:
        yield Message("M28", f"A multi-stage plant has 2 to {MAX_CONFIGURATIONS} configurations, not {len(stages)}.")
    if unsized := [stage for stage in stages if not stage.has_range]:
        yield from (stage.fault("M28", "pmin and pmax must be given.") for stage in unsized)
        return
    for stage in stages:
        yield from _configuration(stage)
    for rule in (_plant_wide, _ra_ranges, _transitions):
        yield from rule(plant)


def _strays(plant: Unit) -> Iterator[Message]:
    known = {"", *(stage.name for stage in plant.configurations)}
    for table, groups in plant.registration.items():
        named = {name for key in groups for name in key[: 2 if table == "transitions" else 1]}
        for name in sorted(named - known):
            rule = "M35" if table == "use_limits" else "M28"
            yield Message(rule, f"{table} has rows for {name}, which is not one of its configurations.")


def _configuration(stage: Unit) -> Iterator[Message]:
    plant, pmin, pmax = stage.plant, stage["pmin"], stage["pmax"]
    if pmin > pmax or exceeds(plant["pmin"], pmin) or exceeds(pmax, plant["pmax"]):
        span = f"{plant['pmin']} to {plant['pmax']} MW"
        yield stage.fault("M28", f"Its range, {pmin} to {pmax} MW, must lie within the plant's, {span}.")
    starts = stage.column("start_ups", "start_minutes")
    if stage["startable"] is not False and stage["min_off_minutes"] is None:
        yield stage.fault("M29", "A startable configuration gives min_off_minutes.")
    if exceeds(stage["start_ramp_minutes"], shortest := min(starts, default=None)):
        yield stage.fault("M29", f"start_ramp_minutes is over its shortest start, {shortest} minutes.")
    is_fast = bool(starts) and starts[0] <= FAST_START
    if stage["fast_start"] not in (None, is_fast):
        yield stage.fault("M29", f"fast_start is true just when its first start takes {FAST_START} minutes or less.")
    implied = stage["implied_starts"]
    has_start_limit = any(key[1] == "START" for key in stage.registration["use_limits"])
    if (implied is None and plant["use_limited"]) or exceeds(0, implied):
        yield stage.fault("M32", "A use-limited plant gives implied_starts, of 0 or more, for each configuration.")
    if exceeds(implied, 1) and not has_start_limit:
        yield stage.fault("M32", f"implied_starts can be {implied} only with a limit on starts.")


def _plant_wide(plant: Unit) -> Iterator[Message]:
    stages = plant.configurations
    for name in ("startable", "can_shut_down"):
        if all(stage[name] is False for stage in stages):
            yield Message("M29", f"At least one configuration must have {name}.")
    for name in tables.CERTIFIED:
        if plant[name] and not any(stage[name] for stage in stages):
            yield Message("M30", f"The plant has {name}, so some configuration must have it too.")
    if len({stage.has_registered_cost for stage in stages}) > 1:
        yield Message("M6", "Either every configuration registers its costs, or none does.")


def _ra_ranges(plant: Unit) -> Iterator[Message]:
    stages = plant.configurations
    ranged = [stage for stage in stages if stage["ra_min_mw"] is not None or stage["ra_max_mw"] is not None]
    if halves := [stage for stage in ranged if None in (stage["ra_min_mw"], stage["ra_max_mw"])]:
        yield from (stage.fault("M31", "Give both ra_min_mw and ra_max_mw.") for stage in halves)
        return
    expected, top = min(stage["pmin"] for stage in stages), max(stage["pmax"] for stage in stages)
    for stage in sorted(ranged, key=lambda stage: stage["ra_min_mw"]):
        low, high = stage["ra_min_mw"], stage["ra_max_mw"]
        if low != expected:
            yield stage.fault("M31", f"Its RA range must start at {expected} MW, not {low}.")
        if not low <= high <= stage["pmax"]:
            yield stage.fault("M31", f"Its RA range must end from {low} to {stage['pmax']} MW, not at {high}.")
        if low < stage["pmin"] and any(other["pmin"] <= low <= other["pmax"] for other in stages):
            yield stage.fault("M31", f"Its RA range starts at {low} MW, below its pmin and inside another's range.")
        expected = high + RA_STEP
    if ranged and expected - RA_STEP != top:
        yield Message("M31", f"The RA ranges must reach {top} MW.")


def _transitions(plant: Unit) -> Iterator[Message]:
    pmax = {stage.name: stage["pmax"] for stage in plant.configurations}
    moves = Counter[tuple[str, str]]()
    for (origin, target), (row,) in sorted(plant.registration["transitions"].items()):
        ramp, notice = row["transition_minutes"], row["notification_minutes"]
        times = [0, *(minutes for minutes in (ramp, notice) if minutes is not None), MAX_NOTIFICATION]
        if times != sorted(times):
            order = (
                f"transition_minutes ({ramp}) must be within notification_minutes ({notice}), and {MAX_NOTIFICATION}"
            )
            yield Message("M33", f"From {origin} to {target}, {order}.")
        if origin == target:
            yield Message("M33", f"{origin} cannot have a transition to itself.")
        elif origin in pmax and target in pmax:
            moves[origin, "up" if pmax[target] > pmax[origin] else "down"] += 1
    for (origin, way), count in moves.items():
        if len(pmax) >= MANY_CONFIGURATIONS and count > MAX_MOVES:
            yield Message(
                "M33", f"With {len(pmax)} configurations, {origin} may move {way} to {MAX_MOVES}, not {count}."
            )
