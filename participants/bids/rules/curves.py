"""Making and lengthening curves at default prices."""

from datetime import datetime
from math import inf

from participants.bids.bid import Bid, Component, Curve, Part, value_above
from participants.bids.facts import Facts, Kind
from participants.bids.rules.findings import Findings, Note, add, alter, figure
from participants.bids.rules.structure import MAX_SEGMENTS


def between(prices: Curve, start: float, end: float) -> Curve:
    inner = [(mw, price) for mw, price in prices[:-1] if start < mw < end]
    points = [(start, value_above(prices, start)), *inner]
    return (*points, (end, points[-1][1]))


def extended(curve: Curve, prices: Curve, start: float, end: float) -> Curve:
    """The SC's own segments are kept. Above them no price is lower than its last, and below none higher than its first.

    If there is no room for another segment, the outermost is stretched.
    """
    points = list(curve[:-1])
    if end > curve[-1][0]:
        above = [(mw, max(price, curve[-1][1])) for mw, price in between(prices, curve[-1][0], end)[:-1]]
        points += _fitted(above, MAX_SEGMENTS - len(points))
    if start < curve[0][0]:
        below = [(mw, min(price, curve[0][1])) for mw, price in between(prices, start, curve[0][0])[:-1]]
        below = _fitted(below, MAX_SEGMENTS - len(points))
        points = [*below, *points] if below else [(start, points[0][1]), *points[1:]]
    return (*points, (max(end, curve[-1][0]), points[-1][1]))


def _fitted(points: list[tuple[float, float]], room: int) -> list[tuple[float, float]]:
    """Without steps that change no price. Those that do not fit are merged, at the highest price."""
    steps = [point for n, point in enumerate(points) if n == 0 or point[1] > points[n - 1][1]]
    if len(steps) <= room or room <= 0:
        return steps[: max(room, 0)]
    return [*steps[: room - 1], (steps[room - 1][0], steps[-1][1])]


def default_prices(facts: Facts, hour: datetime, configuration: str) -> Curve | None:
    """The default energy bid or, by B65, an import's generated bid. Its prices are within the floor and hard cap."""
    curve = facts.levels.default_bid(hour, configuration) or facts.import_bids.get(hour)
    if curve is None:
        return None
    cap = facts.limits.hard_cap if facts.kind is not Kind.IMPORT else facts.limits.soft_cap
    return tuple((mw, min(max(price, facts.limits.floor), cap)) for mw, price in curve)


def cover(rule: str, bid: Bid, facts: Facts, hour: datetime, configuration: str, mw: float, why: str) -> Findings:
    """See that energy is offered up to so many MW."""
    stage = facts.unit.stage(configuration)
    schedules = bid.at(Component.SELF_SCHEDULE, hour, configuration)
    curves = bid.at(Component.ENERGY, hour, configuration)
    floor = stage.pmin if stage.pmin > -inf else 0
    start = max(floor, bid.self_scheduled(hour, configuration)) if schedules else floor
    end, top = min(mw, stage.pmax), curves[0].curve[-1][0] if curves else start
    if end <= top:
        return
    prices = default_prices(facts, hour, configuration)
    if prices is None:
        yield Note(rule, f"energy up to {figure(end)} MW is owed {why}, but it has no default bid", hour, configuration)
    elif curves:
        curve = extended(curves[0].curve, prices, curves[0].curve[0][0], end)
        yield alter(rule, curves[0], f"energy was extended from {figure(top)} to {figure(end)} MW {why}", curve=curve)
    else:
        points = _fitted(list(between(prices, start, end)[:-1]), MAX_SEGMENTS)
        part = Part(Component.ENERGY, hour, configuration, curve=(*points, (end, points[-1][1])))
        yield add(rule, part, f"energy from {figure(start)} to {figure(end)} MW was generated {why}")
