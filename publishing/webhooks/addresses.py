"""Where a webhook may point. Nothing here sends anything."""

import re
import socket
from ipaddress import IPv4Address, IPv6Address, ip_address, ip_network
from typing import NamedTuple

from django.core.exceptions import ImproperlyConfigured
from urllib3.exceptions import LocationParseError
from urllib3.util import Url, parse_url

from publishing.support.conf import Setting

ALLOWED_NETWORKS = Setting[tuple[str, ...]](
    "GRIDPOST_WEBHOOK_NETWORKS", (), "Private networks, such as 10.1.0.0/16, that webhooks may point at."
)
PORTS = {"http": 80, "https": 443}
GLOBAL_UNICAST = ip_network("2000::/3")
NAT64 = ip_network("64:ff9b::/96")


class Unreachable(Exception):
    """Its message is shown to the webhook's owner, so it never says what a name resolved to."""


class Target(NamedTuple):
    url: Url
    host: str
    port: int
    addresses: list[str]
    """Connect to these and never look the name up again, since it may then answer differently."""


def check(text: str) -> Target:
    """Raises `Unreachable` unless every address of the URL's host is public or allowed."""
    try:
        url = parse_url(text)
    except (LocationParseError, ValueError):
        url = Url()
    if url.scheme not in PORTS or not url.host or url.auth or url.port == 0 or re.search(r"[^!-~]", text):
        raise Unreachable("The URL must be http or https, in ASCII, with a host and no user name or spaces.")
    host, port = url.host.strip("[]"), url.port or PORTS[url.scheme]
    try:
        found = socket.getaddrinfo(host, port, type=socket.SOCK_STREAM)
    except (OSError, UnicodeError):
        found = []
    addresses = list(dict.fromkeys(str(entry[4][0]) for entry in found))
    # One answer for both, so that the names on a private network cannot be probed.
    if not addresses or not all(is_allowed(ip_address(address)) for address in addresses):
        raise Unreachable(f"{host} is not a public host. An operator can allow a network in {ALLOWED_NETWORKS.name}.")
    return Target(url, host, port, addresses)


def is_allowed(address: IPv4Address | IPv6Address) -> bool:
    if isinstance(address, IPv6Address):
        # These forms are delivered to the IPv4 address inside them.
        translated = IPv4Address(int(address) & 0xFFFFFFFF) if address in NAT64 else None
        address = address.ipv4_mapped or address.sixtofour or translated or address
    try:
        if any(address in ip_network(network, strict=False) for network in ALLOWED_NETWORKS.get()):
            return True
    except ValueError as error:
        raise ImproperlyConfigured(f"{ALLOWED_NETWORKS.name}: {error}.") from None
    return address.is_global and not address.is_multicast and (address.version == 4 or address in GLOBAL_UNICAST)
