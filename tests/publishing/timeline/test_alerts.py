import smtplib
from datetime import timedelta

import pytest
from django.core.mail import EmailMessage

from publishing.models import DraftPart
from publishing.timeline.alerts import raise_alert
from tests.publishing.timeline.support import act, run_tasks, tick, track_only
from tests.support import DAY, instant, prices, publish


@pytest.fixture(autouse=True)
def morning_before(clock, operator):
    clock.set("2026-07-14T18:00Z")
    track_only(operator, "dam-public", "lmp-dam")


def subjects(outbox):
    return [message.subject.removeprefix("[Gridpost] ") for message in outbox]


def day_ahead(**terms):
    return publish("lmp-dam", prices() + prices(market="RUC"), **terms)


def record(client):
    rows = client.get("/api/v1/timeline/record/").json()["rows"]
    return {row.pop("obligation"): {name: count for name, count in row.items() if count} for row in rows}


def test_one_alert_before_the_deadline_and_one_when_it_passes(clock, outbox, caplog, public):
    seen = []
    for time in ("19:29", "19:30", "19:45", "20:00", "20:00:01", "20:30"):
        tick(clock, f"2026-07-14T{time}Z")
        seen.append(len(outbox))
    assert seen == [0, 1, 1, 1, 2, 2]
    assert subjects(outbox) == ["Due soon: dam-public for 2026-07-15", "Overdue: dam-public for 2026-07-15"]
    assert "lmp-dam DAM" in outbox[1].body
    assert caplog.text.count("Overdue: dam-public") == 1
    assert record(public) == {"dam-public": {"overdue": 1}}
    day_ahead()
    run_tasks()
    assert (len(outbox), record(public)) == (2, {"dam-public": {"late": 1}})


def test_no_alert_when_all_is_set_to_go_out_in_time(clock, outbox, public):
    day_ahead(release_at=instant("2026-07-14T19:55Z"))
    for time in ("19:40", "19:55", "20:10"):
        tick(clock, f"2026-07-14T{time}Z")
    assert (outbox, record(public)) == ([], {"dam-public": {"on_time": 1, "share_on_time": 1.0}})


def test_a_hold_placed_in_the_last_half_hour_is_warned_of(clock, outbox, operator):
    receipt = day_ahead(release_at=instant("2026-07-14T19:55Z"))
    tick(clock, "2026-07-14T19:40Z")
    act(operator, "hold", drafts=[outcome.draft.pk for outcome in receipt.outcomes], reason="Checking")
    tick(clock, "2026-07-14T19:41Z")
    assert "held past that" in outbox[0].body


def test_downtime_is_caught_up_in_order(clock, outbox):
    tick(clock, "2026-07-16T21:00Z")
    assert subjects(outbox) == [f"Overdue: dam-public for 2026-07-{day}" for day in (15, 16, 17)]


def test_a_flood_shares_one_email(clock, outbox):
    tick(clock, "2026-07-25T21:00Z")
    assert (subjects(outbox), outbox[0].body.count("Overdue")) == (["12 alerts"], 12)


def test_history_loaded_before_tracking_raises_nothing(clock, outbox):
    publish("lmp-dam", prices(DAY - timedelta(days=30))[:3])
    tick(clock, "2026-07-14T18:01Z")
    assert outbox == []


def test_an_early_day_ahead_market_brings_the_constraint_lists_forward(clock, outbox, operator):
    act(operator, "track", obligations=["constraints-post"])
    run_tasks()
    day_ahead()
    tick(clock, "2026-07-14T19:01Z")
    assert subjects(outbox) == ["Overdue: constraints-post for 2026-07-15"]


def test_a_moved_deadline_is_watched_at_its_new_time(clock, outbox, operator):
    act(operator, "move", obligation="dam-public", date=str(DAY), minutes=120, reason="Slow solve")
    tick(clock, "2026-07-14T21:00Z")
    assert outbox == []
    tick(clock, "2026-07-14T22:01Z")
    assert "2026-07-14T22:00:00Z" in outbox[0].body


def test_a_deadline_brought_forward_is_watched_too(clock, outbox, operator):
    act(operator, "move", obligation="dam-public", date=str(DAY), minutes=-60, reason="Holiday")
    tick(clock, "2026-07-14T19:01Z")
    assert subjects(outbox) == ["Overdue: dam-public for 2026-07-15"]


def test_a_withdrawal_reopens_a_met_deadline(clock, outbox, operator):
    first = day_ahead().publications[0]
    tick(clock, "2026-07-14T21:00Z")
    act(operator, "withdraw", publications=[first.sequence], reason="Test data")
    run_tasks()
    assert subjects(outbox) == ["Overdue: dam-public for 2026-07-15"]


def test_a_draft_refused_at_release_alerts_once(clock, outbox):
    day_ahead(release_at=instant("2026-07-14T19:00Z"))
    DraftPart.objects.update(payload=b"damaged")
    tick(clock, "2026-07-14T19:00Z")
    run_tasks()
    (message,) = outbox
    assert "refused at release" in message.subject


def test_email_is_retried_with_backoff_until_it_is_accepted(clock, outbox, monkeypatch):
    attempts = []

    def refuse(message):
        attempts.append(message)
        raise smtplib.SMTPServerDisconnected

    assert [raise_alert("inbox:a", "A file\nwas bad", "Line 3") for _ in range(2)] == [True, False]
    with monkeypatch.context() as patch:
        patch.setattr(EmailMessage, "send", refuse)
        for second in (0, 4, 5, 14):
            tick(clock, f"2026-07-14T18:00:{second:02}Z")
    assert (len(attempts), outbox) == (2, [])
    tick(clock, "2026-07-14T18:00:15Z")
    tick(clock, "2026-07-14T18:30Z")
    assert subjects(outbox) == ["A file was bad"]


def test_operators_are_emailed_when_nobody_is_named(operator, acme, mailoutbox):
    for client in (operator, acme):
        client.user.email = f"{client.user.username}@example.com"
        client.user.save()
    raise_alert("key", "Subject", "Body")
    run_tasks()
    assert mailoutbox[0].to == ["olive@example.com"]
