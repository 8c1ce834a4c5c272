from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from publishing.access import accounts, invitations
from publishing.access.models import Entity, Grant, Invitation
from tests.publishing.access.steps import NEW_PASSWORD, browser, link_in, owners_read, shown, sign_in
from tests.support import run


def invite(administrator, email="bo@acme.example", headers=None, **fields):
    path = reverse("people", args=[administrator.entity.pk])
    return administrator.post(path, {"email": email, **fields}, headers=headers)


def join(client, link, **fields):
    given = {"name": "Bo", "email": "bo@home.example", "password": NEW_PASSWORD, "again": NEW_PASSWORD}
    return client.post(link, given | fields)


@pytest.fixture
def link(administrator):
    return shown(invite(administrator), "new-invitation")


def test_a_newcomer_makes_an_account_and_reads_as_a_reader(link, results, public):
    join(public, link)
    sign_in(public, "bo@acme", NEW_PASSWORD)
    assert owners_read(public) == {"ACME"}
    assert not Grant.objects.get(user__username="bo@acme").is_administrator


def test_the_newcomer_chooses_the_address_that_can_reset_the_password(link, public):
    assert b"bo@acme.example" not in public.get(link).content
    join(public, link)
    assert User.objects.get(username="bo@acme").email == "bo@home.example"


def test_an_existing_account_gains_the_grant_only_by_accepting(link, rival, results):
    client = browser(rival.user)
    client.get(link)
    assert owners_read(client) == {"RIVAL"}
    client.post(link)
    assert owners_read(client) == {"ACME", "RIVAL"}


def test_an_administrator_can_invite_another(administrator, public):
    join(public, shown(invite(administrator, as_administrator="on"), "new-invitation"))
    assert Grant.objects.get(user__username="bo@acme").is_administrator


def test_inviting_an_existing_accounts_address_neither_reveals_nor_takes_it(administrator, public):
    victim = accounts.add_user("rob", grants=["sc:RIVAL"], email="rob@rival.example", password="his own")
    page = invite(administrator, victim.email)
    assert page.status_code == 200
    assert [grant.user.username for grant in page.context["grants"]] == ["ada"]
    assert join(public, shown(page, "new-invitation"), name="rob", email=victim.email).status_code == 302
    victim.refresh_from_db()
    assert victim.check_password("his own")
    assert [str(grant.entity) for grant in victim.grants.all()] == ["sc:RIVAL"]
    assert [str(grant.entity) for grant in User.objects.get(username="rob@acme").grants.all()] == ["sc:ACME"]


def test_entities_with_like_codes_do_not_share_account_names(db):
    keys = [
        "sc:ACME",
        "sc:acme",
        "sc:AC.ME",
        "sc:ACME!",
        "crr-holder:ACME",
        "nda:ACME",
        "sc:ACME.NDA",
        "sc:東",
        "sc:西",
    ]
    suffixes = [invitations.name_suffix(accounts.entity_named(key)) for key in keys]
    assert len(set(suffixes)) == len(keys)
    for suffix in suffixes:
        User(username=f"bo{suffix}", password="!").full_clean()


def test_it_works_once(link, public):
    join(public, link)
    assert join(public, link, name="again").status_code == 404


@pytest.mark.parametrize("because", ["expired", "cancelled", "revoked", "demoted", "disabled"])
def test_it_closes(link, administrator, public, clock, because):
    assert public.get(link).status_code == 200
    if because == "expired":
        clock.advance(timedelta(days=7))
    elif because == "cancelled":
        administrator.post(reverse("invitation_cancel", args=[administrator.entity.pk, Invitation.objects.get().pk]))
    elif because == "revoked":
        run("user", "revoke", "ada", "sc:ACME")
    elif because == "demoted":
        accounts.set_role(accounts.COMMAND_LINE, Grant.objects.get(), administrator=False)
    else:
        run("user", "disable", "ada")
    assert join(public, link).status_code == 404


@pytest.mark.parametrize(
    ("field", "given"),
    [
        ("name", {"name": "bo@rival"}),
        ("name", {"name": "taken"}),
        ("password", {"password": "short", "again": "short"}),
        ("again", {"again": "something else"}),
        ("email", {"email": "nowhere"}),
    ],
)
def test_a_mistake_is_named_and_leaves_it_open(link, public, field, given):
    accounts.add_user("taken@acme")
    assert list(join(public, link, **given).context["form"].errors) == [field]
    assert join(public, link).status_code == 302


def test_the_emailed_link_ignores_the_host_header(administrator, settings, mailoutbox):
    settings.GRIDPOST_SITE_URL, settings.ALLOWED_HOSTS = "https://results.example/", ["*"]
    invite(administrator, headers={"Host": "evil.example"})
    assert mailoutbox[0].to == ["bo@acme.example"]
    assert link_in(mailoutbox[0]).startswith("https://results.example/accounts/invitation/")
    assert browser().get(link_in(mailoutbox[0])).status_code == 200


def test_without_a_site_address_nothing_is_emailed_and_the_page_says_so(administrator, mailoutbox):
    assert b"No email was sent" in invite(administrator).content
    assert not mailoutbox


def test_without_a_mail_server_the_page_does_not_claim_to_have_sent_it(administrator, settings):
    settings.GRIDPOST_SITE_URL = "https://results.example"
    settings.EMAIL_BACKEND = "django.core.mail.backends.dummy.EmailBackend"
    assert b"No email was sent" in invite(administrator).content


def test_a_failing_mail_server_does_not_lose_the_link(administrator, settings, monkeypatch, public):
    def refuse(*_):
        raise ConnectionRefusedError

    settings.GRIDPOST_SITE_URL = "http://testserver"
    monkeypatch.setattr("publishing.access.mail.send_mail", refuse)
    page = invite(administrator)
    assert b"No email was sent" in page.content
    assert public.get(shown(page, "new-invitation")).context["entity"] == Entity.objects.get()
