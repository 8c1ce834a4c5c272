"""Faults that lie between the keys of a definition, such as an obligation for a market that is not there."""

import difflib
from collections.abc import Collection, Iterator

from publishing.market import holidays, spelling
from publishing.market.definition import CLOSE, Definition, Fault, Obligation, Step

Key = tuple[str | int, ...]


def unknown(name: str, what: str, known: Collection[str]) -> str:
    """Say that a name is not known, and what may have been meant."""
    if near := difflib.get_close_matches(name, known, n=1):
        return f"There is no {what} called {name!r}. Did you mean {near[0]!r}?"
    choices = f" Choose from {', '.join(known)}." if 0 < len(known) <= 12 else ""
    return f"There is no {what} called {name!r}.{choices}"


def faults(market: Definition) -> Iterator[Fault]:
    for key, source in ((("holidays",), market.holidays), (("peak", "holidays"), market.peak.holidays)):
        if cause := holidays.problem(market.folder, source):
            yield Fault(key, cause)
    yield from _of_markets(market)
    yield from _of_runs(market)
    for name, obligation in market.obligations.items():
        yield from _of_obligation(market, ("obligations", name), obligation)
    for name in market.headlines or ():
        if name not in market.obligations:
            yield Fault(("headlines",), unknown(name, "obligation", market.obligations))


def _of_markets(market: Definition) -> Iterator[Fault]:
    closing = [name for name, table in market.markets.items() if table.closes]
    for name, table in market.markets.items():
        if table.closes_with and table.closes:
            yield Fault(("markets", name, "closes_with"), "Give closes or closes_with, but not both.")
        elif table.closes_with and table.closes_with not in closing:
            yield Fault(("markets", name, "closes_with"), unknown(table.closes_with, "market with a close", closing))


def _of_runs(market: Definition) -> Iterator[Fault]:
    single = [name for name, table in market.obligations.items() if _is_single(table)]
    for name, run in (market.runs or {}).items():
        for code in run.markets:
            if code not in market.markets:
                yield Fault(("runs", name), unknown(code, "market", market.markets))
        for obligation in filter(None, (run.public, run.private)):
            if obligation not in single:
                yield Fault(("runs", name), unknown(obligation, "obligation with one deadline", single))


def _of_obligation(market: Definition, key: Key, obligation: Obligation) -> Iterator[Fault]:
    runs = market.runs
    if runs is None and obligation.run and not (obligation.run in market.markets and _is_single(obligation)):
        yield Fault((*key, "run"), "Without a [runs] table, it names a market, in an obligation with one deadline.")
    if runs is not None and obligation.run and obligation.run not in runs:
        yield Fault((*key, "run"), unknown(obligation.run, "run", runs))
    if sum(map(bool, (obligation.deadline, obligation.steps, obligation.checks))) > 1:
        yield Fault((*key, "deadline" if obligation.deadline else "checks"), "Give one of deadline, steps and checks.")
    if obligation.again and not obligation.deadline:
        yield Fault((*key, "again"), "It needs a first deadline.")
    if "every" in obligation.model_fields_set and not (obligation.deadline or obligation.steps or obligation.checks):
        yield Fault((*key, "every"), "It needs a deadline. Leave out both for what is owed only on an event.")
    if obligation.deadline and (cause := _of_deadline(market, obligation)):
        yield Fault((*key, "deadline"), cause)
    names = [step.name for step in obligation.steps]
    for place, step in enumerate(obligation.steps):
        if cause := _of_step(market, step, names[:place]):
            yield Fault((*key, "steps", place), cause)


def _of_step(market: Definition, step: Step, earlier: list[str]) -> str:
    if not step.deadline:
        return "It needs a deadline."
    if step.name in earlier:
        return "Each step needs a name of its own."
    if step.repeats is not None and step.repeats not in earlier:
        return unknown(step.repeats, "earlier step", earlier)
    return _of_deadline(market, step)


def _of_deadline(market: Definition, step: Step) -> str:
    if step.deadline == CLOSE:
        has_close = step.markets and market.close_of(step.markets[0])
        return "" if has_close else "A deadline at the close needs `markets` to name a market that closes."
    leaders = [name for name, table in market.obligations.items() if _has_fixed_deadline(table)]
    leader = spelling.counts_from(step.deadline)
    return unknown(leader, "obligation with a fixed deadline", leaders) if leader and leader not in leaders else ""


def _is_single(obligation: Obligation) -> bool:
    return bool(obligation.deadline) and not obligation.again


def _has_fixed_deadline(obligation: Obligation) -> bool:
    return obligation.deadline == CLOSE or (bool(obligation.deadline) and not spelling.counts_from(obligation.deadline))
