import pytest

from publishing import calendar
from publishing.declare.catalogue import REPORTS
from tests.publishing.timeline.support import act, hand_in, whole_day
from tests.support import DAY, awards, instant, json_rows, prices, publish


def rows(client, slug, query=""):
    return json_rows(client, f"/api/v1/oasis/{slug}.json?{query}")


@pytest.fixture
def corrected(db, clock):
    """Two of three nodes are corrected in the third hour, a day after publication, by a file of the whole day."""
    first = prices(nodes=["A", "B", "C"])
    publish("lmp-dam", first)
    clock.advance(calendar.DAY)
    fixed = first[:6] + prices(nodes=["A", "B", "C"], energy=9)[6:8] + first[8:]
    return publish("lmp-dam", fixed, reason="Wrong limit").publications[0]


def test_the_log_has_each_public_entry_and_no_private_or_held_one(corrected, operator):
    publish("da-generation-results", awards())
    publish("lmp-dam", prices(market="RUC"), release_at=instant("2026-08-01T00:00Z"))
    act(operator, "withdraw", publications=[corrected.sequence], reason="Not wrong")
    found = rows(operator, "publications", "limit=1")
    assert [(row["report"], row["operating_date"], row["version"], row["status"], row["reason"]) for row in found] == [
        ("lmp-dam", str(DAY), 1, "PUBLISHED", None),
        ("lmp-dam", str(DAY), 2, "CORRECTED", "Wrong limit"),
        ("lmp-dam", str(DAY), 2, "WITHDRAWN", "Not wrong"),
    ]
    assert rows(operator, "price-correction-messages") == rows(operator, "price-correction-summary") == []


def test_the_log_is_filtered_by_time_of_publication_and_defaults_to_a_week(corrected, public, clock):
    assert [row["version"] for row in rows(public, "publications", "date=2026-07-17&market=DAM")] == [2]
    assert [row["version"] for row in rows(public, "publications", "as_of=2026-07-17T00:00Z")] == [1]
    clock.advance(calendar.DAY * 30)
    publish("lmp-dam", prices(market="RUC"))
    assert [row["market"] for row in rows(public, "publications")] == ["RUC"]
    assert len(rows(public, "publications", "start=2026-01-01")) == 3


def test_a_price_correction_has_a_message(corrected, public):
    (row,) = rows(public, "price-correction-messages")
    assert (row["market"], row["interval_start"]) == ("DAM", "2026-07-17T12:00:00Z")
    assert row["message"].endswith("2026-07-15 was corrected in version 2 (2 rows changed, 0 removed): Wrong limit")


def test_the_summary_has_only_the_intervals_and_locations_that_changed(corrected, public):
    (row,) = rows(public, "price-correction-summary", f"date={DAY}")
    expected = {"hour_ending": 3, "location_count": 2, "locations": "A, B", "method": "Replaced", "after_window": False}
    assert row.items() >= {**expected, "reason": "Wrong limit", "published_at": "2026-07-17T12:00:00Z"}.items()


def test_private_prices_and_public_quantities_are_not_price_corrections(operator):
    for bump in (0, 1):
        tables = [whole_day(slug, "DAM", bump=bump) for slug in ("da-generation-prices", "load-resource-schedules")]
        assert all(p.is_correction == bool(bump) for p in hand_in(*tables, reason="Rerun").publications)
    assert rows(operator, "price-correction-messages") == rows(operator, "price-correction-summary") == []


def test_the_schedule_has_every_public_report(public):
    found = rows(public, "publication-schedule")
    assert {row["report"] for row in found} == {slug for slug, report in REPORTS.items() if report.is_public}
    assert [(row["period"], row["deadline"]) for row in found if row["report"] == "lmp-hasp"] == [("hour", "H-40")]


@pytest.mark.parametrize(
    ("day", "hours", "on_peak"),
    [
        ("2026-07-15", 24, True),
        ("2026-07-03", 24, True),
        ("2026-07-04", 24, False),  # a Saturday holiday stays
        ("2027-07-05", 24, False),  # a Sunday holiday moves to Monday
        ("2026-07-18", 24, True),
        ("2026-11-26", 24, False),
        ("2026-11-27", 24, True),
        ("2026-03-08", 23, False),
        ("2026-11-01", 25, False),
    ],
)
def test_on_peak_is_hours_7_to_22_except_on_sundays_and_holidays(public, day, hours, on_peak):
    found = rows(public, "peak-off-peak", f"date={day}")
    assert len(found) == hours
    assert [row["hour_ending"] for row in found if row["time_of_use"] == "ON"] == list(range(7, 23)) * on_peak


def test_peak_hours_with_no_dates_are_this_year_and_next(public):
    found = rows(public, "peak-off-peak")
    assert (len(found), found[0]["trade_date"], found[-1]["trade_date"]) == (730 * 24, "2026-01-01", "2027-12-31")
    assert all(calendar.is_on_peak(instant(row["interval_start"])) == (row["time_of_use"] == "ON") for row in found)


def test_too_wide_a_window_is_refused_by_name(public):
    response = public.get("/api/v1/oasis/peak-off-peak.csv?start=1950-01-01&end=2999-01-01")
    assert (response.status_code, "GRIDPOST_GENERATED_ROWS" in response.json()["detail"]) == (400, True)
