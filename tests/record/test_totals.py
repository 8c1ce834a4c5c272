"""No difference of public totals gives one owner's figure, and no more is withheld than that needs."""

import pytest

from publishing.timeline.models import Alert
from tests.oasis.derivations.market import LONG_AGO, each_sc, give, minutes, register, shown
from tests.oasis.derivations.test_prices import FIVES, LAP, QUARTERS, price
from tests.record.steps import awards_before_totals, do, work
from tests.support import DAY

ENERGY = dict(product="EN", schedule_type="CLEARED")
TOTALS = "load-resource-schedules"


def generate(rows):
    give("da-generation-results", rows, market="DAM", **ENERGY)


def areas(public):
    return shown(public, TOTALS, "area", "mw")


def load_in_three_areas():
    for unit, area in (("1", "TAC_SOUTH"), ("2", "TAC_ECNTR"), ("3", "TAC_NORTH")):
        register("resource-locations", unit=unit, area=area)
    give("da-demand-results", each_sc(100, 200, 300) + each_sc(10, 20, 300, unit="2") + each_sc(90, unit="3"), **ENERGY)


def notices(public, slug=TOTALS):
    return [
        notice["message"] for notice in public.get(f"/api/v1/oasis/{slug}.json?date={DAY}").json().get("notices", [])
    ]


def test_wind_and_solar_is_withheld_where_generation_less_it_is_one_owners_award(public):
    register("master-file-resources", technology="WIND")
    generate(each_sc(10, 20, 30) + each_sc(400, unit="GAS"))
    assert (areas(public), shown(public, "wind-solar-summary", "scheduled_mw")) == ([("Caiso_Totals", 460)], [])
    assert "DAM scheduled_mw" in notices(public, "wind-solar-summary")[0]

    generate(each_sc(400, 500, 600, unit="GAS"))
    assert shown(public, "wind-solar-summary", "scheduled_mw") == [60]
    assert notices(public, "wind-solar-summary") == []


def test_the_same_holds_for_one_areas_generation(public):
    register("master-file-resources", technology="WIND")
    for unit, area in (("1", "TAC_NORTH"), ("GAS", "TAC_NORTH"), ("FAR", "TAC_SOUTH")):
        register("resource-locations", unit=unit, area=area)
    generate(each_sc(10, 20, 30) + each_sc(400, unit="GAS") + each_sc(1, 2, 3, unit="FAR"))
    assert areas(public) == [("Caiso_Totals", 466), ("TAC_NORTH", 460), ("TAC_SOUTH", 6)]
    assert shown(public, "wind-solar-summary", "scheduled_mw") == []


def test_the_same_holds_in_real_time(public):
    register("master-file-resources", technology="SOLAR")
    units = each_sc(10, 20, 30) + each_sc(400, unit="GAS")
    give(
        "rtd-schedules", [unit | {"interval_start": at} for unit in units for at in minutes(*range(0, 60, 5))], **ENERGY
    )
    assert (set(areas(public)), shown(public, "wind-solar-summary", "scheduled_mw")) == ({("Caiso_Totals", 460)}, [])


def test_the_total_forecast_is_withheld_where_it_would_give_a_withheld_hubs(public):
    for unit, hub in (("1", "NP15"), ("2", "SP15")):
        register("master-file-resources", unit=unit, technology="WIND")
        register("resource-locations", unit=unit, trading_hub=hub)
    give("ver-forecast", each_sc(10, 20, 30) + each_sc(7, unit="2"), market="DAM", forecast_type="LOCKED")
    assert shown(public, "wind-solar-forecast", "trading_hub", "mw") == [("NP15", 60)]
    assert shown(public, "wind-solar-summary", "forecast_mw") == []


def test_a_thin_area_takes_only_the_smallest_other_with_it_and_everyone_is_told(public):
    load_in_three_areas()
    assert areas(public) == [("Caiso_Totals", 1020), ("TAC_SOUTH", 600)]
    [notice] = notices(public)
    assert notice.endswith("DAM TAC_ECNTR Load; DAM TAC_NORTH Load.")
    assert "TAC_NORTH Load" in public.get(f"/api/v1/oasis/{TOTALS}.csv")["Gridpost-Notice"]
    assert "TAC_NORTH Load" in public.get(f"/oasis/{TOTALS}/").text
    assert Alert.objects.filter(subject__endswith=f"{TOTALS} DAM TAC_NORTH Load", body__contains="exempt").exists()


def test_a_report_with_every_total_withheld_says_why_it_is_empty(public):
    generate(each_sc(10))
    assert areas(public) == []
    assert public.get(f"/api/v1/oasis/{TOTALS}.json?date={DAY}").json()["why"]["code"] == "withheld"


@pytest.mark.parametrize("give_rows", [load_in_three_areas, lambda: generate(each_sc(10))])
def test_nobody_is_told_of_a_withheld_total_before_the_totals_are_out(operator, public, clock, give_rows):
    awards_before_totals(operator, clock)
    give_rows()
    work()
    early = public.get(f"/api/v1/oasis/{TOTALS}.json?date={DAY}").json()
    assert (early["why"]["code"], early.get("notices")) == ("not_yet_due", None)

    work(clock, "2026-07-14T19:45Z")
    assert notices(public)[0].startswith("Some totals are withheld")


def test_an_operator_can_exempt_a_total(operator, public):
    load_in_three_areas()
    generate(each_sc(10))
    areas(public)
    do(operator, "exempt", report=TOTALS, total="Load", reason="The tariff makes it public")
    assert areas(public) == [("Caiso_Totals", 1020), ("TAC_ECNTR", 330), ("TAC_NORTH", 90), ("TAC_SOUTH", 600)]
    assert "Load" not in notices(public)[0]


def test_other_derivations_use_the_true_figure(public):
    load_in_three_areas()
    give("demand-forecast", [dict(interval_start=at) for at in QUARTERS], market="RTUC", area="PGE-TAC", mw=190)
    give("demand-forecast", [dict(interval_start=at) for at in FIVES], market="RTD", area="PGE-TAC", mw=240)
    price("lmp-fmm", QUARTERS, 40)
    price("lmp-rtd", FIVES, 70)
    assert "TAC_NORTH" not in dict(areas(public))
    assert shown(public, "hourly-rtm-lap-prices", "node", "lmp") == [(LAP, 50)]


def test_a_change_to_a_listing_reaches_every_date(public):
    days = minutes(*range(0, -35 * 1440, -1440))
    generate([row | {"interval_start": at} for at in (days[0], days[-1]) for row in each_sc(10, 20, 30)])
    give("da-demand-results", [row | {"interval_start": at} for at in days for row in each_sc(1)], **ENERGY)
    give("resource-locations", each_sc("TAC_NORTH", "TAC_NORTH", "TAC_NORTH", column="area"), interval_start=LONG_AGO)
    assert shown(public, TOTALS, "area", day=days[-1].date()) == ["Caiso_Totals", "TAC_NORTH"]
