"""What holds for each example. `test_examples.py` runs this with GRIDPOST_MARKET set."""

from datetime import timedelta
from itertools import islice

import pytest
from django.contrib.auth.models import User
from django.core import mail
from django.test import Client
from django.utils.html import escape

from gridpost.celery import app, schedule_sweeps
from gridpost.demo.small import running
from publishing import calendar
from publishing.actions import notices
from publishing.declare.catalogue import REPORTS
from publishing.market import current
from publishing.support import sweeps
from publishing.support.sweeps import SCHEDULE
from publishing.timeline.alerts import raise_alert
from tests.markets.inside import crawling
from tests.support import body


@pytest.fixture(scope="module")
def demo(seeding):
    with pytest.MonkeyPatch.context() as patch, seeding():
        patch.setattr(running, "HISTORY", timedelta(days=1))
        running.start()


@pytest.fixture(autouse=True)
def one_connection(monkeypatch):
    """A sweep would close the connection that holds the test's transaction."""
    monkeypatch.setattr(sweeps, "close_old_connections", lambda: None)


def scheduled():
    app.loader.import_default_modules()
    schedule_sweeps()
    return list(app.conf.beat_schedule)


def run_sweeps(caplog):
    for task in scheduled():
        app.tasks[task].run()
    assert [record.getMessage() for record in caplog.records if record.levelname != "INFO"] == []


def signed_in(name):
    client = Client()
    client.force_login(User.objects.get(username=name), "django.contrib.auth.backends.ModelBackend")
    return client


@pytest.mark.parametrize("name", ["", "demo-alder", "demo-operator"])
def test_no_page_or_route_has_an_error_a_dollar_or_a_term_of_caiso(demo, public, name):
    client = signed_in(name) if name else public
    # An operator is shown every public page as anyone else is.
    within = "/" if name == "demo-operator" else ("/my/", "/cmri/", "/api/v1/cmri/", "/accounts/", "/desk/")
    found = crawling.complaints(client, [crawling.CAISO, crawling.CAISO_RUNS], within=within)
    assert not found, "\n".join(found)


def test_every_page_has_the_name_and_the_logo(demo, public):
    pages = [
        text
        for _, response, text in islice(crawling.crawl(public, ["/", "/nowhere/", "/api/docs/"]), 20)
        if "<html" in text
    ]
    assert len(pages) > 10
    for text in pages:
        assert escape(current().name) in text
        assert ("/logo.svg" in text) == bool(current().logo)


def test_a_download_is_named_for_the_market(demo, operator):
    prefix = current().name.lower().replace(" ", "-")
    for slug, report in REPORTS.items():
        response = operator.get(f"/api/v1/{report.section}/{slug}.csv")
        body(response)
        assert response["Content-Disposition"] == f'attachment; filename="{prefix}_{slug}.csv"'


def test_an_alert_is_sent_in_the_name_of_the_market(demo, public, settings):
    settings.GRIDPOST_ALERT_EMAILS = ("desk@example.org",)
    raise_alert("test", "Something is late", "")
    for task in scheduled():
        if "alert" in task:
            app.tasks[task].run()
    assert [message.subject for message in mail.outbox] == [f"[{current().name}] Something is late"]


def test_what_is_left_out_is_gone(demo, operator):
    schema = operator.get("/api/schema/?format=json").json()
    listed = {report["slug"] for report in operator.get("/api/v1/reports/").json()["reports"]}
    assert listed == set(REPORTS) >= set(current().reports)
    assert "lmp-hasp" not in listed
    gone = ["/oasis/lmp-hasp/", "/api/v1/oasis/lmp-hasp.csv", "/oasisapi/SingleZip", "/map/", "/constraints/"]
    gone += ["/submit/bids/", "/api/v1/sibr/bids/", "/submit/trades/", "/working/default-energy-bids/"]
    assert {path: operator.get(path).status_code for path in gone} == dict.fromkeys(gone, 404)
    assert [path for path in schema["paths"] if "sibr" in path or "working" in path or "hasp" in path] == []


def test_only_the_sweeps_of_the_market_run_and_none_fails(demo, public, clock, caplog):
    tasks = scheduled()
    assert [task for task in tasks if task.startswith(("participants", "reference_levels", "oasis"))] == []
    assert len(SCHEDULE) > len(tasks) > 8
    for _ in range(2):
        clock.advance(timedelta(seconds=80))
        run_sweeps(caplog)
    statuses = {entry["status"] for entry in public.get(f"/api/v1/timeline/?date={calendar.today()}").json()["rows"]}
    assert not statuses & {"overdue", "late"}


@pytest.mark.parametrize(
    ("action", "promise", "board"), [("waive", "notice", "WAIVERS"), ("fail", "message", "MESSAGES")]
)
def test_the_desk_promises_only_what_the_market_can_post(operator, action, promise, board):
    client = signed_in(operator.user.username)
    response = client.get(f"/desk/{action}/")
    form = response.text.partition("<h1>")[2].partition("</form>")[0] if response.status_code == 200 else ""
    assert (promise in form) == (bool(form) and notices.has(notices.Board[board]))
