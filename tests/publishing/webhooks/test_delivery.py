import json
import socket
import ssl
import subprocess
from datetime import timedelta
from shutil import which

import pytest
from standardwebhooks import Webhook

from publishing.access.models import AuditEvent
from publishing.timeline import models
from tests.publishing.timeline.support import run_tasks
from tests.record.steps import load, withdraw
from tests.support import awards, instant, json_rows, prices, publish

HOOKS = "/api/v1/webhooks/"


def subscribe(client, url, *reports, expect=201):
    response = client.post(HOOKS, {"url": url, "reports": reports or ["lmp-dam"]}, content_type="application/json")
    assert response.status_code == expect, response.content
    return response.json()


def deliver():
    run_tasks("publishing.timeline.tasks.deliver_webhooks")


def received(receiver, field="sequence"):
    return [json.loads(body)["data"][field] for _, _, body in receiver.seen]


def test_early_hints_before_the_answer_are_no_failure(acme, receiver):
    receiver.interim = b"HTTP/1.1 103 Early Hints\r\n\r\n"
    subscribe(acme, receiver.url)
    publish("lmp-dam", prices())
    publish("lmp-dam", prices(energy=1), reason="Bad input")
    deliver()
    assert len(set(received(receiver))) == 2


def test_each_later_publication_is_sent_once_signed_and_as_the_feed_shows_it(acme, receiver):
    publish("lmp-dam", prices())
    hook = subscribe(acme, receiver.url)
    publish("lmp-dam", prices(energy=1), reason="Bad input")
    publish("da-generation-results", awards())
    deliver()
    deliver()
    ((path, headers, body),) = receiver.seen
    message = Webhook(hook["secret"]).verify(body, headers)
    assert (path, message["type"]) == ("/in?from=gridpost", "publication.release")
    assert [message["data"]] == json_rows(acme, "/api/v1/publications/?report=lmp-dam&after=1")
    assert "secret" not in json_rows(acme, HOOKS)[0]


def test_a_rivals_and_held_publications_are_not_sent(acme, receiver):
    subscribe(acme, receiver.url, "da-generation-results")
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1"))
    publish("da-generation-results", awards(resource="ACME_2"), release_at=instant("2026-08-01T00:00Z"))
    audited = AuditEvent.objects.filter(actor="alice").count()
    deliver()
    assert received(receiver, "owners") == [["sc:ACME"]]
    assert AuditEvent.objects.filter(actor="alice").count() == audited + 1


def test_a_release_withdrawn_before_delivery_is_never_announced(acme, operator, receiver):
    subscribe(acme, receiver.url, "da-generation-results")
    withdraw(operator, load(operator, "da-generation-results", awards()))
    deliver()
    assert "release" not in received(receiver, "kind")
    load(operator, "da-generation-results", awards(mw=5.0))
    deliver()
    assert received(receiver, "kind").count("release") == 1


def test_rights_are_judged_at_delivery(acme, rival, receiver):
    for client in (acme, rival):
        subscribe(client, receiver.url, "da-generation-results")
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1"))
    acme.user.grants.all().delete()
    rival.user.is_active = False
    rival.user.save()
    deliver()
    assert receiver.seen == []


def test_a_failure_is_retried_with_backoff_under_one_id_and_later_messages_wait(acme, receiver, clock):
    subscribe(acme, receiver.url)
    publish("lmp-dam", prices() + prices(market="RUC"))
    receiver.status, counts = 500, []
    for seconds in (0, 4, 1, 9, 1):
        clock.advance(timedelta(seconds=seconds))
        deliver()
        counts.append(len(receiver.seen))
    assert counts == [1, 1, 2, 2, 3]
    assert json_rows(acme, HOOKS)[0]["last_error"] == "The receiver answered 500."
    receiver.status = 200
    clock.advance(timedelta(seconds=20))
    deliver()
    assert received(receiver) == [1, 1, 1, 1, 2]
    assert len({headers["webhook-id"] for _, headers, _ in receiver.seen}) == 2


@pytest.mark.parametrize(("status", "attempts"), [(410, 82), (500, 1)])
def test_a_paused_webhook_resumes_where_it_stopped(acme, receiver, clock, settings, status, attempts):
    settings.GRIDPOST_WEBHOOK_ATTEMPTS, receiver.status = attempts, status
    hook = subscribe(acme, receiver.url)
    publish("lmp-dam", prices())
    deliver()
    clock.advance(timedelta(days=1))
    deliver()
    assert (received(receiver), json_rows(acme, HOOKS)[0]["paused"]) == ([1], True)
    receiver.status = 200
    acme.post(f"{HOOKS}{hook['id']}/resume/")
    deliver()
    assert received(receiver) == [1, 1]


@pytest.mark.parametrize(
    ("header", "least", "most"),
    [
        ("120", 120, 132),
        ("Thu, 16 Jul 2026 12:10:00 GMT", 600, 660),
        ("9" * 30, 86_400, 95_040),
        *((unusable, 4.5, 5) for unusable in ("1", "-3", "soon", "9" * 5000, "Thu, 16 Jul 2020 12:10:00 GMT")),
    ],
    ids=lambda value: str(value)[:30],
)
def test_retries_heed_retry_after_and_are_spread_out(acme, receiver, clock, header, least, most):
    receiver.status, receiver.retry_after = 429, header
    for _ in range(2):
        subscribe(acme, receiver.url)
    publish("lmp-dam", prices())
    deliver()
    first, second = ((hook.retry_at - clock.now).total_seconds() for hook in models.Webhook.objects.all())
    assert least <= min(first, second) < max(first, second) <= most


@pytest.mark.parametrize("address", ["alice@example.org", ""])
def test_a_pause_is_emailed_to_the_owner_or_else_raised_with_operators(caller, receiver, settings, mailoutbox, address):
    settings.GRIDPOST_SITE_URL, receiver.status = "http://testserver", 410
    hook = subscribe(caller("alice", email=address), receiver.url)
    publish("lmp-dam", prices())
    deliver()
    deliver()
    [told] = [*mailoutbox, *models.Alert.objects.all()]
    assert getattr(told, "to", [""]) == [address]
    assert "answered 410" in told.body
    assert f"{HOOKS}{hook['id']}/resume/" in told.body
    assert "from=gridpost" not in told.subject + told.body
    assert AuditEvent.objects.filter(action="webhook paused").count() == 1


def test_a_redirect_is_a_failure_and_is_not_followed(acme, receiver):
    receiver.status = 307
    subscribe(acme, receiver.url)
    publish("lmp-dam", prices())
    deliver()
    assert (len(receiver.seen), json_rows(acme, HOOKS)[0]["failures"]) == (1, 1)


def test_a_receiver_that_never_finishes_is_hung_up_on(acme, receiver, settings):
    settings.GRIDPOST_WEBHOOK_SECONDS, receiver.status = 0.2, None
    subscribe(acme, receiver.url)
    publish("lmp-dam", prices())
    deliver()
    assert "did not answer" in json_rows(acme, HOOKS)[0]["last_error"]


def test_the_address_is_checked_again_at_delivery(acme, receiver, settings):
    subscribe(acme, receiver.url)
    settings.GRIDPOST_WEBHOOK_NETWORKS = ()
    publish("lmp-dam", prices())
    deliver()
    assert (receiver.seen, json_rows(acme, HOOKS)[0]["failures"]) == ([], 1)
    assert "not a public host" in subscribe(acme, receiver.url, expect=400)["detail"]


def test_the_connection_goes_to_the_address_that_was_checked(acme, receiver, monkeypatch):
    asked, real = [], socket.getaddrinfo

    def resolve(host, *arguments, **options):
        asked.append(host)
        return real("127.0.0.1", *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", resolve)
    subscribe(acme, f"http://hooks.test:{receiver.server_port}/")
    publish("lmp-dam", prices())
    asked.clear()
    deliver()
    assert asked.count("hooks.test") == 1
    assert receiver.seen[0][1]["Host"] == f"hooks.test:{receiver.server_port}"


@pytest.mark.skipif(not which("openssl"), reason="needs openssl to make a certificate")
def test_the_certificate_is_checked_against_the_name_and_not_the_pinned_address(acme, receiver, monkeypatch, tmp_path):
    key, certificate, real = tmp_path / "key.pem", tmp_path / "certificate.pem", socket.getaddrinfo
    make = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=hooks.test -addext subjectAltName=DNS:hooks.test"
    subprocess.run([*make.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True)
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    receiver.socket = context.wrap_socket(receiver.socket, server_side=True)
    monkeypatch.setenv("SSL_CERT_FILE", str(certificate))
    monkeypatch.setattr(socket, "getaddrinfo", lambda _, *rest, **options: real("127.0.0.1", *rest, **options))
    for host in ("hooks.test", "other.test"):
        subscribe(acme, f"https://{host}:{receiver.server_port}/")
    publish("lmp-dam", prices())
    deliver()
    assert (received(receiver), [hook["failures"] for hook in json_rows(acme, HOOKS)]) == ([1], [0, 1])


def test_webhooks_belong_to_their_account(public, acme, rival, receiver):
    own = f"{HOOKS}{subscribe(acme, receiver.url)['id']}/"
    subscribe(public, receiver.url, expect=401)
    assert json_rows(rival, HOOKS) == []
    assert [rival.delete(own).status_code, rival.post(f"{own}resume/").status_code] == [404, 404]
    assert (acme.delete(own).status_code, json_rows(acme, HOOKS)) == (204, [])


def test_a_subscription_must_name_readable_reports_and_stay_in_the_limit(acme, receiver, settings):
    settings.GRIDPOST_WEBHOOKS_PER_USER = 1
    assert subscribe(acme, receiver.url, "nope", expect=400)["parameter"] == "reports"
    subscribe(acme, receiver.url, "shift-factors", expect=403)
    subscribe(acme, receiver.url)
    assert "GRIDPOST_WEBHOOKS_PER_USER" in subscribe(acme, receiver.url, expect=400)["detail"]
