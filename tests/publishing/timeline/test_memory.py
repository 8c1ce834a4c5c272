"""A remembered status is always the one that judging afresh would give."""

from datetime import timedelta
from unittest import mock

import pytest
from django.db import transaction

from publishing import calendar, derive, tasks
from publishing.declare.viewers import SYSTEM
from publishing.models import Draft
from publishing.timeline.obligations import OBLIGATIONS, RUN_RESULTS
from publishing.tracking import board, memory, status
from tests.publishing.timeline.support import act, entry, fulfil, hand_in, table, tick, track_only
from tests.support import DAY, prices, publish

NOON = calendar.at(DAY) + timedelta(hours=12)
RUN = timedelta(minutes=5)


def rtd_run(start, **keys):
    return hand_in(table("lmp-rtd", "RTD", start, start + RUN, **keys))


@pytest.fixture
def judged():
    """The slots that have been judged."""
    slots, judge = [], status.StatusEvaluator.entry

    def spy(self, slot, evidence):
        slots.append(slot)
        return judge(self, slot, evidence)

    with mock.patch.object(status.StatusEvaluator, "entry", spy):
        yield slots


def test_it_agrees_with_a_fresh_judgement_after_every_kind_of_change(operator, clock):
    obligations = [*RUN_RESULTS["DAM"], RUN_RESULTS["RTD"][0]]
    rtd, seen = obligations[-1].id, []

    def check():
        remembered = [each.seen_by(SYSTEM) for each in board.entries_on(DAY, obligations)]
        assert remembered == [each.seen_by(SYSTEM) for each in status.evaluate(each.slot for each in remembered)]
        seen.append(remembered)

    clock.set("2026-07-14T16:00Z")
    check()
    for change in (
        lambda: track_only(operator, "dam-public", "lmp-dam"),
        lambda: publish("lmp-dam", prices() + prices(market="RUC")),
        lambda: Draft.objects.update(status=Draft.Status.HELD),
        lambda: Draft.objects.update(status=Draft.Status.CANCELLED),
        lambda: clock.set("2026-07-14T20:00:01Z"),
        lambda: (fulfil("dam-public"), derive.catch_up()),
        lambda: track_only(operator, rtd, "lmp-rtd"),
        lambda: tick(clock, NOON),
        lambda: rtd_run(NOON - RUN, node="A"),
        lambda: rtd_run(NOON, node="A"),
        # The run before now has a node that the next one lacks.
        lambda: rtd_run(NOON + RUN, node="B"),
        lambda: act(operator, "waive", obligation=rtd, start=calendar.iso(NOON - 9 * RUN), reason="An outage"),
        lambda: clock.set(NOON - timedelta(hours=3)),
    ):
        change()
        check()
        assert seen[-1] != seen[-2]


def test_a_run_has_only_its_own_periods_judged_again(operator, clock, judged):
    clock.set(NOON)
    rtd_run(NOON - RUN)
    obligations = [OBLIGATIONS["dam-public"], RUN_RESULTS["RTD"][0]]
    assert len(board.entries_on(DAY, obligations)) == 289

    judged.clear()
    board.entries_on(DAY, obligations)
    assert not judged

    rtd_run(NOON)
    judged.clear()
    board.entries_on(DAY, obligations)
    assert [slot.start for slot in judged] == [NOON]


def test_a_first_reader_starts_from_what_the_worker_left_and_judges_what_came_since(operator, public, clock, judged):
    clock.set(NOON)
    track_only(operator, RUN_RESULTS["RTD"][0].id, "lmp-rtd")
    rtd_run(NOON - RUN)
    tasks.prepare_timeline()
    rtd_run(NOON + 2 * RUN)
    clock.advance(4 * RUN)

    memory.forget()
    judged.clear()
    owed, due = board.whole_day(DAY)
    assert 0 < len(judged) < 30
    afresh = status.evaluate(outcome.slot for outcome in owed + due)
    assert owed + due == [(each.slot, each.status, each.due, each.met_at) for each in afresh]
    assert {"overdue", "upcoming"} <= {outcome.status for outcome in due}


def test_the_worker_prepares_the_timeline_again_when_only_the_rules_have_changed(operator, clock, judged):
    clock.set(NOON)
    rtd_run(NOON - RUN)
    tasks.prepare_timeline()
    track_only(operator, RUN_RESULTS["RTD"][0].id, "lmp-rtd")
    tasks.prepare_timeline()

    memory.forget()
    judged.clear()
    _, due = board.whole_day(DAY)
    assert not judged
    assert "upcoming" in {outcome.status for outcome in due}


def test_another_ledger_of_the_same_length_is_not_mistaken_for_it(operator, public, clock):
    clock.set("2026-07-14T18:00Z")
    track_only(operator, "dam-public", "lmp-dam")
    with transaction.atomic():
        publish("lmp-dam", prices() + prices(market="RUC"))
        assert entry(public, "dam-public")["status"] == "on_time"
        transaction.set_rollback(True)

    day_before = DAY - calendar.DAY
    publish("lmp-dam", prices(day_before) + prices(day_before, market="RUC"))
    assert entry(public, "dam-public")["status"] == "upcoming"
