"""Each kind of email, through a real SMTP server on loopback that demands STARTTLS and a password."""

import email
import email.policy
import re
import ssl
import subprocess
from datetime import timedelta
from types import SimpleNamespace

import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from django.urls import reverse

from publishing.access import tasks
from publishing.timeline import alerts
from publishing.timeline.models import Alert
from tests.live import free_port
from tests.publishing.access.steps import browser
from tests.support import run

pytestmark = pytest.mark.slow


class Mailbox(list):
    async def handle_DATA(self, server, session, envelope):
        message = email.message_from_bytes(envelope.content, policy=email.policy.default)
        self.append(SimpleNamespace(to=envelope.rcpt_tos, subject=message["Subject"], body=message.get_content()))
        return "250 OK"


def check_password(server, session, envelope, mechanism, given):
    return AuthResult(success=(given.login, given.password) == (b"gridpost", b"its secret"), handled=False)


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("smtp")
    command = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out cert.pem -subj /CN=mail"
    subprocess.run([*command.split(), "-addext", "subjectAltName=IP:127.0.0.1"], cwd=folder, check=True)
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    tls.load_cert_chain(folder / "cert.pem", folder / "key.pem")
    demands = {"tls_context": tls, "require_starttls": True, "auth_required": True, "authenticator": check_password}
    controller = Controller(Mailbox(), "127.0.0.1", free_port(), ready_timeout=60, **demands)
    controller.certificate = folder / "cert.pem"
    controller.start()
    yield controller
    controller.stop()


@pytest.fixture
def received(server, settings, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(server.certificate))
    settings.GRIDPOST_SITE_URL = "http://testserver"
    settings.EMAIL_BACKEND = "django.core.mail.backends.smtp.EmailBackend"
    settings.EMAIL_HOST, settings.EMAIL_PORT = "127.0.0.1", server.port
    settings.EMAIL_HOST_USER, settings.EMAIL_HOST_PASSWORD = "gridpost", "its secret"
    server.handler.clear()
    return server.handler


def invite(administrator):
    return administrator.post(reverse("people", args=[administrator.entity.pk]), {"email": "bo@acme.example"})


def test_an_invitation_and_a_reset_arrive_with_links_that_work(received, administrator, alice):
    invite(administrator)
    browser().post(reverse("password_reset"), {"email": alice.email})
    assert [message.to for message in received] == [["bo@acme.example"], [alice.email]]
    for message in received:
        assert b"password" in browser().get(re.search(r"http://\S+", message.body)[0], follow=True).content


def test_a_service_accounts_warning_reaches_its_team_and_its_administrators(received, db, clock):
    run("user", "add", "ada", "--admin", "sc:ACME", "--email", "ada@acme.example")
    run("user", "add", "rob", "--admin", "sc:RIVAL", "--email", "rob@rival.example")
    run("user", "add", "etl", "--service", "--grant", "sc:ACME", "--email", "data@acme.example")
    run("token", "etl", "--days", 3, "--label", "Übersicht")
    clock.advance(timedelta(days=2))
    tasks.warn_of_expiring_tokens()
    assert [message.to for message in received] == [["ada@acme.example"], ["data@acme.example"]]
    assert "Übersicht" in received[0].body


def test_an_alert_waits_while_the_password_is_wrong(received, administrator, settings, clock):
    settings.GRIDPOST_ALERT_EMAILS, settings.EMAIL_HOST_PASSWORD = ("desk@market.example",), "wrong"
    alerts.raise_alert("late", "Prices are late", "They were due at one.")
    alerts.deliver()
    assert b"No email was sent" in invite(administrator).content
    assert (received, Alert.objects.get().delivered_at) == ([], None)
    settings.EMAIL_HOST_PASSWORD = "its secret"
    clock.advance(timedelta(minutes=1))
    alerts.deliver()
    assert [(message.to, "Prices are late" in message.subject) for message in received] == [
        (["desk@market.example"], True)
    ]
