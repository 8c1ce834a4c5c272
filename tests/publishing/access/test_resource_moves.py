"""UNIT_1 is ACME's until DAY, and RIVAL's from the day after."""

import io
import zipfile
from datetime import timedelta

import pytest

from tests.publishing.access.steps import RESULTS
from tests.support import DAY, awards, body, csv_rows, json_rows, publish

AFTER = DAY + timedelta(days=1)


@pytest.fixture(autouse=True)
def moved(db, clock):
    publish("da-generation-results", awards("ACME", "UNIT_1", DAY, 11.0) + awards("RIVAL", "UNIT_1", AFTER, 22.0))


def seen(rows):
    return {(row["sc"], row["trade_date"], float(row["mw"])) for row in rows}


@pytest.mark.parametrize("query", ["", "resource=UNIT_1", f"start={DAY}&end={AFTER}", "as_of=2026-07-16T12:00Z"])
def test_each_keeps_only_its_own_dates(acme, rival, query):
    assert seen(json_rows(acme, f"{RESULTS}?limit=10&{query}")) == {("ACME", str(DAY), 11.0)}
    assert seen(csv_rows(rival.get(f"{RESULTS.replace('json', 'csv')}?{query}"))) == {("RIVAL", str(AFTER), 22.0)}


def test_the_others_dates_are_outside_coverage(acme, rival):
    for client, asked, own in [(acme, AFTER, DAY), (rival, DAY, AFTER)]:
        reply = client.get(f"{RESULTS}?resource=UNIT_1&date={asked}").json()
        assert reply["rows"] == []
        assert reply["why"]["code"] == "outside_coverage"
        assert f"from {own} to {own}" in reply["why"]["message"]
        archive = zipfile.ZipFile(io.BytesIO(body(client.get(f"/api/v1/cmri/all/results.zip?date={asked}"))))
        assert archive.namelist() == []


def test_a_later_correction_of_an_old_date_goes_to_the_old_owner(acme, rival):
    publish("da-generation-results", awards("ACME", "UNIT_1", DAY, 12.0), reason="Meter fix")
    assert seen(json_rows(acme, RESULTS)) == {("ACME", str(DAY), 12.0)}
    assert seen(json_rows(rival, RESULTS)) == {("RIVAL", str(AFTER), 22.0)}
    assert [row["trade_date"] for row in json_rows(rival, "/api/v1/publications/")] == [str(AFTER)]
