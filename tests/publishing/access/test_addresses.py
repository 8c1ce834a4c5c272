import pytest
from django.core.exceptions import ImproperlyConfigured

from publishing.access.addresses import client_address, trusted_networks


@pytest.mark.parametrize(
    ("peer", "forwarded", "client"),
    [
        ("203.0.113.1", "198.51.100.1", "203.0.113.1"),
        ("10.0.0.1", "198.51.100.1", "198.51.100.1"),
        ("10.0.0.1", "192.0.2.66, 198.51.100.1", "198.51.100.1"),
        ("10.0.0.1", "10.0.0.9, 198.51.100.1, 10.0.0.2", "198.51.100.1"),
        ("::ffff:10.0.0.1", "2001:DB8::1", "2001:db8::1"),
        ("::1", "fe80::1%anything", "fe80::1"),
        ("10.0.0.1", "198.51.100.1, <script>", "10.0.0.1"),
        ("10.0.0.1", "", "10.0.0.1"),
        ("", "198.51.100.1", ""),
    ],
)
def test_the_client_is_the_nearest_hop_that_is_not_trusted(rf, settings, peer, forwarded, client):
    settings.GRIDPOST_TRUSTED_PROXIES = ("10.0.0.0/8", "::1")
    assert client_address(rf.get("/", REMOTE_ADDR=peer, headers={"X-Forwarded-For": forwarded})) == client


def test_not_even_loopback_is_trusted_by_default(rf):
    assert client_address(rf.get("/", headers={"X-Forwarded-For": "198.51.100.1"})) == "127.0.0.1"


def test_a_bad_network_names_the_setting(settings):
    settings.GRIDPOST_TRUSTED_PROXIES = ("proxy.example",)
    with pytest.raises(ImproperlyConfigured, match=r"GRIDPOST_TRUSTED_PROXIES.*proxy\.example"):
        trusted_networks()
