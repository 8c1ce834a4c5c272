"""Random histories through the HTTP API, compared with the model after every step.

HISTORIES, HISTORY_STEPS and HISTORY_SEED in the environment make a longer or a different run. HISTORY_FAULT
puts back one of the old behaviours, on which the run must fail.
"""

import os
from dataclasses import replace
from datetime import date, timedelta
from itertools import count

import polars as pl
import pytest
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction
from hypothesis import Phase, seed
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    invariant,
    precondition,
    rule,
    run_state_machine_as_test,
)

from publishing import calendar, derive, tasks
from publishing.api.replies import cache
from publishing.declare import EVENT_DRIVEN, PUBLIC, SC, Grain, Report, due, integer, number, text
from publishing.declare.catalogue import REPORTS
from publishing.staging import maintenance
from tests.record.model import HOURS, SCS, TOTAL, UNITS, Record
from tests.record.old_behaviours import OLD_BEHAVIOURS
from tests.support import instant, run

HISTORIES = int(os.environ.get("HISTORIES", 12))
STEPS = int(os.environ.get("HISTORY_STEPS", 6))
SEED = int(os.environ.get("HISTORY_SEED", 12))
BATCH = 100
"""Histories in one test, so that processes can share a long run and PostgreSQL can clear up between them."""

DAY = date(2026, 7, 15)
STARTS = calendar.starts(DAY)[: len(HOURS)]
HOUR_OF = {calendar.iso(start): hour for hour, start in enumerate(STARTS)}
EMBARGO = instant("2026-07-14T10:00-07:00")
SET_TIMES = {"": None, "D-1 11:00": EMBARGO + timedelta(hours=1), "D-1 12:45": EMBARGO + timedelta(minutes=165)}
MINUTE = timedelta(minutes=1)
AWARDS = Report(
    slug="awards",
    title="Awards",
    group="Tests",
    description="For tests.",
    audiences=(SC,),
    grain=Grain.HOUR,
    markets=("DAM",),
    keys=(text("sc", "Owner."), text("resource", "Unit.")),
    measures=(number("a", "MW", "A."), number("b", "MW", "B.")),
    obligations=(due("dam-sc"),),
)
IN_RECORDS = replace(AWARDS, measures=(AWARDS.measures[0], integer("b", "B.")))
# Not a market result, so it does not wait for the run's set time. `test_drafts` has derived rows that wait.
SUMS = replace(
    AWARDS,
    slug="sums",
    keys=AWARDS.keys[:1],
    measures=AWARDS.measures[:1],
    obligations=EVENT_DRIVEN,
    market_result=False,
)
TOTALS = replace(SUMS, slug="totals", audiences=(PUBLIC,), keys=())

values = st.sampled_from([1, 2, None])
lane_rows = st.dictionaries(
    st.tuples(st.sampled_from(HOURS), st.sampled_from(UNITS)), st.tuples(values, values), min_size=1
)
picks = st.integers(0, 100)


def declare(monkeypatch, awards):
    def summed(source, *by):
        return lambda day: derive.rows_on(source, day).drop_nulls("a").group_by("interval_start", *by).agg(pl.sum("a"))

    for report in (awards, SUMS, TOTALS):
        monkeypatch.setitem(REPORTS, report.slug, report)
    derivations = {
        "sums": derive.Derivation(output=SUMS, inputs=(awards,), compute=summed(awards, "sc"), within=Grain.HOUR),
        "totals": derive.Derivation(output=TOTALS, inputs=(SUMS,), compute=summed(SUMS)),
    }
    monkeypatch.setattr(derive, "DERIVATIONS", derivations)


class History(RuleBasedStateMachine):
    """`clock`, `monkeypatch`, `operator`, `public` and `scs` are set by the test."""

    finished = 0
    has_withdrawn = False

    def __init__(self):
        super().__init__()
        self.transaction = transaction.atomic()
        self.transaction.__enter__()
        cache._recent.clear()
        self.record, self.moments, self.numbers, self.last_file = Record(EMBARGO), [], count(), None

    def teardown(self):
        try:
            assert "are as they were published" in run("verify")
        finally:
            transaction.set_rollback(True)
            self.transaction.__exit__(None, None, None)
        History.finished += 1

    @initialize(
        awards=st.sampled_from([AWARDS, IN_RECORDS]),
        minutes=st.sampled_from([5, -3]),
        lanes=st.fixed_dictionaries(dict.fromkeys(SCS, lane_rows)),
    )
    def begin(self, awards, minutes, lanes):
        declare(self.monkeypatch, awards)
        self.clock.set(EMBARGO + minutes * MINUTE)
        self.load(lanes, is_replacement=False, minutes=None)

    def step(self, time=MINUTE):
        """Time passes, and the workers do what is due."""
        self.clock.advance(time)
        self.settle()

    def settle(self):
        tasks.release_due()
        self.record.release_due(self.clock.now)
        tasks.derive_reports()

    def act(self, action, **fields):
        reply = self.operator.post(f"/api/v1/timeline/{action}/", fields, content_type="application/json")
        assert reply.status_code == 200, reply.content

    def post(self, slug, lines, **options):
        name = f"{next(self.numbers)}.csv"
        file = SimpleUploadedFile(name, "\n".join(lines).replace("None", "").encode())
        reply = self.operator.post("/api/v1/publications/", {"file": file, "report": slug, "reason": "why", **options})
        assert reply.status_code in (200, 201), reply.content
        return name

    @rule(
        lanes=st.dictionaries(st.sampled_from(SCS), lane_rows, min_size=1),
        is_replacement=st.booleans(),
        minutes=st.sampled_from([None, None, 4, 90]),
    )
    def load(self, lanes, is_replacement, minutes):
        self.step()
        requested = minutes and self.clock.now + minutes * MINUTE
        lines = [
            f"{calendar.iso(STARTS[hour])},{sc},{unit},{a},{b}"
            for sc in lanes
            for (hour, unit), (a, b) in lanes[sc].items()
        ]
        options = {"replace": is_replacement, "release_at": calendar.iso(requested) if requested else ""}
        name = self.post("awards", ["interval_start,sc,resource,a,b", *lines], **options)
        self.record.hand_in(name, lanes, self.clock.now, replace=is_replacement, requested=requested)
        self.last_file, self.last_name = lanes, name

    @rule(pick=picks, value=st.sampled_from([3, 4]), is_replacement=st.booleans())
    def load_again_with_a_fix(self, pick, value, is_replacement):
        lanes = {sc: dict(rows) for sc, rows in self.last_file.items()}
        sc, key = chosen([(sc, key) for sc in lanes for key in lanes[sc]], pick)
        lanes[sc][key] = (value, lanes[sc][key][1])
        self.load(lanes, is_replacement, None)

    @rule(totals=st.dictionaries(st.sampled_from(HOURS), st.sampled_from([2, 3, 99]), min_size=1))
    def override(self, totals):
        self.step()
        name = self.post(
            "totals", ["interval_start,a", *(f"{calendar.iso(STARTS[hour])},{a}" for hour, a in totals.items())]
        )
        self.record.hand_in(name, {TOTAL: {(hour, ""): (a, None) for hour, a in totals.items()}}, self.clock.now)
        self.last_override = name

    @rule(minutes=st.sampled_from([10, 100]))
    def wait(self, minutes):
        self.step(minutes * MINUTE)
        maintenance.merge_finished_days(DAY + calendar.DAY)

    @rule(time=st.sampled_from(list(SET_TIMES)))
    def set_release_time(self, time):
        self.step()
        self.act("set", obligation="dam-sc", time="release", rule=time)
        self.record.set_time = SET_TIMES[time]

    @precondition(lambda self: self.record.waiting)
    @rule(pick=picks, action=st.sampled_from(["hold", "hold", "resume", "release", "cancel"]))
    def act_on_a_draft(self, pick, action):
        self.step()
        if not self.record.waiting or (action == "release" and self.clock.now < EMBARGO):
            return
        part = chosen(self.record.waiting, pick)
        listed = self.operator.get("/api/v1/timeline/drafts/").json()["rows"]
        in_lane = [draft["draft"] for draft in listed if draft["owners"] == [f"sc:{part.lane}"]]
        number = in_lane[[draft for draft in self.record.waiting if draft.lane == part.lane].index(part)]
        self.act(action, drafts=[number], **({"reason": "why"} if action in ("hold", "cancel") else {}))
        if action == "cancel":
            self.record.waiting.remove(part)
        elif action == "release":
            self.record.release([part], self.clock.now)
        else:
            self.record.hold(part.lane, is_held=action == "hold")

    @precondition(lambda self: self.record.released)
    @rule(pick=picks, is_whole=st.booleans())
    def withdraw(self, pick, is_whole, name=None):
        self.step()
        loaded = [entry for entry in self.releases(self.operator) if entry["files"]]
        loaded = [entry for entry in loaded if name in (None, *entry["files"])]
        if not loaded:
            return
        first = chosen(loaded, pick)
        entries = [
            entry
            for entry in loaded
            if entry["files"] == first["files"] and (is_whole or entry["owners"] == first["owners"])
        ]
        self.act("withdraw", publications=[entry["sequence"] for entry in entries], reason="why")
        self.record.withdraw(first["files"][0], {lane_of(entry) for entry in entries})
        self.has_withdrawn = True

    @precondition(lambda self: self.record.released)
    @rule(unit=st.sampled_from(UNITS), scs=st.permutations(SCS))
    def move(self, unit, scs):
        self.step()
        wrong, right = scs
        if self.record.waiting or unit not in self.record.names(wrong):
            return
        self.act("reassign", names=[unit], date=str(DAY), wrong=[wrong], right=[right], reason="why")
        self.record.move(unit, wrong, right, self.clock.now)
        self.has_withdrawn = True

    # Single steps seldom fall into the order of a slip and its repair, so these put them in it.

    def in_turn(self, *steps):
        for step in steps:
            step()
            self.everyone_sees_what_the_model_gives()

    @rule(pick=picks, value=st.sampled_from([3, 4]), is_replacement=st.booleans(), is_whole=st.booleans())
    def fix_and_withdraw_the_first(self, pick, value, is_replacement, is_whole):
        first = self.last_name
        self.in_turn(lambda: self.load_again_with_a_fix(pick, value, is_replacement))
        self.withdraw(pick, is_whole, first)

    @rule(total=st.sampled_from([2, 99]), pick=picks)
    def override_for_a_while(self, total, pick):
        self.in_turn(
            lambda: self.override(dict.fromkeys(HOURS, total)),
            lambda: self.load_again_with_a_fix(pick, 5 + pick, is_replacement=False),
        )
        self.withdraw(pick, is_whole=True, name=self.last_override)

    @rule(lanes=st.dictionaries(st.sampled_from(SCS), lane_rows, min_size=1), time=st.sampled_from(list(SET_TIMES)))
    def load_and_change_the_time(self, lanes, time):
        self.in_turn(
            lambda: self.set_release_time("D-1 12:45"), lambda: self.load(lanes, is_replacement=False, minutes=90)
        )
        self.set_release_time(time)

    @rule(sc=st.sampled_from(SCS), unit=st.sampled_from(UNITS), pick=picks, hours=st.permutations(HOURS))
    def hold_and_load_more(self, sc, unit, pick, hours):
        first, second = ({sc: {(hour, unit): (6 + pick, None)}} for hour in hours)
        self.in_turn(
            lambda: self.load(first, is_replacement=False, minutes=90), lambda: self.act_on_a_draft(pick, "hold")
        )
        self.load(second, is_replacement=False, minutes=None)

    def releases(self, client):
        feed = client.get("/api/v1/publications/").json()["rows"]
        withdrawn = {entry["target"] for entry in feed}
        return [entry for entry in feed if entry["kind"] == "release" and entry["sequence"] not in withdrawn]

    def read(self, client, slug, as_of=None):
        section = "oasis" if slug == "totals" else "cmri"
        reply = client.get(f"/api/v1/{section}/{slug}.json", {"as_of": calendar.iso(as_of)} if as_of else {})
        assert reply.status_code == 200, reply.content
        return reply.json()["rows"]

    def awards(self, client, as_of=None):
        rows = self.read(client, "awards", as_of)
        return {(row["sc"], HOUR_OF[row["interval_start"]], row["resource"]): (row["a"], row["b"]) for row in rows}

    def by_hour(self, client, slug, as_of=None):
        return {HOUR_OF[row["interval_start"]]: row["a"] for row in self.read(client, slug, as_of)}

    @invariant()
    def everyone_sees_what_the_model_gives(self):
        self.settle()
        record = self.record
        self.moments.append(self.clock.now)
        # What a withdrawal takes away was there a moment ago. Otherwise any moment will do.
        past = self.moments[-2 if self.has_withdrawn else len(self.moments) * 7 % 11 % len(self.moments)]
        self.has_withdrawn = False
        earlier = [
            moment
            for moment in (EMBARGO, *self.moments, *(part.released_at for part in record.released))
            if moment <= past
        ]
        assert self.by_hour(self.public, "totals") == record.totals()
        for as_of in (None, past):
            everything = {(sc, *key): values for sc in SCS for key, values in record.rows(sc, as_of).items()}
            assert self.awards(self.operator if as_of else self.scs[SCS[0]], as_of) == {
                key: values for key, values in everything.items() if as_of or key[0] == SCS[0]
            }
        assert self.awards(self.scs[SCS[1]]) == {(SCS[1], *key): values for key, values in record.rows(SCS[1]).items()}
        for sc, client in self.scs.items():
            assert self.by_hour(client, "sums") == record.sums(sc)
            # W2: an old derived version shows only what the hand-ins that still stand would have given.
            for hour, value in self.by_hour(client, "sums", past).items():
                assert value in [record.sums(sc, moment).get(hour) for moment in earlier]
            assert self.names(client) == record.names(sc)
        self.check_last_diff()

    def names(self, client):
        return set(client.get("/cmri/awards/names/", {"key": "resource"}).json()["names"])

    def check_last_diff(self):
        """D1: a version differs from the one before it by its last values alone."""
        part = next((part for part in reversed(self.record.released) if part.changed_lane and part.lane != TOTAL), None)
        entries = [
            entry
            for entry in self.releases(self.operator)
            if part and (entry["files"], lane_of(entry)) == ([part.name], part.lane)
        ]
        if not entries:
            return
        before = self.record.rows(part.lane, before=part)
        after = part.apply(before)
        expected = {
            key: (before.get(key), after.get(key)) for key in {*before, *after} if before.get(key) != after.get(key)
        }
        found = {}
        for row in self.scs[part.lane].get(f"/api/v1/publications/{entries[0]['sequence']}/diff/").json()["rows"]:
            was = None if row["change"] == "added" else (row["a_before"], row["b_before"])
            now = None if row["change"] == "removed" else (row["a_after"], row["b_after"])
            found[HOUR_OF[row["interval_start"]], row["resource"]] = (was, now)
        assert found == expected


def chosen(items, pick):
    return items[pick % len(items)]


def lane_of(entry):
    return TOTAL if entry["report"] == "totals" else entry["owners"][0].removeprefix("sc:")


@pytest.fixture
def machine(clock, monkeypatch, operator, public, caller):
    scs = {sc: caller(sc.lower(), grants=[f"sc:{sc}"]) for sc in SCS}
    fixtures = dict(clock=clock, monkeypatch=monkeypatch, operator=operator, public=public, scs=scs)
    return type("History", (History,), fixtures)


def run_histories(machine, count, number, steps):
    History.finished = 0
    options = hypothesis_settings(
        max_examples=count, stateful_step_count=steps, phases=[Phase.generate], report_multiple_bugs=False
    )
    run_state_machine_as_test(seed(number)(machine), settings=options)
    assert History.finished >= count


def test_a_few_histories_agree_with_the_model(machine):
    run_histories(machine, 4, 4, steps=6)


@pytest.mark.slow
@pytest.mark.parametrize("first", range(0, HISTORIES, BATCH))
def test_every_history_agrees_with_the_model(machine, monkeypatch, first):
    if fault := os.environ.get("HISTORY_FAULT"):
        OLD_BEHAVIOURS[fault](monkeypatch)
    run_histories(machine, min(BATCH, HISTORIES - first), SEED + first, STEPS)


CHANGE = {"X": {(0, "U1"): (2, 2)}}
SLIPS = {
    "W1": lambda history: history.fix_and_withdraw_the_first(0, 3, is_replacement=False, is_whole=True),
    "W2": lambda history: history.withdraw(0, is_whole=True),
    "W3": lambda history: history.override_for_a_while(99, 0),
    "D1": lambda history: (history.load(CHANGE, False, 90), history.load_again_with_a_fix(0, 3, False)),
    "D2-hold": lambda history: history.hold_and_load_more("X", "U1", 0, HOURS),
    "D2-set-time": lambda history: history.load_and_change_the_time(CHANGE, ""),
}


@pytest.mark.parametrize("fault", OLD_BEHAVIOURS)
def test_the_machine_catches_each_old_behaviour(machine, monkeypatch, fault):
    def play():
        history = machine()
        lanes = {"X": {(0, "U1"): (1, 1), (1, "U1"): (2, 2)}, "Y": {(0, "U2"): (1, 1)}}
        try:
            history.in_turn(lambda: history.begin(AWARDS, 5, lanes), lambda: SLIPS[fault](history))
        finally:
            history.teardown()

    play()
    OLD_BEHAVIOURS[fault](monkeypatch)
    with pytest.raises(AssertionError) as failure:
        play()
    assert failure.traceback[-1].name == "everyone_sees_what_the_model_gives"
