import pytest
from django.contrib.auth.models import User
from django.urls import reverse

from publishing.access.admin import site
from publishing.access.models import AuditEvent, Entity, Grant, Nda, Token
from publishing.access.viewers import viewer_for
from publishing.models import Publication
from tests.publishing.access.steps import NEW_PASSWORD, PASSWORD, bearer, browser, owners_read, sign_in
from tests.support import run


@pytest.fixture
def desk(operator):
    return browser(operator.user)


def page(model, view, *args):
    return reverse(f"admin:{model._meta.app_label}_{model._meta.model_name}_{view}", args=args)


def test_every_list_search_and_record_opens(desk, results):
    run("user", "grant", "olive", "nda:ACME")
    reverse("admin:index")  # Loading the routes registers the last screens.
    for model in site._registry:
        assert desk.get(page(model, "changelist"), {"q": "a"}).status_code == 200
        if last := model.objects.last():
            assert desk.get(page(model, "change", last.pk)).status_code == 200, model


def test_it_has_no_sign_in_of_its_own(operator, public):
    response = public.post(reverse("admin:login"), {"username": "olive", "password": PASSWORD})
    assert response.url.startswith(reverse("login"))
    assert public.get("/admin/", follow=True).redirect_chain[-1][0] == f"{reverse('login')}?next=/admin/"


def test_an_entitys_administrator_is_refused_on_the_trail(administrator):
    assert administrator.get(page(Entity, "changelist"), follow=True).status_code == 403
    assert AuditEvent.objects.filter(actor="ada", action="refused").exists()


@pytest.mark.parametrize("model", [Publication, AuditEvent])
def test_the_ledger_and_the_trail_are_read_only(desk, results, model):
    pk = model.objects.first().pk
    for path in (page(model, "add"), page(model, "change", pk), page(model, "delete", pk)):
        assert desk.post(path, {"post": "yes"}).status_code == 403
    desk.post(page(model, "changelist"), {"action": "delete_selected", "_selected_action": pk, "post": "yes"})
    assert model.objects.filter(pk=pk).exists()


def test_looking_at_the_ledger_is_audited(desk, results):
    desk.get(page(Publication, "changelist"))
    assert AuditEvent.objects.get(action="read").shares == {"sc:ACME": 1, "sc:BETA": 1, "sc:RIVAL": 1}


def test_an_nda_is_made_granted_and_ended(desk, alice):
    assert "first_day" in desk.post(page(Nda, "add"), {"code": "ACME"}).context["adminform"].errors
    backwards = desk.post(page(Nda, "add"), {"code": "ACME", "first_day": "2026-02-01", "last_day": "2026-01-01"})
    assert b"The last day is before the first" in backwards.content
    desk.post(page(Nda, "add"), {"code": "ACME", "first_day": "2026-01-01"})
    assert b"already an NDA" in desk.post(page(Nda, "add"), {"code": "ACME", "first_day": "2026-01-01"}).content
    nda = Entity.objects.get(kind="nda")
    desk.post(page(Grant, "add"), {"user": alice.pk, "entity": nda.pk})
    assert "nda" in viewer_for(alice).keys
    desk.post(page(Nda, "change", nda.pk), {"first_day": "2026-01-01", "last_day": "2026-07-15"})
    assert "nda" not in viewer_for(alice).keys
    trail = AuditEvent.objects.filter(actor="olive", owners=["nda:ACME"]).order_by("pk")
    assert [event.action for event in trail] == ["NDA added", "granted", "NDA changed"]


def test_deleting_a_grant_revokes_it_on_the_entitys_trail(desk, acme):
    run("token", "alice", "--only", "sc:ACME")
    selected = {"action": "delete_selected", "_selected_action": Grant.objects.get().pk, "post": "yes"}
    desk.post(page(Grant, "changelist"), selected)
    assert owners_read(acme) == 403
    assert AuditEvent.objects.filter(actor="olive", action="revoked", detail="alice", owners=["sc:ACME"]).exists()


def test_a_token_is_revoked(desk, alice):
    script = bearer(run("token", "alice").strip())
    desk.post(page(Token, "delete", Token.objects.get(user=alice).pk), {"post": "yes"})
    assert owners_read(script) == 401


def test_an_account_is_made_and_disabled_but_never_renamed_or_deleted(desk, public):
    given = {"username": "bo", "usable_password": "true", "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
    desk.post(page(User, "add"), given)
    bo = User.objects.get(username="bo")
    assert sign_in(public, "bo", NEW_PASSWORD).status_code == 302
    desk.post(page(User, "change", bo.pk), {"username": "renamed"})
    assert owners_read(public) == 401
    assert desk.post(page(User, "delete", bo.pk), {"post": "yes"}).status_code == 403
    assert User.objects.get(pk=bo.pk).username == "bo"
    assert NEW_PASSWORD not in str(list(AuditEvent.objects.values()))


def test_setting_someones_password_is_on_their_entitys_trail(desk, alice):
    given = {"usable_password": "true", "password1": NEW_PASSWORD, "password2": NEW_PASSWORD}
    desk.post(reverse("admin:auth_user_password_change", args=[alice.pk]), given)
    assert AuditEvent.objects.filter(actor="olive", action="password changed", owners=["sc:ACME"]).exists()


def test_a_lockout_is_lifted(desk, alice, public):
    assert [sign_in(public, password="wrong").status_code for _ in range(5)][-1] == 429
    desk.post(page(User, "changelist"), {"action": "unlock", "_selected_action": alice.pk})
    assert sign_in(public).status_code == 302
