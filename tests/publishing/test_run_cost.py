"""The work that a five-minute run causes is the same late in the day as early, and whoever owns its rows."""

from collections import Counter
from datetime import timedelta

import polars as pl
import pytest
from django.db import connection, transaction
from django.test.utils import CaptureQueriesContext

from benchmarks.market import Market
from publishing import calendar, derive, store, tasks
from publishing.models import StalePeriod
from publishing.store import codec
from tests.record.steps import do
from tests.support import DAY, publish, stored

pytestmark = pytest.mark.usefixtures("db", "clock")
NODES = [f"N{number}" for number in range(40)]


@pytest.fixture
def cost_of(monkeypatch):
    """Hands in a run and derives from it. Gives its queries, and the stored rows that it read by report."""
    rows_read, read = Counter(), store.read

    def counting(report, *arguments, **options):
        for frame in read(report, *arguments, **options):
            rows_read[report.slug] += frame.height
            yield frame

    monkeypatch.setattr(store, "read", counting)

    def cost_of(run):
        rows_read.clear()
        with CaptureQueriesContext(connection) as queries:
            for slug, rows in run.items():
                publish(slug, rows)
            derive.catch_up()
        return len(queries), dict(+rows_read)

    return cost_of


def in_bulk(market, numbers):
    runs = [market.rtd(number) for number in numbers]
    return {slug: pl.concat(run[slug] for run in runs) for slug in runs[0]}


def test_a_late_run_costs_what_an_early_one_does(cost_of):
    market = Market(DAY, NODES, scs=5, resources=20)
    cost_of(market.listings() | in_bulk(market, range(13)))
    cost_of(market.rtd(13))
    early_queries, early_rows = cost_of(market.rtd(14))
    cost_of(in_bulk(market, range(15, 110)))
    late_queries, late_rows = cost_of(market.rtd(110))

    assert late_queries == early_queries
    assert late_rows["rtd-schedules"] > 0
    assert Counter(late_rows) <= Counter(early_rows)
    assert stored("rtd-movement-points", DAY).height == 111 * 20


def test_ten_times_the_owners_take_no_more_queries(cost_of):
    def queries(scs):
        market = Market(DAY, NODES, scs=scs, resources=40)
        with transaction.atomic():
            cost_of(market.rtd(0))
            count, _ = cost_of(market.rtd(1))
            transaction.set_rollback(True)
        return count

    assert queries(scs=40) <= queries(scs=4)


def test_reassigning_does_not_decode_every_rivals_day_for_each_run(operator, monkeypatch):
    decode, points = codec.decode, []

    def counting(*arguments, **options):
        found = decode(*arguments, **options)
        points.append(len(found.seconds))
        return found

    def decoded(runs):
        market = Market(DAY, NODES, scs=40, resources=40)
        with transaction.atomic():
            for number in range(runs):
                publish("rtd-schedules", market.rtd(number)["rtd-schedules"])
            points.clear()
            do(operator, "reassign", names=["UNIT_0000"], wrong=["SC000"], right=["SC001"], reason="A slip")
            transaction.set_rollback(True)
        return sum(points)

    monkeypatch.setattr(codec, "decode", counting)
    # Each run still decodes the owner's own series of the others, which is why it is a little over four times.
    assert 0 < decoded(runs=8) < 5 * decoded(runs=2)


def test_live_dates_are_derived_while_a_backfill_waits():
    long_ago = DAY - timedelta(days=90)
    for day in (long_ago, calendar.today()):
        publish("rtd-schedules", Market(day, NODES, scs=4, resources=8).rtd(0)["rtd-schedules"])

    tasks.derive_live_reports()

    assert stored("flex-ramp-resource-awards", calendar.today()).height == 16
    assert max(StalePeriod.objects.values_list("trade_date", flat=True)) == long_ago
    tasks.derive_reports()
    assert stored("flex-ramp-resource-awards", long_ago).height == 16


def test_the_timelines_reader_reads_no_rows_once_the_worker_has_been(cost_of, public, monkeypatch):
    market = Market(calendar.today(), NODES, scs=4, resources=8)
    cost_of(market.rtd(0))
    tasks.prepare_timeline()

    read, reports_read = store.read, set()
    monkeypatch.setattr(store, "read", lambda report, *rest: reports_read.add(report.slug) or read(report, *rest))
    assert public.get("/timeline/").status_code == 200
    assert reports_read == set()

    publish("lmp-rtd", market.rtd(1)["lmp-rtd"])
    reports_read.clear()
    public.get("/timeline/")
    assert "lmp-rtd" in reports_read
