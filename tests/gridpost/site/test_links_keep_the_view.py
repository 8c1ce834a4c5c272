"""A link leads to the same moment, zone, market, date and hour."""

from urllib.parse import urlsplit

import pytest

from tests.gridpost.site.reading import visit
from tests.gridpost.site.test_map import PLACES, figure
from tests.support import DAY, prices, publish

AS_OF = "as_of=2026-07-16T09:00Z"
NOTICE = "as they stood on 16 Jul 2026, 09:00 UTC"

pytestmark = pytest.mark.usefixtures("db", "clock")


@pytest.fixture(autouse=True, scope="module")
def market(seeding):
    with seeding("2026-07-16T08:00Z"):
        publish("node-locations", PLACES)
        publish("lmp-dam", prices(nodes="AB") + prices(DAY.replace(day=14), nodes="AB", energy=10))
        hours = [{"interval_start": row["interval_start"], "market": "DAM", "shadow_price": 9.0} for row in prices()]
        publish("nomogram-shadow-prices", [hours[18] | {"constraint": "EVENING"}, hours[2] | {"constraint": "NIGHT"}])
    with seeding("2026-07-16T10:00Z"):
        publish("lmp-dam", prices(nodes="AB", energy=70), reason="A line rating was wrong.")


@pytest.mark.parametrize("url", ["/oasis/lmp-dam/?", "/map/?", "/constraints/?date=2026-07-15&"])
def test_a_node_chosen_in_the_past_opens_in_the_past_and_says_so(public, url):
    page = visit(public, f"{url}{AS_OF}&tz=utc")
    assert NOTICE in page.text

    node = visit(public, page.root.xpath("//table//a[text()='A']/@href")[0])

    assert NOTICE in node.text
    assert node.table("Averages")[0]["All hours"] == "43.00"


def test_a_node_chosen_as_it_was_issued_opens_so(public):
    page = visit(public, "/oasis/lmp-dam/?known_at=2026-07-16T09:00Z")

    node = visit(public, page.root.xpath("//table//a[text()='A']/@href")[0])

    assert "had been issued by 16 Jul 2026, 02:00 PDT" in node.text
    assert node.table("Averages")[0]["All hours"] == "43.00"


@pytest.mark.parametrize(
    "url",
    [
        "/?",
        "/timeline/?",
        "/timeline/?obligation=dam-public&",
        "/publications/5/?",
        *(f"{url}{AS_OF}&" for url in ("/oasis/?q=a+price&", "/oasis/lmp-dam/?", "/nodes/?", "/nodes/?node=A&")),
        *(f"{url}{AS_OF}&" for url in ("/map/?", "/constraints/?")),
    ],
)
def test_every_link_and_form_keeps_the_view(public, url):
    page = visit(public, f"{url}tz=utc")
    lost = []
    for link in page.root.xpath("//a[not(ancestor::*[@aria-label='Time zone'])]"):
        href = link.get("href")
        if href.startswith(("#", "/api/", "/accounts/", "/templates/")) or link.text == "Show the latest version":
            continue
        has_a_past = AS_OF in url and not urlsplit(href).path.startswith(("/publications/", "/timeline/"))
        if "tz=utc" not in href or (has_a_past and urlsplit(href).path != "/" and "as_of=" not in href):
            lost.append(href)
    for form in page.root.xpath("//main//form"):
        if not {"tz", *(["as_of"] if AS_OF in url else [])} <= set(form.fields):
            lost.append(dict(form.fields))
    assert lost == []


def test_the_maps_hour_goes_along_to_another_date_a_node_and_its_constraints(public):
    page = visit(public, "/map/?at=2026-07-16T01:00Z")
    (form,) = page.root.xpath("//form[.//input[@name='date']]")
    typed = public.get("/map/", dict(form.fields) | {"date": "2026-07-14"})

    assert figure(visit(public, "/map/" + page.root.xpath("//a[@aria-label='The day before']/@href")[0]))["values"] == [
        29.5,
        29.5,
    ]
    assert b"[29.5, 29.5]" in typed.content
    node = visit(public, page.root.xpath("//table//a[text()='A']/@href")[0])
    assert node.table("Prices in the chosen interval")[0]["LMP"] == "89.50"
    assert figure(visit(public, node.link("Map")))["values"] == [89.5, 89.5]
    for link in (page.link("what bound"), page.link("Constraints"), node.link("Constraints")):
        bound = visit(public, link).table("Constraints")
        assert [row["Constraint"].split()[0] for row in bound] == ["EVENING"]
