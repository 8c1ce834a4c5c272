"""The calendar in zones unlike California's, against the standard library's clock."""

from datetime import UTC, date, datetime, timedelta
from zoneinfo import ZoneInfo

import polars as pl
import pytest

from publishing import calendar
from publishing.calendar import Grain
from publishing.timeline.times import period_at

ZONES = ["Asia/Kolkata", "Asia/Kathmandu", "Australia/Adelaide", "America/St_Johns", "Pacific/Chatham"]
ZONES += ["America/Santiago", "America/Havana", "Asia/Beirut", "Europe/Berlin"]


@pytest.mark.parametrize("name", ZONES)
def test_every_interval_of_a_year_is_on_the_local_clock(settings, name):
    settings.TIME_ZONE, zone = name, ZoneInfo(name)
    quarters = [datetime(2025, 1, 1, tzinfo=UTC) + timedelta(minutes=15 * n) for n in range(365 * 96)]
    frame, moment = pl.DataFrame({"moment": quarters}), pl.col("moment")
    local = [each.astimezone(zone) for each in quarters]

    for grain, minutes in ((Grain.HOUR, 60), (Grain.THIRTY_MINUTES, 30)):
        expected = [
            each - timedelta(minutes=clock.minute % minutes) for each, clock in zip(quarters, local, strict=True)
        ]
        assert frame.select(calendar.floors(moment, grain)).to_series().to_list() == expected
        assert [period_at(each, grain)[0] for each in quarters[::97]] == expected[::97]

    firsts = {}
    for each, clock in zip(quarters, local, strict=True):
        firsts.setdefault(clock.date(), each)
    days = calendar.dates(date(2025, 1, 2), date(2025, 12, 30))
    assert [calendar.at(day) for day in days] == [firsts[day] for day in days]
    by_frame = pl.DataFrame({"day": days}).select(calendar.day_starts(pl.col("day"))).to_series().to_list()
    assert by_frame == [firsts[day] for day in days]
    for day in days:
        hours = [calendar.hour_ending(start) for start in calendar.starts(day)]
        assert len(set(hours)) == len(hours) in (23, 24, 25)
        assert len(hours) == 24 or calendar.hours_in_order([day]) == hours
