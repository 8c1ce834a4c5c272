"""The last hand-in wins, and every reason to wait stands by itself."""

import threading
from datetime import timedelta

import psycopg
import pytest
from django.db import connection, transaction

from publishing import calendar, tasks
from publishing.models import Draft, Publication
from publishing.store import codec
from publishing.support import locks
from publishing.timeline.models import Alert
from tests.record.steps import (
    AWARDS,
    LATER,
    SCS,
    awards_before_totals,
    do,
    drafts,
    every_sc,
    load,
    names,
    rows,
    values,
    withdraw,
    work,
)
from tests.support import DAY, awards, body, instant, json_rows, prices, publish, run, stored

ROW = dict(interval_start=calendar.at(DAY), market="DAM", node="HUB")
TOTALS = "load-resource-schedules"


def test_sending_the_published_value_again_calls_off_a_scheduled_correction(operator, public, clock):
    load(operator, "lmp-dam", [ROW | {"lmp": 40.0}])
    [draft] = load(operator, "lmp-dam", [ROW | {"lmp": 900.0}], reason="A slip", release_at=LATER)["outcomes"]
    [outcome] = load(operator, "lmp-dam", [ROW | {"lmp": 40.0}], replace=True)["outcomes"]
    assert (outcome["status"], outcome["amends"]) == ("held", draft["draft"])
    work(clock, LATER)
    assert (values(public, "lmp-dam", "lmp"), Publication.objects.count()) == ({40}, 1)


def test_what_was_replaced_while_waiting_is_never_seen(operator, rival, clock):
    load(operator, AWARDS, awards("RIVAL", "ACME_SECRET") + awards("RIVAL", "RIVAL_1"), release_at=LATER)
    load(operator, AWARDS, awards("RIVAL", "RIVAL_1"), replace=True)
    work(clock, LATER)
    [entry] = json_rows(rival, f"/api/v1/publications/?report={AWARDS}")
    assert (entry["added"], entry["removed"], names(rival)) == (24, 0, ["RIVAL_1"])
    assert b"SECRET" not in body(rival.get(f"/api/v1/publications/{entry['sequence']}/diff/"))


def test_one_fixed_row_waits_with_the_rest_and_all_go_out_on_time(operator, clock):
    load(operator, AWARDS, every_sc(), release_at=LATER)
    load(operator, AWARDS, awards(mw=90.0)[:1])
    assert (rows(operator, AWARDS), len(drafts(operator))) == ([], 5)
    work(clock, LATER)
    assert sorted(row["mw"] for row in rows(operator, AWARDS)) == [90] + [100] * 119
    assert values(operator, AWARDS, "published_at") == {calendar.iso(LATER)}
    assert "are as they were published" in run("verify")


def test_a_hand_in_across_two_drafts_joins_them_and_waits_for_both(operator, public, clock):
    day = prices()
    load(operator, "lmp-dam", day[:2], release_at=LATER)
    second = load(operator, "lmp-dam", day[4:6], release_at=LATER + timedelta(hours=1))["outcomes"][0]["draft"]
    load(operator, "lmp-dam", prices(energy=50)[1:5])
    assert "is now part of draft" in do(operator, "release", 400, drafts=[second])["detail"]
    work(clock, LATER)
    assert rows(public, "lmp-dam") == []
    work(clock, LATER + timedelta(hours=1))
    assert [row["energy"] for row in rows(public, "lmp-dam")] == [30, 51, 52, 53, 54, 35]


def test_clearing_a_set_time_leaves_the_submitters_own(operator, public, clock):
    day, tomorrow = DAY + timedelta(days=9), instant("2026-07-23T18:00Z")
    do(operator, "set", obligation="dam-public", time="release", rule="D-1 12:45")
    clock.set("2026-07-23T17:30Z")
    load(operator, "lmp-dam", prices(day), release_at=tomorrow)
    do(operator, "set", obligation="dam-public", time="release", rule="")
    work(clock, tomorrow - timedelta(seconds=1))
    assert rows(public, "lmp-dam") == []
    work(clock, tomorrow)
    assert len(rows(public, "lmp-dam")) == 24


def test_a_hold_covers_later_hand_ins_to_its_lane_and_no_other(operator, clock):
    [outcome] = load(operator, AWARDS, awards()[:2], release_at=LATER)["outcomes"]
    do(operator, "hold", drafts=[outcome["draft"]], reason="Checking")
    later = load(operator, AWARDS, awards()[10:] + awards("RIVAL", "RIVAL_1"))["outcomes"]
    assert sorted((each["owners"][0], each["status"], each["on_hold"]) for each in later) == [
        ("sc:ACME", "held", True),
        ("sc:RIVAL", "published", False),
    ]
    work(clock, LATER)
    assert values(operator, AWARDS, "sc") == {"RIVAL"}
    do(operator, "resume", drafts=[outcome["draft"]])
    work()
    assert len(rows(operator, AWARDS, sc="ACME")) == 16


@pytest.mark.parametrize("change", ["corrected", "withdrawn"])
def test_a_hold_on_a_derived_draft_covers_what_is_derived_next(operator, public, clock, change):
    awards_before_totals(operator, clock)
    load(operator, AWARDS, every_sc(SCS[:3]))
    extra = load(operator, AWARDS, awards("DUNE", "DUNE_1", mw=1.0))
    work()
    [held] = [draft["draft"] for draft in drafts(operator) if draft["report"] == TOTALS]
    do(operator, "hold", drafts=[held], reason="Checking")
    clock.set("2026-07-14T19:50Z")
    if change == "corrected":
        load(operator, AWARDS, awards("DUNE", "DUNE_1", mw=2.0), reason="A meter")
    else:
        withdraw(operator, extra)
    work()
    assert rows(public, TOTALS) == []
    do(operator, "resume", drafts=[held])
    work()
    assert values(public, TOTALS) == {302 if change == "corrected" else 300}


@pytest.mark.parametrize(
    "fault", [psycopg.errors.QueryCanceled(), psycopg.errors.DiskFull(), OSError(28, "Full"), KeyError()], ids=repr
)
def test_a_passing_fault_never_refuses_a_draft(operator, public, clock, monkeypatch, fault):
    def fail(*_):
        raise fault

    load(operator, "lmp-dam", prices(), release_at=LATER)
    with monkeypatch.context() as patched:
        patched.setattr(codec, "encode_blocks", fail)
        work(clock, LATER)
    assert [draft["status"] for draft in drafts(operator)] == ["waiting"]
    assert Alert.objects.filter(subject__contains="could not be released").count() == 1
    work()
    assert len(rows(public, "lmp-dam")) == 24


def test_a_statement_cancelled_inside_copy_is_tried_again(operator, public, clock):
    load(operator, "lmp-dam", prices(), release_at=LATER)
    cancel = "RAISE EXCEPTION 'cancelled' USING ERRCODE = 'query_canceled'"
    with connection.cursor() as cursor:
        cursor.execute(f"CREATE FUNCTION cancel() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN {cancel}; END $$")
        cursor.execute("CREATE TRIGGER cancel BEFORE INSERT ON publishing_dayblock EXECUTE FUNCTION cancel()")
        work(clock, LATER)
        assert Draft.objects.get().status == "waiting"
        cursor.execute("DROP TRIGGER cancel ON publishing_dayblock")
    work()
    assert len(rows(public, "lmp-dam")) == 24


def test_a_lane_that_a_backfill_has_locked_delays_no_other(transactional_db, clock):
    publish("lmp-dam", prices(), release_at=LATER)
    publish(AWARDS, awards(), release_at=LATER)
    clock.set(LATER)
    is_locked, is_done = threading.Event(), threading.Event()

    def backfill():
        with transaction.atomic():
            locks.take_days([("lmp-dam", DAY)])
            is_locked.set()
            is_done.wait(60)
        connection.close()

    thread = threading.Thread(target=backfill)
    thread.start()
    is_locked.wait(60)
    tasks.release_due()
    released = (stored("lmp-dam").height, stored(AWARDS).height)
    is_done.set()
    thread.join()
    assert released == (0, 24)
    tasks.release_due()
    assert stored("lmp-dam").height == 24


def test_a_draft_can_be_compared_with_what_is_published(operator, acme):
    load(operator, "lmp-dam", [ROW | {"node": node, "lmp": 40.0} for node in "ABC"])
    waiting = [ROW | {"node": node, "lmp": lmp} for node, lmp in (("A", 40.0), ("B", 45.0), ("D", 1.0))]
    [outcome] = load(operator, "lmp-dam", waiting, replace=True, reason="Rerun", release_at=LATER)["outcomes"]
    url = f"/api/v1/timeline/drafts/{outcome['draft']}/"

    shown = [(row["node"], row["change"], row["lmp_before"], row["lmp_after"]) for row in json_rows(operator, url)]
    assert shown == [
        ("A", "unchanged", 40, 40),
        ("B", "changed", 40, 45),
        ("C", "removed", 40, None),
        ("D", "added", None, 1),
    ]
    assert [row["node"] for row in json_rows(operator, f"{url}?node=D")] == ["D"]
    assert "changed,2026-07-15T07:00:00Z,DAM,B,40.0,45.0" in run("timeline", "draft", outcome["draft"])
    assert (acme.get(url).status_code, operator.get("/api/v1/timeline/drafts/999999/").status_code) == (403, 404)


@pytest.mark.parametrize("is_held", [False, True])
def test_a_derived_draft_that_is_cancelled_is_derived_afresh_under_its_hold(operator, public, clock, is_held):
    awards_before_totals(operator, clock)
    load(operator, AWARDS, every_sc())
    work()
    numbers = [draft["draft"] for draft in drafts(operator)]
    if is_held:
        do(operator, "hold", drafts=numbers, reason="Checking")
    assert "will be derived afresh" in do(operator, "cancel", drafts=numbers, reason="A slip")["detail"]
    work(clock, "2026-07-14T19:50Z")
    if is_held:
        assert rows(public, "load-resource-schedules") == []
        do(operator, "resume", drafts=[draft["draft"] for draft in drafts(operator)])
        work()
    assert values(public, "load-resource-schedules") == {500}
