"""What the lines say, character for character."""

from datetime import date
from itertools import product

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from oasis.wire import lines, sources
from oasis.wire.spelling import spelt
from publishing import calendar
from publishing.declare import Grain
from tests.oasis.wire.support import group, load, single
from tests.support import DAY, prices, publish, stored

LONG_DAY, SHORT_DAY = date(2025, 11, 2), date(2026, 3, 8)


def test_a_csv_is_spelt_as_oasis_spells_it(public):
    publish("lmp-fmm", [dict(interval_start="2026-07-15T07:15Z", node="A", lmp=1090.0, loss=-0.00001)])
    interval = "2026-07-15T07:15:00-00:00,2026-07-15T07:30:00-00:00,2026-07-15,01"
    assert single(public, "PRC_RTPD_LMP", node="A").text == (
        "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE_ID_XML,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,"
        "XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,PRC,OPR_INTERVAL,GROUP\n"
        f"{interval},A,A,A,RTPD,LMP,LMP_PRC,A,ALL,1,1090,2,1\n"
        f"{interval},A,A,A,RTPD,MCL,LMP_LOSS_PRC,A,ALL,1,-0.00001,2,2\n"
    )


def test_xml_has_the_versions_namespace_and_numbers_intervals_through_the_day(public):
    publish("lmp-fmm", [dict(interval_start="2026-07-15T19:15Z", node="A&B", lmp=38.5)])
    text = single(public, "PRC_RTPD_LMP", version=2, node="A&B", resultformat=None).text
    assert text.replace("\n", "").startswith(
        '<?xml version="1.0" encoding="UTF-8"?><OASISReport xmlns="http://www.caiso.com/soa/OASISReport_v2.xsd">'
        "<MessageHeader><TimeDate>2026-07-16T12:00:00-00:00</TimeDate><Source>OASIS</Source>"
        "<Version>v20141001</Version></MessageHeader><MessagePayload><RTO><name>CAISO</name><REPORT_ITEM>"
        "<REPORT_HEADER><SYSTEM>OASIS</SYSTEM><TZ>PPT</TZ><REPORT>PRC_RTPD_LMP</REPORT><MKT_TYPE>RTPD</MKT_TYPE>"
        "<UOM>US$/MWh</UOM><INTERVAL>ENDING</INTERVAL><SEC_PER_INTERVAL>900</SEC_PER_INTERVAL></REPORT_HEADER>"
        "<REPORT_DATA><DATA_ITEM>LMP_PRC</DATA_ITEM><RESOURCE_NAME>A&amp;B</RESOURCE_NAME>"
        "<OPR_DATE>2026-07-15</OPR_DATE><INTERVAL_NUM>50</INTERVAL_NUM>"
        "<INTERVAL_START_GMT>2026-07-15T19:15:00-00:00</INTERVAL_START_GMT>"
        "<INTERVAL_END_GMT>2026-07-15T19:30:00-00:00</INTERVAL_END_GMT><VALUE>38.5</VALUE></REPORT_DATA>"
        "</REPORT_ITEM><DISCLAIMER_ITEM>"
    )


@pytest.mark.parametrize(
    ("day", "hours"), [(LONG_DAY, [1, 2, 25, *range(3, 25)]), (SHORT_DAY, [1, 2, *range(4, 25)])], ids=["25", "23"]
)
def test_hours_are_numbered_by_the_clock_when_it_changes(public, day, hours):
    publish("lmp-dam", prices(day))
    publish("fuel-prices", [dict(interval_start=calendar.at(day), fuel_region="FR1", price=3.5)])
    expected = list(map(str, hours))
    assert single(public, "PRC_LMP", day=day).column("OPR_HR") == expected * 5
    assert single(public, "PRC_LMP", day=day, resultformat=5).column("INTERVAL_NUM") == expected * 5
    assert single(public, "PRC_FUEL", day=day).column("OPR_HR") == expected


def test_the_repeated_hour_is_a_real_time_group_of_its_own(public):
    publish("lmp-fmm", prices(LONG_DAY, market="FMM", grain=Grain.FIFTEEN_MINUTES))
    reply = group(public, "RTPD_LMP_GRP", startdatetime="20251102T01:30-0800", resultformat=5)
    assert "_GRP_25_N_" in reply.name
    assert reply.column("INTERVAL_NUM")[:4] == ["97", "98", "99", "100"]


@pytest.mark.parametrize("resultformat", [5, 6])
def test_lines_go_by_date_node_item_and_time_however_they_are_cut(public, settings, monkeypatch, resultformat):
    settings.GRIDPOST_CACHE_BYTES = 0
    publish("lmp-dam", prices(DAY, "BA") + prices(DAY + calendar.DAY, "BA"))
    asked = dict(node="B,A", enddatetime="20260717T07:00-0000", resultformat=resultformat)
    whole = single(public, "PRC_LMP", **asked)
    monkeypatch.setattr(lines, "SLICE_LINES", 7)
    monkeypatch.setattr(sources, "BATCH_ROWS", 50)
    assert single(public, "PRC_LMP", **asked).text == whole.text
    if resultformat == 6:
        series = product(("15", "16"), "AB", ("LMP", "MCC", "MCE", "MCL", "MGHG"))
        assert whole.column("OPR_DT", "NODE", "LMP_TYPE", "GROUP", "OPR_HR") == [
            (f"2026-07-{day}", node, item, str(n), str(hour))
            for n, (day, node, item) in enumerate(series, start=1)
            for hour in range(1, 25)
        ]
    else:
        assert whole.text.count("<REPORT_ITEM>") == 20


def test_a_missing_ghg_is_zero_only_where_clients_count_on_it(public):
    row = dict(interval_start="2026-07-15T07:00Z", node="A", lmp=5.0)
    publish("lmp-dam", [row | {"market": "DAM"}, row | {"market": "RUC"}])

    def found(version):
        return single(public, "PRC_LMP", version=version, node="A").column("MARKET_RUN_ID", "LMP_TYPE", "MW")

    assert found(1) == [("DAM", "LMP", "5"), ("RUC", "LMP", "5")]
    assert found(12) == [("DAM", "LMP", "5"), ("DAM", "MGHG", "0"), ("RUC", "LMP", "5")]


def test_repeated_rows_come_back_in_groups_of_their_own(public):
    row = dict(interval_start="2026-07-15T07:00Z", market="DAM", constraint="A  _115 ", shadow_price=7.0)
    publish("nomogram-shadow-prices", [row, row])
    assert single(public, "PRC_NOMOGRAM").column("NOMOGRAM_ID", "PRC", "GROUP") == [
        ("A  _115 ", "7", "1"),
        ("A  _115 ", "7", "2"),
    ]


def test_an_item_is_made_up_for_a_code_that_the_layout_does_not_list(public):
    publish("as-prices-fmm", [dict(interval_start="2026-07-15T07:00Z", as_region="R", as_type="NEW", price=1.0)])
    assert single(public, "PRC_INTVL_AS").column("ANC_TYPE", "XML_DATA_ITEM") == [("NEW", "NEW_CLR_PRC")]


@pytest.mark.parametrize("resultformat", [5, 6])
def test_text_stays_text(public, resultformat):
    texts = ['=HYPERLINK("x")', "'+1", 'a, "b"\r\nc', "<b>&amp;</b>", " naïve ", "-5"]
    publish("generating-capability", [dict(resource=f"R{n}", owner=text) for n, text in enumerate(texts)])
    reply = single(public, "ATL_GEN_CAP_LST", version=4, resultformat=resultformat)
    guarded = [f"'{text}" if resultformat == 6 and text[0] in "='-" else text for text in texts]
    assert reply.column("OWNER_OR_QF") == guarded
    assert [outcome.status for outcome in load(reply.content).outcomes] == ["unchanged"]
    assert stored("generating-capability")["owner"].to_list() == texts


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False) | st.decimals(-1, 1, places=7).map(float), min_size=1))
def test_numbers_are_plain_decimals_that_read_back_exactly(values):
    texts = pl.DataFrame({"n": values}).select(spelt(pl.col("n"), pl.Float64()))["n"].to_list()
    assert list(map(float, texts)) == values
    assert not [text for text in texts if "e" in text.lower() or ("." in text and text.endswith("0"))]
