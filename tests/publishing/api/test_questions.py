"""Questions on the row routes and the changes."""

import io
import re
import zipfile
from datetime import date, timedelta

import pytest
from lxml import etree

from publishing.api import questions
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from publishing.reads import questions as steps
from publishing.reads import resample
from publishing.render import workbook
from tests.support import DAY, awards, body, csv_rows, instant, prices, publish

PRICES = "/api/v1/oasis/lmp-dam"
AUTUMN = date(2025, 11, 2)
SHEET = {"x": "http://schemas.openxmlformats.org/spreadsheetml/2006/main"}


@pytest.fixture(scope="module", autouse=True)
def seeded(seeding):
    with seeding():
        publish(
            "lmp-dam", prices(DAY, ["A"]) + prices(DAY, ["B"], energy=100) + prices(AUTUMN, ["A", "=Zürich_x0041_"])
        )
        publish("lmp-dam", prices(DAY + timedelta(days=1), ["A"], "RUC"))
        publish("da-generation-results", awards(day=DAY - timedelta(days=1)) + awards("RIVAL", "RIVAL_1"))


def ask(client, query, route=PRICES):
    return csv_rows(client.get(f"{route}.csv?{query}"))


@pytest.mark.parametrize(
    ("route", "query", "parameter"),
    [
        *((PRICES, query, re.split("=", query)[0]) for query in (
            "columns=nothing", "columns=lmp,lmp", "columns=lmp,", "columns=coverage", "node__gt=1", "lmp__eq=1",
            "lmp__gt=nan", "lmp__gt=1e999", "lmp__gt=1,5", "hour_ending=0", "hour_ending=26", "hour_ending=9-3",
            "sort=nothing", "sort=lmp,-lmp", "limit=5", "limit=100001&sort=lmp", "aggregate=max", "aggregate=median",
            "resample=15min", "tz=Berlin", "date=soon", "sort=hour_ending&resample=day",
        )),
        ("/api/v1/oasis/demand-forecast", "resample=15min", "resample"),
        ("/api/v1/oasis/peak-demand-forecast", "hour_ending=1", "hour_ending"),
        ("/api/v1/oasis/peak-demand-forecast", "resample=all&peak_hour__gt=1", "peak_hour__gt"),
        ("/api/v1/oasis/pnodes", "resample=all", "resample"),
        ("/api/v1/changes/lmp-dam", "after=0&sort=lmp", "sort"),
        ("/api/v1/changes/lmp-dam", "after=0&columns=hour_ending", "columns"),
    ],
)  # fmt: skip
def test_an_option_with_no_meaning_is_a_400_that_names_it(public, route, query, parameter):
    response = public.get(f"{route}.csv?{query}")
    assert (response.status_code, response.json()["parameter"]) == (400, parameter)


def test_no_report_has_a_key_that_an_option_would_hide():
    assert not {key for report in REPORTS.values() for key in report.key_names} & set(questions.PARAMETERS)


def shape_of(report):
    return (
        report.store,
        report.grains,
        report.grouped,
        bool(report.generate),
        frozenset(m.type for m in report.measures),
    )


@pytest.mark.parametrize("report", {shape_of(report): report for report in REPORTS.values()}.values(), ids=repr)
@pytest.mark.slow
def test_every_option_that_has_a_meaning_works_on_each_shape_of_report(operator, report):
    if not report.generate and not ask(operator, "", f"/api/v1/{report.section}/{report.slug}"):
        publish(report, sample_rows(report, date(2026, 7, 10)), accept_mismatch=True)
    last = list(report.schema)[-1]
    query = f"columns={last},{report.columns[0].name}&sort=-publication&limit=2&publication__gte=0&tz=market"
    query += "&date=latest" * bool(report.time_columns) + "&hour_ending=1-25" * questions.has_hours(report)
    query += "&resample=all&aggregate=max" * bool(resample.choices(report))
    for extension in ("json", "xml", "parquet", "xlsx"):
        response = operator.get(f"/api/v1/{report.section}/{report.slug}.{extension}?{query}")
        assert response.status_code == 200, body(response)
    assert operator.get(f"/{report.section}/{report.slug}/?{query}").status_code == 200


def test_words_stand_for_dates_and_latest_is_the_callers_own(public, acme, rival, clock):
    def dates(client, query, route=PRICES):
        return {row["trade_date"] for row in ask(client, query, route)}

    assert dates(public, "date=yesterday") == dates(public, "date=latest&market=DAM") == {"2026-07-15"}
    assert dates(public, "date=today") == dates(public, "date=latest") == {"2026-07-16"}
    assert dates(public, "start=yesterday&end=tomorrow") == {"2026-07-15", "2026-07-16"}
    assert dates(acme, "date=latest", "/api/v1/cmri/da-generation-results") == {"2026-07-14"}
    assert dates(rival, "date=latest", "/api/v1/cmri/da-generation-results") == {"2026-07-15"}

    following = public.get(f"{PRICES}.json?date=yesterday&limit=1").json()["next"]
    clock.advance(timedelta(days=1))
    assert public.get(following).json()["rows"][0]["trade_date"] == "2026-07-15"
    assert dates(public, "date=yesterday") == {"2026-07-16"}


def test_the_top_rows_come_as_one_page_by_get_and_by_post(public):
    asked = {"date": str(DAY), "hour_ending": [18, 19], "resample": "all", "sort": "-lmp", "limit": 1, "lmp__gt": 0.5}
    reply = public.post(f"{PRICES}.json", asked, content_type="application/json").json()
    assert [(row["node"], row["lmp"], row["coverage"]) for row in reply["rows"]] == [("B", 119, 1)]
    assert reply["next"] is None
    assert "notices" not in reply


def test_coverage_counts_only_the_hours_asked_for(public):
    rows = ask(public, "start=2026-07-14&end=2026-07-15&hour_ending=1-3&resample=all&coverage=true&node=A")
    assert [(row["interval_start"], row["interval_end"], row["coverage"]) for row in rows] == [
        ("2026-07-14T07:00:00Z", "2026-07-16T07:00:00Z", "0.5")
    ]


def test_each_limit_is_a_400(public, monkeypatch, settings):
    monkeypatch.setattr(steps, "MAX_SORTED", 30)
    monkeypatch.setattr(workbook, "MAX_ROWS", 47)
    settings.GRIDPOST_RESAMPLED_SERIES = 1
    for asked in ("csv?sort=lmp", "xlsx?", "csv?resample=all"):
        assert public.get(f"{PRICES}.{asked}&date={DAY}").status_code == 400
        assert public.get(f"{PRICES}.{asked}&date={DAY}&node=A").status_code == 200


def test_the_repeated_hour_has_its_own_offset(public):
    rows = ask(public, f"date={AUTUMN}&node=A&hour_ending=2,25&tz=market&columns=interval_start")
    assert rows == [{"interval_start": "2025-11-02T01:00:00-07:00"}, {"interval_start": "2025-11-02T01:00:00-08:00"}]


def test_a_workbook_has_real_dates_numbers_and_text(public):
    response = public.get(f"{PRICES}.xlsx?date={AUTUMN}&hour_ending=4&columns=interval_start,trade_date,node,lmp")
    with zipfile.ZipFile(io.BytesIO(body(response))) as archive:
        parts = {name: etree.fromstring(archive.read(name)) for name in archive.namelist()}
    start, day, node, price = parts["xl/worksheets/sheet1.xml"].xpath("//x:row[2]/x:c", namespaces=SHEET)
    styles = parts["xl/styles.xml"].xpath("//x:cellXfs/x:xf/@numFmtId", namespaces=SHEET)
    # 45963 is 2 November 2025 in Excel, and the hour ending 4 starts at 03:00 on the market's clock.
    assert (float(start[0].text), styles[int(start.get("s"))]) == (45963.125, "164")
    assert (float(day[0].text), styles[int(day.get("s"))]) == (45963, "165")
    assert (node.get("t"), "".join(node.itertext())) == ("inlineStr", "=Zürich_x005F_x0041_")
    assert (price.get("t"), float(price[0].text)) == (None, 35.5)


def test_a_workbook_loads_back_as_the_same_rows(public, operator):
    content = body(public.get(f"{PRICES}.xlsx?date={DAY}"))
    response = operator.post("/api/v1/publications/?report=lmp-dam", content, content_type=workbook.CONTENT_TYPE)
    assert response.status_code == 200
    assert {outcome["status"] for outcome in response.json()["outcomes"]} == {"unchanged"}


def test_filtered_changes_keep_a_copy_of_the_rows_that_pass(public):
    route, query = "/api/v1/changes/lmp-dam", "node=B&hour_ending=23,24&lmp__gt=124&columns=change,interval_start,lmp"
    first = public.get(f"{route}.csv?after=0&{query}")
    assert [list(row.values()) for row in csv_rows(first)] == [["added", "2026-07-16T06:00:00Z", "", "124.5"]]

    moves = {"2026-07-16T05:00Z": 500, "2026-07-16T06:00Z": 100, "2026-07-16T04:00Z": 900}
    rows = [
        dict(interval_start=instant(at), market="DAM", node="B", lmp=lmp, energy=lmp - 1.5) for at, lmp in moves.items()
    ]
    publish("lmp-dam", rows, reason="Rerun")
    after = f"after={first['Gridpost-Sequence']}"
    later = ask(public, f"{after}&{query}", route)
    assert [(row["change"], row["lmp_before"], row["lmp_after"]) for row in later] == [
        ("added", "", "500"),
        ("removed", "124.5", ""),
    ]
    assert [row["lmp_after"] for row in ask(public, f"{after}&date={DAY}&lmp_after__gte=500", route)] == ["900", "500"]


def test_the_catalogue_pairs_each_market_with_its_interval(public):
    reports = {report["slug"]: report for report in public.get("/api/v1/reports/").json()["reports"]}
    pairs = {each["market"]: each["interval"] for each in reports["demand-forecast"]["intervals"]}
    assert (pairs["DAM"], pairs["RTUC"], pairs["RTD"]) == ("1h", "15m", "5m")


def test_the_form_of_a_page_leads_to_a_plain_address_that_its_table_chart_and_code_follow(public):
    sent = f"date={DAY}&hour_ending=18-19&aggregate=max&resample=&where=lmp&is=gt&than=10"
    sent += "&sort=-lmp&limit=5&columns=node&columns=lmp"
    page = public.get(f"/oasis/lmp-dam/?{sent}", follow=True)
    ((address, _),) = page.redirect_chain
    assert "lmp__gt=10" in address
    assert [[cell.text for cell in row] for row in page.context["grid"].rows] == [["B", "119.50"], ["A", "49.50"]]
    assert page.context["chart"].values == [("B", 119.5), ("A", 49.5)]
    assert csv_rows(public.get(page.context["downloads"].urls["csv"])) == [
        {"node": "B", "lmp": "119.5"},
        {"node": "A", "lmp": "49.5"},
    ]
    assert "lmp__gt=10" in page.context["downloads"].curl
    assert 'value="2026-07-16"' in public.get("/oasis/lmp-dam/?date=latest").content.decode()
