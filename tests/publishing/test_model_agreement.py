"""Random histories against a plain in-memory model: every as-of read must agree."""

import random
from datetime import date, timedelta

import polars as pl
import pytest
from django.utils import timezone

from publishing import calendar, gate, ledger
from publishing.declare import EVENT_DRIVEN, SC, Grain, Report, integer, number, text
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import Publication
from publishing.repairs import withdrawal
from publishing.staging import maintenance, release_due, spool
from publishing.support.faults import Refused
from tests.support import publish

AUTUMN = date(2025, 11, 2)
SHAPES = {
    "series": dict(grain={"DAM": Grain.HOUR, "RTD": Grain.FIVE_MINUTES}),
    "records": dict(grain=Grain.HOUR, markets=("DAM", "RTD"), measures=(number("a", "MW", "A."), integer("b", "B."))),
    "groups": dict(grain=Grain.HOUR, markets=("DAM", "RTD"), grouped=True),
}
VALUES = [None, None, 0.0, 1.0, -38.5, 0.00001, 123456.78901, -9.20077302096259, 1e15]


@pytest.fixture(params=SHAPES)
def report(request, monkeypatch):
    declared = dict(
        slug="modelled",
        title="Modelled",
        group="Tests",
        description="For tests.",
        audiences=(SC,),
        keys=(text("sc", "Owner."), text("unit", "Unit.")),
        measures=(number("a", "MW", "A."), number("b", "MW", "B.")),
        obligations=EVENT_DRIVEN,
    )
    report = Report(**declared | SHAPES[request.param])
    monkeypatch.setitem(REPORTS, report.slug, report)
    # Tiny batches, spilled to disk, so that small histories cross every boundary.
    monkeypatch.setattr(spool, "BATCH_ROWS", 2500)
    monkeypatch.setattr(spool, "MEMORY_BYTES", 400)
    return report


def applied(state, given, *, replace, grouped):
    """The model: rows by (start, market, sc, unit), each a list of (a, b)."""
    after = dict(state)
    if replace:
        covered = {key[:3] for key in given}
        after = {key: rows for key, rows in state.items() if key[:3] not in covered}
    for key, rows in given.items():
        if key in after and not grouped:
            rows = [tuple(old if new is None else new for new, old in zip(rows[0], after[key][0], strict=True))]
        after[key] = rows
    return after


def alters(state, after, grouped):
    def lost(old, new):
        if grouped or new is None:
            return old != new
        return any(was is not None and was != now for was, now in zip(old[0], new[0], strict=True))

    return any(lost(rows, after.get(key)) for key, rows in state.items())


def flat(state, keep=lambda key: True):
    return [(*key, *row) for key in sorted(state) if keep(key) for row in state[key]]


def read(report, viewer=SYSTEM, rows_at_once=500_000, **query):
    frames = gate.read(viewer, report, Query(**query)).batches(rows_at_once)
    return [row for frame in frames for row in frame.select(*report.order, "a", "b").rows()]


def random_rows(rng, report, units):
    starts = [start for day in (AUTUMN, AUTUMN + timedelta(1)) for start in calendar.starts(day)[:4]]
    b_values = VALUES if report.schema["b"] == pl.Float64 else [None, 0, 7]
    return {
        (rng.choice(starts), rng.choice(report.markets), rng.choice("XY"), rng.choice(units)): [
            (rng.choice(VALUES), rng.choice(b_values)) for _ in range(rng.randint(1, 3) if report.grouped else 1)
        ]
        for _ in range(rng.randint(1, 25))
    }


def as_frame(report, state):
    return pl.DataFrame(flat(state), {name: report.schema[name] for name in [*report.order, "a", "b"]}, orient="row")


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.slow
def test_every_as_of_read_agrees_with_the_model(db, clock, report, seed):
    rng = random.Random(seed)
    # Enough series to fill several blocks and stripes, of which a scattered few are then played with.
    names = [f"U{n:04}" for n in range(1100)]
    state = {(calendar.at(AUTUMN), "DAM", "X", name): [(1.0, 7)] for name in names}
    units = rng.sample(names, 4)
    publish(report, as_frame(report, state))
    history = [(timezone.now(), state)]

    for _ in range(18):
        clock.advance(timedelta(minutes=1))
        action = rng.choice(["merge", "merge", "replace", "no reason", "held", "blocks", "withdraw"])
        given, replace = random_rows(rng, report, units), action == "replace" or rng.random() < 0.15
        after, position = applied(state, given, replace=replace, grouped=report.grouped), ledger.position()
        if action == "blocks":
            maintenance.merge_finished_days()
        elif action == "no reason" and alters(state, after, report.grouped):
            with pytest.raises(Refused, match="reason"):
                publish(report, as_frame(report, given), replace=replace)
        elif action == "held":
            release_at = timezone.now() + timedelta(seconds=30)
            publish(report, as_frame(report, given), replace=replace, reason="held", release_at=release_at)
            assert read(report, as_of=release_at) == flat(state)
            clock.set(release_at)
            release_due()
            state = after
        elif action == "withdraw":
            receipt = publish(report, as_frame(report, given), replace=replace, reason="a mistake")
            withdrawal.withdraw(receipt.publications, reason="a mistake", submitter="test")
        else:
            publish(report, as_frame(report, given), replace=replace, reason="" if action == "no reason" else "why")
            assert (ledger.position() > position) == (after != state)
            assert not publish(report, as_frame(report, given), replace=replace).publications
            state = after
        history.append((timezone.now(), state))

    owner = Viewer("x", frozenset({"sc", "sc:X"}))
    start, end = calendar.starts(AUTUMN)[2], calendar.starts(AUTUMN + timedelta(1))[2]
    for moment, expected in history:
        assert read(report, as_of=moment) == flat(expected)
        narrow = read(report, owner, 7, as_of=moment, start=start, end=end, filters={"unit": units[:3]})
        assert narrow == flat(expected, lambda key: start <= key[0] < end and key[2] == "X" and key[3] in units[:3])
    for day in (AUTUMN, AUTUMN + timedelta(1)):
        recorded = dict(Publication.objects.filter(trade_date=day, kind="release").values_list("pk", "content_hash"))
        assert maintenance.stored_hashes(report, day, list(recorded)) == {pk: bytes(h) for pk, h in recorded.items()}
