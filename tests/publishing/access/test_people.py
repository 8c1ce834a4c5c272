import pytest
from django.urls import reverse

from publishing.access import accounts, invitations
from publishing.access.models import AuditEvent, Grant, Invitation
from publishing.access.viewers import viewer_for
from tests.publishing.access.steps import bearer, browser, owners_read


def change(administrator, grant, action):
    return administrator.post(reverse("grant_change", args=[administrator.entity.pk, grant.pk]), {"action": action})


@pytest.fixture
def bo(results):
    return accounts.add_user("bo", grants=["sc:ACME", "sc:BETA"])


def test_revoking_takes_that_entity_alone_on_the_next_request(administrator, bo):
    callers = [browser(bo), bearer(accounts.new_token(bo))]
    assert [owners_read(caller) for caller in callers] == [{"ACME", "BETA"}] * 2
    change(administrator, bo.grants.get(entity__code="ACME"), "revoke")
    assert [owners_read(caller) for caller in callers] == [{"BETA"}] * 2
    assert viewer_for(bo).entities("sc") == ["BETA"]


def test_the_administrator_role_is_given_and_taken(administrator, bo):
    page, client, grant = reverse("people", args=[administrator.entity.pk]), browser(bo), bo.grants.earliest("pk")
    statuses = [client.get(page).status_code]
    for role in ("administrator", "reader"):
        change(administrator, grant, role)
        statuses.append(client.get(page).status_code)
    assert statuses == [403, 200, 403]


@pytest.mark.parametrize("action", ["revoke", "reader", "nonsense"])
def test_an_administrator_cannot_leave_the_entity_without_one(administrator, action):
    change(administrator, Grant.objects.get(), action)
    assert Grant.objects.get().is_administrator


def test_the_page_does_not_say_what_else_its_people_hold(administrator, bo):
    page = administrator.get(reverse("people", args=[administrator.entity.pk]))
    assert b">bo<" in page.content
    assert b"BETA" not in page.content


def test_another_entitys_grants_and_invitations_are_out_of_reach(administrator, bo):
    theirs = bo.grants.get(entity__code="BETA")
    accounts.set_role(accounts.COMMAND_LINE, theirs, administrator=True)
    invitations.invite(viewer_for(bo), theirs, "new@beta.example", as_administrator=False)
    assert change(administrator, theirs, "revoke").status_code == 404
    cancel = reverse("invitation_cancel", args=[administrator.entity.pk, Invitation.objects.get().pk])
    assert administrator.post(cancel).status_code == 404
    assert (bo.grants.count(), Invitation.objects.count()) == (2, 1)


@pytest.mark.parametrize("page", ["people", "trail", "grant_change", "invitation_cancel"])
def test_another_entity_is_refused_alike_whether_or_not_it_exists(administrator, bo, page):
    theirs = bo.grants.get(entity__code="BETA")
    rest = [] if page in ("people", "trail") else [theirs.pk]
    for entity in (theirs.entity_id, 999_999, 10**30):
        response = administrator.post(reverse(page, args=[entity, *rest]), {"action": "revoke", "email": "a@b.example"})
        assert response.status_code == 403
    assert AuditEvent.objects.filter(actor="ada", action="refused", owners=["sc:ACME"]).count() == 3
    assert (bo.grants.count(), Invitation.objects.count()) == (2, 0)


def test_a_change_needs_the_csrf_token(administrator, bo):
    forged = browser(administrator.user, enforce_csrf_checks=True)
    forged.entity = administrator.entity
    assert change(forged, bo.grants.get(entity__code="ACME"), "revoke").status_code == 403
