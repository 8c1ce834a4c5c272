"""What the Transmission, Energy and Ancillary Services downloads say, beyond surviving a round trip."""

import re
from datetime import date, timedelta

import pytest

from publishing import derive
from publishing.support.faults import Refused
from tests.oasis.derivations.market import NOON, give, minutes
from tests.oasis.wire.support import group, load, single
from tests.support import DAY, stored

XML = 5
SUMMARY = (
    "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT,OPR_DT,MARKET_RUN_ID,PRODUCT_TYPE,PRODUCT_TYPE_ORDER,SUMMARY_CAT,"
    "SUMMARY_CAT_ORDER,SELF_SCHEDULE,ENERGY_BID,VIRTUAL_BID,TOTAL,GROUP\n"
    "2026-07-15T07:00:00-00:00,2026-07-16T07:00:00-00:00,2026-07-15,DAM,"
    "SUPPLY,2,Dollars Submitted ($),2,,10.5,0,10.5,1\n"
)


def test_the_summary_is_stored_by_kind_of_bid_and_keeps_its_empty_cell(public):
    load(SUMMARY)
    costs = stored("dam-summary").select("bid_kind", "submitted_cost").rows()
    assert costs == [("ENERGY_BID", 10.5), ("TOTAL", 10.5), ("VIRTUAL_BID", 0)]
    assert single(public, "ENE_CB_MKT_SUM").text == SUMMARY
    codes = single(public, "ENE_CB_MKT_SUM", resultformat=XML).column("DATA_ITEM")
    assert codes == ["SPLY_ENE_SUB_CST", "SPLY_TOT_SUB_CST", "SPLY_VIR_SUB_CST"]


def test_an_unknown_summary_line_is_refused(public):
    with pytest.raises(Refused, match="Line 2: SUMMARY_CAT 'Euros Submitted"):
        load(SUMMARY.replace("Dollars", "Euros"))


def test_usage_is_filtered_by_type_and_calls_the_hourly_rating_otc(public):
    give(
        "transmission-interface-usage",
        [dict(seasonal_ttc=3200, derate=200)],
        market="FMM",
        interface="MALIN",
        direction="I",
    )
    reply = single(public, "TRNS_USAGE", market_run_id="RTPD", ti_id="MALIN", tr_type="TRNS_RATING_OTC")
    assert reply.column("XML_DATA_ITEM", "LABEL", "MW") == [("OTC_MW", "Hourly TTC", "3000")]


def test_an_outage_listed_twice_comes_back_under_its_own_name(public):
    rows = [dict(interval_end=end, curtailed_rating=9) for end in minutes(60, 720)]
    give("transmission-outages", rows, interface="MALIN", direction="I", outage="77")
    assert single(public, "TRNS_OUTAGE").column("EQUIPMENT_OUTAGE", "START_HOUR", "END_DATE", "END_HOUR") == [
        ("77", "13", "2026-07-15", "13"),
        ("77", "13", "2026-07-15", "24"),
    ]


def test_reserves_have_other_letters_in_their_items(public):
    give(
        "as-requirements",
        [dict(as_type=kind) for kind in ("AS", "NR", "RU", "SR")],
        market="2DA",
        as_region="R",
        maximum=0,
    )
    assert single(public, "AS_REQ").column("ANC_TYPE", "XML_DATA_ITEM", "MW") == [
        (kind, f"{letters}_REQ_MAX_MW", "0")
        for kind, letters in (("AS", "AS"), ("NR", "NS"), ("RU", "RU"), ("SR", "SP"))
    ]


def test_as_results_load_from_xml_that_names_no_resource_type(public):
    give("as-results", [dict(procured_mw=5)], market="DAM", as_region="R", as_type="SR")
    plain, removed = re.subn(r"<GRP(/>|></GRP>)\n?", "", single(public, "AS_RESULTS", resultformat=XML).text)
    assert removed
    load(plain.replace(">R<", ">OTHER<"))
    assert stored("as-results")["as_region"].to_list() == ["OTHER", "R"]


def test_a_node_without_bids_has_an_empty_value(public):
    give("convergence-net-cleared", [dict(node="NETTED", mw=0), dict(node="QUIET", mw=None)])
    assert group(public, "CB_CLR_DAM_GRP").column("NODE_ID", "MW") == [("NETTED", "0"), ("QUIET", "")]


def test_the_outage_group_is_one_report_date_reaching_into_later_days(public):
    rows = [dict(report_date=DAY, mw=1), dict(report_date=DAY + timedelta(days=1), mw=2)]
    give(
        "generation-outages", rows, interval_start=NOON + timedelta(days=20), trading_hub="NP15", fuel_category="Hydro"
    )
    reply = group(public, "AGGR_OUTAGE_SCH_GRP")
    assert reply.column("REPORT_DATE_GMT", "OPR_DT", "MW") == [("2026-07-15T07:00:00-00:00", "2026-08-04", "1")]


def test_expected_energy_gains_the_imbalance_market_types_at_version_2(public):
    give("system-expected-energy", [dict(energy_type="OE"), dict(energy_type="BASE")], mwh=1)
    codes = [single(public, "ENE_EA", version=version).column("XML_DATA_ITEM") for version in (1, 2)]
    assert codes == [["OE_MWH"], ["BASE_MWH", "OE_MWH"]]


def test_derived_bids_download_on_the_long_day(public):
    day, first, second = date(2025, 11, 2), *minutes(0, 60, after=NOON.replace(year=2025, month=11, day=2, hour=8))
    bid = dict(market="DAM", sc="ACME", resource_type="GENERATOR", resource="ACME_1", product="EN", bid_status="CLEAN")
    give("sibr-transactions", [dict(interval_start=first, mw=1), dict(interval_start=second, mw=2)], price=9, **bid)
    derive.catch_up()
    reply = group(public, "PUB_DAM_GRP", day=day, version=3)
    assert reply.column("SCH_BID_TIMEINTERVALSTART", "SCH_BID_TIMEINTERVALSTART_GMT", "SCH_BID_XAXISDATA") == [
        ("2025-11-02T01:00:00", "2025-11-02T08:00:00-00:00", "1"),
        ("2025-11-02T01:00:00", "2025-11-02T09:00:00-00:00", "2"),
    ]
    assert "ACME" not in reply.text
