import time
from datetime import date

import pytest
from django.core.management import CommandError

from oasis.mirror import client
from oasis.models import Period
from publishing import calendar
from publishing.declare import Grain
from publishing.models import Publication
from tests.oasis.mirror.strict_server import error, price, serving
from tests.support import DAY, instant, run, stored

ONE_DAY = f"--report lmp-dam --market DAM --date {DAY}"
JULY = "--report lmp-dam --market DAM --node A --start 2026-07-01 --end 2026-07-08"


def assert_copied(nodes, first, last=None, slug="lmp-dam", grain=Grain.HOUR):
    starts = [start for day in calendar.dates(first, last or first) for start in calendar.starts(day, grain)]
    expected = [(start, node, price(node, start)) for start in starts for node in sorted(nodes)]
    assert stored(slug).select("interval_start", "node", "lmp").rows() == expected


def test_a_long_range_and_a_long_node_list_are_split_within_the_caps(oasis):
    oasis.nodes = [f"N{n}" for n in range(11)]
    said = oasis.mirror(
        f"--report PRC_LMP --market DAM --node {','.join(oasis.nodes)} --start 2025-10-03 --end 2025-11-02"
    )
    assert_copied(oasis.nodes, date(2025, 10, 3), date(2025, 11, 2))
    assert len(oasis.asked) == 4
    assert "[4/4] lmp-dam DAM 2025-11-02 N10: 25 added" in said


def test_all_nodes_come_a_day_at_a_time_across_a_clock_change(oasis):
    oasis.mirror("--report lmp-dam --market DAM --start 2026-03-07 --end 2026-03-09")
    assert_copied(oasis.nodes, date(2026, 3, 7), date(2026, 3, 9))
    assert len(oasis.asked) == 3


@pytest.mark.slow
def test_all_real_time_nodes_come_an_hour_at_a_time_on_the_long_day(oasis):
    oasis.mirror("--report lmp-rtd --date 2025-11-02")
    assert_copied(oasis.nodes, date(2025, 11, 2), slug="lmp-rtd", grain=Grain.FIVE_MINUTES)
    assert len(oasis.asked) == 25


def test_a_server_with_tighter_caps_and_older_versions_is_met_halfway(oasis):
    oasis.most_days, oasis.most_nodes, oasis.versions = 4, 1, {"1"}
    oasis.mirror(JULY.replace("--node A", "--node A,BB"))
    assert_copied(oasis.nodes, date(2026, 7, 1), date(2026, 7, 8))


def test_a_server_that_gives_one_hour_at_a_time_is_asked_so(oasis):
    oasis.most_days = 1 / 24
    oasis.mishaps = [error(1018)]
    oasis.mirror(f"{ONE_DAY} --node A")
    assert_copied(["A"], DAY)


def test_requests_are_five_seconds_apart_by_default(oasis, monkeypatch):
    monkeypatch.setattr(client.time, "sleep", (waits := []).append)
    run("mirror", "--from", f"{oasis.url}/oasisapi/SingleZip", "--report", "lmp-dam", "--date", DAY)
    assert waits == [0, 5]


def test_the_throttle_is_waited_out(oasis, settings):
    oasis.throttle, oasis.last, settings.GRIDPOST_MIRROR_ATTEMPTS = 0.3, time.monotonic() + 0.3, 20
    oasis.mirror("--report lmp-dam --market DAM --start 2026-07-14 --end 2026-07-15")
    assert_copied(oasis.nodes, date(2026, 7, 14), DAY)


MISHAPS = {
    "HTTP 429": (429, {}, b"<html>"),
    "HTTP 503": (503, {"Retry-After": "soon"}, b""),
    "error 1015": error(1015),
    "error 1003": error(1003),
    "the connection broke": (None, {}, b""),
    "not a whole zip": lambda _, right: (200, {"Content-Length": len(right[2])}, right[2][:-40]),
    "timed out": lambda *_: time.sleep(1.5) or (None, {}, b""),
}


@pytest.mark.parametrize("mishap", MISHAPS)
def test_a_passing_fault_is_tried_again(oasis, settings, mishap):
    oasis.mishaps = [MISHAPS[mishap]]
    settings.GRIDPOST_MIRROR_TIMEOUT = 0.5 if mishap == "timed out" else 60
    assert mishap in oasis.mirror(ONE_DAY)
    assert_copied(oasis.nodes, DAY)


def test_interim_replies_are_read_past(oasis):
    hints = b"HTTP/1.1 103 Early Hints\r\nLink: </a.css>; rel=preload\r\n\r\nHTTP/1.1 102 Processing\r\n\r\n"
    oasis.mishaps = [lambda _, right: (200, {"before": hints * 2}, right[2])]
    assert "trying again" not in oasis.mirror(ONE_DAY)
    assert_copied(oasis.nodes, DAY)


def test_a_redirect_on_the_same_host_is_followed_and_remembered(oasis):
    seen = []
    with serving(lambda path: seen.append(path) or (302, {"Location": oasis.url + path}, b"")) as front:
        run("mirror", "--from", front, "--pause", 0, "--report", "lmp-dam", "--date", DAY)
    assert_copied(oasis.nodes, DAY)
    assert (len(seen), len(oasis.asked)) == (1, 2)


def test_a_redirect_waits_for_the_pause(oasis, monkeypatch):
    monkeypatch.setattr(client.time, "sleep", (waits := []).append)
    with serving(lambda path: (302, {"Location": oasis.url + path}, b"")) as front:
        run("mirror", "--from", front, *ONE_DAY.split())
    assert waits == [0, 5]


def test_a_redirect_is_remembered_between_runs_until_its_target_stops_answering(oasis):
    seen = []

    def redirect_once(path):
        seen.append(path)
        return oasis.reply(path) if len(seen) > 1 else (301, {"Location": f"{oasis.url}/moved{path}"}, b"")

    with serving(redirect_once) as front:
        command = ["mirror", "--from", front, "--pause", 0, "--refetch", *ONE_DAY.split()]
        run(*command)
        run(*command)
        assert (len(seen), len(oasis.asked)) == (1, 2)
        oasis.mishaps = [(404, {}, b"")]
        run(*command)
        run(*command)
    assert (len(seen), len(oasis.asked)) == (3, 5)


@pytest.mark.parametrize(("location", "cause"), [("{}", "in a loop"), ("http://[", "cannot be followed")])
def test_a_redirect_that_leads_nowhere_is_a_failure(oasis, location, cause):
    oasis.mishaps = [lambda path, _: (302, {"Location": location.format(path)}, b"")] * 10
    with pytest.raises(CommandError, match=cause):
        oasis.mirror(ONE_DAY)


def test_retry_after_may_be_a_date(oasis, monkeypatch):
    monkeypatch.setattr(client.time, "sleep", (waits := []).append)
    oasis.mishaps = [(429, {"Retry-After": "Thu, 16 Jul 2026 12:01:30 GMT"}, b"")]
    oasis.mirror(ONE_DAY)
    assert waits == [0, 90]


def test_the_environments_proxy_is_used(oasis, monkeypatch):
    monkeypatch.setattr(client, "LOOPBACK", ())
    seen = []
    with serving(lambda url: seen.append(url) or oasis.reply(url)) as proxy:
        monkeypatch.setenv("http_proxy", proxy)
        monkeypatch.setenv("no_proxy", "")
        oasis.mirror(ONE_DAY)
    assert [url.partition("/oasisapi")[0] for url in seen] == [oasis.url]


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("PRC_CD_INTVL_LMP", {"market_run_id": "RTM", "grp_type": "ALL_APNODES"}),
        ("PRC_CD_SPTIE_LMP --market RTCD", {"market_run_id": "RTM", "grp_type": "ALL_APNODES"}),
        ("PRC_RTM_LAP", {"market_run_id": "RTM", "grp_type": "ALL_APNODES"}),
        ("PRC_CD_RTM_FLOWGATE", {"market_run_id": "RTM", "ti_id": "ALL"}),
        ("PRC_CD_RTM_NOMOGRAM", {"market_run_id": "RTM", "nomogram_id": "ALL"}),
        ("CMMT_RA_MLC --market RUC", {"market_run_id": "DAM"}),
        ("PRC_AS --market DAM", {"anc_type": "ALL", "anc_region": "ALL"}),
        ("SLD_SF_EVAL_DMD_FCST --market HOURLY", {"granularity": "HOURLY"}),
    ],
)
def test_requests_are_as_the_specification_gives_them(oasis, query, expected):
    oasis.answer = lambda _: error(1000)
    oasis.mirror(f"--report {query} --date {DAY}")
    assert oasis.asked[0].items() >= expected.items()


def test_another_gridpost_is_asked_again_for_what_only_it_can_give(oasis):
    oasis.answer = lambda _: (200, {"X-OASIS-Window": "any"}, error(1000)[2])
    oasis.mirror(f"--report CMMT_RA_MLC --market RUC --date {DAY}")
    assert [asked["market_run_id"] for asked in oasis.asked] == ["DAM", "RUC"]
    oasis.mirror(f"--report PRC_CD_INTVL_LMP --date {DAY}")
    assert {asked["grp_type"] for asked in oasis.asked[2:]} == {"ALL"}


def test_a_redirect_to_another_host_name_is_not_followed(oasis):
    elsewhere = oasis.url.replace("127.0.0.1", "localhost")
    oasis.mishaps = [lambda path, _: (302, {"Location": elsewhere + path}, b"")]
    with pytest.raises(CommandError, match="redirects to http://localhost"):
        oasis.mirror(ONE_DAY)
    assert len(oasis.asked) == 1


def test_a_reply_past_the_limit_is_a_failure_that_names_it(oasis, settings):
    settings.GRIDPOST_MIRROR_REPLY_BYTES = 100
    with pytest.raises(CommandError, match="GRIDPOST_MIRROR_REPLY_BYTES"):
        oasis.mirror(ONE_DAY)


def test_no_data_is_a_gap_and_a_failure_is_not(oasis):
    oasis.has, oasis.mishaps = lambda _, start: calendar.trade_date(start).day != 2, [None, None, error(1001)]
    command = "--report lmp-dam --market DAM --start 2026-07-01 --end 2026-07-03"
    with pytest.raises(CommandError, match="error 1001"):
        oasis.mirror(command)
    assert run("mirror", "--status").splitlines()[1:] == [
        "lmp-dam DAM: copied for 2026-07-01",
        "lmp-dam DAM: no data for 2026-07-02",
        "lmp-dam DAM: failed (error 1001: No) for 2026-07-03",
    ]
    oasis.mirror(command)
    assert [asked["startdatetime"][6:8] for asked in oasis.asked] == ["01", "02", "03", "03"]


def test_days_and_nodes_missing_from_a_reply_are_gaps(oasis):
    oasis.oldest = instant("2026-07-03T07:00Z")
    said = oasis.mirror(JULY.replace("--node A", "--node A,TYPO"))
    assert "lmp-dam DAM A: no data for 2026-07-01 to 2026-07-02" in said
    assert "lmp-dam DAM TYPO: no data for 2026-07-01 to 2026-07-08" in said
    assert_copied(["A"], date(2026, 7, 3), date(2026, 7, 8))


def test_one_bad_line_costs_only_its_own_day(oasis):
    oasis.lmp = lambda node, start: "oops" if start == instant("2026-07-08T12:00Z") else price(node, start)
    with pytest.raises(CommandError, match="'oops' is not a number"):
        oasis.mirror(JULY)
    assert_copied(["A"], date(2026, 7, 1), date(2026, 7, 7))


def test_a_wider_run_fetches_only_what_is_new(oasis):
    oasis.mirror(JULY)
    assert "Nothing to fetch" in oasis.mirror(JULY)
    oasis.mirror(JULY.replace("07-08", "07-09").replace("--node A", "--node A,BB"))
    asked = [(request["node"], request["startdatetime"][:8]) for request in oasis.asked]
    assert asked == [("A", "20260701"), ("BB", "20260701"), ("A", "20260709")]


def test_what_was_asked_for_before_it_was_due_is_asked_for_again(oasis):
    oasis.has = lambda *_: False
    oasis.mirror("--report lmp-dam --market DAM --date 2026-07-17")
    oasis.mirror("--report lmp-dam --market DAM --date 2026-07-17")
    assert len(oasis.asked) == 2


def test_rows_are_kept_as_given_flagged_and_dated_when_first_seen(oasis, clock):
    oasis.lmp = lambda *_: 999
    oasis.mirror(ONE_DAY)
    clock.set("2026-07-16T18:00Z")
    oasis.mirror(f"{ONE_DAY} --refetch")
    publication = Publication.objects.get(report="lmp-dam")
    assert (publication.origin, publication.source, publication.flags) == ("mirrored", oasis.url, ["mismatch_accepted"])
    assert stored("lmp-dam").select("lmp", "published_at").unique().rows() == [(999, instant("2026-07-16T12:00Z"))]


def test_a_server_that_is_down_stops_the_run(oasis):
    with serving(oasis.reply) as stopped:
        pass
    with pytest.raises(CommandError, match="cannot reach"):
        run("mirror", "--from", stopped, "--pause", 0, "--report", "lmp-rtd", "--date", DAY)
    assert Period.objects.count() == 1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--date 2026-07-15", "--report"),
        ("--report lmp-dan --date 2026-07-15", "nearest: lmp-dam"),
        ("--report da-generation-results --date 2026-07-15", "does not give the history"),
        ("--report lmp-dam", "trade dates"),
        ("--report lmp-dam --start 2026-07-15 --end 2026-07-14", "before"),
        ("--report lmp-dam --market RTD --date 2026-07-15", "Choices: DAM, RUC"),
        ("--report SLD_FCST --node A --date 2026-07-15", "by node"),
        (f"{ONE_DAY} --pause -1", "--pause"),
        (f"{ONE_DAY} --from=", "no default"),
        (f"{ONE_DAY} --from oasis", "http or https"),
    ],
)
def test_a_wrong_command_says_why_and_sends_nothing(oasis, options, cause):
    with pytest.raises(CommandError, match=cause):
        oasis.mirror(options)
    assert not oasis.asked


def test_a_url_with_a_password_is_refused_since_the_source_is_public(oasis):
    with pytest.raises(CommandError, match="no user, password"):
        oasis.mirror(f"{ONE_DAY} --from {oasis.url.replace('//', '//me:secret@')}")
