"""Telling what an OASIS file is, and refusing what is not data."""

import pytest

from publishing.support.faults import Refused
from tests.oasis.wire.support import load, single
from tests.support import instant, prices, publish, stored

pytestmark = pytest.mark.usefixtures("public")
HEADER = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,OPR_HR,NODE_ID_XML,NODE_ID,NODE,MARKET_RUN_ID,LMP_TYPE,"
    "XML_DATA_ITEM,PNODE_RESMRID,GRP_TYPE,POS,MW,OPR_INTERVAL,GROUP\n"
)


def line(market="RTM", minutes=5, item="LMP,LMP_PRC", value="38.5"):
    period = f"2026-07-15T07:00:00-00:00,2026-07-15T07:{minutes:02}:00-00:00,2026-07-15,01"
    return f"{period},A,A,A,{market},{item},A,ALL,1,{value},1,1\n"


def loaded_into(*arguments, **options):
    return sorted({outcome.report for outcome in load(*arguments, **options).outcomes})


@pytest.mark.parametrize(
    ("lines", "options", "slugs"),
    [
        (line(), {}, ["lmp-rtd"]),
        (line(minutes=10), {}, ["lmp-rtcd"]),
        (line("HASP", 15), {}, ["lmp-hasp"]),
        (line() + line("HASP", 15), {}, ["lmp-hasp", "lmp-rtd"]),
        (line("HASP", 15), dict(name="PRC_LMP/20260715_20260715_PRC_MPM_RTM_LMP_HASP_01_v1.csv"), ["mpm-lmp-rtm"]),
        (line(), dict(report="lmp-current"), ["lmp-current"]),
    ],
)
def test_a_shared_header_is_told_apart_by_content_name_or_report(lines, options, slugs):
    assert loaded_into(HEADER + lines, **options) == slugs


def test_a_mitigation_run_is_told_from_the_market_by_its_items():
    header = HEADER.replace(",MW,", ",PRC,")
    assert loaded_into(header + line("RTPD", 15)) == ["lmp-fmm"]
    assert loaded_into(header + line("RTPD", 15) + line("RTPD", 15, "MCCC,LMP_CONG_CC_PRC")) == ["mpm-lmp-rtm"]


def test_a_file_that_could_be_two_reports_asks_which():
    header = "INTERVALSTARTTIME_GMT,MARKET_RUN_ID,RESOURCE_NAME,XML_DATA_ITEM,VALUE\n"
    with pytest.raises(Refused, match=r"could be mpm-intertie-competitive-paths or mpm-nomogram.*--report"):
        load(header + "2026-07-15T07:00:00-00:00,DAM,X,MPM_CMP_STATUS_FLG,Y\n")


def test_columns_may_be_moved_and_derived_ones_left_out():
    header = "MW,LMP_TYPE,NODE,MARKET_RUN_ID,OPR_DT,OPR_HR,OPR_INTERVAL\n"
    load(header + "38.5,LMP,A,RTPD,11/2/2025,25,2\n2,MCC,A,RTPD,11/2/2025,25,2\n", "PRC_RTPD_LMP.csv")
    assert stored("lmp-fmm").select("interval_start", "lmp", "congestion").rows() == [
        (instant("2025-11-02T09:15Z"), 38.5, 2)
    ]


def test_an_added_column_is_reported_as_not_loaded():
    receipt = load(HEADER.replace("\n", ",NOTE\n") + line().replace("\n", ",mine\n"))
    assert "no use for NOTE" in str(receipt.warnings[0])
    assert stored("lmp-rtd")["lmp"].to_list() == [38.5]


def test_an_end_that_excel_cut_to_the_minute_is_still_the_days_end():
    load("APNODE_ID,DESCRIPTION,COMMENTS,EFF_START_DT,EFF_END_DT\nTH_A,,,1/13/2020 0:00,12/31/2030 23:59\n")
    assert stored("trading-hubs")["interval_end"].to_list() == [instant("2031-01-01T08:00Z")]


def test_hourly_rows_of_a_daily_price_must_agree(public):
    publish("fuel-prices", [dict(interval_start="2026-07-15T07:00Z", fuel_region="FR1", price=3.5)])
    with pytest.raises(Refused, match="two values for one key"):
        load(single(public, "PRC_FUEL").text.replace(",3.5,", ",4.5,", 1), reason="test")


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        (HEADER + line() + line(value="n/a?"), {}, "line 3, column mw: 'n/a.' is not a number"),
        (HEADER + line() + line(item="X,LMP_NEW"), {}, "line 3, column xml_data_item: 'LMP_NEW' is not an item of"),
        (HEADER + line() + line("RTX"), {}, "line 3, column market_run_id: 'RTX' is not one of this layout's markets"),
        (HEADER + line(), dict(report="pnodes"), "an OASIS file of .*lmp-rtd.*, not of pnodes"),
        ("INTERVALSTARTTIME_GMT,MW\n2026-07-15T07:00:00-00:00,1\n", {}, "unknown OASIS layout"),
        (
            "INTERVALSTARTTIME_GMT,WIDGET,XML_DATA_ITEM,MW\n2026-07-15T07:00:00-00:00,A,B,1\n",
            {},
            "unknown OASIS layout",
        ),
    ],
)
def test_a_bad_csv_is_refused_with_its_cause_and_place(text, options, message):
    with pytest.raises(Refused, match=message):
        load(text, **options)
    assert stored("lmp-rtd").is_empty()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("<REPORT>PRC_LMP<", "<REPORT>PRC_NEW<", "unknown OASIS layout: PRC_NEW"),
        ("www.caiso.com/soa/OASISReport_v1", "oasis.caiso.com/mrtu-oasis/xsd/OASISReport", "obsolete OASIS XML schema"),
        ("<VALUE>31.5<", "<VALUE>much<", "line 20, column value: 'much' is not a number"),
        ("REPORT_DATA", "OTHER", "has no rows"),
    ],
)
def test_bad_xml_is_refused_with_its_cause(public, old, new, message):
    publish("lmp-dam", prices()[:1])
    with pytest.raises(Refused, match=message):
        load(single(public, "PRC_LMP", node="HUB", resultformat=5).text.replace(old, new))


def test_an_error_zip_is_refused_as_one(public):
    with pytest.raises(Refused, match="an OASIS error reply, not data: error 1000, No data returned"):
        load(single(public, "PRC_LMP").content)
