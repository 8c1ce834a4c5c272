"""Virtual bids."""

from participants.bids.bid import DAM, Bid, Component, segments, tidy
from participants.bids.facts import Facts
from participants.bids.rules.findings import Failure, Findings, Note, fail, figure, not_checked

LEAST_SEGMENT_MW = 1


def shape(bid: Bid, facts: Facts) -> Findings:
    """B51, B52"""
    if not bid.is_virtual:
        return
    yield from _standing(bid, facts)
    for part in bid.parts:
        if part.component is not Component.ENERGY:
            yield fail("B51", part, f"a virtual bid has only an energy curve, and no {part.component}")
        elif part.curve[0][0] != 0:
            yield fail("B51", part, f"a virtual curve starts at 0 MW, not {figure(part.curve[0][0])}")
        elif (narrowest := min(tidy(end - start) for start, end, _ in segments(part.curve))) < LEAST_SEGMENT_MW:
            yield fail("B52", part, f"a segment is at least {LEAST_SEGMENT_MW} MW, not {figure(narrowest)}")


def _standing(bid: Bid, facts: Facts) -> Findings:
    node = facts.node
    if bid.market != DAM:
        yield Failure("B51", "virtual bids are for the day-ahead market only")
    if node.is_eligible is None:
        yield not_checked("B51", "no nodes are listed as open to virtual bids")
    elif not node.is_eligible:
        yield Failure("B51", f"{bid.node} is not open to virtual bids")
    if node.entities is None:
        yield not_checked("B51", "no convergence bidding entities are loaded")
    elif node.entities != 1:
        yield Failure("B51", f"an SC that bids virtually is tied to one bidding entity, and you to {node.entities}")


def position(bid: Bid, facts: Facts) -> Findings:
    """B53. Until the close an excess only draws a warning. What other SCs bid is never quoted."""
    if not bid.is_virtual:
        return
    node = facts.node
    if node.position_limit is None:
        yield not_checked("B53", "no position limits are loaded")
    for hour in bid.hours:
        own = bid.top_mw(hour)
        if hour in node.suspended:
            yield Failure("B53", f"your virtual bidding at {bid.node} is suspended", hour)
        elif node.position_limit is not None and tidy(own + node.others_mw.get(hour, 0)) > node.position_limit:
            text = f"with {figure(own)} MW here, your entity is over the limit of {figure(node.position_limit)} MW"
            if facts.is_closing:
                yield Failure("B53", text, hour)
            else:
                yield Note("B53", f"{text}; unless that is mended, the whole bid fails at the close", hour)
