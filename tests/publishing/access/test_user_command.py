import io

import pytest
from django.contrib.auth.models import User
from django.core.management import CommandError

from publishing.access.models import Entity
from publishing.access.viewers import viewer_for
from tests.publishing.access.steps import NEW_PASSWORD, browser, owners_read, sign_in
from tests.support import run


def keys(name):
    return viewer_for(User.objects.get(username=name)).keys


def test_add_grants_every_kind_of_entity(db):
    held = [f"{kind}:X" for kind in ("sc", "crr-holder", "weim-entity", "gas-company", "nda")]
    run("user", "add", "bo", *(f"--grant={key}" for key in held), "--admin", "sc:Y")
    assert keys("bo") == {"public", "sc:Y", *held, *(key[:-2] for key in held)}
    assert "sc:X, sc:Y (administrator)" in run("user", "list")


def test_without_a_terminal_it_asks_for_nothing_and_sets_no_password(db):
    run("user", "add", "bo", "--operator")
    assert not User.objects.get().has_usable_password()
    assert "operator" in keys("bo")


@pytest.mark.parametrize("command", [["add", "bo"], ["password", "alice"]])
def test_a_script_gives_a_password_on_standard_input(alice, public, monkeypatch, command):
    monkeypatch.setattr("sys.stdin", io.StringIO(f"{NEW_PASSWORD}\n"))
    run("user", *command, "--password-stdin")
    assert sign_in(public, command[1], NEW_PASSWORD).status_code == 302


@pytest.mark.parametrize(
    ("now", "holds"),
    [
        ("2026-08-01T06:59Z", False),
        ("2026-08-01T07:00Z", True),
        ("2026-11-02T07:59Z", True),
        ("2026-11-02T08:00Z", False),
    ],
)
def test_an_nda_runs_for_whole_market_days(db, clock, now, holds):
    run("user", "add", "bo", "--grant", "nda:ACME", "--nda-from", "2026-08-01", "--nda-until", "2026-11-01")
    clock.set(now)
    assert ("nda" in keys("bo")) is holds


def test_disabling_ends_sessions_and_tokens(acme):
    session = browser(acme.user)
    run("user", "disable", "alice")
    assert owners_read(acme) == owners_read(session) == 401
    run("user", "enable", "alice")
    assert owners_read(acme) == set()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["add", "alice"], "already exists"),
        (["add", "b o"], "valid username"),
        (["add", "bo", "--grant", "sc:NEW", "--grant", "trader:X"], "'trader:X' is not KIND:CODE"),
        (["add", "bo", "--grant", "sc:"], "is not KIND:CODE"),
        (["add", "bo", "--grant", "sc:" + "X" * 101], "at most 100"),
        (["add", "bo", "--password-stdin"], "too short"),
        (["add", "bo", "--nda-until", "2026-01-01"], "need a grant of nda:CODE"),
        (["add", "bo", "--grant=nda:X", "--nda-from=2026-02-01", "--nda-until=2026-01-01"], "before the first"),
        (["grant", "alice"], "Name an entity"),
        (["revoke", "alice", "sc:ACME", "sc:RIVAL"], "no grant for sc:RIVAL"),
        (["password", "alice"], "--password-stdin"),
        (["disable", "nobody"], "no account called 'nobody'"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(alice, monkeypatch, arguments, message):
    monkeypatch.setattr("sys.stdin", io.StringIO("short\n"))
    with pytest.raises(CommandError, match=message):
        run("user", *arguments)
    assert (run("user", "list"), Entity.objects.count()) == ("alice: sc:ACME\n", 1)
