"""A market run's results go out together."""

import pytest

from publishing.declare.catalogue import REPORTS
from publishing.timeline.holds import hold_under
from publishing.timeline.obligations import feeds_of_run, listed_under, run_of
from publishing.timeline.rules import Rulebook
from tests.publishing.timeline.support import act, hand_in, tick, whole_day
from tests.support import instant, json_rows, stored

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
