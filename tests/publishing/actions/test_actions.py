from datetime import date

import pytest
from django.core.management import CommandError

from publishing import calendar
from publishing.access.models import AuditEvent
from publishing.api.actions import ACTIONS
from publishing.support.faults import Refused
from tests.publishing.timeline.support import act, entries, entry, hand_in, table, tick, track_only
from tests.support import DAY, instant, json_rows, prices, publish, run, stored

NOON_HOUR = instant("2026-07-14T19:00Z"), instant("2026-07-14T20:00Z")
NOTICES = "/api/v1/cmri/timing-waiver-notices.json"


@pytest.fixture(autouse=True)
def morning_before(clock, operator):
    clock.set("2026-07-14T16:00Z")
    track_only(operator, "dam-public", "lmp-dam")


@pytest.fixture
def draft():
    return publish("lmp-dam", prices(), release_at=instant("2026-07-14T19:00Z")).outcomes[0].draft.pk


def audited(action):
    return list(AuditEvent.objects.filter(action=action).values_list("actor", flat=True))


def test_only_operators_can_act_or_list_drafts(public, acme):
    for client, status in ((public, 401), (acme, 403)):
        for name in ACTIONS:
            act(client, name, status)
        assert client.get("/api/v1/timeline/drafts/").status_code == status
    assert audited("refused").count("alice") == len(ACTIONS) + 1


def test_a_held_draft_stays_back_until_it_is_resumed(operator, clock, draft):
    act(operator, "hold", drafts=[draft], reason="Checking")
    tick(clock, "2026-07-14T19:30Z")
    assert stored("lmp-dam").is_empty()
    assert [(row["draft"], row["status"]) for row in json_rows(operator, "/api/v1/timeline/drafts/")] == [
        (draft, "held")
    ]
    run("timeline", "resume", draft)
    tick(clock, "2026-07-14T19:31Z")
    assert stored("lmp-dam").height == 24
    assert audited("hold") == ["olive"]
    assert audited("resume")[0].endswith("(command line)")


def test_release_is_refused_before_the_embargo_and_immediate_after_it(operator, clock, draft):
    assert "under embargo until 2026-07-14T17:00:00Z" in act(operator, "release", 400, drafts=[draft])
    assert (stored("lmp-dam").height, audited("refused"), audited("release")) == (0, ["olive"], [])
    clock.set("2026-07-14T17:00Z")
    assert act(operator, "release", drafts=[draft]) == "Released 1 draft."
    assert stored("lmp-dam").height == 24
    assert "no longer waiting" in act(operator, "release", 400, drafts=[draft])


def test_a_cancelled_draft_is_never_published(clock, draft):
    assert f"Draft {draft}: lmp-dam" in run("timeline", "drafts")
    run("timeline", "cancel", draft, "--reason", "Wrong file")
    tick(clock, "2026-07-14T19:30Z")
    assert (stored("lmp-dam").height, run("timeline", "drafts")) == (0, "")


def test_a_withdrawal_hides_the_rows_and_is_announced(operator, public, clock):
    clock.set("2026-07-14T19:00Z")
    sequence = publish("lmp-dam", prices()).publications[0].sequence
    act(operator, "withdraw", publications=[sequence], reason="Test data")
    assert stored("lmp-dam").is_empty()
    (message,) = json_rows(public, "/api/v1/oasis/system-messages.json")
    assert message["message"] == f"Publication {sequence} of lmp-dam was withdrawn: Test data"


def test_messages_posted_at_one_instant_are_all_kept(operator, public):
    act(operator, "message", text="First\r\nline two")
    run("timeline", "message", "Second")
    act(operator, "message", text="Third", severity="Emergency")
    found = {row["message"]: row["severity"] for row in json_rows(public, "/api/v1/oasis/system-messages.json")}
    assert found == {"First\nline two": "Normal", "Second": "Normal", "Third": "Emergency"}


def test_a_waiver_posts_its_notice_to_coordinators_only(operator, public, acme, rival, clock):
    act(operator, "waive", obligation="dam-public", date=str(DAY), reason="Telecom fault", duration="Two hours")
    clock.set("2026-07-14T21:00Z")
    assert entry(public, "dam-public")["status"] == "waived"
    (notice,) = json_rows(acme, NOTICES)
    expected = {"action": "WAIVED", "original_due": "2026-07-14T20:00:00Z", "reason": "Telecom fault"}
    assert notice.items() >= {**expected, "expected_duration": "Two hours", "clause": "6.5.3.2.2"}.items()
    assert json_rows(rival, NOTICES) == [notice]
    assert public.get(NOTICES).status_code == 401


def test_a_move_shifts_each_period_named_and_posts_the_replacement(operator, public, acme):
    span = {"start": "2026-07-15T07:00Z", "end": "2026-07-15T09:00Z"}
    act(operator, "move", obligation="hasp-public", minutes=10, reason="Slow solve", **span)
    first, second, third = entries(public, "hasp-public")[:3]
    assert (first["moved_from"], first["due"]) == ("2026-07-15T06:20:00Z", "2026-07-15T06:30:00Z")
    assert (second["due"], third["due"], third["moved_from"]) == ("2026-07-15T07:30:00Z", "2026-07-15T08:20:00Z", None)
    assert json_rows(acme, NOTICES)[0]["new_due"] == "2026-07-15T06:30:00Z"


@pytest.mark.parametrize(("action", "fields"), [("waive", {}), ("move", {"to": "2026-07-14T23:00Z"})])
def test_lateness_cannot_be_excused_after_the_data_came(operator, public, clock, action, fields):
    clock.set("2026-07-14T21:00Z")
    publish("lmp-dam", prices() + prices(market="RUC"))
    clock.set("2026-07-14T22:00Z")
    act(operator, action, obligation="dam-public", date=str(DAY), reason="Hindsight", **fields)
    assert entry(public, "dam-public")["status"] == "late"


def fail(operator, market, expect=200):
    return act(operator, "fail", expect, market=market, start="2026-07-14T19:10Z", reason="No solution")


def test_prices_of_a_failed_hasp_run_are_never_backfilled(operator, public, clock):
    act(operator, "track", obligations=["hasp-public", "hasp-sc"])
    waiting = hand_in(table("lmp-hasp", "HASP", *NOON_HOUR), release_at=instant("2026-07-14T18:15Z"))
    clock.set("2026-07-14T18:00Z")
    fail(operator, "HASP")
    tick(clock, "2026-07-14T18:30Z")
    assert "never backfilled" in json_rows(operator, "/api/v1/timeline/drafts/")[0]["refusal"]
    act(operator, "release", 400, drafts=[waiting.outcomes[0].draft.pk])
    for slug in ("lmp-hasp", "hasp-schedule-prices"):
        with pytest.raises(Refused, match="never backfilled"):
            hand_in(table(slug, "HASP", *NOON_HOUR), reason="Found them")
    assert stored("lmp-hasp").is_empty()
    failed = [row for row in entries(public, "hasp-public,hasp-sc", date(2026, 7, 14)) if row["status"] == "failed_run"]
    assert [row["period_start"] for row in failed] == ["2026-07-14T19:00:00Z"] * 2
    assert "No solution" in json_rows(public, "/api/v1/oasis/system-messages.json")[0]["message"]


def test_after_a_failed_run_other_hours_schedules_and_administrative_prices_still_load(operator, clock):
    clock.set("2026-07-14T19:30Z")
    fail(operator, "HASP")
    fail(operator, "RTD")
    next_hour = table("lmp-hasp", "HASP", NOON_HOUR[1], NOON_HOUR[1] + calendar.HOUR)
    receipt = hand_in(next_hour, table("hasp-schedules", "HASP", *NOON_HOUR), table("lmp-rtd", "RTD", *NOON_HOUR))
    assert len(receipt.publications) == 3


def test_a_hasp_run_cannot_fail_before_it_runs_or_with_its_prices_out(operator, clock):
    assert "has not run" in fail(operator, "HASP", 400)
    clock.set("2026-07-14T18:00Z")
    hand_in(table("lmp-hasp", "HASP", *NOON_HOUR))
    assert "Withdraw them first" in fail(operator, "HASP", 400)


WAIVER = {"obligation": "dam-public", "date": "2026-07-15", "reason": "Why"}


@pytest.mark.parametrize(
    ("action", "fields", "complaint"),
    [
        ("hold", {"drafts": [999], "reason": "Why"}, "no draft 999"),
        ("hold", {"drafts": [], "reason": "Why"}, "at least one"),
        ("hold", {"drafts": ["x"], "reason": "Why"}, "drafts"),
        ("withdraw", {"publications": [10**30], "reason": "Why"}, "publications"),
        ("message", {"text": "bell\x07"}, "control character"),
        ("message", {"text": "null\x00"}, "text"),
        ("message", {"text": "Hello", "severty": "Urgent"}, "no field 'severty'"),
        ("waive", {**WAIVER, "reason": " "}, "reason"),
        ("waive", {**WAIVER, "obligation": "dam"}, "Choices: demand-7da"),
        ("waive", {**WAIVER, "obligation": "contingency"}, "event-driven"),
        ("waive", {**WAIVER, "start": "2026-07-15T07:00Z"}, "either date"),
        ("waive", {"obligation": "rtd-sc", "start": "2026-07-15T07:00", "reason": "Why"}, "with an offset"),
        ("waive", {"obligation": "els", "start": "2026-01-01T00Z", "end": "2999-01-01T00Z", "reason": "W"}, "periods"),
        ("move", WAIVER, "either the new deadline"),
        ("move", {**WAIVER, "to": "2026-07-14T15:00Z"}, "that is past"),
        ("move", {**WAIVER, "obligation": "base-tests", "minutes": 5}, "Give a step"),
        ("nothing", {"obligation": "dam-public", "date": "2026-07-15", "reports": ["lmp-rtd"]}, "no report 'lmp-rtd'"),
        ("track", {"obligations": ["dam-public"], "without": ["lmp-rtd"]}, "no report 'lmp-rtd'"),
    ],
)  # fmt: skip
def test_bad_input_is_explained_and_changes_nothing(operator, public, action, fields, complaint):
    assert complaint in act(operator, action, 400, **fields)
    assert json_rows(operator, "/api/v1/publications/") == []
    assert entry(public, "dam-public")["status"] == "upcoming"


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["release", "x"], "drafts: A valid integer"),
        (["show", "dam"], "no obligation 'dam'"),
        (["diff", 9], "no publication"),
    ],
)
def test_the_command_fails_with_a_message(arguments, complaint):
    with pytest.raises(CommandError, match=complaint):
        run("timeline", *arguments)
