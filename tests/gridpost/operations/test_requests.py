import json
import logging
from datetime import timedelta

import pytest
from django.db import OperationalError
from django.test import Client

from gridpost.operations import logs, tasks
from publishing import gate, ledger
from publishing.support.faults import Refused
from tests.support import prices, publish

URL = "/api/v1/oasis/lmp-dam.json"


def statuses(client, count, **extra):
    return [client.get(URL, **extra).status_code for _ in range(count)]


def test_anonymous_callers_are_limited_by_address_for_a_minute(public, acme, clock, settings):
    settings.GRIDPOST_ANONYMOUS_REQUESTS = 2
    assert statuses(public, 3) == [200, 200, 429]
    clock.advance(timedelta(seconds=45))
    refusal = public.get(URL)
    assert (refusal["Retry-After"], "GRIDPOST_ANONYMOUS_REQUESTS" in refusal.json()["detail"]) == ("15", True)
    assert statuses(acme, 3) + statuses(public, 1, REMOTE_ADDR="127.0.0.2") == [200] * 4
    assert public.get("/healthz").status_code == 200
    clock.advance(timedelta(seconds=15))
    assert statuses(public, 3) == [200, 200, 429]


@pytest.mark.parametrize(("proxies", "expected"), [((), 429), (("127.0.0.1",), 200)])
def test_a_forwarded_address_counts_only_from_a_trusted_proxy(public, settings, proxies, expected):
    settings.GRIDPOST_ANONYMOUS_REQUESTS, settings.GRIDPOST_TRUSTED_PROXIES = 1, proxies
    assert [public.get(URL, headers={"X-Forwarded-For": f"192.0.2.{n}"}).status_code for n in (1, 2)] == [200, expected]


@pytest.mark.parametrize(("proxies", "expected"), [((), 301), (("127.0.0.1",), 200)])
def test_https_is_believed_only_from_a_trusted_proxy(public, settings, proxies, expected):
    settings.SECURE_SSL_REDIRECT, settings.GRIDPOST_TRUSTED_PROXIES = True, proxies
    assert Client().get(URL, headers={"X-Forwarded-Proto": "https"}).status_code == expected


@pytest.mark.parametrize("url", [URL, "/oasis/lmp-dam/"])
def test_503_with_retry_after_while_the_database_is_away(public, monkeypatch, url):
    def away():
        raise OperationalError("connection refused")

    monkeypatch.setattr(ledger, "position", away)
    response = Client(raise_request_exception=False).get(url)
    assert (response.status_code, response["Retry-After"]) == (503, "5")


def test_a_failure_is_logged_as_json_with_the_request_id_and_no_secrets(public, monkeypatch, caplog):
    def broken(*_):
        raise RuntimeError("cannot reach redis://user:hunter2@localhost/0")

    monkeypatch.setattr(gate, "read", broken)
    caplog.handler.setFormatter(logs.JsonFormatter())
    with caplog.at_level(logging.INFO):
        response = Client(raise_request_exception=False).get(f"{URL}?node=PRIVATE_NAME")
    [event] = map(json.loads, caplog.text.splitlines())
    assert (event["request_id"], event["route"], event["status"]) == (response["X-Request-ID"], "api-rows", 500)
    assert "hunter2" not in caplog.text
    assert "PRIVATE_NAME" not in caplog.text


def test_readiness_needs_a_recent_tick_on_each_queue(public, clock):
    def readiness():
        response = public.get("/readyz")
        return response.status_code, *(response.json()[name] for name in ("database", "broker", "scheduler"))

    tasks.tick_work()
    assert readiness() == (503, True, True, False)
    tasks.tick_releases()
    assert readiness() == (200, True, True, True)
    clock.advance(timedelta(seconds=31))
    assert readiness() == (503, True, True, False)


def test_metrics_show_queue_age_delay_refusals_and_request_times(public, clock):
    tasks.tick_releases()
    publish("lmp-dam", prices(), release_at=clock.now + timedelta(seconds=2))
    with pytest.raises(Refused):
        publish("lmp-dam", prices(market="NONE"))
    public.get(URL)
    clock.advance(timedelta(seconds=7))
    lines = public.get("/metrics").content.decode().splitlines()
    assert 'gridpost_queue_age_seconds{queue="releases"} 7.0' in lines
    assert "gridpost_release_delay_seconds 5.0" in lines
    assert 'gridpost_refused_submissions_total{origin="loaded"} 1.0' in lines
    assert any(line.startswith('gridpost_request_seconds_count{method="GET",route="api-rows"') for line in lines)


def test_the_limit_is_exact_in_one_process_with_few_writes(public, settings, django_assert_max_num_queries):
    settings.GRIDPOST_ANONYMOUS_REQUESTS = 300
    with django_assert_max_num_queries(25):
        codes = [public.get("/api/v1/nothing/").status_code for _ in range(100)]
    codes += [public.get("/api/v1/nothing/").status_code for _ in range(201)]
    assert codes == [404] * 300 + [429]


def test_probes_may_call_by_address(public, settings):
    settings.ALLOWED_HOSTS, settings.SECURE_SSL_REDIRECT = ["gridpost.example", "localhost"], True
    paths = ("/healthz", "/readyz", "/metrics", URL)
    assert [public.get(path, headers={"Host": "192.0.2.7:8000"}).status_code for path in paths] == [200, 503, 200, 400]
