"""A dated listing's page shows what is in force, and when each value ends."""

import pytest

from publishing.access.models import AuditEvent
from tests.gridpost.site.reading import visit
from tests.support import csv_rows, publish

PAGE = "/cmri/master-file-resources/"
JANUARY, JULY, AUGUST = "2026-01-01T08:00Z", "2026-07-01T07:00Z", "2026-08-01T07:00Z"


def register(*rows):
    unit = dict(sc="ACME", resource="ACME_1", resource_type="GEN", pmin=10.0)
    publish("master-file-resources", [unit | dict(interval_start=s, interval_end=e, pmax=mw) for s, e, mw in rows])


def shown(client, query):
    rows = visit(client, f"{PAGE}?{query}").table("Rows")
    return [(row["In effect from"][:5], row["Until"][:5], row["Pmax"]) for row in rows]


@pytest.mark.parametrize(
    ("query", "rows"),
    [
        ("", [("1 Jul", "", "120")]),
        ("date=2026-06-30", [("1 Jan", "1 Jul", "100")]),
        ("date=2026-07-01", [("1 Jul", "", "120")]),
        ("start=", [("1 Jan", "1 Jul", "100"), ("1 Jul", "", "120")]),
    ],
)
def test_a_later_row_ends_the_earlier_one(acme, query, rows):
    register((JANUARY, None, 100.0), (JULY, None, 120.0))

    assert shown(acme, query) == rows
    assert AuditEvent.objects.get(actor="alice", report="master-file-resources").rows == len(rows)


def test_the_earlier_row_comes_back_when_the_later_one_ends(acme):
    register((JANUARY, None, 100.0), (JULY, AUGUST, 80.0))

    assert shown(acme, "start=") == [("1 Jan", "1 Jul", "100"), ("1 Jul", "1 Aug", "80"), ("1 Aug", "", "100")]


def test_the_api_still_gives_the_rows_as_they_were_handed_in(acme):
    register((JANUARY, None, 100.0), (JULY, None, 120.0))

    rows = csv_rows(acme.get(visit(acme, PAGE).link("Download CSV")))

    assert [(row["interval_end"], row["pmax"]) for row in rows] == [("", "100"), ("", "120")]
