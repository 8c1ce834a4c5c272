"""The LMP option: priced at the low end of what the resource has run for (BPM Attachment D.4)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise
from math import ceil

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.curves import Curve, Segment, clipped
from reference_levels.calculations.working import ONE, ZERO, Source, Unavailable, Working


@dataclass(frozen=True)
class Dispatch:
    """One interval. A market's intervals are of one length, so MW weigh as MWh do."""

    mw: Decimal
    lmp: Decimal
    mitigated_mw: Decimal = ZERO
    gas_ratio: Decimal = ONE
    """The trade date's gas price over that of the day it was dispatched."""


def lmp_option(
    costs: Curve,
    forbidden: Sequence[tuple[Decimal, Decimal]],
    history: Sequence[Dispatch],
    least: int,
    constants: Constants,
    work: Working,
) -> Curve:
    """`costs` are the variable cost segments, unmerged and without opportunity cost."""
    running = [dispatch for dispatch in history if dispatch.mw > 0]
    if not running:
        raise Unavailable(f"it has no dispatches in the {constants.lmp_days} days looked at")
    share = 1 - sum(dispatch.mitigated_mw for dispatch in running) / sum((d.mw for d in running), ZERO)
    work.step("Competitive share", "energy not mitigated / energy dispatched", share, "ratio", Source.TERMS)
    if share < constants.lmp_competitive_share:
        raise Unavailable(f"less than {constants.lmp_competitive_share:%} of its dispatched energy was competitive")
    curve = [_priced(segment, running, least, constants, work) for segment in _split(costs, forbidden)]
    if not any(segment.method == "LMP" for segment in curve):
        raise Unavailable(f"no segment has the {least} dispatches needed")
    lowest = Decimal("Infinity")
    for n, segment in reversed(list(enumerate(curve))):
        if segment.method == "LMP":
            if segment.price > lowest:
                step = work.about(f"{segment.start} to {segment.end} MW").step
                step("Lowered", "to the next LMP segment on its right", lowest, "$/MWh")
            lowest = min(lowest, segment.price)
            curve[n] = replace(segment, price=lowest)
    return curve


def _split(costs: Curve, forbidden: Sequence[tuple[Decimal, Decimal]]) -> Curve:
    """Make each forbidden region one segment, at the highest cost within it."""
    bottom, top = costs[0].start, costs[-1].end
    edges = {s.start for s in costs if not any(low < s.start < high for low, high in forbidden)}
    edges |= {bottom, top} | {edge for region in forbidden for edge in region if bottom < edge < top}
    return [
        Segment(start, end, max(part.price for part in clipped(costs, start, end)), "VARIABLE_COST")
        for start, end in pairwise(sorted(edges))
    ]


def _priced(segment: Segment, history: Sequence[Dispatch], least: int, constants: Constants, work: Working) -> Segment:
    step = work.about(f"{segment.start} to {segment.end} MW").step
    inside = sorted((d.lmp * d.gas_ratio, d.mw) for d in history if segment.start < d.mw <= segment.end)
    step("Dispatches", f"with fewer than {least} it keeps its cost", Decimal(len(inside)), "count", Source.TERMS)
    if not inside or len(inside) < least:
        return segment
    cheapest = inside[: ceil(len(inside) * constants.lmp_lowest_share)]
    price = step(
        "LMP price",
        f"energy-weighted mean of the lowest {constants.lmp_lowest_share:%} of its LMPs, scaled to the day's gas price",
        sum(lmp * mw for lmp, mw in cheapest) / sum((mw for _, mw in cheapest), ZERO),
        "$/MWh",
    )
    return replace(segment, price=price, method="LMP")
