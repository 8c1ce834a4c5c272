"""The European example, under a controlled clock."""

from datetime import date, timedelta

import pytest

from publishing import actions, calendar
from publishing.declare.viewers import SYSTEM
from tests.markets.inside.days import accepted, deadlines, hand_in, price_file, rows, spelt, starts, sweep
from tests.support import instant, run

WHOLE = list(range(1, 25))
SPRING = [hour for hour in WHOLE if hour != 3]
AUTUMN = [1, 2, 3, 25, *range(4, 25)]
# The trade date, its start, its intervals in minutes, its hours ending, and noon on the day before.
DAYS = [
    ("2026-07-16", "2026-07-15T22:00Z", 15, WHOLE, "2026-07-15T10:00Z"),
    ("2026-03-29", "2026-03-28T23:00Z", 15, SPRING, "2026-03-28T11:00Z"),
    ("2026-10-25", "2026-10-24T22:00Z", 15, AUTUMN, "2026-10-24T10:00Z"),
    ("2025-03-30", "2025-03-29T23:00Z", 60, SPRING, "2025-03-29T11:00Z"),
    ("2024-10-27", "2024-10-26T22:00Z", 60, AUTUMN, "2024-10-26T10:00Z"),
]
MINUTE = timedelta(minutes=1)


def flow_file(moments):
    return "\n".join(["interval_start,border,mw", *(f"{spelt(moment)},NORTH-CENTRE,5" for moment in moments), ""])


@pytest.mark.parametrize(("day", "first", "minutes", "hours", "close"), DAYS)
def test_a_day_is_held_released_on_time_and_whole(caller, public, clock, day, first, minutes, hours, close):
    moments = starts(first, minutes, len(hours) * 60 // minutes)
    clock.set(instant(close) - 30 * MINUTE)
    operator = caller("olive", operator=True)
    actions.track(SYSTEM, ["day-ahead-prices"])
    accepted(hand_in(operator, "lmp-dam", price_file(moments, "DAM")))
    accepted(hand_in(operator, "zone-flows", flow_file(moments)))

    clock.set(instant(close) + 44 * MINUTE)
    sweep()
    assert rows(public, "lmp-dam", f"date={day}") == rows(public, "daily-indices", f"date={day}") == []

    clock.set(instant(close) + 45 * MINUTE)
    sweep()
    found = rows(public, "lmp-dam", f"date={day}")
    assert [row["interval_start"] for row in found] == list(map(spelt, moments))
    assert [row["interval_end"] for row in found] == [spelt(moment + minutes * MINUTE) for moment in moments]
    assert [int(row["hour_ending"]) for row in found[:: 60 // minutes]] == hours
    assert [int(row["hour_ending"]) for row in rows(public, "lmp-dam", f"date={day}&resample=hour")] == hours
    (index,) = rows(public, "daily-indices", f"date={day}")
    assert float(index["base"]) == (len(moments) - 1) / 2

    clock.set(instant(close) + 120 * MINUTE)
    sweep()
    (deadline,) = deadlines(public, day, "day-ahead-prices")
    assert (deadline["status"], instant(deadline["due"])) == ("on_time", instant(close) + 60 * MINUTE)


def test_a_day_that_lacks_one_quarter_hour_is_overdue(operator, public, clock):
    clock.set("2026-07-17T10:50Z")
    actions.track(SYSTEM, ["day-ahead-prices"])
    moments = starts("2026-07-17T22:00Z", 15, 96)
    accepted(hand_in(operator, "lmp-dam", price_file(moments[:50] + moments[51:], "DAM")))
    accepted(hand_in(operator, "zone-flows", flow_file(moments)))
    clock.set("2026-07-17T11:01Z")
    sweep()
    (deadline,) = deadlines(operator, "2026-07-18", "day-ahead-prices")
    assert deadline["status"] == "overdue"
    assert [missing["intervals"] for missing in deadline["missing"]] == [[[spelt(moments[50]), spelt(moments[51])]]]


@pytest.fixture
def across_the_change(operator):
    """A day of hours at 10, and then a day of quarter hours at 20."""
    moments = starts("2025-09-29T22:00Z", 60, 24) + starts("2025-09-30T22:00Z", 15, 96)
    return accepted(hand_in(operator, "lmp-dam", price_file(moments, "DAM", price=lambda n: 10 if n < 24 else 20)))


def test_rows_and_means_are_right_across_the_change_of_length(across_the_change, public):
    both = "start=2025-09-30&end=2025-10-01"
    found = rows(public, "lmp-dam", both)
    assert [row["interval_end"] for row in found[:-1]] == [row["interval_start"] for row in found[1:]]
    assert found[-1]["interval_end"] == "2025-10-01T22:00:00Z"
    assert [float(row["lmp"]) for row in rows(public, "lmp-dam", f"{both}&resample=hour")] == [10] * 24 + [20] * 24
    days = rows(public, "lmp-dam", f"{both}&resample=day&coverage=true")
    assert [(float(row["lmp"]), float(row["coverage"])) for row in days] == [(10, 1), (20, 1)]

    page = public.get(f"/nodes/?node=NORTH&{both}")
    assert page.context["averages"][0][1].all_hours == 15
    assert page.context["duration"].traces[0].x[96] == 50
    assert public.get(f"/oasis/lmp-dam/?{both}").context["chart"]


def test_a_correction_and_its_withdrawal_work_across_the_change(across_the_change, operator, public):
    moments = [instant("2025-09-30T21:00Z"), instant("2025-09-30T22:15Z")]
    receipt = accepted(hand_in(operator, "lmp-dam", price_file(moments, "DAM", price=lambda n: 99), reason="Rerun"))
    changed = [row for row in rows(public, "lmp-dam", "start=2025-09-30&end=2025-10-01") if float(row["lmp"]) == 99]
    assert [row["interval_end"] for row in changed] == ["2025-09-30T22:00:00Z", "2025-09-30T22:30:00Z"]
    asked = {"submission": receipt["submission"], "reason": "Wrong file"}
    accepted(operator.post("/api/v1/timeline/withdraw/", asked, content_type="application/json"))
    assert {float(row["lmp"]) for row in rows(public, "lmp-dam", "start=2025-09-30&end=2025-10-01")} == {10, 20}


def test_rows_of_the_wrong_length_for_their_date_are_refused_or_doubted(operator):
    early = hand_in(operator, "lmp-dam", price_file(starts("2025-09-29T22:00Z", 15, 4), "DAM"))
    assert early.status_code == 400
    assert "is not the start of an interval (hour)" in early.json()["detail"]
    late = accepted(hand_in(operator, "lmp-dam", price_file(starts("2025-09-30T22:00Z", 60, 24), "DAM")))
    assert "look hourly" in str(late["warnings"])


def test_typed_hours_and_numbers_follow_the_length_of_their_date(operator, public):
    lines = ["trade_date,hour_ending,interval,market,node,lmp", "2025-09-30,24,,DAM,N,1", "2025-10-01,1,4,DAM,N,2"]
    accepted(hand_in(operator, "lmp-dam", "\n".join(lines) + "\n"))
    found = rows(public, "lmp-dam", "start=2025-09-30&end=2025-10-01")
    assert [row["interval_start"] for row in found] == ["2025-09-30T21:00:00Z", "2025-09-30T22:45:00Z"]


@pytest.mark.parametrize(("unit", "status"), [("€/MWh", 201), ("EUR/MWh", 201), ("$/MWh", 400), ("USD/MWh", 400)])
def test_a_header_may_name_the_currency_but_no_other(operator, unit, status):
    text = f"interval_start,market,node,lmp ({unit})\n2026-01-05T00:00Z,DAM,N,1\n"
    assert hand_in(operator, "lmp-dam", text.encode()).status_code == status


def test_a_market_that_is_left_out_cannot_slip_past_the_embargo(operator):
    refusal = hand_in(operator, "da-generation-results", "interval_start,market,sc,resource,product,schedule_type,mw\n"
                      "2026-07-20T00:00Z,RUC,A,A_1,EN,CLEARED,1\n")  # fmt: skip
    assert "'RUC' is not one of DAM" in refusal.json()["detail"]


def test_each_auction_has_its_own_close_and_its_run_can_be_held(operator, public, clock):
    clock.set("2026-07-16T11:00Z")
    moments = starts("2026-07-16T22:00Z", 15, 96)
    actions.hold_run(SYSTEM, "IDA", moments[0], reason="Checking")
    for market in ("DAM", "IDA"):
        accepted(hand_in(operator, "lmp-dam", price_file(moments, market)))
    clock.set("2026-07-16T13:05Z")
    sweep()
    assert {row["market"] for row in rows(public, "lmp-dam", "date=2026-07-17")} == {"DAM"}
    actions.resume_run(SYSTEM, "IDA", moments[0])
    sweep()
    assert {row["market"] for row in rows(public, "lmp-dam", "date=2026-07-17")} == {"DAM", "IDA"}


def test_business_days_are_germanys(db):
    assert calendar.add_business_days(date(2026, 4, 2), 1) == date(2026, 4, 7)
    assert calendar.is_business_day(date(2026, 11, 26))


def test_a_shipped_map_reads_hours_and_quarter_hours_from_one_file(public, tmp_path):
    ranges = ["30/09/2025 23:00:00 - 01/10/2025 00:00:00", "01/10/2025 00:00:00 - 01/10/2025 00:15:00"]
    header = "MTU (CET/CEST),Area,Sequence,Day-ahead Price (EUR/MWh)\n"
    (tmp_path / "prices.csv").write_text(header + "".join(f"{each},BZN|DE-LU,Sequence 1,80\n" for each in ranges))
    run("load", tmp_path / "prices.csv", "--map", "entsoe-day-ahead-prices")
    found = rows(public, "lmp-dam", "start=2025-09-30&end=2025-10-01")
    assert [row["interval_end"] for row in found] == ["2025-09-30T22:00:00Z", "2025-09-30T22:15:00Z"]
