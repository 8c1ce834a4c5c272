from datetime import timedelta

import pytest
from django.urls import reverse

from publishing import gate
from publishing.access import accounts, audit
from publishing.access.models import AuditEvent
from publishing.access.viewers import viewer_for
from publishing.declare.catalogue import REPORTS
from tests.publishing.access.steps import RESULTS, bearer, browser, owners_read
from tests.support import DAY, awards, body, csv_rows, instant, prices, publish

FIELDS = ("at", "actor", "address", "report", "detail", "filters", "rows")


def events(action):
    return AuditEvent.objects.filter(action=action).order_by("pk")


def trail(administrator, action=None, **params):
    rows = csv_rows(administrator.get(reverse("trail", args=[administrator.entity.pk]), {"format": "csv", **params}))
    return [row for row in rows if action in (None, row["action"])]


@pytest.mark.parametrize("extension", ["json", "csv", "xml", "parquet"])
def test_a_read_says_who_what_when_where_and_how_many(acme, results, extension):
    path = RESULTS.replace("json", extension)
    body(acme.get(f"{path}?date=2026-07-15&resource=ACME_1", REMOTE_ADDR="203.0.113.7"))
    assert events("read").values_list(*FIELDS).get() == (
        *(instant("2026-07-16T12:00Z"), "alice", "203.0.113.7", "da-generation-results"),
        *("from 2026-07-15T07:00:00Z to 2026-07-16T07:00:00Z", "resource=ACME_1", 24),
    )


def test_each_page_counts_the_rows_that_it_gave(acme, results):
    acme.get(acme.get(f"{RESULTS}?limit=20").json()["next"])
    assert [event.rows for event in events("read")] == [20, 4]


def test_a_read_is_on_the_trail_before_its_first_row_and_counted_if_cut_short(acme, results):
    publish("da-generation-results", awards(day=DAY - timedelta(days=1)))
    batches = gate.read(viewer_for(acme.user), REPORTS["da-generation-results"]).batches(24)
    next(batches)
    assert events("read").get().rows is None
    batches.close()
    assert events("read").get().rows == 24


def test_refusals_are_recorded(public, acme, caller, results):
    statuses = [owners_read(public), owners_read(caller("gus", grants=["gas-company:G"]))]
    statuses += [owners_read(acme, "sc=RIVAL"), owners_read(acme, "resource=RIVAL_1")]
    assert statuses == [401, 403, 403, 400]
    assert list(events("refused").values_list("actor", "address", "report", "owners")) == [
        (actor, "127.0.0.1", "da-generation-results", owners)
        for actor, owners in [("", []), ("gus", ["gas-company:G"]), ("alice", ["sc:ACME"]), ("alice", ["sc:ACME"])]
    ]


def test_a_refusal_is_recorded_even_if_its_view_does_not(public, acme):
    assert public.get("/api/v1/webhooks/").status_code == 401
    assert browser(acme.user, enforce_csrf_checks=True).post(reverse("invitation", args=["secret"])).status_code == 403
    assert list(events("refused").values_list("actor", "detail")) == [
        ("", "GET api-webhooks: 401"),
        ("alice", "POST invitation: 403"),
    ]


def test_an_operators_refusal_stays_off_the_trail_of_an_entity_they_also_hold(administrator):
    audit.record(viewer_for(accounts.add_user("omar", operator=True, grants=["sc:ACME"])), "refused", "about RIVAL")
    assert trail(administrator, "refused") == []


def test_private_ledger_rows_are_a_read_and_an_empty_poll_is_not(acme, public, results):
    publish("lmp-dam", prices())
    last = acme.get("/api/v1/publications/").json()["rows"][-1]["sequence"]
    acme.get(f"/api/v1/publications/?after={last}"), public.get("/api/v1/publications/")
    assert list(events("read").values_list("actor", "detail", "shares")) == [("alice", "the ledger", {"sc:ACME": 1})]


def test_public_reads_are_not_recorded(acme):
    publish("lmp-dam", prices())
    assert len(csv_rows(acme.get("/api/v1/oasis/lmp-dam.csv"))) == 24
    assert not events("read")


def test_an_entity_sees_its_share_of_an_operators_read(operator, administrator, results):
    owners_read(operator), owners_read(operator, "sc=RIVAL")
    assert [event.rows for event in events("read")] == [72, 24]
    assert [(row["who"], row["address"], row["rows"]) for row in trail(administrator, "read")] == [
        ("olive (operator)", "", "24")
    ]


def test_an_entitys_trail_says_nothing_of_another(administrator, rival, results):
    both = accounts.add_user("bo", grants=["sc:ACME", "sc:BETA"])
    script = bearer(accounts.new_token(both))
    for query in ("", "sc=BETA", "resource=ACME_1,BETA_1"):
        owners_read(script, query)
    owners_read(rival), owners_read(rival, "sc=ACME")
    assert [(row["who"], row["rows"]) for row in trail(administrator, "read")] == [("bo", "24")] * 2
    page = administrator.get(reverse("trail", args=[administrator.entity.pk])).content.decode()
    assert ">bo<" in page
    assert not [word for word in ("BETA", "RIVAL", ">rob<") if word in page]
    assert not [word for word in ("BETA", "RIVAL", "rob") if word in str(trail(administrator))]


def test_the_trail_is_filtered_by_person_and_date(administrator, acme, results):
    owners_read(acme)
    assert [row["action"] for row in trail(administrator, who="alice", start="2026-07-16")] == ["read"]
    assert trail(administrator, end="2026-07-15") == []
    assert administrator.get(reverse("trail", args=[administrator.entity.pk]), {"start": "soon"}).status_code == 400


def test_text_on_the_trail_stays_text(administrator):
    audit.record(viewer_for(administrator.user), "refused", "=1+1 <i>\x00\ud800" + "x" * 9000)
    detail = trail(administrator, "refused")[0]["detail"]
    assert detail.startswith(r"'=1+1 <i>\0\ud800x")
    assert len(detail) < 2100
    assert b"<i>" not in administrator.get(reverse("trail", args=[administrator.entity.pk])).content
