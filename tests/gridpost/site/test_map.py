import json
from datetime import date

import pytest

from publishing.declare import Grain
from publishing.support.faults import Refused
from tests.gridpost.site.reading import visit
from tests.support import prices, publish

PLACES = [
    {"node": "A", "latitude": 37.5, "longitude": -122.0, "area": "NORTH"},
    {"node": "B", "latitude": 34.0, "longitude": -118.0, "area": "SOUTH"},
]


def figure(page):
    return json.loads(page.root.xpath("//div[@class='map']/script")[0].text)


@pytest.fixture
def placed(public):
    publish("node-locations", PLACES)


def test_it_draws_each_located_node_at_its_price_and_leads_to_the_node(public, placed):
    publish("lmp-dam", prices(nodes=["A"]) + prices(nodes=["B", "NOWHERE"], energy=50.0))

    page = visit(public, "/map/?at=2026-07-15T09:20Z")

    drawn = figure(page)
    assert [drawn[name] for name in ("nodes", "x", "y", "values")] == [
        ["A", "B"],
        [-122, -118],
        [37.5, 34],
        [33.5, 53.5],
    ]
    assert min(x for x in drawn["outlines"]["x"] if x) < -124  # Cape Mendocino
    assert "3 nodes have a price; 1 of them has no location" in page.text
    assert page.table("Lowest")[0] == {"Lowest": "A", "$/MWh": "33.50"}
    assert page.link("NOWHERE") == "/nodes/?node=NOWHERE&market=DAM&date=2026-07-15&at=2026-07-15T09:00:00Z"
    assert figure(visit(public, page.link("Congestion")))["values"] == [2, 2]


def test_a_nodes_name_stays_text_in_the_maps_data(public):
    name = "</script><!--<b id=x>&amp;"
    publish("node-locations", [PLACES[0] | {"node": name}])
    page = visit(public, "/map/")
    assert figure(page)["nodes"] == [name]
    assert not page.root.xpath("//*[@id='x']")


def test_the_slider_has_every_interval_of_the_long_day(public, placed):
    publish("lmp-rtd", prices(date(2025, 11, 2), ["B"], "RTD", Grain.FIVE_MINUTES))
    page = visit(public, "/map/")
    options = page.root.xpath("//select[@name='at']/option")
    assert len(options) == 300
    assert options[24].text == "01:00\N{EN DASH}01:05 PST, HE25"

    moved = public.get("/map/prices/", {"market": "RTD", "at": options[24].get("value")}).json()

    assert (moved["values"], moved["layout"]) == ([None, 55.5], figure(page)["layout"])


def test_it_opens_on_the_latest_interval_that_has_prices(public, placed):
    publish("lmp-rtd", prices(date(2026, 7, 16), ["A"], "RTD", Grain.FIVE_MINUTES)[:3])
    assert figure(visit(public, "/map/"))["values"] == [33.5, None]


def test_with_nothing_loaded_it_says_how_to_load_locations(public):
    page = visit(public, "/map/")
    assert "gridpost load locations.csv --report node-locations" in page.text
    assert "No prices" in page.text
    assert public.get(page.link("a blank one")).content.startswith(b"node,latitude,longitude,area")
    assert public.get("/map/prices/").json()["values"] == []


def test_swapped_coordinates_are_refused(public):
    with pytest.raises(Refused, match="latitude -122"):
        publish("node-locations", [PLACES[0] | {"latitude": -122.0, "longitude": 37.5}])


def test_an_operators_outlines_are_drawn_and_a_bad_file_is_named(public, placed, settings, tmp_path):
    ring = [[-122, 34], [-118, 34], [-118, 38], [-122, 34]]
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": [[ring]]}}
    (tmp_path / "good.json").write_text(json.dumps({"type": "FeatureCollection", "features": [feature]}))
    (tmp_path / "bad.json").write_text("[1]")

    settings.GRIDPOST_MAP_OUTLINES = str(tmp_path / "good.json")
    assert figure(visit(public, "/map/"))["outlines"]["x"] == [-122, -118, -118, -122, None]
    for name in ("bad.json", "missing.json"):
        settings.GRIDPOST_MAP_OUTLINES = str(tmp_path / name)
        assert "GRIDPOST_MAP_OUTLINES could not be read" in visit(public, "/map/").text


@pytest.mark.parametrize("query", ["market=X", "measure=mw", "at=noon", "date=2026-07-15&at=2026-07-15T09:00Z", "x=1"])
def test_a_bad_parameter_is_refused(public, query):
    visit(public, f"/map/?{query}", 400)
