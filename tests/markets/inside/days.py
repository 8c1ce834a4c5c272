"""What the tests of each market's days share."""

from datetime import timedelta

from publishing import derive
from publishing.staging import release
from publishing.tracking import watch
from tests.support import csv_rows, instant


def starts(first, minutes, count):
    """Worked out in UTC, and not by the calendar that is under test."""
    return [instant(first) + timedelta(minutes=minutes * n) for n in range(count)]


def spelt(moment):
    return moment.strftime("%Y-%m-%dT%H:%M:%SZ")


def price_file(moments, market, nodes=("NORTH",), price=lambda n: n):
    lines = [f"{spelt(moment)},{market},{node},{price(n)}" for n, moment in enumerate(moments) for node in nodes]
    return "\n".join(["interval_start,market,node,lmp", *lines, ""])


def hand_in(operator, slug, text, **options):
    query = "".join(f"&{name}={value}" for name, value in options.items())
    return operator.post(f"/api/v1/publications/?report={slug}{query}", text, content_type="text/csv")


def accepted(response):
    assert response.status_code in (200, 201, 202), response.content
    return response.json()


def sweep():
    release.release_due()
    derive.catch_up()
    watch.watch()


def rows(client, slug, query):
    return csv_rows(client.get(f"/api/v1/oasis/{slug}.csv?{query}"))


def deadlines(client, day, obligation):
    return client.get(f"/api/v1/timeline/?date={day}&obligation={obligation}").json()["rows"]
