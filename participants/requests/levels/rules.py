"""The rules on the values of an automated request. Nothing here reads or writes."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from itertools import pairwise
from typing import Any

from participants.core.messages import Message
from publishing.market import money
from reference_levels.calculations.working import ZERO, rounded
from reference_levels.revised import Level, LevelKey, Levels, Step
from reference_levels.revised.levels import ENERGY, MIN_LOAD, START_UP, TRANSITION, value_at

NAMES = {ENERGY: "default energy bid", START_UP: "default start-up bid", MIN_LOAD: "default minimum load bid"}


def asked_levels(asked: Mapping[str, Any]) -> Levels:
    configuration = asked["configuration"]
    levels = {}
    if points := asked.get("energy"):
        curve = [Step(rounded(price), start, end) for (start, price), (end, _) in pairwise(points)]
        levels[LevelKey(ENERGY, configuration)] = curve
    if starts := asked.get("start_up"):
        steps = [Step(rounded(cost), cooling_minutes=int(cooling)) for cooling, cost in starts]
        levels[LevelKey(START_UP, configuration)] = steps
    if "min_load" in asked:
        levels[LevelKey(MIN_LOAD, configuration)] = [Step(rounded(asked["min_load"]))]
    return levels


def shape_faults(asked: Mapping[str, Any]) -> Iterator[Message]:
    if not asked.keys() & {"energy", "start_up", "min_load"}:
        yield Message("R1", "Give at least one of energy, start_up and min_load.")
    prices = [price for _, price in asked.get("energy", [])]
    if prices != sorted(prices):
        yield Message("R3", "The energy prices may not fall.")
    if len(prices) > 1 and prices[-1] != prices[-2]:
        yield Message("R3", "The last energy point must repeat the price before it.")
    if any(cooling % 1 for cooling, _ in asked.get("start_up", [])):
        yield Message("R3", "Cooling times are whole minutes.")


def misfit(key: LevelKey, asked: Level, default: Level) -> Message | None:
    if key.kind == ENERGY and _points(asked) != _points(default):
        points = ", ".join(map(str, _points(default)))
        return Message("R3", f"The energy points must be those of the default energy bid: {points} MW.")
    if key.kind == START_UP and _cooling_times(asked) != _cooling_times(default):
        times = ", ".join(map(str, _cooling_times(default)))
        return Message("R3", f"The cooling times must be those of the default start-up bid: {times} minutes.")
    return None


def _points(curve: Level) -> list[Decimal | None]:
    return [*(step.start_mw for step in curve[:1]), *(step.end_mw for step in curve)]


def _cooling_times(steps: Level) -> list[int]:
    return [step.cooling_minutes or 0 for step in steps]


def matching(step: Step, level: Sequence[Step]) -> Decimal:
    """The value that another level has for the same output, or the same time off line."""
    if step.start_mw is not None:
        return value_at(level, step.start_mw)
    reached = [other for other in level if (other.cooling_minutes or 0) <= (step.cooling_minutes or 0)]
    return (reached[-1] if reached else level[0]).value


def capped(asked: Level, thresholds: Sequence[Level]) -> Level:
    """Each value, up to the highest of its thresholds."""
    limits = [max(matching(step, threshold) for threshold in thresholds) for step in asked]
    return [replace(step, value=min(step.value, rounded(limit))) for step, limit in zip(asked, limits, strict=True)]


def remarks(key: LevelKey, asked: Level, revised: Level, default: Level, hard_cap: Decimal | None) -> Iterator[Message]:
    for wanted, given in zip(asked, revised, strict=True):
        what = f"The {NAMES[key.kind]}{_place(wanted)}"
        if hard_cap is not None and wanted.value > hard_cap:
            yield Message("R4", f"{what} is over the hard cap of {money(hard_cap)}. What was asked stays on record.")
        if given.value < wanted.value:
            yield Message("R5", f"{what} is cut from {money(wanted.value)} to its threshold, {money(given.value)}.")
        usual = matching(given, default)
        if given.value < usual:
            yield Message("R10", f"{what} falls from {money(usual)} to {money(given.value)}.")


def _place(step: Step) -> str:
    if step.start_mw is not None:
        return f" from {step.start_mw} MW"
    return "" if step.cooling_minutes is None else f" after {step.cooling_minutes} minutes"


def transitions(levels: Levels, configuration: str, pmax: Mapping[str, Decimal]) -> Levels:
    """The upward transitions into and out of a configuration, as the rise in the dearest start-up level."""
    dearest = {
        key.configuration: max(step.value for step in level) for key, level in levels.items() if key.kind == START_UP
    }
    found = {}
    for key in levels:
        origin, target = key.configuration, key.to_configuration
        if key.kind != TRANSITION or configuration not in (origin, target):
            continue
        if {origin, target} <= dearest.keys() & pmax.keys() and pmax[target] > pmax[origin]:
            found[key] = [Step(max(dearest[target] - dearest[origin], ZERO))]
    return found
