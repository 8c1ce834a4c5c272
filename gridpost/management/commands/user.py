import getpass
import sys
from argparse import ArgumentParser
from datetime import date
from pathlib import Path
from typing import Any

from django.contrib.auth.models import User
from django.contrib.auth.password_validation import validate_password
from django.core.exceptions import ValidationError
from django.core.management.base import BaseCommand, CommandError
from django.db import transaction

from publishing.access import accounts, audit, certificates, identities, lockout, mail, providers, totp
from publishing.access.accounts import COMMAND_LINE
from publishing.access.models import Grant, is_service, kinds
from publishing.declare import NDA

ACTIONS = {
    "add": "Make an account, and each entity that is new.",
    "grant": "Give an account more entities, or change an NDA's dates.",
    "revoke": "Take entities from an account.",
    "password": "Set an account's password.",
    "reset": "Lift a lockout, and print a link for choosing a new password.",
    "certificate": "Register a client certificate for an account.",
    "link": "Tie an account to a person at a sign-in provider.",
    "unlink": "Untie an account from every sign-in provider.",
    "disable": "End an account's sessions, tokens, certificates and webhooks.",
    "enable": "Undo disable.",
    "list": "Show every account and what it holds.",
}
KINDS = f"KIND is one of {', '.join(kinds())}."


class Command(BaseCommand):
    help = "Manage accounts: user add NAME [--operator] [--grant sc:ACME]..."
    requires_system_checks = ()

    def add_arguments(self, parser: ArgumentParser) -> None:
        actions = parser.add_subparsers(dest="action", required=True)
        of = {name: actions.add_parser(name, help=text, description=text) for name, text in ACTIONS.items()}
        for name in ACTIONS.keys() - {"list"}:
            of[name].add_argument("name")
        of["add"].add_argument("--operator", action="store_true", help="May submit files and read everything.")
        of["add"].add_argument("--service", action="store_true", help="For a program: it has only tokens.")
        of["add"].add_argument("--email", default="", help="Where password resets and warnings are sent.")
        of["link"].add_argument("subject", help="The person's `sub` claim.")
        of["link"].add_argument("--provider", default="", help="A company's provider. By default, the installation's.")
        of["add"].add_argument("--grant", action="append", default=[], metavar="KIND:CODE", help=KINDS)
        of["grant"].add_argument("grant", nargs="*", metavar="KIND:CODE", help=KINDS)
        of["revoke"].add_argument("grant", nargs="*", metavar="KIND:CODE")
        of["revoke"].add_argument(
            "--submit", action="append", default=[], metavar="sc:CODE", help="Take only the right to send for it."
        )
        for each in (of["add"], of["grant"]):
            each.add_argument(
                "--admin", action="append", default=[], metavar="KIND:CODE", help="Grant it, as its administrator."
            )
            each.add_argument(
                "--submit", action="append", default=[], metavar="sc:CODE", help="Grant it, with the right to send."
            )
            for flag, end in (("--nda-from", "first"), ("--nda-until", "last")):
                meaning = f"The {end} day of each NDA named, for all who hold it."
                each.add_argument(flag, type=date.fromisoformat, metavar="DATE", help=meaning)
        for each in (of["add"], of["password"]):
            each.add_argument("--password-stdin", action="store_true", help="Read the password from standard input.")
        of["reset"].add_argument("--totp", action="store_true", help="Also remove its authenticator app.")
        of["certificate"].add_argument("file", type=Path, help="The certificate in PEM form.")

    def handle(self, *, action: str, **options: Any) -> None:
        try:
            with transaction.atomic():
                done = getattr(self, f"_{action}")(**options)
        except ValidationError as error:
            raise CommandError(" ".join(error.messages)) from None
        self.stdout.write(done)

    def _add(self, name: str, operator: bool, email: str, password_stdin: bool, **options: Any) -> str:
        service = options.get("service", False)
        if service and password_stdin:
            raise CommandError("A service account has no password. Give it a token with: gridpost token NAME")
        password = None if service else _read_password(User(username=name, email=email), password_stdin)
        accounts.add_user(name, operator=operator, password=password, email=email, service=service)
        _give(accounts.active_user(name), **options)
        return f"Added {name}."

    def _grant(self, name: str, **options: Any) -> str:
        if not options["grant"] + options["admin"] + options["submit"]:
            raise CommandError(f"Name an entity as KIND:CODE. {KINDS}")
        _give(user := accounts.active_user(name), **options)
        if not providers.has_way_in(user):
            self.stderr.write(f"{name} cannot sign in now: no one provider or password suits all that it holds.")
        return _described(user)

    def _revoke(self, name: str, grant: list[str], submit: list[str], **_: Any) -> str:
        if not grant + submit:
            raise CommandError(f"Name an entity as KIND:CODE. {KINDS}")
        user = _any_user(name)
        for key in submit:
            accounts.set_may_submit(COMMAND_LINE, accounts.grant_named(user, key), may_submit=False)
        for key in grant:
            accounts.revoke(COMMAND_LINE, accounts.grant_named(user, key))
        return _described(user)

    def _password(self, name: str, password_stdin: bool, **_: Any) -> str:
        user = accounts.active_user(name)
        accounts.require_person(user)
        if not (password := _read_password(user, password_stdin)):
            raise CommandError("No password was given. Without a terminal, use --password-stdin.")
        user.set_password(password)
        user.save()
        lockout.unlock(user)
        audit.about(COMMAND_LINE, user, "password changed")
        return f"Set the password of {name}."

    def _reset(self, name: str, **options: Any) -> str:
        user = accounts.active_user(name)
        accounts.require_person(user)
        lockout.unlock(user)
        if options["totp"]:
            totp.remove(COMMAND_LINE, user)
        audit.about(COMMAND_LINE, user, "password reset asked")
        return mail.site_url() + accounts.reset_path(user)

    def _certificate(self, name: str, file: Path, **_: Any) -> str:
        try:
            fingerprint = certificates.fingerprint_of(file.read_text(errors="replace"))
        except OSError as error:
            raise CommandError(f"Cannot read {file}: {error.strerror}.") from None
        return f"Registered {certificates.register(COMMAND_LINE, accounts.active_user(name), fingerprint)}."

    def _link(self, name: str, subject: str, provider: str, **_: Any) -> str:
        found = providers.named(provider)
        if found is None:
            raise CommandError(
                f"There is no provider {provider!r}." if provider else f"{providers.ISSUER.name} is not set."
            )
        return f"{name} is {identities.link(COMMAND_LINE, accounts.active_user(name), found, subject)}."

    def _unlink(self, name: str, **_: Any) -> str:
        user = _any_user(name)
        if not user.identities.exists():
            raise CommandError(f"{name} is linked to no provider.")
        for identity in user.identities.all():
            identities.unlink(COMMAND_LINE, identity)
        return _described(user)

    def _disable(self, name: str, **_: Any) -> str:
        # A shell can always make another operator, and may have to stop the only one at once.
        if accounts.is_last_operator(_any_user(name)):
            self.stderr.write("That was the last operator. Make another with: gridpost user add NAME --operator")
        return _set_active(_any_user(name), is_active=False)

    def _enable(self, name: str, **_: Any) -> str:
        return _set_active(_any_user(name), is_active=True)

    def _list(self, **_: Any) -> str:
        return "\n".join(map(_described, User.objects.order_by("username"))) or "There are no accounts."


def _give(
    user: User,
    grant: list[str],
    admin: list[str],
    submit: list[str],
    nda_from: date | None,
    nda_until: date | None,
    **_: Any,
) -> None:
    accounts.give_all(user, grant, admin, submit)
    if not (nda_from or nda_until):
        return
    ndas = [entity for entity in map(accounts.entity_named, grant + admin) if entity.kind == NDA.kind]
    if not ndas:
        raise CommandError("--nda-from and --nda-until need a grant of nda:CODE.")
    for nda in ndas:
        nda.first_day, nda.last_day = nda_from or nda.first_day, nda_until or nda.last_day
        nda.full_clean()
        nda.save()
        dates = f"{nda}: first_day={nda.first_day}, last_day={nda.last_day}"
        audit.record(COMMAND_LINE, "NDA changed", dates, owners=[nda])


def _read_password(user: User, from_stdin: bool) -> str | None:
    if from_stdin:
        password = sys.stdin.readline().rstrip("\r\n")
    elif not sys.stdin.isatty() or not (password := getpass.getpass("Password (empty for none): ")):
        return None
    elif password != getpass.getpass("Again: "):
        raise CommandError("The two passwords differ.")
    validate_password(password, user)
    return password


def _any_user(name: str) -> User:
    user = User.objects.filter(username=name).first() if name.isprintable() else None
    if user is None:
        raise CommandError(f"There is no account called {name!r}.")
    return user


def _set_active(user: User, *, is_active: bool) -> str:
    accounts.set_active(COMMAND_LINE, user, is_active=is_active)
    return _described(user)


def _with_roles(grant: Grant) -> str:
    roles = {"administrator": grant.is_administrator, "may submit": grant.may_submit}
    held = ", ".join(role for role, is_held in roles.items() if is_held)
    return f"{grant.entity} ({held})" if held else str(grant.entity)


def _described(user: User) -> str:
    grants = user.grants.select_related("entity").order_by("entity")
    held = [_with_roles(grant) for grant in grants]
    rights = ", ".join(["operator", *held] if user.is_staff else held) or "no grants"
    marks = " (service)" * is_service(user) + " (disabled)" * (not user.is_active)
    return f"{user.username}{marks}: {rights}"
