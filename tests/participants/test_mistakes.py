"""The slips that people make in files and scripts. None may cost a bid that stood, or pass unremarked."""

import io
from datetime import date, datetime

import pytest
import xlsxwriter
from django.core.files.uploadedfile import SimpleUploadedFile

from tests.participants.bids.market import DAY, URL, bid, listed, said, send, statuses
from tests.participants.trades import steps

pytestmark = pytest.mark.usefixtures("units")

BID = {"market": "DAM", "trade_date": DAY, "resource": "ACME_1", "hour_ending": 1}
BID |= dict.fromkeys(("tie", "direction", "energy_product_type"))
TRADE = steps.apn(interval_start=datetime.fromisoformat("2026-07-17T12:00"))


@pytest.fixture
def units(acme_sender, rival_sender):
    steps.register()


def curve(**changes):
    return [BID | {"mw": mw, "price": 30} | changes for mw in (0, 100)]


def upload(client, *sheets, url=URL):
    file = io.BytesIO()
    with xlsxwriter.Workbook(file, {"default_date_format": "yyyy-mm-dd hh:mm"}) as book:
        for rows in sheets:
            sheet = book.add_worksheet()
            for number, row in enumerate([rows[0], *(row.values() for row in rows)]):
                sheet.write_row(number, 0, row)
    return client.post(url, {"sc": "ACME", "file": SimpleUploadedFile("f.xlsx", file.getvalue())})


@pytest.mark.parametrize(
    "slip",
    [{"market": "DA"}, {"market": None}, {"resource": "acme_1"}, {"resource": "ACME 1"}, {"direction": "I"}],
    ids=str,
)
def test_a_bid_does_not_go_in_without_its_mistyped_rows(acme_sender, slip):
    [stood] = send(acme_sender, bid(endings=[1, 2], mw=(0, 100)))
    rows = upload(acme_sender, curve() + curve(hour_ending=2, **slip) + curve(resource="ACME_2")).json()["rows"]
    assert statuses(rows) == ["REJECTED", "REJECTED", "CONDITIONALLY_VALID"]
    assert (rows[0]["resource"], "line 4" in said(rows[0], "B2")) == ("ACME_1", True)
    assert [row["id"] for row in listed(acme_sender, resource="ACME_1", status="CONDITIONALLY_VALID")] == [stood["id"]]


def test_an_unknown_resource_is_rejected_alone_and_as_it_was_spelt(acme_sender):
    good, bad = upload(acme_sender, curve() + curve(resource="acme_9")).json()["rows"]
    assert (good["status"], said(bad, "B2")) == ("CONDITIONALLY_VALID", f"acme_9 is not registered to you on {DAY}.")


def test_firm_energy_is_one_bid_whether_or_not_each_row_says_so(acme_sender):
    tie = dict(resource=None, tie="MALIN", direction="I")
    upload(acme_sender, curve(**tie, energy_product_type="FIRM") + curve(**tie, hour_ending=2))
    assert [len(row["stands"]["energy"]) for row in listed(acme_sender)] == [2]


def test_a_sheet_of_notes_is_passed_over_but_not_one_with_a_misspelt_header(acme_sender):
    misspelt = [dict(mkt="DAM", day=DAY, unit="ACME_1", he=2, mw=0, price=30)]
    assert "[Sheet2], column mkt" in upload(acme_sender, curve(), misspelt).json()["detail"]
    assert listed(acme_sender) == []
    assert statuses(upload(acme_sender, curve(), [{"Notes": "price"}]).json()["rows"]) == ["CONDITIONALLY_VALID"]


def test_an_hour_that_the_day_lacks_is_named(acme_sender):
    [outcome] = upload(acme_sender, curve(hour_ending=25)).json()["rows"]
    assert "line 2: hour_ending 25 is the repeated hour" in said(outcome, "B2")


def test_items_that_replace_each_other_say_so(acme_sender):
    first, second = send(acme_sender, bid(endings=[1], mw=(0, 100)), bid(endings=[2], mw=(0, 100)))
    assert ("replaced all of this bid" in said(first, "B4"), said(second, "B4")) == (True, "")
    first, second = upload(acme_sender, [TRADE, TRADE], url=steps.URL).json()["rows"]
    assert (said(first, "T8"), "not added together" in said(second, "T8")) == ("", True)


def test_a_post_without_its_slash_is_not_answered_with_the_list(acme_sender):
    response = acme_sender.post(URL[:-1], {"sc": "ACME", "bids": [bid()]}, "application/json")
    assert (response.status_code, response["Location"]) == (308, URL)


def test_a_workbook_of_trades_has_an_outcome_for_each_line(acme_sender):
    trades = [TRADE | {"market": "dam", "trade_type": "apn"}, TRADE | {"mw": "ten"}, TRADE | {"mw": None}]
    rows = upload(acme_sender, trades, url=steps.URL).json()["rows"]
    assert [(row["line"], row["status"]) for row in rows] == [(2, "ACCEPTED"), (3, "REJECTED"), (4, "REJECTED")]
    assert (rows[0]["interval_start"], said(rows[2], "T2")) == ("2026-07-17T19:00:00Z", "mw is missing.")


def test_a_workbooks_repeated_hour_is_never_guessed(acme_sender, clock):
    clock.set("2026-10-30T12:00Z")
    by_clock = [TRADE | {"interval_start": datetime.fromisoformat(f"2026-11-01T0{hour}:00")} for hour in (1, 2)]
    assert statuses(upload(acme_sender, by_clock, url=steps.URL).json()["rows"]) == ["REJECTED", "ACCEPTED"]
    by_ending = [TRADE | dict(interval_start=None, trade_date=date(2026, 11, 1), hour_ending=he) for he in (2, 25)]
    rows = upload(acme_sender, by_ending, url=steps.URL).json()["rows"]
    assert [row["interval_start"] for row in rows] == ["2026-11-01T08:00:00Z", "2026-11-01T09:00:00Z"]
