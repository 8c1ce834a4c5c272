"""A mistake stands beside its field, on the page that was asked for. Times are typed on the page's clock."""

from urllib.parse import parse_qs, urlsplit

import pytest
from django.urls import reverse

from publishing.access.models import Entity
from tests.gridpost.site.reading import browser_of, spoken, visit
from tests.support import csv_rows, prices, publish

HUB = "TH_SP15_GEN-APND"
REPORT = "/oasis/lmp-dam/"

pytestmark = pytest.mark.usefixtures("db", "clock")


@pytest.fixture(autouse=True, scope="module")
def market(seeding):
    nodes = [HUB, *(f"NODE_{n}" for n in range(40))]
    with seeding("2026-07-16T08:00Z"):
        publish("lmp-dam", prices(nodes=nodes))
    with seeding("2026-07-16T10:00Z"):
        publish("lmp-dam", prices(nodes=nodes[:3], energy=70), reason="A line rating was wrong.")


def beside(page, name):
    """What stands in a field, and what is said next to it."""
    (field,) = page.root.xpath("//input[@name=$name][@aria-invalid='true']", name=name)
    (said,) = field.xpath("../*[@id=$id]", id=field.get("aria-describedby"))
    assert "Error 400" not in page.text
    return field.get("value"), spoken(said)


@pytest.mark.parametrize(
    ("url", "name"),
    [
        (f"{REPORT}?node=SP15", "node"),
        ("/publications/2/?node=SP15", "node"),
        ("/nodes/?node=NODE_1&compare=SP15", "compare"),
    ],
)
def test_part_of_a_name_is_answered_with_the_names_that_hold_it(public, url, name):
    page = visit(public, url, 400)

    typed, said = beside(page, name)
    assert typed == "SP15"
    assert said.endswith(f"Did you mean {HUB}?")
    assert page.root.xpath("//table")
    assert HUB in visit(public, page.link(HUB)).text


def test_the_constraints_page_offers_names_too(caller):
    page = visit(caller("nina", grants=["nda:FIRM"]), "/constraints/?node=SP15", 400)

    assert beside(page, "node") == ("SP15", f"'SP15' has no day-ahead prices. Did you mean {HUB}?")


def test_the_good_names_beside_a_bad_one_still_apply(public):
    page = visit(public, f"{REPORT}?node=NODE_7&node=SP15", 400)

    assert {row["Node"] for row in page.table("Rows")} == {"NODE_7"}
    assert page.link(HUB) == f"{REPORT}?node=NODE_7&node={HUB}"


@pytest.mark.parametrize("url", [f"{REPORT}?", f"/nodes/?node={HUB}&", "/constraints/?"])
def test_from_after_to_keeps_both_dates_and_the_page(public, url):
    page = visit(public, f"{url}start=2026-07-20&end=2026-07-10", 400)

    assert beside(page, "end") == ("2026-07-10", "“To” is before “From”.")
    assert page.root.xpath("//input[@name='start']/@value") == ["2026-07-20"]
    assert page.root.xpath("//table")


@pytest.mark.parametrize(
    ("url", "name", "typed", "said"),
    [
        (REPORT, "as_of", "noon", "Write a time as 2026-07-15 13:00"),
        (REPORT, "as_of", "2025-11-02 01:30", "01:30 comes twice on that date"),
        (REPORT, "as_of", "2026-03-08 02:30", "There is no 02:30 on that date"),
        (REPORT, "known_at", "D-1", "Write a time as 2026-07-15 13:00, or count from the trade date"),
        (REPORT, "hour_ending", "18,30", "“Hours ending” is hours from 1 to 25"),
        (REPORT, "start", "soon", "“From” must be a date"),
        ("/map/", "date", "0026-07-15", "“Date” must be a date"),
        ("/timeline/", "date", "0026-07-15", "“Date” must be a date"),
    ],
)
def test_a_bad_value_stays_in_its_field(public, url, name, typed, said):
    value, message = beside(visit(public, f"{url}?{name}={typed}", 400), name)

    assert value == typed
    assert message.startswith(said)


def test_several_mistakes_are_told_at_once(public):
    page = visit(public, f"{REPORT}?node=SP15&lmp__lt=x&colour=red&market=%00", 400)

    assert [beside(page, name)[0] for name in ("node", "than")] == ["SP15", "x"]
    assert page.root.xpath("//select[@name='is']/option[@selected]/@value") == ["lt"]
    assert "Check colour in the address" in page.text


def test_the_working_keeps_its_page(acme):
    page = visit(acme, "/working/default-energy-bids/?date=soon&resource=A&market=DAM", 400)

    assert beside(page, "date")[0] == "soon"


def test_the_audit_trail_refuses_from_after_to(caller):
    admin = caller("ada", grants=["sc:ACME"])
    admin.user.grants.update(is_administrator=True)
    url = reverse("trail", args=[Entity.objects.get(code="ACME").pk]) + "?start=2026-07-20&end=2026-07-10"

    assert beside(visit(browser_of(admin), url, 400), "end") == ("2026-07-10", "“To” is before “From”.")


@pytest.mark.parametrize("name", ["as_of", "known_at"])
@pytest.mark.parametrize(("zone", "typed"), [("", "2026-07-16 02:00"), ("utc", "2026-07-16 09:00")])
def test_a_time_is_typed_on_the_pages_clock_and_leaves_it_as_an_instant(public, name, zone, typed):
    page = visit(public, f"{REPORT}?node={HUB}&tz={zone}&{name}={typed}")

    assert page.table("Rows")[0]["LMP"] == "31.50"
    assert page.root.xpath("//input[@id=$name]/@value", name=name) == [typed]
    assert f"16 Jul 2026, {typed[-5:]}" in page.root.xpath("string(//p[@class='notice warning'])")
    assert parse_qs(urlsplit(page.link("Download CSV")).query)[name] == ["2026-07-16T09:00:00Z"]
    assert csv_rows(public.get(page.link("Download CSV")))[0]["lmp"] == "31.5"
    assert f"{name}=2026-07-16T09:00:00Z" in page.root.xpath("//pre/code")[0].text


def test_an_instant_in_the_address_is_shown_on_the_pages_clock(public):
    page = visit(public, f"{REPORT}?start=2026-07-15T09:00Z&end=2026-07-15 04:00")

    assert page.root.xpath("//div[@class='field date']/input/@value") == ["2026-07-15 02:00", "2026-07-15 04:00"]
    assert [row["Hour ending"] for row in page.table("Rows")] == ["3", "4"]
