"""The lesser reports make sense, by themselves and beside the model."""

from datetime import date
from functools import cache

import pytest

from gridpost.demo.rows import MODELS, rows_for
from gridpost.demo.rows.lesser import RECIPES
from gridpost.demo.timetable import scheduled_runs
from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.staging import Table, Terms, submit
from publishing.timeline.declare import Feed

LONG_DAY = date(2025, 11, 2)
LESSER = list(dict.fromkeys(feed for run in scheduled_runs().values() for feed in run.feeds if feed not in MODELS))


@cache
def rows(slug, market=""):
    return rows_for(Feed(REPORTS[slug], market), *calendar.day_bounds(LONG_DAY))


def test_every_report_that_the_demo_hands_in_has_a_recipe():
    assert {feed.report.slug for feed in LESSER} == set(RECIPES)


@pytest.mark.slow
def test_every_recipe_gives_rows_that_load_without_a_warning(db, clock):
    one_market_of_each = {feed.report: feed for feed in LESSER}.values()
    tables = [Table(report, rows(report.slug, market).tail(60)) for report, market in one_market_of_each]
    receipt = submit(tables, Terms(submitter="olive"))
    assert {outcome.report for outcome in receipt.outcomes} == set(RECIPES)
    # Only the end of each day is handed in, which some deadlines remark on.
    assert [text for text in map(str, receipt.warnings) if "has less than expected" not in text] == []


def test_reserves_are_held_against_the_demand_that_is_published():
    demand = rows("demand-forecast", "RTD").filter(area="CA ISO-TAC")
    reserves = rows("actual-operating-reserves", "ACTUAL").join(demand, on="interval_start")
    assert reserves.height == 25 * 12
    assert (reserves["demand_mw"] / reserves["mw"]).is_between(0.98, 1.02).all()
    assert (100 * reserves["reserve_mw"] / reserves["demand_mw"] - reserves["reserve_percent"]).abs().max() < 0.01


def test_the_day_ahead_summary_balances_and_adds_up_the_awards():
    summary = rows("dam-summary", "DAM")
    total = dict(summary.filter(bid_kind="TOTAL").select("category", "cleared_mwh").rows())
    assert total["SUPPLY"] + total["IMPORTS"] == pytest.approx(total["DEMAND"] + total["EXPORTS"], abs=5)
    awards = rows("da-import-export-schedules", "DAM").filter(direction="I", schedule_type="CLEARED")
    assert total["IMPORTS"] == pytest.approx(awards["mw"].sum(), abs=0.01)


def test_a_ramp_test_fails_just_when_it_is_short():
    tests = rows("flex-ramp-inputs-outputs", "FMM")
    assert set(tests["test_status"]) == {"Pass", "Fail"}
    assert ((tests["requirement"] > tests["ramp_capacity"]) == (tests["test_status"] == "Fail")).all()


def test_transfers_stay_within_their_limits():
    limits = rows("eim-transfer-limits-by-tie", "RTD")
    both = rows("eim-transfer-by-tie", "RTD").join(limits, on=["interval_start", "tie", "direction"])
    assert both["mw"].max() > 100
    assert (both["mw"] <= both["mw_right"]).all()


def test_only_a_battery_has_a_state_of_charge():
    assert set(rows("ed-hold-soc", "RTM")["resource"]) == {"SIM_BATTERY"}


@pytest.mark.parametrize(
    ("slug", "market", "slip", "warning"),
    [
        ("dam-summary", "DAM", {"submitted_mwh": 1.0}, "is more than submitted_mwh 1"),
        ("resource-operating-limits", "RTM", {"lower_limit": 60.0}, "is more than upper_limit 50"),
        ("nodal-group-shadow-prices", "DAM", {"lower_limit": 500.0}, "is more than upper_limit 400"),
        ("available-import-capability", "", {"allocation_mw": 0.0}, "is more than allocation_mw 0"),
        ("flex-ramp-inputs-outputs", "FMM", {"requirement": 5_000.0}, "Pass beside a shortfall"),
        ("eim-rse-capacity-test", "FMM", {"load_forecast": 50_000.0}, "Pass beside a shortfall"),
        ("edam-sufficiency-tests", "DAM", {"insufficiency": 500.0}, "Pass beside a shortfall"),
    ],
)
def test_a_file_that_contradicts_itself_is_published_with_a_warning(db, clock, slug, market, slip, warning):
    row = rows(slug, market).head(1).with_columns(**slip)
    receipt = submit([Table(REPORTS[slug], row)], Terms(submitter="olive"))
    assert receipt.publications
    assert warning in " ".join(map(str, receipt.warnings))
