"""Which option gives a resource its default energy bid (BPM Attachments B.2 and D.3)."""

from collections.abc import Callable, Mapping
from decimal import Decimal
from enum import StrEnum

from reference_levels.calculations.curves import Curve, Segment
from reference_levels.calculations.working import ZERO, Awaited, BadInput, Unavailable, Working


class Option(StrEnum):
    VARIABLE_COST = "VARIABLE_COST"
    NEGOTIATED = "NEGOTIATED"
    LMP = "LMP"
    HYDRO = "HYDRO"
    STORAGE = "STORAGE"


ONLY_FIRST = (Option.LMP, Option.HYDRO, Option.STORAGE)


def preference(ranks: Mapping[Option, int]) -> list[Option]:
    """The options to try, best first. Variable cost and negotiated follow the ranked ones if they have no rank."""
    if len(set(ranks.values())) < len(ranks) or min(ranks.values(), default=1) < 1:
        raise BadInput("the option ranks must be distinct, and 1 or more")
    ranked = [o for o in sorted(ranks, key=ranks.__getitem__) if ranks[o] == 1 or o not in ONLY_FIRST]
    if ranked[:1] == [Option.LMP]:
        ranked.insert(1, Option.VARIABLE_COST)
    return list(dict.fromkeys([*ranked, Option.VARIABLE_COST, Option.NEGOTIATED]))


def best_curve(order: list[Option], build: Callable[[Option], Curve], work: Working) -> Curve:
    """Only an unavailable option is passed over. One with bad inputs must be put right, not quietly replaced."""
    refusals: dict[Option, Unavailable] = {}
    for option in order:
        try:
            curve = build(option)
        except Unavailable as refusal:
            refusals[option] = refusal
            work.choose(option, f"Passed over because {refusal}.", chosen=False)
        else:
            work.choose(option, "The best-ranked option that is available." if refusals else "Ranked first.")
            return curve
    failure = Awaited if any(isinstance(refusal, Awaited) for refusal in refusals.values()) else BadInput
    raise failure("no option is available: " + "; ".join(f"{option}, as {why}" for option, why in refusals.items()))


def suspended_curve(pmin: Decimal, pmax: Decimal, work: Working) -> Curve:
    work.choose("SUSPENDED", "Its market-based rates are suspended, and it does not rank variable cost first.")
    return [Segment(pmin, pmax, ZERO, "SUSPENDED")]
