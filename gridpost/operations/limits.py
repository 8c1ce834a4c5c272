"""The limit on anonymous requests."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime, timedelta

from django.db import connection
from django.http import HttpRequest, HttpResponseBase
from django.utils import timezone

from publishing.access.addresses import client_address, customer_of
from publishing.access.viewers import is_signed_in
from publishing.api.problems import problem
from publishing.api.waiting import is_repeated
from publishing.support.conf import Setting

ANONYMOUS_REQUESTS = Setting(
    "GRIDPOST_ANONYMOUS_REQUESTS", 600, "Anonymous requests a minute for an address; 0 for no limit."
)
WINDOW = timedelta(minutes=1)
UNLIMITED = {"/healthz", "/readyz", "/metrics"}
COUNT = """
    INSERT INTO operations_allowance AS known (address, since, requests) VALUES (%(address)s, %(now)s, 1)
    ON CONFLICT (address) DO UPDATE SET
        requests = CASE WHEN known.since > %(stale)s THEN known.requests + %(count)s ELSE 1 END,
        since = CASE WHEN known.since > %(stale)s THEN known.since ELSE %(now)s END
    RETURNING since, requests
"""
# A process lets this share of what an address has left go by before it writes again. Near the limit that is none.
UNWRITTEN_SHARE = 0.02
MAX_TALLIES = 10_000


@dataclass
class Tally:
    """An address's requests that this process has yet to write."""

    until: datetime
    allowed: int
    count: int = 0


_tallies: dict[tuple[str, int], Tally] = {}
_lock = threading.Lock()


def middleware(get_response: Callable[[HttpRequest], HttpResponseBase]) -> Callable[[HttpRequest], HttpResponseBase]:
    def limited(request: HttpRequest) -> HttpResponseBase:
        limit = ANONYMOUS_REQUESTS.get()
        if not limit or request.path in UNLIMITED or is_repeated(request) or is_signed_in(request):
            return get_response(request)
        wait = _count(_caller(request), limit)
        if wait is None:
            return get_response(request)
        response = problem(429, f"{ANONYMOUS_REQUESTS.name} is {limit} a minute. Wait, or send a token.")
        response["Retry-After"] = str(max(math.ceil(wait.total_seconds()), 1))
        return response

    return limited


def _count(address: str, limit: int) -> timedelta | None:
    """Counts a request. Past the limit, returns how long the address must wait."""
    now = timezone.now()
    with _lock:
        unwritten = 0
        tally = _tallies.pop((address, limit), None)
        if tally and now < tally.until:
            if tally.count < tally.allowed:
                tally.count += 1
                _tallies[address, limit] = tally
                return None
            unwritten = tally.count
    # Counted in PostgreSQL, so that the limit holds across processes and machines.
    with connection.cursor() as cursor:
        values: dict[str, str | int | datetime] = {
            "address": address,
            "now": now,
            "stale": now - WINDOW,
            "count": unwritten + 1,
        }
        since, requests = cursor.execute(COUNT, values).fetchone()
    until: datetime = since + WINDOW
    if requests > limit:
        return until - now
    with _lock:
        if len(_tallies) >= MAX_TALLIES:
            _tallies.clear()
        _tallies.setdefault((address, limit), Tally(until, int((limit - requests) * UNWRITTEN_SHARE)))
    return None


def _caller(request: HttpRequest) -> str:
    return customer_of(client_address(request))
