"""Rights, evidence, and what a rival can learn."""

import base64

import pytest
from django.test import Client

from publishing.access.models import AuditEvent
from tests.participants.requests.support import (
    LEVELS,
    MASTER_FILE,
    act,
    automated,
    change,
    gas_unit,
    manual,
    refusal,
    url_of,
)
from tests.reference_levels.conftest import TWO_IN_THE_MORNING
from tests.reference_levels.market import TODAY
from tests.support import body

DERIVED = "fuel-prices da-fuel-prices default-energy-bids default-commitment-costs"
MARKUP = "<script>alert(1)</script>"


@pytest.fixture(scope="module")
def seeded(seeding_the_market):
    with seeding_the_market():
        gas_unit()


@pytest.fixture(autouse=True)
def unit(seeded, db, clock):
    clock.set(TWO_IN_THE_MORNING)


def signed_in(caller):
    client = Client()
    client.force_login(caller.user)
    return client


def test_a_rival_sees_the_same_whether_or_not_there_are_requests(acme_sender, rival_sender, operator, public):
    def seen():
        reports = [f"/api/v1/cmri/{slug}.csv?date={TODAY}" for slug in ("revised-energy-bids", "master-file-resources")]
        urls = [MASTER_FILE, LEVELS, *reports, "/api/v1/publications/?report=revised-energy-bids"]
        return [body(rival_sender.get(url)) for url in urls]

    before = seen()
    requests = [change(acme_sender, max_daily_starts=2), manual(acme_sender), automated(acme_sender, min_load=3400)]
    for request in requests[:2]:
        act(operator, request, "approve")
    assert seen() == before

    browser = signed_in(rival_sender)
    assert b"ACME" not in browser.get("/submit/requests/").content
    unknown = rival_sender.get(url_of({"id": "MF-NONE"}))
    for request in requests:
        for url in (url_of(request), f"{url_of(request)}evidence/1/"):
            assert (rival_sender.get(url).status_code, rival_sender.get(url).content) == (404, unknown.content)
            assert public.get(url).status_code == 401
        assert browser.get(f"/submit/requests/{request['id']}/").status_code == 404
        refusal(rival_sender, request, "recall", status=404)


def test_a_rivals_resource_is_refused_like_one_that_does_not_exist(rival_sender):
    def replies(name):
        found = [
            change(rival_sender, name, sc="RIVAL", pmax=1),
            automated(rival_sender, sc="RIVAL", resource=name, min_load=1),
            manual(rival_sender, name, sc="RIVAL"),
            rival_sender.get(f"{MASTER_FILE}workbook/?sc=RIVAL&resource={name}").json(),
        ]
        return str(found).replace(name, "")

    assert replies("ACME_1") == replies("NOBODY")
    assert rival_sender.get(f"{MASTER_FILE}workbook/?sc=ACME&resource=ACME_1").status_code == 403
    assert signed_in(rival_sender).get("/submit/requests/master-file/?sc=ACME&resource=ACME_1").status_code == 403


def test_each_side_takes_only_its_own_steps(acme_sender, acme, operator):
    request = change(acme_sender, max_daily_starts=2)
    refusal(acme_sender, request, "approve", status=403)
    refusal(acme, request, "recall", status=403)
    refusal(operator, request, "recall", status=403)
    assert refusal(operator, request, "reject", text=" ") == "Write a message to reject."
    for reader in (acme, operator):
        assert reader.post(MASTER_FILE, {"sc": "ACME"}, content_type="application/json").status_code == 403
    assert [who.get(url_of(request)).json()["actions"] for who in (acme, acme_sender)] == [[], ["recall"]]
    assert signed_in(acme_sender).post(f"/submit/requests/{request['id']}/", {"action": "approve"}).status_code == 403


def test_evidence_comes_back_only_as_a_download_and_the_read_is_audited(acme_sender, operator):
    file = {"name": f'..\\a/"{MARKUP[:8]}.txt', "content": base64.b64encode(MARKUP.encode()).decode()}
    request = manual(acme_sender, evidence=[file], explanation=MARKUP)
    response = operator.get(f"{url_of(request)}evidence/1/")
    assert response.content == MARKUP.encode()
    assert response["Content-Type"] == "application/octet-stream"
    assert response["Content-Disposition"] == 'attachment; filename="\\"<script>.txt"'
    assert AuditEvent.objects.filter(actor="olive", detail__startswith="evidence 1", owners=["sc:ACME"]).exists()
    page = signed_in(operator).get(f"/submit/requests/{request['id']}/").content.decode()
    assert "<script>" not in page
    assert "&lt;script&gt;alert" in page


@pytest.mark.parametrize(
    ("name", "content", "count", "status", "complaint"),
    [
        ("page.html", b"<p>", 1, 400, "must be one of"),
        ("quote.pdf", b"<p>", 1, 400, "not a .pdf"),
        ("quote.txt", b"x" * 11, 1, 413, "GRIDPOST_EVIDENCE_BYTES"),
        ("quote.txt", b"x", 21, 413, "GRIDPOST_EVIDENCE_FILES"),
    ],
)
def test_bad_evidence_stops_the_whole_request(acme_sender, settings, name, content, count, status, complaint):
    settings.GRIDPOST_EVIDENCE_BYTES = 10
    files = [{"name": name, "content": base64.b64encode(content).decode()}] * count
    document = dict(sc="ACME", resource="ACME_1", explanation="Why", changes=dict(cost_rank=2), evidence=files)
    response = acme_sender.post(MASTER_FILE, document, content_type="application/json")
    assert (response.status_code, complaint in response.json()["detail"]) == (status, True)
    assert acme_sender.get(MASTER_FILE).json()["rows"] == []


def test_the_desk_shows_a_queue_only_when_something_waits(acme_sender, operator):
    desk = signed_in(operator)
    assert b"Change requests to decide" not in desk.get("/desk/").content
    codes = [change(acme_sender, max_daily_starts=2)["id"], manual(acme_sender)["id"]]
    page = desk.get("/desk/").content.decode()
    assert 0 < page.index(codes[0]) < page.index(codes[1])


def test_the_desk_shows_a_request_that_waits_for_its_sc(acme_sender, operator):
    request = change(acme_sender, max_daily_starts=2)
    act(operator, request, "ask", "Since when?")
    page = signed_in(operator).get("/desk/").text
    assert "Change requests to decide" not in page
    assert page.index("Change requests waiting for their SC") < page.index(request["id"])


def test_the_form_sent_back_with_one_edit_asks_for_that_alone(acme_sender):
    browser, url = signed_in(acme_sender), "/submit/requests/master-file/?resource=ACME_1"
    form = browser.get(url).context["form"]
    fields = {field.name: field.value() or "" for field in form} | dict(explanation="Why")
    assert b"M18" in browser.post(url, fields | dict(pmax="160")).content
    page = browser.post(url, fields | dict(min_on_minutes="90"), follow=True)
    assert [(each.what, each.before, each.after) for each in page.context["differences"]] == [
        ("min_on_minutes", ["60"], ["90"])
    ]


def test_odd_parameters_are_refused_and_every_page_opens(acme_sender):
    for query in ("after=%00", "sc=%00", "date=9999-12-31", "status=x", "stats=x"):
        assert acme_sender.get(f"{LEVELS}?{query}").status_code in (400, 403), query
    assert acme_sender.get(f"{MASTER_FILE}workbook/?sc=ACME&resource=%00").status_code == 400
    browser = signed_in(acme_sender)
    for path in ("", "?page=x", "automated/", "manual/", "claim/"):
        assert browser.get(f"/submit/requests/{path}").status_code == 200, path
