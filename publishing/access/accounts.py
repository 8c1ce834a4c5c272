"""Making accounts and tokens."""

from collections.abc import Iterable

from django.contrib.auth.models import User
from django.core.exceptions import ValidationError
from django.db import transaction
from knox.models import AuthToken

from publishing.access.models import Entity, Grant


@transaction.atomic
def add_user(name: str, *, operator: bool = False, grants: Iterable[str] = (), password: str | None = None) -> User:
    """Each grant is KIND:CODE, and makes the entity if it is new. Raises `ValidationError`."""
    user = User(username=name, is_staff=operator, is_superuser=operator)
    user.set_password(password)
    user.full_clean()
    user.save()
    for grant in grants:
        kind, _, code = grant.partition(":")
        if kind not in Entity.Kind.values or not code:
            raise ValidationError(f"{grant!r} is not KIND:CODE, with KIND one of {', '.join(Entity.Kind.values)}.")
        Grant.objects.get_or_create(user=user, entity=Entity.objects.get_or_create(kind=kind, code=code)[0])
    return user


def new_token(user: User) -> str:
    return str(AuthToken.objects.create(user)[1])
