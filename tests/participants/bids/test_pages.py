"""The bid pages, through a signed-in browser session."""

import io

import pytest
from lxml import html

from gridpost.demo import bidding
from gridpost.demo.fleet import SCS
from participants.bids.models import BidRecord
from publishing.staging import Terms, submit
from reference_levels.simulated import standing_inputs
from tests.participants.bids.market import DAY, bid, eve, listed, register, send, statuses
from tests.publishing.access.steps import browser

PAGE = f"/submit/bids/?date={DAY}"
FORM = dict(sc="ACME", market="DAM", name="ACME_1", first_hour=0, last_hour=1, curve="50 30\n120, 1500\n200 1500")


@pytest.fixture
def trader(acme_sender):
    register({"resource": "ACME_1"})
    return browser(acme_sender.user)


def text(response, status=200):
    assert response.status_code == status, response.content
    return " ".join(html.fromstring(response.content).text_content().split())


def test_a_bid_from_the_form_is_drawn_as_sent_and_as_it_stands_and_can_be_cancelled(trader):
    response = trader.post(f"/submit/bids/send/?date={DAY}", FORM, follow=True)
    assert "HE1 to HE2: $1,500 was cut to $1,000" in text(response)
    assert "120 MW at 1,500" in text(response)
    assert html.fromstring(response.content).xpath("//svg/path[title]/@class") == ["sent", "stands"]
    day = text(trader.get(PAGE))
    assert ("Conditionally modified" in day, "Day-ahead bidding closes" in day) == (True, True)
    [row] = listed(trader)
    assert "The bid is cancelled" in text(trader.post(f"/submit/bids/{row['id']}/cancel/", {"sc": "ACME"}, follow=True))
    assert statuses(listed(trader)) == ["CANCELLED"]


def test_a_bad_form_or_file_is_told_and_a_check_stores_nothing(trader):
    assert "Line 1 is not two numbers" in text(
        trader.post(f"/submit/bids/send/?date={DAY}", FORM | {"curve": "x"}), 400
    )
    assert "Checked, and not sent" in text(trader.post(f"/submit/bids/send/?date={DAY}", FORM | {"dry_run": "true"}))
    upload = {"sc": "ACME", "file": io.BytesIO(b"market,resource,prise\nDAM,A,1\n")}
    assert "column prise" in text(trader.post("/submit/bids/upload/", upload), 400)
    assert listed(trader) == []


def test_a_file_is_uploaded_and_its_day_copied(trader):
    rows = "market,trade_date,resource,hour_ending,mw,price\n" + "".join(
        f"DAM,{DAY},ACME_1,1,{mw},30\n" for mw in (50, 99)
    )
    assert "1 passed" in text(trader.post("/submit/bids/upload/", {"sc": "ACME", "file": io.BytesIO(rows.encode())}))
    assert "1 passed" in text(trader.post("/submit/bids/copy/?date=2026-07-19", {"sc": "ACME", "from_date": DAY}))


def test_a_reader_sees_no_forms_and_a_rival_nothing(trader, acme_sender, acme, rival, public):
    [outcome, _] = send(acme_sender, bid(), bid(resource="<script>"))
    reader, outsider = browser(acme.user), browser(rival.user)
    assert "ACME_1" in text(reader.get(PAGE))
    assert b"<script>" not in reader.get(PAGE).content
    assert "Send a bid" not in text(reader.get(PAGE))
    assert reader.post(f"/submit/bids/send/?date={DAY}", FORM).status_code == 403
    assert "ACME" not in text(outsider.get(PAGE))
    assert [client.get(f"/submit/bids/{outcome['id']}/").status_code for client in (outsider, public)] == [404, 401]


def test_the_demos_scs_bid_once_for_each_period_and_every_bid_stands(acme_sender, clock):
    submit(standing_inputs(DAY.replace(month=1), SCS, ["N1", "N2"]), Terms(submitter="test"))
    clock.set(eve("22:30"))
    bidding.send_due()
    bidding.send_due()
    assert set(BidRecord.objects.values_list("market", flat=True)) == {"DAM", "RTM"}
    assert [record.messages for record in BidRecord.objects.all() if not record.is_standing] == []


def test_the_form_starts_on_the_first_hour_that_is_open(acme_sender, clock):
    clock.set(eve("23:00"))
    page = html.fromstring(browser(acme_sender.user).get(PAGE).content)
    assert page.xpath("//*[@name='first_hour']/*[@selected]/text()") == ["HE2"]


def test_a_copy_can_be_checked_first(trader, acme_sender):
    send(acme_sender, bid())
    form = {"sc": "ACME", "from_date": DAY, "dry_run": "true"}
    assert "Checked, and not sent" in text(trader.post("/submit/bids/copy/?date=2026-07-19", form))
    assert BidRecord.objects.count() == 1
