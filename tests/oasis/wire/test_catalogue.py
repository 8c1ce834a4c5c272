"""The layouts and groups, against the docs and against what is known of the real OASIS."""

import os

import pytest

from oasis.wire import Evidence, Layout, columns, compatibility, provenance, registry, serve
from publishing.declare.catalogue import REPORTS
from tests import facts
from tests.oasis.layouts.test_real_shapes import WHOLE
from tests.oasis.wire.support import group, single
from tests.support import ROOT

REGENERATE = "REGENERATE_DOCS=1 pytest tests/oasis/wire/test_catalogue.py"


def known_queries():
    return [(query, version) for query in facts.QUERIES for version in query["versions"]]


def test_the_compatibility_page_is_current():
    """It lists every header, so no header can change unnoticed."""
    page, expected = ROOT / "docs" / "oasis-compatibility.md", compatibility.document(REGENERATE)
    if os.environ.get("REGENERATE_DOCS"):
        page.write_text(expected)
    assert page.read_text() == expected, f"Run: {REGENERATE}"


def test_every_group_is_understood_at_every_version(public):
    asked = [(name, version) for name, declared in registry.GROUPS.items() for version in declared.versions]
    assert {each: code for each in asked if (code := group(public, each[0], version=each[1]).error) != 1000} == {}


def test_every_group_only_layout_is_in_a_group():
    grouped = {part.query for declared in registry.GROUPS.values() for part in declared.parts}
    assert {layout.query for layout in registry.every_layout() if layout.group_only} <= grouped


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (dict(csv="INTERVALSTARTTIME_GMT,MARKET_RUN_ID,NODE,PRICE"), "nothing says what PRICE holds"),
        (dict(csv="INTERVALSTARTTIME_GMT,MARKET_RUN_ID,LMP"), "CSV has no column for node"),
        (dict(items={"price": "PRC"}), "lmp-dam has no column price"),
        (dict(markets=("RTD",)), "lmp-dam has no market RTD"),
        ({}, "serve the same version and market"),
    ],
)
def test_a_mistaken_layout_is_refused_at_start_up(mistake, message):
    with pytest.raises(ValueError, match=message):
        serve(Layout("PRC_LMP", REPORTS["lmp-dam"], (1,), **mistake))


def test_every_known_header_is_served_and_no_other_is_called_confirmed():
    headers = {(query["name"], version): query["header"] for query, version in known_queries() if query["header"]}
    headers |= {each: lines[0] for each, lines in WHOLE.items()}
    served = {(layout.query, version): layout for layout in registry.every_layout() for version in layout.versions}
    assert {each: ",".join(columns.csv_form(served[each]).names) for each in headers} == headers
    assert {each for each, layout in served.items() if layout.evidence.is_confirmed} <= set(headers)


def test_every_grade_above_a_guess_names_its_source():
    for layout in registry.every_layout():
        if layout.xml_seen or {layout.evidence, layout.xml_evidence} != {Evidence.NONE}:
            assert set(provenance.sources(layout)) - {provenance.SPECIFICATION}, layout
    cited = " ".join([provenance.SPECIFIED, *provenance.SOURCES.values()])
    assert set(cited.split()) <= set(registry.LAYOUTS)


def test_every_known_queryname_version_and_market_is_served(public):
    for query, version in known_queries():
        name = query["name"]
        assert version in registry.versions(name), name
        assert registry.at_version(name, version)[0].group_only == query["group_only"], name
        for market in query["markets"]:
            assert single(public, name, version=version, market_run_id=market).error in (0, 1000), (name, market)


def test_every_known_data_item_is_understood():
    latest = {query["name"]: (query, version) for query, version in known_queries()}
    for name, (query, version) in latest.items():
        layouts = registry.at_version(name, version)
        items = [item for layout in layouts for item in layout.declared_items]
        # A curve's points stay whole, so there each item is a column.
        codes = set(query["items"]) - set(columns.xml_form(layouts[0]).names)
        assert [code for code in codes if all(item.keys_from(code) is None for item in items)] == [], name


def test_every_known_group_and_version_is_served():
    served = {name: set(declared.versions) for name, declared in registry.GROUPS.items()}
    assert served == {name: set(versions) for name, versions in facts.GROUPS.items()}
