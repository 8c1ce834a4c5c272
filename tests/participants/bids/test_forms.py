"""The bid forms do what was meant: each is filled in from its page, without JavaScript."""

import json
from datetime import date

import pytest

from participants.bids.models import BidRecord
from publishing import calendar
from tests.participants.bids.market import DAY, bid, eve, hour, listed, register, send
from tests.participants.filling import file, show
from tests.publishing.access.steps import browser

PAGE = f"/submit/bids/?date={DAY}"
NEXT_DAY = date(2026, 7, 19)
CURVE = "50 30\n200 30"
COSTS = {"minimum_load": [{"cost": 900}], "max_daily_energy": 4000}
HEADER = "market,trade_date,resource,hour_ending,mw,price\n"


@pytest.fixture
def trader(acme_sender):
    register({"resource": "ACME_1", "use_limited": True}, {"resource": "BIRCH_1", "sc": "BIRCH", "use_limited": False})
    return browser(acme_sender.user)


@pytest.fixture
def agent(trader, caller):
    """It sends for two SCs."""
    return caller("tess", submits=["sc:ACME", "sc:BIRCH"])


def standing(market="DAM", day=DAY):
    found = BidRecord.objects.filter(market=market, trade_date=day).order_by("period_start")
    return [record for record in found if record.is_standing]


def prices(record):
    return {calendar.hour_ending(part.interval_start): part.curve[0][1] for part in record.as_sent().of("energy")}


def rows(resource="ACME_1", price=30):
    return file(HEADER + "".join(f"DAM,{DAY},{resource},1,{mw},{price}\n" for mw in (50, 99)))


def test_the_copy_that_was_checked_is_the_one_that_is_sent(agent):
    send(agent, bid(resource="BIRCH_1"), sc="BIRCH")
    page = show(browser(agent.user), "/submit/bids/?date=2026-07-21")
    checked = page.press("Check only", "copy", sc="BIRCH", from_date=DAY)
    assert "1 passed" in checked.press("Copy", "copy").text
    assert [record.resource for record in standing(day=date(2026, 7, 21))] == ["BIRCH_1"]

    failed = page.press("Check only", "copy", sc="BIRCH", market="RTM", from_date=DAY)
    assert "no RTM bids standing" in failed.error("from_date", "copy")
    assert failed.values("copy").items() >= {"sc": "BIRCH", "market": "RTM", "from_date": str(DAY)}.items()


def test_a_file_goes_in_for_the_sc_that_it_was_checked_for(agent):
    checked = show(browser(agent.user), PAGE).press("Check only", "upload", sc="BIRCH", file=rows("BIRCH_1"))
    assert "To send sent.csv, choose it again" in checked.text
    checked.press("Send", "upload", file=rows("BIRCH_1"))
    assert [record.sc for record in standing()] == ["BIRCH"]


def test_with_several_scs_no_form_guesses(agent):
    page = show(browser(agent.user), PAGE)
    typed = {"send": dict(name="ACME_1", curve=CURVE), "upload": dict(file=rows()), "copy": {}}
    for action, values in typed.items():
        assert page.press(None, action, **values).error("sc", action) == "Choose whom this is sent for."
    assert not BidRecord.objects.exists()


def test_a_reload_acts_once(trader):
    page = show(trader, PAGE)
    for _ in range(2):
        page.press("Send", "upload", file=rows())
        again = page.press("Send", "send", name="ACME_1", curve="50 30\n200 40")
    assert again.values("send")["curve"] == "50 30\n200 40"
    page = show(trader, f"/submit/bids/?date={NEXT_DAY}")
    for _ in range(2):
        again = page.press("Copy", "copy")
    assert "already sent" in again.text
    assert BidRecord.objects.count() == 3


def test_a_bid_for_half_the_day_says_first_that_it_removes_the_other_half(trader, acme_sender):
    send(acme_sender, bid(endings=range(1, 25), **COSTS))
    asking = show(trader, PAGE).press("Send", "send", name="ACME_1", first_hour=12, curve="50 45\n200 45")
    assert asking.status == 409
    assert "and removes the energy curve for HE1 to HE12." in asking.text
    assert "It has the minimum load cost" in asking.text
    assert set(prices(*standing()).values()) == {30}

    asking.press("Fill in what stands", "send").press("Send", "send")
    assert prices(*standing()) == {ending: 30 if ending <= 12 else 45 for ending in range(1, 25)}
    asking.press("Send", "send", agree=True)
    assert list(prices(*standing())) == list(range(13, 25))


def test_the_form_starts_from_what_stands_and_keeps_what_it_does_not_show(trader, acme_sender):
    spin = [{"interval_start": calendar.iso(hour(2)), "product": "SR", "mw": 10, "price": 5, "contingent": False}]
    first = bid(endings=(1, 2), ancillary_services=spin, **COSTS)
    first["energy"] += bid(41.125, endings=(5,))["energy"]
    send(acme_sender, first)
    [before] = standing()

    page = show(trader, PAGE).follow("ACME_1").follow("Change this bid")
    assert (page.values("send")["curve"], page.values("send")["curve_2"]) == (CURVE, "50 41.125\n200 41.125")
    assert "the SR ancillary service for HE2; the minimum load cost" in page.text
    page.press("Send", "send")
    [after] = standing()
    assert (after.pk != before.pk, after.sent) == (True, before.sent)

    asking = page.press("Send", "send", keep=None)
    assert "removes the SR ancillary service for HE2; the minimum load cost; the max daily energy." in asking.text


@pytest.mark.parametrize(
    ("day", "endings"),
    [(date(2026, 11, 1), [1, 2, 25, *range(3, 25)]), (date(2027, 3, 14), [1, 2, *range(4, 25)])],
)
def test_blocks_give_hours_their_own_curves_when_the_clocks_change(acme_sender, clock, day, endings):
    register({"resource": "ACME_1"})
    clock.set(eve("08:00", day))
    page = show(browser(acme_sender.user), f"/submit/bids/?date={day}")
    assert page.root.xpath("//*[@name='first_hour']/option/text()") == [f"HE{ending}" for ending in endings]
    page = page.press("Add a block", "send", name="ACME_1", curve=CURVE)
    sent = page.press("Send", "send", first_hour_2=2, last_hour_2=2, curve_2="50 70\n200 70")
    assert prices(*standing(day=day)) == dict.fromkeys(endings, 30) | {endings[2]: 70}

    shown = sent.follow("Change this bid").values("send")
    blocks = [(shown[f"first_hour{n}"], shown[f"last_hour{n}"]) for n in ("", "_2", "_3")]
    assert blocks == [("0", "1"), ("2", "2"), ("3", str(len(endings) - 1))]


def test_real_time_hours_each_keep_their_own_parts(acme_sender, clock):
    register({"resource": "ACME_1"})
    clock.set(eve("14:00"))
    costs = [{"minimum_load": [{"cost": cost}]} for cost in (700, 800)]
    send(acme_sender, *(bid(endings=(n + 5,), market="RTM", **cost) for n, cost in enumerate(costs)))
    page = show(browser(acme_sender.user), f"{PAGE}&edit={standing('RTM')[0].pk}")
    page.press("Send", "send", curve="50 33\n200 33")
    assert [(prices(record), record.sent["minimum_load"]) for record in standing("RTM")] == [
        ({5: 33}, [{"cost": 700}]),
        ({6: 33}, [{"cost": 800}]),
    ]


def test_a_file_or_a_copy_says_first_what_it_replaces(trader, acme_sender):
    send(acme_sender, bid(endings=(1, 2)), bid(50, endings=(1, 2), day=NEXT_DAY))
    asking = show(trader, f"/submit/bids/?date={NEXT_DAY}").press("Copy", "copy")
    assert (asking.status, "replaces the standing DAM bid of ACME_1 on 19 Jul 2026." in asking.text) == (409, True)
    asking.press("Copy", "copy", agree=True)
    assert prices(*standing(day=NEXT_DAY)) == {1: 30, 2: 30}

    assert show(trader, PAGE).press("Send", "upload", file=rows()).status == 409
    checked = show(trader, PAGE).press("Check only", "upload", file=rows())
    assert "removes the energy curve for HE2." in checked.text
    checked.press("Send", "upload", file=rows(), agree=True)
    assert prices(*standing()) == {1: 30}


def test_a_broken_rule_stands_beside_its_field(trader):
    page = show(trader, PAGE).press("Add a block", "send", name="ACME_1", curve=CURVE, last_hour=11)
    failed = page.press("Send", "send", curve_2="50 30\n40 30")
    assert ("MW must rise" in failed.error("curve_2", "send"), failed.error("curve", "send")) == (True, "")
    assert "not registered to you" in page.press("Send", "send", name="NOPE").error("name", "send")
    assert "not two numbers" in page.press("Send", "send", curve="nan 1\n2 1").error("curve", "send")
    assert "Give an energy curve" in page.press("Send", "send", curve="").error("curve", "send")


def test_a_files_faults_are_in_the_pages_words(trader):
    page, broken = show(trader, PAGE), bid()
    broken["energy"][0]["curve"][0][0] = "x"
    told = page.press("Check only", "upload", file=file(json.dumps({"bids": [broken]}))).text
    assert ("Energy, entry 1: curve" in told, "energy[0]" in told) == (True, False)
    for text in ('{"bids": 3}', '{"bid": []}', "nonsense"):
        refused = page.press("Send", "upload", file=file(text))
        assert (refused.status, bool(refused.error("file", "upload"))) == (400, True)


@pytest.mark.parametrize(("zone", "close"), [("", "17 Jul 2026, 10:00 PDT"), ("&tz=utc", "17 Jul 2026, 17:00 UTC")])
def test_lateness_is_told_on_the_pages_clock(trader, acme_sender, clock, zone, close):
    send(acme_sender, bid())
    page = show(trader, PAGE + zone)
    own = page.follow("ACME_1")
    clock.set(eve("10:01"))
    page.client = own.client = browser(acme_sender.user)
    assert f"DAM closed at {close}" in page.press("Send", "send", name="ACME_1", curve=CURVE).error("market", "send")
    assert f"DAM closed at {close}, so it cannot be cancelled" in own.press("Cancel").text


def test_a_rivals_bid_cannot_start_a_form(trader, rival_sender, acme_sender):
    send(acme_sender, bid())
    [row] = listed(acme_sender)
    assert browser(rival_sender.user).get(f"{PAGE}&edit={row['id']}").status_code == 404
