from datetime import timedelta

from publishing import actions, calendar
from publishing.declare import Grain
from publishing.declare.viewers import SYSTEM
from publishing.models import Origin
from tests.gridpost.site.reading import visit
from tests.support import DAY, prices, publish

HUB, TODAY = "TH_NP15_GEN-APND", DAY + calendar.DAY


def test_with_no_data_it_says_how_to_load_some(public):
    assert "gridpost load" in visit(public, "/").text


def test_it_quotes_the_interval_in_force_against_the_day_ahead_price(public):
    publish("lmp-dam", prices(TODAY, [HUB]))
    publish("lmp-rtd", prices(TODAY, [HUB], "RTD", Grain.FIVE_MINUTES)[:62])

    page = visit(public, "/")

    assert "NP15 91.50 $/MWh +55.00 on the day-ahead price of 36.50 Five-minute, 05:00–05:05 PDT, HE6" in page.text
    assert [trace["name"] for trace in page.figures[0]["traces"]] == ["Five-minute", "Day-ahead"]


def test_old_prices_at_other_nodes_are_shown_as_old(public):
    publish("lmp-dam", prices(DAY - timedelta(days=100)))

    assert "Monday 6 April 2026 The latest prices" in visit(public, "/").text


def test_it_shows_demand_messages_corrections_and_what_is_due(public):
    demand = dict(interval_start=calendar.at(TODAY), area="CA ISO-TAC", mw=25_000.0)
    publish("demand-forecast", [demand | {"market": market} for market in ("DAM", "ACTUAL")])
    publish("lmp-dam", prices())
    publish("lmp-dam", prices(energy=1), reason="A line rating was wrong.")
    actions.post_message(SYSTEM, "Results will be late.", "Urgent")

    page = visit(public, "/")

    assert [trace["name"] for trace in page.figures[-1]["traces"]] == ["Day-ahead forecast", "Actual"]
    assert "Urgent Results will be late." in page.text
    assert "A line rating was wrong." in page.text
    assert "Day-ahead prices and totals By 13:00 PDT, in 8 hours" in page.text


def test_derived_reports_do_not_push_a_price_correction_off_the_page(public):
    publish("lmp-dam", prices())
    publish("lmp-dam", prices(energy=1), reason="A line rating was wrong.")
    for energy in range(7):
        publish("lmp-fmm", prices(market="FMM", energy=energy), reason="An input changed.", origin=Origin.DERIVED)

    page = visit(public, "/")

    reasons = page.root.xpath("//section[h2='Recent corrections']//br/following-sibling::text()")
    assert reasons == ["A line rating was wrong.", *["An input changed."] * 3]
