"""No page shows a rival's rows, names, counts or ledger entries, or anything still held."""

import pytest

from publishing import calendar
from publishing.access.models import AuditEvent
from tests.gridpost.site.reading import visit
from tests.support import DAY, awards, prices, publish

REPORT = "/cmri/da-generation-results/"
SECRETS = ("RIVAL", "777", "a private reason", "HELD_NODE", "2026-07-20")


pytestmark = pytest.mark.usefixtures("db", "clock")


@pytest.fixture(autouse=True, scope="module")
def market(seeding):
    with seeding():
        publish("lmp-dam", prices())
        publish("da-generation-results", awards())
        publish("da-generation-results", awards("RIVAL", "RIVAL_1", mw=776.0))
        publish("da-generation-results", awards("RIVAL", "RIVAL_1", mw=777.0), reason="a private reason")
        publish("lmp-dam", prices(DAY + 5 * calendar.DAY, nodes=["HELD_NODE"]))


def test_an_sc_finds_nothing_of_a_rival_or_of_held_results(acme):
    urls = [REPORT, f"{REPORT}?start=&view=screen", f"{REPORT}names/?key=resource", f"{REPORT}names/?key=sc"]
    urls += ["/", "/my/", "/cmri/", "/nodes/", "/nodes/names/", "/oasis/lmp-dam/", "/oasis/lmp-dam/names/?key=node"]
    for url in urls:
        response = acme.get(url)
        text = response.content.decode().replace(str(response.context and response.context.get("csrf_token")), "")
        assert (url, response.status_code, [s for s in SECRETS if s in text]) == (url, 200, [])
        assert "no-store" in response["Cache-Control"]
    assert acme.get("/pulse/").json() == {"sequence": 2}


@pytest.mark.parametrize(
    ("url", "statuses"),
    [
        (REPORT, (401, 200, 200)),
        (f"{REPORT}?sc=RIVAL", (401, 403, 200)),
        (f"{REPORT}?sc=NOBODY", (401, 403, 400)),
        (f"{REPORT}?resource=RIVAL_1", (401, 400, 200)),
        (f"{REPORT}names/?key=resource&sc=RIVAL", (401, 403, 200)),
        ("/my/?sc=RIVAL", (401, 403, 200)),
        ("/publications/4/", (404, 404, 200)),
        ("/publications/2/?against=3", (404, 404, 400)),
        ("/oasis/da-generation-results/", (404, 404, 404)),
        ("/desk/", (401, 403, 200)),
        ("/desk/upload/", (401, 403, 200)),
        ("/desk/waive/", (401, 403, 200)),
    ],
)
def test_who_may_open_what(url, statuses, public, acme, operator):
    assert tuple(client.get(url).status_code for client in (public, acme, operator)) == statuses


def test_signing_in_leads_back_to_the_page(public):
    page = visit(public, f"{REPORT}?date=2026-07-15", 401)

    assert page.root.xpath("//main//a/@href")[0].endswith(
        "?next=%2Fcmri%2Fda-generation-results%2F%3Fdate%3D2026-07-15"
    )


def test_reading_a_private_page_is_audited(acme):
    visit(acme, REPORT)

    assert AuditEvent.objects.get(actor="alice", report="da-generation-results").rows == 24
