"""Windows, filters and names."""

from datetime import date, timedelta

import pytest

from oasis.wire import sources
from publishing import calendar
from publishing.declare import Grain
from publishing.declare.catalogue import REPORTS
from publishing.declare.samples import sample_rows
from tests.oasis.wire.support import Reply, group, single
from tests.support import DAY, prices, publish

HUB, PLANT = "TH_NP15_GEN-APND", "PLANT_7_N001"
START = "INTERVALSTARTTIME_GMT"
PERIOD = "startdatetime=20260715T07:00-0000&enddatetime=20260716T07:00-0000"


@pytest.fixture
def day_ahead(public):
    publish("lmp-dam", prices(DAY, (HUB, PLANT)) + prices(DAY + calendar.DAY, (HUB, PLANT)))


@pytest.fixture
def real_time(public):
    publish("lmp-rtd", prices(DAY, (HUB, PLANT), "RTD", Grain.FIVE_MINUTES)[:72])


def starts(reply):
    return sorted(set(reply.column(START)))


def test_a_reply_has_the_headers_and_names_that_clients_match_on(public, day_ahead):
    reply = single(public, "PRC_LMP", market_run_id="DAM", node=HUB)
    stem = "20260715_20260716_PRC_LMP_DAM_20260716_05_00_00_v1"
    assert reply.headers["Content-Type"] == "application/x-zip-compressed"
    assert reply.headers["Content-Disposition"] == f"inline; filename={stem}.zip;"
    assert reply.headers["X-OASIS-Window"] == "2026-07-15T07:00:00Z/2026-07-16T07:00:00Z"
    assert list(reply.members) == [f"{stem}.csv"]
    assert b".xml" not in reply.content


def test_the_window_takes_intervals_by_their_start_and_honours_offsets(public, day_ahead):
    reply = single(public, "PRC_LMP", node=HUB, startdatetime="20260715T18:44-0700", enddatetime="20260716T18:44-0700")
    found = starts(reply)
    assert (len(found), found[0], found[-1]) == (24, "2026-07-16T02:00:00-00:00", "2026-07-17T01:00:00-00:00")
    assert "_PRC_LMP_N_" in reply.name


@pytest.mark.parametrize("start", ["20260715T08:00+0000", "20260715T08:00:00Z", "2026-07-15T01%3A00-07:00"])
def test_other_spellings_of_an_instant_are_accepted(public, day_ahead, start):
    url = f"/oasisapi/SingleZip?queryname=PRC_LMP&version=1&resultformat=6&node={HUB}&{PERIOD}&startdatetime={start}"
    assert starts(Reply(public.get(url)))[0] == "2026-07-15T08:00:00-00:00"


def test_stray_repeated_and_capitalised_parameters_do_no_harm(public, day_ahead):
    url = f"/oasisapi/SingleZip?&QueryName=PRC_LMP& version=v1&version=1&as_type=ALL&NODE={PLANT}&{PERIOD}"
    assert set(Reply(public.get(f"{url}&resultformat=")).column("RESOURCE_NAME")) == {PLANT}


def test_there_is_no_cap_on_days_or_nodes(public, day_ahead):
    publish("lmp-dam", prices(date(2015, 1, 1)))
    nodes = ",".join(["HUB", HUB, *(f"NODE_{n}" for n in range(20))])
    reply = single(public, "PRC_LMP", node=nodes, startdatetime="20100101T00:00-0000")
    assert sorted(set(reply.column("OPR_DT", "NODE"))) == [("2015-01-01", "HUB"), ("2026-07-15", HUB)]


def test_all_nodes_give_the_trade_dates_group_whatever_the_end(public, day_ahead):
    noon = "20260715T19:00-0000"
    reply = single(
        public, "PRC_LMP", version=12, market_run_id="DAM", grp_type="ALL", startdatetime=noon, enddatetime=noon
    )
    assert reply.name == "20260715_20260715_DAM_LMP_GRP_N_N_v12_csv.zip"
    components = ("LMP", "MCC", "MCE", "MCL", "MGHG")
    assert list(reply.members) == [f"20260715_20260715_PRC_LMP_DAM_{name}_v12.csv" for name in components]
    assert reply.headers["X-OASIS-Window"] == "2026-07-15T07:00:00Z/2026-07-16T07:00:00Z"
    assert len(reply.rows) == 2 * 24 * 5
    assert reply.content == group(public, "DAM_LMP_GRP", version=12, enddatetime=None).content


def test_aggregate_nodes_give_24_hours_from_the_start_in_one_member(public, day_ahead):
    reply = single(public, "PRC_LMP", market_run_id="DAM", grp_type="ALL_APNODES", startdatetime="20260716T00:00-0000")
    assert list(reply.members) == ["20260715_20260715_PRC_LMP_DAM_20260716_05_00_00_v1.csv"]
    assert set(reply.column("NODE", "GRP_TYPE", "POS")) == {(HUB, "ALL_APNODES", "0")}
    assert (len(starts(reply)), starts(reply)[-1]) == (24, "2026-07-16T23:00:00-00:00")


@pytest.mark.parametrize(
    ("version", "members"), [(1, ["02"]), (3, ["LMP_02", "MCC_02", "MCE_02", "MCL_02", "MGHG_02"])]
)
def test_a_real_time_group_is_the_operating_hour(public, real_time, version, members):
    reply = group(public, "RTM_LMP_GRP", version=version, startdatetime="20260715T08:25-0000")
    assert reply.name == f"20260715_20260715_RTM_LMP_GRP_02_N_v{version}_csv.zip"
    assert list(reply.members) == [f"20260715_20260715_PRC_INTVL_LMP_RTM_{end}_v{version}.csv" for end in members]
    assert set(reply.column("OPR_HR", "OPR_INTERVAL")) == {("02", str(n)) for n in range(1, 13)}


def test_a_group_is_the_same_bytes_until_it_is_corrected(public, day_ahead, clock, settings):
    settings.GRIDPOST_CACHE_BYTES = 0
    before = group(public, "DAM_LMP_GRP", resultformat=5)
    clock.advance(timedelta(hours=3))
    assert group(public, "DAM_LMP_GRP", resultformat=5).content == before.content
    publish("lmp-dam", prices(DAY, [HUB], energy=500.0), reason="Wrong input")
    assert "501.5" in group(public, "DAM_LMP_GRP", resultformat=5).column("VALUE")


def test_current_prices_are_the_latest_interval_whatever_the_window(public, real_time):
    old = dict(startdatetime="20200101T00:00-0000", enddatetime=None)
    assert starts(single(public, "PRC_CURR_LMP", node="ALL", **old)) == ["2026-07-15T09:55:00-00:00"]
    assert set(single(public, "PRC_CURR_HUB_LMP", **old).column("NODE")) == {HUB}
    publish("lmp-rtd", prices(DAY, [PLANT], "RTD", Grain.FIVE_MINUTES)[36:37])
    reply = group(public, "CURR_LMP_GRP", **old)
    assert (reply.name, starts(reply)) == (
        "20260715_20260715_CURR_LMP_GRP_04_N_v1_csv.zip",
        ["2026-07-15T10:00:00-00:00"],
    )


def test_filters_choose_by_market_execution_type_and_area(public):
    start = calendar.at(DAY)
    rows = [dict(interval_start=start, market=m, area=a, mw=1.0) for m in ("DAM", "RTUC", "RTD") for a in ("A", "B, C")]
    publish("demand-forecast", rows)

    def found(**filters):
        return single(public, "SLD_FCST", **filters).column("EXECUTION_TYPE", "TAC_AREA_NAME")

    assert len(found()) == len(found(market_run_id="ALL")) == 6
    assert found(market_run_id="RTM", tac_area_name="A") == [("RTD", "A"), ("RTPD", "A")]
    assert found(market_run_id="RTM", execution_type="RTPD", tac_area_name="B, C") == [("RTPD", "B, C")]


def test_a_listing_gives_what_is_in_effect_and_ends_at_the_last_second(public):
    publish(
        "trading-hubs",
        [
            dict(node="GONE", interval_start="2020-01-01T08:00Z", interval_end="2026-07-15T07:00Z"),
            dict(node="ENDING", interval_start="2020-01-01T08:00Z", interval_end="2026-07-16T07:00Z"),
            dict(node="OPEN", interval_start="2026-07-15T07:00Z", interval_end=None),
        ],
    )
    assert single(public, "ATL_HUB", enddatetime="20260715T07:00-0000").column("APNODE_ID", "EFF_END_DT") == [
        ("ENDING", "2026-07-15T23:59:59"),
        ("OPEN", "2030-12-31T23:59:59"),
    ]


def test_held_rows_are_not_served_even_to_an_operator(operator, clock):
    tomorrow = DAY + 2 * calendar.DAY
    publish("lmp-dam", prices(tomorrow))
    assert single(operator, "PRC_LMP", day=tomorrow).error == 1000


@pytest.mark.parametrize(
    ("sent", "meant"),
    [
        ("20131231T010:00-0000", "2013-12-31T10:00:00Z"),
        ("20131231T007:00-0000", "2013-12-31T07:00:00Z"),
        ("20131231T7:0-0800", "2013-12-31T15:00:00Z"),
        ("20131231T24:00-0000", "2014-01-01T00:00:00Z"),
        ("2013-12-31t07:00:00.000z", "2013-12-31T07:00:00Z"),
    ],
)
def test_a_badly_padded_time_is_read_as_meant(public, sent, meant):
    reply = single(public, "SLD_FCST", startdatetime=sent, enddatetime="20140102T00:00-0000")
    assert reply.headers["X-OASIS-Window"].startswith(meant)


@pytest.mark.parametrize(
    "sent", ["20131231T24:01-0000", "20131231T100:00-0000", "20131231T07:60-0000", "20131231T07:00"]
)
def test_a_time_that_could_mean_anything_is_refused(public, sent):
    assert single(public, "SLD_FCST", startdatetime=sent).error == 1002


@pytest.mark.parametrize(
    ("path", "cause"),
    [
        ("//oasisapi//SingleZip", "queryname is missing."),
        ("/OASISAPI/singlezip/", "queryname is missing."),
        ("/oasisapi//groupzip", "groupid is missing."),
    ],
)
def test_the_path_may_have_doubled_slashes_or_another_case(public, path, cause):
    assert public.get("/", PATH_INFO=path)["X-OASIS-Error-Cause"] == cause


@pytest.mark.parametrize("batch_rows", [600_000, 1])
def test_a_header_names_the_nodes_that_matched_nothing(public, monkeypatch, batch_rows):
    monkeypatch.setattr(sources, "BATCH_ROWS", batch_rows)
    report = REPORTS["lmp-dam"]
    publish(report, sample_rows(report, DAY, keys={"node": ["A", "B, west"]}), accept_mismatch=True)

    def unmatched(nodes):
        return single(public, "PRC_LMP", node=nodes).headers.get("X-OASIS-Unmatched")

    assert unmatched("A,TYPO,\N{SNOWMAN}\r\nX") == "node=TYPO,%E2%98%83%0D%0AX"
    assert unmatched("TYPO") == "node=TYPO"
    assert unmatched("A") is None
    assert unmatched("B, west") is None
