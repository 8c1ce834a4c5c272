"""GRIDPOST_REQUIRE_SIGN_IN."""

import pytest

from tests.markets.inside import crawling
from tests.support import DAY, body, prices, publish

ROWS = f"/api/v1/oasis/lmp-dam.csv?date={DAY}"
OASIS = "SingleZip?queryname=PRC_LMP&version=1&market_run_id=DAM&startdatetime=20260715T07:00-0000"
WITH_ARGUMENTS = [
    *(ROWS, "/oasis/", "/oasis/lmp-dam/", "/oasis/lmp-dam/names/?key=node", "/publications/1/"),
    *(f"/api/v1/files/lmp-dam/{DAY}.parquet", "/api/v1/changes/lmp-dam.csv?after=0", "/api/v1/publications/1/diff/"),
    *(f"/oasisapi/{OASIS}", f"/OASISAPI//{OASIS}", "/templates/lmp-dam.csv"),
]


@pytest.fixture
def closed(public, settings):
    publish("lmp-dam", prices())
    # A reply that was kept while the site was open must not be served now.
    assert b"HUB" in body(public.get(ROWS))
    settings.GRIDPOST_REQUIRE_SIGN_IN = True


def test_a_stranger_gets_nothing_but_the_way_in(closed, public):
    paths = [path for path in (*crawling.routes(), *WITH_ARGUMENTS) if not path.startswith(("/accounts/", "/admin/"))]
    paths = [path for path in paths if path not in ("/healthz", "/readyz", "/metrics")]
    assert {path: public.get(path).status_code for path in paths} == dict.fromkeys(paths, 401)
    assert public.post(ROWS).status_code == public.head(ROWS).status_code == 401
    assert public.get(ROWS, headers={"Authorization": "Bearer wrong"}).status_code == 401
    assert b"/accounts/login/?next=" in public.get("/oasis/lmp-dam/").content
    assert public.get("/accounts/login/").status_code == public.get("/healthz").status_code == 200


def test_any_account_reads_and_nobody_else_may_keep_the_reply(closed, caller, public):
    reader = caller("reader")
    public.force_login(reader.user, "django.contrib.auth.backends.ModelBackend")
    for client in (reader, public):
        response = client.get(ROWS)
        assert b"HUB" in body(response)
        assert response["Cache-Control"] == "no-store"
        assert "Access-Control-Allow-Origin" not in response
    assert b"Authorization: Bearer" in public.get("/oasis/lmp-dam/").content
