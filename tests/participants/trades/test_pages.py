from django.core.files.uploadedfile import SimpleUploadedFile
from lxml import html

from tests.participants.filling import file, show
from tests.participants.trades.steps import DAY, HUB, apn, phy
from tests.publishing.access.steps import browser

PAGE = f"/submit/trades/?date={DAY}"


def press(client, label):
    [form] = html.fromstring(client.get(PAGE).content).xpath(f"//form[button='{label}']")
    return client.post(form.action, dict(form.form_values()), follow=True)


def test_one_party_sends_by_form_and_the_other_matches_and_cancels(market):
    seller, buyer = (browser(market.clients[sc].user) for sc in ("ACME", "RIVAL"))
    form = apn(sc="ACME", date=DAY, mw="12.345")
    assert "1 taken" in seller.post("/submit/trades/send/", form, follow=True).text
    assert "Day-ahead trades close" in buyer.get(PAGE).text
    assert ">Matched<" in press(buyer, "Match").text
    assert market.trades()[0]["agreed_mw"] == 12.345
    assert ">Obsolete<" in press(buyer, "Cancel").text


def test_a_rejected_form_keeps_what_was_typed(market):
    seller = browser(market.clients["ACME"].user)
    page = html.fromstring(seller.post("/submit/trades/send/", apn(sc="ACME", date=DAY, location="<b>NP15")).content)
    assert "<b>NP15 is neither a trading hub" in page.text_content()
    assert page.xpath("//input[@id='location']/@value") == ["<b>NP15"]
    assert page.xpath("//input[@checked]/@value") == ["2026-07-17T19:00:00Z"]


def test_a_file_is_checked_or_refused_on_the_page(market):
    def upload(text, **options):
        form = {"sc": "ACME", "file": SimpleUploadedFile("t.csv", text.encode()), **options}
        return browser(market.clients["ACME"].user).post(f"/submit/trades/upload/?date={DAY}", form)

    header = "market,trade_type,from_sc,to_sc,location,interval_start,mw"
    checked = upload(f"{header}\nDAM,APN,ACME,RIVAL,{HUB},2026-07-17T19:00Z,5", dry_run="true")
    assert "Checked, and not sent" in checked.text
    assert ">Unmatched<" in checked.text
    assert "Accepted" not in checked.text
    assert upload("nonsense").status_code == 400
    assert market.trades() == []


def test_a_reader_gets_no_forms_and_a_stranger_no_trade(market, acme, public):
    [outcome] = market.send("ACME", phy("<i>one"))
    history = f"/submit/trades/{outcome['id']}/"
    assert "&lt;i&gt;one" in acme.get(history).text
    assert "Send a trade" not in acme.get(PAGE).text
    assert browser(acme.user).post("/submit/trades/send/", apn(sc="ACME", date=DAY)).status_code == 403
    assert (market.clients["CORE"].get(history).status_code, public.get(PAGE).status_code) == (404, 401)


def test_a_file_leads_to_its_own_day_and_an_unmatched_trade_has_no_mw_standing(market):
    text = f"market,trade_type,from_sc,to_sc,location,trade_date,hour_ending,mw\nDAM,APN,ACME,RIVAL,{HUB},{DAY},1,5\n"
    form = {"sc": "ACME", "file": SimpleUploadedFile("t.csv", text.encode())}
    response = browser(market.clients["ACME"].user).post("/submit/trades/upload/?date=2026-07-16", form, follow=True)
    assert response.redirect_chain == [(PAGE, 302)]
    assert [cell.text for cell in html.fromstring(response.content).xpath("//td[@data-label='Stands MW']")] == [None]


def test_the_form_starts_on_a_market_that_is_open(market):
    page = html.fromstring(browser(market.clients["ACME"].user).get("/submit/trades/").content)
    assert page.get_element_by_id("market").value == "RTM"


def test_with_several_scs_the_one_that_was_checked_is_sent_and_none_is_guessed(market, caller):
    page = show(browser(caller("tess", submits=["sc:ACME", "sc:RIVAL"]).user), PAGE)
    text = f"market,trade_type,from_sc,to_sc,location,trade_date,hour_ending,mw\nDAM,APN,ACME,RIVAL,{HUB},{DAY},1,5\n"
    assert page.press(None, "send", **apn()).error("sc", "send") == "Choose whom this is sent for."
    checked = page.press("Check", "upload", sc="RIVAL", file=file(text))
    assert ">Unmatched<" in checked.press("Send", "upload", file=file(text)).response.text
    assert [(row["status"], row["sides"][0]["sc"]) for row in market.trades()] == [("ACCEPTED", "RIVAL")]


def test_a_broken_rule_stands_beside_its_field_on_the_pages_clock(market):
    page = show(browser(market.clients["ACME"].user), PAGE)
    assert "NOBODY is not a" in page.press(None, "send", **apn(to_sc="NOBODY")).error("to_sc", "send")
    assert page.press(None, "send", **apn(to_sc="ACME")).error("from_sc", "send").endswith("“Buyer” must differ.")
    assert "neither a trading hub" in page.press(None, "send", **apn(location="SP15")).error("location", "send")
    late = page.press(None, "send", **apn(interval_start="2026-07-16T19:00:00Z"))
    assert "This arrived at 16 Jul 2026, 05:00 PDT" in late.text


def test_a_reload_of_trades_that_were_answered_in_place_acts_once(market):
    page = show(browser(market.clients["ACME"].user), PAGE)
    hours = ["2026-07-17T19:00:00Z", "2026-07-16T19:00:00Z"]
    assert "1 of 2 rejected" in page.press(None, "send", **apn(interval_start=hours)).text
    assert "already sent" in page.press(None, "send", **apn(interval_start=hours)).text
