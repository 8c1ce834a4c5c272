from datetime import date, timedelta

import polars as pl
import pytest
from django.utils import timezone

from oasis.mirror import following
from oasis.models import Subscription, Upstream
from oasis.tasks import follow_upstreams
from publishing import calendar
from publishing.models import Publication
from publishing.timeline.models import Alert
from tests.oasis.mirror.strict_server import error, price
from tests.support import instant, run, stored

TODAY, TOMORROW = date(2026, 7, 16), date(2026, 7, 17)
FOLLOW = "--report lmp-dam --market DAM --follow"


@pytest.fixture
def sweep_at(oasis, clock, monkeypatch):
    """Runs the sweep at an instant, and gives the starts that it asked for."""
    monkeypatch.setattr(following, "SWEEP_SECONDS", 600)

    def sweep(when):
        clock.set(when)
        oasis.asked.clear()
        follow_upstreams()
        return [asked["startdatetime"][4:14] for asked in oasis.asked]

    return sweep


def test_day_ahead_prices_are_fetched_once_they_are_due_and_not_before(oasis, sweep_at):
    oasis.mirror(FOLLOW)
    assert sweep_at("2026-07-16T12:59-07:00") == []
    assert sweep_at("2026-07-16T13:00-07:00") == ["0717T07:00"]
    assert sweep_at("2026-07-16T13:30-07:00") == []
    assert stored("lmp-dam", TOMORROW).height == 48


def test_late_prices_are_asked_for_less_and_less_often_until_they_come(oasis, sweep_at):
    oasis.mirror(FOLLOW)
    oasis.has = lambda *_: False
    looks = [minute for minute in range(10) if sweep_at(f"2026-07-16T13:0{minute}-07:00")]
    assert looks == [0, 1, 2, 4, 8]
    oasis.has = lambda *_: True
    sweep_at("2026-07-16T13:16-07:00")
    assert stored("lmp-dam", TOMORROW)["published_at"].unique().to_list() == [instant("2026-07-16T20:16Z")]


def test_real_time_prices_are_fetched_every_five_minutes(oasis, sweep_at):
    oasis.has = lambda _, start: start <= timezone.now()
    oasis.mirror("--report lmp-rtd --node A --follow")
    assert [len(sweep_at(f"2026-07-16T12:0{minute}Z")) for minute in (4, 5, 6)] == [0, 1, 0]
    assert stored("lmp-rtd")["interval_start"].max() == instant("2026-07-16T12:05Z")


def test_an_upstream_correction_becomes_a_version_with_a_diff(oasis, sweep_at):
    oasis.mirror(FOLLOW)
    hour = calendar.at(TODAY)
    oasis.lmp = lambda node, start: price(node, start) + 0.005 * ((node, start) == ("A", hour))
    oasis.has = lambda node, start: (node, start) != ("BB", hour)
    sweep_at("2026-07-17T12:00Z")
    versions = Publication.objects.filter(report="lmp-dam", trade_date=TODAY).order_by("version")
    assert list(versions.values_list("version", "changed", "removed")) == [(1, 0, 0), (2, 1, 1)]
    assert stored("lmp-dam", TODAY).filter(pl.col("interval_start") == hour)["lmp"].to_list() == [oasis.lmp("A", hour)]


def test_a_day_is_looked_at_once_more_after_its_window_and_then_left(oasis, sweep_at):
    oasis.mirror(f"{FOLLOW} --node A")
    assert sweep_at("2026-07-21T23:30-07:00") == ["0716T07:00"]
    assert sweep_at("2026-07-22T01:00-07:00") == ["0716T07:00"]
    assert Subscription.objects.get().since == TOMORROW
    assert sweep_at("2026-07-22T13:00-07:00") == ["0717T07:00"]


def test_the_sweep_keeps_the_pause_without_sleeping(oasis, sweep_at):
    oasis.mirror(FOLLOW)
    Upstream.objects.update(pause=5)
    asked = [sweep_at(f"2026-07-17T12:00:0{second}Z") for second in (0, 4, 5)]
    assert asked == [["0717T07:00"], [], ["0716T07:00"]]


def test_failures_are_retried_and_then_raise_an_alert(oasis, sweep_at):
    oasis.mirror(FOLLOW)
    oasis.mishaps = [error(1015)] * 5
    for n in range(6):
        sweep_at(instant("2026-07-16T20:00Z") + timedelta(minutes=10 * n))
    assert "error 1015" in Alert.objects.get().body
    assert stored("lmp-dam", TOMORROW).height == 48


def test_following_twice_is_following_once_and_can_be_stopped(oasis, sweep_at):
    oasis.mirror(FOLLOW)
    oasis.mirror(FOLLOW)
    assert run("mirror", "--status").count("Following lmp-dam DAM, open from 2026-07-16") == 1
    oasis.mirror("--unfollow")
    assert sweep_at("2026-07-17T12:00Z") == []
