"""The conventions that every form shares, tried on the account's own forms."""

import re
from datetime import UTC, timedelta
from urllib.parse import unquote

import pytest
from django import forms
from django.conf import settings
from django.contrib.auth.models import User
from django.core.files.uploadedfile import SimpleUploadedFile
from django.http import QueryDict
from django.test import Client
from django.utils import timezone
from rest_framework.serializers import ValidationError

from publishing.access import accounts
from publishing.access.models import Entity, Invitation, Token
from publishing.support.faults import BadParameter, Refused
from publishing.web import tasks, wording
from publishing.web.forms import Form, Moment
from publishing.web.models import SentForm, UnsentForm
from tests.support import instant

PASSWORD = "a-test-password"
OWN_PAGE = {"Origin": "http://testserver"}


def token_in(reply):
    return re.findall(r'name="csrfmiddlewaretoken" value="(\w+)"', reply.text)[-1]


def sign_in(browser, name, following=""):
    fields = {"username": name, "password": PASSWORD, "csrfmiddlewaretoken": token_in(browser.get("/accounts/login/"))}
    return browser.post("/accounts/login/", fields | {"next": following}, follow=True)


def token_form(browser, label="nightly job"):
    return {"csrfmiddlewaretoken": token_in(browser.get("/accounts/")), "label": label, "days": "5"}


@pytest.fixture
def browser(db, clock):
    for name in ("alice", "bob"):
        accounts.add_user(name, password=PASSWORD, grants=["sc:ACME"])
    made = Client(enforce_csrf_checks=True)
    sign_in(made, "alice")
    return made


def test_a_reload_makes_no_second_token(browser):
    fields = token_form(browser)
    browser.post("/accounts/", fields)
    again = browser.post("/accounts/", fields, follow=True)

    assert Token.objects.count() == 1
    assert again.redirect_chain == [("/accounts/", 302)]
    assert "already sent" in again.text


def test_a_reload_makes_no_second_invitation(browser):
    User.objects.get(username="alice").grants.update(is_administrator=True)
    page = f"/accounts/entities/{Entity.objects.get().pk}/"
    fields = {"csrfmiddlewaretoken": token_in(browser.get(page)), "email": "new@example.com"}
    browser.post(page, fields)
    first = Invitation.objects.get()

    assert browser.post(page, fields).status_code == 302
    assert Invitation.objects.get().pk == first.pk


def test_the_same_words_on_a_fresh_page_or_other_words_on_the_same_page_act_again(browser):
    fields = token_form(browser)
    for sent in (fields, token_form(browser), fields | {"label": "another"}):
        browser.post("/accounts/", sent)

    assert Token.objects.count() == 3


def test_a_script_that_sends_the_cookies_token_acts_each_time(browser):
    fields = token_form(browser) | {"csrfmiddlewaretoken": browser.cookies[settings.CSRF_COOKIE_NAME].value}
    browser.post("/accounts/", fields)
    browser.post("/accounts/", fields)

    assert Token.objects.count() == 2


def test_a_form_that_was_refused_is_judged_again(browser):
    fields = token_form(browser, label="")
    browser.post("/accounts/", fields)

    assert "This field is required" in browser.post("/accounts/", fields).text


def sent_after_the_sign_in_ended(browser):
    fields = token_form(browser)
    del browser.cookies[settings.SESSION_COOKIE_NAME]
    refusal = browser.post("/accounts/", fields, headers=OWN_PAGE)
    assert not Token.objects.exists()
    return QueryDict(refusal["Location"].partition("?")[2])["next"]


def test_a_form_sent_after_the_sign_in_ended_is_offered_again(browser):
    review = sign_in(browser, "alice", sent_after_the_sign_in_ended(browser))
    assert '<form id="unsent" method="post" action="/accounts/"' in review.text
    assert not Token.objects.exists()

    browser.post("/accounts/", dict(re.findall(r'type="hidden" name="(\w+)" value="([^"]*)"', review.text)))
    assert Token.objects.get().label == "nightly job"


def test_the_next_person_at_the_browser_cannot_read_it(browser):
    assert "nightly job" not in sign_in(browser, "bob", sent_after_the_sign_in_ended(browser)).text


def test_forms_are_forgotten_in_time(browser, clock):
    browser.post("/accounts/tokens/none/revoke/", token_form(browser))
    following = sent_after_the_sign_in_ended(browser)
    clock.advance(timedelta(minutes=61))
    assert "nightly job" not in sign_in(browser, "alice", following).text

    browser.post("/accounts/", token_form(browser))
    tasks.forget_forms()
    assert (SentForm.objects.count(), UnsentForm.objects.count()) == (1, 0)
    clock.advance(timedelta(days=3))
    tasks.forget_forms()
    assert not SentForm.objects.exists()


def test_no_form_with_a_password_is_kept(browser):
    fields = token_form(browser) | {"email": "alice@example.com", "password": PASSWORD}
    del browser.cookies[settings.SESSION_COOKIE_NAME]
    browser.post("/accounts/email/", fields)

    assert not UnsentForm.objects.exists()


def test_a_form_from_before_a_new_sign_in_is_offered_again(browser):
    fields = token_form(browser)
    sign_in(browser, "alice")
    review = browser.post("/accounts/", fields, headers=OWN_PAGE)

    assert (review.status_code, Token.objects.count()) == (403, 0)
    assert 'name="label" value="nightly job"' in review.text


@pytest.mark.parametrize("headers", [{"Origin": "https://elsewhere.example"}, {"Origin": "null"}, {}])
def test_another_sites_form_is_never_offered(browser, headers):
    reply = browser.post("/accounts/", {"label": "planted", "days": "5"}, headers=headers)

    assert reply.status_code == 403
    assert "planted" not in reply.text


def test_opening_an_address_that_only_takes_forms_says_so(browser):
    reply = browser.get("/desk/drafts/hold/")

    assert (reply.status_code, reply["Allow"]) == (405, "POST")
    assert "only takes a form" in reply.text


class Load(Form):
    other_names = {"energy": "curve"}  # noqa: RUF012
    report = forms.CharField(required=False)
    curve = forms.CharField(required=False)
    release_at = Moment("Hold until", required=False)


@pytest.mark.parametrize(
    ("refusal", "errors"),
    [
        (Refused("Name one with --report."), {"report": ["Name one with “Report”."]}),
        (BadParameter("release_at", "release_at is too late."), {"release_at": ["“Hold until” is too late."]}),
        (ValidationError({"energy": [{"mw": ["Not a number."]}]}), {"curve": ["Not a number."]}),
        (Refused("It closed at 2026-07-15T17:00:00Z."), {"__all__": ["It closed at 15 Jul 2026, 10:00 PDT."]}),
    ],
)
def test_a_refusal_stands_beside_its_field_in_the_pages_words(refusal, errors):
    form = Load({})
    form.refuse(refusal)

    assert form.errors == errors


def test_an_agreement_covers_only_what_was_said():
    asking = Load({})
    assert asking.confirm([])
    assert not asking.confirm(["It goes out at once."])

    agreed = Load({"confirmed": asking.confirmation})
    assert agreed.confirm(["It goes out at once."])
    assert not agreed.confirm(["It goes out at once.", "It passes a hold."])


@pytest.mark.parametrize(
    ("moment", "typed"),
    [
        ("2026-12-25T09:00Z", "2026-12-25 01:00"),
        ("2026-11-01T08:30Z", "2026-11-01 01:30-07:00"),
        ("2026-11-01T09:30Z", "2026-11-01 01:30-08:00"),
        ("2026-11-01T10:00:07Z", "2026-11-01 02:00:07"),
    ],
)
def test_a_time_is_shown_as_it_can_be_typed(moment, typed):
    field = Moment("When")

    assert field.prepare_value(instant(moment)) == typed
    assert field.clean(typed).timestamp() == instant(moment).timestamp()


@pytest.mark.parametrize(
    ("typed", "complaint"),
    [("2026-11-01 01:30", "comes twice.*01:30-07:00 for the first.*01:30-08:00"), ("2026-03-08 02:30", "go forward")],
)
def test_a_time_at_a_clock_change_is_never_guessed(typed, complaint):
    with pytest.raises(forms.ValidationError, match=complaint):
        Moment("When").clean(typed)


def test_a_messages_times_follow_the_page():
    message = "It arrived at 2026-12-25T09:28:35.023488Z, and not '2026-12-25T09:00Z'."

    assert wording.local_times(message) == "It arrived at 25 Dec 2026, 01:28:35 PST, and not '2026-12-25T09:00Z'."
    with timezone.override(UTC):
        assert "25 Dec 2026, 09:28:35 UTC" in wording.local_times(message)


@pytest.mark.parametrize("is_closed", [False, True])
def test_an_upload_sent_after_the_sign_in_ended_is_kept_without_its_files(browser, settings, is_closed):
    settings.GRIDPOST_REQUIRE_SIGN_IN = is_closed
    fields = token_form(browser) | {"reason": "A late run", "file": SimpleUploadedFile("run.csv", b"lmp\n31")}
    del browser.cookies[settings.SESSION_COOKIE_NAME]
    refusal = browser.post("/desk/upload/", fields, headers=OWN_PAGE)
    assert refusal.status_code == 401

    review = sign_in(browser, "alice", unquote(re.search(r'next=([^"]+)', refusal.text)[1]))
    assert "A late run" in review.text
    assert "Choose run.csv again" in review.text
