"""An entity's people, service accounts and trail through the API, and service accounts elsewhere."""

from datetime import timedelta

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError
from django.urls import reverse

from publishing.access import accounts
from publishing.access.models import Grant, Invitation
from tests.publishing.access.steps import NEW_PASSWORD, bearer, browser, is_signed_in, owners_read, shown
from tests.support import run

ACME = "/api/v1/entities/sc:ACME"
CHANGES = [
    ("patch", "people/alice/", {"administrator": True}),
    ("delete", "people/alice/", {}),
    ("post", "invitations/", {"email": "bo@acme.example"}),
    ("post", "services/", {"name": "etl"}),
    ("post", "tokens/", {"account": "alice"}),
]


def send(client, method, path, body=None):
    return getattr(client, method)(f"{ACME}/{path}", body or {}, content_type="application/json")


def invite(client, email="bo@acme.example", **terms):
    return send(client, "post", "invitations/", {"email": email, **terms}).json()["link"]


def service_token(client, **terms):
    send(client, "post", "services/", {"name": "ETL"})
    return bearer(send(client, "post", "tokens/", {"account": "etl@acme", **terms}).json()["token"])


@pytest.fixture
def ada(administrator):
    return bearer(run("token", "ada", "--manage", "--days", 30).strip())


def test_a_person_is_invited_promoted_and_revoked(ada, rival, results):
    assert ada.get("/api/v1/entities/").json()["rows"][0]["entity"] == "sc:ACME"
    browser(rival.user).post(invite(ada))
    assert send(ada, "patch", "people/rob/", {"administrator": True}).json()["administrator"]
    assert [row["account"] for row in send(ada, "get", "people/").json()["rows"]] == ["ada", "rob"]
    assert send(ada, "delete", "people/rob/").status_code == 204
    assert owners_read(rival) == {"RIVAL"}
    assert [send(ada, "delete", f"people/{name}/").status_code for name in ("rob", "nobody", "ada")] == [404, 404, 403]


def test_an_invitation_is_listed_without_its_link_and_cancelled(ada, public):
    link = invite(ada)
    [listed] = send(ada, "get", "invitations/").json()["rows"]
    assert "link" not in listed
    assert send(ada, "delete", f"invitations/{listed['id']}/").status_code == 204
    assert public.get(link).status_code == 404


def test_only_an_administrators_managing_token_changes_anything(administrator, alice, public):
    accounts.add_user("rob", administers=["sc:RIVAL"])
    run("user", "grant", "ada", "--admin", "sc:BETA")
    plain = bearer(run("token", "ada").strip())
    others = [("alice", "--manage"), ("rob", "--manage"), ("ada", "--manage", "--only", "sc:BETA")]
    strangers = [bearer(run("token", *arguments).strip()) for arguments in others]
    assert {send(client, *change).status_code for client in [plain, *strangers] for change in CHANGES} == {403}
    for path in ("people/", "invitations/", "tokens/", "trail/"):
        assert [send(each, "get", path).status_code for each in [plain, *strangers, public]] == [
            200,
            403,
            403,
            403,
            401,
        ]


def test_a_token_that_may_not_submit_lets_nobody_else(ada, alice):
    run("user", "grant", "ada", "--submit", "sc:ACME")
    run("user", "add", "etl", "--service", "--submit", "sc:ACME")
    asked = [("patch", "people/alice/", {}), *CHANGES[2:4], ("post", "tokens/", {"account": "etl"})]
    asked = [(method, path, body | {"may_submit": True}) for method, path, body in asked]
    assert [send(ada, *each).status_code for each in asked] == [403] * 4
    able = bearer(run("token", "ada", "--manage", "--submit").strip())
    assert [send(able, *each).status_code for each in asked] == [200, 201, 201, 201]


def test_what_a_stolen_managing_token_made_ends_with_it(ada, administrator, public):
    etl, link = service_token(ada), invite(ada)
    assert etl.get("/api/v1/tokens/")["Gridpost-Token-Expires"] == "2026-08-15T12:00:00Z"
    administrator.delete(f"/api/v1/tokens/{ada.get('/api/v1/tokens/').json()['rows'][0]['id']}/")
    assert (owners_read(etl), public.get(link).status_code) == (401, 404)


def test_a_service_account_outlives_its_maker_and_ends_when_revoked(administrator, results):
    page = administrator.post(reverse("service_add", args=[administrator.entity.pk]), {"name": "etl"})["Location"]
    etl = bearer(shown(administrator.post(page, {"label": "nightly", "days": 30}), "new-token"))
    assert b"made by ada" in administrator.get(page).content
    run("user", "revoke", "ada", "sc:ACME"), run("user", "disable", "ada")
    assert owners_read(etl) == {"ACME"}
    run("user", "revoke", "etl@acme", "sc:ACME")
    assert owners_read(etl) == 401


def test_a_service_token_is_revoked_only_within_its_entity(ada, administrator, acme):
    etl = service_token(administrator)
    [listed] = send(ada, "get", "tokens/").json()["rows"]
    personal = acme.get("/api/v1/tokens/").json()["rows"][0]
    assert [send(ada, "delete", f"tokens/{each['id']}/").status_code for each in (personal, listed)] == [404, 204]
    assert owners_read(etl) == 401


def test_an_administrator_makes_no_token_for_a_person_or_a_wider_service(ada, alice, results):
    etl = service_token(ada)
    run("user", "grant", "etl@acme", "sc:RIVAL")
    assert owners_read(etl) == {"ACME"}
    assert [send(ada, "post", "tokens/", {"account": name}).status_code for name in ("alice", "etl@acme")] == [400, 403]


@pytest.mark.parametrize("name", ["etl", "bo@rival", "x" * 31, "-"])
def test_a_bad_service_name_is_named(ada, name):
    service_token(ada)
    assert send(ada, "post", "services/", {"name": name}).json()["parameter"] == "name"


def test_a_service_account_has_only_tokens(db, results):
    run("user", "add", "etl", "--service", "--grant", "sc:ACME")
    assert run("user", "list").strip() == "etl (service): sc:ACME"
    assert owners_read(bearer(run("token", "etl").strip())) == {"ACME"}
    assert not is_signed_in(browser(User.objects.get()))
    for arguments in (["password", "etl"], ["reset", "etl"], ["add", "other", "--service", "--password-stdin"]):
        with pytest.raises(CommandError, match="service account"):
            run("user", *arguments)


@pytest.mark.parametrize("ending", [("revoke", "alice", "sc:ACME"), ("disable", "alice")])
def test_a_second_copy_of_an_invitation_lets_nobody_rejoin(ada, alice, public, ending):
    first, second, own_address = invite(ada), invite(ada, "BO@acme.example"), invite(ada, alice.email)
    anothers = invite(ada, "cy@acme.example")
    session = browser(alice)
    session.post(first)
    run("user", *ending)
    assert [public.get(link).status_code for link in (second, own_address, anothers)] == [404, 404, 200]
    session.post(anothers)
    assert not alice.grants.filter(user__is_active=True).exists()
    given = {"name": "cy", "email": "cy@acme.example", "password": NEW_PASSWORD, "again": NEW_PASSWORD}
    assert public.post(anothers, given).status_code == 302


def test_a_second_copy_does_not_undo_a_demotion_and_a_new_invitation_does(ada, alice):
    session, links = browser(alice), [invite(ada, administrator=True) for _ in range(2)]
    session.post(links[0])
    send(ada, "patch", "people/alice/", {"administrator": False})
    assert (session.post(links[1]).status_code, Invitation.objects.count()) == (404, 0)
    session.post(invite(ada, administrator=True))
    assert Grant.objects.get(user=alice).is_administrator


@pytest.mark.parametrize("kept", [{"is_active": "on"}, {"is_staff": "on"}])
def test_the_last_operator_cannot_remove_their_own_rights(operator, kept):
    olive, page = browser(operator.user), reverse("admin:auth_user_change", args=[operator.user.pk])
    run("user", "add", "loader", "--service", "--operator")
    assert b"This is the last operator" in olive.post(page, kept).content
    run("user", "add", "omar", "--operator")
    assert olive.post(page, kept).status_code == 302


def test_the_trail_is_walked_in_pages_and_shows_only_the_entitys_share(ada, acme, rival, operator, results, clock):
    for _ in range(2):
        owners_read(acme), owners_read(rival), owners_read(operator, "resource=ACME_1,RIVAL_1")
        clock.advance(timedelta(seconds=1))
    whole, walked, following = send(ada, "get", "trail/").json()["rows"], [], f"{ACME}/trail/?limit=2"
    while following:
        page = ada.get(following).json()
        walked, following = walked + page["rows"], page["next"]
    assert walked == whole
    reads = [(row["who"], row["rows"]) for row in whole if row["action"] == "read"]
    assert reads == [("alice", 24), ("olive (operator)", 24)] * 2
    assert "RIVAL" not in str(whole)
    assert [row["owners"] for row in operator.get("/api/v1/trail/?who=rob").json()["rows"]] == [["sc:RIVAL"]] * 2
    assert ada.get("/api/v1/trail/").status_code == 403


@pytest.mark.parametrize("query", ["after=x", "start=soon", "limit=0", "who=%00", "actor=ada"])
def test_a_bad_question_about_the_trail_is_named(ada, query):
    assert ada.get(f"{ACME}/trail/?{query}").json()["parameter"] == query.partition("=")[0]
