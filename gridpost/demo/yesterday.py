"""Running one past trade date under the simulated clock, so that the timeline opens with a day's record."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from datetime import date, datetime, time, timedelta
from functools import partial

from django.db import transaction

from gridpost.demo import clock, feed, incidents
from gridpost.demo.rows import listings
from gridpost.demo.rows.models import HISTORY_DAYS
from gridpost.demo.timetable import VENDORS, ScheduledRun, scheduled_runs
from oasis.reports.price_indices import GHG_ALLOWANCE_PRICES
from oasis.reports.prices import LMP_DAM
from publishing import actions, calendar, derive
from publishing.declare import Grain
from publishing.declare.viewers import SYSTEM
from publishing.models import Fact
from publishing.staging import Terms, release_due, submit
from publishing.support.fields import Span
from publishing.timeline.declare import Feed, Obligation
from publishing.timeline.models import Tracking
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK

REPLAYED = "demo:replayed"
"""The trade date, once it has been run."""
FIRST_ROUND = time(12, 45, 1)
"""Two days before, ahead of that afternoon's deadlines. Each round comes just after a real-time market closes."""
REAL_TIME_PRICES = ("hasp-public", "fmm-public", "rtd-public")
"""Of the real-time results, only these are run. Each table in a round adds half a second or more to the start."""
EXEMPT_TOTALS = (
    *("load-resource-schedules", "wind-solar-forecast", "wind-solar-summary"),
    *("system-expected-energy", "flex-ramp-aggregate-awards"),
)


def run(day: date, progress: Callable[[str], None]) -> None:
    """Each hour's round hands in what falls due before the next. After an interruption it goes on from its cursors."""
    if Fact.read(REPLAYED):
        return
    rules = Rulebook()
    first, midnight = calendar.at(day - 2 * calendar.DAY, FIRST_ROUND), calendar.day_bounds(day)[1]
    with clock.set_to(first):
        _lay_groundwork(day)

    runs = [*(_only_what_is_owed(run) for run in runs_on(day)), VENDORS]
    alter = partial(incidents.without_losses, incidents.flawed_hours(midnight))
    for moment in _rounds(first, midnight):
        if calendar.trade_date(moment) == day and calendar.hour_ending(moment) % 6 == 1:
            progress(f"{day}, hour ending {calendar.hour_ending(moment)}")
        with clock.set_to(moment):
            spans = _due_by(moment + calendar.HOUR, runs, day, rules)
            feed.hand_in(spans, alter)
            if owed := derived_for(spans):
                derive.catch_up(only=owed, since=day)
            release_due()

    with transaction.atomic():
        for obligation in dict.fromkeys(run.obligation for run in runs if run.obligation):
            since = max(first, _first_deadline(obligation, day, rules))
            Tracking.objects.create(
                obligation=obligation.id, without=_left_out(obligation), since=since, until=midnight + TICK
            )
        Fact.write(REPLAYED, day.isoformat())


def runs_on(day: date) -> list[ScheduledRun]:
    """Those that are run, and fall due by the end of the day."""
    rules, midnight = Rulebook(), calendar.day_bounds(day)[1]
    return [
        run
        for run in scheduled_runs().values()
        if run.obligation and _is_run(run.obligation) and _first_deadline(run.obligation, day, rules) <= midnight
    ]


def _is_run(obligation: Obligation) -> bool:
    """Refreshes would need three rounds an hour, and what waits for a real-time market to close needs one."""
    for step in obligation.steps:
        if step.repeats or not (step.period.seconds or step.period is Grain.DAY):
            return False
        if step.period.seconds and any(owed.report.market_result for owed in obligation.feeds(step)):
            return obligation.id in REAL_TIME_PRICES
    return True


def hand_in_the_rest(day: date) -> None:
    """What goes with the real-time runs but meets no deadline, and so was left out of the rounds."""
    reached, spans = feed.cursors(), {}
    for whole in runs_on(day):
        handed_in = _only_what_is_owed(whole).feeds
        rest = replace(whole, feeds=tuple(other for other in whole.feeds if other not in handed_in))
        spans[rest] = calendar.at(day), reached[whole.name]
    feed.backfill(spans)


def _only_what_is_owed(run: ScheduledRun) -> ScheduledRun:
    """Each table costs time in every round, so a real-time run keeps to what deadlines need."""
    if not run.grain.seconds:
        return run
    return replace(run, feeds=tuple(own for own in run.feeds if own in _owed_by(run)))


def _left_out(obligation: Obligation | None) -> list[str]:
    """Totals of participants' real-time results, which are not run."""
    if obligation is None or obligation.id not in REAL_TIME_PRICES:
        return []
    return sorted({owed.report.slug for owed in obligation.feeds()} & derive.DERIVATIONS.keys())


def _owed_by(run: ScheduledRun) -> list[Feed]:
    feeds = run.obligation.feeds(run.step) if run.obligation and run.step else []
    return [owed for owed in feeds if owed.report.slug not in _left_out(run.obligation)]


def _lay_groundwork(day: date) -> None:
    submit(listings.reference_tables(date(day.year - 2, 1, 1)), Terms(submitter=feed.SUBMITTER))
    # Default bids and the shaping factor look back over earlier prices.
    prices = replace(scheduled_runs()["dam-public"], feeds=(Feed(LMP_DAM, "DAM"), Feed(LMP_DAM, "RUC")))
    feed.backfill({prices: (calendar.at(day - HISTORY_DAYS * calendar.DAY), calendar.at(day))})
    feed.hand_in_vendors_before(day)
    derive.catch_up(only=[GHG_ALLOWANCE_PRICES.slug], since=day - 2 * calendar.DAY)
    for slug in EXEMPT_TOTALS:
        actions.exempt(SYSTEM, slug, reason="Simulated: there are too few participants otherwise.")
    actions.exempt(SYSTEM, "rmr", reason="Simulated: there is only one must-run unit.")


def _rounds(first: datetime, end: datetime) -> Iterator[datetime]:
    while first < end:
        yield first
        first += timedelta(hours=1)


def _due_by(horizon: datetime, runs: Iterable[ScheduledRun], day: date, rules: Rulebook) -> dict[ScheduledRun, Span]:
    reached, spans = feed.cursors(), {}
    for run in runs:
        start = reached.get(run.name, calendar.at(day))
        if run.time_for(start, rules) <= horizon:
            # Forecasts and limits wait for no market to close, so a whole day's go in together.
            is_unembargoed = run.grain.seconds and not any(owed.report.market_result for owed in _owed_by(run))
            until = calendar.day_bounds(day)[1] + calendar.HOUR if is_unembargoed else horizon
            spans[run] = run.ready(start, until, rules)
    return spans


def derived_for(runs: Iterable[ScheduledRun]) -> set[str]:
    """The derived reports that these runs' deadlines need. The others can wait until the site is up."""
    return derive.leading_to(owed.report for run in runs for owed in _owed_by(run) if owed not in run.feeds)


def _first_deadline(obligation: Obligation, day: date, rules: Rulebook) -> datetime:
    """The latest of its real-time steps' firsts, since tracking any earlier would take in periods of the day before."""
    frequent = [step for step in obligation.steps if step.period.seconds]
    firsts = [rules.due(obligation, step, calendar.at(day)) for step in frequent or obligation.steps]
    return max(firsts) if frequent else min(firsts)
