"""The map, constraints, dollars and catalogue at both widths: first on an empty installation, then at 20,000 nodes."""

import subprocess
from datetime import date

import numpy as np
import polars as pl
import pytest
from playwright.sync_api import expect

from publishing import calendar
from tests.gridpost.site.chromium import PHONE, chromium, inspect, wait_for_charts, watched
from tests.live import installation
from tests.support import awards

pytestmark = pytest.mark.slow

DAY = date(2025, 11, 2)
NODES, LONELY = 20_000, "N0"
PASSWORD = "a long test password"
WIDTHS = {"wide": {}, "phone": {**PHONE, "color_scheme": "dark"}}
# Sent from inside the page, where the gaps between the events can be kept to milliseconds.
HASTY_CLICK = """(point, held) => {
    const { x, y } = point.getBoundingClientRect();
    const where = { bubbles: true, clientX: x + 4, clientY: y + 4 };
    const send = (name) => document.querySelector(".nsewdrag").dispatchEvent(new MouseEvent(name, where));
    ["mousemove", "mousemove", "mousedown"].forEach(send);
    setTimeout(() => send("mouseup"), held);
}"""


def tables():
    chance = np.random.default_rng(1)
    places = pl.DataFrame(
        {
            "node": [f"N{n}" for n in range(NODES)],
            "latitude": [45.0, *chance.uniform(33, 41, NODES - 1).round(4)],
            "longitude": [-117.0, *chance.uniform(-122, -112, NODES - 1).round(4)],
        }
    )
    hours = pl.DataFrame({"interval_start": calendar.starts(DAY)[:3], "energy": [30.0, 40.0, 50.0], "market": "DAM"})
    lmps = hours.join(places.select("node", congestion=pl.col("latitude") - 37, loss=0.0), how="cross")
    line = hours.select("interval_start", "market", constraint=pl.lit("A_LINE_WITH_A_LONG_NAME_230_BR_1_1"))
    schedules = pl.DataFrame(awards(day=DAY))
    return {
        "node-locations": places,
        "lmp-dam": lmps.with_columns(lmp=pl.col("energy") + pl.col("congestion")),
        "nomogram-shadow-prices": line.with_columns(shadow_price=20.0),
        "shift-factors": line.with_columns(constraint_class=pl.lit("FLOWGATE"), node=pl.lit(LONELY), shift_factor=-0.4),
        "da-generation-results": schedules,
        "da-generation-prices": schedules.drop("mw", "schedule_type").with_columns(lmp=10.0),
    }


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


@pytest.fixture(scope="module")
def empty():
    with installation() as made:
        made.start()
        command = [*made.program, "user", "add", "alice", "--grant", "sc:ACME", "--grant", "nda:A", "--password-stdin"]
        subprocess.run(command, input=PASSWORD, text=True, env=made.environment, cwd=made.cwd, check=True)
        yield made


@pytest.fixture(scope="module")
def site(empty, tmp_path_factory):
    file, loaded = tmp_path_factory.mktemp("files") / "rows.csv", tables()
    for slug, rows in loaded.items():
        rows.write_csv(file)
        empty.run("load", file, "--report", slug)
    loaded["da-generation-prices"].head(1).with_columns(lmp=12.0).write_csv(file)
    empty.run("load", file, "--report", "da-generation-prices", "--reason", "A rating was wrong.")
    return empty.url


def sign_in(page):
    page.goto("/")
    page.get_by_role("link", name="Sign in").click()
    page.locator("[name=username]").fill("alice")
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()


@pytest.mark.parametrize("width", WIDTHS)
def test_an_empty_installation_says_what_is_missing(browser, empty, width):
    said = {
        "/map/": "No node has a location yet",
        "/constraints/": "No binding constraints",
        "/oasis/": "Nothing is published in these reports yet",
        "/my/": "No schedules",
    }
    with watched(browser, empty.url, **WIDTHS[width]) as page:
        sign_in(page)
        for url, text in said.items():
            page.goto(url)
            expect(page.locator("main")).to_contain_text(text)
            inspect(page)


@pytest.mark.parametrize("width", WIDTHS)
def test_a_visitor_slides_to_the_repeated_hour_and_goes_through_to_a_node(browser, site, width):
    with watched(browser, site, **WIDTHS[width]) as page:
        page.goto("/map/?at=2025-11-02T08:00Z")
        inspect(page)
        assert 100 < page.locator(".map .point").count() < NODES / 4

        page.get_by_role("slider", name="Time of day").press("ArrowRight")
        expect(page.locator(".map")).to_have_attribute("data-drawn", "2025-11-02T09:00:00Z")
        expect(page.get_by_role("slider")).to_have_attribute("aria-valuetext", "01:00\N{EN DASH}02:00 PST, HE25")
        expect(page.get_by_role("region", name="Highest").locator("tbody tr").first).to_have_text(f"{LONELY}58.00")

        page.get_by_role("link", name="Congestion").click()
        wait_for_charts(page)
        expect(page.get_by_label("Interval").locator("select")).to_have_value("2025-11-02T09:00:00Z")
        page.locator(".map .point").last.hover(force=True)  # the most unusual is drawn last
        expect(page.locator(".readout")).to_have_text(f"{LONELY}8.00 $/MWh")
        page.locator(".map .point").last.click(force=True)
        expect(page.get_by_role("heading", level=1)).to_have_text(LONELY)


@pytest.mark.parametrize("held_ms", [0, 60, 400])
def test_a_click_made_while_the_mouse_is_still_moving_opens_the_node(browser, site, held_ms):
    with watched(browser, site) as page:
        page.goto("/map/?at=2025-11-02T08:00Z")
        wait_for_charts(page)
        page.locator(".map .point").last.scroll_into_view_if_needed()
        page.locator(".map .point").last.evaluate(HASTY_CLICK, held_ms)
        expect(page.get_by_role("heading", level=1)).to_have_text(LONELY)


def test_a_tap_opens_the_node(browser, site):
    with watched(browser, site, **PHONE) as page:
        page.goto("/map/?at=2025-11-02T08:00Z")
        wait_for_charts(page)
        page.locator(".map .point").last.tap(force=True)
        expect(page.get_by_role("heading", level=1)).to_have_text(LONELY)


def test_zooming_in_draws_every_node_in_view(browser, site):
    with watched(browser, site) as page:
        page.goto("/map/?at=2025-11-02T08:00Z")
        wait_for_charts(page)
        page.locator(".map").scroll_into_view_if_needed()
        area = page.locator(".nsewdrag").bounding_box()
        x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] * 0.6
        page.mouse.move(x, y)
        page.mouse.down()
        page.mouse.move(x + 50, y + 40, steps=4)
        page.mouse.up()
        page.wait_for_function("() => document.querySelector('.map .canvas').data[1].x.length < 1500")
        across, up, count = page.locator(".map .canvas").evaluate(
            "plot => [plot.layout.xaxis.range, plot.layout.yaxis.range, plot.data[1].x.length]"
        )
        in_view = pl.col("longitude").is_between(*across), pl.col("latitude").is_between(*up)
        assert count == tables()["node-locations"].filter(in_view).height > 0
        page.mouse.move(x + 60, y + 50)
        expect(page.locator(".readout")).to_contain_text("$/MWh")
        expect(page.get_by_role("heading", level=1)).to_have_text("Price map")  # letting go of a drag is no click


def test_a_double_click_zooms_out_and_opens_no_node(browser, site):
    with watched(browser, site) as page:
        page.goto("/map/?at=2025-11-02T08:00Z")
        wait_for_charts(page)
        page.locator(".map").scroll_into_view_if_needed()
        plot = page.locator(".map .canvas")
        plot.evaluate("plot => Plotly.relayout(plot, {'xaxis.range': [-118, -117], 'yaxis.range': [36, 37]})")
        page.wait_for_function("() => document.querySelector('.map .canvas').data[1].x.length < 1500")
        page.clock.install()

        page.locator(".nsewdrag").dblclick(force=True)

        page.wait_for_function("() => document.querySelector('.map .canvas').layout.xaxis.range[0] < -120")
        page.clock.run_for(2000)
        page.get_by_role("slider").press("ArrowRight")
        expect(page.locator(".map")).to_have_attribute("data-drawn", "2025-11-02T09:00:00Z")


def test_the_sliders_hour_goes_along_to_other_pages_and_dates(browser, site):
    with watched(browser, site) as page:
        page.goto("/map/?at=2025-11-02T07:00Z")
        wait_for_charts(page)
        page.get_by_role("slider").press("ArrowRight")
        expect(page.locator(".map")).to_have_attribute("data-drawn", "2025-11-02T08:00:00Z")

        assert "time=01%3A00" in page.get_by_role("link", name="The day before").get_attribute("href")
        assert "T08%3A00" in page.get_by_role("link", name="Constraints", exact=True).get_attribute("href")
        expect(page.locator("[name=time]")).to_have_value("01:00")
        page.locator(".map .point").last.click(force=True)
        expect(page.get_by_role("region", name="Prices in the chosen interval")).to_contain_text("HE2")


def test_the_maps_interval_can_be_chosen_without_javascript(browser, site):
    with watched(browser, site, java_script_enabled=False) as page:
        page.goto("/map/")
        page.locator("select").select_option(index=0)
        page.get_by_role("button", name="Show").click()
        expect(page.locator("tbody tr").first).to_have_text(f"{LONELY}38.00")


@pytest.mark.parametrize("width", WIDTHS)
def test_an_sc_sees_its_dollars_and_splits_a_nodes_congestion(browser, site, width):
    with watched(browser, site, **WIDTHS[width]) as page:
        sign_in(page)
        expect(page.get_by_role("row", name="All resources")).to_contain_text("25,200.00")
        expect(page.get_by_role("row", name="A rating was wrong.")).to_contain_text("+200.00")
        inspect(page)
        page.get_by_role("link", name="Constraints", exact=True).click()
        page.get_by_role("region", name="Highest congestion").get_by_role("link", name=LONELY, exact=True).click()
        expect(page.locator(".bars")).to_contain_text("230_BR_1_18.00 Not explained by these0.00")
        inspect(page)
        page.goto("/oasis/?show=published")
        expect(page.locator(".fresh").first).to_contain_text("for 2 Nov 2025")
        inspect(page)
