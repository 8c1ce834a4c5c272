import pytest

from publishing.declare.catalogue import REPORTS
from tests.gridpost.site.reading import visit


def listed(page):
    return [href.split("/")[2] for href in page.root.xpath("//div[@class='catalogue']//li/a/@href")]


@pytest.mark.parametrize("section", ["oasis", "cmri"])
def test_every_report_is_listed_under_its_section(public, section):
    assert sorted(listed(visit(public, f"/{section}/"))) == sorted(
        s for s, r in REPORTS.items() if r.section == section
    )


@pytest.mark.parametrize(
    ("search", "slug"),
    [("interval+locational", "lmp-rtd"), ("prc_intvl_lmp", "lmp-rtd"), ("curtailed_rating", "transmission-outages")],
)
def test_search_finds_a_title_a_queryname_or_a_column(public, search, slug):
    assert listed(visit(public, f"/oasis/?q={search}"))[0] == slug


def test_a_search_that_finds_nothing_says_so(public):
    assert "No reports found for “zzz”" in visit(public, "/oasis/?q=zzz").text


def test_reports_outside_an_accounts_audiences_are_not_linked(acme):
    assert set(listed(visit(acme, "/cmri/"))) == {
        slug for slug, report in REPORTS.items() if any(audience.kind == "sc" for audience in report.audiences)
    }
