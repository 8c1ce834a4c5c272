"""Rules that hold across every declaration."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter

import pytest

from publishing.declare import Type
from publishing.declare.catalogue import REPORTS
from publishing.derive import DERIVATIONS
from publishing.timeline.obligations import OBLIGATIONS
from tests import facts
from tests.support import ROOT

PARAMETERS = {
    "start",
    "end",
    "date",
    "as_of",
    "limit",
    "after",
    "format",
    "resample",
    "coverage",
    "sort",
    "page",
    "view",
    "tz",
}
COLUMNS = [(report, column) for report in REPORTS.values() for column in report.columns]


def where(failing):
    return [f"{report.slug}.{column.name}" for report, column in COLUMNS if failing(report, column)]


def listed(section):
    return {slug: known for slug, known in facts.REPORTS.items() if known["section"] == section}


def test_every_report_is_described():
    assert [r.slug for r in REPORTS.values() if not (r.title and r.group and r.description.endswith("."))] == []


def test_slugs_fit_in_an_address():
    assert [slug for slug in REPORTS if not re.fullmatch(r"[a-z0-9]+(-[a-z0-9]+)*", slug)] == []


def test_every_column_is_snake_case_and_described():
    assert where(lambda _, c: not (re.fullmatch(r"[a-z][a-z0-9_]*", c.name) and c.description.endswith("."))) == []


def test_every_number_has_a_unit():
    assert where(lambda _, column: column.type is Type.NUMBER and not column.unit) == []


def test_one_name_has_one_type():
    types = defaultdict(dict)
    for report, column in COLUMNS:
        types[column.name].setdefault(column.type.value, report.slug)
    assert {name: found for name, found in types.items() if len(found) > 1} == {}


def test_no_key_is_named_like_a_parameter():
    assert where(lambda report, column: column in report.keys and column.name in PARAMETERS) == []


def test_every_obligation_named_exists():
    assert {entry.obligation for report in REPORTS.values() for entry in report.obligations} <= OBLIGATIONS.keys()


def test_no_two_reports_are_derived_from_each_other():
    inputs = {slug: {report.slug for report in derivation.inputs} - {slug} for slug, derivation in DERIVATIONS.items()}
    order = list(TopologicalSorter(inputs).static_order())
    assert order.index("transmission-interface-usage") < order.index("market-atc")


@pytest.mark.parametrize("section", ["oasis", "cmri"])
def test_every_listed_report_is_declared_on_its_tab(section):
    declared = {report.slug: report.group for report in REPORTS.values() if report.section == section}
    assert [slug for slug, known in listed(section).items() if declared.get(slug) != known["tab"]] == []


def test_every_derivable_public_report_is_derived_or_explained():
    explained = (ROOT / "docs" / "derived-reports.md").read_text().partition("## Not derived")[2]
    derivable = [REPORTS[slug] for slug, known in listed("oasis").items() if known["derivable"]]
    assert [r for r in derivable if not (r.slug in DERIVATIONS or r.generate or f"`{r.slug}`" in explained)] == []
