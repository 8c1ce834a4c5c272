"""A market run's results go out together."""

import pytest
from django.core.management.base import CommandError
from django.urls import reverse

from publishing.declare.catalogue import REPORTS
from publishing.timeline.holds import hold_under
from publishing.timeline.obligations import feeds_of_run, listed_under, run_of
from publishing.timeline.rules import Rulebook
from tests.publishing.timeline.support import act, entries, hand_in, tick, track_only, whole_day
from tests.support import instant, json_rows, run, stored

NOT_OF_A_RUN = {
    "": "It is worked out after the markets.",
    "ALL": "It sums several markets.",
    "RTM": "It sums an hour or a day of real-time runs.",
    **dict.fromkeys(("2DA", "3DA", "STUC", "ELC"), "The run is advisory, or looks beyond the market."),
    **dict.fromkeys(("RTCD", "RTDD"), "A contingency run is not scheduled, and goes out at once."),
}


def test_every_market_result_goes_with_a_run_and_is_listed_or_says_why_not():
    results = [(r, market) for r in REPORTS.values() if r.market_result for market in r.markets or [""]]
    apart = [feed for feed in results if not (run_of(*feed) and listed_under(*feed))]
    assert [(report.slug, market) for report, market in apart if market not in NOT_OF_A_RUN] == []


@pytest.mark.parametrize(
    ("run", "obligation", "rule", "goes_out"),
    [
        ("DAM", "dam-public", "12:45", "2026-07-14T19:45Z"),
        ("DAM", "dam-sc", "12:45", "2026-07-14T19:45Z"),
        ("HASP", "hasp-public", "H-50", "2026-07-15T18:10Z"),
        ("FMM", "fmm-public", "I-25", "2026-07-15T18:35Z"),
        ("RTD", "rtd-public", "I-3", "2026-07-15T18:57Z"),
    ],
)
def test_every_result_of_a_run_waits_for_its_release_time(operator, clock, run, obligation, rule, goes_out):
    clock.set("2026-07-14T18:00Z")
    act(operator, "set", obligation=obligation, time="release", rule=rule)
    rules, noon = Rulebook(), instant("2026-07-15T19:00Z")
    times = {hold_under(rules, *feed, noon, clock.now).release_at for feed in feeds_of_run(run)}
    assert times == {instant(goes_out)}


def test_results_that_name_no_obligation_wait_and_follow_a_new_time(operator, clock):
    slugs = ("lmp-dam", "lmp-scheduling-points", "da-mpm-results", "gas-burn-detail")
    clock.set("2026-07-14T18:00Z")
    act(operator, "set", obligation="dam-public", time="release", rule="12:30")
    hand_in(*(whole_day(slug, "DAM") for slug in slugs))
    act(operator, "set", obligation="dam-public", time="release", rule="12:45")
    tick(clock, "2026-07-14T19:44:59Z")
    assert [slug for slug in slugs if stored(slug).height] == []
    tick(clock, "2026-07-14T19:45Z")
    assert [slug for slug in slugs if not stored(slug).height] == []


@pytest.mark.parametrize(
    ("slug", "market", "obligation", "optional"),
    [
        ("lmp-scheduling-points", "DAM", "dam-public", True),
        ("intertie-shadow-prices", "HASP", "hasp-public", False),
        ("nomogram-shadow-prices", "HASP", "hasp-public", False),
        ("as-requirements", "HASP", "as-limits-rt", False),
        ("etc-tor-allocations", "DAM", "etc-tor", False),
        ("etc-tor-allocations", "RTM", "etc-tor", False),
        ("market-atc", "HASP", "atc-rt", False),
        ("atc-pwt", "", "atc-pwt", False),
        ("flex-ramp-requirement-inputs", "FMM", "base-tests", False),
    ],
)
def test_the_public_schedule_lists_each_under_its_obligation(public, slug, market, obligation, optional):
    rows = json_rows(public, f"/api/v1/oasis/publication-schedule.json?report={slug}")
    assert {(row["obligation"], row["optional"]) for row in rows if row["market"] == market} == {(obligation, optional)}


def test_monthly_opportunity_costs_are_due_before_their_month(public):
    (row,) = json_rows(public, "/api/v1/timeline/?date=2026-08-15&obligation=opportunity-costs")
    assert row["due"] == "2026-08-01T07:00:00Z"


def test_a_hold_on_a_run_keeps_back_all_its_results_and_no_others(operator, client, clock):
    clock.set("2026-07-14T16:00Z")
    hand_in(whole_day("lmp-dam", "DAM"))
    act(operator, "hold-run", market="DAM", date="2026-07-15", reason="Checking prices")
    tick(clock, "2026-07-14T18:00Z")
    receipt = hand_in(whole_day("lmp-scheduling-points", "DAM"), whole_day("da-generation-results", "DAM"))
    assert [outcome.on_hold for outcome in receipt.outcomes] == [True, True]
    assert hand_in(whole_day("demand-forecast", "DAM")).publications
    act(operator, "set", obligation="dam-public", time="release", rule="12:45")
    tick(clock, "2026-07-14T19:50Z")
    slugs = ("lmp-dam", "lmp-scheduling-points", "da-generation-results")
    assert [slug for slug in slugs if stored(slug).height] == []
    client.force_login(operator.user)
    assert "run is resumed" in client.get("/desk/").text
    assert "run is resumed" in client.get(reverse("desk-draft", args=[receipt.outcomes[0].draft.pk])).text
    act(operator, "resume-run", market="DAM", date="2026-07-15")
    tick(clock, "2026-07-14T19:51Z")
    assert [slug for slug in slugs if not stored(slug).height] == []
    assert "is held" in act(operator, "resume-run", 400, market="DAM", date="2026-07-15")


def test_a_feed_says_that_no_constraint_bound_with_a_row_that_has_only_a_time(operator, public, clock, tmp_path):
    def first_hours():
        return [row["status"] for row in entries(public, "hasp-public")[:3]]

    def load(*rows, options=()):
        file = tmp_path / "shadow.csv"
        file.write_text("\n".join(["interval_start,market,constraint,shadow_price", *rows]))
        return run("load", file, "--report", "nomogram-shadow-prices", *options)

    clock.set("2026-07-15T06:00Z")
    track_only(operator, "hasp-public", "nomogram-shadow-prices")
    assert "nothing to report" in load("2026-07-15T07:00:00Z,HASP,,", options=["--dry-run"])
    assert first_hours() == ["upcoming"] * 3
    load("2026-07-15T07:00:00Z,HASP,,")
    load("2026-07-15T08:00:00Z,HASP,PATH_A,5", "2026-07-15T09:00:00Z,HASP,,")
    assert first_hours() == ["on_time", "held", "held"]
    tick(clock, "2026-07-15T06:45Z")
    assert stored("nomogram-shadow-prices")["constraint"].to_list() == ["PATH_A"]
    load("2026-07-15T08:00:00Z,HASP,,", options=["--replace", "--reason", "It did not bind"])
    tick(clock, "2026-07-15T09:00Z")
    assert (first_hours(), stored("nomogram-shadow-prices").height) == (["on_time"] * 3, 0)
    with pytest.raises(CommandError, match=r"line 2.*not the start of an interval"):
        load("2026-07-15T10:10:00Z,HASP,,")
