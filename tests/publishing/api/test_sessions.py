"""Writes to the API from a signed-in browser."""

from django.test import Client

from tests.support import stored

ROWS = "interval_start,market,node,lmp\n2026-07-15T07:00Z,DAM,HUB,1\n"
TOKEN = "a" * 32


def test_a_session_submits_a_file_only_with_its_csrf_token(operator):
    browser = Client(enforce_csrf_checks=True)
    browser.force_login(operator.user, "django.contrib.auth.backends.ModelBackend")
    browser.cookies["csrftoken"] = TOKEN

    def post(**headers):
        return browser.post("/api/v1/publications/?report=lmp-dam", ROWS, content_type="text/csv", headers=headers)

    assert post().status_code == 403
    assert post(x_csrftoken=TOKEN).status_code == 201
    assert stored("lmp-dam").height == 1
