from datetime import date

import pytest
from django.core.management import CommandError

from publishing import calendar, gate
from publishing.access.models import AuditEvent
from publishing.declare.catalogue import REPORTS
from publishing.declare.viewers import Viewer
from tests.publishing.timeline.support import hand_in, whole_day
from tests.support import DAY, awards, json_rows, prices, publish, run, stored

READER = Viewer("alice", frozenset({"public", "nda", "sc", "sc:SC_1", "sc:ACME"}))
pytestmark = pytest.mark.django_db


def assert_last_day(clock, slug, last):
    _, midnight = calendar.day_bounds(last)
    clock.set(midnight - calendar.HOUR / 3600)
    assert gate.read(READER, REPORTS[slug]).frame().height
    clock.set(midnight)
    assert gate.read(READER, REPORTS[slug]).frame().is_empty()
    assert stored(slug).height


@pytest.mark.parametrize(
    ("slug", "market", "day", "published", "last"),
    [
        # Labor Day, Columbus Day and Veterans Day fall in these 90 Business Days.
        ("da-generation-results", "DAM", DAY, "2026-07-14T20:00Z", date(2026, 11, 20)),
        ("conformed-dispatch-notice", "DAM", date(2012, 4, 10), "2012-05-01T20:00Z", date(2015, 7, 31)),
        ("flowgate-constraints", "DAM", DAY, "2026-07-14T20:00Z", date(2026, 10, 12)),
        ("sibr-transactions", "DAM", DAY, "2026-07-14T20:00Z", date(2026, 7, 22)),
        ("rtd-advisory-schedules", "RTD", DAY, "2026-07-16T20:00Z", date(2026, 7, 20)),
        ("2da-ruc-advisory", "2DA", DAY, "2026-07-14T00:00Z", date(2026, 7, 22)),
    ],
)
def test_rows_are_hidden_but_kept_after_their_last_day(clock, slug, market, day, published, last):
    clock.set(published)
    hand_in(whole_day(slug, market, day))
    assert_last_day(clock, slug, last)


def test_a_correction_restarts_the_count_for_the_whole_date(clock):
    clock.set("2026-07-14T20:00Z")
    publish("da-generation-results", awards())
    clock.set("2026-07-15T20:00Z")
    publish("da-generation-results", awards(mw=1)[:1], reason="Rerun")
    clock.set("2026-11-23T20:00Z")
    assert gate.read(READER, REPORTS["da-generation-results"]).frame().height == 24
    assert_last_day(clock, "da-generation-results", date(2026, 11, 23))


def test_prune_deletes_only_what_has_expired_and_only_when_told_to(clock):
    publish("da-generation-results", awards())
    publish("lmp-dam", prices())
    clock.set("2027-01-15T20:00Z")
    publish("da-generation-results", awards(day=date(2027, 1, 10)))
    assert "da-generation-results 2026-07-15: 1 publications" in run("prune", "--expired", "--reason", "Old")
    assert stored("da-generation-results").height == 48
    assert "Deleted the rows of 1 " in run("prune", "--expired", "--reason", "Old", "--yes")
    assert set(stored("da-generation-results")["trade_date"]) == {date(2027, 1, 10)}
    assert stored("lmp-dam").height == 24
    assert AuditEvent.objects.filter(action="prune").count() == 1


def test_prune_before_a_date_keeps_that_date_and_the_ledger(public):
    publish("lmp-dam", prices(date(2026, 7, 14)) + prices())
    for _ in range(2):
        run("prune", "--report", "lmp-dam", "--before", DAY, "--reason", "Space", "--yes")
    assert set(stored("lmp-dam")["trade_date"]) == {DAY}
    assert [row["kind"] for row in json_rows(public, "/api/v1/publications/")] == ["release", "release", "pruning"]


@pytest.mark.parametrize(
    "arguments", [["--before", DAY], ["--expired", "--report", "nope"], ["--report", "lmp-dam", "--before", ""]]
)
def test_prune_refuses_a_vague_request(arguments):
    with pytest.raises(CommandError):
        run("prune", *arguments, "--reason", "Space", "--yes")


def test_retention_hides_rows_from_operators_too_but_not_their_ledger_entry(operator, clock):
    rows = "/api/v1/cmri/da-generation-results.json?date=2026-07-15"
    clock.set("2026-07-14T20:00Z")
    publish("da-generation-results", awards())
    clock.set("2026-11-20T20:00Z")
    assert len(json_rows(operator, rows)) == 24

    clock.set("2026-11-21T20:00Z")
    assert json_rows(operator, rows) == []
    assert json_rows(operator, f"{rows}&as_of=2026-07-16T00:00Z") == []
    assert len(json_rows(operator, "/api/v1/publications/?report=da-generation-results")) == 1
