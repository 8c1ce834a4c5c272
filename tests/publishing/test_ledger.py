import threading
from datetime import timedelta

import pytest
from django.db import IntegrityError, connection, transaction

from publishing.models import Publication
from publishing.repairs import withdrawal
from publishing.support.faults import Refused
from tests.support import DAY, prices, publish, stored


@pytest.mark.parametrize(
    "sql",
    [
        "UPDATE publishing_publication SET reason = 'Nothing to see'",
        "UPDATE publishing_submission SET submitter = 'someone else'",
        "DELETE FROM publishing_publication",
        "SET CONSTRAINTS ALL IMMEDIATE; SET gridpost.allow_truncate = off; TRUNCATE publishing_publication CASCADE",
    ],
)
def test_the_database_refuses_changes_to_the_ledger(public, sql):
    publish("lmp-dam", prices())
    with pytest.raises(IntegrityError, match="cannot be changed"), transaction.atomic(), connection.cursor() as cursor:
        cursor.execute(sql)


def test_time_never_runs_backwards_along_the_ledger(public, clock):
    [first] = publish("lmp-dam", prices(nodes=["A"])).publications
    clock.advance(timedelta(seconds=-5))
    [second] = publish("lmp-dam", prices(nodes=["B"])).publications
    assert second.published_at == first.published_at


def test_a_release_is_withdrawn_once_and_with_a_reason(public):
    releases = publish("lmp-dam", prices()).publications
    with pytest.raises(Refused, match="needs a reason"):
        withdrawal.withdraw(releases, reason=" ", submitter="test")
    withdrawal.withdraw(releases, reason="Wrong day", submitter="test")
    with pytest.raises(Refused, match="already has a withdrawal"):
        withdrawal.withdraw(releases, reason="Again", submitter="test")


def test_with_writers_racing_a_poller_misses_nothing_and_a_doubled_file_lands_once(transactional_db):
    def write(order):
        try:
            for n in order:
                publish("lmp-dam", prices(DAY - timedelta(n % 3), nodes=[f"N{n}"]))
        finally:
            connection.close()

    writers = [threading.Thread(target=write, args=[order]) for order in (range(6), range(6), range(5, -1, -1))]
    for writer in writers:
        writer.start()
    seen = [0]
    while True:
        finished = not any(writer.is_alive() for writer in writers)
        seen += (
            Publication.objects.filter(sequence__gt=seen[-1]).order_by("sequence").values_list("sequence", flat=True)
        )
        if finished:
            break
    assert seen == list(range(7))
    assert stored("lmp-dam").height == 6 * 24
