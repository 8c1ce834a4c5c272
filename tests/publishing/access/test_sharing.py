import pytest

from tests.publishing.access.steps import RESULTS, browser
from tests.support import prices, publish

PUBLIC = [
    "/api/v1/oasis/lmp-dam.csv",
    "/api/v1/oasis/lmp-dam.json?node=NONE",
    "/api/v1/reports/",
    "/oasisapi/SingleZip",
]
BY_VIEWER = ["/api/v1/publications/", "/api/v1/timeline/?date=2026-07-15"]
PREFLIGHT = {"Origin": "https://elsewhere.example", "Access-Control-Request-Method": "GET"}


@pytest.fixture(autouse=True)
def some_prices(db, clock):
    publish("lmp-dam", prices())


def is_private(response):
    has_cors = any(name.lower().startswith("access-control") for name in response.headers)
    return response.get("Cache-Control") == "no-store" and not has_cors and "ETag" not in response


@pytest.mark.parametrize("path", PUBLIC + BY_VIEWER)
def test_any_origin_may_read_a_public_reply_and_it_sets_no_cookie(public, path):
    response = public.get(path)
    assert response["Access-Control-Allow-Origin"] == "*"
    assert "Access-Control-Allow-Credentials" not in response
    assert not response.cookies


def test_an_anonymous_request_costs_no_query(public, django_assert_num_queries):
    with django_assert_num_queries(0):
        assert public.get("/api/v1/reports/").status_code == 200


def test_a_script_with_a_token_can_still_revalidate_public_rows(acme):
    etag = acme.get(PUBLIC[0])["ETag"]
    assert acme.get(PUBLIC[0], headers={"If-None-Match": etag}).status_code == 304


@pytest.mark.parametrize("path", [*BY_VIEWER, RESULTS, f"{RESULTS}?sc=RIVAL", f"{RESULTS}?x=1", "/", "/nowhere/"])
def test_a_reply_to_someone_signed_in_is_private(acme, path):
    assert is_private(acme.get(path))
    assert is_private(browser(acme.user).get(path))


@pytest.mark.parametrize("path", [RESULTS, "/api/v1/publications/?report=da-generation-results", "/accounts/login/"])
def test_refusals_and_sign_in_are_private(public, path):
    assert is_private(public.get(path))


def test_a_cache_does_not_give_the_anonymous_ledger_to_someone_signed_in(public):
    assert {"Authorization", "Cookie"} <= set(public.get(BY_VIEWER[0])["Vary"].split(", "))


def test_a_preflight_admits_public_routes_and_never_a_token(public):
    allowed = public.options(PUBLIC[0], headers=PREFLIGHT)
    assert (allowed.status_code, allowed["Access-Control-Allow-Origin"]) == (204, "*")
    assert "authorization" not in allowed["Access-Control-Allow-Headers"].lower()
    assert is_private(public.options(RESULTS, headers=PREFLIGHT))
