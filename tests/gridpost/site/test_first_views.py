import pytest

from publishing import calendar
from publishing.declare import Type
from publishing.declare.catalogue import REPORTS
from tests.gridpost.site.reading import visit
from tests.support import DAY, csv_rows, prices, publish

DECLARING = [report for report in REPORTS.values() if report.first_view.measures or report.first_view.filters]


@pytest.mark.parametrize("report", DECLARING, ids=lambda report: report.slug)
def test_a_first_view_names_numbers_of_one_unit_and_values_that_its_keys_can_have(report):
    measures = [report.column(name) for name in report.first_view.measures]
    assert all(measure.type is Type.NUMBER for measure in measures)
    assert len({measure.unit for measure in measures}) <= 1
    for name, value in report.first_view.filters.items():
        assert report.column(name) in report.text_keys
        assert value in (report.column(name).choices or [value])


def test_day_ahead_prices_open_without_ruc_and_say_so(public):
    ruc = [{"interval_start": row["interval_start"], "market": "RUC", "node": "HUB", "lmp": 0.0} for row in prices()]
    publish("lmp-dam", ruc)
    assert {row["Market"] for row in visit(public, "/oasis/lmp-dam/").table("Rows")} == {"RUC"}
    publish("lmp-dam", prices())

    page = visit(public, "/oasis/lmp-dam/")

    assert {row["market"] for row in csv_rows(public.get(page.link("Download CSV")))} == {"DAM"}
    assert "Market is Day-ahead (DAM)" in page.text
    everything = visit(public, page.link("include the others"))
    assert [trace["name"] for trace in everything.figures[0]["traces"]] == ["Day-ahead", "Residual unit commitment"]
    assert everything.root.xpath("//input[@type='hidden'][@name='market']/@value")[0] == ""


def test_interface_usage_opens_on_the_busiest_flow_against_its_limit(public):
    rows = [
        dict(interval_start=start, market="DAM", interface=name, direction=direction, seasonal_ttc=1000.0)
        | dict(hourly_ttc=900.0, scheduled_energy=flow, atc=900 - flow)
        for start in calendar.starts(DAY)
        for name, direction, flow in (("QUIET", "I", 100.0), ("BUSY", "I", 700.0), ("BUSY", "E", 0.0))
    ]
    publish("transmission-interface-usage", rows, accept_mismatch=True)

    page = visit(public, "/oasis/transmission-interface-usage/")

    drawn = {trace["name"]: trace["y"][0] for trace in page.figures[0]["traces"]}
    assert drawn == {"Scheduled energy": 700, "ATC": 200, "Hourly TTC": 900}
    assert "Hourly TTC: BUSY" in page.text
    assert "I Import" in page.text
    assert {"CBM", "TRM"} <= page.table("Rows")[0].keys()
    assert [trace["name"] for trace in visit(public, page.link("ATC")).figures[0]["traces"]] == ["BUSY", "QUIET"]
