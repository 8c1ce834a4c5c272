"""OASIS files that give one key and start more than once."""

from collections import Counter
from datetime import date

import pytest

from oasis.wire import dialect, registry
from publishing.declare import OCCURRENCE
from publishing.declare.catalogue import REPORTS
from publishing.support.faults import Refused
from tests.oasis.wire.support import load, single
from tests.support import ROOT, publish, run, stored

DAY = date(2025, 7, 15)
HOUR = "2025-07-15T07:00:00-00:00,2025-07-15T08:00:00-00:00"
TIMES = "INTERVALSTARTTIME_GMT,INTERVALENDTIME_GMT"
MAP = "TAC_AREA_ID,PNODE_ID,DESCRIPTION,EFF_START_DT_GMT,EFF_END_DT_GMT"
SHORT, LONG = (f"TAC_A,HILL_1,Area A,2024-01-01T08:00:00-00:00,{year}-01-01T07:59:59-00:00" for year in (2026, 2031))


def load_map(*lines):
    return load("\n".join([MAP, *lines]), "ATL_TAC_AREA_MAP.csv")


def load_prices(*prices, **terms):
    lines = [f"{HOUR},DAM,NORTH_ITC,I,Base Case,{price}" for price in prices]
    header = f"{TIMES},MARKET_RUN_ID,TI_ID,TI_DIRECTION,CONSTRAINT_CAUSE,MW"
    return load("\n".join([header, *lines]), "PRC_CNSTR.csv", **terms)


def test_a_listing_may_have_one_start_and_two_ends(public):
    warnings = load_map(SHORT, LONG).warnings
    assert [warning.line for warning in warnings if "both were kept" in warning.message] == [2]
    served = single(public, "ATL_TAC_AREA_MAP", day=DAY).column(*MAP.split(","))
    assert sorted(map(",".join, served)) == [SHORT, LONG]


def test_a_later_download_without_the_ended_row_changes_nothing(db):
    load_map(SHORT, LONG)
    before = stored("tac-area-pnode-map")
    load_map(LONG)
    assert before.height == 2
    assert stored("tac-area-pnode-map").equals(before)


def test_every_price_of_a_constraint_comes_back_even_an_equal_one(public):
    load_prices(-3, -1, -3)
    assert Counter(single(public, "PRC_CNSTR", day=DAY).column("MW")) == {"-3": 2, "-1": 1}
    rows = public.get("/api/v1/oasis/intertie-shadow-prices.json", {"date": DAY}).json()["rows"]
    assert [(row["occurrence"], row["shadow_price"]) for row in rows] == [("", -3), ("2", -3), ("3", -1)]


def test_a_shuffled_download_is_no_correction(db):
    load_prices(-3, -1)
    before = stored("intertie-shadow-prices")
    load_prices(-1, -3)
    assert stored("intertie-shadow-prices").equals(before)


def test_a_replacement_drops_a_repeat(db):
    load_prices(-3, -1)
    load_prices(-1, replace=True, reason="One was sent in error.")
    assert stored("intertie-shadow-prices").select("occurrence", "shadow_price").rows() == [("", -1)]


def test_downloads_pasted_together_with_their_headers_are_not_repeats(db):
    load_map(LONG, MAP, LONG)
    assert stored("tac-area-pnode-map").height == 1


def test_repeats_are_found_across_the_batches_of_an_xml_file(public, monkeypatch):
    load_prices(-3, -1)
    reply = single(public, "PRC_CNSTR", day=DAY, resultformat=5)
    monkeypatch.setattr(dialect, "BATCH_ROWS", 1)
    load(reply.text.replace("NORTH_ITC", "SOUTH_ITC"))
    assert stored("intertie-shadow-prices", interface=["SOUTH_ITC"])["shadow_price"].to_list() == [-3, -1]


def test_the_lines_of_a_spread_row_stay_together(db):
    values = [("EXPT_DIS_MWH", 9), ("EXPT_DIS_MWH", 2), ("EXPT_DIS_PRC", 30), ("EXPT_DIS_PRC", 70)]
    lines = [f"{HOUR},TAC_A,TEST,{item},{value}" for item, value in values]
    load("\n".join([f"{TIMES},TAC_AREA_NAME,INSTRUCTION_TYPE,XML_DATA_ITEM,MW", *lines]), "ENE_DISP.csv")
    assert stored("exceptional-dispatch").select("mwh", "price").rows() == [(9, 30), (2, 70)]


def test_a_group_with_two_ends_becomes_two_groups(db):
    header = "TAC_AREA,START_DATE_TIME_GMT,END_DATE_TIME_GMT,MKT_TYPE,COMMITMENT_MW,RESOURCE_ID,REASON"
    lines = [
        f"TAC_A,2025-07-15T07:00:00Z,2025-07-15T{end}:00:00Z,RUC,{mw},UNIT_1,Voltage"
        for end, mw in ((10, 5), (12, 6), (10, 7))
    ]
    load("\n".join([header, *lines]), "ENE_OIC.csv", report="operator-commitments")
    assert stored("operator-commitments").select("occurrence", "mw").rows() == [("", 6), ("2", 5), ("2", 7)]


def test_gridposts_own_layout_must_number_its_repeats(db):
    header = "interval_start,market,interface,shadow_price,occurrence"
    text = f"{header}\n2025-07-15T07:00:00Z,DAM,NORTH_ITC,-3,\n2025-07-15T07:00:00Z,DAM,NORTH_ITC,-1,"
    with pytest.raises(Refused, match="two values for one key"):
        load(text, report="intertie-shadow-prices")
    load(f"{text}2", report="intertie-shadow-prices")
    assert stored("intertie-shadow-prices").height == 2


@pytest.mark.slow
def test_rows_stored_before_a_report_gained_keys_keep_their_series(db, settings):
    settings.SECRET_KEY = settings.SECRET_KEY  # restoring replaces it, and the fixture then puts it back
    run("restore", ROOT / "tests" / "upgrades" / "1.0.0" / "backup.zip")
    for slug in ("tac-area-pnode-map", "intertie-shadow-prices", "nomogram-shadow-prices", "eim-transfer-by-tie"):
        report, before = REPORTS[slug], stored(slug)
        assert before.height
        publish(report, before.select("interval_start", "interval_end", *report.key_names, *report.measure_names))
        assert stored(slug).equals(before), slug


def test_the_catalogue_says_which_reports_allow_repeats(public):
    repeats = {report["slug"]: report["repeats"] for report in public.get("/api/v1/reports/").json()["reports"]}
    assert repeats["tac-area-pnode-map"]
    assert repeats["nomogram-shadow-prices"]
    assert not repeats["lmp-dam"]


def test_every_listing_and_constraint_report_on_the_wire_allows_repeats():
    reports = {layout.report for layout in registry.every_layout() if not layout.report.generate}
    listings = {report for report in reports if not report.finest_grain.is_fixed}
    constraints = {report for report in reports if "constraint" in report.key_names and report.group.startswith("Pri")}
    assert [report.slug for report in listings | constraints if not report.allows_repeats] == []
    # An outage's second end is marked in its name instead.
    assert [report.slug for report in listings if OCCURRENCE not in report.keys] == ["transmission-outages"]
