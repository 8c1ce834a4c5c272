from datetime import date

import pytest

from publishing import calendar
from publishing.calendar import Grain
from publishing.intake import limits
from tests.publishing.intake.saving import parsed, refusal, warnings
from tests.support import instant


def file(header, *rows, market="DAM"):
    return f"{header},market,node,lmp\n" + "".join(f"{row},{market},A,1\n" for row in rows)


def starts(*given, slug="lmp-dam", **options):
    return parsed(file(*given, **options), slug)["interval_start"].to_list()


@pytest.mark.parametrize(
    "cell",
    [
        "2026-07-15T20:00:00Z", "2026-07-15T20:00:00-00:00", "2026-07-15 13:00-07:00", "2026-07-16T01:30:00+0530",
        "2026-07-15T20:00:00.000Z", "20260715T20:00-0000", "2026-07-15 20:00 UTC", "2026-07-15 13:00 PDT",
        "2026-07-15 13:00", "7/15/2026 13:00", "7/15/26 1:00 PM", "15/07/2026 13:00", "15.07.2026 13:00",
        "2026/07/15 13:00:00.0", "15-Jul-26 13:00", '"July 15, 2026 1:00 pm"', "46218.5416666667",
    ],
)  # fmt: skip
def test_an_instant_is_read_however_it_was_written(cell):
    assert starts("interval_start", cell) == [instant("2026-07-15T20:00Z")]


def test_a_gmt_column_is_utc_after_excel_dropped_its_offset():
    assert starts("INTERVAL_START_GMT", "7/15/2026 20:00", "7/16/2026") == [
        instant("2026-07-15T20:00Z"),
        instant("2026-07-16T00:00Z"),
    ]


@pytest.mark.parametrize("day", [date(2026, 3, 8), date(2026, 7, 15), date(2026, 11, 1)])
def test_trade_date_hour_and_interval_name_every_interval_of_any_day(day):
    expected = calendar.starts(day, Grain.FIVE_MINUTES)
    rows = [f"{day},{calendar.hour_ending(start)},{start.minute // 5 + 1}" for start in expected]
    assert starts("Trade Date,HE,Interval", *rows, slug="lmp-rtd", market="RTD") == expected


def test_hour_25_is_the_repeated_hour():
    assert starts("trade_date,hour_ending", "11/1/2026,HE25", "11/1/2026,3.0") == [
        instant("2026-11-01T09:00Z"),
        instant("2026-11-01T10:00Z"),
    ]


@pytest.mark.parametrize(
    ("header", "row", "cause"),
    [
        ("interval_start", "2026-11-01 01:00", "happens twice"),
        ("interval_start", "2026-03-08 02:00", "does not exist"),
        ("interval_start", "2026-02-30T00:00:00Z", "is not a date"),
        ("interval_start", "2026-07-15 13:00 EST", "is not a date"),
        ("trade_date,hour_ending", "2026-03-08,3", "column hour_ending: '3' does not exist on 2026-03-08"),
        ("trade_date,hour_ending", "2026-07-15,25", "clocks do not go back"),
        ("trade_date,hour_ending", "2026-07-15,0", "is not an hour ending"),
        ("trade_date,hour_ending", "2026-07-15,1.5", "is not a whole number"),
        ("trade_date,hour_ending,interval", "2026-07-15,1,2", "is not an interval of the hour"),
        ("trade_date", "2026-07-15", "needs this column, or else trade_date, hour_ending"),
        ("interval_start,hour_ending", "2026-07-15 07:00,1", "read as 2026-07-15T14:00:00Z and so has hour_ending 8"),
        ("interval_start,trade_date", "2026-07-15T06:00Z,2026-07-15", "so has trade_date 2026-07-14"),
    ],
)
def test_a_time_that_is_impossible_or_in_doubt_is_refused(header, row, cause):
    assert cause in refusal(file(header, row))


def test_short_intervals_need_their_number():
    assert "need their number" in refusal(file("trade_date,hour_ending", "2026-07-15,1", market="RTD"), "lmp-rtd")


def test_slash_dates_are_month_first_and_a_warning_says_so():
    assert starts("trade_date,hour_ending", "7/1/2026,1") == [instant("2026-07-01T07:00Z")]
    assert "month first" in warnings(file("trade_date,hour_ending", "7/1/2026,1"))


def test_the_last_line_of_a_file_shows_that_its_first_is_day_first(monkeypatch):
    monkeypatch.setattr(limits, "BLOCK_BYTES", 60)
    rows = [f"{day:02}/01/2026,1" for day in range(7, 14)]
    assert starts("trade_date,hour_ending", *rows)[0] == instant("2026-01-07T08:00Z")


@pytest.mark.parametrize(
    "given",
    [
        ("interval_start,trade_date", "2026-01-07T23:00:00Z,07/01/2026"),
        (
            "interval_start_gmt,interval_end_gmt",
            "07/01/2026 23:00,08/01/2026 00:00",
            "08/01/2026 00:00,08/01/2026 01:00",
        ),
    ],
)
def test_another_column_can_show_that_a_file_is_day_first(given):
    assert starts(*given)[0] == instant("2026-01-07T23:00Z")


def test_a_file_cannot_be_both_day_first_and_month_first():
    said = refusal(file("trade_date,hour_ending", "13/01/2026,1", "01/14/2026,1"))
    assert "line 3, column trade_date: '01/14/2026' is not a date when read day first" in said


def test_many_distinct_times_are_read_as_a_few_are():
    days = calendar.dates(date(2026, 1, 1), date(2026, 3, 31))
    rows = [f"{calendar.at(day).astimezone(calendar.zone()).isoformat()},{day}," for day in days]
    found = starts("interval_start,trade_date,interval_end", *rows, "4/1/2026 0:00,4/1/2026,")
    assert found == [calendar.at(day) for day in [*days, date(2026, 4, 1)]]
    assert "line 92, column trade_date" in refusal(
        file("interval_start,trade_date,interval_end", *rows, ",2026-02-30,")
    )
