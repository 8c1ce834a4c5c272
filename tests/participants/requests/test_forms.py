"""The forms of change requests, each filled in from its page, without JavaScript."""

import pytest
from django.core.files.uploadedfile import SimpleUploadedFile

from participants.requests.models import ChangeRequest
from tests.participants.filling import file, show
from tests.participants.requests.support import MASTER_FILE, act, change, fetch, gas_unit
from tests.publishing.access.steps import browser
from tests.reference_levels.conftest import TWO_IN_THE_MORNING
from tests.reference_levels.market import TODAY

AUTOMATED = "/submit/requests/automated/?resource=ACME_1"
MANUAL = dict(trade_date=TODAY, resources="ACME_1, 900", fuel_price=7, gas_hub="GATE")
DERIVED = "fuel-prices da-fuel-prices default-energy-bids default-commitment-costs"


@pytest.fixture(scope="module")
def seeded(seeding_the_market):
    with seeding_the_market():
        gas_unit()


@pytest.fixture(autouse=True)
def unit(seeded, db, clock):
    clock.set(TWO_IN_THE_MORNING)


@pytest.fixture
def sam(acme_sender):
    return browser(acme_sender.user)


def quote():
    return file("7.00 for 1,000 MMBtu", "quote.txt")


def test_a_level_request_starts_from_the_default_bid_and_takes_times_on_the_pages_clock(sam):
    page = show(sam, AUTOMATED)
    mws = [line.split(", ")[0] for line in page.values()["energy"].splitlines()]
    assert (mws, page.values()["trade_date"]) == (["50", "100"], str(TODAY))
    filled = show(sam, "/submit/requests/automated/").press("Fill in", resource="ACME_1", explanation="Gas rose")
    assert (filled.values()["energy"], filled.values()["explanation"]) == (page.values()["energy"], "Gas rose")

    sent = page.press("Check", interval_start="2026-07-16 14:00").press("Send")
    assert "16 Jul 2026, 14:00 PDT to 16 Jul 2026, 15:00 PDT" in sent.text
    assert ChangeRequest.objects.get().status == "ACCEPTED"


@pytest.mark.parametrize(
    ("kind", "typed", "field", "said"),
    [
        ("automated", dict(energy="abc, 50\n100, 50"), "energy", "In “abc, 50”, the MW must be a number."),
        ("automated", dict(energy="50 50\n100 -1"), "energy", "In “100, -1”, the price must be at least 0."),
        ("automated", dict(energy="50"), "energy", "Each line has the MW and the price"),
        ("automated", dict(energy="60, 50\n100, 50"), "energy", "must be those of the default energy bid"),
        ("automated", dict(min_load=-1), "min_load", "greater than or equal to 0"),
        ("automated", dict(resource="NOPE"), "resource", "NOPE is not a resource of ACME"),
        ("manual", MANUAL | dict(resources="ACME_1, lots"), "resources", "the MMBtu must be a number."),
        ("manual", MANUAL, "evidence", "Attach a quote"),
    ],
)
def test_an_error_stands_beside_its_field(sam, kind, typed, field, said):
    assert said in show(sam, f"/submit/requests/{kind}/?resource=ACME_1").press("Send", **typed).error(field)


def test_evidence_is_not_dropped_in_silence(sam):
    failed = show(sam, AUTOMATED).press("Send", min_load="x", evidence=quote())
    assert "To send quote.txt, choose it again" in failed.text
    asking = failed.press("Send", min_load="")
    assert (asking.status, "would go without quote.txt" in asking.text) == (409, True)
    assert not ChangeRequest.objects.exists()
    assert asking.press("Send", evidence=quote()).link("quote.txt")
    assert "evidence must be one of" in failed.press("Send", evidence=file("x", "a.exe")).error("evidence")


def test_a_double_click_makes_one_request(sam):
    page = show(sam, AUTOMATED)
    assert page.press("Send").url == page.press("Send").url
    assert ChangeRequest.objects.count() == 1


def test_with_several_scs_the_resource_or_the_sender_says_which(caller):
    agent = browser(caller("tess", submits=["sc:AARDVARK", "sc:ACME"]).user)
    assert show(agent, AUTOMATED).values()["sc"] == "ACME"
    assert "For ACME." in show(agent, "/submit/requests/master-file/?resource=ACME_1").text
    unsent = show(agent, "/submit/requests/manual/").press("Send", **MANUAL, evidence=quote())
    assert unsent.error("sc") == "Choose whom this is sent for."
    assert "ACME: ACME_1" in unsent.press("Send", sc="ACME", evidence=quote()).text


def test_a_workbook_is_neither_dropped_nor_put_over_typed_changes_in_silence(sam):
    content = sam.get(f"{MASTER_FILE}workbook/?sc=ACME&resource=ACME_1").content
    page = show(sam, "/submit/requests/master-file/?resource=ACME_1")
    checked = page.press("Check", explanation="Why", workbook=SimpleUploadedFile("unit.xlsx", content))
    assert "Nothing differs" in checked.error("workbook")
    assert "would go without unit.xlsx" in checked.press("Send", min_on_minutes=90).text
    both = checked.press("Send", min_on_minutes=90, workbook=SimpleUploadedFile("unit.xlsx", content))
    assert (both.status, "what you typed in them is left out" in both.text) == (409, True)
    assert "Explain the change" in page.press("Send", min_on_minutes=90).error("explanation")


def test_enter_in_the_approval_date_approves_and_recalling_that_asks_first(sam, acme_sender, operator):
    request = change(acme_sender, max_daily_starts=2)
    url = f"/submit/requests/{request['id']}/"
    page = show(browser(operator.user), url)
    assert "the earliest date is" in page.press(date="2026-07-17").error("date")
    assert "Write a message" in page.press("Ask").error("text")
    page.press(date="2026-07-30")
    assert (fetch(operator, request)["status"], fetch(operator, request)["trade_date"]) == ("APPROVED", "2026-07-30")

    asking = show(sam, url).press("Recall")
    assert (asking.status, "approved for 30 Jul 2026" in asking.text) == (409, True)
    asking.press("Recall", agree=True)
    assert fetch(operator, request)["status"] == "RECALLED"


def test_an_answer_that_comes_too_late_is_shown_back(sam, acme_sender, operator):
    request = change(acme_sender, max_daily_starts=2)
    act(operator, request, "ask")
    page = show(sam, f"/submit/requests/{request['id']}/")
    act(operator, request, "reject")
    told = page.press("Answer", text="The permit says so", evidence=quote()).text
    assert ("The permit says so" in told, "Not attached: quote.txt" in told) == (True, True)
