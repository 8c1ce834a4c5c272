"""D4: a preview delays no release, and locks are taken in one order, with the ledger's last."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest
from django.db import connection, transaction

from participants.bids import feed
from publishing import actions, calendar, derive, tasks
from publishing.declare.viewers import SYSTEM
from publishing.repairs import dependents, withdrawal
from publishing.support import locks
from tests.live import wait_until
from tests.participants.bids import market
from tests.record.steps import AWARDS, LATER, NINE, every_sc
from tests.record.test_dependents import TOTAL
from tests.support import DAY, awards, prices, publish, run, stored

NEXT_DAY = DAY + calendar.DAY
pytestmark = pytest.mark.usefixtures("transactional_db", "clock")


def in_a_session_of_its_own(pool, work):
    def run_and_close():
        try:
            return work()
        finally:
            connection.close()

    return pool.submit(run_and_close)


@contextmanager
def stopped_in(monkeypatch, module, name, work):
    """Start some work in another session, and keep it at its first call of a function."""
    original, is_there, may_go_on = getattr(module, name), threading.Event(), threading.Event()

    def stop(*arguments, **options):
        if not is_there.is_set():
            is_there.set()
            may_go_on.wait(60)
        return original(*arguments, **options)

    monkeypatch.setattr(module, name, stop)
    with ThreadPoolExecutor(1) as pool:
        job = in_a_session_of_its_own(pool, work)
        try:
            wait_until(lambda: is_there.is_set() or job.done(), 30)
            assert is_there.is_set(), job.result()
            yield
        finally:
            may_go_on.set()
        job.result()


def sessions_waiting():
    with connection.cursor() as cursor:
        return cursor.execute("SELECT count(*) FROM pg_locks WHERE NOT granted").fetchone()[0]


def register_nine():
    since = calendar.at(DAY.replace(month=1))
    entries = [dict(interval_start=since, sc=sc, resource=f"{sc}_1", resource_type="GEN", baa="CISO") for sc in NINE]
    publish("master-file-resources", entries)


def test_releases_go_on_during_a_preview(monkeypatch, clock):
    register_nine()
    first = publish(AWARDS, every_sc(NINE)).publications[0]
    derive.catch_up()
    publish(AWARDS, every_sc(NINE, NEXT_DAY), release_at=LATER)
    clock.set(LATER)

    def preview():
        return actions.withdraw(SYSTEM, [first.sequence], dry_run=True)

    with stopped_in(monkeypatch, dependents, "_digests", preview), connection.cursor() as cursor:
        cursor.execute("SET lock_timeout = 2000")
        tasks.release_due()
        publish(AWARDS, every_sc(NINE, ACME=7), reason="The same date as the preview's")
        derive.catch_up()
        cursor.execute("RESET lock_timeout")
        assert stored(TOTAL, NEXT_DAY).height > 0
        assert 807 in stored(TOTAL, DAY)["mw"].to_list()


def test_the_ledger_is_free_while_a_batch_with_a_cost_verified_bid_is_staged(monkeypatch, caller, clock):
    acme_sender = caller("sam", submits=["sc:ACME"])
    market.register({"resource": "ACME_1", "node": "N1", "baa": "CISO"})
    clock.set(market.eve("06:00"))
    market.default_bid(1234)
    assert market.statuses(market.send(acme_sender, market.bid(1200, [15]))) == ["VALID"]

    with stopped_in(monkeypatch, feed, "_transactions", feed.publish_due), transaction.atomic():
        assert locks.try_take("ledger")
    assert stored("cost-verified-bids")["price"].to_list() == [1200]


@pytest.mark.parametrize("stop", ["repair", "carry_out"])
def test_reassigning_one_date_of_a_file_while_both_are_corrected_makes_one_wait(monkeypatch, stop):
    both_dates = [row for day in (DAY, NEXT_DAY) for row in every_sc(NINE, day) + awards("RIVAL", "UNIT", day)]
    publish(AWARDS, both_dates)
    publish("lmp-dam", prices())

    def reassign():
        return actions.reassign(SYSTEM, ["UNIT"], NEXT_DAY, wrong=["RIVAL"], right=["ACME"], reason="It is ACME's")

    def correct():
        return publish(AWARDS, every_sc(NINE, CORE=7) + every_sc(NINE, NEXT_DAY, CORE=7), reason="Corrected")

    with ThreadPoolExecutor(1) as pool:
        with stopped_in(monkeypatch, withdrawal, stop, reassign):
            correction = in_a_session_of_its_own(pool, correct)
            wait_until(lambda: correction.done() or sessions_waiting(), 30)
        assert len(correction.result().publications) == 2

    assert set(stored(AWARDS, NEXT_DAY, resource=["UNIT"])["sc"]) == {"ACME"}
    assert set(stored(AWARDS, resource=["CORE_1"])["mw"]) == {7}
    assert "are as they were published" in run("verify")
