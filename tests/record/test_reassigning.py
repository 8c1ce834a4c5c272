"""O2, O3, P3 and P4: reassigning changes the owner and nothing else, and no total or number tells of a rival."""

import polars as pl
import pytest

from publishing import calendar
from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from publishing.staging import Scope, Table, Terms, submit
from tests.record.steps import AWARDS, LATER, NINE, do, drafts, every_sc, load, rows, values, work
from tests.record.test_dependents import TOTAL, register
from tests.support import DAY, awards, json_rows, run, stored

MASTER_FILE = "master-file-resources"


def reassign(operator, expect=200, **fields):
    usual = dict(names=["UNIT"], date=str(DAY), wrong=["RIVAL"], right=["ACME"], reason="UNIT is ACME's")
    return do(operator, "reassign", expect, **{name: value for name, value in (usual | fields).items() if value})


def units(client, slug=AWARDS):
    return {row["resource"] for row in json_rows(client, f"/api/v1/cmri/{slug}.json")}


def is_owed_next_day(report):
    return "t1-public" in {due.obligation for due in report.obligations}


def draft_of(operator, sc):
    return min(draft["draft"] for draft in drafts(operator) if draft["owners"] == [f"sc:{sc}"])


@pytest.mark.parametrize("was_there", [[], awards("RIVAL", "UNIT")], ids=["new rows", "unchanged rows"])
def test_a_misdirected_replacement_gives_the_wrong_owner_its_rows_back(operator, acme, clock, was_there):
    load(operator, AWARDS, awards("RIVAL", "RIVAL_1", mw=7) + was_there)
    load(operator, AWARDS, awards("RIVAL", "UNIT"), reason="Again", replace=True)
    assert units(operator) == {"UNIT"}

    for reply in (reassign(operator, dry_run=True), reassign(operator)):
        assert any("undone for RIVAL, with its removal of 24 other rows" in each for each in reply["warnings"])
    assert units(acme) == {"UNIT"}
    assert [(row["resource"], row["mw"]) for row in rows(operator, AWARDS, sc="RIVAL")] == [("RIVAL_1", 7)] * 24
    assert "are as they were published" in run("verify")


def test_a_replacement_that_left_the_wrong_owner_no_rows_on_purpose_still_stands(operator, clock):
    load(operator, AWARDS, awards("RIVAL", "RIVAL_1") + awards("RIVAL", "UNIT"))
    whole_day = Scope(REPORTS[AWARDS], calendar.at(DAY), calendar.at(DAY + calendar.DAY))
    terms = Terms(submitter="operator", reason="Run again", replace=True, scopes=[whole_day])
    submit([Table(REPORTS[AWARDS], pl.DataFrame(awards("CORE", "CORE_1")))], terms)
    assert units(operator) == {"CORE_1"}

    assert not any("undone" in each for each in reassign(operator)["warnings"])
    assert units(operator) == {"CORE_1"}
    assert "are as they were published" in run("verify")


@pytest.mark.parametrize("fate", ["cancelled", "released"])
@pytest.mark.parametrize("is_replacement", [False, True])
def test_published_rows_stay_published_whatever_waits_for_the_right_owner(operator, acme, clock, fate, is_replacement):
    load(operator, AWARDS, every_sc(NINE) + awards("RIVAL", "UNIT"))
    load(operator, AWARDS, awards(mw=7)[:1], reason="Corrected", release_at=LATER, replace=is_replacement)

    assert "Moved 24 rows" in reassign(operator)["detail"]
    assert len(rows(acme, AWARDS, resource="UNIT")) == 24
    if fate == "cancelled":
        do(operator, "cancel", drafts=[draft_of(operator, "ACME")], reason="No longer needed")
    work(clock, LATER)

    assert len(rows(acme, AWARDS, resource="UNIT")) == 24
    assert values(acme, AWARDS, resource="ACME_1") == ({100} if fate == "cancelled" else {7, 100})
    assert "are as they were published" in run("verify")


def test_a_total_that_comes_out_the_same_keeps_its_history_and_its_status(operator, public, clock):
    def status():
        [entry] = json_rows(public, f"/api/v1/timeline/?date={DAY}&obligation=t1-public")
        return entry["status"]

    total = "system-expected-energy"
    others = [report.slug for report in REPORTS.values() if report.slug != total and is_owed_next_day(report)]
    clock.set("2026-07-14T19:00Z")
    do(operator, "track", obligations=["t1-public"], without=others)
    clock.set(LATER)
    kind = dict(market="RTD", energy_type="OE", basis="BID", segment=1, mwh=1.0)
    allocations = [
        dict(interval_start=start, sc=sc, resource=unit, **kind)
        for sc, unit in [*((sc, f"{sc}_1") for sc in NINE), ("RIVAL", "UNIT")]
        for start in calendar.starts(DAY, Grain.FIVE_MINUTES)
    ]
    load(operator, "expected-energy-allocation", allocations)
    work()
    before = rows(public, total, date=DAY)
    clock.advance(3 * calendar.DAY)
    assert status() == "on_time"

    done = reassign(operator)
    work()

    assert rows(public, total, as_of=calendar.iso(LATER)) == rows(public, total) == before != []
    assert (status(), done["deadlines"]) == ("on_time", [])
    assert total not in {version["report"] for version in done["derived"]}


def test_a_hold_goes_with_the_rows_and_not_to_the_right_owners_lane(operator, acme, clock):
    load(operator, AWARDS, every_sc(NINE) + awards("RIVAL", "UNIT"), release_at=LATER)
    held = draft_of(operator, "RIVAL")
    do(operator, "hold", drafts=[held], reason="Checking")

    reassign(operator)
    load(operator, AWARDS, awards(mw=7), reason="Corrected")
    work(clock, LATER)
    assert (units(acme), values(acme, AWARDS)) == ({"ACME_1"}, {7})

    do(operator, "resume", drafts=[held])
    work()
    assert units(acme) == {"ACME_1", "UNIT"}
    assert (stored(AWARDS).height, drafts(operator)) == (24 * 10, [])


def test_the_wrong_owners_ledger_keeps_no_count_of_the_rows(operator, rival):
    [first] = load(operator, AWARDS, awards("RIVAL", "UNIT") + awards("RIVAL", "RIVAL_1"))["publications"]

    reassign(operator)

    feed = json_rows(rival, f"/api/v1/publications/?report={AWARDS}")
    assert [(entry["kind"], entry["added"]) for entry in feed] == [("withdrawal", 0), ("release", 24)]
    assert rival.get(f"/api/v1/publications/{first['sequence']}/diff/").status_code == 404
    assert json_rows(operator, f"/api/v1/publications/?report={AWARDS}")[0]["added"] == 48


def test_moved_rows_stay_part_of_their_submissions_and_reach_a_copy(operator, acme):
    load(operator, AWARDS, awards("RIVAL", "UNIT"))
    correction = load(operator, AWARDS, awards("RIVAL", "UNIT", mw=7), reason="Corrected")
    [own] = load(operator, AWARDS, awards())["publications"]

    reassign(operator)
    changes = json_rows(acme, f"/api/v1/changes/{AWARDS}.json?after={own['sequence']}")
    assert {row["mw_after"] for row in changes if row["resource"] == "UNIT"} == {7}

    do(operator, "withdraw", submission=correction["submission"], reason="It was right before")
    assert values(acme, AWARDS, resource="UNIT") == {100}


def test_a_preview_changes_nothing_and_doubts_the_owner_first(operator, acme, settings):
    load(operator, AWARDS, awards("RIVAL", "UNIT"))

    preview = reassign(operator, right=["acme"], dry_run=True, reason="")
    assert "This would move 24 rows" in preview["detail"]
    assert "The nearest is ACME" in preview["warnings"][0]

    settings.GRIDPOST_REFUSE_UNKNOWN_OWNERS = True
    assert "The nearest is ACME" in reassign(operator, 400, right=["acme"])["detail"]
    assert set(stored(AWARDS)["sc"]) == {"RIVAL"}


@pytest.mark.parametrize("date", [None, "2026-01-15"])
def test_a_wrong_master_file_entry_moves_with_the_rows(operator, acme, rival, date):
    register(operator, "RIVAL_X", "RIVAL_1")
    load(operator, AWARDS, awards("RIVAL", "RIVAL_X"))

    assert "start from 2026-01-15" in reassign(operator, 400, names=["RIVAL_X"])["detail"]
    reassign(operator, names=["RIVAL_X"], date=date, last_date=date and str(DAY))

    assert (units(acme), units(acme, MASTER_FILE)) == ({"RIVAL_X"}, {"RIVAL_X"})
    assert (units(rival), units(rival, MASTER_FILE)) == (set(), {"RIVAL_1"})


def test_an_earlier_owners_rightful_entry_stays(operator, rival):
    register(operator, "RIVAL_X")
    load(operator, AWARDS, awards("RIVAL", "RIVAL_X"))
    load(operator, MASTER_FILE, [dict(interval_start=calendar.at(DAY), sc="ACME", resource="RIVAL_X", pmax=1.0)])

    reassign(operator, names=["RIVAL_X"])

    assert (units(rival), units(rival, MASTER_FILE)) == (set(), {"RIVAL_X"})
    assert "No rows" in reassign(operator, 400, names=["RIVAL_X"])["detail"]


@pytest.mark.parametrize("end", ["resume", "cancel"])
def test_a_total_waits_while_one_of_its_inputs_does(operator, public, clock, end):
    register(operator, *(f"{sc}_1" for sc in NINE))
    load(operator, AWARDS, every_sc(NINE), release_at=LATER)
    held = draft_of(operator, "ACME")
    do(operator, "hold", drafts=[held], reason="Checking")

    work(clock, LATER)
    assert rows(public, TOTAL) == []
    do(operator, end, drafts=[held], **({"reason": "It was wrong"} if end == "cancel" else {}))
    work()

    assert max(values(public, TOTAL)) == (900 if end == "resume" else 800)
    assert len(json_rows(public, f"/api/v1/publications/?report={TOTAL}")) == 1


def test_owners_are_numbered_in_no_fixed_order(operator):
    orders = set()
    for days in range(3):
        receipt = load(operator, AWARDS, [row for sc in NINE for row in awards(sc, day=DAY - days * calendar.DAY)[:1]])
        orders.add(tuple(entry["owners"][0] for entry in sorted(receipt["publications"], key=lambda e: e["sequence"])))
    assert len(orders) > 1
