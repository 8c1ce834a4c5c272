from datetime import timedelta

import pytest
from axes.models import AccessAttempt
from django.urls import reverse

from publishing.access.models import AuditEvent
from tests.publishing.access.steps import PASSWORD, browser, is_signed_in, owners_read, sign_in


def guess(times, name="alice", **extra):
    return [sign_in(browser(), name, "a wrong guess", **extra).status_code for _ in range(times)]


def test_a_session_reads_until_it_signs_out(alice, results, public):
    assert sign_in(public).status_code == 302
    assert owners_read(public) == {"ACME"}
    public.post(reverse("logout"))
    assert owners_read(public) == 401


def test_a_session_ends_after_twelve_hours(alice, public, clock):
    sign_in(public)
    clock.advance(timedelta(hours=11, minutes=59))
    assert is_signed_in(public)
    clock.advance(timedelta(minutes=2))
    assert not is_signed_in(public)


@pytest.mark.parametrize(("asked", "goes_home"), [("/cmri/x/?date=1", False), ("https://elsewhere.example/", True)])
def test_it_returns_only_to_this_site(alice, public, settings, asked, goes_home):
    response = public.post(reverse("login"), {"username": "alice", "password": PASSWORD, "next": asked})
    assert response.url == (settings.LOGIN_REDIRECT_URL if goes_home else asked)


def test_unknown_and_disabled_accounts_are_told_the_same_as_a_wrong_password(alice, public):
    wrong, unknown = sign_in(public, "alice", "wrong"), sign_in(public, "nobody")
    alice.is_active = False
    alice.save()
    replies = [wrong, unknown, sign_in(public)]
    assert {tuple(reply.context["form"].non_field_errors()) for reply in replies} == {
        ("That name and password do not match an account.",)
    }


@pytest.mark.parametrize("name", ["alice", "nobody"])
def test_the_fifth_failure_locks_a_name_out_whether_or_not_it_exists(alice, name):
    assert guess(5, name) == [200, 200, 200, 200, 429]


def test_a_lockout_refuses_the_right_password_until_it_lapses(alice, public, clock):
    guess(5)
    clock.advance(timedelta(minutes=14))
    refused = sign_in(public, headers={"X-Requested-With": "XMLHttpRequest"})
    assert (refused.status_code, refused["Retry-After"]) == (429, "900")
    assert "Access-Control-Allow-Origin" not in refused
    assert not is_signed_in(public)
    clock.advance(timedelta(minutes=2))
    assert sign_in(public).status_code == 302


def test_changing_browser_or_claiming_an_address_does_not_dodge_a_lockout(alice, public):
    guess(5)
    assert sign_in(public, headers={"User-Agent": "other", "X-Forwarded-For": "198.51.100.9"}).status_code == 429


def test_a_stranger_cannot_lock_someone_out_from_elsewhere(alice, public):
    guess(5, REMOTE_ADDR="203.0.113.5")
    assert sign_in(public).status_code == 302


def test_guessing_from_many_addresses_leaves_one_try_at_each(alice, public, settings):
    settings.GRIDPOST_LOCKOUT_FAILURES = 2
    for n in range(10):
        guess(2, REMOTE_ADDR=f"203.0.113.{n}")
    assert guess(1, REMOTE_ADDR="203.0.113.99") == [429]
    assert sign_in(public).status_code == 302


def test_sign_ins_and_failures_are_audited_without_what_was_typed(alice, public):
    guess(1), guess(1, "my-password-in-the-wrong-box"), sign_in(public)
    events = AuditEvent.objects.filter(action__startswith="sign").order_by("pk")
    assert list(events.values_list("actor", "address", "action", "detail", "owners")) == [
        ("", "127.0.0.1", "sign-in failed", "account alice", ["sc:ACME"]),
        ("", "127.0.0.1", "sign-in failed", "no such account", []),
        ("alice", "127.0.0.1", "signed in", "", ["sc:ACME"]),
    ]
    assert "a wrong guess" not in AccessAttempt.objects.get().post_data


@pytest.mark.parametrize("name", ["nul\x00", "x" * 5000, "", "<b>"])
def test_an_odd_name_is_only_a_failed_sign_in(public, name):
    response = sign_in(public, name)
    assert response.status_code == 200
    assert b"<b>" not in response.content
