import re
from datetime import date, timedelta
from unittest import mock

import pytest
import time_machine
from django.contrib.auth.models import User
from django.core.management.base import CommandError
from django.test import Client
from django.utils import timezone

from gridpost import tasks
from gridpost.demo.clock import set_to
from participants.requests.models import ChangeRequest
from publishing import calendar, derive, staging
from publishing.declare.catalogue import REPORTS
from publishing.models import Fact, Publication
from publishing.timeline.models import Alert, Deadline, Status
from publishing.tracking import board, watch
from reference_levels import daily
from tests.live import free_port
from tests.support import instant, json_rows, prices, publish, run

ASKED_FOR_BY_GRIDSTATUS = {
    *("fuel-prices", "ghg-allowance-prices", "as-results", "load-resource-schedules"),
    *("schedules-by-tie", "eim-transfer-by-tie", "generation-outages", "lmp-scheduling-points"),
}


@pytest.fixture
def demo(db, tmp_path, settings):
    """Runs the command up to the point of serving, and returns what it printed."""
    settings.GRIDPOST_HOME = str(tmp_path)
    with mock.patch("gridpost.services.server.serve"):
        yield lambda: run("demo", "--port", free_port())


@pytest.mark.parametrize("terms", [{}, {"release_at": instant("2027-01-01T00:00Z")}], ids=["published", "held"])
def test_a_home_with_real_data_is_refused_and_left_as_it_was(demo, clock, terms):
    publish("lmp-dam", prices(), **terms)
    with pytest.raises(CommandError, match="holds real data"):
        demo()
    assert not Fact.read("simulated")
    assert not User.objects.exists()


def test_the_sweep_does_nothing_in_a_real_installation(db, clock):
    tasks.run_simulated_market()
    assert not Publication.objects.exists()


@pytest.mark.parametrize("facts", [[], ["simulated", "demo:opened"]], ids=["real", "opened"])
def test_only_a_demo_that_has_not_opened_can_set_its_clock_back(db, clock, facts):
    for name in facts:
        Fact.write(name, "true")
    with pytest.raises(RuntimeError, match="only in a demo"), set_to(clock.now - timedelta(days=1)):
        pass


def test_the_simulated_clock_stamps_the_ledger_and_never_runs_ahead(db, clock):
    Fact.write("simulated", "true")
    earlier = clock.now - timedelta(hours=3)
    with set_to(earlier):
        publish("lmp-dam", prices())
    assert Publication.objects.get().published_at == earlier
    assert timezone.now() == earlier + timedelta(hours=3)
    with pytest.raises(ValueError, match="ahead"), set_to(clock.now + timedelta(seconds=1)):
        pass


def test_the_site_says_what_was_run_under_the_simulated_clock_and_what_is_still_to_come(public):
    assert "Simulated clock" not in public.get("/timeline/?obligation=dam-public&date=2026-07-15").text
    for name, value in {"simulated": "true", "demo:replayed": "2026-07-15", "demo:filling": "the week"}.items():
        Fact.write(name, value)
    page = public.get("/timeline/?obligation=dam-public&date=2026-07-15").text
    assert "Simulated clock" in page
    assert "Still filling in the week." in page
    assert "Simulated clock" not in public.get("/timeline/?obligation=dam-public").text


def sweep():
    tasks.run_simulated_market()
    staging.release_due()
    derive.catch_up()
    daily.run_due()
    watch.watch()


def statuses():
    return list(Deadline.objects.values_list("status", flat=True))


def signed_in(name, printed):
    browser = Client()
    reply = browser.post("/accounts/login/", {"username": name, "password": re.search(rf"{name} +(\w+)", printed)[1]})
    assert reply.status_code == 302
    return browser


def waiting_requests():
    return [str(code) for code in ChangeRequest.objects.filter(status="SUBMITTED").values_list("code", flat=True)]


def a_visitors_bid_earns_an_award(visitor, clock):
    def resources_in(slug):
        return {row["resource"] for row in json_rows(visitor, f"/api/v1/cmri/{slug}.json?date=2026-10-31")}

    for slug in ("da-generation-results", "da-demand-results", "da-import-export-schedules", "rtd-schedules"):
        assert set() < resources_in(slug) <= resources_in("master-file-resources")

    hour = "2026-10-31T22:00:00Z"
    energy = [{"interval_start": hour, "curve": [[408, -100], [2_345, -100]]}]
    bid = {"market": "RTM", "trade_date": "2026-10-31", "resource": "ALDER_GAS", "energy": energy}
    reply = visitor.post("/api/v1/sibr/bids/", {"sc": "ALDER", "bids": [bid]}, content_type="application/json")
    assert reply.json()["rows"][0]["status"] in ("VALID", "MODIFIED")
    clock.shift(timedelta(hours=2))
    sweep()

    asked = f"resource=ALDER_GAS&product=EN&schedule_type=CLEARED&start={hour}&end=2026-10-31T22:05:00Z"
    for slug in ("fmm-schedules", "rtd-schedules"):
        assert [row["mw"] for row in json_rows(visitor, f"/api/v1/cmri/{slug}.json?{asked}")] == [2_345]
    assert "2,345" in visitor.get("/cmri/fmm-schedules/", {"resource": "ALDER_GAS", "start": hour}).text


@pytest.mark.slow
def test_the_demo_fills_every_report_runs_on_time_awards_a_bid_and_catches_up_after_a_stop(demo, caplog):
    # 12:50 on the eve of the 25-hour day: day-ahead, hour-ahead and real-time deadlines are all near.
    with time_machine.travel(instant("2026-10-31T19:50Z"), tick=False) as clock:
        with mock.patch("time.sleep", lambda seconds: clock.shift(timedelta(seconds=seconds))):
            printed = demo()
            assert Fact.read("demo:filling")
            assert statuses().count(Status.LATE) == 1
            desk = signed_in("demo-operator", printed).get("/desk/").text
            assert all(code in desk for code in waiting_requests())
            assert len(waiting_requests()) == 2
            sweep()
        assert not Fact.read("demo:filling")
        password = re.search(r"demo-alder +(\w+)", printed)[1]
        assert User.objects.get(username="demo-alder").check_password(password)
        assert Fact.read("simulated") == "true"
        stored = {slug for slug, report in REPORTS.items() if not report.generate}
        # No market has closed yet.
        assert stored - set(Publication.objects.values_list("report", flat=True)) == {"sibr-bid-closes"}
        assert Publication.objects.filter(report="lmp-rtd").values("trade_date").distinct().count() == 8
        assert Publication.objects.filter(report="lmp-dam", is_correction=True).count() == 1

        three_days_back = set(Publication.objects.filter(trade_date="2026-10-28").values_list("report", flat=True))
        assert ASKED_FOR_BY_GRIDSTATUS - three_days_back == set()
        yesterday = board.due_between(*calendar.day_bounds(date(2026, 10, 30)))
        assert {entry.status for entry in yesterday} == {Status.ON_TIME, Status.UNTRACKED}
        assert [entry.status for entry in yesterday if entry.obligation.id == "rtd-public"].count(Status.ON_TIME) == 288

        assert [entry.status for entry in board.due_between(*calendar.day_bounds(calendar.today()))].count(
            Status.LATE
        ) == 1

        for _ in range(11):
            clock.shift(timedelta(minutes=1))
            sweep()
        assert (statuses().count(Status.LATE), statuses().count(Status.OVERDUE)) == (1, 0)
        assert Deadline.objects.filter(obligation="dam-public").latest("due").status == Status.ON_TIME

        a_visitors_bid_earns_an_award(signed_in("demo-alder", printed), clock)

        stopped = timezone.now()
        clock.shift(timedelta(hours=25))
        assert password in demo()
        sweep()
        assert Publication.objects.filter(report="sibr-bid-closes").exists()
        owed = [entry for entry in board.due_between(stopped, timezone.now()) if not entry.slot.step.repeats]
        assert [(str(entry.slot), entry.missing) for entry in owed if not entry.met_at] == []
        assert (statuses().count(Status.LATE), statuses().count(Status.OVERDUE)) == (1, 0)
        alerts = Alert.objects.filter(key__regex="^(near|missed|refused):")
        assert [alert.subject.split()[:2] for alert in alerts] == [["Late:", "rtd-public"]]

        count = Publication.objects.count()
        demo()
        assert Publication.objects.count() == count
        assert [r.message for r in caplog.records if r.name != "publishing.timeline.alerts"] == []
