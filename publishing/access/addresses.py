"""Where a request came from. Forwarding headers count only when a trusted proxy sent them."""

from functools import cache
from ipaddress import IPv4Address, IPv4Network, IPv6Address, IPv6Network, ip_address, ip_network

from django.core.exceptions import ImproperlyConfigured
from django.http import HttpRequest

from publishing.support.conf import Setting

TRUSTED_PROXIES = Setting[tuple[str, ...]](
    "GRIDPOST_TRUSTED_PROXIES",
    (),
    "Addresses or networks of the proxies whose X-Forwarded-For and certificate headers are believed.",
)

Address = IPv4Address | IPv6Address


def client_address(request: HttpRequest) -> str:
    """The nearest hop that is not a trusted proxy. Anything further left is the client's own claim."""
    address = _parse(request.META.get("REMOTE_ADDR", ""))
    hops = request.META.get("HTTP_X_FORWARDED_FOR", "").split(",")
    while hops and _is_trusted(address) and (earlier := _parse(hops.pop())):
        address = earlier
    return str(address or "")


def customer_of(address: str) -> str:
    """One IPv6 customer has a whole /64 to call from."""
    return str(ip_network(f"{address}/64", strict=False)) if ":" in address else address


def from_trusted_proxy(request: HttpRequest) -> bool:
    return _is_trusted(_parse(request.META.get("REMOTE_ADDR", "")))


def trusted_networks() -> tuple[IPv4Network | IPv6Network, ...]:
    return _networks(tuple(TRUSTED_PROXIES.get()))


def _is_trusted(address: Address | None) -> bool:
    return address is not None and any(address in network for network in trusted_networks())


@cache
def _networks(texts: tuple[str, ...]) -> tuple[IPv4Network | IPv6Network, ...]:
    try:
        return tuple(ip_network(text) for text in texts)
    except ValueError as error:
        raise ImproperlyConfigured(f"{TRUSTED_PROXIES.name}: {error}.") from None


def _parse(text: str) -> Address | None:
    try:
        address = ip_address(text.strip().partition("%")[0])
    except ValueError:
        return None
    return (address.ipv4_mapped or address) if isinstance(address, IPv6Address) else address
