"""Staircases, and the incremental rates that they are built from (BPM Attachments D.3 and F)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from itertools import pairwise

from reference_levels.calculations.constants import Constants
from reference_levels.calculations.working import BadInput, rounded

MAX_SEGMENTS = 10


@dataclass(frozen=True)
class Segment:
    start: Decimal
    end: Decimal
    price: Decimal
    method: str


Curve = list[Segment]


@dataclass(frozen=True)
class Increment:
    initial: Decimal
    limit: Decimal
    adjusted: Decimal


def increments(
    mws: Sequence[Decimal], averages: Sequence[Decimal], pmax: Decimal, constants: Constants
) -> list[Increment]:
    """Each segment's incremental heat rate or cost, from the averages at its two ends."""
    found = []
    for (low, at_low), (high, at_high) in pairwise(zip(mws, averages, strict=True)):
        initial, limit = (at_high * high - at_low * low) / (high - low), max(at_low, at_high)
        is_limited = low < constants.heat_rate_limit_share * pmax
        found.append(Increment(initial, limit, min(initial, limit) if is_limited else initial))
    return found


def staircase(segments: Sequence[Segment]) -> Curve:
    """Left to right, a segment priced at or below its neighbour merges into it."""
    curve: Curve = []
    for segment in segments:
        if curve and segment.price <= curve[-1].price:
            curve[-1] = replace(curve[-1], end=segment.end)
        else:
            curve.append(segment)
    return curve


def clipped(segments: Sequence[Segment], start: Decimal, end: Decimal) -> Curve:
    cut = (replace(segment, start=max(segment.start, start), end=min(segment.end, end)) for segment in segments)
    return [segment for segment in cut if segment.start < segment.end]


def finished(segments: Sequence[Segment], constants: Constants) -> Curve:
    """A curve fit to publish: in cents, within the hard cap, rising, and short enough."""
    curve = staircase([replace(s, price=rounded(min(s.price, constants.hard_cap))) for s in segments])
    while len(curve) > MAX_SEGMENTS:
        # The smallest step goes, at the higher price, so that no output is bid below its cost.
        n = min(range(1, len(curve)), key=lambda n: curve[n].price - curve[n - 1].price)
        curve[n - 1 : n + 1] = [replace(curve[n], start=curve[n - 1].start)]
    return curve


def negotiated(segments: Sequence[Segment], pmin: Decimal, pmax: Decimal) -> Curve:
    """An agreed curve is used as it stands or not at all."""
    if any(s.start >= s.end for s in segments) or any(a.end != b.start for a, b in pairwise(segments)):
        raise BadInput("each segment of the negotiated curve must start where the one before ends")
    if any(b.price < a.price for a, b in pairwise(segments)):
        raise BadInput("the negotiated curve falls")
    if segments[0].start > pmin or segments[-1].end < pmax:
        raise BadInput("the negotiated curve does not cover pmin to pmax")
    if len(segments) > MAX_SEGMENTS:
        raise BadInput(f"the negotiated curve has more than {MAX_SEGMENTS} segments")
    return clipped(segments, pmin, pmax)
