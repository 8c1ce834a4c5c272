"""A resource or a trade has one owner on a trade date."""

import shlex
from datetime import timedelta

import pytest

from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.record.steps import AWARDS, LATER, do, drafts, load, names, rows, values, work
from tests.support import DAY, awards, body, instant, json_rows, run, stored

LONG_AGO = instant("2020-01-01T08:00Z")
pytestmark = pytest.mark.usefixtures("acme", "rival")


def register(operator, sc, since=LONG_AGO):
    return load(operator, "master-file-resources", [dict(interval_start=since, sc=sc, resource="UNIT", pmax=100.0)])


def reassign(operator, expect=200, **fields):
    usual = dict(names=["UNIT"], date=str(DAY), wrong=["RIVAL"], right=["ACME"], reason="UNIT is ACME's")
    return do(operator, "reassign", expect, **usual | fields)


def test_rows_that_the_master_file_gives_to_another_are_refused_unless_accepted(operator):
    register(operator, "ACME")
    refusal = load(operator, AWARDS, awards("RIVAL", "UNIT"), expect=[400])["detail"]
    assert "rows.csv, line" in refusal
    assert "master-file-resources gives UNIT to ACME, not RIVAL" in refusal
    [publication] = load(operator, AWARDS, awards("RIVAL", "UNIT"), accept_mismatch=True)["publications"]
    assert publication["flags"] == ["mismatch_accepted"]


def test_a_resource_that_changes_hands_has_one_owner_on_each_date(operator):
    after = DAY + timedelta(days=1)
    register(operator, "ACME")
    register(operator, "RIVAL", calendar.at(after))
    assert load(operator, AWARDS, awards("ACME", "UNIT") + awards("RIVAL", "UNIT", after))["warnings"] == []
    load(operator, AWARDS, awards("ACME", "UNIT", after), expect=[400])
    load(operator, AWARDS, awards("RIVAL", "UNIT"), expect=[400])


def test_a_draft_that_the_master_file_has_since_given_away_is_refused_alone(operator, clock):
    load(operator, AWARDS, awards("RIVAL", "UNIT") + awards(), release_at=LATER)
    register(operator, "ACME")
    work(clock, LATER)
    assert values(operator, AWARDS, "sc") == {"ACME"}
    assert [(draft["owners"], draft["status"]) for draft in drafts(operator)] == [(["sc:RIVAL"], "refused")]


def test_a_second_owner_draws_a_warning_whose_advice_repairs_it(operator, acme, rival, public, settings):
    settings.GRIDPOST_FEWEST_OWNERS = 1
    load(operator, AWARDS, awards("RIVAL", "UNIT", mw=7.0))
    [warning] = load(operator, AWARDS, awards("ACME", "UNIT", mw=8.0), replace=True, reason="Ours")["warnings"]
    assert f"it is also under RIVAL in {AWARDS}" in warning

    run(*shlex.split(warning.partition("gridpost ")[2]))
    work()
    assert (rows(rival, AWARDS), values(acme, AWARDS), values(public, "load-resource-schedules")) == ([], {8}, {8})


@pytest.mark.parametrize("terms", [{}, {"release_at": LATER}])
def test_a_second_owner_is_noticed_in_another_report_and_in_a_draft(operator, terms):
    load(operator, AWARDS, awards("RIVAL", "UNIT"), **terms)
    capacity = [dict(interval_start=calendar.at(DAY), sc="ACME", resource="UNIT", capacity=5.0)]
    assert ["under RIVAL" in warning for warning in load(operator, "da-ruc-capacity", capacity)["warnings"]] == [True]
    assert load(operator, AWARDS, awards("ACME", "UNIT", DAY - calendar.DAY))["warnings"] == []


def test_moving_leaves_the_wrong_owner_its_own_history_and_no_trace(operator, acme, rival, clock):
    reserves = [row | {"product": "SR"} for row in awards("RIVAL", "UNIT", mw=987.5)]
    load(operator, AWARDS, reserves + awards("RIVAL", "RIVAL_1", mw=1.0))
    work()
    then = calendar.iso(clock.now)
    clock.advance(timedelta(minutes=1))
    load(operator, AWARDS, reserves + awards("RIVAL", "RIVAL_1", mw=2.0), reason="A meter")
    assert "UNIT" in values(rival, "da-as-results", "resource")
    done = reassign(operator)
    work()

    assert "Moved 24 rows" in done["detail"]
    assert "da-as-results by rob" in done["detail"]
    assert (values(rival, AWARDS), values(rival, AWARDS, as_of=then)) == ({2}, {1})
    assert (names(rival), names(rival, "da-as-results")) == (["RIVAL_1"], [])
    feed = json_rows(rival, "/api/v1/publications/")
    diffs = b"".join(body(rival.get(f"/api/v1/publications/{entry['sequence']}/diff/")) for entry in feed)
    assert [word for word in ("UNIT", "ACME", "987.5") if word in f"{feed} {diffs}"] == []
    assert values(acme, AWARDS) == values(acme, "da-as-results") == {987.5}
    assert "are as they were published" in run("verify")
    assert "No rows of UNIT" in reassign(operator, 400)["detail"]


@pytest.mark.parametrize("is_held", [False, True])
def test_rows_that_are_moved_while_waiting_go_on_waiting(operator, acme, rival, clock, is_held):
    [outcome] = load(operator, AWARDS, awards("RIVAL", "UNIT") + awards("RIVAL", "RIVAL_1"), release_at=LATER)[
        "outcomes"
    ]
    if is_held:
        do(operator, "hold", drafts=[outcome["draft"]], reason="Checking")
    reassign(operator)
    work()
    assert rows(operator, AWARDS) == []
    work(clock, LATER)
    if is_held:
        assert rows(operator, AWARDS) == []
        do(operator, "release", drafts=[draft["draft"] for draft in drafts(operator)])
    assert (names(rival), names(acme)) == (["RIVAL_1"], ["UNIT"])


def test_a_trade_has_one_pair_of_parties(operator, acme, rival, caller):
    core = caller("cora", grants=["sc:CORE"])
    trade = dict(interval_start=calendar.at(DAY), market="DAM", trade="T1", trade_type="PHY", from_sc="ACME", mw=5.0)
    load(operator, "sibr-trade-status", [trade | {"to_sc": "RIVAL"}])
    [warning] = load(operator, "sibr-trade-status", [trade | {"to_sc": "CORE"}])["warnings"]
    assert "also under ACME to RIVAL" in warning
    run(*shlex.split(warning.partition("gridpost ")[2]))
    assert [len(rows(client, "sibr-trade-status")) for client in (acme, core, rival)] == [1, 1, 0]


@pytest.mark.parametrize("code", ["ACEM", "acme"])
def test_an_owner_that_matches_no_entity_is_named_with_the_nearest(operator, settings, code):
    [warning] = load(operator, AWARDS, awards(code), dry_run=True)["warnings"]
    assert f"sc:{code}" in warning
    assert "The nearest is ACME" in warning
    settings.GRIDPOST_REFUSE_UNKNOWN_OWNERS = True
    assert "The nearest is ACME" in load(operator, AWARDS, awards(code), expect=[400])["detail"]


@pytest.mark.parametrize("terms", [{}, {"release_at": LATER}])
def test_the_right_owners_own_rows_stay_and_the_operator_is_told(operator, acme, clock, terms):
    load(operator, AWARDS, awards("RIVAL", "UNIT", mw=80.0), **terms)
    load(operator, AWARDS, awards("ACME", "UNIT", mw=90.0)[:20])
    [warning] = reassign(operator)["warnings"]
    work(clock, LATER)
    assert f"{AWARDS}: ACME already had 20 of these rows" in warning
    assert [row["mw"] for row in rows(acme, AWARDS)] == [90] * 20 + [80] * 4


def test_a_master_file_entry_that_contradicts_published_rows_draws_the_warning(operator, acme, rival):
    load(operator, AWARDS, awards("RIVAL", "UNIT", DAY - calendar.DAY) + awards("RIVAL", "UNIT"))
    assert register(operator, "RIVAL")["warnings"] == []
    [warning] = register(operator, "ACME", calendar.at(DAY))["warnings"]
    run(*shlex.split(warning.partition("gridpost ")[2]))
    assert values(rival, AWARDS, "trade_date") == {str(DAY - calendar.DAY)}
    assert values(acme, AWARDS, "trade_date") == {str(DAY)}


def test_a_master_file_that_gives_a_resource_to_two_at_once_draws_a_warning(operator):
    register(operator, "RIVAL")
    [warning] = register(operator, "ACME")["warnings"]
    assert "gives UNIT to ACME and RIVAL from 2020-01-01" in warning


def test_a_mistyped_right_owner_is_named_with_the_nearest(operator):
    load(operator, AWARDS, awards("RIVAL", "UNIT"))
    [warning] = reassign(operator, right=["ACEM"])["warnings"]
    assert "The nearest is ACME" in warning


def test_a_months_rows_that_stay_behind_are_pointed_out(operator):
    report = REPORTS["monthly-opportunity-costs"]
    load(operator, report.slug, sample_rows(report, DAY, keys=dict(sc=["RIVAL"], resource=["UNIT"]), series=1))
    load(operator, AWARDS, awards("RIVAL", "UNIT"))
    [warning] = reassign(operator)["warnings"]
    assert f"{report.slug} still has rows under RIVAL for the period that began on 2026-07-01" in warning
    assert reassign(operator, date="2026-07-01")["warnings"] == []
    assert set(stored(report)["sc"]) == {"ACME"}
