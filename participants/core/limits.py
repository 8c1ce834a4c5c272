"""How much a Scheduling Coordinator may send, and how often."""

import math
from datetime import timedelta

from django.db import connection
from django.utils import timezone
from rest_framework.exceptions import Throttled

from publishing.support.conf import Setting
from publishing.support.faults import OverLimit

SEND_BYTES = Setting("GRIDPOST_SEND_BYTES", 64 << 20, "The largest request of bids, trades or changes, once unpacked.")
SEND_ITEMS = Setting("GRIDPOST_SEND_ITEMS", 25_000, "The most bids, trades or answers in one request.")
SEND_ROWS = Setting("GRIDPOST_SEND_ROWS", 500_000, "The most rows in a file of bids or trades.")
SEND_REQUESTS = Setting(
    "GRIDPOST_SEND_REQUESTS", 3000, "Requests a minute that one Scheduling Coordinator may send; 0 for no limit."
)
WINDOW = timedelta(minutes=1)
COUNT = """
    INSERT INTO participants_sendingrate AS known (sc, since, requests) VALUES (%(sc)s, %(now)s, 1)
    ON CONFLICT (sc) DO UPDATE SET
        requests = CASE WHEN known.since > %(stale)s THEN known.requests + 1 ELSE 1 END,
        since = CASE WHEN known.since > %(stale)s THEN known.since ELSE %(now)s END
    RETURNING since, requests
"""


def check(limit: Setting[int], amount: int, unit: str) -> None:
    if amount > limit.get():
        raise OverLimit(f"The request has {amount:,} {unit}, and {limit.name} is {limit.get():,}.")


def count_request(sc: str) -> None:
    """Raises `Throttled`. Counted in PostgreSQL, so that the limit holds across processes and machines."""
    limit, now = SEND_REQUESTS.get(), timezone.now()
    if not limit:
        return
    with connection.cursor() as cursor:
        since, requests = cursor.execute(COUNT, {"sc": sc, "now": now, "stale": now - WINDOW}).fetchone()
    if requests > limit:
        wait = max(math.ceil((since + WINDOW - now).total_seconds()), 1)
        raise Throttled(wait, f"{SEND_REQUESTS.name} is {limit:,} a minute. Send several items in each request.")
