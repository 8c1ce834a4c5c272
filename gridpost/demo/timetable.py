"""The simulated market's timetable: what it hands in for each period, and when."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from functools import cache

from gridpost.demo.rows import MODELS
from gridpost.demo.rows.listings import LISTINGS
from publishing import calendar
from publishing.actions.notices import BOARDS
from publishing.declare import Grain, Report
from publishing.declare.catalogue import REPORTS
from publishing.derive import DERIVATIONS
from publishing.support.fields import Span
from publishing.timeline.declare import Feed, Obligation, Step
from publishing.timeline.obligations import OBLIGATIONS, obligations_of
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at, periods, when
from reference_levels import simulated

# Minutes ahead of the deadline: sooner than the operator's warning, with time left for what is derived.
LEADS = {Grain.FIVE_MINUTES: 2, Grain.FIFTEEN_MINUTES: 4, Grain.HOUR: 8}
RESULTS_OF = {
    **dict.fromkeys(("DAM", "RUC"), "dam-public"),
    **dict.fromkeys(("FMM", "RTUC"), "fmm-public"),
    **dict.fromkeys(("HASP", "RTM"), "hasp-public"),
    "RTD": "rtd-public",
    "ACTUAL": "actuals",
}
COMPANIONS = {
    "dam-sc": "da-mpm-results",
    "gen-outages": "resource-outages",
    "t1-public": "commitment-cost-details",
    "capacity-offers": "csp-resource-offers",
    "bids": "ebtmp",
}
"""Long-tail reports that go with an obligation: inputs to its own reports, or ones that need its old dates."""
FROM_PARTICIPANTS = {
    *("sibr-bid-closes", "sibr-bid-revalidations"),
    *("sibr-trade-audit", "sibr-trade-checks", "intertie-instructions"),
}
INVENTED_ANYWAY = {
    *("mileage-components", "ebtmp"),  # these would take a week and a quarter of a year to derive
    "monthly-opportunity-costs",  # a negotiated adder, beside the calculated one
    "flex-ramp-requirement-inputs",  # its input is not modelled
    "uncertainty-movement",  # the neighbouring areas have no resources to add up
}


@dataclass(frozen=True, eq=False)
class ScheduledRun:
    name: str
    grain: Grain
    feeds: tuple[Feed, ...]
    obligation: Obligation | None = None
    step: Step | None = None
    own_time: Callable[[datetime], datetime] | None = None
    """For what has no deadline: from a period's start to when it is handed in."""

    def time_for(self, start: datetime, rules: Rulebook) -> datetime:
        if self.own_time:
            return self.own_time(start)
        assert self.obligation and self.step
        due = rules.due(self.obligation, self.step, start)
        if self.grain in LEADS:
            return due - timedelta(minutes=LEADS[self.grain])
        if due == calendar.at(calendar.trade_date(due)):
            return due - timedelta(hours=16)
        return due - timedelta(minutes=90 if when(self.step.deadline).counts_from else 40)

    def latest(self, now: datetime, rules: Rulebook) -> datetime:
        """The start of the last period that is both out of embargo and, or nearly, past its deadline."""
        if self.obligation and self.step:
            start = rules.first_period(self.obligation, self.step, now)
        else:
            start = period_at(now, self.grain)[0]
        while (
            max(self.time_for(start, rules), (self.obligation and rules.embargo(self.obligation, start)) or now) > now
        ):
            start = period_at(start - TICK, self.grain)[0]
        return start

    def ready(self, start: datetime, now: datetime, rules: Rulebook) -> Span:
        """The periods from `start` whose time has come."""
        ahead = periods(max(start, self.latest(now, rules)), calendar.FOREVER, self.grain)
        return start, next(first for first, _ in ahead if self.time_for(first, rules) > now)


def _on_day(offset: int, clock: time) -> Callable[[datetime], datetime]:
    return lambda start: calendar.at(calendar.trade_date(start) + offset * calendar.DAY, clock)


def _all_markets(report: Report) -> list[Feed]:
    return [Feed(report, market) for market in report.markets or ("",)]


def _is_made_elsewhere(report: Report) -> bool:
    made = {*DERIVATIONS, *simulated.SUPPLIED, *LISTINGS, *FROM_PARTICIPANTS}
    return bool(report.generate) or report.slug in made - INVENTED_ANYWAY


def _going_with(name: str) -> Iterator[Feed]:
    for feed, model in MODELS.items():
        is_free = not model.also_with and not obligations_of(*feed)
        # Only the ACTUAL market of a report follows the clock; its forecasts have deadlines.
        fits = name != "actuals" or feed.market == "ACTUAL"
        if (name in model.also_with and fits) or (is_free and RESULTS_OF[feed.market] == name):
            yield feed
    if name in COMPANIONS:
        yield from _all_markets(REPORTS[COMPANIONS[name]])


def _for_step(obligation: Obligation, step: Step) -> ScheduledRun:
    own = [feed for feed in obligation.feeds(step) if feed in MODELS or not _is_made_elsewhere(feed.report)]
    name = f"{obligation.id} {step.name}".strip()
    return ScheduledRun(name, step.period, (*own, *_going_with(obligation.id)), obligation, step)


VENDORS = ScheduledRun("vendors", Grain.DAY, (), own_time=_on_day(-1, time(8, 30)))
METERS = ScheduledRun("meters", Grain.DAY, (), own_time=_on_day(1, time(7)))


@cache
def scheduled_runs() -> dict[str, ScheduledRun]:
    published = [obligation for obligation in OBLIGATIONS.values() if not obligation.for_senders]
    found = [_for_step(obligation, step) for obligation in published for step in obligation.steps]
    after_the_hour = timedelta(minutes=62)
    found.append(
        ScheduledRun("actuals", Grain.HOUR, tuple(_going_with("actuals")), own_time=lambda s: s + after_the_hour)
    )
    fed = {feed.report for run in found for feed in run.feeds}
    # A waiver notice is posted by the action that it gives notice of.
    rest = [r for r in REPORTS.values() if r not in fed and not _is_made_elsewhere(r) and r not in BOARDS.values()]
    feeds = tuple(feed for report in rest for feed in _all_markets(report))
    found += [ScheduledRun("rest", Grain.DAY, feeds, own_time=_on_day(1, time(3, 30))), VENDORS, METERS]
    return {run.name: run for run in found}
