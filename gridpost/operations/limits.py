"""The limit on anonymous requests."""

import math
from collections.abc import Callable
from datetime import timedelta
from ipaddress import ip_network

from django.db import connection
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from publishing.access.addresses import client_address
from publishing.access.viewers import viewer_of
from publishing.api.base import problem
from publishing.conf import Setting

ANONYMOUS_REQUESTS = Setting(
    "GRIDPOST_ANONYMOUS_REQUESTS", 600, "Anonymous requests a minute for an address; 0 for no limit."
)
WINDOW = timedelta(minutes=1)
UNLIMITED = {"/healthz", "/readyz", "/metrics"}
COUNT = """
    INSERT INTO operations_allowance AS known (address, since, requests) VALUES (%(address)s, %(now)s, 1)
    ON CONFLICT (address) DO UPDATE SET
        requests = CASE WHEN known.since > %(stale)s THEN known.requests + 1 ELSE 1 END,
        since = CASE WHEN known.since > %(stale)s THEN known.since ELSE %(now)s END
    RETURNING since, requests
"""


def middleware(get_response: Callable[[HttpRequest], HttpResponseBase]) -> Callable[[HttpRequest], HttpResponseBase]:
    def limited(request: HttpRequest) -> HttpResponseBase:
        limit = ANONYMOUS_REQUESTS.get()
        if not limit or request.path in UNLIMITED or viewer_of(request).name:
            return get_response(request)
        now = timezone.now()
        # Counted in PostgreSQL, so that the limit holds across processes and machines.
        with connection.cursor() as cursor:
            since, requests = cursor.execute(
                COUNT, {"address": _caller(request), "now": now, "stale": now - WINDOW}
            ).fetchone()
        if requests <= limit:
            return get_response(request)
        response = problem(429, f"{ANONYMOUS_REQUESTS.name} is {limit} a minute. Wait, or send a token.")
        response["Retry-After"] = str(max(math.ceil((since + WINDOW - now).total_seconds()), 1))
        return response

    return limited


def _caller(request: HttpRequest) -> str:
    """One IPv6 customer has a whole /64 to call from."""
    address = client_address(request)
    return str(ip_network(f"{address}/64", strict=False)) if ":" in address else address
