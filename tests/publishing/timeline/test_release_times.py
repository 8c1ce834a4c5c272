"""Embargoes, set release times and changed rules."""

from datetime import timedelta

import pytest

from tests.publishing.timeline.support import act, entries, entry, hand_in, tick, track_only, whole_day
from tests.support import instant, json_rows, prices, publish, run, stored


def set_time(operator, obligation, time, rule, expect=200):
    return act(operator, "set", expect, obligation=obligation, time=time, rule=rule)


def assert_opens_at(clock, slug, when):
    tick(clock, instant(when) - timedelta(seconds=1))
    assert stored(slug).is_empty()
    tick(clock, when)
    assert stored(slug)["published_at"].unique().to_list() == [instant(when)]


@pytest.mark.parametrize(
    ("slug", "market", "opens"),
    [
        ("convergence-net-cleared", "DAM", "2026-07-16T04:45Z"),
        ("shift-factors", "RTD", "2026-07-18T07:00Z"),
        ("public-bids", "DAM", "2026-10-13T07:00Z"),
        ("public-crr-bids", "", "2026-10-01T07:00Z"),
        ("resource-uplift", "", "2026-10-19T07:00Z"),
        ("csp-offers", "", "2027-11-01T07:00Z"),
    ],
)
def test_an_embargo_holds_to_the_second_and_against_operators(operator, clock, slug, market, opens):
    clock.set("2026-07-16T04:00Z")
    outcome = hand_in(whole_day(slug, market)).outcomes[0]
    assert "under embargo" in act(operator, "release", 400, drafts=[outcome.draft.pk])
    assert_opens_at(clock, slug, opens)


def test_the_peak_forecast_can_go_out_at_nine_each_day(operator, public, clock):
    clock.set("2026-07-08T12:00Z")
    act(operator, "track", obligations=["demand-peak"])
    run("timeline", "set", "demand-peak", "release", "09:00")
    hand_in(whole_day("peak-demand-forecast"))
    assert_opens_at(clock, "peak-demand-forecast", "2026-07-08T16:00Z")
    clock.set("2026-07-09T12:00Z")
    assert hand_in(whole_day("peak-demand-forecast", bump=1)).outcomes[0].release_at == instant("2026-07-09T16:00Z")
    tick(clock, "2026-07-09T16:00:01Z")
    assert [row["status"] for row in entries(public, "demand-peak")[:3]] == ["on_time", "on_time", "upcoming"]


def test_data_that_misses_its_set_time_goes_out_at_once(operator, clock):
    set_time(operator, "dam-public", "release", "D-1 12:45")
    clock.set("2026-07-14T19:50Z")
    assert publish("lmp-dam", prices()).outcomes[0].status == "published"


def test_waiting_drafts_follow_a_new_release_time(operator, clock):
    clock.set("2026-07-14T16:00Z")
    publish("lmp-dam", prices())
    set_time(operator, "dam-public", "release", "D-1 12:45")
    assert_opens_at(clock, "lmp-dam", "2026-07-14T19:45Z")


def test_waiting_drafts_follow_a_longer_embargo(operator, clock):
    hand_in(whole_day("da-ldfs", "DAM"))
    set_time(operator, "protected-t3", "earliest", "D+3 05:00")
    assert_opens_at(clock, "da-ldfs", "2026-07-18T12:00Z")


def test_a_shorter_embargo_keeps_the_time_that_the_submitter_asked_for(operator, clock):
    hand_in(whole_day("da-ldfs", "DAM"), release_at=instant("2026-07-18T09:00Z"))
    set_time(operator, "protected-t3", "earliest", "D+1")
    assert_opens_at(clock, "da-ldfs", "2026-07-18T09:00Z")


def test_no_rule_brings_results_out_before_the_close(operator, clock):
    clock.set("2026-07-14T12:00Z")
    set_time(operator, "dam-public", "earliest", "D-5")
    publish("lmp-dam", prices())
    assert_opens_at(clock, "lmp-dam", "2026-07-14T17:00Z")


def test_a_new_deadline_leaves_the_past_as_it_was(operator, public, clock):
    clock.set("2026-07-14T12:00Z")
    track_only(operator, "dam-public", "lmp-dam")
    clock.set("2026-07-14T20:30Z")
    set_time(operator, "dam-public", "deadline", "D-1 14:00")
    assert (entry(public, "dam-public")["due"], entry(public, "dam-public")["status"]) == (
        "2026-07-14T20:00:00Z",
        "overdue",
    )
    assert entry(public, "dam-public", "2026-07-16")["due"] == "2026-07-15T21:00:00Z"
    (row, _) = json_rows(public, "/api/v1/oasis/publication-schedule.json?report=lmp-dam")
    assert (row["deadline"], row["basis"]) == ("D-1 14:00", "operator")
    set_time(operator, "dam-public", "deadline", "")
    assert entry(public, "dam-public", "2026-07-16")["due"] == "2026-07-15T20:00:00Z"


@pytest.mark.parametrize(
    ("obligation", "time", "rule", "complaint"),
    [
        ("dam-public", "deadline", "noon", "not a time such as"),
        ("dam-public", "deadline", "D-1 25:00", "not a time such as"),
        ("dam-public", "deadline", "D-1 09:00", "before its embargo"),
        ("dam-public", "deadline", "dam-public+5", "counts from its own period"),
        ("constraints-post", "deadline", "D-1 14:00", "counts from dam-public"),
        ("dam-public", "release", "13:00", "before its deadline"),
        ("bids", "release", "D+89", "from its embargo"),
        ("bids", "earliest", "D+91", "before its embargo"),
    ],
)
def test_a_rule_that_could_not_be_met_is_refused(operator, public, obligation, time, rule, complaint):
    before = public.get("/api/v1/timeline/obligations/").json()
    assert complaint in set_time(operator, obligation, time, rule, 400)
    assert public.get("/api/v1/timeline/obligations/").json() == before
