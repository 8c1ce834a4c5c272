"""Two things go wrong on a first start, so that there is a correction and a late publication to look at."""

import time
from dataclasses import replace
from datetime import datetime, timedelta

import polars as pl
from django.utils import timezone

from gridpost.demo import feed
from gridpost.demo.rows import rows_for
from gridpost.demo.timetable import scheduled_runs
from oasis.reports.prices import LMP_DAM
from publishing import actions, calendar, derive
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import SYSTEM
from publishing.staging import Table, Terms, submit
from publishing.support.faults import Refused
from publishing.support.fields import Span
from publishing.timeline.declare import Feed
from publishing.timeline.models import Tracking
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at
from publishing.tracking import watch

LATE = "rtd-public"
FLAWED = (LMP_DAM, *(REPORTS[f"da-{kind}-prices"] for kind in ("generation", "demand", "import-export")))


def flawed_hours(first_start: datetime) -> Span:
    """Hours ending 18 and 19 of the day before."""
    _, midnight = calendar.day_bounds(calendar.trade_date(first_start) - calendar.DAY)
    return midnight - 7 * calendar.HOUR, midnight - 5 * calendar.HOUR


def without_losses(hours: Span, table: Table) -> Table:
    if table.report not in FLAWED or "loss" not in table.rows:
        return table
    lost = pl.when(pl.col("interval_start").is_between(*hours, closed="left")).then("loss").otherwise(0)
    return replace(table, rows=table.rows.with_columns((pl.col("lmp", "loss") - lost).round(5)))


def correct(hours: Span) -> None:
    reason = "Simulated correction: the loss component was left out of hours ending 18 and 19."
    tables = [Table(report, rows_for(Feed(report, "DAM"), *hours)) for report in FLAWED]
    submit(tables, Terms(submitter=feed.SUBMITTER, reason=reason))


def bring_a_deadline_forward(notice: timedelta = timedelta(seconds=0.5)) -> datetime:
    """No time is faked, so a deadline has to be missed for real. This saves waiting minutes for one."""
    start, reason = feed.cursors()[LATE], "Simulated: brought forward, to show a late publication."
    while True:
        due = timezone.now() + notice
        try:
            actions.move(SYSTEM, LATE, start, to=due, reason=reason)
        except Refused:
            # On a busy machine the moment can pass before the move is made.
            if timezone.now() < due:
                raise
            notice *= 2
        else:
            return due


def miss(due: datetime) -> None:
    time.sleep(max((due - timezone.now()).total_seconds(), 0) + 0.01)
    run = scheduled_runs()[LATE]
    feed.hand_in({run: period_at(feed.cursors()[LATE], run.grain)})


def publish_one_late() -> None:
    """Only this deadline is tracked, since nothing else is handed in on time until the history is in."""
    derived = {owed.report.slug for owed in OBLIGATIONS[LATE].feeds()} & derive.DERIVATIONS.keys()
    # A deadline is tracked by its time before any move.
    obligation = OBLIGATIONS[LATE]
    usual = Rulebook().due(obligation, obligation.steps[0], feed.cursors()[LATE])
    Tracking.objects.create(obligation=LATE, without=sorted(derived), since=timezone.now(), until=usual + TICK)
    miss(bring_a_deadline_forward())
    watch.watch()
