from datetime import timedelta

import pytest

from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.repairs import withdrawal
from tests.gridpost.site.reading import visit
from tests.support import DAY, awards, prices, publish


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


def freshness(page, slug):
    return page.root.xpath("string(//li[a[contains(@href, $path)]]/p[contains(@class, 'fresh')])", path=f"/{slug}/")


def test_it_says_which_reports_have_data_and_how_fresh_it_is(public, clock):
    assert "Nothing is published in these reports yet" in visit(public, "/oasis/").text
    publish("lmp-dam", prices())
    wrong = publish("lmp-fmm", prices(market="FMM")).publications
    withdrawal.withdraw(wrong, reason="Wrong file.", submitter="test")
    clock.advance(timedelta(hours=3))

    page = visit(public, "/oasis/")

    assert freshness(page, "lmp-dam") == "Published 3 hours ago, for 15 Jul 2026"
    assert freshness(page, "lmp-fmm") == "No data"
    assert listed(visit(public, page.link("Show only those"))) == ["lmp-dam"]


def test_a_private_reports_freshness_is_the_viewers_own(public, acme, rival, operator):
    publish("da-generation-results", awards())
    trades = REPORTS["sibr-trade-status"]
    publish(trades, sample_rows(trades, DAY, keys={each.column: ["ACME"] for each in trades.audiences}, series=1))
    for slug in ("da-generation-results", trades.slug):
        said = [freshness(visit(client, "/cmri/"), slug)[:7] for client in (acme, operator, rival, public)]
        assert said == ["Publish", "Publish", "No data", ""]
