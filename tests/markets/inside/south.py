"""The southern example, under a controlled clock. Its hours start at half past those of UTC."""

from datetime import date, timedelta

import pytest

from publishing import actions, calendar, derive
from publishing.declare.viewers import SYSTEM
from tests.markets.inside.days import accepted, deadlines, hand_in, price_file, rows, spelt, starts, sweep
from tests.support import instant, run

WHOLE = list(range(1, 25))
# The trade date, its start and its hours ending.
DAYS = [
    ("2026-07-16", "2026-07-15T14:30Z", WHOLE),
    ("2026-04-05", "2026-04-04T13:30Z", [1, 2, 3, 25, *range(4, 25)]),
    ("2026-10-04", "2026-10-03T14:30Z", [hour for hour in WHOLE if hour != 3]),
]
AROUND_THE_CHANGE = [23, 24, 35, 36]
MINUTE = timedelta(minutes=1)


@pytest.mark.parametrize(("day", "first", "hours"), DAYS)
def test_each_run_of_a_day_waits_for_its_close_and_is_on_time(caller, public, clock, day, first, hours):
    moments = starts(first, 5, len(hours) * 12)
    clock.set(moments[0] - 20 * MINUTE)
    operator = caller("olive", operator=True)
    actions.track(SYSTEM, ["spot-prices", "half-hour-prices"])
    # The runs around the clock change are each released at their close. The rest come together, late.
    prompt = [moments[n] for n in AROUND_THE_CHANGE]
    accepted(hand_in(operator, "lmp-rtd", price_file(prompt, "SPOT", price=AROUND_THE_CHANGE.__getitem__)))
    for count, moment in enumerate(prompt):
        clock.set(moment - 5 * MINUTE - timedelta(seconds=1))
        sweep()
        assert len(rows(public, "lmp-rtd", f"date={day}")) == count
        clock.set(moment - 5 * MINUTE)
        sweep()
    clock.set(moments[-1] + 60 * MINUTE)
    accepted(hand_in(operator, "lmp-rtd", price_file(moments, "SPOT")))
    derive.catch_up()

    statuses = [(entry["period_start"], entry["status"]) for entry in deadlines(public, day, "spot-prices")]
    assert statuses == [(spelt(moment), "on_time" if moment in prompt else "late") for moment in moments]
    assert len(deadlines(public, day, "half-hour-prices")) == len(hours) * 2
    hourly = rows(public, "lmp-rtd", f"date={day}&resample=hour")
    assert [int(row["hour_ending"]) for row in hourly] == hours
    assert [row["interval_start"] for row in hourly] == list(map(spelt, moments[::12]))
    assert [float(row["lmp"]) for row in hourly] == [12 * n + 5.5 for n in range(len(hours))]
    halves = rows(public, "half-hour-prices", f"date={day}")
    assert [float(row["price"]) for row in halves] == [6 * n + 2.5 for n in range(len(hours) * 2)]


def test_hourly_rows_start_on_the_markets_hours(operator, public):
    header = "interval_start,market,area,mw\n"
    accepted(hand_in(operator, "demand-forecast", header + "2026-07-15T14:30Z,ACTUAL,A,1\n"))
    assert [row["hour_ending"] for row in rows(public, "demand-forecast", "date=2026-07-16")] == ["1"]
    assert hand_in(operator, "demand-forecast", header + "2026-07-15T14:45Z,ACTUAL,A,1\n").status_code == 400


def test_half_hours_give_way_to_five_minutes(operator, public):
    moments = [*starts("2021-09-30T13:30Z", 30, 2), *starts("2021-09-30T14:30Z", 5, 2)]
    accepted(hand_in(operator, "lmp-rtd", price_file(moments, "SPOT")))
    found = rows(public, "lmp-rtd", "start=2021-09-30&end=2021-10-01")
    assert [instant(row["interval_end"]) - instant(row["interval_start"]) for row in found] == [
        minutes * MINUTE for minutes in (30, 30, 5, 5)
    ]


def test_a_file_may_write_its_dollars_with_a_sign(operator):
    for unit in ("$/MWh", "AUD/MWh"):
        accepted(hand_in(operator, "lmp-rtd", f"interval_start,node,lmp ({unit})\n2026-01-05T00:00Z,N,AUD 1\n"))


def test_holidays_are_those_of_the_region(db):
    adelaide_cup = date(2026, 3, 9)
    assert not calendar.is_business_day(adelaide_cup)
    assert not calendar.is_on_peak(calendar.at(adelaide_cup) + 12 * calendar.HOUR)
    assert calendar.is_on_peak(calendar.at(adelaide_cup) + 36 * calendar.HOUR)


def test_a_map_reads_each_end_by_the_length_of_its_date(operator, public, tmp_path):
    (tmp_path / "map.toml").write_text(
        'report = "lmp-rtd"\n[columns]\nEnd = "interval_end"\nRegion = "node"\nPrice = "lmp"\n'
        '[time]\nzone = "Australia/Adelaide"\n'
    )
    ends = ["2021-09-30 23:30", "2021-10-01 00:00", "2021-10-01 00:05", "2021-10-01 00:30"]
    (tmp_path / "prices.csv").write_text("End,Region,Price\n" + "".join(f"{end},GULF,1\n" for end in ends))
    run("load", tmp_path / "prices.csv", "--map", tmp_path / "map.toml")
    found = rows(public, "lmp-rtd", "start=2021-09-30&end=2021-10-01")
    assert [row["interval_start"][11:16] for row in found] == ["13:30", "14:00", "14:30", "14:55"]
