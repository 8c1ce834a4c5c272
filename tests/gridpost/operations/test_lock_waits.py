"""A request that gives up waiting for other work does not blame the database."""

import threading
from contextlib import contextmanager

import pytest
from django.db import OperationalError, connection, transaction

from gridpost import statements
from publishing.support import locks
from publishing.tracking import watch

SET_TIME = {"obligation": "dam-public", "time": "deadline", "rule": "D-1 14:00"}


@contextmanager
def held_by_other_work(take):
    is_held, is_done = threading.Event(), threading.Event()

    def work():
        with transaction.atomic():
            take()
            is_held.set()
            is_done.wait()
        connection.close()

    worker = threading.Thread(target=work)
    worker.start()
    try:
        assert is_held.wait(60)
        yield
    finally:
        is_done.set()
        worker.join()


def lock_the_rules():
    connection.cursor().execute("LOCK TABLE timeline_rulechange IN SHARE MODE")


@pytest.mark.parametrize("take", [lambda: locks.take(watch.LOCK), lock_the_rules])
def test_a_wait_that_runs_out_is_busy_and_can_be_tried_again(operator, take):
    def set_time():
        return operator.post("/api/v1/timeline/set/", SET_TIME, "application/json")

    operator.raise_request_exception = False
    connection.cursor().execute("SET LOCAL lock_timeout = 50")
    with held_by_other_work(take):
        reply = set_time()
    assert (reply.status_code, reply.json()["code"], reply["Retry-After"]) == (503, "busy", "5")
    assert set_time().status_code == 200


def test_a_statement_that_runs_out_of_time_is_a_wait_only_if_it_was_taking_locks(db):
    def fails_as_a_wait(step):
        with pytest.raises(OperationalError) as failure, transaction.atomic():
            connection.cursor().execute("SET LOCAL statement_timeout = 300")
            step()
        return locks.is_failed_wait(failure.value)

    with held_by_other_work(lambda: locks.take("other work")):
        assert fails_as_a_wait(lambda: locks.take("other work"))
    assert not fails_as_a_wait(lambda: connection.cursor().execute("SELECT pg_sleep(60)"))


def test_a_web_process_gives_up_on_a_lock_before_the_statement(db, monkeypatch):
    monkeypatch.setitem(connection.settings_dict, "SESSION", dict(connection.settings_dict["SESSION"]))
    monkeypatch.setitem(connection.settings_dict, "NEEDS_PRIMARY", False)
    statements.limit_statements(statements.WEB_STATEMENT_SECONDS)
    fresh = connection.copy()
    try:
        asked = "SELECT current_setting('lock_timeout'), current_setting('statement_timeout')"
        assert fresh.cursor().execute(asked).fetchone() == ("54s", "1min")
    finally:
        fresh.close()
