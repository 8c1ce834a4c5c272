"""Feeds for the timeline's tests, and its tasks as Celery runs them."""

from importlib import import_module
from unittest import mock

import polars as pl

from gridpost.celery import app
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.staging import Table, Terms, submit
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.times import periods
from tests.support import DAY

TASKS = (
    "publishing.tasks.release_due",
    *(f"publishing.timeline.tasks.{n}" for n in ("watch_deadlines", "send_alerts")),
)


def run_tasks(*names):
    for name in names or TASKS:
        import_module(name.rpartition(".")[0])
        # As Django's test client does, keep the connection that holds the test's transaction.
        with mock.patch("publishing.support.sweeps.close_old_connections"):
            app.tasks[name].apply(throw=True)


def tick(clock, when):
    clock.set(when)
    run_tasks()


def act(client, action, expect=200, **fields):
    response = client.post(f"/api/v1/timeline/{action}/", fields, content_type="application/json")
    assert response.status_code == expect, response.content
    return response.json()["detail"]


def track_only(operator, obligation, *slugs):
    """Track an obligation for these of its reports."""
    others = {feed.report.slug for feed in OBLIGATIONS[obligation].feeds()} - set(slugs)
    act(operator, "track", obligations=[obligation], without=sorted(others))


def entries(client, obligation, day=DAY):
    response = client.get(f"/api/v1/timeline/?date={day}&obligation={obligation}")
    assert response.status_code == 200, response.content
    return response.json()["rows"]


def entry(client, obligation, day=DAY):
    (only,) = entries(client, obligation, day)
    return only


def table(slug, market, start, end, bump=0, **keys):
    """One key's rows for every interval of a span."""
    report = REPORTS[slug]
    keys = {name: [value] for name, value in {**keys, **({"market": market} if market else {})}.items()}
    rows = sample_rows(report, calendar.trade_date(start), keys=keys, series=1, intervals=1)
    rows = rows.with_columns(pl.selectors.float() + bump)
    grain = report.grain_of(market)
    if grain.is_fixed:
        starts = pl.Series([first for first, _ in periods(start, end, grain)], dtype=calendar.INSTANT)
        rows = starts.to_frame("interval_start").join(rows.drop("interval_start"), how="cross")
    elif report.time_columns:
        rows = rows.with_columns(
            interval_start=pl.lit(start, calendar.INSTANT), interval_end=pl.lit(end, calendar.INSTANT)
        )
    return Table(report, rows)


def hand_in(*tables, **terms):
    return submit(tables, Terms(submitter="test", accept_mismatch=True, **terms))


def whole_day(slug, market="", day=DAY, **keys):
    return table(slug, market, *calendar.day_bounds(day), **keys)


def fulfil(obligation, day=DAY, **terms):
    return hand_in(
        *(whole_day(report.slug, market, day) for report, market in OBLIGATIONS[obligation].feeds()), **terms
    )
