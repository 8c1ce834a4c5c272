import io
from datetime import date, timedelta

import polars as pl
import pytest
from lxml import etree

from publishing import calendar
from tests.support import DAY, body, csv_rows, json_rows, prices, publish

URL = "/api/v1/oasis/lmp-dam"
HEADER = "interval_start,interval_end,trade_date,hour_ending,market,node,lmp,energy,congestion,loss,ghg"


@pytest.fixture(autouse=True)
def three_days(public):
    publish("lmp-dam", [row for n in range(3) for row in prices(DAY - timedelta(n), nodes=["B", "A"])])


def test_csv_has_the_declared_columns_in_order_of_time_then_key(public):
    lines = body(public.get(f"{URL}.csv?date={DAY}")).decode().splitlines()
    assert lines[0] == f"{HEADER},published_at,publication"
    first = "2026-07-15T07:00:00Z,2026-07-15T08:00:00Z,2026-07-15,1,DAM,{},31.5,30,2,-0.5,0,2026-07-16T12:00:00Z,3"
    assert lines[1:3] == [first.format("A"), first.format("B")]


def test_the_four_formats_hold_the_same_rows(public):
    parquet = pl.read_parquet(body(public.get(f"{URL}.parquet")))
    csv = csv_rows(public.get(f"{URL}.csv"))
    xml = [{cell.tag: cell.text or "" for cell in row} for row in etree.fromstring(body(public.get(f"{URL}.xml")))]
    assert xml == csv
    assert pl.read_csv(io.BytesIO(body(public.get(f"{URL}.csv"))), schema=parquet.schema).equals(parquet)
    assert [row["lmp"] for row in json_rows(public, f"{URL}.json")] == parquet["lmp"].to_list()
    assert parquet.height == 144


@pytest.mark.parametrize(
    ("query", "count"),
    [
        ("start=2026-07-14&end=2026-07-15", 96),
        ("start=2026-07-15T07:00Z&end=2026-07-15T09:00Z", 4),
        ("start=2026-07-15T07:01Z&end=2026-07-15T09:01Z", 4),
        ("start=2026-07-15T09:00+02:00&end=2026-07-15T01:00-07:00", 2),
        ("end=2026-07-13", 48),
        ("date=2026-07-15&node=A", 24),
        ("date=2026-07-15&node=A,B&market=IFM", 48),
        ("date=2026-07-15&node=A&node=B", 48),
    ],
)
def test_windows_and_filters(public, query, count):
    assert len(json_rows(public, f"{URL}.json?{query}")) == count


@pytest.mark.parametrize(
    ("query", "parameter"),
    [
        ("nodes=A", "nodes"),
        ("node=A,C", "node"),
        ("node=,", "node"),
        ("node=%00", "node"),
        ("market=RTD", "market"),
        ("date=2026-02-30", "date"),
        ("date=2026-07-15&start=2026-07-15", "date"),
        ("start=2026-07-15T07:00", "start"),
        ("start=0001-01-01", "start"),
        ("start=2026-07-15&end=2026-07-14", "end"),
        ("as_of=yesterday", "as_of"),
        ("limit=0", "limit"),
        ("after=e30", "after"),
        ("after=WzEsOTk5OTk5OTk5OTk5OTk5OTk5OSwiYSIsImIiXQ", "after"),
        ("after=WzEsOTAwMDAwMDAwMDAwMDAwMDAwMCwiYSIsImIiXQ", "after"),
        ("resample=week", "resample"),
    ],
)
def test_a_bad_parameter_is_a_problem_that_names_it(public, query, parameter):
    response = public.get(f"{URL}.json?{query}")
    assert (response.status_code, response["Content-Type"]) == (400, "application/problem+json")
    assert response.json()["parameter"] == parameter


def test_pages_follow_on_even_if_a_correction_lands_between_them(public):
    whole = json_rows(public, f"{URL}.json")
    first = public.get(f"{URL}.json?limit=25").json()
    publish("lmp-dam", prices(nodes=["A", "AA"], energy=90.0), reason="A late change")
    assert len(first["rows"]) == 25
    assert first["rows"] + json_rows(public, first["next"]) == whole


@pytest.mark.parametrize(
    ("query", "code"),
    [
        ("date=2020-01-01", "outside_coverage"),
        ("date=2026-08-01", "not_yet_due"),
        ("as_of=2020-01-01T00:00Z", "no_match"),
    ],
)
def test_no_rows_says_why(public, query, code):
    assert public.get(f"{URL}.json?{query}").json()["why"]["code"] == code
    response = public.get(f"{URL}.csv?{query}")
    assert (csv_rows(response), response["Gridpost-Why-Empty"].split(":")[0]) == ([], code)


def test_awkward_names_stay_text(public):
    names = ["=1+1", '<a>&"', "x, y", "-", "é ñ"]
    publish("lmp-dam", prices(date(2026, 1, 1), nodes=names)[: len(names)])
    url = f"{URL}.{{}}?date=2026-01-01"
    assert [row["node"] for row in json_rows(public, url.format("json"))] == sorted(names)
    assert etree.fromstring(body(public.get(url.format("xml")))).xpath("//node/text()") == sorted(names)
    rows = csv_rows(public.get(url.format("csv")))
    assert [row["node"] for row in rows] == ["'-", '<a>&"', "'=1+1", "x, y", "é ñ"]
    assert rows[0]["loss"] == "-0.5"
    assert len(json_rows(public, f"{URL}.json?node=x,%20y")) == 1


def test_resampling_weights_each_hour_alike_across_a_clock_change(public):
    days = [date(2025, 11, 2), date(2025, 11, 3)]
    publish("lmp-dam", [row for day in days for row in prices(day)])
    window = f"{URL}.json?start=2025-11-01&end=2025-11-30"
    daily = json_rows(public, f"{window}&resample=day&limit=1")
    assert [(row["energy"], row["interval_end"]) for row in daily] == [
        (42, calendar.iso(calendar.at(days[1]))),
        (41.5, "2025-11-04T08:00:00Z"),
    ]
    [month] = json_rows(public, f"{window}&resample=month")
    assert month["energy"] == pytest.approx((42 * 25 + 41.5 * 24) / 49)


def test_a_download_past_the_limit_is_refused_by_name(public, settings):
    settings.GRIDPOST_DOWNLOAD_VALUES = 300
    assert "GRIDPOST_DOWNLOAD_VALUES" in public.get(f"{URL}.csv").json()["detail"]
    assert public.get(f"{URL}.csv?date={DAY}").status_code == 200


def test_the_catalogue_and_openapi_follow_the_declarations(public):
    [report] = [r for r in public.get("/api/v1/reports/").json()["reports"] if r["slug"] == "lmp-dam"]
    assert [column["name"] for column in report["columns"]][:11] == HEADER.split(",")
    assert (report["section"], report["columns"][6]["unit"]) == ("oasis", "$/MWh")
    operation = public.get("/api/schema/").json()["paths"]["/api/v1/oasis/lmp-dam.{format}"]["get"]
    assert {"node", "date", "as_of"} <= {parameter["name"] for parameter in operation["parameters"]}
    assert b"swagger" in public.get("/api/docs/").content
