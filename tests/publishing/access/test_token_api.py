from datetime import timedelta

import pytest
from django.urls import reverse

from publishing.access import accounts, tasks
from publishing.access.models import AuditEvent, Token
from publishing.timeline.models import Alert
from tests.publishing.access.steps import bearer, browser, owners_read
from tests.support import run

TOKENS, ROTATE = "/api/v1/tokens/", "/api/v1/tokens/rotate/"


def script(*arguments):
    secret = run("token", *arguments).strip()
    client = bearer(secret)
    client.path = f"{TOKENS}{secret[:15]}/"
    return client


def made(reply):
    assert reply.status_code in (200, 201), reply.json()
    client = bearer(reply.json()["token"])
    client.facts, client.path = reply.json(), f"{TOKENS}{reply.json()['id']}/"
    return client


def make(client, **terms):
    return client.post(TOKENS, terms, "application/json")


def works(*clients):
    return [client.get(TOKENS).status_code == 200 for client in clients]


@pytest.fixture
def bo(db, clock):
    return accounts.add_user("bo", grants=["sc:BETA"], submits=["sc:ACME"], email="bo@acme.example")


def test_a_successor_has_the_same_rights_and_the_old_token_lasts_for_the_overlap(bo, results, clock):
    old = script("bo", "--only", "sc:ACME", "--submit", "--days", 10)
    clock.advance(timedelta(days=5))
    new = made(old.post(ROTATE))
    assert (new.facts["expires_at"], new.facts["previous_expires_at"]) == (
        "2026-07-31T12:00:00Z",
        "2026-07-21T13:00:00Z",
    )
    assert (new.facts["may_submit"], new.facts["may_manage"], owners_read(new)) == (True, False, {"ACME"})
    clock.advance(timedelta(minutes=59))
    assert works(old, new) == [True, True]
    clock.advance(timedelta(minutes=1))
    assert works(old, new) == [False, True]


@pytest.mark.parametrize("renew", [lambda token: token.post(ROTATE), lambda token: made(make(token)).post(ROTATE)])
def test_no_way_of_renewing_passes_the_limit(bo, clock, renew):
    token = script("bo", "--days", 10, "--renewable-days", 25)
    for _ in range(3):
        clock.advance(timedelta(days=8))
        token = made(renew(token))
    assert token.facts["expires_at"] == token.facts["renewable_until"] == "2026-08-10T12:00:00Z"
    clock.advance(timedelta(days=1))
    assert token.post(ROTATE).status_code == 401


def test_a_token_from_before_rotation_has_a_limit_too(bo):
    old = script("bo", "--days", 10)
    Token.objects.update(days=None, renewable_until=None, lineage=[])
    new = made(old.post(ROTATE))
    assert new.facts["renewable_until"] == "2026-08-25T12:00:00Z"
    browser(bo).delete(old.path)
    assert works(old, new) == [False, False]


def test_a_lost_reply_can_be_asked_for_again_but_a_used_successor_is_not_forked(bo):
    old = script("bo")
    lost, new = made(old.post(ROTATE)), made(old.post(ROTATE))
    assert works(lost, new) == [False, True]
    assert old.post(ROTATE).json()["code"] == "already_rotated"
    assert make(old).status_code == 403
    assert AuditEvent.objects.filter(action="refused", detail__startswith="rotating").exists()


def test_revoking_ends_all_that_came_of_a_token(bo):
    stolen, other = script("bo"), script("bo")
    child = made(make(stolen))
    successor, grandchild = made(stolen.post(ROTATE)), made(make(child))
    assert child.delete(stolen.path).status_code == other.delete(stolen.path).status_code == 404
    assert browser(bo).delete(stolen.path).status_code == 204
    assert works(stolen, child, successor, grandchild, other) == [False, False, False, False, True]


def test_a_successor_can_end_the_overlap_early(bo):
    old = script("bo")
    new = made(old.post(ROTATE))
    assert new.delete(old.path).status_code == 204
    assert works(old, new) == [False, True]


@pytest.mark.parametrize(
    ("terms", "status"),
    [
        ({"may_submit": True}, 403),
        ({"may_manage": True}, 403),
        ({"entity": "sc:BETA"}, 400),
        ({"days": 0}, 400),
        ({"days": 9, "renewable_days": 10**12}, 400),
        ({"dys": 1}, 400),
    ],
)
def test_a_token_gives_no_right_that_it_lacks(bo, terms, status):
    assert make(script("bo", "--only", "sc:ACME"), **terms).status_code == status
    assert Token.objects.count() == 1


def test_a_token_made_by_a_token_is_as_narrow_and_as_short(bo, results):
    child = made(make(script("bo", "--only", "sc:ACME", "--days", 2), days=300))
    assert (owners_read(child), child.facts["expires_at"]) == ({"ACME"}, "2026-07-18T12:00:00Z")


def test_each_caller_lists_only_the_tokens_within_its_reach(bo, rival, public):
    plain, narrow = script("bo"), script("bo", "--only", "sc:ACME", "--manage")
    callers = [plain, narrow, script("bo", "--manage"), browser(bo)]
    assert [len(caller.get(TOKENS).json()["rows"]) for caller in callers] == [1, 1, 3, 3]
    assert rival.delete(plain.path).status_code == 404
    assert [public.get(TOKENS).status_code, browser(bo).post(ROTATE).status_code] == [401, 401]


def test_a_revoked_entity_never_returns_to_a_token_or_to_what_comes_of_it(bo, results):
    old = script("bo", "--submit")
    run("user", "revoke", "bo", "sc:ACME")
    run("user", "grant", "bo", "--submit", "sc:ACME")
    assert make(old, entity="sc:ACME").status_code == 400
    child, successor = made(make(old)), made(old.post(ROTATE))
    assert [owners_read(each) for each in (old, child, successor)] == [{"BETA"}] * 3
    assert old.post("/api/v1/sibr/bids/", {"sc": "ACME", "bids": []}, "application/json").status_code == 403
    assert old.get("/api/v1/webhooks/").status_code == 403
    assert owners_read(script("bo")) == {"ACME", "BETA"}


@pytest.mark.parametrize("path", [TOKENS, "/api/v1/oasis/lmp-dam.csv", "/api/v1/cmri/nothing.json"])
def test_replies_say_when_the_token_expires(bo, public, path):
    assert script("bo", "--days", 1).get(path)["Gridpost-Token-Expires"] == "2026-07-17T12:00:00Z"
    assert "Gridpost-Token-Expires" not in public.get(path)


def test_the_owner_is_warned_once_and_not_of_a_token_that_was_rotated(bo, clock, settings, mailoutbox):
    settings.GRIDPOST_SITE_URL = "https://results.example"
    script("bo", "--days", 90, "--label", "nightly")
    rotated = script("bo", "--days", 90)
    clock.advance(timedelta(days=75))
    tasks.warn_of_expiring_tokens()
    assert not mailoutbox
    clock.advance(timedelta(days=1))
    rotated.post(ROTATE)
    tasks.warn_of_expiring_tokens(), tasks.warn_of_expiring_tokens()
    assert [(message.to, "(nightly)" in message.body) for message in mailoutbox] == [([bo.email], True)]
    assert b"(nightly) expires on 2026-10-14" in browser(bo).get(reverse("account")).content


def test_without_email_the_operator_is_alerted(bo, clock):
    script("bo", "--days", 3)
    clock.advance(timedelta(days=2))
    tasks.warn_of_expiring_tokens()
    assert "of bo expires at 2026-07-19T12:00:00Z" in Alert.objects.get().subject
