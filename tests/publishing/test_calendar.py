from datetime import date, time

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from publishing import calendar
from publishing.calendar import Grain
from tests.support import csv_rows, instant, prices, publish

SPRING, AUTUMN = date(2026, 3, 8), date(2025, 11, 2)


def hours(client, slug, day):
    return [int(row["hour_ending"]) for row in csv_rows(client.get(f"/api/v1/oasis/{slug}.csv?date={day}"))]


def test_the_autumn_day_has_hours_1_2_25_3(public):
    publish("lmp-dam", prices(AUTUMN))
    assert hours(public, "lmp-dam", AUTUMN) == [1, 2, 25, *range(3, 25)]


def test_the_spring_day_has_no_hour_3(public):
    publish("lmp-dam", prices(SPRING))
    assert hours(public, "lmp-dam", SPRING) == [1, 2, *range(4, 25)]


def test_five_minute_rows_take_their_hours_number(public):
    publish("lmp-rtd", prices(AUTUMN, market="RTD", grain=Grain.FIVE_MINUTES))
    assert hours(public, "lmp-rtd", AUTUMN) == [hour for hour in [1, 2, 25, *range(3, 25)] for _ in range(12)]


def test_a_skipped_clock_time_falls_an_hour_later():
    assert calendar.at(SPRING, time(2, 30)) == instant("2026-03-08T03:30-07:00")


@given(st.dates(date(2007, 1, 1), date(2037, 1, 1)) | st.sampled_from([SPRING, AUTUMN]))
def test_columns_and_single_values_agree(day):
    starts = calendar.starts(day, Grain.FIFTEEN_MINUTES)
    start = pl.col("start")
    found = pl.DataFrame({"start": starts}).select(
        calendar.trade_dates(start).alias("date"),
        calendar.hours_ending(start).alias("hour"),
        calendar.floors(start, Grain.DAY).alias("first"),
        calendar.ends(start, Grain.DAY).alias("end"),
    )
    assert found.rows() == [(day, calendar.hour_ending(start), *calendar.day_bounds(day)) for start in starts]


@pytest.mark.parametrize(("days", "expected"), [(3, date(2026, 12, 2)), (5, date(2026, 12, 4))])
def test_business_days_skip_thanksgiving_and_the_day_after(days, expected):
    assert calendar.add_business_days(date(2026, 11, 25), days) == expected


@pytest.mark.parametrize(
    ("year", "closed"),
    [
        (2020, "01-01 01-20 02-17 05-25 07-03 09-07 10-12 11-11 11-26 11-27 12-25"),
        (2021, "01-01 01-18 02-15 05-31 06-18 07-05 09-06 10-11 11-11 11-25 11-26 12-24 12-31"),
        (2025, "01-01 01-20 02-17 05-26 06-19 07-04 09-01 10-13 11-11 11-27 11-28 12-25"),
    ],
)
def test_business_days_follow_the_stated_rule_and_no_one_off_closure(year, closed):
    weekdays = [day for day in calendar.dates(date(year, 1, 1), date(year, 12, 31)) if day.weekday() < 5]
    assert [f"{day:%m-%d}" for day in weekdays if not calendar.is_business_day(day)] == closed.split()
