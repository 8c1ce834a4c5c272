from datetime import timedelta

from publishing.access import tasks, trail
from publishing.access.models import AuditEvent
from tests.publishing.access.steps import RESULTS, browser, owners_read, sign_in
from tests.support import run


def counted():
    return list(AuditEvent.objects.order_by("pk").values_list("address", "times"))


def test_repeated_anonymous_refusals_share_a_row_for_each_caller_and_day(public, clock):
    for address in ["192.0.2.1"] * 3 + ["192.0.2.2", "2001:db8::1", "2001:db8::2"]:
        clock.advance(timedelta(minutes=1))
        owners_read(public, REMOTE_ADDR=address)
    clock.advance(timedelta(days=1))
    owners_read(public, REMOTE_ADDR="192.0.2.1")
    assert counted() == [("192.0.2.1", 3), ("192.0.2.2", 1), ("2001:db8::1", 2), ("192.0.2.1", 1)]
    first = AuditEvent.objects.earliest("pk")
    assert first.last_at - first.at == timedelta(minutes=2)


def test_varying_the_request_makes_no_new_row(public):
    for number in range(3):
        public.get(f"{RESULTS}?sc=N{number}")
        public.generic(f"M{number}", f"/api/v1/tokens/{number}/", headers={"Authorization": f"Bearer {number}"})
        sign_in(public, f"nobody{number}")
    assert [times for _, times in counted()] == [3, 3, 3]


def test_an_accounts_refusals_are_kept_apart(alice):
    for _ in range(2):
        owners_read(browser(alice), "sc=RIVAL")
    assert AuditEvent.objects.filter(action="refused").count() == 2


def test_everything_is_kept_unless_a_retention_is_set(public, clock, settings, monkeypatch):
    monkeypatch.setattr(trail, "TRIM_AT_ONCE", 2)
    for _ in range(5):
        owners_read(public)
        clock.advance(timedelta(days=1000))
    tasks.trim_audit_trail()
    assert "Events: 5, since 2026-07-16T12:00:00Z" in run("audit")
    settings.GRIDPOST_AUDIT_DAYS = 2000
    tasks.trim_audit_trail(), tasks.trim_audit_trail()
    left = AuditEvent.objects.order_by("pk").values_list("action", "rows")
    assert list(left) == [("refused", None), ("refused", None), ("trail trimmed", 2), ("trail trimmed", 1)]
    assert "for 2,000 days" in run("audit")
