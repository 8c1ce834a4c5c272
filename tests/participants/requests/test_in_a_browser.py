"""One request of each kind, from the SC to the operator and back, and then through a backup."""

import subprocess
from datetime import timedelta

import polars as pl
import pytest
from playwright.sync_api import expect

from publishing import calendar
from tests.gridpost.site.chromium import chromium, inspect, watched
from tests.gridpost.site.test_in_a_browser import PASSWORD, download, sign_in
from tests.live import installation

pytestmark = pytest.mark.slow
QUOTE = {"name": "quote.pdf", "mimeType": "application/pdf", "buffer": b"%PDF-1.7\n" + bytes(range(256))}
UNIT = dict(sc="ACME", resource="ACME_1")


def fill(made, folder, day):
    curve = dict(market="RTM", period="ALL", start_mw=50, end_mw=100, price=47.63)
    plant = dict(resource_type="GEN", fuel_type="GAS", fuel_region="NORTH", pmin=50, pmax=100, min_on_minutes=60)
    reports = {
        "grid-management-charges": [dict(market_services=0.5)],
        "master-file-resources": [UNIT | plant],
        "master-file-heat-rates": [UNIT | dict(mw=mw, heat_rate=9000) for mw in (50, 100)],
        "fuel-prices": [dict(market="RTM", fuel_region="NORTH", price=5)],
        "default-energy-bids": [UNIT | curve],
    }
    for slug, rows in reports.items():
        pl.DataFrame(rows).with_columns(interval_start=calendar.at(day)).write_csv(folder / "rows.csv")
        made.run("load", folder / "rows.csv", "--report", slug)
    for account in (["sam", "--submit", "sc:ACME"], ["olive", "--operator"]):
        command = [*made.program, "user", "add", *account, "--password-stdin"]
        subprocess.run(command, input=PASSWORD, text=True, env=made.environment, cwd=made.cwd, check=True)


def press(page, button, status, message=None):
    if message:
        page.get_by_label("Message").fill(message)
    page.get_by_role("button", name=button, exact=True).click()
    expect(page.locator("#status")).to_have_text(status)
    return page.url.split("/")[-2]


def open_from_desk(page, code):
    page.goto("/desk/")
    page.get_by_role("link", name=code).click()


def master_file_journey(sc, operator):
    sc.goto("/submit/requests/")
    sc.get_by_role("button", name="Change its Master File data").click()
    inspect(sc)
    sc.get_by_label("min_on_minutes").fill("90")
    sc.get_by_label("Explanation").fill("A new permit")
    code = press(sc, "Send", "Submitted")
    open_from_desk(operator, code)
    expect(operator.get_by_role("row", name="min_on_minutes 60 90")).to_be_visible()
    press(operator, "Ask", "Awaiting SC", "Which permit?")
    sc.reload()
    sc.get_by_label("Evidence").set_input_files(QUOTE)
    press(sc, "Answer", "In review", "This one")
    open_from_desk(operator, code)
    assert download(operator, "quote.pdf") == QUOTE["buffer"]
    press(operator, "Approve", "Approved")
    sc.reload()
    expect(sc.get_by_text("by the operator").last).to_be_visible()
    return code


def manual_journey(sc, operator, day):
    sc.goto("/submit/requests/manual/")
    for label, text in {"Trade date": day, "Resources": "ACME_1, 900", "Fuel price": 7, "Gas hub": "GATE"}.items():
        sc.get_by_label(label).fill(str(text))
    sc.get_by_label("Evidence").set_input_files(QUOTE)
    open_from_desk(operator, press(sc, "Send", "Submitted"))
    inspect(operator)
    press(operator, "Approve", "Approved")
    sc.reload()
    expect(sc.get_by_role("cell", name="63.50", exact=True)).to_be_visible()


def automated_journey(sc, operator, day):
    sc.goto(f"/submit/requests/automated/?resource=ACME_1&trade_date={day}")
    sc.get_by_label("Energy").fill("50, 99\n100, 99")
    press(sc, "Send", "Capped")
    operator.goto(sc.url)
    press(operator, "Open an audit", "Capped", "Show the quote")
    sc.goto("/submit/requests/?open=1")
    sc.get_by_role("link", name="AU-").click()
    open_from_desk(operator, press(sc, "Answer", "In review", "It is on the manual request"))
    press(operator, "Pass", "Passed")


def test_each_kind_goes_to_the_operator_and_back_and_its_evidence_survives_a_restore(tmp_path):
    day = calendar.today() + timedelta(days=1)
    with installation() as made, chromium() as browser:
        made.start("serve", "--role", "web")
        fill(made, tmp_path, calendar.today())
        curve = UNIT | dict(market="RTM", period="ALL", start_mw=50, end_mw=100, price=47.63)
        with watched(browser, made.url) as sc, watched(browser, made.url) as operator:
            sign_in(sc, "sam")
            sign_in(operator, "olive")
            code = master_file_journey(sc, operator)
            # Today's default bid is out of its embargo at any hour, but its last hour closes at 21:45.
            if calendar.starts(calendar.today())[-1] - timedelta(minutes=90) > calendar.timezone.now():
                automated_journey(sc, operator, calendar.today())
            else:
                pl.DataFrame([curve]).with_columns(interval_start=calendar.at(day)).write_csv(tmp_path / "next.csv")
                made.run("load", tmp_path / "next.csv", "--report", "default-energy-bids")
                automated_journey(sc, operator, day)
            manual_journey(sc, operator, day)
        made.run("backup", tmp_path / "backup.zip")
    with installation() as restored:
        restored.run("restore", tmp_path / "backup.zip")
        token = restored.run("token", "sam").stdout.strip()
        restored.start("serve", "--role", "web")
        assert restored.get(f"/api/v1/requests/{code}/evidence/1/", token).read() == QUOTE["buffer"]
