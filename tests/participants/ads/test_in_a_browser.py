"""In real Chromium. The server runs in this process, so that it shares the controlled clock."""

import csv

import pytest
from playwright.sync_api import expect

from tests.gridpost.site.chromium import PHONE, chromium, inspect, watched
from tests.participants.ads.steps import before, instruct
from tests.publishing.access.steps import PASSWORD

pytestmark = pytest.mark.slow


def sign_in(page, name):
    page.goto("/accounts/login/?next=/submit/dispatch/")
    page.locator("[name=username]").fill(name)
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()
    expect(page.get_by_role("heading", name="Intertie instructions")).to_be_visible()


def test_an_answer_goes_from_the_sc_to_the_operator_and_back(live_server, clock, acme_sender, operator):
    instruct(100, 80)
    with (
        chromium() as browser,
        watched(browser, live_server.url, **PHONE) as coordinator,
        watched(browser, live_server.url) as desk,
    ):
        sign_in(coordinator, "sam")
        coordinator.get_by_label("MW, up to").fill("90")
        coordinator.get_by_role("button", name="Accept these MW").click()
        expect(coordinator.get_by_text("90.00 MW accepted by sam")).to_be_visible()
        inspect(coordinator)

        clock.set(before(42))
        sign_in(desk, "olive")
        desk.get_by_label("Who asked").fill("Sam rang")
        desk.get_by_role("button", name="Decline all").click()
        expect(desk.get_by_text("The instruction is now declined")).to_be_visible()
        with desk.expect_download() as started:
            desk.get_by_role("link", name="Download the answers").click()
        [row] = csv.DictReader(started.value.path().read_text().splitlines())
        assert (row["status"], row["accepted_mw"]) == ("DECLINED", "0")

        coordinator.reload()
        expect(coordinator.get_by_text("0.00 MW accepted by ISO")).to_be_visible()
        expect(coordinator.get_by_role("button", name="Accept these MW")).to_have_count(0)
        coordinator.get_by_role("link", name="ACME_MALIN_I, HE7").click()
        expect(coordinator.get_by_role("cell", name="Sam rang")).to_be_visible()


def test_a_trade_is_sent_from_its_form(live_server, clock, acme_sender, rival_sender):
    with chromium() as browser, watched(browser, live_server.url, **PHONE) as page:
        sign_in(page, "sam")
        page.goto("/submit/trades/?date=2026-07-17")
        page.get_by_label("Market", exact=True).and_(page.locator("select")).select_option("RTM")
        page.get_by_label("Type").select_option("UCT")
        page.get_by_label("Buyer").fill("RIVAL")
        page.get_by_label("MW", exact=True).fill("5")
        page.get_by_label("HE13").check()
        page.get_by_role("button", name="Check only").click()
        expect(page.get_by_role("heading", name="Checked, and not sent")).to_be_visible()
        page.get_by_role("button", name="Send trade").click()
        expect(page.get_by_text("1 taken")).to_be_visible()
        inspect(page)
