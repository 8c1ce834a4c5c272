import polars as pl
import pytest

from tests.support import DAY, awards, body, csv_rows, json_rows, publish

URL = "/api/v1/cmri/da-generation-results"


@pytest.fixture(autouse=True)
def both_have_awards(public):
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1", mw=98765.0))


def test_one_sc_cannot_see_anothers_rows(acme):
    assert {row["resource"] for row in csv_rows(acme.get(f"{URL}.csv"))} == {"ACME_1"}
    assert set(pl.read_parquet(body(acme.get(f"{URL}.parquet")))["sc"]) == {"ACME"}
    for extension in ("json", "xml"):
        response = acme.get(f"{URL}.{extension}?date={DAY}")
        assert b"RIVAL" not in body(response)
        assert "no-store" in response["Cache-Control"]


def test_an_operator_sees_both(operator):
    assert {row["sc"] for row in json_rows(operator, f"{URL}.json")} == {"ACME", "RIVAL"}


def test_no_credentials_is_401_and_no_grant_is_403(public, caller):
    assert public.get(f"{URL}.csv?nonsense=1").status_code == 401
    assert caller("outsider").get(f"{URL}.csv").status_code == 403


def test_naming_another_entity_is_403_whether_or_not_it_exists(acme):
    real, invented = (acme.get(f"{URL}.json?sc=ACME,{name}") for name in ("RIVAL", "NOBODY"))
    assert (real.status_code, real.content) == (403, invented.content)


def test_a_rivals_resource_is_as_unknown_as_an_invented_one(acme):
    real, invented = (acme.get(f"{URL}.json?resource={name}") for name in ("RIVAL_1", "RIVAL_2"))
    assert (real.status_code, real.json()["choices"]) == (400, ["ACME_1"])
    assert real.content.replace(b"RIVAL_1", b"RIVAL_2") == invented.content


def test_the_ledger_shows_each_its_own_publications(public, acme, operator):
    assert json_rows(public, "/api/v1/publications/") == []
    [own] = json_rows(acme, "/api/v1/publications/")
    assert (own["owners"], "submitter" in own) == (["sc:ACME"], False)
    assert [row["submitter"] for row in json_rows(operator, "/api/v1/publications/")] == ["test", "test"]


def test_a_private_report_is_not_served_under_the_public_section(acme):
    assert acme.get("/api/v1/oasis/da-generation-results.json").status_code == 404
