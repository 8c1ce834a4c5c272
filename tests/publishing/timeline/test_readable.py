"""Met means readable, and nothing done after a deadline makes it met on time."""

import json

import polars as pl
import pytest
from django.db import connection
from django.test.utils import CaptureQueriesContext

from publishing import calendar, derive, store
from tests.publishing.timeline.support import act, entries, entry, run_tasks, tick, track_only
from tests.support import DAY, awards, instant, prices, publish, run, stored

BEFORE, AFTER = "2026-07-14T19:00Z", "2026-07-14T21:00Z"
YESTERDAY, LONG_AGO = DAY - calendar.DAY, instant("2020-01-01T08:00Z")
SCS = ("ACME", "RIVAL", "CORE", "DUNE", "ECHO")
NODES = [f"N{number:04}" for number in range(1000)]


@pytest.fixture(autouse=True)
def tracked(clock, operator):
    clock.set("2026-07-08T12:00Z")
    track_only(operator, "dam-sc", "da-generation-results")
    clock.set(BEFORE)


def results(*scs, day=DAY, mw=100.0, **terms):
    return publish("da-generation-results", [row for sc in scs for row in awards(sc, f"{sc}_1", day, mw)], **terms)


def register(*scs, **facts):
    rows = [dict(interval_start=LONG_AGO, sc=sc, resource=f"{sc}_1", resource_type="GEN") | facts for sc in scs]
    return publish("master-file-resources", rows, reason="Registered")


def status(client, obligation="dam-sc", day=DAY):
    return entry(client, obligation, day)["status"]


def forecast(mw, hours=24, day=DAY):
    rows = [dict(interval_start=start, market="7DA", area="A") for start in calendar.starts(day)[:hours]]
    return pl.DataFrame(rows).with_columns(mw=pl.lit(mw, pl.Float64))


def dispatch(number, nodes, **terms):
    start = calendar.starts(DAY, calendar.Grain.FIVE_MINUTES)[number]
    price = dict(interval_start=start, market="RTD", lmp=3.0, energy=1.0, congestion=1.0, loss=1.0, ghg=0.0)
    return publish("lmp-rtd", [dict(price, node=node) for node in nodes], **terms)


@pytest.fixture
def real_time(operator, clock):
    track_only(operator, "rtd-public", "lmp-rtd")
    clock.set("2026-07-15T06:55Z")


def test_blank_values_meet_nothing(public, operator, clock):
    clock.set("2026-07-08T12:00Z")
    act(operator, "track", obligations=["demand-7da"])
    publish("demand-forecast", forecast(None))
    assert status(public, "demand-7da") == "upcoming"
    clock.set("2026-07-08T17:00Z")
    assert status(public, "demand-7da") == "overdue"
    publish("demand-forecast", forecast(5))
    assert status(public, "demand-7da") == "late"


def test_one_node_of_a_thousand_is_partial_and_stays_so(real_time, public, operator):
    for number, nodes in enumerate([NODES, NODES[:1], NODES[:1], NODES[:990]]):
        dispatch(number, nodes)
    found = entries(public, "rtd-public")[:4]
    assert [row["status"] for row in found] == ["on_time", "upcoming", "upcoming", "on_time"]
    assert [row["is_partial"] for row in found] == [False, True, True, False]
    assert "N0001" not in json.dumps(found)
    (missing,) = entries(operator, "rtd-public")[1]["missing"]
    assert (missing["lacking"], missing["expected"], missing["names"][0]) == (999, 1000, "N0001")


def test_the_listings_name_the_nodes_and_a_setting_the_share(real_time, public, settings, clock):
    listed = [dict(interval_start=LONG_AGO, node=node, node_type="GEN") for node in NODES[:10]]
    publish("pnodes", listed)
    dispatch(0, [*NODES[:9], "UNLISTED"])
    assert entries(public, "rtd-public")[0]["status"] == "upcoming"
    settings.GRIDPOST_NODE_SHARE = 0.9
    assert entries(public, "rtd-public")[0]["status"] == "on_time"
    dispatch(1, NODES[:8])
    assert entries(public, "rtd-public")[1]["status"] == "upcoming"
    clock.set("2026-07-15T08:00Z")
    settings.GRIDPOST_NODE_SHARE = 0.5
    assert entries(public, "rtd-public")[1]["status"] == "overdue"


def test_a_node_needs_every_hour_of_the_day(public, operator):
    track_only(operator, "dam-public", "lmp-dam")
    publish("lmp-dam", prices(nodes="AB")[:2] + prices(nodes="A")[1:] + prices(market="RUC"))
    (missing,) = entry(operator, "dam-public")["missing"]
    assert (missing["names"], missing["intervals"]) == (["B"], [["2026-07-15T08:00:00Z", "2026-07-16T07:00:00Z"]])


@pytest.mark.parametrize("known_from", [lambda: register(*SCS), lambda: results(*SCS, day=YESTERDAY)])
def test_one_coordinator_of_five_is_partial_and_each_reader_sees_its_part(public, operator, acme, rival, known_from):
    known_from()
    results("ACME")
    seen = entry(public, "dam-sc")
    assert (seen["status"], seen["is_partial"], seen["own_results"]) == ("upcoming", False, [])
    in_full = entry(operator, "dam-sc")
    assert (in_full["is_partial"], in_full["missing"][0]["names"]) == (True, sorted(SCS[1:]))
    for client, own, is_in in ((acme, "ACME", True), (rival, "RIVAL", False)):
        mine = [dict(owner=own, report="da-generation-results", market="DAM", is_in=is_in)]
        assert entry(client, "dam-sc") == seen | {"own_results": mine}
    assert [sc for sc in SCS if sc in json.dumps(seen)] == []
    results(*SCS[1:])
    assert status(public) == "on_time"


def test_pages_and_alerts_name_owners_only_to_operators(client, operator, acme, rival, clock, outbox):
    register(*SCS)
    results("ACME")
    tick(clock, AFTER)

    def page(user, url=f"/timeline/?date={DAY}&obligation=dam-sc"):
        client.force_login(user)
        return client.get(url).text

    assert "DUNE" not in client.get(f"/timeline/?date={DAY}&obligation=dam-sc").text
    assert "DUNE" in page(operator.user)
    assert "DUNE" in page(operator.user, "/desk/")
    assert "DUNE" in outbox[-1].body
    assert "DUNE" not in page(rival.user)
    assert "Yours are not in" in page(rival.user)
    assert "Not in: da-generation-results" in page(rival.user, f"/my/?date={DAY}")
    assert "All in" in page(acme.user, f"/my/?date={DAY}")


def test_a_resource_that_changed_hands_is_expected_of_its_new_coordinator(public):
    register("ACME", "RIVAL")
    register("ACME", resource="RIVAL_1", interval_start=calendar.at(DAY))
    register("CORE", resource_type="LOAD")
    results("ACME")
    assert status(public) == "on_time"


def test_too_few_waiting_drafts_are_not_all_handed_in(public):
    register(*SCS)
    results("ACME", release_at=instant("2026-07-14T19:45Z"))
    assert status(public) == "upcoming"
    results(*SCS[1:], release_at=instant("2026-07-14T19:45Z"))
    assert status(public) == "held"


@pytest.mark.parametrize(("said_at", "expected"), [(BEFORE, "on_time"), (AFTER, "late")])
def test_an_operator_can_say_that_a_shortfall_is_right(public, operator, clock, said_at, expected):
    results(*SCS, day=YESTERDAY)
    results(*SCS[:4])
    results(*SCS[:4], day=DAY + calendar.DAY)
    tick(clock, said_at)
    act(operator, "nothing", obligation="dam-sc", reports=["da-generation-results"], date=str(DAY))
    found = entry(public, "dam-sc")
    assert (found["status"], found["shortfall_accepted"]) == (expected, ["da-generation-results"])
    tick(clock, "2026-07-15T18:00Z")
    assert status(public, day=DAY + calendar.DAY) == "on_time"


def remove_the_evening():
    rows = pl.DataFrame(awards()).with_columns(mw=pl.when(pl.int_range(pl.len()) < 18).then("mw"))
    return publish("da-generation-results", rows, replace=True, reason="Rerun")


@pytest.mark.parametrize("is_watched", [True, False])
def test_values_taken_away_before_the_deadline_count_from_their_return(public, clock, is_watched):
    results("ACME")
    clock.set("2026-07-14T19:10Z")
    remove_the_evening()
    if is_watched:
        assert status(public) == "upcoming"
    clock.set(AFTER)
    results("ACME", reason="Restored")
    assert status(public) == "late"


def test_corrections_either_side_of_the_deadline_keep_the_first_time(public, clock):
    results("ACME")
    for mw, at in enumerate(["2026-07-14T19:30Z", AFTER, "2026-07-15T12:00Z"]):
        clock.set(at)
        results("ACME", mw=float(mw), replace=True, reason="Rerun")
    results("RIVAL")
    found = entry(public, "dam-sc")
    assert (found["status"], found["published_at"]) == ("on_time", "2026-07-14T19:00:00Z")


@pytest.mark.parametrize("deed", ["move", "retire", "withdraw listing", "track without", "prune", "new rule"])
def test_nothing_after_the_deadline_makes_it_on_time(public, operator, clock, deed):
    register("ACME")
    listing = register("RIVAL").publications[0]
    results("ACME")
    tick(clock, AFTER)
    match deed:
        case "move":
            assert "missed" in act(operator, "move", obligation="dam-sc", date=str(DAY), minutes=300, reason="Slow")
            results("RIVAL")
        case "retire":
            register("RIVAL", interval_end=calendar.at(YESTERDAY))
        case "withdraw listing":
            act(operator, "withdraw", publications=[listing.sequence], reason="Mistake")
            results("ACME", mw=5.0, reason="Rerun")
        case "track without":
            track_only(operator, "dam-sc", "da-demand-results")
        case "prune":
            run("prune", "--report", "da-generation-results", "--before", "2026-08-01", "--reason", "Space", "--yes")
        case "new rule":
            act(operator, "set", obligation="dam-sc", time="deadline", rule="D-1 18:00")
            results("RIVAL")
    run_tasks()
    assert status(public) in ("overdue", "late")


def test_withdrawing_a_removal_after_the_deadline_is_late(public, operator, clock):
    publish("da-generation-results", awards() + awards(resource="ACME_2"))
    clock.set("2026-07-14T19:10Z")
    blank = pl.DataFrame(awards()).with_columns(mw=pl.lit(None, pl.Float64))
    removal = publish("da-generation-results", blank, replace=True, reason="Rerun").publications[0]
    clock.set(AFTER)
    act(operator, "withdraw", publications=[removal.sequence], reason="Mistake")
    assert status(public) == "late"


def test_the_peak_is_on_time_after_a_punctual_forecast_and_not_after_part_of_one(public, operator, clock):
    clock.set("2026-07-08T12:00Z")
    act(operator, "track", obligations=["demand-7da", "demand-peak"])
    clock.set(entry(public, "demand-7da")["due"])
    publish("demand-forecast", forecast(5, hours=3))
    derive.catch_up()
    first = entries(operator, "demand-peak")[0]
    assert (first["status"], first["missing"][0]["inputs"]) == ("upcoming", ["demand-forecast 7DA"])
    publish("demand-forecast", forecast(5))
    derive.catch_up()
    assert entries(public, "demand-peak")[0]["status"] == "on_time"


@pytest.mark.parametrize(("last_at", "expected"), [("2026-07-14T19:30Z", "on_time"), (AFTER, "late")])
def test_a_total_is_met_only_once_every_coordinator_is_in_it(public, operator, clock, last_at, expected):
    track_only(operator, "dam-virtual", "convergence-aggregate-awards")

    def virtual(day, *scs):
        rows = [dict(interval_start=start, sc=sc) for start in calendar.starts(day) for sc in scs]
        terms = dict(market="DAM", node="HUB", supply_demand="SUPPLY", mw=5.0)
        publish("da-convergence-awards", [row | terms for row in rows])
        derive.catch_up()

    virtual(YESTERDAY, *SCS)
    virtual(DAY, *SCS[:4])
    assert (status(public, "dam-virtual"), entry(public, "dam-virtual")["missing"][0]["inputs"]) == ("upcoming", [])
    clock.set(last_at)
    virtual(DAY, SCS[4])
    assert status(public, "dam-virtual") == expected


def test_a_failed_run_does_not_put_its_forecast_on_time(public, operator, clock):
    act(operator, "track", obligations=["renewables-rt"])
    clock.set("2026-07-15T05:50Z")
    act(operator, "fail", market="HASP", start="2026-07-15T07:00Z", reason="No solution")
    assert entries(public, "renewables-rt")[0]["status"] == "failed_run"


def test_rows_are_read_again_only_for_the_period_that_changed(real_time, public):
    def reads():
        with CaptureQueriesContext(connection) as queries:
            entries(public, "rtd-public")
        return [query["sql"] for query in queries if "publishing_series" in query["sql"]]

    dispatch(0, "AB")
    assert reads()
    assert not reads()
    publish("lmp-rtd", prices(DAY + calendar.DAY, market="RTD")[:1], release_at=instant("2026-07-20T00:00Z"))
    results("ACME")
    assert not reads()
    dispatch(0, "C")
    assert reads()


def shortfalls(receipt):
    return [warning.message for warning in receipt.warnings if "less than expected" in warning.message]


@pytest.mark.parametrize("terms", [{}, {"dry_run": True}, {"release_at": instant("2026-07-14T19:45Z")}])
def test_a_receipt_names_the_owners_that_are_missing(terms):
    register(*SCS)
    (warning,) = shortfalls(results("ACME", **terms))
    assert "4 of 5: CORE, DUNE, ECHO, RIVAL" in warning


@pytest.mark.parametrize("terms", [{}, {"release_at": instant("2026-07-14T19:45Z")}])
def test_a_receipt_does_not_warn_of_the_last_part_or_of_a_correction(terms):
    register(*SCS)
    results("ACME", **terms)
    assert shortfalls(results(*SCS[1:], **terms)) == []
    assert shortfalls(publish("da-generation-results", awards(mw=5.0)[:1], reason="Fix", **terms)) == []


def test_a_receipt_warns_of_missing_intervals_blank_values_and_nodes(real_time):
    assert (
        "2026-07-16T05:00:00Z to 2026-07-16T07:00:00Z" in shortfalls(publish("da-generation-results", awards()[:22]))[0]
    )
    assert shortfalls(publish("demand-forecast", forecast(None)))
    assert shortfalls(dispatch(0, NODES)) == []
    assert shortfalls(dispatch(1, NODES[:995])) == []
    assert "994 of 995" in shortfalls(dispatch(2, NODES[:1]))[0]


def test_a_receipt_warns_when_other_nodes_take_the_place_of_the_last_runs(real_time):
    dispatch(0, NODES)
    (warning,) = shortfalls(dispatch(1, [*NODES[100:], *(f"NEW{number}" for number in range(100))], dry_run=True))
    assert "100 of 1,000: N0000" in warning


def test_a_run_with_every_node_of_the_last_is_cleared_without_reading_that_one(real_time):
    dispatch(0, NODES)
    with CaptureQueriesContext(connection) as queries:
        assert shortfalls(dispatch(1, [*NODES, "NEW"])) == []
    assert not [query for query in queries if "FROM publishing_runblock" in query["sql"]]


def test_results_with_every_owner_of_the_day_before_are_cleared_without_reading_that_day(monkeypatch):
    results(*SCS[1:], day=YESTERDAY)
    read, days_read = store.read, set()

    def noting(report, selection, *rest):
        days_read.update(selection.dates)
        return read(report, selection, *rest)

    monkeypatch.setattr(store, "read", noting)
    assert shortfalls(results(*SCS, dry_run=True)) == []
    assert YESTERDAY not in days_read
    (warning,) = shortfalls(results(*SCS[:-1], dry_run=True))
    assert "1 of 4: ECHO" in warning


def test_a_total_that_is_withheld_for_privacy_is_not_owed(public, operator):
    track_only(operator, "dam-public", "load-resource-schedules")
    results("ACME")
    derive.catch_up()
    assert stored("load-resource-schedules").is_empty()
    assert [missing["market"] for missing in entry(public, "dam-public")["missing"]] == ["RUC"]


def test_a_withheld_total_does_not_meet_the_deadline_for_the_rest_that_still_wait(public, operator, clock):
    def is_missing():
        return "DAM" in [missing["market"] for missing in entry(public, "dam-public")["missing"]]

    track_only(operator, "dam-public", "load-resource-schedules")
    results(*SCS)
    publish("da-demand-results", awards("ACME", "ACME_LOAD"))
    act(operator, "hold-run", market="DAM", date=str(DAY), reason="Checking")
    derive.catch_up()
    tick(clock, AFTER)
    assert is_missing()
    act(operator, "resume-run", market="DAM", date=str(DAY))
    run_tasks()
    assert not is_missing()


def test_the_page_gives_all_that_is_missing_on_the_markets_clock(client, operator, clock):
    act(operator, "track", obligations=["dam-sc"])
    publish("da-generation-results", awards()[:22])
    client.force_login(operator.user)
    page = client.get(f"/timeline/?date={DAY}&obligation=dam-sc").text
    assert "Missing da-generation-results DAM (15 Jul 2026, 22:00" in page
    assert page.count("<li>Missing ") == 10
