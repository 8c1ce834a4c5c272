"""Answering an instruction from its page."""

import pytest

from tests.participants.ads.steps import before, instruct, listed, result
from tests.participants.filling import show
from tests.publishing.access.steps import browser


@pytest.fixture
def page(acme_sender):
    instruct(100, 80)
    return show(browser(acme_sender.user), "/submit/dispatch/?date=2026-07-16")


def test_the_main_button_accepts_what_the_field_says(page, acme_sender):
    assert page.root.xpath("//main//form[@method='post']/button[not(@class)]/text()") == ["Accept these MW"]
    assert "now accepted, at 100 MW" in page.press().text
    answered = page.press(accepted_mw=60)
    assert (answered.url, answered.values()["accepted_mw"]) == (page.url, "60")
    page.client.post(page.form().action, dict(sc="ACME", action="ACCEPT", accepted_mw=70))
    assert result(listed(acme_sender)[0]) == ("PARTIALLY_ACCEPTED", 70)


def test_a_refused_answer_keeps_what_was_typed(page, operator):
    refused = page.press(accepted_mw=500)
    assert ("must be from 0 to 100" in refused.error("accepted_mw"), refused.values()["accepted_mw"]) == (True, "500")
    assert page.press(accepted_mw="").error("accepted_mw") == "Give the MW to accept."
    desk = show(browser(operator.user), "/submit/dispatch/")
    assert desk.press(accepted_mw=500, reason="Sam rang").values()["reason"] == "Sam rang"


def test_a_late_answer_is_told_on_the_pages_clock(page, clock):
    clock.set(before(41))
    assert "This arrived at 16 Jul 2026, 05:19 PDT" in page.press(accepted_mw=60).text
