"""The market's obligations, and which reports belong to each."""

from publishing.declare import Due, Report
from publishing.declare.catalogue import REPORTS
from publishing.market import current
from publishing.timeline import declared
from publishing.timeline.declare import Feed, Obligation, Step

SECTIONS = declared.sections(current())
OBLIGATIONS = {obligation.id: obligation for section in SECTIONS.values() for obligation in section}

_RUNS = declared.runs(current())
RUN_OF_MARKET = {name: run for run, terms in _RUNS.items() for name in terms.markets}
RUN_RESULTS = {
    run: (OBLIGATIONS[terms.public], OBLIGATIONS[terms.private or terms.public]) for run, terms in _RUNS.items()
}
"""The obligations to publish each run's public and private results."""
RUNS = {run: public.steps[0].period for run, (public, _) in RUN_RESULTS.items()}
"""The period that each run is for."""

CLOSES = {
    name: (obligation, step)
    for obligation in OBLIGATIONS.values()
    if obligation.sets_close
    for step in obligation.steps
    for name in step.markets
}
"""By market, the step of the timeline that shows its close, and through which an operator moves it."""


def obligations_of(report: Report, market: str) -> list[Obligation]:
    """Those that cannot be met without it."""
    return [OBLIGATIONS[named.obligation] for named in _named(report, market) if not named.optional]


def listed_under(report: Report, market: str) -> list[Obligation]:
    """Those too for which it is optional. A run's result that names no obligation is optional under its run's."""
    if named := _named(report, market):
        return [OBLIGATIONS[each.obligation] for each in named]
    if report.market_result and market in RUN_OF_MARKET:
        public, private = RUN_RESULTS[RUN_OF_MARKET[market]]
        return [public if report.is_public else private]
    return []


def _named(report: Report, market: str) -> list[Due]:
    return [named for named in report.obligations if not named.markets or market in named.markets]


def run_of(report: Report, market: str) -> str:
    """The market run that it goes out with, or an empty string."""
    for obligation in listed_under(report, market):
        if obligation.run:
            return obligation.run
    return RUN_OF_MARKET.get(market, "") if report.market_result else ""


def optional_feeds(obligation: Obligation) -> list[Feed]:
    required = obligation.feeds()
    return [feed for feed in _every_feed() if obligation in listed_under(*feed) and feed not in required]


def feeds_of_run(run: str) -> list[Feed]:
    return [feed for feed in _every_feed() if run_of(*feed) == run]


def feeds_timed_by(obligation: Obligation) -> list[Feed]:
    """Return every feed whose release can depend on the obligation's times."""
    feeds = [feed for feed in _every_feed() if obligation in listed_under(*feed)]
    if obligation.run:
        feeds += feeds_of_run(obligation.run)
    if obligation.sets_close:
        feeds += [feed for feed in _every_feed() if feed.report.market_result]
    return feeds


def _every_feed() -> list[Feed]:
    return [Feed(report, market) for report in REPORTS.values() for market in report.markets or ("",)]


def steps_of(report: Report, market: str) -> list[tuple[Obligation, Step]]:
    return _steps(obligations_of(report, market), market)


def listed_steps(report: Report, market: str) -> list[tuple[Obligation, Step]]:
    return _steps(listed_under(report, market), market)


def _steps(obligations: list[Obligation], market: str) -> list[tuple[Obligation, Step]]:
    return [
        (obligation, step)
        for obligation in obligations
        for step in obligation.steps
        if not step.markets or market in step.markets
    ]


def is_refreshed(report: Report, market: str) -> bool:
    return any(step.repeats for _, step in steps_of(report, market))
