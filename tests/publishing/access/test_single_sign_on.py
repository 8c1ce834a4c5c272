"""Signing in through a real OpenID provider on loopback."""

from datetime import timedelta
from urllib.parse import parse_qs, urlsplit

import pytest
from django.contrib.auth.models import User
from django.core.exceptions import ImproperlyConfigured
from django.urls import reverse

from publishing.access import accounts, providers, tasks
from publishing.access.models import AuditEvent, Entity, Grant, GroupMapping, Identity, Provider
from tests.conftest import START
from tests.live import free_port
from tests.publishing.access import provider
from tests.publishing.access.steps import PASSWORD, bearer, browser, code_for, is_signed_in, owners_read, shown, sign_in
from tests.support import run

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def servers():
    with provider.running("http://testserver", START) as both:
        yield both


@pytest.fixture
def staff(servers, settings, results):
    """The installation's provider."""
    server = servers[0]
    settings.GRIDPOST_OIDC_ISSUER = server.issuer
    settings.GRIDPOST_OIDC_CLIENT_ID, settings.GRIDPOST_OIDC_CLIENT_SECRET = server.client_id, server.client_secret
    return server


@pytest.fixture
def olive(db, clock):
    return browser(accounts.add_user("olive", operator=True, password=PASSWORD))


@pytest.fixture
def company(servers, olive, results):
    """ACME's own provider, set up as an operator would."""
    server = servers[1]
    given = {"name": "Acme", "issuer": server.issuer, "scopes": "profile email", "groups_claim": "groups"}
    given |= {"client_id": server.client_id, "client_secret": server.client_secret}
    assert olive.post(reverse("admin:access_provider_add"), given).status_code == 302
    set_entity(olive, provider=Provider.objects.get().pk)
    return server


def set_entity(olive, **fields):
    return olive.post(reverse("admin:access_entity_change", args=[accounts.entity_named("sc:ACME").pk]), fields)


def map_group(olive, group, key=None, **fields):
    entity = {"entity": accounts.entity_named(key).pk} if key else {}
    return olive.post(reverse("admin:access_groupmapping_add"), {"group": group, **entity, **fields})


def invitation_from(administrator):
    page = administrator.post(reverse("people", args=[administrator.entity.pk]), {"email": "bo@acme.example"})
    return urlsplit(shown(page, "new-invitation")).path


def name_of(client):
    return client.get(reverse("account")).context["user"].username


def test_a_new_person_has_no_rights(staff, public):
    assert b"Use single sign-on" in public.get(reverse("login")).content
    bo = staff.sign_in("1", preferred_username="Bo", groups=["traders"], following="/accounts/")
    assert (bo.landed["Location"], name_of(bo), owners_read(bo)) == ("/accounts/", "bo@sso", 403)


def test_the_request_has_a_nonce_and_a_proof_key_and_goes_on_only_within_the_site(staff, public):
    asked = parse_qs(urlsplit(public.get(reverse("sso"))["Location"]).query)
    assert {"state", "nonce", "code_challenge"} <= asked.keys()
    assert staff.sign_in("1", following="https://elsewhere.example/").landed["Location"] == "/my/"


def test_an_account_is_its_issuer_and_subject_and_never_its_address(staff, company, alice):
    same = {"email": alice.email, "email_verified": True, "preferred_username": "alice"}
    first, second, third = staff.sign_in("1", **same), staff.sign_in("2", **same), company.sign_in("1", "acme", **same)
    assert [name_of(each) for each in (first, second, third)] == ["alice@sso", "alice2@sso", "alice@acme.sso"]
    assert [owners_read(each) for each in (first, second, third)] == [403] * 3
    assert name_of(staff.sign_in("1", email="married@acme.example")) == "alice@sso"


def test_a_provider_that_names_itself_otherwise_is_refused(staff, settings, public):
    settings.GRIDPOST_OIDC_ISSUER = f"{staff.issuer}/"
    page = public.get(reverse("sso"))
    assert page.status_code == 503
    assert b"not set up rightly" in page.content


@pytest.mark.parametrize(
    "fault", [{"iss": "https://other.example"}, {"aud": "another"}, {"nonce": "another"}, {"exp": 1}, {"forged": True}]
)
def test_a_wrong_id_token_is_refused(staff, fault):
    bo = staff.sign_in("1", **fault)
    assert (bo.landed.status_code, is_signed_in(bo), User.objects.count()) == (403, False, 0)
    assert AuditEvent.objects.get().action == "sign-in failed"


def test_an_answer_from_one_provider_is_not_taken_for_anothers(staff, company, public):
    back = company.answer(public.get(reverse("sso"), {"provider": "acme"}), "1")
    assert public.get(back.replace("/acme/", "/")).status_code == 403
    back = staff.answer(public.get(reverse("sso")), "1")
    assert public.get(f"{back}&iss={company.issuer}").status_code == 403
    assert not Identity.objects.exists()


def test_a_code_works_once_and_only_in_the_browser_that_asked(staff):
    def in_another_browser(back):
        other = browser()
        state = parse_qs(urlsplit(other.get(reverse("sso"))["Location"]).query)["state"][0]
        code = parse_qs(urlsplit(back).query)["code"][0]
        statuses = [other.get(back), other.get(reverse("sso_callback"), {"code": code, "state": state})]
        return [reply.status_code for reply in statuses], is_signed_in(other)

    bo = browser()
    back = staff.answer(bo.get(reverse("sso")), "1")
    assert bo.get(back).status_code == 302
    assert bo.get(back).status_code == 403
    assert in_another_browser(back) == ([403, 403], False)
    # A code that is still unspent is bound to the first browser's proof key.
    assert in_another_browser(staff.answer(browser().get(reverse("sso")), "1")) == ([403, 403], False)


def test_a_denial_a_wrong_secret_and_a_disabled_account_are_refused(staff, settings, public):
    assert (
        b"access_denied" in public.get(staff.answer(public.get(reverse("sso")), "1") + "&error=access_denied").content
    )
    run("user", "disable", name_of(staff.sign_in("1")))
    assert b"disabled" in staff.sign_in("1").landed.content
    settings.GRIDPOST_OIDC_CLIENT_SECRET = "wrong"
    assert b"invalid_client" in staff.sign_in("2").landed.content


def test_a_group_gives_rights_and_its_removal_takes_them_from_sessions_and_tokens(staff, olive):
    map_group(olive, "traders", "sc:ACME", may_submit="on")
    map_group(olive, "leads", "sc:ACME", is_administrator="on")
    bo = staff.sign_in("1", groups=["traders", "leads", "others"])
    script = bearer(accounts.new_token(Grant.objects.get(is_administrator=True, may_submit=True).user))
    assert [owners_read(bo), owners_read(script)] == [{"ACME"}] * 2
    staff.sign_in("1", groups="traders")
    assert not Grant.objects.get(may_submit=True).is_administrator
    again = staff.sign_in("1")
    assert [owners_read(each) for each in (again, bo, script)] == [403] * 3
    assert [owners_read(staff.sign_in("1", groups=["traders"])), owners_read(script)] == [{"ACME"}, 403]


def test_groups_may_be_given_only_when_asked_or_deep_in_the_claims(staff, olive, settings):
    map_group(olive, "traders", "sc:ACME")
    assert owners_read(staff.sign_in("2", when_asked={"groups": ["traders"]})) == {"ACME"}
    settings.GRIDPOST_OIDC_GROUPS_CLAIM = "realm_access.roles"
    map_group(olive, "desk", is_operator="on")
    assert staff.sign_in("1", realm_access={"roles": ["desk"]}).get("/admin/").status_code == 200
    assert staff.sign_in("1", realm_access={"roles": []}).get("/admin/").status_code == 302


def test_rights_from_groups_lapse_when_their_holder_stays_away(staff, olive, clock):
    map_group(olive, "traders", "sc:ACME")
    staff.sign_in("1", groups=["traders"])
    script, read = bearer(accounts.new_token(Grant.objects.get().user)), []
    for days in (29, 1):
        clock.advance(timedelta(days=days))
        tasks.lapse_unconfirmed_groups()
        read.append(owners_read(script))
    assert read == [{"ACME"}, 403]
    clock.set(START)  # The provider's clock stands there.
    assert owners_read(staff.sign_in("1", groups=["traders"])) == {"ACME"}


def test_a_changed_mapping_holds_at_once_and_spares_what_was_given_by_hand(staff, olive):
    bo = staff.sign_in("1", groups=["traders"])
    run("user", "grant", name_of(bo), "sc:BETA")
    map_group(olive, "traders", "sc:ACME"), map_group(olive, "traders", "sc:BETA")
    assert owners_read(bo) == {"ACME", "BETA"}
    for mapping in GroupMapping.objects.all():
        olive.post(reverse("admin:access_groupmapping_delete", args=[mapping.pk]), {"post": "yes"})
    assert owners_read(bo) == {"BETA"}


def test_signing_in_again_does_not_undo_a_revocation(staff, olive):
    map_group(olive, "traders", "sc:ACME")
    run("user", "revoke", name_of(staff.sign_in("1", groups=["traders"])), "sc:ACME")
    assert owners_read(staff.sign_in("1", groups=["traders"])) == 403


def test_the_last_operator_cannot_delete_the_mapping_that_makes_them_one(staff):
    mapping = GroupMapping.objects.create(group="desk", is_operator=True)
    omar = staff.sign_in("1", groups=["desk"])
    assert omar.post(reverse("admin:access_groupmapping_delete", args=[mapping.pk]), {"post": "yes"}).status_code == 403
    unlink = reverse("admin:access_identity_delete", args=[Identity.objects.get().pk])
    assert omar.post(unlink, {"post": "yes"}).status_code == 403


def test_a_companys_groups_give_only_its_own_entities(staff, company, olive):
    own = {"provider": Provider.objects.get().pk}
    assert map_group(olive, "traders", "sc:RIVAL", **own).context["errors"]
    assert map_group(olive, "traders", is_operator="on", **own).context["errors"]
    map_group(olive, "traders", "sc:BETA"), map_group(olive, "traders", "sc:ACME", **own)
    assert owners_read(company.sign_in("1", "ACME", groups=["traders"])) == {"ACME"}


def test_a_companys_provider_never_opens_a_rivals_rows(company, alice):
    run("user", "link", "alice", "7", "--provider", "acme")
    session = company.sign_in("7", "acme")
    assert owners_read(session) == {"ACME"}
    run("user", "grant", "alice", "sc:RIVAL")
    assert owners_read(session) == 401
    assert company.sign_in("7", "acme").landed.status_code == 403


def test_an_account_that_a_company_can_open_cannot_accept_a_rivals_invitation(company, alice):
    rob = browser(accounts.add_user("rob", administers=["sc:RIVAL"]))
    rob.entity = Entity.objects.get(code="RIVAL")
    run("user", "link", "alice", "7", "--provider", "acme")
    assert browser(alice).post(invitation_from(rob)).status_code == 403
    assert alice.grants.count() == 1


def test_requiring_a_provider_ends_passwords_and_other_providers(staff, company, olive, alice):
    by_password = browser(alice)
    for server, name in ((company, "acme"), (staff, "")):
        by_password.get(server.answer(by_password.post(reverse("sso_link"), {"provider": name}), "7"))
    by_staff = staff.sign_in("7")
    assert owners_read(by_staff) == {"ACME"}
    set_entity(olive, provider=Provider.objects.get().pk, requires_provider="on")
    assert [owners_read(by_password), owners_read(by_staff)] == [401, 401]
    assert b"ACME requires its people to use the single sign-on of acme" in sign_in(browser()).content
    assert owners_read(company.sign_in("7", "acme")) == {"ACME"}


def test_an_invitation_to_an_entity_that_requires_its_provider(company, olive, administrator, public):
    link = invitation_from(administrator)
    set_entity(olive, provider=Provider.objects.get().pk, requires_provider="on")
    given = {"name": "bo", "email": "bo@acme.example", "password": PASSWORD, "again": PASSWORD}
    assert public.post(link, given).status_code == 403
    assert b"provider=acme" in public.get(link).content
    bo = company.sign_in("1", "acme", following=link)
    bo.post(bo.landed["Location"])
    assert owners_read(bo) == {"ACME"}


def test_linking_takes_over_only_an_empty_account_and_unlinking_ends_sessions(staff, alice):
    def link(user):
        client = browser(user)
        client.get(staff.answer(client.post(reverse("sso_link")), "7"))

    staff.sign_in("7")
    link(alice), link(accounts.add_user("rob"))
    session = staff.sign_in("7")
    assert name_of(session) == "alice"
    run("user", "unlink", "alice")
    assert not is_signed_in(session)


def test_a_required_code_is_still_asked_for(staff, settings):
    settings.GRIDPOST_REQUIRE_TOTP = "everyone"
    bo = staff.sign_in("1")
    assert not is_signed_in(bo)
    bo.get(bo.landed["Location"])
    bo.post(reverse("login_code"), {"code": code_for(User.objects.get())})
    assert is_signed_in(bo)


def test_an_operator_signs_in_locally_while_the_provider_is_down(staff, olive, settings, public):
    run("user", "grant", "olive", "sc:ACME")
    set_entity(olive, requires_provider="on")
    settings.GRIDPOST_OIDC_ISSUER = f"http://127.0.0.1:{free_port()}"
    assert public.get(reverse("sso")).status_code == 503
    sign_in(public, "olive")
    assert public.get("/admin/").status_code == 200


def test_a_providers_secret_is_never_shown_and_is_kept_when_left_empty(company, olive):
    page = reverse("admin:access_provider_change", args=[Provider.objects.get().pk])
    given = {"client_id": company.client_id, "scopes": "openid", "groups_claim": "roles"}
    assert olive.post(page, given).status_code == 302
    assert company.client_secret not in olive.get(page).text + str(list(AuditEvent.objects.values_list("detail")))
    assert is_signed_in(company.sign_in("1", "acme"))


@pytest.mark.parametrize(
    ("name", "value"), [("GRIDPOST_OIDC_ISSUER", "http://login.example"), ("GRIDPOST_OIDC_CLIENT_SECRET", "")]
)
def test_a_wrong_setting_is_named(staff, settings, name, value):
    setattr(settings, name, value)
    with pytest.raises(ImproperlyConfigured, match=name):
        providers.of_installation()
