"""Making accounts, and giving and taking away grants."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.contrib.auth.tokens import default_token_generator
from django.core.exceptions import ValidationError
from django.db import transaction
from django.db.models import BigIntegerField, F, Func, Q, QuerySet, Value
from django.db.models.functions import Cast
from django.urls import reverse
from django.utils.http import urlsafe_base64_encode

from publishing import market
from publishing.access import audit, tokens
from publishing.access.models import Entity, Grant, Invitation, ServiceAccount, is_service, kinds
from publishing.declare import SC
from publishing.declare.viewers import Viewer
from publishing.support import locks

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
    service: bool = False,
    by: Viewer = COMMAND_LINE,
) -> User:
    """Each grant is KIND:CODE, and makes the entity if it is new. Raises `ValidationError`."""
    user = User(username=name, email=email, is_staff=operator, is_superuser=operator)
    user.set_password(password)
    user.full_clean()
    user.save()
    if service:
        ServiceAccount.objects.create(user=user)
    if password:
        require_person(user)
    audit.record(
        by, "service account added" if service else "account added", f"{name}, an operator" if operator else name
    )
    give_all(user, grants, administers, submits)
    return user


def require_person(user: User) -> None:
    if is_service(user):
        raise ValidationError(f"{user} is a service account, which has only tokens.")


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
        if not administrator:
            _end_invitations_to(grant, Q(as_administrator=True))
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
        if not may_submit:
            _end_invitations_to(grant, Q(may_submit=True))
        action = "allowed to submit" if may_submit else "stopped from submitting"
        audit.record(by, action, grant.user.username, owners=[grant.entity])


@transaction.atomic
def revoke(by: Viewer, grant: Grant) -> None:
    """The invitations from and to its holder go with it, and no token of today opens the entity again."""
    tokens.close_to(grant)
    _end_invitations_to(grant, Q())
    audit.record(by, "revoked", grant.user.username, owners=[grant.entity])
    grant.delete()


def _end_invitations_to(grant: Grant, offering: Q) -> None:
    """An invitation made before a right was taken must not give it back."""
    offers = Invitation.objects.filter(offering, made_by__entity=grant.entity)
    for address in filter(None, [grant.user.email, *grant.invited_as]):
        offers.filter(email__iexact=address).delete()
    # They may hold a link that was sent to some other address.
    offers.update(barred=Func(F("barred"), Cast(Value(grant.user_id), BigIntegerField()), function="array_append"))


@transaction.atomic
def set_active(by: Viewer, user: User, *, is_active: bool) -> None:
    user.is_active = is_active
    user.save(update_fields=["is_active"])
    if not is_active:
        # An invitation would let them make another account.
        for grant in user.grants.all():
            _end_invitations_to(grant, Q())
    audit.about(by, user, "enabled" if is_active else "disabled")


def set_operator(by: Viewer, user: User, *, operator: bool) -> None:
    user.is_staff = user.is_superuser = operator
    user.save(update_fields=["is_staff", "is_superuser"])
    audit.record(by, "made operator" if operator else "no longer operator", user.username)


def operators() -> QuerySet[User]:
    """A service account does not count, since it cannot open admin."""
    return User.objects.filter(is_staff=True, is_active=True, service=None)


def is_last_operator(user: User) -> bool:
    """Call it in a transaction, so that two operators cannot each remove the other."""
    locks.take("operators")
    return list(operators().values_list("pk", flat=True)[:2]) == [user.pk]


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
