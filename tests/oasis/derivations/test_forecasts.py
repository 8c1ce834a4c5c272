from datetime import date

import polars as pl

from publishing import calendar
from publishing.declare import Grain
from tests.oasis.derivations.market import each_sc, give, minutes, register, shown, whole_day
from tests.support import publish

HE17, HE18 = minutes(240, 300)
ENERGY = dict(product="EN", schedule_type="CLEARED")


def forecast(area, he17, he18, market="7DA"):
    give(
        "demand-forecast",
        [dict(interval_start=HE17, mw=he17), dict(interval_start=HE18, mw=he18)],
        market=market,
        area=area,
    )


def peaks(client, **options):
    return shown(client, "peak-demand-forecast", "area", "mw", "peak_hour", **options)


def test_the_system_peak_is_not_the_sum_of_the_peaks(public):
    forecast("PGE-TAC", 100, 90)
    forecast("SCE-TAC", 50, 70)
    forecast("PACE", 999, 999)
    assert peaks(public) == [("CA ISO-TAC", 160, 18), ("PACE", 999, 17), ("PGE-TAC", 100, 17), ("SCE-TAC", 70, 18)]


def test_a_system_forecast_is_used_where_there_is_one(public):
    for area in ("CA ISO-TAC", "PGE-TAC", "SCE-TAC"):
        forecast(area, 100, 90)
    assert peaks(public)[0] == ("CA ISO-TAC", 100, 17)


def test_the_peak_follows_the_latest_forecast_but_not_actual_demand(public):
    forecast("PGE-TAC", 80, 85, "DAM")
    forecast("PGE-TAC", 100, 90)
    forecast("PGE-TAC", 500, 500, "ACTUAL")
    assert peaks(public) == [("PGE-TAC", 85, 18)]


def test_a_peak_may_fall_in_the_repeated_hour(public):
    day, is_repeated = date(2025, 11, 2), calendar.hours_ending(pl.col("interval_start")) == 25
    publish("demand-forecast", whole_day(day, Grain.HOUR, market="DAM", area="A", mw=1.0 + is_repeated))
    assert peaks(public, day=day) == [("A", 2, 25)]


def test_resource_forecasts_are_totalled_by_hub_taking_the_locked_one(public):
    register("master-file-resources", technology="WIND")
    register("resource-locations", trading_hub="SP15")
    give("ver-forecast", each_sc(1, 2, 3, forecast_type="ROLLING") + each_sc(11, forecast_type="LOCKED"), market="HASP")
    give("ver-forecast-interval", each_sc(2, 2, 3))
    assert shown(public, "wind-solar-forecast", "market", "trading_hub", "renewable_type", "mw") == [
        ("HASP", "SP15", "Wind", 16),
        ("RTD", "SP15", "Wind", 7),
    ]


def test_the_summary_counts_only_wind_and_solar(public):
    register("master-file-resources", technology="SOLAR")
    give("da-generation-results", each_sc(10, 20, 30) + each_sc(500, 1, 2, unit="GAS"), market="DAM", **ENERGY)
    give("ver-forecast", each_sc(20, 20, 30), market="DAM", forecast_type="DAY_AHEAD")
    give(
        "da-convergence-awards",
        [dict(supply_demand="SUPPLY", mw=30), dict(supply_demand="DEMAND", mw=50)],
        sc="ACME",
        node="N",
    )
    dispatch = [
        row for n, at in enumerate(minutes(*range(0, 60, 5))) for row in each_sc(n + 1, 1, 1, interval_start=at)
    ]
    give("rtd-schedules", dispatch, **ENERGY)
    assert shown(public, "wind-solar-summary", "market", "scheduled_mw", "forecast_mw", "net_virtual_mw") == [
        ("DAM", 60, 70, -20),
        ("RTM", 8.5, None, None),
    ]
