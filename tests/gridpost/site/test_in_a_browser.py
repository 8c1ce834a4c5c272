"""People's journeys, in real Chromium against a real server."""

import csv
import io
import subprocess
import zipfile
from datetime import date

import polars as pl
import pytest
from playwright.sync_api import expect

from tests.gridpost.site.chromium import PHONE, chromium, inspect, wait_for_charts, watched
from tests.live import installation
from tests.support import awards, prices

pytestmark = pytest.mark.slow

LONG_DAY = date(2025, 11, 2)
HUB, NODE = "TH_NP15_GEN-APND", "MOSSLD_2_N001"
PASSWORD = "a long test password"


def written(folder, name, rows):
    pl.DataFrame(rows).write_csv(folder / name)
    return folder / name


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    lmps = prices(LONG_DAY, [HUB, NODE, *(f"NODE_{n}" for n in range(300))])
    schedules = awards(day=LONG_DAY) + awards("RIVAL", "RIVAL_1", LONG_DAY)
    with installation() as made:
        made.start()
        made.run("load", written(folder, "prices.csv", lmps), "--report", "lmp-dam")
        made.run("load", written(folder, "awards.csv", schedules), "--report", "da-generation-results")
        for account in (["alice", "--grant", "sc:ACME"], ["olive", "--operator"]):
            command = [*made.program, "user", "add", *account, "--password-stdin"]
            subprocess.run(command, input=PASSWORD, text=True, env=made.environment, cwd=made.cwd, check=True)
        yield made


@pytest.fixture(scope="module")
def site(server):
    return server.url


@pytest.fixture(scope="module")
def browser():
    with chromium() as launched:
        yield launched


def sign_in(page, name):
    page.goto("/")
    page.get_by_role("link", name="Sign in").click()
    page.locator("[name=username]").fill(name)
    page.locator("[name=password]").fill(PASSWORD)
    page.get_by_role("button", name="Sign in").click()


def download(page, name):
    with page.expect_download() as started:
        page.get_by_role("link", name=name).click()
    return started.value.path().read_bytes()


def rows_of(data):
    return list(csv.DictReader(io.StringIO(data.decode())))


def drawn(page):
    wait_for_charts(page)
    return page.locator(".canvas").first.evaluate("plot => plot.data[0].y")


def test_a_visitor_finds_a_node_charts_it_reopens_the_url_and_downloads_the_same_rows(browser, site):
    with watched(browser, site) as page:
        page.goto("/")
        inspect(page)
        page.get_by_role("combobox", name="Find a node").press_sequentially("moss")
        expect(page.get_by_role("option")).to_have_text([NODE])
        page.keyboard.press("ArrowDown")
        page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text(NODE)
        charted, url = drawn(page)[:25], page.url
        inspect(page)

    with watched(browser, site, color_scheme="dark", **PHONE) as page:
        page.goto(url)
        assert drawn(page)[:25] == charted
        rows = rows_of(download(page, "Download CSV of Day-ahead prices"))
        assert [(row["node"], float(row["lmp"])) for row in rows] == [(NODE, lmp) for lmp in charted]
        page.get_by_role("link", name="Table of Day-ahead prices").click()
        expect(page.get_by_role("heading", name="25 rows")).to_be_visible()
        assert rows_of(download(page, "Download CSV")) == rows
        inspect(page)


def test_a_chart_labels_both_one_oclock_hours(browser, site):
    with watched(browser, site, timezone_id="Asia/Tokyo") as page:
        page.goto(f"/oasis/lmp-dam/?node={NODE}&start=2025-11-02T07:00Z&end=2025-11-02T17:00Z")
        wait_for_charts(page)
        assert page.locator(".xtick text").all_text_contents()[:4] == ["2 Nov", "01:00PDT", "01:00PST", "02:00"]
        area = page.locator(".nsewdrag")
        area.hover(position={"x": area.bounding_box()["width"] * 0.25, "y": 50}, force=True)
        expect(page.locator(".readout")).to_have_text("Sun 2 Nov 2025, 01:00 PST · HE25LMP33.50")


def test_an_sc_signs_in_and_downloads_its_results(browser, site):
    with watched(browser, site) as page:
        sign_in(page, "alice")
        expect(page.get_by_role("heading", level=1)).to_have_text("ACME")
        inspect(page)
        archive = zipfile.ZipFile(io.BytesIO(download(page, "Download this day's results")))
        (name,) = (name for name in archive.namelist() if "da-generation-results" in name)
        rows = rows_of(archive.read(name))
        assert [(row["sc"], row["resource"]) for row in rows] == [("ACME", "ACME_1")] * 25
        page.get_by_role("link", name="Day-Ahead Generation Market Results").last.click()
        expect(page.get_by_role("columnheader", name="HE25")).to_be_visible()
        assert rows_of(download(page, "Download CSV")) == rows
        inspect(page)


def test_an_operator_uploads_a_correction_and_the_visitor_sees_the_diff(browser, site, tmp_path):
    fixed = prices(LONG_DAY, [HUB])[2] | {"lmp": 36.5, "congestion": 5.0}
    with watched(browser, site) as visitor, watched(browser, site, color_scheme="dark") as operator:
        visitor.goto("/")
        sign_in(operator, "olive")
        expect(operator.get_by_role("heading", level=1)).to_have_text("Operator desk")
        inspect(operator)
        operator.get_by_role("link", name="Upload results").click()
        operator.get_by_label("Files", exact=True).set_input_files(written(tmp_path, "fix.csv", [fixed]))
        operator.get_by_label("Search the list").fill("lmp-dam")
        expect(operator.get_by_label("Report")).to_have_value("lmp-dam")
        assert download(operator, "Download its blank template").startswith(b"trade_date,")
        operator.get_by_label("Reason").fill("A line rating was wrong.")
        operator.wait_for_load_state()
        operator.get_by_role("button", name="Preview").click()
        expect(operator.locator("#preview h2")).to_have_text("This would add 0 rows, change 1 and remove 0")
        inspect(operator)
        operator.get_by_role("button", name="Publish").click()
        expect(operator.get_by_role("status")).to_have_text("Handed in: 1 published.")

        # The visitor's page was never reloaded.
        visitor.get_by_role("listitem").filter(has_text="A line rating was wrong.").get_by_role("link").click()
        change = ["2 Nov 2025, 01:00 PST", "25", "DAM", HUB, "Changed", "LMP, $/MWh", "33.50", "36.50", "+3.00"]
        expect(visitor.locator("tbody tr").first.locator("td")).to_have_text(change)
        inspect(visitor)


def test_filters_and_sorting_work_without_javascript(browser, site):
    with watched(browser, site, java_script_enabled=False) as page:
        page.goto("/oasis/lmp-dam/")
        page.get_by_label(HUB).uncheck()
        page.get_by_role("textbox", name="Node").fill(NODE)
        page.get_by_role("button", name="Apply").click()
        for _ in range(2):
            page.get_by_role("columnheader", name="LMP").get_by_role("link").click()
        expect(page.locator("tbody tr").first).to_contain_text(f"{NODE}55.50")


def test_the_other_pages_are_sound_on_a_phone(browser, site):
    with watched(browser, site, **PHONE) as page:
        for url in ("/oasis/?q=price", "/timeline/?date=2025-11-02", "/nodes/"):
            page.goto(url)
            inspect(page)


def test_the_api_reference_and_the_admin_work_under_the_script_policy(browser, site):
    with watched(browser, site) as page:
        sign_in(page, "olive")
        page.get_by_role("link", name="Accounts and audit").click()
        page.get_by_role("link", name="Users", exact=True).click()
        expect(page.locator("html")).to_have_attribute("data-theme", "auto")  # set by the admin's script
        page.goto("/api/docs/")
        expect(page.locator(".opblock-tag").first).to_be_visible()


def test_a_download_does_not_stop_a_chart_that_is_still_loading(browser, site):
    with watched(browser, site) as page:
        held = []
        page.route("**/plotly.min.js", lambda route: held.append(route))
        with page.expect_request("**/plotly.min.js"):
            page.goto("/oasis/lmp-dam/", wait_until="domcontentloaded")
        download(page, "Download CSV")
        held[0].continue_()
        assert drawn(page)[0] == 31.5


def test_the_home_page_waits_for_a_publication_and_redraws(browser, server, tmp_path):
    with watched(browser, server.url) as page:
        asked = []
        page.on("request", lambda request: "/pulse/" in request.url and asked.append(request.url))
        page.goto("/")
        before = page.locator("[data-live]").get_attribute("data-sequence")
        page.evaluate("window.wasNotReloaded = true")

        server.run("load", written(tmp_path, "next.csv", prices(date(2025, 10, 1), [HUB])), "--report", "lmp-dam")

        expect(page.locator("[data-live]")).not_to_have_attribute("data-sequence", before)
        wait_for_charts(page)
        assert page.evaluate("window.wasNotReloaded")
        assert f"after={before}&wait=" in asked[0]
