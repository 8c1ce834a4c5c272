"""From the tables of `market.toml` to obligations and their steps."""

from collections import defaultdict
from dataclasses import replace
from datetime import UTC, datetime

from publishing.calendar import Grain
from publishing.market import Definition, definition
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.times import when

FIRST_SECTION = "Obligations"
ANY_START = datetime(2025, 1, 15, 12, tzinfo=UTC)
PERIODS = {"hour": Grain.HOUR, "day": Grain.DAY, "month": Grain.MONTH, "quarter": Grain.QUARTER, "year": Grain.YEAR}


def sections(market: Definition) -> dict[str, tuple[Obligation, ...]]:
    found: dict[str, tuple[Obligation, ...]] = defaultdict(tuple)
    heading = FIRST_SECTION
    for name, table in market.obligations.items():
        heading = table.section or heading
        found[heading] += (_obligation(market, name, table),)
    return dict(found)


def runs(market: Definition) -> dict[str, definition.Run]:
    """Where none are declared, each market is a run, which goes out with the first of its obligations."""
    if market.runs is not None:
        return market.runs
    found: dict[str, definition.Run] = {}
    for name, table in market.obligations.items():
        if (run := table.run or _implied_run(market, table)) and table.deadline and not table.again:
            found.setdefault(run, definition.Run(markets=(run,), public=name))
    return found


def _implied_run(market: Definition, table: definition.Obligation) -> str:
    """What is due for one market, after its close, is a result of that market's run."""
    if market.runs is not None or len(table.markets) != 1 or table.deadline in ("", definition.CLOSE) or table.again:
        return ""
    (name,) = table.markets
    close, deadline = market.close_of(name), when(table.deadline)
    if not close or deadline.counts_from:
        return ""
    return name if deadline.closing(ANY_START) > when(close).closing(ANY_START) else ""


def _obligation(market: Definition, name: str, table: definition.Obligation) -> Obligation:
    return Obligation(
        id=name,
        clause=table.clause,
        what=table.title,
        steps=_steps(market, table),
        earliest=table.earliest,
        run=table.run or _implied_run(market, table),
        note=table.note,
        for_senders=table.for_senders,
        sets_close=table.sets_close,
    )


def _steps(market: Definition, table: definition.Obligation) -> tuple[Step, ...]:
    if table.steps:
        return tuple(_step(market, step) for step in table.steps)
    first = _step(market, table)
    if table.reports and not table.sets_close:
        # Each report is then owed for those of the markets that it has, so one with no market column is owed too.
        first = replace(first, markets=())
    if table.checks:
        return checks(first.period, *table.checks)
    if table.again:
        steps = again(first.period, first.deadline, *table.again, usual=first.usual)
        return tuple(replace(step, markets=first.markets, basis=first.basis) for step in steps)
    return (first,) if first.deadline else ()


def _step(market: Definition, table: definition.Step) -> Step:
    is_at_close = table.deadline == definition.CLOSE
    return Step(
        period=PERIODS.get(table.every) or Grain(table.every),
        deadline=market.close_of(table.markets[0]) if is_at_close else table.deadline,
        basis=table.basis,
        name=table.name,
        markets=table.markets,
        usual=table.usual,
        optional=table.optional,
        repeats=table.repeats,
    )


def again(period: Grain, *deadlines: str, usual: bool = False) -> tuple[Step, ...]:
    """Return a first publication, and a refresh of it by each later deadline. Each is named for its day."""
    names = [deadline.split()[0] for deadline in deadlines]
    return _in_turn(period, deadlines, names, usual=usual)


def checks(period: Grain, *usual_times: str) -> tuple[Step, ...]:
    """Return work that is done afresh at each of several times. Each step is named for its time."""
    names = [time.split()[-1] for time in usual_times]
    return _in_turn(period, usual_times, names, usual=True)


def _in_turn(period: Grain, deadlines: tuple[str, ...], names: list[str], *, usual: bool) -> tuple[Step, ...]:
    return tuple(
        Step(period, deadline, name=name, usual=usual, repeats=before)
        for deadline, name, before in zip(deadlines, names, [None, *names], strict=False)
    )
