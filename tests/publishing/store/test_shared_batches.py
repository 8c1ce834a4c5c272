"""A large hand-in's owners share stored batches. Each still reads, loses and keeps only its own rows."""

import polars as pl
import pytest

from benchmarks.market import Market
from publishing.models import RecordBatch
from publishing.repairs import pruning
from tests.record.steps import do, rows
from tests.support import DAY, publish, run, stored

SLUG = "rtd-advisory-schedules"


@pytest.fixture
def receipt(db, clock):
    given = Market(DAY, [f"N{n}" for n in range(100)], scs=2, resources=100).rtd(0)[SLUG]
    receipt = publish(SLUG, given.with_columns(pl.col("sc").replace({"SC000": "ACME", "SC001": "RIVAL"})))
    assert set(RecordBatch.objects.values_list("encoding", flat=True)) == {"parquet"}
    return receipt


def test_an_owner_reads_only_its_own(receipt, acme):
    own = rows(acme, SLUG, date=DAY)
    assert (len(own), {row["sc"] for row in own}) == (600, {"ACME"})


def test_deleting_one_owners_rows_leaves_the_others(receipt, operator, clock):
    kept = stored(SLUG, DAY, sc=["RIVAL"])
    [gone] = [publication for publication in receipt.publications if publication.owners == ["sc:ACME"]]
    do(operator, "withdraw", publications=[gone.sequence], reason="A slip")
    pruning.prune([gone], reason="Gone", submitter="test")

    assert stored(SLUG, DAY).equals(kept)
    assert sum(pl.read_parquet(bytes(batch.payload)).height for batch in RecordBatch.objects.all()) == kept.height
    assert "are as they were published" in run("verify")
