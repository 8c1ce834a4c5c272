from datetime import UTC, date, timedelta

import pytest
from hypothesis import given
from hypothesis import strategies as st

from publishing import calendar
from publishing.timeline.obligations import OBLIGATIONS
from publishing.timeline.rules import Rulebook
from publishing.timeline.times import TICK, period_at, when
from tests.publishing.timeline.support import entries, entry
from tests.support import instant

DAYS = ("2026-07-15", "2026-03-08", "2026-03-09", "2026-11-01")


def across(*values):
    return pytest.mark.parametrize(("day", "expected"), list(zip(DAYS, values, strict=True)))


@across("2026-07-15T07:00:00Z", "2026-03-08T08:00:00Z", "2026-03-09T07:00:00Z", "2026-11-01T07:00:00Z")
def test_the_trading_day_starts_at_local_midnight(public, day, expected):
    assert entry(public, "dam-public", day)["period_start"] == expected


@across([24, 96, 288], [23, 92, 276], [24, 96, 288], [25, 100, 300])
def test_every_run_of_the_day_has_a_deadline(public, day, expected):
    names = [row["obligation"] for row in entries(public, "hasp-sc,fmm-sc,rtd-sc", day)]
    assert [names.count(name) for name in ("hasp-sc", "fmm-sc", "rtd-sc")] == expected


@across("2026-07-14T01:00:00Z", "2026-03-07T02:00:00Z", "2026-03-08T02:00:00Z", "2026-10-31T01:00:00Z")
def test_two_days_ahead_at_18(public, day, expected):
    assert entry(public, "demand-2da", day)["due"] == expected


@across("2026-07-14T20:00:00Z", "2026-03-07T21:00:00Z", "2026-03-08T20:00:00Z", "2026-10-31T20:00:00Z")
def test_day_ahead_results_at_13(public, day, expected):
    assert entry(public, "dam-public", day)["due"] == expected


@across(
    ("09:00", 3, "08:15", "08:37:30"),
    ("10:00", 4, "09:15", "09:37:30"),
    ("09:00", 3, "08:15", "08:37:30"),
    ("09:00", 25, "08:15", "08:37:30"),
)
def test_the_third_hour(public, day, expected):
    start, hour_ending, hasp, fmm = expected
    hour, quarter = entries(public, "hasp-sc", day)[2], entries(public, "fmm-sc", day)[8]
    assert hour["period_start"] == quarter["period_start"] == f"{day}T{start}:00Z"
    assert calendar.hour_ending(instant(hour["period_start"])) == hour_ending
    assert (hour["due"], quarter["due"]) == (f"{day}T{hasp}:00Z", f"{day}T{fmm}Z")


@across("2026-07-18T13:00:00Z", "2026-03-11T13:00:00Z", "2026-03-12T13:00:00Z", "2026-11-04T14:00:00Z")
def test_protected_data_three_days_on_at_6(public, day, expected):
    assert entry(public, "protected-t3", day)["due"] == expected


@across("2026-10-13T07:00:00Z", "2026-06-06T07:00:00Z", "2026-06-07T07:00:00Z", "2027-01-30T08:00:00Z")
def test_bids_open_ninety_days_on(public, day, expected):
    assert entry(public, "bids", day)["earliest"] == expected


@pytest.mark.parametrize(
    ("obligation", "last_days"),
    [
        ("uplift-zonal", ["2026-02-18", "2026-05-31"]),
        ("operator-commit", ["2026-02-25"]),
        ("uplift-resource", ["2026-04-21", "2026-05-31"]),
        ("ace", ["2027-01-31"]),
        ("virtual-ref", ["2025-12-31"]),
    ],
)
def test_january_is_due_at_the_end_of_these_days(public, obligation, last_days):
    ends = [calendar.day_bounds(date.fromisoformat(day))[1] for day in last_days]
    assert [instant(row["due"]) for row in entries(public, obligation, "2026-01-20")] == ends


def test_capacity_offers_open_at_the_end_of_the_fifteenth_month(public):
    assert entry(public, "capacity-offers", "2026-02-10")["earliest"] == "2027-06-01T07:00:00Z"


def test_half_past_two_on_the_short_day_is_half_past_three(public):
    assert entries(public, "commitment-costs", "2026-03-09")[0]["due"] == "2026-03-08T10:30:00Z"


def test_a_rule_can_count_business_days():
    assert when("D+3BD 17:00").closing(instant("2026-11-25T08:00Z")) == instant("2026-12-03T01:00Z")


@pytest.mark.parametrize("day", ["1901-01-01", "2026-07-15", "7999-12-31"])
def test_any_date_has_every_timed_obligation_and_none_is_tracked_at_first(public, caller, day):
    caller("alice", submits=["sc:ACME"])  # bids and trades have deadlines only where someone may send them
    rows = public.get(f"/api/v1/timeline/?date={day}").json()["rows"]
    assert {row["obligation"] for row in rows} == OBLIGATIONS.keys() - {"contingency"}
    assert {row["status"] for row in rows} == {"untracked"}


def test_the_next_deadlines_come_soonest_first(public):
    rows = public.get("/api/v1/timeline/next/?obligation=dam-public,hasp-public").json()["rows"]
    assert [(row["obligation"], row["due"]) for row in rows] == [
        ("hasp-public", "2026-07-16T12:20:00Z"),
        ("dam-public", "2026-07-16T20:00:00Z"),
    ]


@pytest.mark.parametrize("query", ["date=soon", "date=2026-02-30", "obligation=nope", "status=fine", "day=2026-07-15"])
def test_a_bad_parameter_is_named(public, query):
    response = public.get(f"/api/v1/timeline/?{query}")
    assert (response.status_code, response.json()["parameter"]) == (400, query.partition("=")[0])


STEPS = [(obligation, step) for obligation in OBLIGATIONS.values() for step in obligation.steps]


@pytest.mark.django_db
@given(st.sampled_from(STEPS), st.integers(0, 366 * 24 * 12))
def test_the_first_period_due_from_an_instant_is_the_first(pair, intervals):
    moment, rules = (instant("2026-01-01T00:00Z") + timedelta(minutes=5 * intervals)).astimezone(UTC), Rulebook()
    start = rules.first_period(*pair, moment)
    assert rules.due(*pair, period_at(start - TICK, pair[1].period)[0]) < moment <= rules.due(*pair, start)
