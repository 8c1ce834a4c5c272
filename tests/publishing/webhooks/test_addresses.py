"""The address check alone, with a stand-in for the resolver. Nothing is sent or looked up."""

import socket

import pytest

from publishing.webhooks.addresses import Unreachable, check

PUBLIC = "93.184.216.34"


@pytest.fixture(autouse=True)
def answers(monkeypatch):
    found = []
    monkeypatch.setattr(socket, "getaddrinfo", lambda host, port, **_: [(0, 0, 0, "", (a, port)) for a in found])
    return found


@pytest.mark.parametrize(
    "address",
    [
        *("127.0.0.1", "0.0.0.0", "10.0.0.1", "172.16.0.1", "192.168.1.1", "169.254.1.1", "100.64.0.1", "224.0.0.1"),
        *("::1", "::", "fe80::1", "fd00::1", "fec0::1", "ff0e::1"),
        *("::ffff:10.0.0.1", "::10.0.0.1", "64:ff9b::10.0.0.1", "2002:a00:1::"),
    ],
)
def test_one_private_address_refuses_the_host_without_naming_it(answers, address):
    answers += [PUBLIC, address]
    with pytest.raises(Unreachable, match=r"^hooks\.test is not a public host"):
        check("https://hooks.test/")


def test_a_public_host_gives_the_addresses_to_pin(answers):
    answers += [PUBLIC, "2606:2800::1"]
    assert check("https://hooks.test/in")[1:] == ("hooks.test", 443, answers)


def test_a_name_with_no_address_is_refused():
    with pytest.raises(Unreachable):
        check("https://hooks.test/")


def test_an_operator_can_allow_one_network(answers, settings):
    settings.GRIDPOST_WEBHOOK_NETWORKS = ("10.1.0.0/16",)
    answers.append("10.1.2.3")
    assert check("http://hooks.test:8080/").port == 8080
    answers.append("10.2.0.1")
    with pytest.raises(Unreachable):
        check("http://hooks.test:8080/")


@pytest.mark.parametrize(
    "url",
    [
        "hooks.test",
        "ftp://hooks.test/",
        "https://a:b@hooks.test/",
        "https://hooks.test:99999/",
        "http://[",
        "http://hooks.test/a\r\nb",
    ],
)
def test_only_a_plain_web_url_is_taken(answers, url):
    answers.append(PUBLIC)
    with pytest.raises(Unreachable, match="must be http or https"):
        check(url)
