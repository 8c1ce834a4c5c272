"""CAISO's names and times, from when they were constants of the engine."""

from datetime import time, timedelta

from publishing.calendar import Grain
from publishing.market.definition import Basis
from publishing.market.loading import find, read
from publishing.timeline import declared
from publishing.timeline.declare import Step
from publishing.timeline.times import when

_CAISO = read(find("caiso"))
_SECTIONS = declared.sections(_CAISO)
_STEPS = {obligation.id: obligation.steps for section in _SECTIONS.values() for obligation in section}


def _clock(rule: str) -> time:
    return time.fromisoformat(when(rule).offsets[0].clock)


DAY_AHEAD, REAL_TIME, AFTERWARDS = _SECTIONS.values()
DAY_AHEAD_MARKETS = {name for name in _CAISO.markets if _CAISO.closer_of(name) == "DAM"}
REAL_TIME_MARKETS = {name for name in _CAISO.markets if _CAISO.closer_of(name) == "RTM"}
DAY_AHEAD_CLOSE = _clock(_CAISO.close_of("DAM"))
REAL_TIME_CLOSE = timedelta(minutes=-when(_CAISO.close_of("RTM")).offsets[0].amount)
NEVER_BACKFILLED = "HASP"
MARKET_SYNONYMS = {
    other: tuple(name for name, market in _CAISO.markets.items() if other in market.also_called)
    for market in _CAISO.markets.values()
    for other in market.also_called
}
CLAUSE_RECALLED = "The clause number is recalled."

USUAL_RESULTS = _clock(_STEPS["dam-public"][0].deadline)
REVALIDATIONS = {
    market: tuple(_clock(step.deadline) for step in _STEPS["bid-revalidation"] if market in step.markets)
    for market in ("DAM", "RTM")
}
_TRADE_CHECKS = {"DAM": _STEPS["trades-da"], "RTM": _STEPS["trades-validation"]}
FIRST_CHECK = {market: steps[0].deadline for market, steps in _TRADE_CHECKS.items()}
CLOSES = {market: steps[-1].deadline for market, steps in _TRADE_CHECKS.items()}
BETWEEN_CHECKS = timedelta(minutes=20)


def by(period: Grain, deadline: str, basis: Basis = "document") -> tuple[Step]:
    return (Step(period, deadline, basis),)


def at(period: Grain, usual_time: str, basis: Basis = "document") -> tuple[Step]:
    return (Step(period, usual_time, basis, usual=True),)
