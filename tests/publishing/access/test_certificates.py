from urllib.parse import quote

import pytest
from django.core.management import CommandError
from django.urls import reverse

from publishing.access.models import AuditEvent, Certificate
from tests.publishing.access.authority import issue, needs_openssl
from tests.publishing.access.steps import browser, is_signed_in, owners_read
from tests.support import run

pytestmark = needs_openssl


@pytest.fixture(scope="module")
def pem(tmp_path_factory):
    return issue(tmp_path_factory.mktemp("certificates"), "alice")


@pytest.fixture
def passed_on(pem, settings):
    """The headers of a trusted proxy that has verified the certificate."""
    settings.GRIDPOST_CLIENT_CERTIFICATES, settings.GRIDPOST_TRUSTED_PROXIES = True, ("127.0.0.1",)
    return {"X-Client-Verify": "SUCCESS", "X-Client-Certificate": quote(pem.read_text())}


@pytest.fixture
def holder(alice, results, pem, passed_on):
    run("user", "certificate", "alice", pem)
    client = browser(headers=passed_on)
    assert owners_read(client) == {"ACME"}
    return client


def test_the_headers_are_ignored_with_the_mode_off(holder, settings):
    settings.GRIDPOST_CLIENT_CERTIFICATES = False
    assert owners_read(holder) == 401


def test_the_headers_are_ignored_from_anyone_but_the_proxy(holder):
    assert owners_read(holder, REMOTE_ADDR="203.0.113.5", headers={"X-Forwarded-For": "127.0.0.1"}) == 401


@pytest.mark.parametrize(
    "changed",
    [
        {"X-Client-Verify": "FAILED:certificate has expired"},
        {"X-Client-Verify": "NONE"},
        {"X-Client-Certificate": ""},
        {"X-Client-Certificate": "-----BEGIN CERTIFICATE-----%0AAAAA%0A-----END CERTIFICATE-----"},
    ],
)
def test_an_unverified_or_garbled_certificate_is_nobody(holder, changed):
    assert owners_read(holder, headers=changed) == 401


@pytest.mark.parametrize(("command", "status"), [(["revoke", "alice", "sc:ACME"], 403), (["disable", "alice"], 401)])
def test_revoking_takes_effect_on_the_next_request(holder, command, status):
    run("user", *command)
    assert owners_read(holder) == status


def test_an_unregistered_certificate_is_refused_on_the_trail(results, passed_on):
    assert owners_read(browser(headers=passed_on)) == 401
    assert AuditEvent.objects.filter(action="refused", detail__startswith="certificate ").count() == 1


def test_it_opens_neither_the_account_pages_nor_admin(holder, alice):
    alice.is_staff = True
    alice.save()
    assert not is_signed_in(holder)
    assert holder.get("/admin/").status_code == 302


def test_another_site_cannot_make_a_browser_write_with_it(operator, pem, passed_on):
    run("user", "certificate", "olive", pem)
    client = browser(headers=passed_on, enforce_csrf_checks=True)
    assert client.post("/api/v1/publications/", headers={"Origin": "https://elsewhere.example"}).status_code == 403
    assert "no file" in client.post("/api/v1/publications/").json()["detail"]


def test_a_person_registers_the_one_they_present_and_removes_it(alice, rival, results, passed_on):
    client, script = browser(alice, headers=passed_on), browser(headers=passed_on)
    assert b"Register this certificate" in client.get(reverse("account")).content
    client.post(reverse("certificate_add"))
    assert owners_read(script) == {"ACME"}
    removal = reverse("certificate_remove", args=[Certificate.objects.get().pk])
    assert browser(rival.user).post(removal).status_code == 404
    client.post(removal)
    assert owners_read(script) == 401


def test_an_operator_registers_one_in_admin(operator, alice, results, pem, passed_on):
    client, path = browser(operator.user), reverse("admin:access_certificate_add")
    assert b"not a certificate" in client.post(path, {"user": alice.pk, "pem": "nonsense"}).content
    client.post(path, {"user": alice.pk, "pem": pem.read_text()})
    assert owners_read(browser(headers=passed_on)) == {"ACME"}
    assert b"already registered" in client.post(path, {"user": operator.user.pk, "pem": pem.read_text()}).content


def test_the_command_says_what_is_wrong(holder, rival, pem):
    for file, message in [(pem, "already"), (pem.with_suffix(".key"), "not a certificate"), ("none", "Cannot read")]:
        with pytest.raises(CommandError, match=message):
            run("user", "certificate", "rob", file)
