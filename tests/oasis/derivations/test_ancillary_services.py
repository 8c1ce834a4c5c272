from datetime import date, timedelta

import polars as pl
import pytest

from publishing.declare import Grain
from tests.oasis.derivations.market import SCS, each_sc, give, shown, whole_day
from tests.support import DAY, publish

RESULT = ("market", "procured_mw", "self_provided_mw", "total_mw", "cost")


def test_results_split_bought_from_self_provided_and_price_what_was_bought(public):
    give(
        "da-as-results",
        each_sc(10, 20, 30, schedule_type="CLEARED") + each_sc(1, 2, 3, schedule_type="SELF"),
        as_type="SR",
    )
    give(
        "fmm-schedules",
        each_sc(4, 4, 4, binding="Y") + each_sc(9, 9, 9, binding="N"),
        product="SR",
        schedule_type="CLEARED",
    )
    give("as-prices-dam", [dict(market="DAM", price=2)], as_region="AS_CAISO_EXP", as_type="SR")
    give("as-prices-fmm", [dict(price=10)], as_region="AS_CAISO_EXP", as_type="SR")
    assert shown(public, "as-results", *RESULT) == [("DAM", 54, 6, 60, 108), ("FMM", 12, 0, 12, 30)]


def test_one_participants_self_provision_is_not_shown(public):
    give("da-as-results", each_sc(10, 20, 30, schedule_type="CLEARED") + each_sc(7, schedule_type="SELF"), as_type="SR")
    assert shown(public, "as-results", *RESULT) == [("DAM", 53, None, None, None)]


@pytest.mark.parametrize(("maximum", "warnings"), [(0, 0), (200, 1)])
def test_a_maximum_of_zero_is_no_limit(public, maximum, warnings):
    service = dict(market="DAM", as_region="AS_CAISO", as_type="SR")
    assert len(give("as-requirements", [dict(minimum=300, maximum=maximum)], **service).warnings) == warnings
    assert give("as-results", [dict(procured_mw=450)], **service).warnings == []


def week_before(day, totals):
    """Each hour of a day has the same total, spread over three participants' quarter hours."""
    days = [
        whole_day(
            day - timedelta(days=back),
            Grain.FIFTEEN_MINUTES,
            sc=sc,
            resource=sc,
            as_type="RMU",
            instructed_mileage=total * share / 4,
        )
        for back, total in enumerate(totals, start=1)
        for sc, share in zip(SCS, (0.5, 0.25, 0.25), strict=True)
    ]
    publish("regulation-performance", pl.concat(days))


@pytest.mark.parametrize(
    ("day", "hours"), [(DAY, 24), (date(2026, 3, 8), 23), (date(2025, 11, 2), 25), (date(2025, 11, 4), 24)]
)
def test_mileage_is_the_mean_of_the_week_before(public, day, hours):
    week_before(day, range(100, 170, 10))
    assert shown(public, "mileage-components", "average_mileage", day=day) == [130] * hours
    assert shown(public, "mileage-components", "average_mileage", day=day - timedelta(days=1)) == []


def test_the_hour_that_spring_skips_is_a_mean_of_six_days(public):
    week_before(date(2026, 3, 9), range(100, 170, 10))
    assert shown(public, "mileage-components", "average_mileage", day="2026-03-09")[1:4] == [130, 135, 130]
