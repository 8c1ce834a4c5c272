"""What real downloads and their readers show, on invented rows."""

import xml.etree.ElementTree as ET
from datetime import date

import pytest

from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.oasis.wire.support import group, load, single
from tests.support import prices, publish, stored

DAY = date(2025, 7, 15)
START, END = "2025-07-15T07:00:00-00:00", "2025-07-15T08:00:00-00:00"
HOUR = f"{START},{END}"
QUARTER = f"{START},2025-07-15T07:15:00-00:00"
TIMES = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"


def invent(slug, **keys):
    publish(REPORTS[slug], sample_rows(REPORTS[slug], DAY, keys=keys, intervals=1), accept_mismatch=True)


def as_xml(client, query, **parameters):
    return single(client, query, day=DAY, resultformat=5, **parameters)


def names(element):
    return [child.tag.partition("}")[2] for child in element]


def test_each_atlas_record_has_an_item_of_its_own(public):
    invent("tac-area-pnode-map")
    items = ET.fromstring(as_xml(public, "ATL_TAC_AREA_MAP").text).findall(".//{*}ATLS_ITEM")
    assert [names(item) for item in items] == [["ATLS_HEADER", "ATLS_DATA"]] * 2


def test_the_convergence_node_list_has_its_own_elements_and_release(public):
    invent("convergence-nodes")
    reply = as_xml(public, "ATL_CBNODE", version=2)
    assert list(reply.rows[0]) == ["SYSTEM", "TZ", "REPORT", "NODE_NAME", "TIE_NAME", "START_DATE_GMT", "END_DATE_GMT"]
    assert reply.rows[0]["TZ"] == "GMT"
    assert "<Version>v20150501</Version>" in reply.text


@pytest.mark.parametrize(
    ("query", "slug", "elements"),
    [
        ("ATL_APNODE", "apnodes", "APNODE_NAME APNODE_TYPE CB_NODE_FLAG MAX_CB_MW START_DATE END_DATE"),
        ("ATL_LAP", "laps", "APNODE_NAME APNODE_TYPE"),
        ("ATL_HUB", "trading-hubs", "APNODE_NAME"),
        ("ATL_RUC_ZONE_MAP", "ruc-zone-pnode-map", "RUC_ZONE_NAME PNODE_NAME"),
        ("ATL_TAC_AREA_MAP", "tac-area-pnode-map", "TAC_AREA_NAME PNODE_NAME"),
        ("ATL_TIEPOINT", "intertie-constraint-map", "TI_NAME TIEPOINT_NAME TSIN_NAME"),
        ("ATL_TI", "transmission-interfaces", "TI_NAME TI_DIRECTION TI_TYPE TI_WECC"),
    ],
)
def test_atlas_xml_has_the_elements_that_parsers_read(public, query, slug, elements):
    invent(slug)
    row = as_xml(public, query).rows[0]
    assert all(row[name] for name in (*elements.split(), "START_DATE_GMT", "END_DATE_GMT"))


@pytest.mark.parametrize(
    ("query", "slug", "version", "order"),
    [
        ("PRC_CURR_LMP", "lmp-rtd", 1, "CONG_ ENE_ LOSS_ "),
        ("PRC_INTVL_LMP", "lmp-rtd", 1, "CONG_ ENE_ LOSS_ "),
        ("PRC_INTVL_LMP", "lmp-rtd", 2, "CONG_ ENE_ GHG_ LOSS_ "),
        ("PRC_RTPD_LMP", "lmp-fmm", 1, "CONG_ ENE_ LOSS_ "),
        ("PRC_LMP", "lmp-dam", 1, " CONG_ ENE_ LOSS_ GHG_"),
    ],
)
def test_only_day_ahead_xml_has_the_lmp_before_its_components(public, query, slug, version, order):
    invent(slug, market=REPORTS[slug].markets[:1])
    reply = as_xml(public, query, version=version, node="NODE_1")
    assert reply.column("DATA_ITEM") == [f"LMP_{part}PRC" for part in order.split(" ")]


def test_five_minute_headers_say_beginning(public):
    invent("lmp-rtd")
    headers = [as_xml(public, "PRC_INTVL_LMP", version=n, node="NODE_1").column("TZ", "INTERVAL")[0] for n in (1, 2)]
    assert headers == [("PPT", "BEGINNING"), ("GMT", "BEGINNING")]


def test_the_edam_forecast_has_its_own_envelope(public):
    invent("edam-wind-solar-forecast")
    reply = group(public, "EDAM_WND_SLR_FORECAST_GRP", day=DAY, resultformat=5)
    root = ET.fromstring(reply.text)
    assert list(reply.members) == ["20250715_20250715_EDAM_WND_SLR_FORECAST_GRP_N_v1.xml"]
    assert root.tag == "{http://www.caiso.com/soa/EDAMWindAndSolarForecast_v1.xsd}OASISEDAMWindAndSolarForecast"
    assert root.findtext(".//{*}Version") == "v20251001"
    assert [cell.text for cell in root.find(".//{*}REPORT_HEADER")] == [
        *("OASIS", "GMT", "EDAM_WND_SLR_FORECAST", "DAM", "MW")
    ]


WHOLE = {
    ("PRC_CNSTR", 13): [
        f"MKT_TYPE,{TIMES},TRANSMISSION_INTERFACE_ID,DIRECTION,LIMIT_TYPE,CONSTRAINT_CAUSE,PRODUCT,PRICE,GROUP",
        f"RUC,{HOUR},NORTH_ITC,I,AS,Base Case,,-0.5,1",
        f"RUC,{HOUR},NORTH_ITC,I,EA,Base Case,,-7.25,2",
    ],
    ("PRC_NOMOGRAM", 13): [
        f"MKT_TYPE,{TIMES},NOMOGRAM_ID,CONSTRAINT_CAUSE,PRODUCT,PRICE,GROUP",
        f"DAM,{HOUR},RIVER_NG,Base Case,,12,1",
        f"DAM,{HOUR},RIVER_NG,Base Case,IRU,3.5,2",
    ],
    ("PRC_RTM_FLOWGATE", 12): [
        f"{TIMES},OPR_DT,OPR_HR,OPR_INTERVAL,TI_ID,TI_DIRECTION,LIMIT_TYPE,MARKET_RUN_ID,CONSTRAINT_CAUSE,PRC,GROUP",
        f"{START},2025-07-15T07:05:00-00:00,2025-07-15,1,1,NORTH_ITC,E,EA,RTM,Base Case,-2,1",
    ],
    ("ATL_CBNODE", 2): [
        "NODE_ID,TIE,CB_START_EFFECTIVE_DATE,CB_END_EFFECTIVE_DATE,CB_START_EFFECTIVE_DATE_GMT,CB_END_EFFECTIVE_DATE_GMT",
        f"HILL_1_N001,,2025-07-15T00:00:00,2030-12-31T23:59:59,{START},2031-01-01T07:59:59-00:00",
    ],
    ("CB_NODAL_GRP_CNSTR_PRC", 1): [
        f"{TIMES},OPR_DT,OPR_HR,CONSTRAINT_GROUP_NAME,NODE_ID,LIMIT_TYPE,SHADOW_PRC,CLEARED_MW,MAXIMUM_LIMIT,MINIMUM_LIMIT",
        f"{HOUR},2025-07-15,1,NdGrp: 1_HILL  _60.0_B1,HILL_1_N001,L,40.5,-2,2,-2",
        f"{HOUR},2025-07-15,1,NdGrp: 1_HILL  _60.0_B1,HILL_1_N002,L,40.5,-2,2,-2",
    ],
    ("ENE_CB_AWARDS", 1): [
        f"{TIMES},OPR_DT,OPR_HR,MARKET_RUN_ID,VIRTUALBID_TYPE,XML_DATA_ITEM,MW,GROUP",
        f"{HOUR},2025-07-15,1,DAM,CAISO Total Demand Awards,ISO_TOT_DMD_MW,1500.5,1",
    ],
}


@pytest.mark.parametrize(("query", "version"), WHOLE)
def test_a_file_with_a_real_header_comes_back_whole(public, query, version):
    text = "\n".join(WHOLE[query, version]) + "\n"
    assert not load(text, "renamed.csv").warnings
    assert single(public, query, day=DAY, version=version).text == text


def test_version_1_serves_the_rows_that_version_13_tells_apart(public):
    load("\n".join(WHOLE["PRC_CNSTR", 13]).replace("RUC", "DAM"))
    assert single(public, "PRC_CNSTR", day=DAY).column("TI_ID", "MW") == [("NORTH_ITC", "-0.5"), ("NORTH_ITC", "-7.25")]


@pytest.mark.parametrize(
    ("query", "version", "header", "line"),
    [
        (
            "AGGR_OUTAGE_SCH",
            1,
            f"REPORT_DATE_GMT,{TIMES},OUTAGE_DATE,OUTAGE_HOUR,TRADING_HUB,FUEL_CATEGORY,MW",
            f"{START},{HOUR},2025-07-15,1,NP15,Hydro,80",
        ),
        ("AS_MILEAGE_CALC", 1, f"{TIMES},ANC_REGION,XML_DATA_TYPE,MW", f"{HOUR},AS_CAISO_EXP,RMU_SYS_MIL_MUL,2.5"),
        ("ENE_EIM_TRANSFER", 2, "INTERVAL_START_GMT,MARKET_RUN_ID,BAA_GRP_ID,EIM_XFER_MW", f"{START},RTPD,PACE,-30"),
        (
            "ENE_FLEX_RAMP_REQT",
            4,
            f"{TIMES},MARKET_RUN_ID,BAA_GRP_ID,RAMP_TYPE,UNCERTAINITY",
            f"{QUARTER},RTPD,CISO,UP,410",
        ),
        ("ENE_WIND_SOLAR_SUMMARY", 5, f"{TIMES},MARKET_RUN_ID,DATA_ITEM,VALUE", f"{HOUR},RTD,RTM_SCHEDULE,900"),
        (
            "PRC_RTM_LAP",
            6,
            "INTERVAL_START_GMT,OPR_DATE,INTERVAL_NUM,RESOURCE_NAME,DATA_ITEM,VALUE",
            f"{START},2025-07-15,1,ELAP_A-APND,LMP_PRC,31",
        ),
        (
            "PRC_SPTIE_LMP",
            3,
            f"{TIMES},OPR_DT,OPR_HR,NODE_ID,TIE,MARKET_RUN_ID,LMP_TYPE,PRC",
            f"{HOUR},2025-07-15,1,EDGE_2_N101,EDGE,DAM,LMP,28",
        ),
        (
            "SLD_ADV_FCST",
            4,
            "INTERVAL_START_GMT,INTERVAL_END_GMT,MKT_TYPE,BAA_GRP_ID,VALUE",
            f"{QUARTER},RTPD,CA ISO-TAC,21000",
        ),
        (
            "ATL_PUB",
            1,
            "PUBLICATION_ID,PUBLICATION_DATE_GMT,REPORT_NAME,MARKET_RUN_ID,INTERVAL_START_GMT,INTERVAL_END_GMT,"
            "ATLPUBVERSION,STATUS",
            f"77,2025-07-15T20:01:00-00:00,PUB_BID,DAM,{HOUR},New,Push Completed",
        ),
    ],
)
def test_the_columns_that_scripts_read_load_and_come_back(public, query, version, header, line):
    load(f"{header}\n{line}\n", f"20250715_20250716_{query}_N_20250716_01_00_00_v{version}.csv")
    market = {"market_run_id": "DAM"} if query == "PRC_SPTIE_LMP" else {}
    reply = single(public, query, day=DAY, version=version, **market)
    assert reply.column(*header.split(",")) == [tuple(line.split(","))]


def test_a_transfer_may_be_listed_under_an_area_that_it_only_passes_through(public):
    header = "INTERVAL_START_GMT,MARKET_TYPE,BAA_GRP_ID,TIE_NAME,DIRECTION,FROM_BAA,TO_BAA,VALUE"
    load(
        f"{header}\n{START},RTPD,AAA,PASS,E,AAA,BBB,40\n{START},RTPD,CCC,PASS,E,AAA,BBB,15\n",
        "ENE_EIM_TRANSFER_TIE.csv",
    )
    assert stored("eim-transfer-by-tie").select("baa", "mw").rows() == [("", 40), ("CCC", 15)]
    for area, value in (("AAA", "40"), ("CCC", "15")):
        reply = single(public, "ENE_EIM_TRANSFER_TIE", day=DAY, version=4, baa_grp_id=area)
        assert reply.column("BAA_GRP_ID", "FROM_BAA", "VALUE") == [(area, "AAA", value)]


@pytest.mark.parametrize(
    ("query", "slug", "market"), [("PRC_INTVL_LMP", "lmp-rtd", "RTD"), ("PRC_RTPD_LMP", "lmp-fmm", "FMM")]
)
def test_xml_from_before_the_ghg_component_has_no_element_for_it(public, query, slug, market):
    publish(slug, prices(DAY, market=market)[:1])
    [text] = single(public, query, day=DAY, version=1, node="HUB", resultformat=5).members.values()
    assert "LMP_CONG_PRC" in text
    assert "GHG" not in text
