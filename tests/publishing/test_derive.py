from dataclasses import replace
from datetime import date

import polars as pl
import pytest

from publishing import derive, tasks
from publishing.declare.catalogue import REPORTS
from publishing.models import Draft, Publication
from publishing.repairs import pruning, withdrawal
from tests.support import prices, publish, stored

TOMORROW = date(2026, 7, 17)


@pytest.fixture(autouse=True)
def doubled(public, monkeypatch):
    """An embargoed report derived from one that is not."""
    source = replace(REPORTS["lmp-dam"], slug="source", checks=(), market_result=False, obligations=())
    output = replace(source, slug="doubled", market_result=True)

    def compute(day):
        return derive.rows_on(source, day).select("interval_start", "market", "node", pl.col("lmp") * 2)

    for report in (source, output):
        monkeypatch.setitem(REPORTS, report.slug, report)
    derivation = derive.Derivation(output=output, inputs=(source,), compute=compute)
    monkeypatch.setattr(derive, "DERIVATIONS", {"doubled": derivation})


def first_hour():
    tasks.derive_reports()
    return stored("doubled").filter(hour_ending=1).select("node", "lmp").rows()


def test_a_corrected_input_republishes_and_names_the_cause():
    publish("source", prices())
    assert first_hour() == [("HUB", 63)]
    publish("source", prices(energy=40.0), reason="A bad meter")
    assert first_hour() == [("HUB", 83)]
    assert (
        Publication.objects.latest("sequence").reason
        == "Derived after source was corrected (publication 3: A bad meter)"
    )


def test_loaded_rows_are_neither_overwritten_nor_removed():
    publish("doubled", prices(nodes=["HUB", "ONLY_LOADED"]))
    publish("source", prices(nodes=["HUB", "NEW"]))
    assert first_hour() == [("HUB", 31.5), ("NEW", 63), ("ONLY_LOADED", 31.5)]


def test_a_withdrawn_input_takes_its_derived_rows_with_it_but_a_pruned_one_does_not():
    withdrawn, pruned = (publish("source", prices(nodes=[node])).publications for node in "AB")
    assert len(first_hour()) == 2
    withdrawal.withdraw(withdrawn, reason="Wrong node", submitter="test")
    assert first_hour() == [("B", 63)]
    pruning.prune(pruned, reason="Expired", submitter="test")
    assert (stored("source").height, first_hour()) == (0, [("B", 63)])


def test_derived_rows_wait_for_their_own_embargo_and_only_the_latest_go_out(clock):
    publish("source", prices(TOMORROW, nodes=["A", "B"]))
    assert first_hour() == []
    publish("source", prices(TOMORROW, nodes=["B"]), replace=True, reason="No A")
    assert first_hour() == []
    assert list(Draft.objects.order_by("pk").values_list("status", flat=True)) == ["cancelled", "waiting"]
    clock.set("2026-07-16T17:00Z")
    tasks.release_due()
    assert first_hour() == [("B", 63)]
