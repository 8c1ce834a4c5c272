from datetime import timedelta

import polars as pl
import pytest

from oasis.derivations import pseudonyms as masking
from oasis.derivations.pseudonyms import pseudonyms
from publishing import derive, tasks
from publishing.models import Draft, Fact, Publication
from publishing.repairs import pruning
from publishing.staging import release_due
from tests.oasis.derivations.market import give, shown
from tests.support import body, instant

NEW_YEAR, TRADE_DATE = instant("2024-01-01T08:00Z"), "2024-01-01"
OPENS = instant("2024-03-31T07:00Z")
PHYSICAL = dict(resource_type="GENERATOR", resource="ACME_1")
VIRTUAL = dict(resource_type="VIRTUAL", node="SECRET_NODE", supply_demand="SUPPLY")
CURVE = [dict(segment=1, mw=50, price=31), dict(segment=2, mw=10, price=20), dict(segment=2, mw=10, price=20)]


def bid(rows=CURVE, **changes):
    shared = dict(interval_start=NEW_YEAR, market="DAM", sc="ACME", product="EN", bid_status="CLEAN", submitted_by="SC")
    give("sibr-transactions", rows, **shared | changes)


def released(client, slug, *columns):
    shown(client, slug, "mw", day=TRADE_DATE)
    release_due()
    return shown(client, slug, *columns, day=TRADE_DATE)


@pytest.mark.parametrize(("slug", "kind"), [("public-bids", PHYSICAL), ("public-convergence-bids", VIRTUAL)])
def test_bids_open_after_ninety_days_though_the_private_report_has_expired(public, acme, clock, slug, kind):
    clock.set(NEW_YEAR)
    bid(**kind)
    assert released(public, slug, "mw") == []
    clock.set(OPENS - timedelta(seconds=1))
    assert released(public, slug, "mw") == []
    assert public.get(f"/api/v1/publications/?report={slug}").json()["rows"] == []
    clock.set(OPENS)
    assert released(public, slug, "mw", "price") == [(50, 31), (10, 20), (10, 20)]
    assert acme.get(f"/api/v1/cmri/sibr-transactions.json?date={TRADE_DATE}").json()["rows"] == []
    for url in (f"/api/v1/oasis/{slug}.csv?date={TRADE_DATE}", f"/api/v1/publications/?report={slug}"):
        assert [name for name in (b"ACME", b"SECRET_NODE") if name in body(public.get(url))] == []


def test_bids_outlive_the_pruning_of_their_source_and_a_stray_bid_after_it(public, clock):
    clock.set(NEW_YEAR)
    bid(**PHYSICAL)
    assert released(public, "public-bids", "mw") == []
    clock.advance(timedelta(days=30))
    pruning.prune(list(Publication.objects.filter(report="sibr-transactions")), reason="expired", submitter="test")
    bid([dict(mw=1)], **PHYSICAL | {"sc": "BOLT", "resource": "BOLT_1"})
    clock.set(OPENS)
    assert released(public, "public-bids", "mw") == [50, 10, 10]


def test_only_the_last_clean_bid_is_published(public, clock):
    clock.set(NEW_YEAR)
    bid(**PHYSICAL)
    bid(**PHYSICAL | {"resource": "ACME_2"})
    assert released(public, "public-bids", "mw") == []
    bid([dict(self_schedule_mw=77)], **PHYSICAL)
    bid(**PHYSICAL | {"resource": "ACME_2"}, bid_status="REJECTED")
    clock.set(OPENS)
    columns = ("self_schedule_mw", "self_schedule_start", "curve_start")
    assert released(public, "public-bids", *columns) == [(77, "2024-01-01T08:00:00Z", None)]


def test_rows_are_in_the_order_of_their_pseudonyms(public):
    bid([dict(resource=f"UNIT_{n:02}", mw=n) for n in range(30)], resource_type="GENERATOR")
    numbers, by_name = zip(*released(public, "public-bids", "pseudo_resource", "mw"), strict=True)
    assert list(numbers) == sorted(set(numbers))
    assert list(by_name) != sorted(by_name)


def test_a_pseudonym_is_stable_but_depends_on_the_secret_and_the_kind(db):
    names = pl.Series(["ACME", "BOLT"])
    first = pseudonyms("sc", names).to_list()
    assert pseudonyms("sc", names.reverse()).to_list() == first[::-1]
    assert set(pseudonyms("resource", names)).isdisjoint(first)
    assert not Fact.objects.filter(value__contains="ACME").exists()
    Fact.objects.all().delete()
    assert set(pseudonyms("sc", names)).isdisjoint(first)


def test_names_that_draw_one_number_are_kept_apart_for_good(db, monkeypatch):
    monkeypatch.setattr(masking, "NUMBERS", range(60))
    names = pl.Series([f"UNIT_{n}" for n in range(50)])
    early = pseudonyms("resource", names[25:]).to_list()
    every = pseudonyms("resource", names).to_list()
    assert len(set(every)) == 50
    assert every[25:] == early


@pytest.mark.parametrize(("slug", "kind"), [("public-bids", PHYSICAL), ("public-convergence-bids", VIRTUAL)])
def test_valid_and_modified_bids_are_clean_at_the_close(public, slug, kind):
    statuses = ["VALID", "MODIFIED", "REJECTED", "CONDITIONALLY_VALID"]
    rows = [dict(sc=f"SC{n}", mw=n, bid_status=status) for n, status in enumerate(statuses, start=1)]
    both = [dict(sc="BOTH", mw=8, bid_status="VALID"), dict(sc="BOTH", mw=9, bid_status="CLEAN")]
    bid(rows + both, **kind)
    assert sorted(released(public, slug, "mw")) == [1, 2, 9]


def test_a_worker_rests_after_a_slow_day_of_bids_and_then_takes_the_changes_together(public, clock, monkeypatch):
    monkeypatch.setattr(derive, "SLOW_SECONDS", 0)
    monkeypatch.setattr(derive, "_resting_until", {})
    clock.set(NEW_YEAR)
    for sc in ("ACME", "BOLT"):
        bid(**PHYSICAL | {"sc": sc, "resource": f"{sc}_1"})
        tasks.derive_reports()
    assert Draft.objects.get(report="public-bids", status="waiting").rows == 1

    derive._resting_until.clear()
    tasks.derive_reports()
    assert Draft.objects.get(report="public-bids", status="waiting").rows == 2
