from datetime import timedelta

import pytest
from django.urls import reverse
from django_otp.plugins.otp_totp.models import TOTPDevice

from publishing.access import accounts
from tests.publishing.access.steps import NEW_PASSWORD, PASSWORD, browser, is_signed_in, link_in, sign_in
from tests.support import run

CHOSEN = {"new_password1": NEW_PASSWORD, "new_password2": NEW_PASSWORD}


@pytest.fixture(autouse=True)
def site_address(settings):
    settings.GRIDPOST_SITE_URL, settings.ALLOWED_HOSTS = "https://results.example", ["*"]


def ask(email="ALICE@acme.example", **extra):
    return browser().post(reverse("password_reset"), {"email": email}, **extra)


def choose(client, link):
    """Whether the link was taken."""
    opened = client.get(link)
    return opened.status_code == 302 and client.post(opened.url, CHOSEN).status_code == 302


def test_a_reset_sets_the_password_lifts_a_lockout_and_ends_sessions(alice, public, mailoutbox):
    earlier = browser(alice)
    for _ in range(5):
        sign_in(public, password="wrong")
    ask()
    assert choose(public, link_in(mailoutbox[0]))
    assert (is_signed_in(earlier), is_signed_in(public)) == (False, False)
    sign_in(public, password=NEW_PASSWORD)
    assert is_signed_in(public)


def test_the_link_ignores_the_host_header(alice, mailoutbox):
    ask(headers={"Host": "evil.example", "X-Forwarded-Host": "evil.example"})
    assert link_in(mailoutbox[0]).startswith("https://results.example/accounts/reset/")


def test_without_a_site_address_no_link_is_sent(alice, settings, mailoutbox):
    settings.GRIDPOST_SITE_URL = ""
    assert b"Ask the market operator" in ask().content
    assert not mailoutbox


def test_the_reply_does_not_tell_whether_an_account_has_the_address(alice, mailoutbox):
    known, unknown = ask(follow=True), ask("nobody@acme.example", follow=True)
    assert known.redirect_chain == unknown.redirect_chain
    assert list(map(str, known.context["messages"])) == list(map(str, unknown.context["messages"])) != []
    assert len(mailoutbox) == 1


def test_a_link_works_once_and_for_two_hours(alice, clock):
    used = run("user", "reset", "alice").strip()
    assert [choose(browser(), used), choose(browser(), used)] == [True, False]
    late = run("user", "reset", "alice").strip()
    clock.advance(timedelta(hours=2, seconds=1))
    assert not choose(browser(), late)


def test_a_mailbox_cannot_be_flooded(alice, mailoutbox, clock):
    for _ in range(5):
        ask()
    assert len(mailoutbox) == 3
    clock.advance(timedelta(hours=1))
    ask()
    assert len(mailoutbox) == 4


def test_an_account_with_no_password_cannot_be_given_one_by_email(db, mailoutbox):
    accounts.add_user("script", email="script@acme.example")
    ask("script@acme.example")
    assert not mailoutbox


def test_a_reset_is_no_way_round_totp(alice, public):
    TOTPDevice.objects.create(user=alice)
    assert choose(public, run("user", "reset", "alice").strip())
    sign_in(public, password=NEW_PASSWORD)
    assert not is_signed_in(public)


def test_changing_the_password_takes_the_old_one_and_ends_other_sessions(alice):
    here, elsewhere = browser(alice), browser(alice)
    assert here.post(reverse("password_change"), {"old_password": "wrong", **CHOSEN}).status_code == 200
    here.post(reverse("password_change"), {"old_password": PASSWORD, **CHOSEN})
    assert (is_signed_in(here), is_signed_in(elsewhere)) == (True, False)


@pytest.mark.parametrize(("password", "email"), [("wrong", "alice@acme.example"), (PASSWORD, "new@acme.example")])
def test_changing_the_email_address_takes_the_password(alice, password, email):
    browser(alice).post(reverse("email_change"), {"email": "new@acme.example", "password": password})
    alice.refresh_from_db()
    assert alice.email == email
