from datetime import date
from statistics import mean

from publishing import calendar
from publishing.declare import Grain
from tests.gridpost.site.reading import points, visit
from tests.support import DAY, prices, publish


def test_it_draws_the_three_markets_together(public):
    publish("lmp-dam", prices())
    publish("lmp-fmm", prices(market="FMM", grain=Grain.FIFTEEN_MINUTES))
    publish("lmp-rtd", prices(market="RTD", grain=Grain.FIVE_MINUTES))

    together, duration, components, _ = visit(public, "/nodes/?node=HUB&market=RTD").figures

    assert {t["name"]: len(points(t)) for t in together["traces"]} == {
        "Day-ahead": 24,
        "Fifteen-minute": 96,
        "Five-minute": 288,
    }
    assert points(duration["traces"][0])[::12] == [(0, 54.5), (50, 42.5), (100, 31.5)]
    assert {t["name"]: t["y"][0] for t in components["traces"]} == {
        "Energy": 35.5,
        "Congestion": 2,
        "Loss": -0.5,
        "GHG": 0,
    }


def test_peak_averages_follow_the_calendar_over_a_holiday_and_a_sunday(public):
    days = calendar.dates(date(2026, 7, 3), date(2026, 7, 6))
    rows = [row for day in days for row in prices(day, energy=day.day * 10.0)]
    publish("lmp-dam", rows)

    (shown,) = visit(public, "/nodes/?node=HUB").table("Averages")

    for heading, is_peak in (("On-peak", True), ("Off-peak", False)):
        wanted = mean(row["lmp"] for row in rows if calendar.is_on_peak(row["interval_start"]) == is_peak)
        assert shown[heading] == f"{wanted:.2f}"


def test_the_heat_map_has_a_row_for_the_repeated_hour(public):
    publish("lmp-dam", prices(date(2025, 11, 1)) + prices(date(2025, 11, 2)))

    heat = visit(public, "/nodes/?node=HUB").figures[-1]["heat"]

    assert heat["y"][:4] == ["HE1", "HE2", "HE25", "HE3"]
    assert heat["z"][1:4] == [[32.5, 32.5], [None, 33.5], [33.5, 34.5]]


def test_a_comparison_gives_the_difference(public):
    publish("lmp-dam", prices() + prices(nodes=["FAR"], energy=34))

    rows = visit(public, "/nodes/?node=HUB&compare=FAR").table("Comparison")

    assert [(row["$/MWh"], row["All hours"]) for row in rows] == [
        ("HUB", "43.00"),
        ("FAR", "47.00"),
        ("Difference", "−4.00"),
    ]


def test_part_of_a_name_leads_to_the_node_without_javascript(public):
    publish("lmp-dam", prices(nodes=["MOSS_1_N001", "HUB"]))

    assert visit(public, "/nodes/?node=moss", 400).link("MOSS") == "/nodes/?node=MOSS_1_N001"


def test_dates_with_no_prices_say_why(public):
    publish("lmp-dam", prices())

    assert f"has rows from {DAY} to {DAY}" in visit(public, "/nodes/?node=HUB&date=2020-01-01").text


def test_a_comparison_comes_first(public):
    publish("lmp-dam", prices() + prices(nodes=["FAR"], energy=34))

    page = visit(public, "/nodes/?node=HUB&compare=FAR")

    assert page.root.xpath("string(//h1)") == "HUB against FAR"
    assert [trace["name"] for trace in page.figures[0]["traces"]] == ["HUB", "FAR"]


def test_a_misspelt_name_leads_to_the_node(public):
    publish("lmp-dam", prices(nodes=["MOSSLD_1_N001", "HUB"]))

    assert visit(public, "/nodes/?node=mosld_1", 400).link("MOSS") == "/nodes/?node=MOSSLD_1_N001"
