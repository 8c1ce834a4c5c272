import re
from pathlib import Path

import pytest
from django.test import Client

from publishing import gate
from publishing.api.problems import CODES, PROBLEM

ROWS = "/api/v1/oasis/lmp-dam.json"


@pytest.mark.parametrize(
    ("method", "url", "status", "code"),
    [
        ("GET", f"{ROWS}?nod=A", 400, "bad_parameter"),
        pytest.param("GET", f"{ROWS}?{'a&' * 1001}", 400, "bad_request", id="many-parameters"),
        ("GET", "/api/v1/cmri/da-generation-results.csv", 401, "not_signed_in"),
        ("GET", "/api/v1/nothing/", 404, "not_found"),
        ("GET", "/api/v2/", 404, "not_found"),
        ("DELETE", ROWS, 405, "method_not_allowed"),
        ("POST", ROWS, 415, "unsupported_media_type"),
    ],
)
def test_an_error_is_a_problem_with_a_code(public, method, url, status, code):
    response = public.generic(method, url)
    assert (response.status_code, response["Content-Type"], response.json()["code"]) == (status, PROBLEM, code)


def test_a_post_to_no_route_is_not_taken_for_a_forged_form(db):
    assert Client(enforce_csrf_checks=True).post("/api/v1/timeline/nonsense/").json()["code"] == "not_found"


def test_so_are_a_crash_and_a_wrong_host(public, monkeypatch, settings):
    monkeypatch.setattr(gate, "read", lambda *_: 1 / 0)
    assert Client(raise_request_exception=False).get(ROWS).json()["code"] == "server_error"
    settings.ALLOWED_HOSTS = ["localhost"]
    assert public.get(ROWS).json()["code"] == "bad_request"


def test_every_statuss_code_is_documented():
    documented = re.findall(r"`(\w+)`", (Path(__file__).parents[3] / "docs/api.md").read_text())
    assert set(CODES.values()) <= set(documented)
