"""The system's Chromium, watched for console errors, outside requests and axe-core findings."""

import shutil
from contextlib import contextmanager

from axe_playwright_python.sync_playwright import Axe
from playwright.sync_api import expect, sync_playwright

PATIENCE_MS = 90_000
PHONE = {"viewport": {"width": 360, "height": 740}, "is_mobile": True, "has_touch": True}


@contextmanager
def chromium():
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    assert program, "These tests need Chromium on PATH."
    expect.set_options(timeout=PATIENCE_MS)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=program, args=["--disable-background-networking", "--no-proxy-server"]
        )


@contextmanager
def watched(browser, url, **options):
    """A page in a fresh profile. Nothing may go wrong in its console, and it may ask only `url` for anything."""
    troubles = []

    def stop(route):
        troubles.append(f"outside request: {route.request.url}")
        route.abort()

    with browser.new_context(base_url=url, **options) as context:
        context.set_default_timeout(PATIENCE_MS)
        context.route(lambda asked: not asked.startswith(f"{url}/"), stop)
        context.on("console", lambda said: said.type == "error" and troubles.append(f"console: {said.text}"))
        context.on("weberror", lambda thrown: troubles.append(f"script: {thrown.error}"))
        try:
            yield context.new_page()
        finally:
            # Also after a failed step, since this is often why it failed.
            assert not troubles, troubles


def wait_for_charts(page):
    expect(page.locator("footer")).to_be_attached()
    expect(page.locator(":is(.plot, .map):not([data-drawn])")).to_have_count(0)


def inspect(page):
    """The page has no serious axe-core finding, and needs no sideways scrolling."""
    wait_for_charts(page)
    found = Axe().run(page).response["violations"]
    serious = [(each["id"], each["nodes"][0]["html"]) for each in found if each["impact"] in ("serious", "critical")]
    assert not serious, (page.url, serious)
    assert page.evaluate("document.documentElement.scrollWidth") <= page.viewport_size["width"], page.url
