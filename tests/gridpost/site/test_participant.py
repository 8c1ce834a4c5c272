from unittest import mock

import pytest

from gridpost.site import participant
from publishing.access import audit
from publishing.access.models import AuditEvent
from tests.gridpost.site.reading import points, visit
from tests.support import awards, publish


def test_it_totals_cleared_energy_by_resource_and_charts_the_chosen_one(acme):
    parts = [row | {"schedule_type": "MARKET"} for row in awards()]
    publish("da-generation-results", awards() + parts + awards(resource="ACME_2", mw=10.0))

    page = visit(acme, visit(acme, "/my/").link("ACME_2"))

    energy = {row["Resource"]: row["Day-ahead energy"] for row in page.table("Resources")}
    assert energy == {"ACME_1": "2,400.0", "ACME_2": "240.0"}
    assert {y for _, y in points(page.figures[0]["traces"][0])} == {10}
    assert page.link("Day-Ahead Generation Market Results") == "/publications/1/"
    assert acme.get(page.link("Download this day's results"))["Content-Type"] == "application/zip"


def test_reads_that_are_written_together_leave_the_same_trail(acme):
    def trail_of_a_visit():
        before = AuditEvent.objects.count()
        visit(acme, "/my/")
        return list(AuditEvent.objects.order_by("pk").values_list(*audit.READ_FIELDS, "shares", "times")[before:])

    publish("da-generation-results", awards())
    together = trail_of_a_visit()
    with mock.patch.object(audit, "_unwritten", mock.Mock(get=lambda: None)):
        assert trail_of_a_visit() == together
    assert len(together) > 10


def test_a_page_that_fails_still_has_its_reads_on_the_trail(acme):
    publish("da-generation-results", awards())
    with mock.patch.object(participant, "render", side_effect=RuntimeError), pytest.raises(RuntimeError):
        acme.get("/my/")
    event = AuditEvent.objects.get(actor="alice", report="da-generation-results")
    assert (event.rows, event.owners) == (24, ["sc:ACME"])


def test_with_no_results_it_says_so(acme):
    assert "No energy schedule or price is published for ACME" in visit(acme, "/my/").text


def test_other_accounts_are_sent_on_to_their_own_start(operator, caller):
    assert operator.get("/my/")["Location"] == "/desk/"
    assert caller("nina").get("/my/")["Location"] == "/cmri/"
