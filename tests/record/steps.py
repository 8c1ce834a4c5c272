"""An operator's steps, over HTTP."""

import polars as pl
from django.core.files.uploadedfile import SimpleUploadedFile

from publishing import tasks
from tests.support import DAY, awards, instant, json_rows

AWARDS = "da-generation-results"
SCS = ("ACME", "RIVAL", "CORE", "DUNE", "ECHO")
NINE = (*SCS, "FERN", "GALE", "HILL", "IRIS")
LATER = instant("2026-07-16T20:00Z")


def load(operator, slug, rows, expect=(200, 201), **options):
    file = SimpleUploadedFile("rows.csv", pl.DataFrame(rows).write_csv().encode())
    options = {name: value.isoformat() if name == "release_at" else value for name, value in options.items()}
    reply = operator.post("/api/v1/publications/", {"file": file, "report": slug, **options})
    assert reply.status_code in expect, reply.content
    return reply.json()


def do(operator, action, expect=200, **fields):
    reply = operator.post(f"/api/v1/timeline/{action}/", fields, content_type="application/json")
    assert reply.status_code == expect, reply.content
    return reply.json()


def withdraw(operator, receipt, **fields):
    sequences = [publication["sequence"] for publication in receipt["publications"]]
    return do(operator, "withdraw", publications=sequences, reason="A slip", **fields)


def rows(client, slug, **query):
    section = "cmri" if slug.startswith(("da-", "sibr-", "default-", "rtd-")) else "oasis"
    return json_rows(client, f"/api/v1/{section}/{slug}.json?" + "&".join(f"{k}={v}" for k, v in query.items()))


def values(client, slug, column="mw", **query):
    return {row[column] for row in rows(client, slug, **query)}


def names(client, slug=AWARDS):
    return client.get(f"/cmri/{slug}/names/?key=resource").json()["names"]


def drafts(operator):
    return json_rows(operator, "/api/v1/timeline/drafts/")


def every_sc(scs=SCS, day=DAY, **mw):
    return [row for sc in scs for row in awards(sc, f"{sc}_1", day, mw.get(sc, 100.0))]


def work(clock=None, until=None):
    if until:
        clock.set(until)
    tasks.release_due()
    tasks.derive_reports()
    tasks.release_due()


def awards_before_totals(operator, clock):
    """It is 11:00 on the day before. Awards go out at once, and what is public at 12:45."""
    do(operator, "set", obligation="dam-sc", time="release", rule="D-1 10:30")
    do(operator, "set", obligation="dam-public", time="release", rule="D-1 12:45")
    clock.set("2026-07-14T18:00Z")
