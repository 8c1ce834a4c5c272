"""What a submission did, in words."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from publishing import calendar
from publishing.staging import Outcome, Receipt

MAX_LINES = 30
WOULD = {"published": "would be published", "held": "would be held"}


def lines(receipt: Receipt, *, dry_run: bool = False) -> Iterator[str]:
    """A line for each report, market and trade date, or for each run of like dates when they are many."""
    groups: dict[tuple[object, ...], list[Outcome]] = defaultdict(list)
    for outcome in receipt.outcomes:
        is_few = len(receipt.outcomes) <= MAX_LINES
        detail = (outcome.trade_date, outcome.owners, outcome.release_at, outcome.known_since) if is_few else ()
        groups[outcome.report, outcome.market, outcome.status, bool(outcome.amends), outcome.on_hold, detail].append(
            outcome
        )
    for outcomes in groups.values():
        first = outcomes[0]
        owners = {owner for outcome in outcomes for owner in outcome.owners if ":" in owner}
        whose = f"{len(owners)} owners" if len(owners) > 3 else " ".join(sorted(owners))
        days = _span([str(outcome.trade_date) for outcome in outcomes if outcome.trade_date])
        until = _span([calendar.iso(outcome.release_at) for outcome in outcomes if outcome.release_at])
        subject = " ".join(filter(None, [first.report, first.market, days, whose]))
        if known := _span([calendar.iso(outcome.known_since) for outcome in outcomes if outcome.known_since]):
            subject += f", known since {known}"
        status = WOULD.get(first.status, first.status) if dry_run else first.status
        if first.on_hold or until:
            status += " until an operator resumes it" if first.on_hold else f" until {until}"
        if amended := [str(outcome.amends) for outcome in outcomes if outcome.amends]:
            status += f", and amends draft {amended[0]}" if len(amended) == 1 else f", and amends {len(amended)} drafts"
        yield f"{subject}: {status}; {counts(outcomes)}"
    if len(groups) > 1:
        yield f"In all: {counts(receipt.outcomes)}"
    if dry_run:
        yield "Dry run: nothing was stored."


def counts(outcomes: Sequence[Outcome]) -> str:
    kinds = ("added", "changed", "removed")
    return ", ".join(f"{sum(getattr(outcome, kind) for outcome in outcomes):,} {kind}" for kind in kinds)


def _span(values: list[str]) -> str:
    return " to ".join(dict.fromkeys([min(values), max(values)])) if values else ""
