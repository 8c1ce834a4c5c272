"""Handing in the simulated rows, a little before each deadline."""

import logging
from collections.abc import Callable
from datetime import datetime, timedelta

import polars as pl
from django.utils import timezone

from gridpost.demo import accounts
from gridpost.demo.accounts import Account
from gridpost.demo.claiming import LOCK, WELCOME, claim
from gridpost.demo.clock import OPENED
from gridpost.demo.small.rows import PARTICIPANTS, rows_on
from publishing import actions, calendar, derive
from publishing.actions import notices
from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.market import current
from publishing.models import Fact
from publishing.staging import Table, Terms, submit
from publishing.support import locks
from publishing.support.faults import Refused
from publishing.timeline.declare import Feed
from publishing.timeline.holds import hold_under
from publishing.timeline.models import Tracking
from publishing.timeline.obligations import OBLIGATIONS, listed_steps
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import periods
from publishing.tracking import watch

log = logging.getLogger(__name__)

HISTORY = timedelta(days=7)
LONGEST_PAUSE = timedelta(seconds=90)
FED_AT = "demo:fed-at"
ACCOUNTS = (
    Account("demo-operator", "market operator"),
    *(Account(f"demo-{code.lower()}", f"{current().participant} {code}", (f"sc:{code}",)) for code in PARTICIPANTS),
)


def start(progress: Callable[[str], None] = lambda _: None) -> None:
    claim()
    accounts.add_missing(ACCOUNTS)
    with locks.alone(LOCK, wait=True):
        progress(f"Simulating the last week of {current().name}...")
        _catch_up()
        if not Fact.read(OPENED):
            if notices.has(notices.Board.MESSAGES):
                actions.post_message(SYSTEM, WELCOME)
            Fact.write(OPENED, "true")


def keep_going() -> None:
    with locks.alone(LOCK) as first:
        if first and Fact.read(OPENED):
            _catch_up()


def _catch_up() -> None:
    fed_at = datetime.fromisoformat(Fact.read(FED_AT) or calendar.iso(calendar.BEGINNING))
    was_stopped = timezone.now() - fed_at > LONGEST_PAUSE
    if was_stopped:
        # The market stopped when the demo did, so it owed nothing in between.
        watch.look_again_from(OBLIGATIONS, fed_at)
        Tracking.objects.filter(until=None).update(until=fed_at)
    rules = Rulebook()
    for feed in _feeds():
        _hand_in(feed, rules)
    if was_stopped:
        with locks.alone("derive", wait=True):
            derive.catch_up()
        if OBLIGATIONS:
            actions.track(SYSTEM, ["all"])
    Fact.write(FED_AT, calendar.iso(timezone.now()))


def _feeds() -> list[Feed]:
    loaded = [report for report in REPORTS.values() if not (report.generate or report.slug in derive.DERIVATIONS)]
    return [Feed(report, market) for report in loaded if report.fits_in_days for market in report.markets or ("",)]


def _hand_in(feed: Feed, rules: Rulebook) -> None:
    """The cursor moves last. After a crash the same rows go in again, which changes nothing."""
    now, cursor = timezone.now(), f"demo:reached:{feed.report.slug}:{feed.market}"
    oldest = calendar.at(calendar.today() - HISTORY)
    start = max(datetime.fromisoformat(Fact.read(cursor) or calendar.iso(oldest)), oldest)
    ahead = periods(start, calendar.FOREVER, _period(feed))
    end = next(first for first, last in ahead if _time_for(feed, first, last, rules) > now)
    if end <= start:
        return
    days = calendar.dates(calendar.trade_date(start), calendar.trade_date(end - timedelta(seconds=1)))
    rows = pl.concat(rows_on(*feed, day) for day in days)
    rows = rows.filter(pl.col("interval_start").is_between(start, end, closed="left"))
    try:
        submit([Table(feed.report, rows)], Terms(submitter="simulated market"))
    except Refused as refusal:
        log.warning("Simulated rows for %s were left out: %s", feed.report.slug, refusal)
    Fact.write(cursor, calendar.iso(end))


def _period(feed: Feed) -> Grain:
    grain = feed.report.grain_of(feed.market)
    periods_owed = [step.period for _, step in listed_steps(*feed)]
    return max([grain, *periods_owed[:1]], key=list(Grain).index)


def _time_for(feed: Feed, start: datetime, end: datetime, rules: Rulebook) -> datetime:
    """What has no deadline goes in once it is over. Nothing goes in before its embargo."""
    lead = min((end - start) * 0.6, timedelta(minutes=40))
    deadlines = [rules.due(obligation, step, start) - lead for obligation, step in listed_steps(*feed)]
    embargo = hold_under(rules, *feed, start, timezone.now()).embargo
    return max(filter(None, [min(deadlines, default=end), embargo]))
