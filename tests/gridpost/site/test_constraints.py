from datetime import date

import pytest

from publishing import calendar, gate
from publishing.staging import release_due
from tests.gridpost.site.reading import points, visit
from tests.support import DAY, prices, publish

HOURS = calendar.starts(DAY)
MINUS = "\N{MINUS SIGN}"


def bound(constraint, shadow_prices, starts=HOURS):
    shared = {"market": "DAM", "constraint": constraint, "constraint_cause": "Base Case"}
    return [{**shared, "interval_start": at, "shadow_price": p} for at, p in zip(starts, shadow_prices, strict=False)]


@pytest.fixture
def market(public):
    """Congestion at A is -0.2 x 50 + 0.1 x 30 + 0.5 x -8 = -11, and then -0.2 x 10 = -2, with -1 from elsewhere."""
    publish("nomogram-shadow-prices", bound("LINE", [50.0, 10.0, 0.0]) + bound("NOMOGRAM", [30.0]))
    tie = {"market": "DAM", "interface": "TIE", "interval_start": HOURS[0]}
    publish("intertie-shadow-prices", [tie | {"direction": "I", "shadow_price": -8.0}])
    congestion = {"A": [-11.0, -3.0], "B": [4.0, 8.0]}
    rows = [
        dict(interval_start=at, market="DAM", node=node, lmp=40 + value, energy=40.0, congestion=value, loss=0.0)
        for node, values in congestion.items()
        for at, value in zip(HOURS, values, strict=False)
    ]
    publish("lmp-dam", [*rows, dict(interval_start=HOURS[0], market="RUC", node="A", lmp=0.0)])
    factors = [
        ("FLOWGATE", "LINE", "FROM_TO", 0.2),
        ("NOMOGRAM", "NOMOGRAM", "LE", 0.1),
        ("INTERTIE", "TIE", "IMPORT", 0.5),
        ("INTERTIE", "TIE", "EXPORT", -0.5),
    ]
    keys = ("constraint_class", "constraint", "constraint_direction", "shift_factor")
    shared = {"market": "DAM", "node": "A", "constraint_cause": "Base Case"}
    rows = [
        {**shared, "interval_start": at, **dict(zip(keys, row, strict=True))} for at in HOURS[:2] for row in factors
    ]
    publish("shift-factors", rows)


@pytest.mark.parametrize("rows_at_once", [1, 1000])
def test_it_says_what_bound_and_ranks_the_nodes(public, market, monkeypatch, rows_at_once):
    batches = gate.Reading.batches
    monkeypatch.setattr(gate.Reading, "batches", lambda self, *_: batches(self, rows_at_once))
    page = visit(public, "/constraints/?start=")

    assert [
        [row[name] for name in ("Constraint", "Hours", "Average", "Peak")] for row in page.table("Constraints")
    ] == [
        ["LINE Branch or nomogram · Base Case", "2.0", "30.00", "50.00"],
        ["NOMOGRAM Branch or nomogram · Base Case", "1.0", "30.00", "30.00"],
        ["TIE Intertie · Import", "1.0", f"{MINUS}8.00", f"{MINUS}8.00"],
    ]
    assert [y for _, y in points(page.figures[0]["traces"][0])] == [50, 10]
    assert [list(row.values()) for row in page.table("Highest price")] == [["B", "46.00"], ["A", "33.00"]]
    assert list(page.table("Lowest congestion")[0].values()) == ["A", f"{MINUS}7.00"]
    assert "3 rows" in visit(public, page.link("LINE")).text


def test_both_one_oclock_hours_count_and_repeated_rows_are_one_interval(public):
    hours = calendar.starts(date(2025, 11, 2))
    publish("nomogram-shadow-prices", bound("LINE", [4.0] * 25, hours) + bound("LINE", [25.0], hours))
    (row,) = visit(public, "/constraints/").table("Constraints")
    assert (row["Hours"], row["Intervals"], row["Average"], row["Peak"]) == ("25.0", "25", "5.00", "29.00")


def test_only_a_holder_of_the_nda_sees_the_split_and_only_after_the_embargo(public, acme, caller, market, clock):
    holder, url = caller("nina", grants=["nda:FIRM"]), "/constraints/?node=A"
    assert "No shift factors are released" in visit(holder, url).text

    clock.set("2026-07-19T12:00Z")
    release_due()

    parts = [span.text for span in visit(holder, url).root.xpath("//div[@class='bars']/span") if span.text]
    assert parts == [
        *("LINE", f"{MINUS}6.00", "TIE", f"{MINUS}2.00", "NOMOGRAM", "1.50"),
        *("Not explained by these", f"{MINUS}0.50"),
    ]
    for outsider in (public, acme):
        page = visit(outsider, url)
        assert not page.root.xpath("//div[@class='bars']")
        assert "Congestion at A" not in page.text


def test_past_its_limit_it_ranks_no_nodes_and_says_so(public, market, settings):
    publish("lmp-dam", prices())
    settings.GRIDPOST_SUMMARY_ROWS = 10
    page = visit(public, "/constraints/")
    assert "more than 10 prices (GRIDPOST_SUMMARY_ROWS)" in page.text
    assert len(page.table("Constraints")) == 3
    settings.GRIDPOST_SUMMARY_ROWS = 1
    assert "GRIDPOST_SUMMARY_ROWS" in visit(public, "/constraints/", 400).text


@pytest.mark.parametrize("query", ["", "market=RTD&start=", "market=HASP", "market=RTCD"])
def test_with_nothing_published_it_says_so(public, query):
    assert "No binding constraints" in visit(public, f"/constraints/?{query}").text


@pytest.mark.parametrize("query", ["market=STUC", "node=MISSPELT", "date=soon", "x=1"])
def test_a_bad_parameter_is_refused(public, market, query):
    visit(public, f"/constraints/?{query}", 400)
