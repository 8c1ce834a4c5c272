from dataclasses import replace
from datetime import date, timedelta

import polars as pl
import pytest
from django.core.management import CommandError
from django.db import connection

from publishing.calendar import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.models import DayBlock, Publication, RecordBatch, Series
from publishing.repairs import pruning, withdrawal
from publishing.staging import maintenance
from publishing.store import codec, subtotals
from tests.support import DAY, prices, publish, run


@pytest.fixture(autouse=True)
def history(public):
    publish("lmp-dam", prices(nodes=["A", "B"]))
    publish("lmp-dam", prices(nodes=["A"], energy=40.0), reason="A bad meter")
    publish("transmission-outages", sample_rows(REPORTS["transmission-outages"], DAY))


def tamper(sql):
    with connection.cursor() as cursor:
        cursor.execute("SET CONSTRAINTS ALL IMMEDIATE; SET LOCAL session_replication_role = replica")
        cursor.execute(sql)


def findings(*arguments):
    with pytest.raises(CommandError) as failure:
        run("verify", *arguments)
    return str(failure.value).splitlines()[1:]


def test_merging_withdrawing_and_pruning_leave_it_valid():
    runs = pl.DataFrame(prices(market="RTD", grain=Grain.FIVE_MINUTES)).head(3).iter_slices(1)
    first, second, _ = (publish("lmp-rtd", rows).publications for rows in runs)
    maintenance.merge_finished_days()
    withdrawal.withdraw(first, reason="Wrong", submitter="test")
    pruning.prune([*second, Publication.objects.get(sequence=3)], reason="Old", submitter="test")
    assert "All 9 publications are as they were published" in run("verify")


def test_changing_one_stored_value_names_its_publication():
    block = DayBlock.objects.earliest("pk")
    points = codec.decode(bytes(block.payload), 5)
    points.measures[3][7] += 0.00001
    block.payload = codec.encode(replace(points))
    block.save()
    assert findings() == [f"Publication 1: lmp-dam DAM {DAY} v1: its rows were altered."]


@pytest.mark.parametrize(
    "change", [{"subtotals": subtotals.pack(subtotals.of_nothing(5, 8))}, {"pattern_bytes": 3}], ids=["sums", "pattern"]
)
def test_altered_subtotals_are_found(change):
    publish("lmp-rtd", prices(market="RTD", grain=Grain.FIVE_MINUTES))
    assert "All 4 publications are as they were published" in run("verify")
    DayBlock.objects.filter(report="lmp-rtd").update(**change)
    assert findings() == [f"lmp-rtd {DAY}: the subtotals kept with its rows were altered."]


def test_lost_rows_are_named():
    RecordBatch.objects.all().delete()
    [finding] = findings()
    assert finding.startswith("Publication 3: transmission-outages")
    assert finding.endswith("its rows were lost.")


def test_a_renamed_node_and_a_broken_block_are_found():
    Series.objects.filter(report="lmp-dam", number=1).update(key=["DAM", "C"])
    assert len(findings()) == 1
    DayBlock.objects.update(payload=b"\x00\x00\x04\x00\x00\x00junk")
    assert ["cannot be read" in finding for finding in findings()] == [True, True]


@pytest.mark.parametrize(
    ("sql", "finding"),
    [
        ("UPDATE publishing_publication SET reason = '' WHERE sequence = 2", "its ledger row was altered"),
        ("UPDATE publishing_publication SET published_at = '2020-01-01' WHERE sequence = 2", "ledger row was altered"),
        ("DELETE FROM publishing_publication WHERE sequence = 2", "has lost publications 2 to 2"),
        ("DELETE FROM publishing_publication WHERE sequence = 3", "has lost the publications of submission"),
    ],
)
def test_a_changed_ledger_is_found(sql, finding):
    tamper(sql)
    assert finding in findings()[0]


def test_an_earlier_head_must_still_be_in_the_chain():
    head = run("verify").split()[-1]
    publish("lmp-dam", prices(date(2026, 7, 1)))
    assert "All 4" in run("verify", "--head", head)
    assert "cut short or rewritten" in findings("--head", "00" * 32)[0]


def test_from_a_kept_head_only_what_came_later_is_checked():
    head = run("verify").split()[-1]
    publish("lmp-dam", prices(DAY - timedelta(days=9)))
    assert run("verify", "--from-head", head).startswith("All 1 later publications")

    DayBlock.objects.filter(trade_date=DAY - timedelta(days=9)).delete()
    with pytest.raises(CommandError, match="does not match"):
        run("verify", "--from-head", head)
    with pytest.raises(CommandError, match="does not match"):
        run("verify", "--from-head", "0" * 64)
