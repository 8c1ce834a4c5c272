from datetime import timedelta

import pytest
from django.core.management import CommandError
from django.db import connection
from django.urls import reverse

from publishing.access import accounts
from publishing.access.models import AuditEvent, Token
from publishing.access.tasks import forget_expired_credentials
from tests.publishing.access.steps import bearer, browser, owners_read, shown
from tests.support import run


def make(client, **fields):
    return client.post(reverse("account"), {"label": "nightly", "days": 30, **fields})


def everything_stored():
    tables = connection.introspection.table_names()
    with connection.cursor() as cursor:
        cursor.execute(" UNION ALL ".join(f"SELECT t::text FROM {name} t" for name in tables))
        return str(cursor.fetchall())


def test_a_token_is_shown_once_and_not_stored(alice):
    client = browser(alice)
    secret = shown(make(client), "new-token")
    assert owners_read(bearer(secret)) == set()
    assert secret.encode() not in client.get(reverse("account")).content
    stored = everything_stored()
    assert "nightly" in stored
    assert secret not in stored


def test_it_stops_at_the_moment_it_expires(alice, results, clock):
    script = bearer(shown(make(browser(alice), days=2), "new-token"))
    clock.advance(timedelta(days=2, seconds=-1))
    forget_expired_credentials()
    assert owners_read(script) == {"ACME"}
    clock.advance(timedelta(seconds=1))
    assert owners_read(script) == 401
    forget_expired_credentials()
    assert not Token.objects.exists()


@pytest.mark.parametrize("days", [0, 366, "", "never"])
def test_it_cannot_outlast_the_limit(alice, days):
    assert "days" in make(browser(alice), days=days).context["form"].errors
    assert not Token.objects.exists()


def test_only_its_owner_can_revoke_it(acme, rival):
    path = reverse("token_revoke", args=[Token.objects.get(user=acme.user).token_key])
    assert browser(rival.user).post(path).status_code == 404
    assert owners_read(acme) == set()
    browser(acme.user).post(path)
    assert owners_read(acme) == 401


def test_a_narrowed_token_has_one_entity_and_no_operator_rights(results):
    user = accounts.add_user("omar", operator=True, grants=["sc:ACME", "sc:BETA"])
    script = bearer(shown(make(browser(user), grant=user.grants.get(entity__code="BETA").pk), "new-token"))
    assert owners_read(script) == {"BETA"}
    assert owners_read(script, "sc=ACME") == 403
    assert script.post("/api/v1/publications/").status_code == 403
    assert [row["owners"] for row in script.get("/api/v1/publications/").json()["rows"]] == [["sc:BETA"]]


def test_a_narrowed_token_does_not_widen_or_return_when_its_grant_goes(results):
    accounts.add_user("bo", grants=["sc:ACME", "sc:BETA"])
    script = bearer(run("token", "bo", "--only", "sc:BETA").strip())
    run("user", "revoke", "bo", "sc:BETA")
    assert owners_read(script) == 401
    run("user", "grant", "bo", "sc:BETA")
    assert owners_read(script) == 401


def test_it_cannot_be_narrowed_to_someone_elses_grant(alice, rival):
    assert "grant" in make(browser(alice), grant=rival.user.grants.get().pk).context["form"].errors


def test_a_token_cannot_make_tokens_or_open_admin(operator):
    assert make(operator).status_code == operator.get("/admin/").status_code == 302
    assert Token.objects.count() == 1


@pytest.mark.parametrize("header", ["Bearer", "Bearer a b", "bearer \xff\xfe", "Bearer \x00", "Bearer " + "f" * 64])
def test_a_bad_token_is_refused_once_on_the_trail_even_beside_a_session(alice, header):
    assert owners_read(browser(alice), headers={"Authorization": header}) == 401
    assert AuditEvent.objects.filter(action="refused").count() == 1


def test_bad_tokens_cannot_fill_the_trail_past_the_rate_limit(public, settings):
    settings.GRIDPOST_ANONYMOUS_REQUESTS = 2
    assert [owners_read(bearer("wrong")) for _ in range(4)] == [401, 401, 429, 429]
    assert AuditEvent.objects.get().times == 2


def test_the_page_says_when_it_was_last_used(acme):
    owners_read(acme)
    assert b"2026-07-16 05:00 PDT" in browser(acme.user).get(reverse("account")).content


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["nobody"], "no active account called 'nobody'"),
        (["alice", "--only", "sc:RIVAL"], "alice has no grant for sc:RIVAL"),
        (["alice", "--days", "999"], "GRIDPOST_TOKEN_DAYS"),
        (["alice", "--label", "x" * 101], "at most 100 characters"),
    ],
)
def test_the_command_says_what_is_wrong(alice, arguments, message):
    with pytest.raises(CommandError, match=message):
        run("token", *arguments)
