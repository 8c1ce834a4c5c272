"""An hour's energy curves as steps, what was sent beside what stands, for an SVG that needs no script."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from participants.bids.bid import Curve, segments

LEFT, RIGHT, TOP, BOTTOM = 70, 620, 16, 250


class Line(NamedTuple):
    label: str
    path: str
    is_sent: bool


class Tick(NamedTuple):
    at: int
    label: str


@dataclass(frozen=True)
class Drawing:
    lines: list[Line]
    mw_ticks: list[Tick]
    price_ticks: list[Tick]


def draw(sent: Sequence[Curve], stands: Sequence[Curve]) -> Drawing | None:
    curves = [("Sent", curve, True) for curve in sent if curve not in stands and len(curve) > 1]
    curves += [("Stands", curve, False) for curve in stands]
    if not curves:
        return None
    mws = sorted({mw for _, curve, _ in curves for mw, _ in curve})
    prices = sorted({0.0, *(price for _, curve, _ in curves for _, price in curve)})

    def x(mw: float) -> int:
        return round(LEFT + (RIGHT - LEFT) * (mw - mws[0]) / ((mws[-1] - mws[0]) or 1))

    def y(price: float) -> int:
        return round(BOTTOM - (BOTTOM - TOP) * (price - prices[0]) / ((prices[-1] - prices[0]) or 1))

    lines = []
    for label, curve, is_sent in curves:
        steps = " ".join(f"V{y(price)} H{x(end)}" for _, end, price in segments(curve))
        lines.append(Line(label, f"M{x(curve[0][0])} {y(curve[0][1])} {steps}", is_sent))
    mw_ticks = _spaced([Tick(x(mw), f"{mw:,.6g}") for mw in mws], 56)
    return Drawing(lines, mw_ticks, _spaced([Tick(y(price), f"{price:,.6g}") for price in reversed(prices)], 22))


def _spaced(ticks: Sequence[Tick], gap: int) -> list[Tick]:
    kept: list[Tick] = []
    for tick in ticks:
        if not kept or tick.at - kept[-1].at >= gap:
            kept.append(tick)
    return kept
