from dataclasses import replace
from datetime import timedelta

import pytest

from publishing.declare import AfterTradeDate
from publishing.declare.catalogue import REPORTS
from publishing.repairs import withdrawal
from tests.support import DAY, awards, body, csv_rows, prices, publish

URL = f"/api/v1/oasis/lmp-dam.csv?date={DAY}"


@pytest.fixture
def first(public):
    return publish("lmp-dam", prices()).publications


def energy(client):
    return [row["energy"] for row in csv_rows(client.get(URL))[:1]]


def test_a_repeat_is_the_same_reply_for_one_query(public, first, django_assert_num_queries):
    made = public.get(URL)
    with django_assert_num_queries(1):
        again = public.get(URL)
    assert (body(again), again["ETag"], again["Content-Disposition"]) == (
        body(made),
        made["ETag"],
        made["Content-Disposition"],
    )


def test_the_etag_outlasts_other_days_publications(public, first):
    etag = public.get(URL)["ETag"]
    publish("lmp-dam", prices(DAY - timedelta(1)))
    assert public.get(URL, headers={"If-None-Match": etag}).status_code == 304


def test_a_kept_reply_does_not_outlive_a_correction_or_a_withdrawal(public, first):
    etag = public.get(URL)["ETag"]
    correction = publish("lmp-dam", prices(energy=40.0), reason="A bad meter").publications
    assert public.get(URL, headers={"If-None-Match": etag}).status_code == 200
    assert energy(public) == ["40"]
    withdrawal.withdraw(correction, reason="It was a good meter", submitter="test")
    assert energy(public) == ["30"]
    withdrawal.withdraw(first, reason="Wrong day", submitter="test")
    assert energy(public) == []


def test_a_kept_reply_does_not_outlive_retention(public, clock, monkeypatch):
    monkeypatch.setitem(REPORTS, "lmp-dam", replace(REPORTS["lmp-dam"], retention=AfterTradeDate(1)))
    publish("lmp-dam", prices())
    assert energy(public) == ["30"]
    clock.advance(timedelta(days=1))
    assert energy(public) == []


def test_private_replies_are_never_kept(acme, settings):
    publish("da-generation-results", awards())
    response = acme.get("/api/v1/cmri/da-generation-results.csv")
    assert len(csv_rows(response)) == 24
    assert ("ETag" in response, settings.CACHE_DIR.exists()) == (False, False)


def test_the_cache_stays_within_its_room(public, first, settings):
    settings.GRIDPOST_CACHE_BYTES = 20_000
    for hour in range(10, 22):
        body(public.get(f"/api/v1/oasis/lmp-dam.csv?start=2026-07-15T{hour}:00Z"))
    assert 0 < sum(max(file.stat().st_size, 4096) for file in settings.CACHE_DIR.iterdir()) <= 20_000
