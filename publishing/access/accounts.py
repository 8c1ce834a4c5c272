"""Making accounts, and giving and taking away grants."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.core.exceptions import ValidationError
from django.db import transaction
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from publishing import market
from publishing.access import audit, tokens
from publishing.access.models import Entity, Grant, kinds
from publishing.declare import SC
from publishing.declare.viewers import Viewer

COMMAND_LINE = Viewer("(command line)")
"""No account can have this name."""


@transaction.atomic
def add_user(
    name: str,
    *,
    operator: bool = False,
    grants: Iterable[str] = (),
    administers: Iterable[str] = (),
    submits: Iterable[str] = (),
    password: str | None = None,
    email: str = "",
) -> User:
    """Each grant is KIND:CODE, and makes the entity if it is new. Raises `ValidationError`."""
    user = User(username=name, email=email, is_staff=operator, is_superuser=operator)
    user.set_password(password)
    user.full_clean()
    user.save()
    audit.record(COMMAND_LINE, "account added", f"{name}, an operator" if operator else name)
    give_all(user, grants, administers, submits)
    return user


def give_all(user: User, grants: Iterable[str], administers: Iterable[str], submits: Iterable[str] = ()) -> None:
    for key in submits:
        set_may_submit(COMMAND_LINE, give(COMMAND_LINE, user, entity_named(key)), may_submit=True)
    for key in administers:
        give(COMMAND_LINE, user, entity_named(key), administrator=True)
    for key in grants:
        give(COMMAND_LINE, user, entity_named(key))


def parse_key(key: str) -> tuple[str, str]:
    kind, _, code = key.partition(":")
    if kind not in kinds() or not code or code != code.strip() or not code.isprintable():
        raise ValidationError(f"{key!r} is not KIND:CODE, with KIND one of {', '.join(kinds())}.")
    return kind, code


def entity_named(key: str) -> Entity:
    """Made if it is new."""
    kind, code = parse_key(key)
    Entity(kind=kind, code=code).clean_fields()
    return Entity.objects.get_or_create(kind=kind, code=code)[0]


def grant_named(user: User, key: str) -> Grant:
    kind, code = parse_key(key)
    grant = user.grants.filter(entity__kind=kind, entity__code=code).first()
    if grant is None:
        raise ValidationError(f"{user} has no grant for {key}.")
    return grant


@transaction.atomic
def give(by: Viewer, user: User, entity: Entity, *, administrator: bool = False) -> Grant:
    """Takes nothing away: an administrator stays one."""
    grant, is_new = Grant.objects.get_or_create(user=user, entity=entity)
    if is_new:
        audit.record(by, "granted", user.username, owners=[entity])
    if administrator:
        set_role(by, grant, administrator=True)
    return grant


@transaction.atomic
def set_role(by: Viewer, grant: Grant, *, administrator: bool) -> None:
    if Grant.objects.filter(pk=grant.pk, is_administrator=not administrator).update(is_administrator=administrator):
        grant.is_administrator = administrator
        grant.invitations.all().delete()
        action = "made administrator" if administrator else "made reader"
        audit.record(by, action, grant.user.username, owners=[grant.entity])


@transaction.atomic
def set_may_submit(by: Viewer, grant: Grant, *, may_submit: bool) -> None:
    """Raises `ValidationError`."""
    if may_submit and grant.entity.kind != SC.kind:
        raise ValidationError(f"Only a {market.current().participant} submits, and {grant.entity} is not one.")
    if Grant.objects.filter(pk=grant.pk, may_submit=not may_submit).update(may_submit=may_submit):
        grant.may_submit = may_submit
        grant.invitations.filter(may_submit=True).delete()
        action = "allowed to submit" if may_submit else "stopped from submitting"
        audit.record(by, action, grant.user.username, owners=[grant.entity])


@transaction.atomic
def revoke(by: Viewer, grant: Grant) -> None:
    """Its narrowed tokens and open invitations go with it."""
    audit.record(by, "revoked", grant.user.username, owners=[grant.entity])
    grant.delete()


def new_token(user: User, *, may_submit: bool = False) -> str:
    return tokens.issue(COMMAND_LINE, user, may_submit=may_submit)


def reset_path(user: User) -> str:
    """Where to choose a new password. It works once."""
    account = urlsafe_base64_encode(str(user.pk).encode())
    return reverse("password_reset_confirm", args=[account, default_token_generator.make_token(user)])


def active_user(name: str) -> User:
    user = User.objects.filter(username=name, is_active=True).first() if name.isprintable() else None
    if user is None:
        raise ValidationError(f"There is no active account called {name!r}.")
    return user
