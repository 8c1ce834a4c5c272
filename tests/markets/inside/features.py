"""Features in a market that is not CAISO. Both of the tests' own markets close the day-ahead market at noon."""

import io
import re
import zipfile
from datetime import date, time, timedelta

import pytest

from publishing import calendar
from publishing.declare.catalogue import REPORTS
from publishing.market import current, features
from publishing.timeline.obligations import RUN_RESULTS
from tests.markets.inside import crawling
from tests.markets.inside.any_market import one_connection, run_sweeps  # noqa: F401
from tests.markets.inside.days import accepted, hand_in, price_file, rows, spelt
from tests.support import body

DAY = date(2026, 7, 20)
CLOSE = calendar.at(DAY - calendar.DAY, time(12))
HOUR = calendar.starts(DAY)[8]
OTHER_MONEY = re.compile(r"CAISO|Californ|Pacific|[Dd]ollar|\bUSD\b|\$(?!GRIDPOST_TOKEN|TOKEN|ref\b)")


@pytest.fixture
def sender(caller, operator):
    listing = "interval_start,sc,resource,resource_type,pmin,pmax\n2026-01-01T00:00Z,ACME,ACME_1,GEN,0,200\n"
    accepted(hand_in(operator, "master-file-resources", listing))
    return caller("sam", submits=["sc:ACME"])


def bid(sender, price=30):
    energy = [{"interval_start": spelt(HOUR), "curve": [[0, price], [200, price]]}]
    sent = {"sc": "ACME", "bids": [{"market": "DAM", "trade_date": str(DAY), "resource": "ACME_1", "energy": energy}]}
    (result,) = accepted(sender.post("/api/v1/sibr/bids/", sent, content_type="application/json"))["rows"]
    return result


def test_bids_follow_the_markets_close_and_currency(sender, operator, clock, caplog):
    clock.set(CLOSE - timedelta(hours=1))
    assert f"-{current().currency} 200 is below the floor" in str(bid(sender, -200)["messages"])
    assert bid(sender)["status"] == "VALID"
    clock.set(CLOSE + timedelta(seconds=30))
    assert bid(sender)["status"] == "REJECTED"
    run_sweeps(caplog)
    clean = operator.get(f"/api/v1/sibr/clean-bids/?market=DAM&date={DAY}").json()["rows"]
    assert [each["resource"] for each in clean] == ["ACME_1"]


def test_trades_close_with_the_market(sender, caller, clock, caplog):
    other = caller("rita", submits=["sc:RIVAL"])

    def trade(client, sc, hub):
        terms = dict(market="DAM", trade_type="APN", from_sc="ACME", to_sc="RIVAL", location=hub)
        sent = {"sc": sc, "trades": [terms | dict(interval_start=spelt(HOUR), mw=5)]}
        return accepted(client.post("/api/v1/sibr/trades/", sent, content_type="application/json"))["rows"][0]

    clock.set(CLOSE - timedelta(minutes=1))
    trade(sender, "ACME", "T1")
    assert "REJECTED" not in str(trade(other, "RIVAL", "T1"))
    clock.set(CLOSE + timedelta(minutes=1))
    assert "REJECTED" in str(trade(sender, "ACME", "T2"))
    run_sweeps(caplog)


@pytest.mark.parametrize("day", [DAY - 20 * calendar.DAY, date(2025, 4, 5), date(2025, 9, 7)])
def test_a_day_of_hours_loads_and_is_served_by_the_oasis_protocol(operator, public, day):
    """In Santiago the last two end with a repeated hour, and start at 01:00."""
    hours = calendar.starts(day)
    if current().time_zone == "America/Santiago":
        assert len(hours) == {4: 25, 9: 23}.get(day.month, 24)
    accepted(hand_in(operator, "lmp-dam", price_file(hours, "DAM")))
    (whole,) = rows(public, "lmp-dam", f"date={day}&resample=day&coverage=true")
    assert (whole["interval_start"], float(whole["coverage"])) == (spelt(hours[0]), 1)
    assert public.get(f"/nodes/?node=NORTH&date={day}").status_code == 200

    start, end = (moment.strftime("%Y%m%dT%H:%M-0000") for moment in calendar.day_bounds(day))
    query = "queryname=PRC_LMP&market_run_id=DAM&node=NORTH&version=1&resultformat=6"
    query += f"&startdatetime={start}&enddatetime={end}"
    with zipfile.ZipFile(io.BytesIO(body(public.get(f"/oasisapi/SingleZip?{query}")))) as archive:
        lines = archive.read(archive.namelist()[0]).decode().splitlines()
    assert len([line for line in lines if ",LMP_PRC," in line]) == len(hours)


def test_no_page_of_a_feature_has_an_error_or_another_currency(sender, operator, clock):
    clock.set(CLOSE - timedelta(hours=1))
    bid(sender)
    sender.force_login(sender.user, "django.contrib.auth.backends.ModelBackend")
    sender.defaults.pop("HTTP_AUTHORIZATION")
    first = [path for path in crawling.routes() if path.startswith(("/submit/", "/api/", "/my/"))]
    found = crawling.complaints(sender, [OTHER_MONEY], first, within=("/submit/", "/api/", "/my/"))
    assert not found, "\n".join(found)
    assert features.is_on("bids")


def test_no_report_speaks_of_caiso():
    texts = {
        text
        for report in REPORTS.values()
        for text in (
            *(report.title, report.group, report.description, report.evidence),
            *(check.message for check in report.checks),
            *(words for column in report.columns for words in (column.description, column.unit)),
        )
    }
    # These say what a column holds.
    found = [text for text in texts if crawling.CAISO.search(re.sub("SC,? or ISO", "", text))]
    assert not found, "\n".join(found)


def test_a_participant_is_not_told_to_wait_for_results_that_no_obligation_owes(sender):
    owed = [feed.report for _, obligation in RUN_RESULTS.values() for feed in obligation.feeds()]
    if not all(report.is_public for report in owed):
        pytest.skip("This market owes private results.")
    sender.force_login(sender.user)
    page = sender.get("/my/")
    assert page.status_code == 200
    assert "Are your results in?" not in page.text
