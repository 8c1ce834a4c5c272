"""Small helpers that tests of every app share."""

import csv
import io
from datetime import date, datetime

import polars as pl
import pytest
from django.core.management import call_command

from publishing import calendar, gate
from publishing.declare import Grain, Type
from publishing.declare.catalogue import REPORTS
from publishing.declare.query import Query
from publishing.declare.viewers import SYSTEM
from publishing.staging import Table, Terms, submit
from tests.live import ROOT

SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not (SHARED / "oasis" / "samples").is_dir(), reason="needs the real OASIS samples")
DAY = date(2026, 7, 15)


def instant(text):
    return datetime.fromisoformat(text)


def publish(slug, rows, **terms):
    """Submit a frame or a list of dicts, whose instants may be ISO text."""
    report = REPORTS[slug] if isinstance(slug, str) else slug
    if not isinstance(rows, pl.DataFrame):
        times = {column.name for column in report.columns if column.type is Type.INSTANT}
        rows = [{k: instant(v) if k in times and isinstance(v, str) else v for k, v in row.items()} for row in rows]
        rows = pl.DataFrame(rows, infer_schema_length=None)
    return submit([Table(report, rows)], Terms(**{"submitter": "test", **terms}))


def stored(slug, day=None, **filters):
    """Every owner's released rows, as a frame."""
    report = REPORTS[slug] if isinstance(slug, str) else slug
    return gate.read(SYSTEM, report, Query.days(day, **filters) if day else Query(filters=filters)).frame()


def prices(day=DAY, nodes=("HUB",), market="DAM", grain=Grain.HOUR, energy=30.0):
    """A whole day of LMP rows whose components add up."""
    return [
        dict(interval_start=start, market=market, node=node, lmp=energy + n + 1.5, energy=energy + n)
        | dict(congestion=2.0, loss=-0.5, ghg=0.0)
        for n, start in enumerate(calendar.starts(day, grain))
        for node in nodes
    ]


def awards(sc="ACME", resource="ACME_1", day=DAY, mw=100.0):
    """A whole day of `da-generation-results` rows."""
    return [
        dict(interval_start=start, market="DAM", sc=sc, resource=resource, product="EN", schedule_type="CLEARED", mw=mw)
        for start in calendar.starts(day)
    ]


def body(response):
    return b"".join(response.streaming_content) if response.streaming else response.content


def csv_rows(response):
    assert response.status_code == 200, body(response)
    return list(csv.DictReader(io.StringIO(body(response).decode(), newline="")))


def json_rows(client, url):
    """The rows of every page."""
    rows = []
    while url:
        response = client.get(url)
        assert response.status_code == 200, body(response)
        rows, url = rows + response.json()["rows"], response.json()["next"]
    return rows


def run(*arguments):
    """Run a command in this process, and return what it printed."""
    output = io.StringIO()
    call_command(*map(str, arguments), stdout=output, stderr=output)
    return output.getvalue()
