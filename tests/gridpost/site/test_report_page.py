import shlex
from datetime import timedelta

import pytest

from publishing import calendar
from publishing.declare import Grain
from publishing.web import wording
from tests.gridpost.site.reading import visit
from tests.support import DAY, awards, csv_rows, prices, publish

HUB = "TH_SP15_GEN-APND"
NODES = [f"NODE_{n:02}" for n in range(20)]


def test_it_opens_on_the_latest_day_that_has_rows(public):
    publish("lmp-dam", prices(DAY - timedelta(days=40)) + prices(DAY - timedelta(days=30), energy=50))

    page = visit(public, "/oasis/lmp-dam/")

    first = page.table("Rows")[0]
    assert (first["Trade date"], first["Hour ending"], first["LMP"]) == ("15 Jun 2026", "1", "51.50")
    assert page.link("Link to this view") == "/oasis/lmp-dam/?date=2026-06-15"


def test_among_many_nodes_it_opens_on_the_hubs_and_says_so(public):
    publish("lmp-dam", prices(nodes=[HUB, *NODES]))

    page = visit(public, "/oasis/lmp-dam/")

    assert {row["Node"] for row in page.table("Rows")} == {HUB}
    assert "Node is narrowed to 1 of 21" in page.text
    assert len(csv_rows(public.get(page.link("Download CSV")))) == 24
    assert "504 rows" in visit(public, page.link("show all")).text


def test_pages_of_a_sorted_table_hold_every_row_once(public):
    publish("lmp-dam", prices(nodes=NODES[:5]))
    pages = [visit(public, "/oasis/lmp-dam/?sort=-lmp")]
    while "Next →" in pages[-1].text:
        pages.append(visit(public, pages[-1].link("Next")))

    seen = [(row["Hour ending"], row["Node"]) for page in pages for row in page.table("Rows")]

    assert seen == [(str(hour), node) for hour in range(24, 0, -1) for node in NODES[:5]]


def test_times_are_pacific_unless_utc_is_asked_for(public):
    publish("lmp-dam", prices())
    page = visit(public, "/oasis/lmp-dam/")

    assert page.table("Rows")[0]["Interval"] == "00:00–01:00 PDT"
    assert visit(public, page.link("UTC")).table("Rows")[0]["Interval"] == "07:00–08:00 UTC"


def test_the_table_tells_the_two_one_oclock_hours_apart(public):
    publish("lmp-dam", prices(DAY.replace(2025, 11, 2)))

    rows = visit(public, "/oasis/lmp-dam/").table("Rows")

    assert [(row["Hour ending"], row["Interval"]) for row in rows[1:4]] == [
        ("2", "01:00–02:00 PDT"),
        ("25", "01:00–02:00 PST"),
        ("3", "02:00–03:00 PST"),
    ]


def test_resampling_applies_to_the_table_and_its_download(public):
    publish("lmp-dam", prices())

    page = visit(public, "/oasis/lmp-dam/?resample=day")

    assert [row["LMP"] for row in page.table("Rows")] == ["43.00"]
    assert [row["lmp"] for row in csv_rows(public.get(page.link("Download CSV")))] == ["43"]


def test_a_correction_is_marked_and_the_earlier_version_can_be_opened(public, clock):
    publish("lmp-dam", prices())
    clock.advance(calendar.HOUR)
    publish("lmp-dam", prices(energy=70)[:1], reason="A line rating was wrong.")

    page = visit(public, "/oasis/lmp-dam/")

    assert [row["Published"] for row in page.table("Rows")[:2]] == ["Corrected 06:00 PDT", "05:00 PDT"]
    assert page.link("Corrected") == "/publications/2/"
    before = visit(public, page.link("just before"))
    assert before.table("Rows")[0]["LMP"] == "31.50"
    assert csv_rows(public.get(before.link("Download CSV")))[0]["lmp"] == "31.5"


@pytest.mark.parametrize("query", ["node=NOWHERE", "colour=red", "date=soon", "market=RTD", "resample=week"])
def test_a_bad_parameter_gets_the_apis_refusal(public, query):
    publish("lmp-dam", prices())

    page = visit(public, f"/oasis/lmp-dam/?{query}", 400)

    assert public.get(f"/api/v1/oasis/lmp-dam.json?{query}").json()["detail"].partition(". Use")[0] in page.text


@pytest.mark.parametrize("query", ["sort=size", "page=2", "page=0", "tz=Mars", "chart=node", "view=screen"])
def test_a_bad_page_parameter_is_named_and_can_be_left_out(public, query):
    publish("lmp-dam", prices())

    page = visit(public, f"/oasis/lmp-dam/?{query}", 400)

    assert f"Check {query.partition('=')[0]} in the address" in page.text
    assert len(visit(public, page.link("Leave it out")).table("Rows")) == 24


@pytest.mark.parametrize("query", ["date=1901-01-01", "date=7999-12-31", "start=7999-01-01", "end=1901-01-01"])
def test_no_rows_is_explained_as_in_the_api_but_on_the_pages_clock(public, query):
    publish("lmp-dam", prices())

    why = public.get(f"/api/v1/oasis/lmp-dam.json?{query}").json()["why"]["message"]

    assert wording.local_times(why) in visit(public, f"/oasis/lmp-dam/?{query}").text


def test_past_the_row_limit_it_still_pages_and_says_what_it_left_out(public, settings):
    publish("lmp-dam", prices(nodes=NODES[:5]))
    settings.GRIDPOST_CHART_ROWS = 100

    page = visit(public, "/oasis/lmp-dam/?page=3")

    assert (len(page.table("Rows")), page.figures) == (20, [])
    assert "GRIDPOST_CHART_ROWS" in page.text
    assert "GRIDPOST_CHART_ROWS" in visit(public, "/oasis/lmp-dam/?sort=lmp", 400).text


def test_a_name_stays_text_in_the_page_and_the_snippets(public):
    name = "</script><b id=x>'$(a)\", b"
    publish("lmp-dam", prices(nodes=[name, "HUB"]))

    page = visit(public, visit(public, "/oasis/lmp-dam/").link("</script>").replace("/nodes/", "/oasis/lmp-dam/"))

    assert not page.root.xpath("//b[@id='x']")
    assert page.table("Rows")[0]["Node"] == name
    url = shlex.split(page.root.xpath("//pre/code")[0].text)[-1]
    assert {row["node"] for row in csv_rows(public.get(url))} == {name}


def test_the_cmri_layout_puts_hours_across(acme):
    publish("da-generation-results", awards())

    (row,) = visit(acme, visit(acme, "/cmri/da-generation-results/").link("CMRI layout")).table("Rows")

    assert (row["Resource"], row["HE01"], row["HE24"]) == ("ACME_1", "100", "100")


def test_type_ahead_gives_the_best_few_and_counts_the_rest(public):
    publish("lmp-rtd", prices(nodes=[*NODES, "A_NODE_1"], market="RTD", grain=Grain.HOUR)[:21])

    found = public.get("/oasis/lmp-rtd/names/?key=node&q=node").json()

    assert found == {"names": NODES[:12], "total": 21}
    assert public.get("/nodes/names/?q=1+a_").json()["names"] == ["A_NODE_1"]
