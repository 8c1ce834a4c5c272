"""The marked-values crawl, on the routes of trades and instructions alone, so that it is among the quick tests."""

from django.urls import resolve

from tests.participants import marked
from tests.publishing.access.steps import browser
from tests.publishing.access.test_marked_values import NAME, NUMBER, OWNER, fetch, is_marked
from tests.support import DAY

LISTS = ["/api/v1/sibr/trades/", "/submit/trades/", "/api/v1/ads/instructions/", "/submit/dispatch/"]
URLS = [
    *(
        f"{path}?date={DAY}{named}"
        for path in [*LISTS, "/api/v1/ads/instructions.csv"]
        for named in ("", f"&sc={OWNER}")
    ),
    "/submit/trades/7/",
    "/submit/dispatch/7/",
]


def test_marked_trades_and_instructions_change_nothing_that_others_are_told(rival_sender, public, operator):
    outsiders = [public, browser(rival_sender.user)]
    fetch(outsiders[1], URLS[2])  # fills what a process remembers
    without = [fetch(client, url) for url in URLS for client in outsiders]
    marked.add_trade_and_instruction(7, DAY, OWNER, NAME, NUMBER)
    assert [fetch(client, url) for url in URLS for client in outsiders] == without
    shown = {resolve(url.partition("?")[0]).url_name for url in URLS if is_marked(fetch(operator, url), url)}
    assert shown == {*marked.TRADE_AND_INSTRUCTION_ROUTES, "api-instructions-csv"}
