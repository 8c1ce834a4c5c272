"""Hand in whatever the timetable says is due. History, a restart and the live market are all this one step."""

import json
import logging
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import replace
from datetime import date, datetime

import polars as pl
from django.utils import timezone

from gridpost.demo.book import Book
from gridpost.demo.fleet import SCS
from gridpost.demo.rows import MODELS, rows_for
from gridpost.demo.rows.models import HISTORY_DAYS
from gridpost.demo.timetable import METERS, VENDORS, ScheduledRun, scheduled_runs
from publishing import actions, calendar, derive
from publishing.declare import Grain, Report
from publishing.declare.viewers import SYSTEM
from publishing.models import Fact
from publishing.staging import Table, Terms, submit
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.support.fields import Span, union
from publishing.timeline.declare import Feed
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import periods
from reference_levels import simulated

log = logging.getLogger(__name__)
SUBMITTER = "simulated market"
CURSORS = "demo:cursors"
ALSO_WITH_HISTORY = {"eim-transfer-by-tie"}
"""These have no deadline, but OASIS clients ask them for past dates."""
SNAPSHOTS = {"H-75": "T75MIN", "H-55": "T55MIN", "H-40": "T40MIN"}


def cursors() -> dict[str, datetime]:
    """Where each run's next period starts."""
    return {name: datetime.fromisoformat(at) for name, at in _stored_cursors().items()}


def _stored_cursors() -> dict[str, str]:
    return dict(json.loads(Fact.read(CURSORS) or "{}"))


def hand_in_due(
    days: int = HISTORY_DAYS,
    alter: Callable[[Table], Table] = lambda table: table,
    runs: Iterable[ScheduledRun] | None = None,
) -> None:
    now, rules, reached = timezone.now(), Rulebook(), cursors()
    spans = {}
    for run in runs or scheduled_runs().values():
        if run.name in reached and run.time_for(reached[run.name], rules) > now:
            continue
        start = max(reached.get(run.name, calendar.BEGINNING), _oldest(run, days, rules))
        spans[run] = run.ready(start, now, rules)
    hand_in({run: span for run, span in spans.items() if span[0] < span[1]}, alter)


def hand_in(spans: Mapping[ScheduledRun, Span], alter: Callable[[Table], Table] = lambda table: table) -> None:
    """Cursors move last. After a crash the same rows go in again, which changes nothing."""
    if not spans:
        return
    rules, reached = Rulebook(), cursors()
    tables = [*_tables(spans, rules, reached), *_reference_inputs(spans, reached, rules)]
    hand_in_tables([alter(table) for table in tables if table.rows.height])
    for run, span in spans.items():
        _close(run, span, rules)
    reached |= {run.name: end for run, (_, end) in spans.items()}
    Fact.write(CURSORS, json.dumps({name: calendar.iso(at) for name, at in reached.items()}))


def hand_in_history(beyond_days: int, wanted: Callable[[Report], bool]) -> None:
    """What `hand_in_due` leaves out by going back only so many days."""
    hand_in_before(calendar.today() - beyond_days * calendar.DAY, scheduled_runs().values(), wanted)


def hand_in_before(day: date, runs: Iterable[ScheduledRun], wanted: Callable[[Report], bool]) -> None:
    """The rest of the week, for runs that began with this date."""
    week = calendar.at(_week_before(day)[0]), calendar.at(day)
    backfill({replace(run, feeds=tuple(feed for feed in run.feeds if wanted(feed.report))): week for run in runs})


def backfill(spans: Mapping[ScheduledRun, Span]) -> None:
    """Rows from before the runs' cursors, which stay where they are."""
    hand_in_tables([table for table in _tables(spans, Rulebook(), under_way=scheduled_runs()) if table.rows.height])


def hand_in_vendors_before(day: date) -> None:
    week = _week_before(day)
    hand_in_tables([table for past in week for table in simulated.daily_inputs(past, SCS, first=past == week[0])])
    Fact.write(CURSORS, json.dumps({VENDORS.name: calendar.iso(calendar.at(day))} | _stored_cursors()))


def _week_before(day: date) -> list[date]:
    """With the date itself, these make up the history."""
    return [*calendar.dates(day - (HISTORY_DAYS - 1) * calendar.DAY, day - calendar.DAY)]


def _oldest(run: ScheduledRun, days: int, rules: Rulebook) -> datetime:
    """History goes back so many days. What is published long afterwards has as many, up to its latest."""
    first = calendar.at(calendar.today() - days * calendar.DAY)
    latest = run.latest(timezone.now(), rules)
    if not (run.grain.seconds or run.grain is Grain.DAY):
        return latest
    if days and latest <= first:
        return calendar.at(calendar.trade_date(latest) - (days - 1) * calendar.DAY)
    return min(first, latest)


def _history_days(run: ScheduledRun, feed: Feed) -> int:
    """Whatever goes in for a deadline has the week, and so then has all that is derived from it."""
    if run.obligation or feed.report.obligations or feed.report.slug in ALSO_WITH_HISTORY:
        return HISTORY_DAYS
    return MODELS[feed].days if feed in MODELS else 0


def _tables(spans: Mapping[ScheduledRun, Span], rules: Rulebook, under_way: Container[str] = ()) -> Iterator[Table]:
    """A run that is under way leaves no gap. The first time, each report has its own length of history."""
    wanted: dict[tuple[Feed, str | None], list[Span]] = {}
    for run, (start, end) in spans.items():
        history_days = {feed: _history_days(run, feed) for feed in run.feeds}
        oldest = dict.fromkeys(history_days.values(), start)
        if run.name not in under_way:
            oldest = {days: _oldest(run, days, rules) for days in oldest}
        for feed, days in history_days.items():
            earliest = end - calendar.DAY if _is_sampled(run, feed) else oldest[days]
            first = max(start, earliest)
            if first < end:
                wanted.setdefault((feed, _snapshot(run, feed)), []).append((first, end))

    book = Book()
    # Reports of one run come together, so that it is worked out once.
    for (feed, snapshot), asked in sorted(wanted.items(), key=lambda item: (item[0][0].market, item[1])):
        frames = [rows_for(feed, *span, book) for span in union(asked)]
        rows = pl.concat(frames, how="diagonal_relaxed")
        if snapshot:
            rows = rows.filter(snapshot=snapshot)
        yield Table(feed.report, rows)


def _snapshot(run: ScheduledRun, feed: Feed) -> str | None:
    if run.step and feed.market == "RTM" and "snapshot" in feed.report.key_names:
        return SNAPSHOTS.get(run.step.name)
    return None


def _is_sampled(run: ScheduledRun, feed: Feed) -> bool:
    """A month or a year of short intervals is cut to its last day."""
    return bool(feed.report.grain_of(feed.market).seconds) and not run.grain.seconds and run.grain is not Grain.DAY


def _has_gaps(run: ScheduledRun, feed: Feed) -> bool:
    is_sparse = feed in MODELS and MODELS[feed].sparse
    return is_sparse or _is_sampled(run, feed) or not feed.report.finest_grain.is_fixed


def _reference_inputs(
    spans: Mapping[ScheduledRun, Span], reached: Mapping[str, datetime], rules: Rulebook
) -> Iterator[Table]:
    for run in spans.keys() & {VENDORS, METERS}:
        start, end = spans[run]
        first = max(start, _oldest(run, HISTORY_DAYS, rules))
        for midnight, _ in periods(first, end, Grain.DAY):
            day, follows_a_gap = calendar.trade_date(midnight), midnight == first != reached.get(run.name)
            if run is VENDORS:
                yield from simulated.daily_inputs(day, SCS, first=follows_a_gap)
            else:
                yield from simulated.metered_inputs(day, SCS)


def hand_in_tables(tables: list[Table]) -> None:
    """What the demo's operator has uploaded, or ruled out, stands. The rest still goes in."""
    if not tables:
        return
    try:
        submit(tables, Terms(submitter=SUBMITTER))
    except Refused as refusal:
        if len(tables) == 1:
            log.warning("Simulated rows for %s were left out: %s", tables[0].report.slug, refusal)
            return
        hand_in_tables(tables[: len(tables) // 2])
        hand_in_tables(tables[len(tables) // 2 :])


def _close(run: ScheduledRun, span: Span, rules: Rulebook) -> None:
    """Do what an operator would for a deadline that rows alone do not meet."""
    obligation, step = run.obligation, run.step
    if not (obligation and step):
        return
    if owed := {feed.report.slug for feed in obligation.feeds(step) if feed in run.feeds and _has_gaps(run, feed)}:
        actions.nothing_to_report(SYSTEM, obligation.id, *span, reports=owed)
    if step.repeats and not run.feeds:
        start = max(span[0], rules.first_period(obligation, step, timezone.now()))
        # Its inputs have not changed, so nothing else would derive it again.
        for slug in {feed.report.slug for feed in obligation.feeds(step)} & derive.DERIVATIONS.keys():
            with locks.alone("derive", wait=True):
                for first, _ in periods(start, span[1], Grain.DAY):
                    derive.republish(derive.DERIVATIONS[slug], calendar.trade_date(first), "Refreshed on schedule")
