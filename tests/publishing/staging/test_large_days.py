"""A day that is too large for one batch is judged a few owners at a time, with the same outcome."""

from dataclasses import replace
from datetime import timedelta

import pytest
from django.db import transaction

from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.models import Publication
from publishing.staging import spool
from publishing.support.faults import Refused
from tests.support import DAY, publish, run, stored

SLUGS = ["rtd-schedules", "rtd-advisory-schedules"]
STARTS = calendar.starts(DAY, calendar.Grain.FIVE_MINUTES)[:3]
UNSTAMPED = ["sc", "resource", "interval_start", "schedule_type", "mw"]


def schedules(slug, owners="ABCDE", units=(1, 2), **parts):
    of_run = {"run_start": STARTS[0] - timedelta(minutes=7.5)} if "advisory" in slug else {}
    return [
        dict(interval_start=start, sc=sc, resource=f"{sc}{unit}", product="EN", schedule_type=kind, mw=mw, **of_run)
        for start in STARTS
        for kind, mw in (parts or {"CLEARED": 30.0, "MARKET": 20.0, "SELF": 10.0}).items()
        for unit in units
        for sc in owners
    ]


@pytest.fixture
def batch_sizes(monkeypatch):
    sizes, make = [], spool.Spool._batch

    def noting(*arguments):
        batch = make(*arguments)
        sizes.append(batch.rows.height)
        return batch

    monkeypatch.setattr(spool.Spool, "_batch", noting)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 400)
    return sizes


def play(slug):
    """Load a day, replace it with fewer resources and a new owner, and correct a part. Return what each step left."""
    steps = [
        (schedules(slug), {}),
        (schedules(slug, "ABDEF", units=(2, 3)), {"replace": True, "reason": "Rerun"}),
        (schedules(slug, "ABDEF", units=(2, 3), CLEARED=35.0, SELF=15.0), {"reason": "Slip"}),
    ]
    seen = []
    with transaction.atomic():
        for rows, terms in steps:
            outcomes = publish(slug, rows, **terms).outcomes
            seen.append([(each.owners, each.rows, each.added, each.changed, each.removed) for each in outcomes])
            seen.append(stored(slug, DAY).select(UNSTAMPED).rows())
        assert f"All {Publication.objects.count()} publications" in run("verify")
        transaction.set_rollback(True)
    return seen


@pytest.mark.parametrize("slug", SLUGS)
def test_dividing_a_day_changes_no_outcome(slug, public, monkeypatch, batch_sizes):
    whole = play(slug)
    assert max(batch_sizes) == 90

    batch_sizes.clear()
    monkeypatch.setattr(spool, "BATCH_ROWS", 20)
    assert play(slug) == whole
    assert max(batch_sizes) <= 36


@pytest.mark.parametrize("slug", SLUGS)
def test_a_check_across_rows_still_sees_what_is_stored(slug, public, monkeypatch):
    monkeypatch.setattr(spool, "BATCH_ROWS", 20)
    publish(slug, schedules(slug, MARKET=20.0, SELF=10.0))
    with pytest.raises(Refused, match="CLEARED is more than") as refusal:
        publish(slug, schedules(slug, "ABCD", CLEARED=30.0) + schedules(slug, "E", CLEARED=31.0))
    assert all(" E " in fault.message for fault in refusal.value.faults)


def test_a_check_that_may_span_owners_keeps_the_day_whole():
    report = REPORTS["rtd-schedules"]
    assert spool.divides_by_owner(report)
    assert not spool.divides_by_owner(replace(report, checks=(replace(report.checks[0], per_owner=False),)))
