"""A question that is added up in the store's blocks has the answer that its rows give."""

import random
from dataclasses import replace
from datetime import date, timedelta
from itertools import product

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from benchmarks.prices import day_of_prices, node_names
from publishing import calendar, gate
from publishing.access.models import AuditEvent
from publishing.declare import EVENT_DRIVEN, SC, Grain, Report, number, text
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM, Viewer
from publishing.models import DayBlock, Publication
from publishing.reads.questions import Order, Question
from publishing.repairs import pruning, withdrawal
from publishing.staging import maintenance
from publishing.store import series, stripes
from tests.support import DAY, awards, csv_rows, prices, publish

# The 25-hour day and the one after it, and the 23-hour day.
DAYS = [date(2025, 11, 2), date(2025, 11, 3), date(2026, 3, 8)]
UNITS = [f"U{n:03}" for n in range(300)]
VALUES = [None, None, 0.0, 1.0, -38.5, 0.00001, 1234.78901, -9.20077302096259]
REPORT = Report(
    slug="subtotalled",
    title="Subtotalled",
    group="Tests",
    description="For tests.",
    audiences=(SC,),
    grain={"DAM": Grain.HOUR, "RTD": Grain.FIVE_MINUTES},
    keys=(text("sc", "Owner."), text("unit", "Unit.")),
    measures=(number("mw", "MW", "Averaged."), number("mwh", "MWh", "Summed.")),
    obligations=EVENT_DRIVEN,
)


@pytest.fixture(autouse=True)
def however_few_the_rows(monkeypatch):
    monkeypatch.setattr("publishing.reads.questions.FEW_ROWS_A_DAY", 0)


def require_same(report, query, question, viewer=SYSTEM):
    reading = gate.read(viewer, report, query)
    assert question.takes_subtotals(reading)
    shape = question.written(question.shape(report))
    empty = pl.DataFrame(schema=question.shape(report).schema)
    by_rows = pl.concat([empty, *question.rows(report, query, reading.batches())])
    by_blocks = pl.concat([empty, *question.answer(reading)])
    # Sums are taken in another order, which may show in the ninth decimal.
    assert_frame_equal(shape.of(by_blocks), shape.of(by_rows), rel_tol=0, abs_tol=1.5e-9)
    return by_rows.height


def scattered_rows(chance, units):
    starts = [start for day in DAYS for start in calendar.starts(day)[:3] + calendar.starts(day)[-1:]]
    keys = chance.sample(list(product(starts, REPORT.markets, "XY", units)), 60)
    rows = [(*key, chance.choice(VALUES), chance.choice(VALUES)) for key in keys]
    return pl.DataFrame(rows, {name: REPORT.schema[name] for name in [*REPORT.order, "mw", "mwh"]}, orient="row")


def test_subtotals_follow_corrections_withdrawals_and_merges(db, clock, monkeypatch):
    monkeypatch.setitem(REPORTS, REPORT.slug, REPORT)
    monkeypatch.setattr(gate.reading, "SUBTOTALS_AT_ONCE", 200)
    chance, moments = random.Random(32), []
    units = [UNITS[0], UNITS[9], UNITS[-1]]
    whole_day = product(calendar.starts(DAYS[0]), UNITS)
    publish(REPORT, [dict(interval_start=at, market="DAM", sc="X", unit=u, mw=at.hour, mwh=2) for at, u in whole_day])
    for action in ["correct", "replace", "withdraw beneath", "merge", "correct", "withdraw beneath", "replace"]:
        clock.advance(timedelta(minutes=1))
        if action == "merge":
            maintenance.merge_finished_days()
        else:
            receipt = publish(REPORT, scattered_rows(chance, units), replace=action == "replace", reason="why")
        if action == "withdraw beneath":
            publish(REPORT, scattered_rows(chance, units), reason="why")
            withdrawal.withdraw(receipt.publications, reason="a mistake", submitter="test")
        moments.append(clock.now)
        assert require_same(REPORT, Query(), Question(period="day"))
        for aggregate in ("min", "max", "sum", "mean"):
            query = Query(
                start=calendar.at(DAYS[0]) + timedelta(minutes=chance.choice([0, 5, 61])),
                end=calendar.at(chance.choice(DAYS)) + timedelta(hours=chance.choice([2, 30])),
                as_of=chance.choice([None, *moments]),
                filters=chance.choice([{}, {"unit": units[1:]}, {"market": ["DAM"]}]),
            )
            question = Question(
                period=chance.choice(["day", "month", "all"]),
                aggregate=aggregate,
                hours=chance.choice([(), (), (2, 24), (3, 25)]),
                columns=chance.choice([(), ("unit", "mwh", "coverage", "publication")]),
            )
            viewer = chance.choice([SYSTEM, Viewer("x", frozenset({"sc", "sc:X"}))])
            require_same(REPORT, query, question, viewer)
            order = Order(chance.choice(["mw", "mwh"]), is_descending=chance.random() < 0.5)
            top = Question(sort=(order,), limit=chance.choice([1, 3, 40]), hours=question.hours)
            reading = gate.read(viewer, REPORT, query)
            by_leaders, by_all = (list(top.answer(each)) for each in (top.narrowed(reading), reading))
            assert [rows.rows() for rows in by_leaders] == [rows.rows() for rows in by_all]


def test_prices_are_added_up_in_blocks_of_every_width(db, clock):
    """A price is stored as what its components leave over, and a day of runs is in blocks of three widths in turn."""
    report, nodes = REPORTS["lmp-rtd"], node_names(40)
    publish(report, day_of_prices(DAYS[1], Grain.FIVE_MINUTES, nodes).with_columns(market=pl.lit("RTD")))
    for run in range(3):
        rows = day_of_prices(DAYS[2], Grain.FIVE_MINUTES, nodes, slice(run, run + 1))
        gaps = pl.when(pl.Series(np.arange(rows.height) % 7 != run)).then("ghg")
        publish(report, rows.with_columns(market=pl.lit("RTD"), ghg=gaps))
        if run == 1:
            series.gather_runs(report, DAYS[2], 0)
    for columns in [(), ("node", "lmp", "coverage"), ("node", "loss", "coverage")]:
        assert require_same(report, Query(), Question(period="day", columns=columns)) == 80
    maintenance.merge_finished_days()
    assert require_same(report, Query(), Question(period="all", aggregate="max")) == 40


@pytest.fixture
def decoded(db, clock, monkeypatch):
    """A day of five-minute rows, with two owners in one block. Gives the stripes whose values were then decoded."""
    monkeypatch.setitem(REPORTS, REPORT.slug, REPORT)
    publish(REPORT, five_minute_day(random.Random(1), "XY", UNITS[:3]))
    seen, values = [], stripes.Stripe.values
    monkeypatch.setattr(stripes.Stripe, "values", lambda stripe, names: seen.append(stripe) or values(stripe, names))
    return seen


def five_minute_day(chance, scs, units):
    keys = product(calendar.starts(DAYS[0], Grain.FIVE_MINUTES), scs, units)
    return [
        dict(interval_start=at, market="RTD", sc=sc, unit=unit, mw=chance.choice(VALUES), mwh=None if sc == "Y" else 2)
        for at, sc, unit in keys
    ]


def require_same_by_each_aggregate(query, viewer=SYSTEM, report=REPORT, hours=()):
    aggregates = ("min", "max", "sum", "mean")
    return {require_same(report, query, Question(period="day", aggregate=a, hours=hours), viewer) for a in aggregates}


X = Viewer("x", frozenset({"sc", "sc:X"}))


def test_a_whole_day_is_answered_from_the_subtotals_kept_with_it(decoded):
    assert require_same_by_each_aggregate(Query()) == {6}
    assert require_same_by_each_aggregate(Query(filters={"unit": UNITS[1:2]})) == {2}
    assert require_same_by_each_aggregate(Query(), X) == {3}
    assert not decoded


@pytest.mark.parametrize(
    ("query", "hours"),
    [(Query(start=calendar.at(DAYS[0]) + timedelta(minutes=5), end=calendar.at(DAYS[1])), ()), (Query(), (2, 25))],
)
def test_kept_subtotals_do_not_answer_for_part_of_a_day(decoded, query, hours):
    assert require_same_by_each_aggregate(query, hours=hours) == {6}
    assert decoded


@pytest.mark.parametrize("merged", [False, True])
@pytest.mark.parametrize("rows", [slice(1), slice(None)])
def test_kept_subtotals_never_count_a_value_that_was_replaced_or_withdrawn(decoded, clock, rows, merged):
    before = clock.now
    clock.advance(timedelta(minutes=1))
    correction = [row | {"mw": 9999} for row in five_minute_day(random.Random(2), "X", UNITS[:1])[rows]]
    receipt = publish(REPORT, correction, reason="why")
    if merged:
        maintenance.merge_finished_days()
    for query in (Query(), Query(as_of=before)):
        assert require_same_by_each_aggregate(query) == {6}
    withdrawal.withdraw(receipt.publications, reason="a mistake", submitter="test")
    assert require_same_by_each_aggregate(Query()) == {6}
    assert require_same_by_each_aggregate(Query(), X) == {3}


def test_each_block_of_a_stripe_is_judged_for_itself(decoded, clock):
    """The last block has a series that begins late, and then a correction that is withdrawn."""
    rows = [row | {"mw": 1.5} for row in five_minute_day(random.Random(3), "X", UNITS[3:23])]
    late = [row for row in rows if row["unit"] == UNITS[22]]
    publish(REPORT, [row for row in rows if row not in late])
    publish(REPORT, late[100:])
    maintenance.merge_finished_days()
    some_units = Query(filters={"unit": [UNITS[4], UNITS[9], UNITS[22]]})
    assert require_same_by_each_aggregate(Query()) == {26}
    assert require_same_by_each_aggregate(some_units) == {3}
    assert not decoded

    receipt = publish(REPORT, [late[-1] | {"mw": 9999}], reason="why")
    maintenance.merge_finished_days()
    assert require_same_by_each_aggregate(Query()) == {26}
    withdrawal.withdraw(receipt.publications, reason="a mistake", submitter="test")
    assert require_same_by_each_aggregate(some_units) == {3}
    # Only some blocks have nulls in the measure that is not asked for, and those count towards coverage.
    for columns in [("unit", "mw", "coverage"), ("unit", "mwh", "coverage")]:
        assert require_same(REPORT, Query(), Question(period="day", hours=(24,), columns=columns)) == 26


def test_subtotals_are_kept_afresh_when_a_neighbours_rows_are_pruned(decoded):
    pruning.prune(
        Publication.objects.filter(report=REPORT.slug, owners__contains=["sc:Y"]), reason="Old", submitter="test"
    )
    assert require_same_by_each_aggregate(Query()) == {3}
    assert not decoded


def test_a_measure_declared_after_subtotals_were_kept_has_no_values(decoded, monkeypatch):
    wider = replace(REPORT, measures=(*REPORT.measures, number("price", "$", "Declared later.")))
    monkeypatch.setitem(REPORTS, REPORT.slug, wider)
    assert require_same_by_each_aggregate(Query(), report=wider) == {6}
    assert not decoded


def test_a_day_stored_by_an_earlier_release_is_added_up_from_its_values(decoded):
    DayBlock.objects.update(pattern_bytes=None, subtotals=None)
    assert require_same_by_each_aggregate(Query()) == {6}
    assert decoded


def test_an_owner_gets_only_its_own_subtotals_and_the_trail_counts_the_rows_given(acme):
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1", mw=7.0))
    rows = csv_rows(acme.get(f"/api/v1/cmri/da-generation-results.csv?date={DAY}&resample=day&aggregate=sum"))
    assert [(row["resource"], row["mw"]) for row in rows] == [("ACME_1", "2400")]
    event = AuditEvent.objects.get(report="da-generation-results", action="read")
    assert (event.rows, event.owners) == (1, ["sc:ACME"])


@pytest.mark.parametrize(
    ("limit", "asked", "status"),
    [(24, "resample=all&sort=-lmp&limit=10", 200), (23, "resample=all", 400), (24, "resample=hour", 400)],
)
def test_a_question_by_the_day_may_read_five_times_a_download(public, settings, limit, asked, status):
    publish("lmp-dam", prices())
    settings.GRIDPOST_DOWNLOAD_VALUES = limit
    response = public.get(f"/api/v1/oasis/lmp-dam.json?date={DAY}&{asked}")
    assert response.status_code == status
    assert status == 200 or "GRIDPOST_DOWNLOAD_VALUES" in response.json()["detail"]


def test_top_rows_past_a_downloads_limit_are_given_unless_too_many_series_tie(public, settings):
    rows = day_of_prices(DAY, Grain.HOUR, node_names(10))
    publish("lmp-dam", rows.with_columns(market=pl.lit("DAM")))
    settings.GRIDPOST_DOWNLOAD_VALUES = 2 * 24 * 5
    url = f"/api/v1/oasis/lmp-dam.csv?date={DAY}&limit=2&sort="
    assert [float(row["lmp"]) for row in csv_rows(public.get(f"{url}-lmp"))] == rows["lmp"].top_k(2).to_list()
    assert [float(row["lmp"]) for row in csv_rows(public.get(f"{url}lmp"))] == rows["lmp"].sort()[:2].to_list()
    # Every node has the same energy component.
    assert public.get(f"{url}-energy").json()["code"] == "download_too_large"


def test_a_renamed_node_has_a_mean_under_each_name(public):
    publish("lmp-dam", prices(DAY - calendar.DAY, nodes=["OLD"]) + prices(nodes=["NEW", "OTHER"], energy=40.0))
    publish("pnodes", [dict(interval_start=calendar.at(DAY), node="NEW", former_names="OLD")])
    rows = csv_rows(public.get("/api/v1/oasis/lmp-dam.csv?node=NEW&resample=month&columns=node,energy"))
    assert rows == [{"node": "NEW", "energy": "51.5"}, {"node": "OLD", "energy": "41.5"}]


def test_a_page_counts_subtotals_and_not_rows_against_its_limit(public, settings):
    publish("lmp-dam", prices(nodes="AB"))
    settings.GRIDPOST_CHART_ROWS = 2
    page = public.get(f"/oasis/lmp-dam/?date={DAY}&node=A,B&resample=day")
    assert (page.status_code, "41.5" in page.text) == (200, True)
    assert public.get(f"/oasis/lmp-dam/?date={DAY}&node=A,B&resample=hour").status_code == 400
