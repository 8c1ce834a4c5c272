"""Resampled rows that cover only part of their interval, and ranges with dates that have no rows."""

import io
from datetime import date

import polars as pl
import pytest
from lxml import etree

from publishing import calendar
from publishing.api import notices
from publishing.declare.catalogue import REPORTS
from publishing.reads import resample
from tests.gridpost.site.reading import visit
from tests.support import DAY, awards, body, csv_rows, json_rows, prices, publish

URL = "/api/v1/oasis/lmp-dam"
FILES = ["csv", "xml", "parquet"]


@pytest.mark.parametrize(("day", "hours"), [(DAY, 24), (date(2026, 3, 8), 23), (date(2025, 11, 2), 25)])
def test_coverage_is_the_share_of_the_real_day(public, day, hours):
    publish("lmp-dam", prices(day, ["WHOLE"]) + prices(day, ["GAPPY"])[::2][:10])
    two_hours = f"start={calendar.iso(calendar.at(day))}&end={calendar.iso(calendar.at(day) + 2 * calendar.HOUR)}"

    def coverage(query):
        return [row["coverage"] for row in json_rows(public, f"{URL}.json?{query}&limit=1")]

    assert coverage(f"date={day}&resample=day") == [round(10 / hours, 6), 1]
    assert coverage(f"{two_hours}&resample=day&node=WHOLE") == [round(2 / hours, 6)]
    month_hours = {7: 744, 3: 743, 11: 721}[day.month]
    assert coverage("resample=month&node=WHOLE") == [round(hours / month_hours, 6)]


def test_a_measure_with_gaps_lowers_coverage_and_one_with_no_values_does_not(public):
    rows = [row | {"ghg": None} for row in prices(nodes=["A", "B"])]
    rows[0]["loss"] = None
    publish("lmp-dam", rows)
    assert [row["coverage"] for row in json_rows(public, f"{URL}.json?resample=day")] == [round(23 / 24, 6), 1]


@pytest.mark.parametrize("extension", FILES)
def test_a_file_keeps_its_columns_and_warns_by_header_unless_coverage_is_asked_for(public, extension):
    publish("lmp-dam", prices(nodes=["WHOLE"]) + prices(nodes=["PART"])[:6])

    def first_row(query):
        data = body(public.get(f"{URL}.{extension}?resample=day&{query}"))
        if extension == "xml":
            return {cell.tag: cell.text for cell in etree.fromstring(data)[0]}
        return (pl.read_csv if extension == "csv" else pl.read_parquet)(io.BytesIO(data)).row(0, named=True)

    assert list(first_row("")) == REPORTS["lmp-dam"].schema.names()
    assert float(first_row("coverage=true")["coverage"]) == 0.25
    # The second answer is the kept copy.
    assert public.get(f"{URL}.{extension}?resample=day&")[notices.HEADER].startswith("partial: ")
    assert notices.HEADER not in public.get(f"{URL}.{extension}?resample=day&node=WHOLE")


def test_a_long_file_says_that_it_was_not_all_checked(public, monkeypatch):
    monkeypatch.setattr(notices, "CHECKED_ROWS", 1)
    publish("lmp-dam", prices(DAY - calendar.DAY, "AB") + prices()[:1])
    response = public.get(f"{URL}.csv?resample=day")
    assert (response[notices.HEADER].partition(":")[0], len(csv_rows(response))) == ("unchecked", 3)


def test_coverage_needs_resample(public):
    assert public.get(f"{URL}.csv?coverage=true").json()["parameter"] == "coverage"


def test_every_report_that_can_be_resampled_has_room_for_coverage():
    for report in filter(resample.choices, REPORTS.values()):
        assert set(resample.with_coverage(report).schema) - set(report.schema) == {"coverage"}


@pytest.mark.parametrize(
    ("query", "absent"),
    [
        ("start=2026-07-01&end=2026-07-12", "2026-07-01 to 2026-07-09, 2026-07-11"),
        ("start=2026-07-12&end=2026-07-20", "2026-07-14 to 2026-07-20"),
        ("start=2026-07-09T23:00-07:00&end=2026-07-11T00:00-07:00", "2026-07-09"),
        ("start=2026-07-10", "2026-07-11"),
        ("start=2026-07-12&end=2026-07-13&market=RUC", "2026-07-12"),
        ("start=2026-07-12&end=2026-07-13", None),
    ],
)
def test_a_range_names_its_dates_that_have_nothing(public, query, absent):
    rows = [row for day in (10, 12, 13) for row in prices(date(2026, 7, day))]
    publish("lmp-dam", rows + prices(date(2026, 7, 13), market="RUC"))
    message = f"Nothing is published for {absent}."

    found = public.get(f"{URL}.json?{query}").json().get("notices")
    assert found == (absent and [{"code": "absent_dates", "message": message}])
    for extension in FILES:
        assert public.get(f"{URL}.{extension}?{query}").get(notices.HEADER) == (absent and f"absent_dates: {message}")


def test_a_kept_reply_loses_its_notice_once_the_date_is_published(public):
    url = f"{URL}.csv?start={DAY - calendar.DAY}&end={DAY}"
    publish("lmp-dam", prices())
    body(public.get(url))
    assert notices.HEADER in public.get(url)
    publish("lmp-dam", prices(DAY - calendar.DAY))
    assert notices.HEADER not in public.get(url)


def test_a_rivals_date_is_as_absent_as_any_other(acme):
    publish("da-generation-results", awards() + awards("RIVAL", "RIVAL_1", DAY - calendar.DAY))
    response = acme.get(f"/api/v1/cmri/da-generation-results.csv?start=2026-07-13&end={DAY}")
    assert response[notices.HEADER] == "absent_dates: Nothing is published for 2026-07-13 to 2026-07-14."


def test_the_page_shows_both(public):
    publish("lmp-dam", prices()[:6])
    url = f"/oasis/lmp-dam/?start=2026-07-13&end={DAY}&resample=day"
    page, text = visit(public, url), public.get(url).content.decode()

    assert [row["Coverage"] for row in page.table("Rows")] == ["0.25"]
    assert "Nothing is published for 2026-07-13 to 2026-07-14." in text
    assert "1 row stands for only part of the day." in text
    assert [row["coverage"] for row in csv_rows(public.get(page.link("Download CSV")))] == ["0.25"]
