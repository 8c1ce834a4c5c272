import json
from datetime import date

import polars as pl
import pytest

from publishing import calendar
from tests.publishing.timeline.support import (
    act,
    entries,
    entry,
    fulfil,
    hand_in,
    table,
    tick,
    track_only,
)
from tests.support import DAY, awards, instant, prices, publish, run


@pytest.fixture(autouse=True)
def morning_before(clock, operator):
    clock.set("2026-07-14T16:00Z")
    track_only(operator, "dam-public", "lmp-dam")


def day_ahead(**terms):
    return publish("lmp-dam", prices() + prices(market="RUC"), **terms)


def status(client, obligation="dam-public"):
    return entry(client, obligation)["status"]


def why(client, slug="lmp-dam", query=f"date={DAY}"):
    return client.get(f"/api/v1/oasis/{slug}.json?{query}").json()["why"]


def test_it_goes_from_upcoming_through_held_to_on_time(public, clock):
    assert status(public) == "upcoming"
    day_ahead()
    assert status(public) == "held"
    tick(clock, "2026-07-14T17:00Z")
    assert (status(public), entry(public, "dam-public")["published_at"]) == ("on_time", "2026-07-14T17:00:00Z")


@pytest.mark.parametrize(
    ("at", "before", "after"), [("20:00:00", "upcoming", "on_time"), ("20:00:01", "overdue", "late")]
)
def test_the_deadline_is_exact(public, clock, at, before, after):
    clock.set(f"2026-07-14T{at}Z")
    assert status(public) == before
    day_ahead()
    assert status(public) == after


@pytest.mark.parametrize(("at", "expected"), [("12:05:00", "on_time"), ("12:05:01", "late")])
def test_a_usual_time_has_five_minutes_of_grace(public, operator, clock, at, expected):
    act(operator, "track", obligations=["gen-outages"])
    clock.set(f"2026-07-15T{at}Z")
    fulfil("gen-outages", date(2026, 7, 16))
    assert entry(public, "gen-outages", "2026-07-16")["status"] == expected


def test_a_partial_publication_says_what_is_missing(public, clock):
    clock.set("2026-07-14T19:00Z")
    publish("lmp-dam", prices()[:22])
    found = entry(public, "dam-public")
    assert (found["status"], found["is_partial"]) == ("upcoming", True)
    assert [(part["report"], part["market"], part["intervals"]) for part in found["missing"]] == [
        ("lmp-dam", "DAM", [["2026-07-16T05:00:00Z", "2026-07-16T07:00:00Z"]]),
        ("lmp-dam", "RUC", [["2026-07-15T07:00:00Z", "2026-07-16T07:00:00Z"]]),
    ]
    assert "missing lmp-dam DAM (2026-07-16T05:00:00Z" in run("timeline", "show", "dam-public", "--date", DAY)


def test_the_last_part_decides_and_a_correction_changes_nothing(public, clock):
    clock.set("2026-07-14T19:00Z")
    publish("lmp-dam", prices())
    clock.set("2026-07-14T19:30Z")
    publish("lmp-dam", prices(market="RUC"))
    clock.set("2026-07-15T19:30Z")
    publish("lmp-dam", prices(energy=1), reason="Bad input")
    assert (status(public), entry(public, "dam-public")["published_at"]) == ("on_time", "2026-07-14T19:30:00Z")


def test_a_price_needs_its_components_except_in_ruc(public, clock):
    clock.set("2026-07-14T19:00Z")
    publish("lmp-dam", pl.DataFrame(prices() + prices(market="RUC")).drop("energy", "loss", "ghg"))
    assert [(p["market"], p["measures"]) for p in entry(public, "dam-public")["missing"]] == [
        ("DAM", ["energy", "loss"])
    ]
    publish("lmp-dam", prices())
    assert status(public) == "on_time"


def test_the_long_day_needs_its_twenty_fifth_hour(public, clock):
    long_day = date(2026, 11, 1)
    clock.set("2026-10-31T19:00Z")
    rows = prices(long_day) + prices(long_day, market="RUC")
    publish("lmp-dam", rows[:2] + rows[3:])
    (missing,) = entry(public, "dam-public", long_day)["missing"]
    assert missing["intervals"] == [["2026-11-01T09:00:00Z", "2026-11-01T10:00:00Z"]]


def test_a_withdrawal_undoes_it_but_pruning_does_not(public, operator, clock):
    clock.set("2026-07-14T19:00Z")
    first = day_ahead().publications[0]
    clock.set("2026-07-14T21:00Z")
    run("prune", "--report", "lmp-dam", "--before", "2026-08-01", "--reason", "Space", "--yes")
    assert status(public) == "on_time"
    act(operator, "withdraw", publications=[first.sequence], reason="Test data")
    assert status(public) == "overdue"


def test_only_deadlines_while_it_was_tracked_count(public, operator, clock):
    clock.set("2026-07-15T12:00Z")
    act(operator, "untrack", obligations=["dam-public"])
    clock.set("2026-07-20T12:00Z")
    days = ("2026-07-14", "2026-07-15", "2026-07-16")
    assert [entry(public, "dam-public", day)["status"] for day in days] == ["untracked", "overdue", "untracked"]


def test_a_private_obligation_names_no_owner_interval_or_count(public, operator, clock):
    track_only(operator, "dam-sc", "da-generation-results")
    clock.set("2026-07-14T19:00Z")
    publish("da-generation-results", awards()[:5])
    one_owner = entry(public, "dam-sc")
    publish("da-generation-results", awards("RIVAL", "RIVAL_1")[3:9])
    assert entry(public, "dam-sc") == one_owner
    assert "ACME" not in json.dumps(one_owner)
    assert all(part["intervals"] == [] for part in one_owner["missing"])


def test_a_coordinator_with_no_awards_holds_nothing_up(public, operator, rival, clock):
    track_only(operator, "dam-sc", "da-generation-results")
    clock.set("2026-07-14T19:00Z")
    fulfil("dam-sc")
    clock.set("2026-07-14T21:00Z")
    assert status(public, "dam-sc") == "on_time"
    assert rival.get(f"/api/v1/cmri/da-generation-results.json?date={DAY}").json()["why"]["code"] != "late"


def test_nothing_to_report_completes_a_sparse_period_and_is_shown(public, operator, clock):
    clock.set("2026-07-14T19:00Z")
    act(operator, "nothing", obligation="dam-public", reports=["lmp-dam"], date=str(DAY))
    assert (status(public), entry(public, "dam-public")["nothing_to_report"]) == ("on_time", ["lmp-dam"])
    assert "nothing to report" in why(public)["message"]
    assert entry(public, "dam-public", "2026-07-16")["status"] == "upcoming"


def test_an_event_report_needs_an_event_or_a_word(public, operator, clock):
    act(operator, "track", obligations=["operator-commit"])
    start = instant("2026-06-10T12:00Z")
    hand_in(table("operator-commitments", "RUC", start, start + calendar.HOUR))
    assert [part["market"] for part in entry(public, "operator-commit", "2026-06-01")["missing"]] == ["RTM"]
    run("timeline", "nothing", "operator-commit", "operator-commitments", "--date", "2026-06-30")
    assert entry(public, "operator-commit", "2026-06-01")["status"] == "on_time"


def test_an_optional_obligation_is_never_overdue(public, operator, clock):
    act(operator, "track", obligations=["ruc-2da"])
    clock.set("2026-07-20T12:00Z")
    assert entry(public, "ruc-2da", "2026-07-17")["status"] == "untracked"


def test_a_refresh_needs_a_later_hand_in_which_may_be_unchanged(public, operator, clock):
    def both():
        return [row["status"] for row in entries(public, "uplift-resource", "2026-05-01")]

    act(operator, "track", obligations=["uplift-resource"])
    clock.set("2026-08-19T12:00Z")
    fulfil("uplift-resource", date(2026, 5, 1))
    clock.set("2026-09-01T12:00Z")
    assert both() == ["on_time", "upcoming"]
    assert fulfil("uplift-resource", date(2026, 5, 1)).publications == []
    assert both() == ["on_time", "on_time"]


def test_constraint_lists_count_from_the_actual_day_ahead_publication(public, operator, clock):
    act(operator, "track", obligations=["constraints-post"])
    clock.set("2026-07-14T22:00Z")
    waiting = entry(public, "constraints-post")
    assert (waiting["status"], waiting["waits_for"], waiting["due"]) == (
        "upcoming",
        "dam-public",
        "2026-07-14T21:00:00Z",
    )
    day_ahead()
    assert entry(public, "constraints-post")["due"] == "2026-07-14T23:00:00Z"
    clock.set("2026-07-14T23:00:01Z")
    assert status(public, "constraints-post") == "overdue"


def test_constraint_lists_never_count_from_before_the_market_closes(public, operator):
    act(operator, "nothing", obligation="dam-public", reports=["lmp-dam"], date=str(DAY))
    assert entry(public, "constraints-post")["due"] == "2026-07-14T18:00:00Z"


def test_an_empty_answer_says_when_it_is_due_whatever_is_held_and_then_that_it_is_late(public, clock):
    before = why(public)
    assert before["code"] == "not_yet_due"
    assert "2026-07-14T20:00:00Z" in before["message"]
    day_ahead(release_at=instant("2026-07-15T00:00Z"))
    assert why(public) == before
    clock.set("2026-07-14T20:01Z")
    assert why(public)["code"] == "late"
    assert why(public, query="date=2026-07-01")["code"] == "outside_coverage"


def test_a_past_day_under_embargo_is_not_yet_due(public):
    found = why(public, "public-bids", "date=2026-07-01")
    assert found["code"] == "not_yet_due"
    assert "not released before 2026-09-29T07:00:00Z" in found["message"]


def test_the_command_gives_a_line_for_each_obligation(clock):
    lines = run("timeline", "show", "--date", DAY).splitlines()
    assert ["dam-public", "2026-07-14T20:00:00Z", "upcoming"] in [line.split() for line in lines]
    assert any(line.startswith("rtd-public") and line.endswith("288 untracked") for line in lines)
