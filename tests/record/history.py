"""One random history of slips and repairs, played through the HTTP API and compared with the model after every step."""

import random
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, timedelta
from itertools import count

import polars as pl
from django.core.files.uploadedfile import SimpleUploadedFile
from django.db import transaction

from gridpost.operations import backup
from publishing import calendar, derive, tasks
from publishing.api.replies import cache
from publishing.declare import EVENT_DRIVEN, PUBLIC, SC, Grain, Report, due, integer, number, text
from publishing.declare.catalogue import REPORTS
from publishing.staging import maintenance
from publishing.timeline.declare import Obligation, Step
from publishing.timeline.obligations import OBLIGATIONS
from tests.record.model import HOURS, SCS, TOTAL, UNITS, Record
from tests.support import instant, run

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
# It is no market result, so it does not wait for the run's set time. `test_drafts` has derived rows that wait.
VIEWS = replace(AWARDS, slug="views", measures=AWARDS.measures[:1], obligations=EVENT_DRIVEN, market_result=False)
TOTALS = replace(VIEWS, slug="totals", audiences=(PUBLIC,), keys=(), obligations=(due("totals-due"),))
NOTES = replace(TOTALS, slug="notes", grain=Grain.EFFECTIVE, keys=(text("note", "Note."),), obligations=EVENT_DRIVEN)
TOTALS_DUE = Obligation("totals-due", "", "Totals", (Step(Grain.HOUR, "D-1 10:08"),))
DEADLINE = EMBARGO + 8 * MINUTE
BID_DAY = DAY + 2 * calendar.DAY


def declare(monkeypatch, awards):
    def views(day):
        derive.rows_on(NOTES, day)  # Like the Master File, it is read whole, and few of its entries matter.
        return derive.rows_on(awards, day).drop_nulls("a").select("interval_start", "sc", "resource", "a")

    def totals(day):
        return derive.rows_on(VIEWS, day).group_by("interval_start").agg(pl.sum("a"))

    for report in (awards, VIEWS, TOTALS, NOTES):
        monkeypatch.setitem(REPORTS, report.slug, report)
    monkeypatch.setitem(OBLIGATIONS, TOTALS_DUE.id, TOTALS_DUE)
    derivations = {
        "views": derive.Derivation(
            output=VIEWS, inputs=(awards, NOTES), compute=views, within=Grain.HOUR, affects=lambda _: [DAY]
        ),
        "totals": derive.Derivation(output=TOTALS, inputs=(VIEWS,), compute=totals),
    }
    monkeypatch.setattr(derive, "DERIVATIONS", derivations)


class History:
    """Each of `STEPS` returns False if it cannot be taken now."""

    STEPS = (
        *("load", "load", "load_again_with_a_fix", "override", "wait", "set_release_time", "hold_or_resume_the_run"),
        *("act_on_a_draft", "act_on_a_draft", "withdraw", "withdraw", "move", "move", "prune", "restore", "bid"),
        "withdraw_the_note",
    )

    def __init__(self, seed, clock, operator, public, scs):
        self.random, self.clock, self.operator, self.public, self.scs = (
            random.Random(seed),
            clock,
            operator,
            public,
            scs,
        )
        self.record, self.moments, self.numbers = Record(EMBARGO), [], count()
        self.submissions, self.moved, self.taken, self.met_in_time = {}, set(), [], set()

    @contextmanager
    def begun(self, monkeypatch, lanes=None, minutes=None):
        with transaction.atomic():
            cache._recent.clear()
            declare(monkeypatch, self.random.choice([AWARDS, IN_RECORDS]))
            self.clock.set(EMBARGO + (minutes or self.random.choice([2, 2, -3])) * MINUTE)
            self.act("track", obligations=[TOTALS_DUE.id])
            self.note = self.post("notes", ["interval_start,note,a", f"{calendar.iso(STARTS[0])},Unused,1"])
            self.take("load", lanes=lanes or {sc: self.lane_rows() for sc in SCS}, is_replacement=False, minutes=0)
            yield self
            self.check_in_full(self.random.choice(self.moments))
            assert "are as they were published" in run("verify")
            transaction.set_rollback(True)

    def play(self, steps):
        first = len(self.taken)
        while len(self.taken) - first < steps:
            self.take(self.random.choice(self.STEPS))

    def take(self, step, **choices):
        """A minute passes, the step is taken, and the workers do what is due."""
        self.pass_time(MINUTE)
        if getattr(self, step)(**choices) is False:
            return
        self.taken.append(step)
        self.settle(has_changed=True)
        self.check()
        if step in ("withdraw", "move", "withdraw_the_note"):
            self.check_in_full(self.moments[-1])  # What a repair takes away was there a moment ago.
        self.moments.append(self.clock.now)

    def pass_time(self, time):
        if self.clock.now <= DEADLINE:
            self.met_in_time = set(self.record.totals())
        self.clock.advance(time)
        self.settle()

    def settle(self, has_changed=False):
        has_changed |= bool(self.record.waiting)
        if has_changed:
            tasks.release_due()
            self.record.release_due(self.clock.now)
            tasks.derive_reports()

    def act(self, action, **fields):
        reply = self.operator.post(f"/api/v1/timeline/{action}/", fields, content_type="application/json")
        assert reply.status_code == 200, reply.content
        return reply.json()

    def post(self, slug, lines, **options):
        name = f"{next(self.numbers)}.csv"
        file = SimpleUploadedFile(name, "\n".join(lines).replace("None", "").encode())
        reply = self.operator.post("/api/v1/publications/", {"file": file, "report": slug, "reason": "why", **options})
        assert reply.status_code in (200, 201), reply.content
        self.submissions[name] = reply.json()["submission"]
        return name

    def lane_rows(self):
        keys = self.random.sample([(hour, unit) for hour in HOURS for unit in UNITS], self.random.randint(1, 4))
        return {key: tuple(self.random.choice([1, 2, None]) for _ in "ab") for key in keys}

    # The steps

    def load(self, lanes=None, is_replacement=None, minutes=None):
        lanes = lanes or {sc: self.lane_rows() for sc in self.random.sample(SCS, self.random.randint(1, 2))}
        is_replacement = self.random.random() < 0.4 if is_replacement is None else is_replacement
        minutes = self.random.choice([0, 0, 4, 90]) if minutes is None else minutes
        requested = self.clock.now + minutes * MINUTE if minutes else None
        lines = [
            f"{calendar.iso(STARTS[hour])},{sc},{unit},{a},{b}"
            for sc in lanes
            for (hour, unit), (a, b) in lanes[sc].items()
        ]
        options = {"replace": is_replacement, "release_at": calendar.iso(requested) if requested else ""}
        name = self.post("awards", ["interval_start,sc,resource,a,b", *lines], **options)
        self.record.hand_in(name, lanes, self.clock.now, replace=is_replacement, requested=requested)
        self.last_file = lanes

    def load_again_with_a_fix(self, is_replacement=None):
        lanes = {sc: dict(rows) for sc, rows in self.last_file.items()}
        sc, key = self.random.choice([(sc, key) for sc in lanes for key in lanes[sc]])
        lanes[sc][key] = (self.random.choice([3, 4]), lanes[sc][key][1])
        self.load(lanes, is_replacement, 0)

    def override(self, totals=None):
        hours = self.random.sample(HOURS, self.random.randint(1, 2))
        totals = totals or {hour: self.random.choice([2, 3, 99]) for hour in hours}
        name = self.post("totals", ["interval_start,a", *(f"{calendar.iso(STARTS[h])},{a}" for h, a in totals.items())])
        self.record.hand_in(name, {TOTAL: {(hour, ""): (a, None) for hour, a in totals.items()}}, self.clock.now)

    def wait(self, minutes=None):
        self.pass_time((minutes or self.random.choice([10, 100])) * MINUTE)
        maintenance.merge_finished_days(DAY + calendar.DAY)

    def set_release_time(self, time=None):
        # A set time applies only until the obligation's deadline, which the model leaves out.
        if self.clock.now > EMBARGO + 170 * MINUTE:
            return False
        time = self.random.choice(list(SET_TIMES)) if time is None else time
        self.act("set", obligation="dam-sc", time="release", rule=time)
        self.record.set_time = SET_TIMES[time]
        return True

    def hold_or_resume_the_run(self):
        terms = ("resume-run", {}) if self.record.is_run_held else ("hold-run", {"reason": "why"})
        self.act(terms[0], market="DAM", date=str(DAY), **terms[1])
        self.record.is_run_held ^= True

    def act_on_a_draft(self, action=None):
        action = action or self.random.choice(["hold", "hold", "resume", "resume", "release", "cancel"])
        is_barred = action == "release" and (self.clock.now < EMBARGO or self.record.is_run_held)
        if not self.record.waiting or is_barred:
            return False
        part = self.random.choice(self.record.waiting)
        listed = self.operator.get("/api/v1/timeline/drafts/").json()["rows"]
        in_lane = sorted(draft["draft"] for draft in listed if draft["owners"] == [f"sc:{part.lane}"])
        number = in_lane[[draft for draft in self.record.waiting if draft.lane == part.lane].index(part)]
        self.act(action, drafts=[number], **({"reason": "why"} if action in ("hold", "cancel") else {}))
        if action == "cancel":
            self.record.waiting.remove(part)
        elif action == "release":
            self.record.release([part], self.clock.now)
            self.record.free([part])
        elif action == "hold":
            self.record.hold(part.lane)
        else:
            self.record.resume(part)
        return True

    def withdraw(self, name=None, is_whole=None):
        loaded = [entry for entry in self.releases() if entry["files"] and entry["report"] != "notes"]
        loaded = [entry for entry in loaded if name in (None, *entry["files"])]
        if not loaded:
            return False
        first = self.random.choice(loaded)
        [name] = first["files"]
        is_whole = name in self.moved or (self.random.random() < 0.5 if is_whole is None else is_whole)
        entries = [e for e in loaded if e["files"] == [name] and (is_whole or e["owners"] == first["owners"])]
        if is_whole and not any(part.name == name for part in self.record.waiting):
            self.act("withdraw", submission=self.submissions[name], reason="why")
        else:
            self.act("withdraw", publications=[entry["sequence"] for entry in entries], reason="why")
        self.record.withdraw(name, {lane_of(entry) for entry in entries})
        return True

    def withdraw_the_note(self):
        """W4: everything derived read it, and nothing drew on it."""
        if self.note is None:
            return False
        before = self.read(self.public, "totals")
        self.act("withdraw", submission=self.submissions[self.note], reason="why")
        self.note = None
        assert self.read(self.public, "totals") == before
        return True

    def move(self, unit=None, scs=None):
        unit, (wrong, right) = unit or self.random.choice(UNITS), scs or self.random.sample(SCS, 2)
        record = self.record
        is_waiting = any(key[1] == unit for part in record.waiting if part.lane == wrong for key in part.apply({}))
        if record.frozen or not (is_waiting or unit in record.names(wrong)):
            return False
        is_new_to_its_owner = unit not in record.names(right)
        before = self.read(self.public, "totals"), self.statuses()
        warnings = self.act("reassign", names=[unit], wrong=[wrong], right=[right], reason="why")["warnings"]
        self.moved |= {part.name for part in (*record.released, *record.waiting) if part.lane == wrong}
        record.move(unit, wrong, right, self.clock.now)
        # O3: totals keep their versions and their on-time status, unless the reply says that rows came back.
        if is_new_to_its_owner and not any("undone" in warning for warning in warnings):
            tasks.derive_reports()
            assert (self.read(self.public, "totals"), self.statuses()) == before
        return True

    def prune(self):
        is_overridden = any(part.lane == TOTAL for part in self.record.released)
        if is_overridden or not self.record.released or self.random.random() < 0.5:
            return False
        self.prune_the_awards()
        return True

    def prune_the_awards(self):
        run("prune", "--report", "awards", "--before", str(DAY + calendar.DAY), "--reason", "why", "--yes")
        self.record.prune()

    def restore(self):
        """A backup gives every row back as it was, which `test_recovery` checks. Only the counters are set anew."""
        backup.set_counters(self.clock.now)

    def bid(self):
        sc, unit, mw = self.random.choice(SCS), self.random.choice(UNITS), self.random.randint(1, 99)
        schedule = {"interval_start": calendar.iso(calendar.at(BID_DAY)), "mw": mw}
        bid = {"market": "DAM", "trade_date": str(BID_DAY), "resource": unit, "self_schedules": [schedule]}
        reply = self.scs[sc].post("/api/v1/sibr/bids/", {"sc": sc, "bids": [bid]}, content_type="application/json")
        assert "VALID" in reply.json()["rows"][0]["status"], reply.content
        self.record.bids[sc, unit] = mw

    # The checks

    def releases(self):
        feed = self.operator.get("/api/v1/publications/").json()["rows"]
        undone = {entry["target"] for entry in feed}
        return [entry for entry in feed if entry["kind"] == "release" and entry["sequence"] not in undone]

    def read(self, client, slug, as_of=None):
        section = "oasis" if slug == "totals" else "cmri"
        reply = client.get(f"/api/v1/{section}/{slug}.json", {"as_of": calendar.iso(as_of)} if as_of else {})
        assert reply.status_code == 200, reply.content
        return reply.json()["rows"]

    def by_unit(self, client, slug, as_of=None):
        return {
            (row["sc"], HOUR_OF[row["interval_start"]], row["resource"]): (row["a"], row["b"])
            if "b" in row
            else row["a"]
            for row in self.read(client, slug, as_of)
        }

    def statuses(self):
        reply = self.public.get("/api/v1/timeline/", {"date": str(DAY), "obligation": TOTALS_DUE.id}).json()
        return {HOUR_OF[row["period_start"]]: row["status"] for row in reply["rows"] if row["period_start"] in HOUR_OF}

    def check(self):
        record = self.record
        assert self.by_unit(self.operator, "awards") == of_every_sc(record.rows)
        assert self.by_unit(self.operator, "views") == of_every_sc(record.views)
        assert {HOUR_OF[row["interval_start"]]: row["a"] for row in self.read(self.public, "totals")} == record.totals()

    def check_in_full(self, past):
        record = self.record
        assert self.by_unit(self.operator, "awards", past) == of_every_sc(lambda sc: record.rows(sc, past))
        # W2: an old derived version shows only what the submissions that still stand would have given.
        for (sc, *key), value in self.by_unit(self.operator, "views", past).items():
            steps = [record.rows(sc, past, before=part) for part in (*record.released, None)]
            assert record.frozen or value in [rows[tuple(key)][0] for rows in steps if tuple(key) in rows]
        for sc, client in self.scs.items():
            assert self.by_unit(client, "awards") == {(sc, *key): values for key, values in record.rows(sc).items()}
            assert set(client.get("/cmri/awards/names/", {"key": "resource"}).json()["names"]) == record.names(sc)
            if record.bids:
                standing = [bid["stands"] for bid in client.get("/api/v1/sibr/bids/").json()["rows"] if bid["stands"]]
                own = {unit: mw for (owner, unit), mw in record.bids.items() if owner == sc}
                assert {bid["resource"]: bid["self_schedules"][0]["mw"] for bid in standing} == own
        for hour, status in self.statuses().items():
            assert status in record.status(hour, self.clock.now, DEADLINE, hour in self.met_in_time)
        self.check_last_diff()

    def check_last_diff(self):
        """D1: a version differs from the one before it by its last values alone."""
        part = next((part for part in reversed(self.record.released) if part.changed_lane and part.lane != TOTAL), None)
        entries = [
            entry for entry in self.releases() if part and (entry["files"], lane_of(entry)) == ([part.name], part.lane)
        ]
        if not entries or part.name in self.moved:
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


def of_every_sc(rows_of):
    return {(sc, *key): values for sc in SCS for key, values in rows_of(sc).items()}


def lane_of(entry):
    return TOTAL if entry["report"] == "totals" else entry["owners"][0].removeprefix("sc:")
