from datetime import date, timedelta

import pytest

from participants.ads import tasks
from participants.ads.models import Instruction
from publishing import calendar
from publishing.access import accounts
from publishing.access.models import AuditEvent
from publishing.repairs import withdrawal
from publishing.staging.release import release_due
from publishing.timeline import arrivals
from tests.participants.ads.steps import HOUR, TIE, URL, answer, before, hasp_rows, instruct, listed, result
from tests.publishing.access.steps import bearer, browser
from tests.support import body, csv_rows, json_rows, publish, stored

CORRECTED = {"reason": "Corrected"}


@pytest.fixture
def sam(acme_sender):
    """It is 60 minutes before the hour, and ACME is asked for 100 MW against 80 scheduled."""
    instruct(100, 80)
    return acme_sender


def change(client, **fields):
    url = f"{URL}{Instruction.objects.get(resource=TIE).pk}/change/"
    return client.post(url, {"reason": "Sam rang", **fields}, "application/json")


@pytest.mark.parametrize(
    ("dot", "supplemental", "threshold", "statuses"),
    [
        (100, 20, 100, {0: "DECLINED", 90: "PARTIALLY_ACCEPTED", 80: "PARTIALLY_ACCEPTED", 100: "ACCEPTED"}),
        (60, -20, 80, {80: "DECLINED", 0: "DECLINED", 70: "PARTIALLY_ACCEPTED", 60: "ACCEPTED"}),
    ],
)
def test_the_manuals_answers(acme_sender, dot, supplemental, threshold, statuses):
    instruct(dot, 80)
    outcomes = answer(acme_sender, *({"accepted_mw": mw} for mw in [*statuses, threshold + 0.01, -1]))
    assert list(map(result, outcomes)) == [*((status, mw) for mw, status in statuses.items()), "A3", "A3"]
    [row] = listed(acme_sender)
    assert (row["scheduled_mw"], row["supplemental"], row["threshold_mw"]) == (80, supplemental, threshold)
    assert (row["accepted_mw"], row["answered_by"]) == (dot, "sam")


@pytest.mark.parametrize(
    ("dot", "spin", "non_spin", "load_following", "supplemental", "market_energy"),
    [
        (100, 0, 0, 0, 20, 20),
        (100, 5, 5, 0, 20, 10),
        (60, 0, 0, 0, -20, -20),
        (100, 5, 5, 5, 20, 5),
        (60, 0, 0, -5, -20, -15),
    ],
)
def test_the_manuals_parts_of_a_target(db, clock, dot, spin, non_spin, load_following, supplemental, market_energy):
    parts = dict(dot=dot, scheduled_mw=80, spin=spin, non_spin=non_spin, load_following=load_following)
    row = dict(interval_start=HOUR, market="RTD", sc="ACME", resource="ACME_1")
    publish("dispatch-instructions", [row | {name: float(mw) for name, mw in parts.items()}])
    assert stored("dispatch-instructions").select("supplemental", "market_energy").row(0) == (
        supplemental,
        market_energy,
    )


def test_actions_bad_items_and_a_dry_run(sam):
    bad = [{}, {"action": "MAYBE"}, {"action": []}, {"action": "ACCEPT", "accepted_mw": 1}, {"accepted_mw": "1"}]
    bad += [{"accepted_mw": float("nan")}, {"action": "ACCEPT", "colour": "red"}]
    unnamed = [{"resource": "OTHER"}, {"id": 1}, {"interval_start": "soon"}]
    outcomes = answer(sam, {"action": "ACCEPT"}, {"action": "UNDO"}, {"action": "DECLINE"}, *bad)
    assert list(map(result, outcomes)) == [("ACCEPTED", 100), ("OPEN", None), ("DECLINED", 0), *["A3"] * len(bad)]
    assert list(map(result, answer(sam, *({"action": "ACCEPT"} | each for each in unnamed)))) == ["A1"] * 3
    assert result(answer(sam, {"action": "ACCEPT"}, dry_run=True)[0]) == ("ACCEPTED", 100)
    assert result(listed(sam)[0]) == ("DECLINED", 0)


@pytest.mark.parametrize(("published", "closes"), [(60, 45), (47, 40)])
def test_the_window_is_fifteen_minutes_and_ends_by_forty_before_the_hour(acme_sender, clock, published, closes):
    clock.set(before(published))
    instruct(100, 80)
    clock.set(before(closes))
    assert result(answer(acme_sender, {"accepted_mw": 90})[0]) == ("PARTIALLY_ACCEPTED", 90)
    clock.set(before(closes, 1))
    tasks.run_instructions()
    assert result(answer(acme_sender, {"action": "UNDO"})[0]) == "A4"
    assert result(listed(acme_sender)[0]) == ("PARTIALLY_ACCEPTED", 90)


def test_silence_times_out_as_accepted_with_or_without_a_worker(sam, clock):
    def reported():
        tasks.run_instructions()
        return result(json_rows(sam, "/api/v1/cmri/intertie-instructions.json")[0])

    answer(sam, {"action": "DECLINE"})
    assert reported() == ("DECLINED", 0)
    answer(sam, {"action": "UNDO"})
    clock.set(before(45))
    with arrivals.arriving():
        clock.set(before(45, 1))
        assert reported() == ("OPEN", None)
    assert result(listed(sam)[0]) == ("TIMED_OUT", 100)
    assert reported() == ("TIMED_OUT", 100)


def test_an_operator_changes_an_answer_until_forty_before_and_downloads_it(sam, operator, clock):
    clock.set(before(40))
    tasks.run_instructions()
    assert result(change(operator, accepted_mw=90, reason=" ").json()) == "A6"
    assert result(change(operator, accepted_mw=101).json()) == "A3"
    assert result(change(operator, accepted_mw=90).json()) == ("PARTIALLY_ACCEPTED", 90)
    assert change(operator, mw=1).status_code == 400
    assert change(sam, accepted_mw=0).status_code == 403
    clock.set(before(40, 1))
    assert result(change(operator, action="DECLINE").json()) == "A6"
    [row] = csv_rows(operator.get("/api/v1/ads/instructions.csv?interval_start=2026-07-16T13:00Z"))
    assert (row["sc"], row["accepted_mw"], row["answered_by"]) == ("ACME", "90", "ISO")
    assert csv_rows(operator.get("/api/v1/ads/instructions.csv?date=2026-07-01")) == []
    event = AuditEvent.objects.get(action="change answer")
    assert (event.actor, event.owners) == ("olive", ["sc:ACME"])


def test_only_hourly_blocks_that_are_neither_dynamic_nor_variable_take_an_answer(acme_sender):
    terms = dict(interval_start="2020-01-01T08:00Z", sc="ACME", resource_type="TIE")
    publish("master-file-resources", [terms | dict(resource="DYNAMIC", energy_product_type="DYNAMIC")])
    forecast = dict(interval_start=HOUR, market="HASP", sc="ACME", resource="WINDY", forecast_type="LOCKED", mw=70.0)
    publish("ver-forecast", [forecast])
    others = hasp_rows(60, resource="DYNAMIC") + hasp_rows(60, resource="WINDY")
    others += hasp_rows(60, resource="ADVISORY", binding="N") + hasp_rows(60, resource="UNIT", effective_intertie="")
    publish("hasp-schedules", others)
    tasks.run_instructions()
    rows = {row["resource"]: (row["status"], row["scheduled_mw"], row["follow_dot"]) for row in listed(acme_sender)}
    assert rows == {
        "ADVISORY": ("ACKNOWLEDGED", 0, False),
        "DYNAMIC": ("ACKNOWLEDGED", 0, False),
        "WINDY": ("ACKNOWLEDGED", 70, True),
    }
    outcomes = answer(acme_sender, *({"resource": name, "action": "DECLINE"} for name in [*rows, "UNIT"]))
    assert list(map(result, outcomes)) == ["A1"] * 4


def test_a_real_time_self_schedule_takes_the_place_of_the_day_ahead_schedule(acme_sender, clock):
    clock.set(before(80))
    terms = dict(sc="ACME", resource=TIE, resource_type="TIE", direction="I", pmin=0.0, pmax=200.0)
    publish("master-file-resources", [terms | dict(interval_start="2020-01-01T08:00Z")])
    own = [{"interval_start": HOUR.isoformat(), "type": "PT", "mw": 70}]
    bid = {"market": "RTM", "trade_date": "2026-07-16", "resource": TIE, "self_schedules": own}
    sent = acme_sender.post("/api/v1/sibr/bids/", {"sc": "ACME", "bids": [bid]}, "application/json")
    clock.set(before(50))
    instruct(100, 80)
    assert [(row["scheduled_mw"], row["supplemental"]) for row in listed(acme_sender)] == [(70, 30)], sent.text


def test_the_delta_is_from_the_hour_before(sam, clock):
    clock.advance(calendar.HOUR)
    instruct(60, 80, hour=HOUR + calendar.HOUR)
    assert [row["supplemental_delta"] for row in listed(sam)] == [None, -40]


def test_held_results_instruct_nobody_until_they_are_released(acme_sender, clock):
    instruct(100, terms={"release_at": before(50)})
    assert listed(acme_sender) == []
    clock.set(before(50))
    release_due()
    tasks.run_instructions()
    assert [row["issued_at"] for row in listed(acme_sender)] == ["2026-07-16T12:10:00Z"]


def test_a_corrected_target_is_asked_again_while_there_is_time(sam, clock):
    answer(sam, {"action": "ACCEPT"})
    clock.set(before(44))
    instruct(50, sc="RIVAL", resource="RIVAL_I")
    assert result(listed(sam)[0]) == ("ACCEPTED", 100)
    instruct(120, terms=CORRECTED)
    assert result(listed(sam)[0]) == ("OPEN", None)
    assert result(answer(sam, {"action": "ACCEPT"})[0]) == ("ACCEPTED", 120)
    clock.set(before(10))
    instruct(130, terms=CORRECTED)
    assert result(listed(sam)[0]) == ("PARTIALLY_ACCEPTED", 120)


def test_withdrawn_results_withdraw_the_instruction(acme_sender):
    withdrawal.withdraw(instruct(100).publications, reason="Wrong", submitter="test")
    tasks.run_instructions()
    assert result(listed(acme_sender)[0]) == ("WITHDRAWN", None)
    assert result(answer(acme_sender, {"action": "ACCEPT"})[0]) == "A1"
    instruct(90)
    assert result(answer(acme_sender, {"action": "ACCEPT"})[0]) == ("ACCEPTED", 90)


def test_both_repeated_hours_have_their_own_instruction(acme_sender, clock):
    for hour in calendar.starts(date(2026, 11, 1))[1:3]:
        clock.set(hour - timedelta(minutes=50))
        instruct(100, hour=hour)
    rows = json_rows(acme_sender, f"{URL}?date=2026-11-01&limit=1")
    assert [(row["hour_ending"], row["status"]) for row in rows] == [(2, "TIMED_OUT"), (25, "OPEN")]


def test_history_and_an_installation_that_only_publishes_get_no_instructions(acme, caller):
    instruct(100)
    assert not Instruction.objects.exists()
    caller("sam", submits=["sc:ACME"])
    tasks.run_instructions()
    instruct(100, hour=HOUR - calendar.DAY)
    assert [instruction.interval_start for instruction in Instruction.objects.all()] == [HOUR]


def test_looking_is_not_answering(sam, acme, operator, public):
    request = {"sc": "ACME", "answers": [{"id": listed(acme)[0]["id"], "action": "DECLINE"}]}
    clients = [public, acme, bearer(accounts.new_token(sam.user)), operator]
    assert [client.post(URL, request, "application/json").status_code for client in clients] == [401, 403, 403, 403]
    assert "Decline all" not in acme.get("/submit/dispatch/").text
    assert result(listed(acme)[0]) == ("OPEN", None)


def test_a_rival_learns_nothing(acme_sender, rival_sender):
    def told(number):
        urls = [URL, f"{URL}?sc=ACME", "/api/v1/ads/instructions.csv", "/api/v1/cmri/intertie-instructions.csv"]
        urls += ["/api/v1/publications/", "/submit/dispatch/", f"/submit/dispatch/{number}/"]
        replies = [rival_sender.get(url) for url in urls]
        by_id = {"id": number, "resource": None, "interval_start": None}
        sent = answer(rival_sender, {"action": "DECLINE"}, by_id | {"action": "DECLINE"}, sc="RIVAL")
        return [(reply.status_code, body(reply)) for reply in replies], sent

    unaware = told(2**40)
    instruct(100, 80)
    [outcome] = answer(acme_sender, {"accepted_mw": 90})
    tasks.run_instructions()
    assert told(outcome["id"]) == unaware
    assert browser(rival_sender.user).post(f"/submit/dispatch/{outcome['id']}/change/").status_code == 403
    assert result(listed(acme_sender)[0]) == ("PARTIALLY_ACCEPTED", 90)


def test_the_pages_answer_change_and_show_the_history(sam, operator):
    page = f"/submit/dispatch/{listed(sam)[0]['id']}/"
    coordinator = browser(sam.user)
    assert "is 500, and must be from 0" in coordinator.post(f"{page}answer/", dict(sc="ACME", accepted_mw=500)).text
    assert "now declined" in coordinator.post(f"{page}answer/", dict(sc="ACME", action="DECLINE"), follow=True).text
    changed = browser(operator.user).post(f"{page}change/", dict(accepted_mw=90, reason="<b>Sam rang"), follow=True)
    assert "now partially accepted" in changed.text
    assert "&lt;b&gt;Sam rang" in coordinator.get(page).text
