"""In real Chromium. The server runs in this process, so that it shares the controlled clock."""

import pytest
from playwright.sync_api import expect

from tests.gridpost.site.chromium import PHONE, chromium, inspect, watched
from tests.participants.bids.market import DAY, register
from tests.publishing.access.steps import PASSWORD

pytestmark = pytest.mark.slow


def inspect_tables(page):
    inspect(page)
    assert page.locator(".scroll").evaluate_all("all => all.every(box => box.scrollWidth <= box.clientWidth)"), page.url


def test_a_bid_is_mended_sent_and_cancelled_on_a_phone(live_server, clock, acme_sender):
    register({"resource": "ACME_1"})
    with chromium() as browser, watched(browser, live_server.url, **PHONE) as page:
        page.goto("/accounts/login/?next=/submit/bids/")
        page.locator("[name=username]").fill("sam")
        page.locator("[name=password]").fill(PASSWORD)
        page.get_by_role("button", name="Sign in").click()
        expect(page.get_by_role("heading", name="No bids")).to_be_visible()
        page.goto(f"/submit/bids/?date={DAY}")
        page.get_by_label("Resource or node").fill("ACME_1")
        for points, answer in (("50 30\n200 40", "No bid passed"), ("50 1500\n200 1500", "ACME_1")):
            page.get_by_label("Energy curve").fill(points)
            page.get_by_role("button", name="Send").first.click()
            expect(page.get_by_role("heading", name=answer)).to_be_visible()
            inspect_tables(page)

        page.get_by_role("button", name="Cancel this bid").click()
        page.get_by_role("link", name="Saturday 18 July 2026").click()
        expect(page.get_by_role("cell", name="Cancelled")).to_be_visible()
        inspect_tables(page)
